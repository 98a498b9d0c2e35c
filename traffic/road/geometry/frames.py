"""Driving along any lane as if it were straight.

In a lane's frame x counts the metres driven, y is the distance to the driver's left of the lane's
`path`, and the heading is that to the lane. `way` is 1 for a driver who goes towards greater x, and
-1 for one who goes against it.
"""

import math
from math import pi, tau

from traffic.physics.dynamics import State, road_velocity
from traffic.physics.outlines import outline_separation, touch_time
from traffic.road.geometry.corridor import Corridor
from traffic.road.geometry.profile import Profile

# How far ahead and to the left (m), the heading (rad), and the velocity ahead and to the left (m/s)
View = tuple[float, float, float, float, float]
Size = tuple[float, float]  # length and width (m)

_SMOOTHING = 2.0  # m to either side, over which a lane's curvature is taken
_ROUNDING = 1e-12


def lane_angle(road: Corridor, path: Profile, x: float) -> float:
    """Between the lane and the reference line (rad)."""
    if path.is_constant:
        return 0.0
    x = road.line.wrapped(x)
    return math.atan2(path.slope(x), road.scale(x, path.at(x)))


def lane_curvature(road: Corridor, path: Profile, way: int, x: float, y: float) -> float:
    """Of the parallel to the lane that passes through a point (1/m, to the driver's left)."""
    if road.is_straight and path.is_constant:
        return 0.0
    before, after = x - _SMOOTHING, x + _SMOOTHING
    turn = road.line.turn(before, 2.0 * _SMOOTHING)
    turn += lane_angle(road, path, after) - lane_angle(road, path, before)
    length = road.length_along(before, 2.0 * _SMOOTHING, y)
    return way * turn * math.cos(lane_angle(road, path, x)) / max(length, 0.1)


def distance_along(road: Corridor, path: Profile, x: float, y: float, other_x: float) -> float:
    """The metres from a point to `other_x`, parallel to the lane. Negative towards less x."""
    dx = road.ahead(x, other_x)
    if path.is_constant:
        return road.length_along(x, dx, y)
    shift = path.at(other_x) - path.at(x)
    along = road.length_along(x, dx, y + 0.5 * shift)
    return math.copysign(math.sqrt(along * along + shift * shift), dx)


def dx_along(road: Corridor, path: Profile, x: float, y: float, metres: float) -> float:
    """The change of x on driving that many metres parallel to the lane."""
    if path.is_constant:
        return road.covered(x, y, metres)
    half = 0.5 * road.covered(x, y, metres * math.cos(lane_angle(road, path, x)))
    midway = y + path.at(x + half) - path.at(x)
    return road.covered(x, midway, metres * math.cos(lane_angle(road, path, x + half)))


def into_lane(road: Corridor, path: Profile, way: int, state: State) -> State:
    """The state in the lane's frame, with an x of 0."""
    x, y, heading, speed, lateral, yaw_rate = state
    angle = lane_angle(road, path, x)
    offset = y - path.at(x)
    if angle:
        offset *= math.cos(angle)
    heading -= angle
    if way < 0:
        heading = math.remainder(heading - pi, tau)
    return 0.0, way * offset, heading if abs(heading) > _ROUNDING else 0.0, speed, lateral, yaw_rate


def out_of_lane(road: Corridor, path: Profile, way: int, before: State, moved: State) -> State:
    """The state on the road of one who was in the state `before`, and has `moved` in the frame."""
    metres, offset, heading, speed, lateral, yaw_rate = moved
    x = before[0]
    x += dx_along(road, path, x, 0.5 * (before[1] + path.at(x) + way * offset), way * metres)
    angle = lane_angle(road, path, x)
    if angle:
        offset /= math.cos(angle)
    heading += angle if way > 0 else angle + pi
    return x, path.at(x) + way * offset, heading, speed, lateral, yaw_rate


def view_from(road: Corridor, path: Profile, way: int, own: State, other: State) -> View:
    """How a driver in the state `own` sees one in the state `other`, as if its lane were straight.

    So one that leads it round a bend is dead ahead, and one on the inside is the faster for it.
    """
    if road.is_plain and way > 0:
        along, across = road_velocity(other)
        return other[0] - own[0], other[1] - own[1], other[2], along, across
    seen = into_lane(road, path, way, other)
    along, across = road_velocity(seen)
    abreast = path.at(other[0]) + own[1] - path.at(own[0])
    along *= road.scale(other[0], abreast) / road.scale(other[0], other[1])
    ahead = way * distance_along(road, path, own[0], own[1], other[0])
    return ahead, seen[1] - into_lane(road, path, way, own)[1], seen[2], along, across


def time_to_touch(own: View, other: View, first: Size, second: Size) -> float:
    """The TTC (s) of two footprints, from one driver's views of itself and of the other."""
    along, across = other[3] - own[3], other[4] - own[4]
    return touch_time(
        other[0],
        other[1],
        along,
        across,
        (first[0], first[1], own[2]),
        (second[0], second[1], other[2]),
    )


def separation_of(
    road: Corridor, one: State, other: State, first: Size, second: Size, as_ellipses: bool
) -> float:
    """Of two outlines in the plane. Ellipses lie along the mean direction of the road."""
    dx, dy, turn = road.offset(one[0], one[1], other[0], other[1])
    return outline_separation(
        dx,
        dy,
        (first[0], first[1], one[2] - turn),
        (second[0], second[1], other[2] + turn),
        as_ellipses,
    )
