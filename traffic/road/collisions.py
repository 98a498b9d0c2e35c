"""The collision in question, and how near a scene is to it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import inf, sqrt

from traffic.agents import Vehicle
from traffic.physics.outlines import SEPARATIONS, Separation
from traffic.road.space import Road
from traffic.scenario.schema import EventTable
from traffic.support.copying import Immutable

# No outline reaches further from its centre than this times the vehicle's longer side.
REACH = sqrt(0.5)
_LOOK_AHEAD = 1.5  # s


@dataclass(frozen=True)
class Collision(Immutable):
    """Two vehicles that touched at `time` (s), at a relative speed of `impact_speed` (m/s)."""

    time: float
    vehicles: tuple[str, str]
    impact_speed: float


class Event(Immutable):
    """The collision in question: who counts, and with which outline."""

    def __init__(self, table: EventTable) -> None:
        self._names = table.between or ()
        self._needed = min(len(self._names), 2)  # how many of a pair must be among the names
        self.shape, self.outline = table.shape, SEPARATIONS[table.shape]

    def counts(self, first: Vehicle, second: Vehicle) -> bool:
        return (first.name in self._names) + (second.name in self._names) >= self._needed

    def separation(self, road: Road[Vehicle], vehicles: dict[str, Vehicle]) -> float:
        """The smallest separation of any pair that counts."""
        return self._smallest(road, vehicles, 0.0)

    def approach(self, road: Road[Vehicle], vehicles: dict[str, Vehicle]) -> float:
        """Like `separation`, but averaged with what each pair is heading for in the next 1.5 s.

        Two pairs equally far apart are not equally at risk when one closes and the other parts.
        """
        return self._smallest(road, vehicles, _LOOK_AHEAD)

    def _smallest(
        self, road: Road[Vehicle], vehicles: dict[str, Vehicle], look_ahead: float
    ) -> float:
        if len(self._names) == 2:  # the usual case, asked at every step
            one, other = vehicles.get(self._names[0]), vehicles.get(self._names[1])
            return _score(one, other, self.outline, look_ahead) if one and other else inf
        smallest = inf
        for first, second in self._candidates(road, vehicles):
            # This much distance along the road keeps even the average above the smallest so far.
            size = first.length + first.width + second.length + second.width
            if abs(second.x - first.x) < 2.0 * REACH * size * smallest:
                smallest = min(smallest, _score(first, second, self.outline, look_ahead))
        return smallest

    def _candidates(
        self, road: Road[Vehicle], vehicles: dict[str, Vehicle]
    ) -> Iterator[tuple[Vehicle, Vehicle]]:
        named = [vehicles[name] for name in self._names if name in vehicles]
        if self._needed == 2:
            yield from combinations(named, 2)
        elif self._needed == 1:
            yield from ((one, other) for one in named for other in road.order if other is not one)
        else:  # the nearest in any lane is among the next few along the road, or is the leader
            order = road.order
            for rank, first in enumerate(order, 1):
                nearby = order[rank : rank + 2 * road.lanes]
                for second in nearby:
                    yield first, second
                if first.leader is not None and first.leader not in nearby:
                    yield first, first.leader


def pair_of(first: Vehicle, second: Vehicle) -> tuple[str, str]:
    """The two names, in the order of the scenario."""
    in_order = first.unique_id < second.unique_id  # type: ignore[operator]
    return (first.name, second.name) if in_order else (second.name, first.name)


def _score(first: Vehicle, second: Vehicle, separation: Separation, look_ahead: float) -> float:
    dx, dy = second.x - first.x, second.y - first.y
    bodies = first.body, second.body
    now = separation(dx, dy, *bodies)
    if not look_ahead:
        return now
    (vx1, vy1), (vx2, vy2) = first.velocity, second.velocity
    vx, vy = vx2 - vx1, vy2 - vy1
    # The time of closest approach, with distances measured in the pair's own lengths and widths.
    aspect = ((first.length + second.length) / (first.width + second.width)) ** 2
    closing = -(dx * vx + aspect * dy * vy)
    if closing <= 0.0:
        return now
    time = min(look_ahead, closing / (vx * vx + aspect * vy * vy))
    return 0.5 * (now + min(now, separation(dx + vx * time, dy + vy * time, *bodies)))
