"""One way to the event, as plain data: which inputs are unusual on it, and how."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

UNBOUNDED = 40.0  # as a z: no float holds the probability beyond, and JSON holds no infinity


@dataclass(frozen=True)
class Box:
    """A limit: the route needs one input between two values of z.

    Attributes:
        cell: Which of the route's inputs.
        drift: For a time that a sliding route must meet: how far the limits move with each offset.
        at_offset: The offset at which they are `low` and `high`.
        is_by_rank: Whether they move evenly in the input's probability, rather than in its z.
    """

    cell: int
    low: float
    high: float
    drift: float = 0.0
    at_offset: int = 0
    is_by_rank: bool = False

    def limits_at(self, offsets: NDArray[np.intp]) -> NDArray[np.float64]:
        """A row for each offset. Where the input has no such values, it is left free."""
        ends = np.array([self.low, self.high])
        if not self.drift:
            return np.tile(ends, (len(offsets), 1))
        moved = (ndtr(ends) if self.is_by_rank else ends) + self.drift * (
            offsets[:, None] - self.at_offset
        )
        moved = (ndtri(moved.clip(0.0, 1.0)) if self.is_by_rank else moved).clip(-9.0, 9.0)
        return np.where(moved[:, 1:] - moved[:, :1] > 1e-9, moved, [-UNBOUNDED, UNBOUNDED])


@dataclass(frozen=True)
class Gate:
    """A draw that only decides yes or no. The route changes how often it is `above` the `cut`.

    On either side it keeps the true law, so that where it lies there adds no noise to the weights.
    """

    cell: int
    cut: float
    above: float


@dataclass(frozen=True)
class Axis:
    """A unit direction among a route's inputs, along which their spread is multiplied."""

    direction: tuple[float, ...]
    factor: float


@dataclass(frozen=True)
class Slide:
    """A route that may happen at any time: these slots' occurrences all move by one offset."""

    slots: tuple[int, ...] = ()
    first_offset: int = 0
    shares: tuple[float, ...] = (1.0,)


@dataclass(frozen=True)
class Teams:
    """A route that any members of a pool may take: those of a team stand in for the `owners`."""

    owners: tuple[str, ...] = ()
    teams: tuple[tuple[str, ...], ...] = ((),)
    shares: tuple[float, ...] = (1.0,)


class Pace(NamedTuple):
    """In one `beat` of an incident, the clock `name` of whoever is in `place` runs at `factor`
    times its rate, if they are of that `pool`."""

    place: int
    pool: str
    name: str
    beat: int
    factor: float


class Member(NamedTuple):
    """One of a crowd, and how often it is the anchor. One with no pool is a pool of its own."""

    owner: str
    pool: str
    share: float


class Pull(NamedTuple):
    """How strongly a member draws the anchor at each of some rising `slacks`: 1 on average."""

    slacks: tuple[float, ...]
    strengths: tuple[float, ...]


@dataclass(frozen=True)
class Incident:
    """A route among neighbours in a crowd, which lasts `length` beats and may begin at any."""

    paces: tuple[Pace, ...]
    length: int
    members: tuple[Member, ...]
    beat_shares: tuple[float, ...]
    pull: Pull


@dataclass(frozen=True)
class Route:
    """A law for some inputs, its cells. All others follow the true law.

    Attributes:
        slots, occurrences: The input of each cell.
        mean, spread: Of each cell's z. A spread is 1 or more, which keeps the weights bounded.
        incident: In the place of cells.
    """

    slots: tuple[int, ...] = ()
    occurrences: tuple[int, ...] = ()
    mean: tuple[float, ...] = ()
    spread: tuple[float, ...] = ()
    boxes: tuple[Box, ...] = ()
    gates: tuple[Gate, ...] = ()
    axes: tuple[Axis, ...] = ()
    slide: Slide = Slide()
    teams: Teams = Teams()
    incident: Incident | None = None
