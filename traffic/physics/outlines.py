"""Separation: the factor by which two outlines must grow about their centres to touch.

They overlap when it is at most 1. As a function of the offset between the centres it is a norm,
so along a straight relative path it is convex.
"""

import math
from math import inf

from traffic.physics.constants import ELLIPSE_SEMI_AXIS

# length (m), width (m), heading (rad)
Body = tuple[float, float, float]
# An edge's normal, and the distance (m) along it at which two rectangles touch.
Axis = tuple[float, float, float]
Span = tuple[float, float]  # s


def outline_separation(dx: float, dy: float, first: Body, second: Body, as_ellipses: bool) -> float:
    if as_ellipses:
        return ellipse_separation(dx, dy, first, second)
    return rectangle_separation(dx, dy, first, second)


def ellipse_separation(dx: float, dy: float, first: Body, second: Body) -> float:
    """Separation of the circumscribed ellipses, whose axes lie along the road, as in the paper."""
    length1, width1, _ = first
    length2, width2, _ = second
    if length1 * width2 == length2 * width1:  # only for similar ellipses do the axes add
        along, across = dx / (length1 + length2), dy / (width1 + width2)
        return math.sqrt(along * along + across * across) / ELLIPSE_SEMI_AXIS
    a1, a2, b1, b2 = length1 * length1, length2 * length2, width1 * width1, width2 * width2
    return math.sqrt(_contact(dx * dx, dy * dy, a1, a2, b1, b2) * 2.0)


def _contact(xx: float, yy: float, a1: float, a2: float, b1: float, b2: float) -> float:
    """The maximum of the Perram-Wertheim contact function; all arguments are squares.

    With r = s / (1 - s), the maximum over s has r^2 equal to a weighted mean of a1/a2 and b1/b2.
    Newton's method would need a bracket; halving between those two values cannot fail.
    """
    low, high = math.sqrt(min(a1 / a2, b1 / b2)), math.sqrt(max(a1 / a2, b1 / b2))
    ratio = low
    for _ in range(18):  # the error in the maximum is the square of the error in r
        ratio = math.sqrt(low * high)
        along, across = a1 + ratio * a2, b1 + ratio * b2
        slope = xx * (a1 - ratio * ratio * a2) / (along * along)
        slope += yy * (b1 - ratio * ratio * b2) / (across * across)
        if slope > 0.0:
            low = ratio
        else:
            high = ratio
    return ratio / (1.0 + ratio) * (xx / (a1 + ratio * a2) + yy / (b1 + ratio * b2))


def separating_axes(first: Body, second: Body) -> tuple[Axis, Axis, Axis, Axis]:
    length1, width1, heading1 = first
    length2, width2, heading2 = second
    cos1, sin1 = math.cos(heading1), math.sin(heading1)
    cos2, sin2 = math.cos(heading2), math.sin(heading2)
    along, across = abs(cos1 * cos2 + sin1 * sin2), abs(sin1 * cos2 - cos1 * sin2)
    return (
        (cos1, sin1, 0.5 * (length1 + length2 * along + width2 * across)),
        (-sin1, cos1, 0.5 * (width1 + length2 * across + width2 * along)),
        (cos2, sin2, 0.5 * (length2 + length1 * along + width1 * across)),
        (-sin2, cos2, 0.5 * (width2 + length1 * across + width1 * along)),
    )


def rectangle_separation(dx: float, dy: float, first: Body, second: Body) -> float:
    """Separation of the footprints, each turned to its heading."""
    a, b, c, d = separating_axes(first, second)
    return max(_along(a, dx, dy), _along(b, dx, dy), _along(c, dx, dy), _along(d, dx, dy))


def _along(axis: Axis, dx: float, dy: float) -> float:
    return abs(dx * axis[0] + dy * axis[1]) / axis[2]


def touch_time(dx: float, dy: float, vx: float, vy: float, first: Body, second: Body) -> float:
    """The time (s) until the footprints touch, at a constant relative velocity and headings."""
    a, b, c, d = separating_axes(first, second)
    span = _narrowed((0.0, inf), a, dx, dy, vx, vy)
    span = _narrowed(span, b, dx, dy, vx, vy)
    span = _narrowed(span, c, dx, dy, vx, vy)
    enter, leave = _narrowed(span, d, dx, dy, vx, vy)
    return enter if enter <= leave and enter < inf else inf


def _narrowed(span: Span, axis: Axis, dx: float, dy: float, vx: float, vy: float) -> Span:
    """The part of a span of time in which they overlap along that axis."""
    offset, rate, reach = dx * axis[0] + dy * axis[1], vx * axis[0] + vy * axis[1], axis[2]
    if abs(rate) <= 1e-12:
        return span if abs(offset) <= reach else (inf, 0.0)
    one, other = (-reach - offset) / rate, (reach - offset) / rate
    return max(span[0], min(one, other)), min(span[1], max(one, other))


SEPARATIONS = {"ellipse": ellipse_separation, "rectangle": rectangle_separation}


class Passage:
    """The separation of a pair along a stretch of motion, as a convex function on [0, 1]."""

    def at(self, fraction: float) -> float:
        raise NotImplementedError

    def first_touch(self) -> float | None:
        """The first fraction at which the separation is at most 1, if there is one.

        The whole stretch is searched, so a fast vehicle cannot pass through another between steps.
        """
        found = self._point_inside()
        if found is None:
            return None
        inside, outside = float(found), 0.0
        while inside - outside > 1e-6:
            middle = 0.5 * (inside + outside)
            if self.at(middle) <= 1.0:
                inside = middle
            else:
                outside = middle
        return inside

    def _point_inside(self) -> float | None:
        """Narrow in on the minimum, until a value is at most 1 or convexity rules one out."""
        left, right = 0.0, 1.0
        at_left, at_right = self.at(left), self.at(right)
        if at_left <= 1.0 or at_right <= 1.0:
            return left if at_left <= 1.0 else right
        while right - left > 1e-6:
            middle = 0.5 * (left + right)
            at_middle = self.at(middle)
            if at_middle <= 1.0:
                return middle
            if 2.0 * at_middle - max(at_left, at_right) > 1.0:  # a lower bound on both halves
                return None
            if self.at(middle + 1e-8) < at_middle:
                left, at_left = middle, at_middle
            else:
                right, at_right = middle, at_middle
        return None
