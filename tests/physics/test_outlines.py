from math import hypot, pi, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from traffic.physics.outlines import Passage, ellipse_separation, rectangle_separation

CAR = (4.508, 1.61, 0.0)
sizes = st.tuples(st.floats(1, 20), st.floats(0.5, 3), st.just(0.0))


def test_equal_ellipses_have_a_closed_form():
    expected = hypot(3.5 / (sqrt(2) * 4.508), 2 / (sqrt(2) * 1.61))
    assert ellipse_separation(3.5, 2.0, CAR, CAR) == pytest.approx(expected)


@given(st.floats(-30, 30), st.floats(-8, 8), sizes, sizes)
def test_unequal_ellipses_agree_with_their_support_functions(dx, dy, first, second):
    angles = np.linspace(0, 2 * pi, 100_001)
    nx, ny = np.cos(angles), np.sin(angles)
    reach = sum(np.hypot(length * nx, width * ny) / sqrt(2) for length, width, _ in (first, second))
    expected = ((dx * nx + dy * ny) / reach).max()
    assert ellipse_separation(dx, dy, first, second) == pytest.approx(expected, rel=1e-5, abs=1e-9)


def test_containment_is_overlap():
    truck, bike = (12.0, 2.5, 0.0), (2.2, 0.8, 0.0)
    assert ellipse_separation(1.0, 0.2, truck, bike) < 1
    assert rectangle_separation(1.0, 0.2, truck, bike) < 1


def test_trucks_in_neighbouring_lanes_touch_as_ellipses_only():
    truck = (12.0, 2.5, 0.0)
    assert ellipse_separation(0, 3.5, truck, truck) < 1 < rectangle_separation(0, 3.5, truck, truck)


def test_a_turned_square_touches_with_its_corner():
    assert rectangle_separation(1 + sqrt(2), 0, (2, 2, 0), (2, 2, pi / 4)) == pytest.approx(1.0)


class Graze(Passage):
    def __init__(self, nearest):
        self.nearest = nearest

    def at(self, fraction):
        return hypot(100 * (fraction - 0.3), self.nearest)


def test_a_graze_between_two_clear_ends_is_found():
    assert Graze(0.8).first_touch() == pytest.approx(0.294, abs=1e-5)
    assert Graze(1.001).first_touch() is None
