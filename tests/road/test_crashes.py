"""Bodies that meet have an inelastic impact, come to rest, and never pass through each other."""

from math import sqrt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import traffic
from benchmarks.roads import deepest_overlap, pile_up
from tests.helpers import finished, scene

PARKED = {"behaviour": "steady", "speed": 0}
CAR_AND_TRUCK = {
    "car": {"behaviour": "steady", "speed": 25},
    "truck": PARKED | {"type": "truck", "x": 33.5},
}
JOINT_SPEED = 25 * 2000 / 20_000
SLIDE = JOINT_SPEED**2 / (2 * (0.1 * 8 + 0.9 * 5.5))  # m


def with_ego_at(x, step=0.05):
    event = {"between": ["ego"], "shape": "rectangle"}
    return finished(scene(CAR_AND_TRUCK | {"ego": PARKED | {"x": x}}, step=step, event=event))


@pytest.mark.parametrize("step", [0.05, 2.0])
def test_a_car_pushes_a_truck_by_its_momentum_and_both_stop(step):
    model = with_ego_at(60, step)
    car, truck = model.vehicles["car"], model.vehicles["truck"]
    assert not model.collided
    assert (car.speed, truck.speed, car.gap_to(truck)) == pytest.approx((0, 0, 0), abs=1e-3)
    assert truck.x == pytest.approx(33.5 + SLIDE, abs=1e-3)


def test_a_pile_up_counts_and_its_impact_is_inelastic_too():
    model = with_ego_at(33.5 + 8.5 + SLIDE / 2)
    assert model.collision.vehicles == ("truck", "ego")
    assert model.collision.impact_speed == pytest.approx(JOINT_SPEED / sqrt(2), rel=0.01)
    speeds = [vehicle.speed for vehicle in model.vehicles.values()]
    assert speeds == pytest.approx([model.collision.impact_speed * 20 / 22] * 3)


def test_a_touch_in_the_middle_of_one_long_step_of_braking_is_found():
    """The gap of 10 - 10 t + 2 t^2 is 10 m at both ends of the step, and 0 at 1.382 s."""
    car = {"behaviour": "braking", "speed": 30, "reaction": 0}
    model = finished(scene({"car": car, "lead": {"behaviour": "steady", "x": 15}}, 5.0, 5.0))
    assert model.collision.time == pytest.approx((10 - sqrt(20)) / 4, abs=1e-3)


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_bodies_never_pass_through_each_other(seed):
    model = traffic.TrafficModel(pile_up(seed), seed)
    straight = [each for each in model.space.order if each.behaviour != "av"]
    while model.running:
        model.step()
        assert deepest_overlap(model) > 0.99
    for lane in range(2):
        xs = [each.x for each in straight if each.lane == lane]
        assert xs == sorted(xs)
    assert all(each.speed == 0 for each in model.vehicles.values() if each.mode == "hit") or (
        max(each.time for each in model.history) > 4
    )


def stop_behind_a_van(clear, **event):
    vehicles = {
        "car": {"behaviour": "braking", "reaction": 0},
        "van": PARKED | {"type": "van", "x": 50 + clear + (5.0 + 5.9) / 2},
    }
    return scene(vehicles, step=1.0, event=event)


def test_ellipses_that_touch_by_default_while_bodies_do_not_are_warned_of(tmp_path):
    result = traffic.estimate(stop_behind_a_van(2.16), seed=1, workers=1, out=tmp_path)
    assert result.probability == 1
    (warning,) = result.warnings
    assert "bodies never did" in warning
    assert 'event.shape = "rectangle"' in warning
    assert traffic.load_study(tmp_path).estimate == result
    for scenario in (stop_behind_a_van(2.16, shape="ellipse"), stop_behind_a_van(-1.0)):
        assert not traffic.estimate(scenario, seed=1, workers=1).warnings
