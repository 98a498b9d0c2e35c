"""Separation: the factor by which two outlines must grow about their centres to touch.

They overlap when it is at most 1. As a function of the offset between the centres it is a norm,
so along a straight relative path it is convex.
"""

from collections.abc import Callable
from math import cos, hypot, sin, sqrt

# length (m), width (m), heading (rad)
type Body = tuple[float, float, float]
type Separation = Callable[[float, float, Body, Body], float]

# The circumscribed ellipse's semi-axes, per unit of length and of width.
ELLIPSE_SEMI_AXIS = sqrt(0.5)


def ellipse_separation(dx: float, dy: float, first: Body, second: Body) -> float:
    """Separation of the circumscribed ellipses, whose axes lie along the road, as in the paper."""
    length1, width1, _ = first
    length2, width2, _ = second
    if length1 * width2 == length2 * width1:  # only for similar ellipses do the axes add
        return hypot(dx / (length1 + length2), dy / (width1 + width2)) / ELLIPSE_SEMI_AXIS
    return sqrt(_contact(dx * dx, dy * dy, length1**2, length2**2, width1**2, width2**2) * 2.0)


def _contact(xx: float, yy: float, a1: float, a2: float, b1: float, b2: float) -> float:
    """The maximum of the Perram-Wertheim contact function; all arguments are squares.

    With r = s / (1 - s), the maximum over s has r^2 equal to a weighted mean of a1/a2 and b1/b2.
    Newton's method would need a bracket; halving between those two values cannot fail.
    """
    low, high = sorted((sqrt(a1 / a2), sqrt(b1 / b2)))
    ratio = low
    for _ in range(18):  # the error in the maximum is the square of the error in r
        ratio = sqrt(low * high)
        slope = xx * (a1 - ratio * ratio * a2) / (a1 + ratio * a2) ** 2
        slope += yy * (b1 - ratio * ratio * b2) / (b1 + ratio * b2) ** 2
        low, high = (ratio, high) if slope > 0.0 else (low, ratio)
    return ratio / (1.0 + ratio) * (xx / (a1 + ratio * a2) + yy / (b1 + ratio * b2))


def separating_axes(first: Body, second: Body) -> list[tuple[float, float, float]]:
    """The four edge normals of two rectangles, each with the distance at which they touch on it."""
    length1, width1, heading1 = first
    length2, width2, heading2 = second
    cos1, sin1, cos2, sin2 = cos(heading1), sin(heading1), cos(heading2), sin(heading2)
    along, across = abs(cos1 * cos2 + sin1 * sin2), abs(sin1 * cos2 - cos1 * sin2)
    return [
        (cos1, sin1, 0.5 * (length1 + length2 * along + width2 * across)),
        (-sin1, cos1, 0.5 * (width1 + length2 * across + width2 * along)),
        (cos2, sin2, 0.5 * (length2 + length1 * along + width1 * across)),
        (-sin2, cos2, 0.5 * (width2 + length1 * across + width1 * along)),
    ]


def rectangle_separation(dx: float, dy: float, first: Body, second: Body) -> float:
    """Separation of the footprints, each turned to its heading."""
    return max([abs(dx * nx + dy * ny) / reach for nx, ny, reach in separating_axes(first, second)])


SEPARATIONS: dict[str, Separation] = {
    "ellipse": ellipse_separation,
    "rectangle": rectangle_separation,
}


def first_touch(separation_at: Callable[[float], float]) -> float | None:
    """The first point of [0, 1] at which a convex separation is at most 1, if there is one.

    The whole interval is searched, so a fast vehicle cannot pass through another between steps.
    """
    inside = _point_inside(separation_at)
    if inside is None:
        return None
    outside = 0.0
    while inside - outside > 1e-6:
        middle = 0.5 * (inside + outside)
        if separation_at(middle) <= 1.0:
            inside = middle
        else:
            outside = middle
    return inside


def _point_inside(separation_at: Callable[[float], float]) -> float | None:
    """Narrow in on the minimum, until a value is at most 1 or convexity rules one out."""
    left, right = 0.0, 1.0
    at_left, at_right = separation_at(left), separation_at(right)
    if at_left <= 1.0 or at_right <= 1.0:
        return left if at_left <= 1.0 else right
    while right - left > 1e-6:
        middle = 0.5 * (left + right)
        at_middle = separation_at(middle)
        if at_middle <= 1.0:
            return middle
        if 2.0 * at_middle - max(at_left, at_right) > 1.0:  # a lower bound on both halves
            return None
        if separation_at(middle + 1e-8) < at_middle:
            left, at_left = middle, at_middle
        else:
            right, at_right = middle, at_middle
    return None
