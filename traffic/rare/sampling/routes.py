"""One way to the event, as plain data: which inputs are unusual on it, and how."""

from dataclasses import dataclass

UNBOUNDED = 40.0  # as a z: no float holds the probability beyond, and JSON holds no infinity


@dataclass(frozen=True)
class Box:
    """A hard limit: the route needs one input between two values of z.

    Attributes:
        cell: Which of the route's inputs.
        blur: The spread of the few draws that ignore the limit, in case it is misplaced.
    """

    cell: int
    low: float
    high: float
    blur: float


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


@dataclass(frozen=True)
class Route:
    """A law for some inputs, its cells. All others follow the true law.

    Attributes:
        slots, occurrences: The input of each cell.
        mean, spread: Of each cell's z. A spread is 1 or more, which keeps the weights bounded.
    """

    slots: tuple[int, ...] = ()
    occurrences: tuple[int, ...] = ()
    mean: tuple[float, ...] = ()
    spread: tuple[float, ...] = ()
    boxes: tuple[Box, ...] = ()
    axes: tuple[Axis, ...] = ()
    slide: Slide = Slide()
    teams: Teams = Teams()
