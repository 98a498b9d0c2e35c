"""Vehicles that come and go."""

from math import exp, sqrt

import pytest

import traffic
from tests.helpers import SIGMAS, assert_meets, finished, scene

CARS = {"behaviour": "human", "speed": 25, "per_hour": 1800}


def flowing(horizon, road=None, vehicles=None, **keys):
    road = road or {"length": 300}
    return scene(vehicles or {}, horizon, 0.25, road=road, flows={"car": CARS | keys})


def test_they_come_at_their_rate_in_their_lanes_and_leave_at_the_end():
    model, lanes = traffic.TrafficModel(flowing(1200, lanes=[0, 2]), 1), {}
    while model.running:
        model.run_for(2)
        lanes |= {name: each.lane for name, each in model.vehicles.items()}
        assert all(0 <= each.x <= 300 for each in model.vehicles.values())
    assert abs(len(lanes) - 600) <= SIGMAS * sqrt(600)
    assert (set(lanes.values()), model.collided) == ({0, 2}, False)


def test_a_count_and_a_stretch_of_their_own():
    model = traffic.TrafficModel(flowing(200, {"lanes": 3}, count=5, start=100, end=200), 1)
    seen = {}
    while model.running:
        model.step()
        seen |= {name: each.x for name, each in model.vehicles.items()}
    assert (sorted(seen), model.vehicles) == ([f"car{n}" for n in range(1, 6)], {})
    assert all(193 < x <= 200 for x in seen.values())


def test_they_enter_slowly_behind_a_queue_and_a_flow_that_is_held_up_is_warned_of():
    parked = {"parked": {"behaviour": "steady", "x": 90, "speed": 0}}
    scenario = flowing(100, {"lanes": 1, "length": 300}, parked)
    assert not finished(scenario).collided
    warnings = traffic.estimate(scenario, method="mc", trials=2, particles=2, workers=1).warnings
    assert any("of flows.car found room to enter" in each for each in warnings)


@pytest.mark.slow
def test_a_rare_arrival_meets_its_closed_form(small_pilot):
    """One that never brakes hits the parked car if it comes in the first 6.25 s."""
    parked = {"parked": {"behaviour": "steady", "x": 100, "speed": 0}}
    scenario = flowing(10, {"lanes": 1}, parked, behaviour="steady", speed=10, per_hour=0.01)
    scenario = traffic.load_scenario(scenario, {"time.horizon": 15.75})
    result = traffic.estimate(scenario, seed=1, workers=1)
    assert_meets(result, 1 - exp(-0.01 / 3600 * 6.25))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lanes": [5]}, "flows.car.lanes.0: there is no lane 5"),
        ({"per_hour": 0}, "flows.car.per_hour: must be greater than 0"),
        ({"start": 400}, "flows.car.start"),
        ({"x": 5}, "flows.car.x"),
    ],
)
def test_what_is_refused(keys, message):
    with pytest.raises(traffic.InputError, match=message):
        flowing(10, **keys)
