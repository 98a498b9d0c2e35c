"""When the cross-entropy method has done enough rounds, and how large the next should be."""

from dataclasses import dataclass
from typing import NamedTuple

from traffic.rare import tuning

_LARGEST_BATCH = 8  # times the usual size
_MANY = 6  # times the hits that a fit needs, which tempering can make do with; and as many rounds
_PROGRESS = 1.3  # by which a round must improve the efficiency for another to follow
_FEWEST_ROUNDS, _ROUNDS_TO_SETTLE = 2, 3


class Round(NamedTuple):
    """What one round has shown of the proposals that are being fitted.

    Attributes:
        hits: Of all proposals, in its own batch.
        worth: The effective number of theirs.
        pooled_worth: The same over all the batches that are remembered.
        efficiency: Effective hits for each of their paths.
        is_negligible: Whether they are responsible for next to none of the risk.
    """

    hits: int
    worth: float
    pooled_worth: float
    efficiency: float
    is_negligible: bool


@dataclass
class Convergence:
    """
    Attributes:
        kind: Of the proposals.
        size: The paths of the next round.
    """

    kind: str
    usual_size: int
    rounds: int = 0
    _best: float = 0.0
    _stalled: int = 0

    def __post_init__(self) -> None:
        self.size = self.usual_size

    def is_reached_by(self, latest: Round) -> bool:
        """Whether the proposals are good, get no better, or don't matter."""
        self.rounds += 1
        is_tilt = self.kind == "state"
        has_many = is_tilt and latest.hits > _MANY * tuning.SETTLED_HITS
        is_reliable = latest.worth >= tuning.SETTLED_HITS or (has_many and self.rounds > _MANY)
        has_stalled = is_reliable and latest.efficiency <= _PROGRESS * self._best
        self._stalled = self._stalled + 1 if has_stalled else 0
        self._best = max(self._best, latest.efficiency)
        is_short = latest.worth < 2.0 * tuning.SETTLED_HITS and not has_many
        if is_short and (self.rounds > 1 or latest.worth < 2.0):
            self.size = min(int(1.5 * self.size), _LARGEST_BATCH * self.usual_size)
        if self.kind == "failures":  # its hits are dear, but a rough fit gives very heavy ones
            is_settled = latest.pooled_worth >= 2.0 * tuning.SETTLED_HITS
            return self.rounds >= (_FEWEST_ROUNDS if is_settled else _MANY)
        if latest.is_negligible:
            return is_reliable or self.rounds > _ROUNDS_TO_SETTLE
        return is_reliable and (latest.efficiency > tuning.GOOD or self._stalled > is_tilt)
