from math import cos, inf, radians, sin, sqrt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from traffic.physics.outlines import rectangle_separation
from traffic.physics.ttc import (
    Motion,
    angle_between,
    angular_ttc,
    collision_point,
    footprint_ttc,
    is_rear_end,
    motion_angle,
    paper_ttc,
    rear_end_ttc,
)


def car(x, y=(0.0, 0.0), heading=0.0):
    return Motion(x, y, (5.0, 2.0, heading))


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        pytest.param(car((0, 0)), car((7, 0)), inf, id="both stopped"),
        pytest.param(car((0, 20)), car((25, 30)), inf, id="the leader is faster"),
        pytest.param(car((0, 30)), car((25, 20)), 2.0, id="closing from behind"),
        pytest.param(car((0, 30)), car((25, 20), (4, 0)), inf, id="overtaking"),
        pytest.param(car((0, 20), (0, 0.5)), car((0, 20), (4, -0.5)), 2.0, id="sliding together"),
        pytest.param(car((0, 10)), car((25, 0)), 2.0, id="a stopped car ahead"),
        pytest.param(car((0, 20)), car((3, 20)), 0.0, id="overlapping"),
    ],
)
def test_footprint_ttc(first, second, expected):
    assert footprint_ttc(first, second) == pytest.approx(expected)
    assert footprint_ttc(second, first) == pytest.approx(expected)


def test_a_stopped_car_keeps_its_heading():
    across = car((25, 0), heading=radians(90))
    assert motion_angle(across) == pytest.approx(radians(90))
    assert footprint_ttc(car((0, 10)), across) == pytest.approx((25 - 2.5 - 1) / 10)
    assert paper_ttc(car((0, 10)), car((25, 0))) == pytest.approx(2.0)


@pytest.mark.parametrize(
    ("behind", "ahead", "expected"),
    [
        pytest.param((0, 30), (25, 20), 2.0, id="order 1"),
        pytest.param((0, 20), (25, 20), inf, id="equal speeds"),
        pytest.param((0, 20, 0), (25, 20, -4), sqrt(10), id="order 2"),
        pytest.param((0, 20, 0, 0), (25, 20, 0, -1), 120 ** (1 / 3), id="order 3"),
        pytest.param((0, 10, -5), (25, 10, -8), inf, id="both stop first"),
        pytest.param((0, 10, 0), (25, 10, -10), 2.5, id="the leader stops and stays"),
        pytest.param((0, 10, 0), (25, 0, -5), 2.0, id="a stopped leader with its brakes on"),
    ],
)
def test_rear_end_ttc(behind, ahead, expected):
    assert rear_end_ttc(car(behind), car(ahead)) == pytest.approx(expected)
    assert rear_end_ttc(car(ahead), car(behind)) == pytest.approx(expected)


@pytest.mark.parametrize("degrees", [0, 30, 120, 200, 300])
def test_motion_angle_in_each_quadrant(degrees):
    angle = radians(degrees)
    assert motion_angle(car((0, cos(angle)), (0, sin(angle)))) == pytest.approx(angle)


def test_angles_wrap():
    assert angle_between(radians(359), radians(1)) == pytest.approx(radians(2))


def test_the_same_lane_means_that_footprints_overlap_laterally():
    assert is_rear_end(car((0, 20), (0, 0.3)), car((20, 20), (1.9, -0.3)))
    assert not is_rear_end(car((0, 20), (0, 0.3)), car((20, 20), (2.1, -0.3)))
    assert not is_rear_end(car((0, 20), (0, 2)), car((20, 20), (1, -2)))


def test_angular_ttc_is_the_subjects_own_time_to_the_crossing():
    eastward, southward = car((0, 10)), car((40, 0), (30, -5))
    assert collision_point(eastward, southward) == pytest.approx((40, 0))
    assert paper_ttc(eastward, southward) == pytest.approx(4.0)
    assert paper_ttc(southward, eastward) == pytest.approx(6.0)


def test_paths_that_part_or_run_parallel_never_cross():
    assert angular_ttc(car((0, 20), (0, -1)), car((0, 20), (4, 1))) == inf
    assert angular_ttc(car((0, 20)), car((0, 25), (4, 0))) == inf


def test_a_fading_lane_change_is_solved_along_its_main_axis():
    right, left = car((0, 20, 0), (0, 0.4, -0.2)), car((0, 20, 0), (4, -0.4, 0.2))
    assert angular_ttc(right, left) == pytest.approx(5.0)


def test_a_negative_root_does_not_hide_a_positive_one():
    assert angular_ttc(car((0, 10, 2), (0, 0, 0)), car((24, 0, 0), (30, -5, 0))) == pytest.approx(
        2.0
    )


@given(*[st.floats(-30, 30)] * 4, st.floats(-3, 3), st.floats(-3, 3))
def test_footprints_touch_at_the_ttc_and_not_before(x, y, vx, vy, heading1, heading2):
    first, second = car((0, 0), heading=heading1), car((x, vx), (y, vy), heading2)
    ttc = footprint_ttc(first, second)

    def separation(time):
        return rectangle_separation(x + vx * time, y + vy * time, first.body, second.body)

    if 0 < ttc < 1e6:
        assert separation(ttc) == pytest.approx(1.0, abs=1e-6)
    if ttc > 0:
        assert all(separation(min(ttc, 20) * n / 50) >= 1 - 1e-6 for n in range(50))
