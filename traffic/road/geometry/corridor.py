"""A road as a whole: where its points are in the plane, and which lanes there are."""

import math
from collections.abc import Sequence
from math import inf, tau
from typing import Any

from traffic.road.geometry.constants import EXIT, NO_LANE, OPEN
from traffic.road.geometry.line import Pose, ReferenceLine
from traffic.road.geometry.profile import Knots, Profile
from traffic.road.geometry.strip import Strip
from traffic.support.marks import mark_immutable

_TOUCHING = 0.6  # m; strips that are no further apart, by a painted line or so, are side by side
_SAME = 1e-9  # m


class Corridor:
    """Vehicles drive on it as if it were flat: banking only narrows it on the map.

    Attributes:
        line: The `ReferenceLine`. Its s is the road's x.
        axis: The y (m) of that line.
        strips: From right to left.
        lanes: How many main lanes there are. They run towards greater x, and count from 0.
        first_lane, last_lane: The lowest and the highest number, ramps and oncoming lanes included.
        lane_width: That of lane 0 (m).
        start, end: The x (m) of the road's ends, which may be infinite.
        is_even: Whether all lanes are main lanes, equally wide, that never change.
        is_plain: Whether it is even and straight too, so that x and y are the plane's own.
        has_endings: Whether some lane ends before the road does.
        stretch: The most x that a metre of driving covers, on the inside of its tightest bend.
        sharpest: The greatest curvature (1/m) anywhere on its paving.
        sources: The roads of the file from which it was read, by their ids.
        through: The id of the one that it was asked to run through, or else of its first.
        notices: What in that file is left out.
    """

    def __init__(
        self, line: ReferenceLine, axis: float, strips: Sequence[Strip], lanes: int
    ) -> None:
        self.line, self.axis, self.strips, self.lanes = line, axis, list(strips), lanes
        self.ring, self.is_straight = line.ring, line.is_straight
        self.banking = Profile([0.0], [1.0])  # the cosine of the road's roll
        self.sources: dict[str, Any] = {}
        self.through = ""
        self.notices: list[str] = []
        self.start, self.end = min([s.start for s in strips]), max([s.end for s in strips])
        driving = [strip for strip in strips if strip.lane != NO_LANE]
        self.first_lane = min([strip.lane for strip in driving])
        self.last_lane = max([strip.lane for strip in driving])
        self._by_number = [
            [strip for strip in driving if strip.lane == lane]
            for lane in range(self.first_lane, self.last_lane + 1)
        ]
        self._exits = [strip for strip in driving if strip.ending == EXIT]
        self.has_endings = bool([strip for strip in driving if strip.ending != OPEN])
        self._cut_into_sections()
        zero = self.strip(0, 0.0)
        self.lane_width = round(zero.width(min(max(0.0, zero.first_usable), zero.last_usable)), 9)
        self.is_even = len(driving) == lanes and len(self._sections) == 1
        for strip in strips:
            self.is_even = self.is_even and self._is_even(strip)
        self.is_plain = self.is_even and self.is_straight
        self.stretch = 1.0
        for arc in line.arcs:
            for strip in self.across(arc.s):
                inner = strip.left if arc.curvature > 0.0 else strip.right
                if strip.is_paved:
                    self.stretch = max(self.stretch, 1.0 / self.scale(arc.s, inner.at(arc.s)))
        self.sharpest = self.stretch * max([abs(arc.curvature) for arc in line.arcs])

    def _cut_into_sections(self) -> None:
        """In each section the same strips are present. The outermost go on beyond the ends."""
        cuts = sorted({s.start for s in self.strips} | {s.end for s in self.strips})
        self._section_starts = Knots(cuts[: len(cuts) - 1])
        self._sections = [
            [strip for strip in self.strips if strip.start <= x < strip.end]
            for x in self._section_starts.xs
        ]

    def _is_even(self, strip: Strip) -> bool:
        if not (strip.right.is_constant and strip.left.is_constant):
            return False
        error = abs(strip.nominal - strip.lane * self.lane_width)
        return strip.lane == NO_LANE or error + abs(strip.width(0.0) - self.lane_width) < _SAME

    # The plane.

    def to_world(self, x: float, y: float, heading: float) -> Pose:
        """East and north (m) on the map, and the heading there (rad, from -pi to pi)."""
        x = self.line.wrapped(x)
        east, north, bearing = self.line.pose(x, (y - self.axis) * self.banking.at(x))
        return east, north, math.remainder(bearing + heading, tau)

    def from_world(self, east: float, north: float, heading: float) -> Pose:
        """The x, y and heading to the road of a pose on the map."""
        x, t = self.line.locate(east, north)
        turned = math.remainder(heading - self.line.heading(x), tau)
        return x, self.axis + t / self.banking.at(x), turned

    def scale(self, x: float, y: float) -> float:
        """The metres driven for each metre of x."""
        return self.line.scale(x, y - self.axis)

    def ahead(self, x: float, other_x: float) -> float:
        """`other_x` less `x`; on a ring, the shorter way round."""
        dx = other_x - x
        return math.remainder(dx, self.ring) if 0.0 < self.ring < 2.0 * abs(dx) else dx

    def length_along(self, x: float, dx: float, y: float) -> float:
        """The length (m) of the path from `x` to `x + dx` that keeps to `y`."""
        if self.is_straight:
            return dx
        length = dx - (y - self.axis) * self.line.turn(x, dx)
        return length if length * dx > 0.0 else 0.0  # beyond the centre of a bend it has none

    def covered(self, x: float, y: float, metres: float) -> float:
        """The change of x on driving that many metres along the road: `length_along`'s inverse."""
        if self.is_straight:
            return metres
        dx = metres / self.scale(x, y)
        for _ in range(8):
            excess = self.length_along(x, dx, y) - metres
            if abs(excess) < _SAME:
                break
            dx -= excess / self.scale(x + dx, y)
        return dx

    def offset(self, x: float, y: float, other_x: float, other_y: float) -> Pose:
        """Where a second point is in the plane, from a first.

        Gives how far (m) it is ahead and to the left, along the mean of the road's directions at
        the two, and the angle (rad) by which the road turns from that mean to the second.
        """
        if self.is_straight:
            return other_x - x, other_y - y, 0.0
        east, north, bearing = self.line.pose(x, y - self.axis)
        other_east, other_north, other_bearing = self.line.pose(other_x, other_y - self.axis)
        turn = 0.5 * math.remainder(other_bearing - bearing, tau)
        along, across = math.cos(bearing + turn), math.sin(bearing + turn)
        east, north = other_east - east, other_north - north
        return east * along + north * across, north * along - east * across, turn

    def displaced(self, pose: Pose, ahead: float, left: float) -> Pose:
        """The x, y and heading of one who goes that far (m) from a pose, straight in the plane."""
        x, y, heading = pose
        if self.is_straight:
            along, across = math.cos(heading), math.sin(heading)
            return x + ahead * along - left * across, y + ahead * across + left * along, heading
        east, north, _ = self.line.pose(x, y - self.axis)
        bearing = self.line.heading(x) + heading
        along, across = math.cos(bearing), math.sin(bearing)
        east, north = east + ahead * along - left * across, north + ahead * across + left * along
        x, t = self.line.project(east, north, x + ahead * math.cos(heading))
        return x, self.axis + t, bearing - self.line.heading(x)

    # The lanes.

    def across(self, x: float) -> list[Strip]:
        """The strips that are there, from right to left."""
        return self._sections[max(0, self._section_starts.last_at_or_before(self.line.wrapped(x)))]

    def strip(self, lane: int, x: float) -> Strip:
        """The lane of that number which is at `x`, or else nearest to it."""
        if not self.first_lane <= lane <= self.last_lane:
            raise ValueError(f"there is no lane {lane} to aim at")
        candidates = self._by_number[lane - self.first_lane]
        best = candidates[0]
        for index in range(1, len(candidates)):
            strip = candidates[index]
            if max(strip.start - x, x - strip.end) < max(best.start - x, x - best.end):
                best = strip
        return best

    def strip_at(self, x: float, y: float, is_lane: bool) -> Strip:
        """The strip, or the lane, that a point is in or else nearest to."""
        best, least = None, inf
        for strip in self.across(x):
            distance = strip.distance(x, y)
            if distance < least and (strip.lane != NO_LANE or not is_lane):
                best, least = strip, distance
        return self.strip(0, x) if best is None else best

    def lane_at(self, x: float, y: float) -> int:
        if self.is_even:
            return min(max(round(y / self.lane_width), 0), self.lanes - 1)
        return self.strip_at(x, y, True).lane

    def beside(self, lane: int, side: int, x: float) -> int:
        """The lane into which a driver in `lane` can change, to its left (1) or right (-1)."""
        if self.is_even:
            return lane + side if 0 <= lane + side < self.lanes else NO_LANE
        own = self.strip(lane, x)
        step = side * own.way
        lane += step
        while self.first_lane <= lane <= self.last_lane:
            other = self.strip(lane, x)
            if other.is_usable(x):
                gap = max(other.right.at(x) - own.left.at(x), own.right.at(x) - other.left.at(x))
                return lane if other.way == own.way and gap <= _TOUCHING else NO_LANE
            lane += step
        return NO_LANE

    def room(self, strip: Strip, x: float) -> float:
        """The x (m) left until a lane's deadline. On a ring, it may be in the next lap."""
        if strip.ending == OPEN and self.ring:
            strip = self.strip(strip.lane, self.start if strip.way > 0 else self.end)
            return strip.way * (strip.deadline - x) + self.ring
        return strip.way * (strip.deadline - x)

    def next_exit(self, x: float, way: int) -> Strip | None:
        """The first exit that a driver at `x` can still take."""
        best = None
        for strip in self._exits:
            room = self.room(strip, x)
            if strip.way == way and room > 0.0 and (best is None or room < self.room(best, x)):
                best = strip
        return best

    def margin(self, x: float, y: float) -> float:
        """How far (m) a point is inside the edge of the paving. Off the road, it is negative."""
        best, right, left = -inf, inf, -inf
        for strip in self.across(x):
            if strip.is_paved:
                if strip.right.at(x) > left + _TOUCHING:
                    right = inf
                right, left = min(right, strip.right.at(x)), max(left, strip.left.at(x))
                best = max(best, min(y - right, left - y))
        return best

    def has_left(self, strip: Strip, way: int, x: float, y: float) -> bool:
        """Whether one who aims at that lane has driven past the end of the road or of an exit."""
        beyond = x - strip.end if way > 0 else strip.start - x
        if strip.ending == EXIT and beyond > -2.0 and strip.distance(x, y) < 0.0:
            return True
        return not self.ring and (x > self.end if way > 0 else x < self.start)


mark_immutable(Corridor)
