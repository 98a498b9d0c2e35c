"""What an estimate reports."""

import json
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Level:
    """One stage of one route, over all trials.

    Attributes:
        route: Which population: "true law", or what is unusual on its route.
        level: The score to be reached; None for the event itself.
        started, reached: Numbers of particles.
        fraction: `reached / started`; None if no particle got to start.
        probability: Of getting this far, under the route's own law and without weights.
    """

    route: str
    level: float | None
    started: int
    reached: int
    fraction: float | None
    probability: float


@dataclass(frozen=True)
class Share:
    """One kind of outcome: its share of the risk, with a standard error, and its severity."""

    kind: tuple[str, ...]
    share: float
    share_error: float | None
    severity: float


@dataclass(frozen=True)
class Cause:
    """One way to the event: its share of the risk, with a standard error, and what is unusual."""

    description: str
    share: float
    share_error: float | None


@dataclass(frozen=True)
class Gap:
    """How far the search looked at one kind of input, and what it could still have missed.

    Attributes:
        risk: The most that could lie in what `leaves` names; None if nothing bounds that.
    """

    inputs: str
    searched: str
    leaves: str
    risk: float | None


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A probability and what is known about its precision.

    Attributes:
        probability: The mean of the trials; None if none was finished.
        interval: A 95% confidence interval. With no hit, its upper end is all that is known.
        relative_error: The standard error over the probability; None if that cannot be told.
        nonzero_trials: Trials in which some particle hit. The others count as zeros.
        model_steps: Those of the trials counted, and the `pilot_steps`.
        pilot_steps: Those of the search, and of trials that were dropped for a better plan.
        monte_carlo_steps: What Monte Carlo would have needed for the same relative error.
        partial: Whether it stopped short of what was asked for.
        causes: For `auto`: why the event happens, largest share first.
        not_ruled_out: For `auto`: how far the search looked.
    """

    probability: float | None
    interval: tuple[float, float]
    relative_error: float | None
    method: str
    particles: int
    trials: int
    nonzero_trials: int
    model_steps: int
    pilot_steps: int
    monte_carlo_steps: float | None
    seed: int
    partial: bool
    levels: tuple[Level, ...]
    warnings: tuple[str, ...]
    causes: tuple[Cause, ...] = ()
    not_ruled_out: tuple[Gap, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data."""
        data: dict[str, Any] = json.loads(json.dumps(asdict(self), allow_nan=False))
        return data
