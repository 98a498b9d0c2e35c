"""Time to collision (TTC): the paper's measure, and the exact time until footprints touch.

The paper (arXiv 2405.01011) first sorts a conflict into rear-end or angular. Its angular TTC is
the subject's time to the crossing of the two paths, whether or not the other is there by then.
"""

from collections.abc import Sequence
from itertools import pairwise, zip_longest
from math import atan2, copysign, cos, factorial, inf, pi, radians, sin, sqrt, tau
from typing import NamedTuple

import numpy as np

from traffic.physics.outlines import Body, touch_time

REAR_END_ANGLE = radians(10.0)


class Motion(NamedTuple):
    """A footprint and its motion. `x` and `y` hold the position, then 1 to 3 time derivatives."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    body: Body


def motion_angle(motion: Motion) -> float:
    """The direction of travel, in [0, 2 pi). A stopped vehicle keeps its heading."""
    vx, vy = motion.x[1], motion.y[1]
    return (atan2(vy, vx) if vx or vy else motion.body[2]) % tau


def angle_between(first: float, second: float) -> float:
    """The difference of two angles, in [0, pi]."""
    return abs((first - second + pi) % tau - pi)


def is_rear_end(subject: Motion, other: Motion) -> bool:
    """Whether they move within 10 degrees of each other with footprints that overlap laterally."""
    in_line = abs(subject.y[0] - other.y[0]) < 0.5 * (subject.body[1] + other.body[1])
    return in_line and angle_between(motion_angle(subject), motion_angle(other)) <= REAR_END_ANGLE


def paper_ttc(subject: Motion, other: Motion) -> float:
    """The paper's TTC (s), of the order given by the number of derivatives."""
    return (rear_end_ttc if is_rear_end(subject, other) else angular_ttc)(subject, other)


def rear_end_ttc(subject: Motion, other: Motion) -> float:
    """The time until the gap along the road closes. A vehicle that stops stays where it is."""
    behind, ahead = sorted((subject.x, other.x))
    lengths = 0.5 * (subject.body[0] + other.body[0])
    if ahead[0] - behind[0] <= lengths:
        return 0.0
    for start, end in pairwise(sorted({0.0, _stopping_time(behind), _stopping_time(ahead), inf})):
        terms = zip_longest(_path_from(ahead, start), _path_from(behind, start), fillvalue=0.0)
        gap = [front - back for front, back in terms]
        gap[0] -= lengths
        for root in _positive_roots(gap):
            if start - 1e-9 <= root <= end:
                return root
    return inf


def collision_point(subject: Motion, other: Motion) -> tuple[float, float] | None:
    """Where the two straight paths cross, if both get there (the paper's first TTC algorithm)."""
    own, theirs = motion_angle(subject), motion_angle(other)
    crossing = sin(theirs - own)
    if abs(crossing) < 1e-12:
        return None
    dx, dy = other.x[0] - subject.x[0], other.y[0] - subject.y[0]
    distance = (dx * sin(theirs) - dy * cos(theirs)) / crossing
    point = subject.x[0] + distance * cos(own), subject.y[0] + distance * sin(own)
    return point if max(_time_to(subject, point), _time_to(other, point)) < inf else None


def angular_ttc(subject: Motion, other: Motion) -> float:
    """The subject's time to the collision point (the paper's second TTC algorithm)."""
    point = collision_point(subject, other)
    return inf if point is None else _time_to(subject, point)


def footprint_ttc(subject: Motion, other: Motion) -> float:
    """The exact time (s) until the two rectangles touch, at constant velocity and heading."""
    dx, dy = other.x[0] - subject.x[0], other.y[0] - subject.y[0]
    dvx, dvy = other.x[1] - subject.x[1], other.y[1] - subject.y[1]
    return touch_time(dx, dy, dvx, dvy, subject.body, other.body)


def _time_to(motion: Motion, point: tuple[float, float]) -> float:
    # The lateral polynomial of a fading lane change may never get there, so use the main axis.
    along_x = abs(motion.x[1]) >= abs(motion.y[1])
    axis, goal = (motion.x, point[0]) if along_x else (motion.y, point[1])
    roots = _positive_roots(_taylor((axis[0] - goal, *axis[1:])))
    return roots[0] if roots and roots[0] <= _stopping_time(axis) else inf


def _taylor(derivatives: Sequence[float]) -> list[float]:
    return [value / factorial(order) for order, value in enumerate(derivatives)]


def _stopping_time(derivatives: Sequence[float]) -> float:
    velocity = _taylor(derivatives[1:])
    if velocity[0] == 0.0 and next((term for term in velocity if term), 0.0) <= 0.0:
        return 0.0
    return min(_positive_roots(velocity), default=inf)


def _path_from(derivatives: Sequence[float], time: float) -> list[float]:
    """The polynomial of position that holds from `time` on: a constant once it has stopped."""
    path, stop = _taylor(derivatives), _stopping_time(derivatives)
    return path if time < stop else [sum(term * stop**order for order, term in enumerate(path))]


def _positive_roots(coefficients: Sequence[float]) -> list[float]:
    """The positive real roots, ascending, of a polynomial given from its constant term up."""
    terms = list(coefficients)
    while terms and abs(terms[-1]) < 1e-12:
        terms.pop()
    roots: list[float] = []
    if len(terms) == 2:
        roots = [-terms[0] / terms[1]]
    elif len(terms) == 3:
        c, b, a = terms
        if (discriminant := b * b - 4.0 * a * c) >= 0.0:
            q = -0.5 * (b + copysign(sqrt(discriminant), b))  # this form doesn't cancel
            roots = [q / a, c / q] if q else []
    elif len(terms) > 3:
        roots = [float(root.real) for root in np.roots(terms[::-1]) if abs(root.imag) < 1e-9]
    return sorted(root for root in roots if root > 0.0)
