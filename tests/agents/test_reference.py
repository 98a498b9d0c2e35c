"""The reference drivers against their equations, and the scripted vehicle against its script."""

from math import pi, sqrt

import pytest

import traffic
from benchmarks import r157
from tests.helpers import finished, scene, time_of

DRIVERS = ["r157_rule", "r157_careful", "rss", "fsm"]
LOCATED = 2e-4  # s


def behind(driver, gap, other_speed=10.0, step=0.05, **other):
    ahead = {"behaviour": "scripted", "x": gap + 5, "speed": other_speed, **other}
    return finished(scene({"ego": {"behaviour": driver}, "other": ahead}, 20.0, step))


@pytest.mark.parametrize(
    ("driver", "unsafe_gap"),
    [
        ("r157_rule", 10 * (10 / 12 + 0.45)),
        ("r157_careful", 10 * 2.0),
        ("rss", 20 * 0.75 + 3 * 0.75**2 / 2 + (20 + 3 * 0.75) ** 2 / 12 - 10**2 / 12),
        ("fsm", 20 * 0.75 + 20**2 / 8 - 10**2 / 14 + 2 + 2),
    ],
)
def test_each_becomes_unsafe_at_its_own_gap_and_keeps_clear(driver, unsafe_gap):
    model = behind(driver, 100.0)
    assert time_of(model, "-> reacting") == pytest.approx((100 - unsafe_gap) / 10, abs=LOCATED)
    assert not model.collided
    assert model.vehicles["ego"].ttc(model.vehicles["other"]) > 10.0


@pytest.mark.parametrize("step", [0.02, 0.13])
def test_the_careful_drivers_way_to_a_stop(step):
    after_reacting, rising = 20 - 0.4 * 0.75, (7.593 - 0.4) / 12.65
    after_rising = after_reacting - (0.4 + 7.593) / 2 * rising
    way = (20 + after_reacting) / 2 * 0.75 + after_rising**2 / (2 * 7.593)
    way += after_reacting * rising - 0.4 * rising**2 / 2 - 12.65 * rising**3 / 6
    # In a step, the mean acceleration stands for a rising one: jerk * step^3 / 12 each time.
    tolerance = 12.65 * step**2 * (rising + step) / 12 + 20 * LOCATED
    ego = behind("r157_careful", 100.0, 0.0, step).vehicles["ego"]
    assert (ego.x, ego.speed) == (pytest.approx(way, abs=tolerance), 0.0)


def test_the_rule_does_not_slide_along_its_threshold():
    model = behind("r157_rule", 100.0)
    assert model.vehicles["ego"].gap >= 10 * (0.45 - 0.35) - 10 * LOCATED


@pytest.mark.parametrize(
    ("case", "crashes"),  # as the JRC's implementation has them (ec-jrc/JRC-FSM)
    [
        (("cut_in", "fsm", 30, 10, 15.0, 1.0), False),
        (("cut_out", "r157_careful", 100, 100, 55.556, 2.9, 0, 27.0), False),
        (("cut_out", "r157_careful", 130, 130, 72.222, 2.9, 0, 27.0), True),
        (("deceleration", "r157_careful", 128, 128, 71.111, 0, 0.95), False),
    ],
)
def test_verdicts(case, crashes):
    assert finished(r157.scene(*case)).collided == crashes


def test_an_obstacle_is_seen_once_the_leader_has_moved_aside():
    model = finished(r157.scene("cut_out", "r157_careful", 60, 60, 33.0, 1.5, 0, 80.0))
    assert time_of(model, "-> reacting") == pytest.approx(0.375 / 1.5, abs=LOCATED)


@pytest.mark.parametrize("driver", DRIVERS)
def test_those_behind_or_in_other_lanes_are_no_concern(driver):
    others = {
        f"n{n}": {"behaviour": "steady", "lane": 1, "x": 20 * n, "speed": 5} for n in range(9)
    }
    others["behind"] = {"behaviour": "steady", "x": -6}
    assert finished(scene({"ego": {"behaviour": driver}} | others)).vehicles["ego"].speed == 20.0


@pytest.mark.parametrize(
    "driver", [traffic.R157Rule, traffic.R157Careful, traffic.RSS, traffic.FSM]
)
def test_a_subclass_passes_the_check(driver):
    late = {"law": "rayleigh", "scale": 0.5}
    assert traffic.check_behaviour(type("Mine", (driver,), {}), reaction=late) == []


@pytest.mark.parametrize(
    ("keys", "seconds"),
    [
        ({}, 3.5 * pi / 4),
        ({"profile": "linear"}, 3.5 / 2),
        ({"profile": "linear", "lateral_acceleration": 4}, 3.5 / 2 + 0.25),
        ({"profile": "linear", "lateral_acceleration": 0.2}, sqrt(2 * 3.5 / 0.2)),
    ],
)
def test_a_scripted_lane_change_takes_its_time(keys, seconds):
    car = {"behaviour": "scripted", "change_to": 1, "change_at": 0.33, "lateral_speed": 2} | keys
    before, after = (
        finished(scene({"car": car}, 0.33 + seconds + more)).vehicles["car"]
        for more in (-0.02, 1e-6)
    )
    assert 3.4 < before.y < 3.5 == pytest.approx(after.y)
    assert (before.indicator, after.indicator, after.heading) == (1, 0, 0.0)
    assert after.x == pytest.approx(20 * after.time)


def test_scripted_changes_of_speed_take_over_from_each_other():
    later = [{"speed_to": 30, "speed_at": 3, "speed_rate": 8}]
    car = {"behaviour": "scripted", "speed_to": 0, "speed_rate": 3, "then": later}
    found = finished(scene({"car": car}, 6.0, 0.7)).vehicles["car"]
    assert (found.x, found.speed) == pytest.approx((20 + 34 + 44 + 30, 30))


def test_a_name_that_came_later_may_be_a_users_own(monkeypatch):
    from traffic.agents.vehicle import BEHAVIOURS

    monkeypatch.setattr(BEHAVIOURS, "classes", dict(BEHAVIOURS.classes))
    own = type("Scripted", (traffic.Vehicle,), {})
    assert type(finished(scene({"car": {"behaviour": "scripted"}}, 0.1)).vehicles["car"]) is own
