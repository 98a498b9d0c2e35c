"""An estimate in the terms of traffic."""

from dataclasses import dataclass

from traffic.rare import inference
from traffic.rare.inference import Ledger


@dataclass(frozen=True)
class PairRisk:
    """One pair of vehicles that collide.

    Attributes:
        share: Of the whole probability.
        share_error: The share's standard error; None if it cannot be told.
        impact_speed: Their mean relative speed at contact (m/s), weighted by probability.
    """

    vehicles: tuple[str, ...]
    share: float
    share_error: float | None
    impact_speed: float


@dataclass(frozen=True, kw_only=True)
class Estimate(inference.Estimate):
    """The probability of a scenario's event: a `traffic.rare.Estimate`, and who collides."""

    scenario: str
    pairs: tuple[PairRisk, ...]


def scene_estimate(name: str, found: inference.Estimate, ledger: Ledger) -> Estimate:
    shares = ledger.tally.shares()
    pairs = tuple(PairRisk(s.kind, s.share, s.share_error, s.severity) for s in shares)
    return Estimate(**vars(found), scenario=name, pairs=pairs)
