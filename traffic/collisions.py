"""Finding collisions along a stretch of motion, and measuring how near the scene is to one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from math import exp, inf, sqrt
from typing import NamedTuple

from traffic.agents import Vehicle
from traffic.copying import Immutable
from traffic.physics.outlines import SEPARATIONS, Separation, first_touch, rectangle_separation
from traffic.randomness import Chance, Source, z_to_uniform
from traffic.road import Road
from traffic.scenario.schema import EventTable

# No outline reaches further from its centre than this times the vehicle's longer side.
_REACH = sqrt(0.5)
_FURTHEST_EXCURSION = 3.0  # standard deviations; a bridge goes further once in 7e7 times
_LOOK_AHEAD = 1.5  # s
_EXCURSIONS = Source("", "diffusion between steps", "normal")


@dataclass(frozen=True)
class Collision(Immutable):
    """Two vehicles that touched at `time` (s), at a relative speed of `impact_speed` (m/s)."""

    time: float
    vehicles: tuple[str, str]
    impact_speed: float


class Contact(NamedTuple):
    """A touch at a `fraction` of a stretch, with `second` an `excursion` (m) off its chord."""

    fraction: float
    first: Vehicle
    second: Vehicle
    excursion: float


class Blur(NamedTuple):
    """How far Brownian paths stray from the straight line between a stretch's ends."""

    diffusion: float  # m/sqrt(s), the strongest of any vehicle
    elapsed: float  # s
    chance: Chance


class Event(Immutable):
    """The collision in question: who counts, and with which outline."""

    def __init__(self, table: EventTable) -> None:
        self._names = table.between or ()
        self._needed = min(len(self._names), 2)  # how many of a pair must be among the names
        self._separation = SEPARATIONS[table.shape]

    def counts(self, first: Vehicle, second: Vehicle) -> bool:
        return (first.name in self._names) + (second.name in self._names) >= self._needed

    def first_contact(
        self, road: Road[Vehicle], spread: float, blur: Blur, past: set[tuple[str, str]]
    ) -> Contact | None:
        """The first pair to touch since the vehicles' `_start`.

        Pairs that don't count collide too, as rectangles; `past` holds those that already have.
        `spread` (m) bounds how far any two have moved relative to each other along the road.
        """
        order = road.order
        count = len(order)
        margin = _FURTHEST_EXCURSION * blur.diffusion * sqrt(2.0 * blur.elapsed)
        reach = 2.0 * _REACH * road.longest + spread + margin
        earliest = None
        for rank, first in enumerate(order, 1):
            limit = first.x + reach
            while rank < count and order[rank].x <= limit:
                second = order[rank]
                rank += 1
                contact = self._touch(first, second, blur, margin)
                if contact is None or pair_of(first, second) in past:
                    continue
                if earliest is None or contact.fraction < earliest.fraction:
                    earliest = contact
        return earliest

    def _touch(self, first: Vehicle, second: Vehicle, blur: Blur, margin: float) -> Contact | None:
        start1, start2 = first._start, second._start
        dy0, dy1 = start2[1] - start1[1], second.y - first.y
        # Nearly always they are clearly apart sideways, with either outline.
        side = (
            margin
            + _REACH * (first.width + second.width)
            + 0.5
            * (
                first.length * (abs(first.heading) + abs(start1[2]))
                + second.length * (abs(second.heading) + abs(start2[2]))
            )
        )
        if (dy0 > side and dy1 > side) or (dy0 < -side and dy1 < -side):
            return None
        separation = self._separation if self.counts(first, second) else rectangle_separation
        dx0, dx1 = start2[0] - start1[0], second.x - first.x
        turn1, turn2 = first.heading - start1[2], second.heading - start2[2]

        def separation_at(f: float, excursion: float = 0.0) -> float:
            return separation(
                dx0 + f * (dx1 - dx0) + excursion,
                dy0 + f * (dy1 - dy0) + excursion,
                (first.length, first.width, start1[2] + f * turn1),
                (second.length, second.width, start2[2] + f * turn2),
            )

        if (fraction := first_touch(separation_at)) is not None:
            return Contact(fraction, first, second, 0.0)
        variance = (first._diffusion() ** 2 + second._diffusion() ** 2) * blur.elapsed
        touch = _bridge_touch(separation_at, variance, blur.chance) if variance else None
        return touch and Contact(touch[0], first, second, touch[1])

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
            return _score(one, other, self._separation, look_ahead) if one and other else inf
        smallest = inf
        for first, second in self._candidates(road, vehicles):
            # This much distance along the road keeps even the average above the smallest so far.
            size = first.length + first.width + second.length + second.width
            if abs(second.x - first.x) < 2.0 * _REACH * size * smallest:
                smallest = min(smallest, _score(first, second, self._separation, look_ahead))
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


def _bridge_touch(
    separation_at: Callable[[float, float], float], variance: float, chance: Chance
) -> tuple[float, float] | None:
    """Whether a Brownian path touched between two clear ends; if so, where and how far out.

    Ignoring this would leave an error of the order of the square root of the step, which is tens
    of percent where diffusion is the cause of the risk.
    """
    before, after = separation_at(0.0, 0.0) - 1.0, separation_at(1.0, 0.0) - 1.0
    fraction = before / (before + after)
    clearance = separation_at(fraction, 0.0) - 1.0
    slope = (separation_at(fraction, 1e-6) - 1.0 - clearance) / 1e-6  # per metre of noise
    scale = slope * slope * variance
    if before * after >= _FURTHEST_EXCURSION**2 * scale:
        return None
    if z_to_uniform(chance.draw(_EXCURSIONS)) >= exp(-2.0 * before * after / scale):
        return None
    return fraction, -1.001 * clearance / slope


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
