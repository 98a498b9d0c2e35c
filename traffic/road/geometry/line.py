"""The reference line of a road, as a chain of circular arcs."""

import math
from collections.abc import Sequence
from math import inf

from traffic.road.geometry.profile import Knots
from traffic.support.marks import mark_immutable

Pose = tuple[float, float, float]  # east (m), north (m), heading (rad)

_SEARCH_STEP = 10.0  # m between the points from which a search for the nearest may start
_LEAST_SCALE = 0.05  # keeps coordinates finite at the centre of a bend, far off the road


class Arc:
    """From `s` (m) along the line, at that pose, with a `curvature` (1/m, positive to the left)."""

    def __init__(
        self, s: float, east: float, north: float, heading: float, curvature: float
    ) -> None:
        self.s, self.east, self.north = s, east, north
        self.heading, self.curvature = heading, curvature

    def pose(self, s: float) -> Pose:
        length = s - self.s
        half_turn = 0.5 * self.curvature * length
        chord = length * math.sin(half_turn) / half_turn if half_turn else length
        course = self.heading + half_turn
        east, north = self.east + chord * math.cos(course), self.north + chord * math.sin(course)
        return east, north, course + half_turn


class ReferenceLine:
    """Beyond its ends it goes straight on, unless it is a ring.

    Attributes:
        arcs: In order, with headings that never jump by a whole turn.
        ring: The length (m) after which it repeats, or 0.
    """

    def __init__(self, arcs: Sequence[Arc], end: float, is_ring: bool = False) -> None:
        first, last = arcs[0], arcs[len(arcs) - 1]
        self.start, self.end = first.s, end
        self.ring = end - first.s if is_ring else 0.0
        self._before = Arc(first.s, first.east, first.north, first.heading, 0.0)
        east, north, heading = last.pose(end)
        self.arcs = [*arcs, Arc(end, east, north, heading, 0.0)]
        self._starts = Knots([arc.s for arc in self.arcs])
        self._turn_of_a_lap = heading - first.heading
        self._curvature_of_a_circle = first.curvature if is_ring and len(arcs) == 1 else 0.0
        self.is_straight = not is_ring
        for arc in arcs:
            if arc.curvature or arc.heading != first.heading:
                self.is_straight = False

    def wrapped(self, s: float) -> float:
        """On a ring: the same place, in the first lap."""
        if self.ring and not self.start <= s < self.end:
            return s - self.ring * math.floor((s - self.start) / self.ring)
        return s

    def _arc_at(self, s: float) -> Arc:
        index = self._starts.last_at_or_before(s)
        return self._before if index < 0 else self.arcs[index]

    def pose(self, s: float, t: float) -> Pose:
        """Of the point `t` (m) to the left of the line."""
        s = self.wrapped(s)
        east, north, heading = self._arc_at(s).pose(s)
        return east - t * math.sin(heading), north + t * math.cos(heading), heading

    def heading(self, s: float) -> float:
        """On a ring it grows with each lap."""
        within = self.wrapped(s)
        arc = self._arc_at(within)
        laps = (s - within) / self.ring if self.ring else 0.0
        return arc.heading + arc.curvature * (within - arc.s) + laps * self._turn_of_a_lap

    def turn(self, s: float, length: float) -> float:
        """By how much (rad) its heading changes over that `length` (m) from `s`."""
        if self._curvature_of_a_circle:
            return self._curvature_of_a_circle * length
        return self.heading(s + length) - self.heading(s)

    def curvature(self, s: float) -> float:
        if self.is_straight or self._curvature_of_a_circle:
            return self._curvature_of_a_circle
        return self._arc_at(self.wrapped(s)).curvature

    def scale(self, s: float, t: float) -> float:
        """The metres driven for each metre of s, at `t`: fewer on the inside of a bend."""
        return max(1.0 - self.curvature(s) * t, _LEAST_SCALE)

    def project(self, east: float, north: float, s: float) -> tuple[float, float]:
        """The s and t of a point, by Newton's method from an `s` that is near."""
        t = 0.0
        for _ in range(50):
            foot_east, foot_north, heading = self.pose(s, 0.0)
            along, across = math.cos(heading), math.sin(heading)
            ahead = (east - foot_east) * along + (north - foot_north) * across
            t = (north - foot_north) * along - (east - foot_east) * across
            s += ahead / max(self.scale(s, t), 0.3)
            if abs(ahead) < 1e-9:
                break
        return s, t

    def locate(self, east: float, north: float) -> tuple[float, float]:
        """The s and t of a point, from the nearest part of the whole line."""
        nearest, least = self.start, inf
        steps = 0 if self.is_straight else int(math.ceil((self.end - self.start) / _SEARCH_STEP))
        for step in range(steps):
            s = self.start + (self.end - self.start) * (step + 0.5) / steps
            foot_east, foot_north, _ = self.pose(s, 0.0)
            d_east, d_north = east - foot_east, north - foot_north
            if d_east * d_east + d_north * d_north < least:
                nearest, least = s, d_east * d_east + d_north * d_north
        s, t = self.project(east, north, nearest)
        return self.wrapped(s), t


mark_immutable(ReferenceLine)
