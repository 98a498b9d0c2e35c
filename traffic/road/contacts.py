"""Finding the first two vehicles to touch along a stretch of motion."""

from collections.abc import Callable, Mapping
from math import ceil, exp, sqrt
from typing import NamedTuple

from traffic.agents import Vehicle
from traffic.physics.dynamics import State, travel
from traffic.physics.outlines import Separation, first_touch, rectangle_separation
from traffic.randomness import Chance, Source, z_to_uniform
from traffic.road.collisions import REACH, Event
from traffic.road.space import Road

_FURTHEST_EXCURSION = 3.0  # standard deviations; a bridge goes further once in 7e7 times
_STRAIGHT_ENOUGH = 0.005  # m by which a path may bow before it is searched in pieces
_MOST_PIECES = 1000
_EXCURSIONS = Source("", "diffusion between steps", "normal")

type _Path = Callable[[float, float], float]  # the separation at a fraction, and an excursion (m)


class Contact(NamedTuple):
    """A touch at a `fraction` of a stretch, with `second` an `excursion` (m) off its chord."""

    fraction: float
    first: Vehicle
    second: Vehicle
    excursion: float


class Blur(NamedTuple):
    """How far Brownian paths stray from the straight line between a step's ends.

    Attributes:
        diffusion: The strongest of any vehicle (m/sqrt(s)).
        seconds: The length of the step.
        starts: Each vehicle's state at its start, if that is not the start of the last stretch.
    """

    diffusion: float
    seconds: float
    starts: Mapping[Vehicle, State]
    chance: Chance


def first_contact(
    road: Road[Vehicle], event: Event, elapsed: float, spread: float, blur: Blur | None
) -> Contact | None:
    """The first pair to touch in the `elapsed` seconds since the vehicles' `_start`.

    Pairs that the event doesn't count collide too, as rectangles. `spread` (m) bounds how far any
    two have moved relative to each other along the road.
    """
    order, margin = road.order, 0.0
    if blur is not None:
        margin = _FURTHEST_EXCURSION * blur.diffusion * sqrt(2.0 * blur.seconds)
        travelled = [v.x - start[0] for v, start in blur.starts.items()] or [0.0]
        spread += max(travelled) - min(travelled)
    reach = 2.0 * REACH * road.longest + spread + margin + road.hardest * elapsed * elapsed / 8.0
    count, earliest = len(order), None
    for rank, first in enumerate(order, 1):
        limit = first.x + reach
        while rank < count and order[rank].x <= limit:
            second = order[rank]
            rank += 1
            if _pass_apart(first, second, margin, blur):
                continue
            if first._wreck is not None and first._wreck is second._wreck:
                continue
            outline = event.outline if event.counts(first, second) else rectangle_separation
            contact = _touch(first, second, outline, elapsed) or (
                blur and _touch_by_excursion(first, second, outline, elapsed, blur)
            )
            if contact and (earliest is None or contact.fraction < earliest.fraction):
                earliest = contact
    return earliest


def _pass_apart(first: Vehicle, second: Vehicle, margin: float, blur: Blur | None) -> bool:
    """Nearly always they are clearly apart sideways, with either outline."""
    start1, start2 = first._start, second._start
    dy0, dy1 = start2[1] - start1[1], second.y - first.y
    turned = first.length * (abs(first.heading) + abs(start1[2]))
    turned += second.length * (abs(second.heading) + abs(start2[2]))
    side = margin + REACH * (first.width + second.width) + 0.5 * turned
    if blur is not None and blur.starts:
        side += abs(blur.starts.get(second, start2)[1] - blur.starts.get(first, start1)[1] - dy0)
    return (dy0 > side and dy1 > side) or (dy0 < -side and dy1 < -side)


def _chord(
    first: Vehicle, second: Vehicle, start1: State, start2: State, outline: Separation
) -> _Path:
    dx0, dx1 = start2[0] - start1[0], second.x - first.x
    dy0, dy1 = start2[1] - start1[1], second.y - first.y
    turn1, turn2 = first.heading - start1[2], second.heading - start2[2]

    def separation_at(f: float, excursion: float, bow: float = 0.0) -> float:
        return outline(
            dx0 + f * (dx1 - dx0) + excursion + bow,
            dy0 + f * (dy1 - dy0) + excursion,
            (first.length, first.width, start1[2] + f * turn1),
            (second.length, second.width, start2[2] + f * turn2),
        )

    return separation_at


def _touch(first: Vehicle, second: Vehicle, outline: Separation, elapsed: float) -> Contact | None:
    """Along the chord. A long stretch of braking bows away from that, and is searched in pieces."""
    chord: Callable[..., float] = _chord(first, second, first._start, second._start, outline)
    furthest = (abs(first.acceleration) + abs(second.acceleration)) * elapsed * elapsed / 8.0
    if furthest <= _STRAIGHT_ENOUGH:
        fraction = first_touch(lambda f: chord(f, 0.0))
        return None if fraction is None else Contact(fraction, first, second, 0.0)
    gaps = second._start[0] - first._start[0], second.x - first.x
    size = REACH * (max(first.length, first.width) + max(second.length, second.width))
    if min(gaps) > size + furthest or max(gaps) < -size - furthest:
        return None

    def separation_at(f: float) -> float:
        return chord(f, 0.0, _bow(second, f, elapsed) - _bow(first, f, elapsed))

    pieces = min(ceil(sqrt(furthest / _STRAIGHT_ENOUGH)), _MOST_PIECES)
    for piece in range(pieces):
        within = first_touch(lambda f, piece=piece: separation_at((piece + f) / pieces))  # type: ignore[misc]
        if within is not None:
            return Contact((piece + within) / pieces, first, second, 0.0)
    return None


def _bow(vehicle: Vehicle, fraction: float, elapsed: float) -> float:
    """How far (m) ahead of its chord its acceleration puts it."""
    speed, acceleration = vehicle._start[3], vehicle.acceleration
    whole = travel(speed, acceleration, elapsed)[0]
    return travel(speed, acceleration, fraction * elapsed)[0] - fraction * whole


def _touch_by_excursion(
    first: Vehicle, second: Vehicle, outline: Separation, elapsed: float, blur: Blur
) -> Contact | None:
    """Whether a Brownian path touched between a step's two clear ends.

    Ignoring this would leave an error of the order of the square root of the step, which is tens
    of percent where diffusion is the cause of the risk.
    """
    variance = (first._diffusion() ** 2 + second._diffusion() ** 2) * blur.seconds
    if not variance:
        return None
    starts = (blur.starts.get(each, each._start) for each in (first, second))
    whole = _chord(first, second, next(starts), next(starts), outline)
    before, after = whole(0.0, 0.0) - 1.0, whole(1.0, 0.0) - 1.0
    fraction = before / (before + after)
    scale = _slope(whole, fraction) ** 2 * variance
    if before * after >= _FURTHEST_EXCURSION**2 * scale:
        return None
    if z_to_uniform(blur.chance.draw(_EXCURSIONS)) >= exp(-2.0 * before * after / scale):
        return None
    # What came before the last stretch cannot be undone, so the touch is put no earlier.
    last = _chord(first, second, first._start, second._start, outline)
    fraction = max(0.0, 1.0 - (1.0 - fraction) * blur.seconds / elapsed)
    excursion = -1.001 * (last(fraction, 0.0) - 1.0) / (_slope(last, fraction) or 1.0)
    return Contact(fraction, first, second, excursion)


def _slope(path: _Path, fraction: float) -> float:
    """Of the separation, for each metre of noise."""
    return (path(fraction, 1e-6) - path(fraction, 0.0)) / 1e-6
