from itertools import pairwise
from math import erfc, sqrt

import numpy as np
import pytest

import traffic
from tests.helpers import SIGMAS, finished, scene, time_of

PARKED = {"behaviour": "steady", "speed": 0}


def track(scenario, name, column):
    rows = traffic.run(scenario, seed=1).trajectories
    return rows[rows.vehicle == name][column].to_numpy()


@pytest.mark.parametrize("driver", [{"behaviour": "steady"}, {"behaviour": "av", "diffusion": 0}])
@pytest.mark.parametrize("step", [0.5, 2.0])
def test_a_fast_car_does_not_pass_through(driver, step):
    model = finished(scene({"a": driver | {"speed": 40}, "b": PARKED | {"x": 27}}, step=step))
    assert model.time == model.collision.time == pytest.approx(0.55, abs=1e-4)
    assert model.collision.impact_speed == pytest.approx(40)


@pytest.mark.parametrize(
    "driver", [{"behaviour": "human"}, {"behaviour": "av", "adaptive_cruise": True}]
)
def test_stopped_close_behind_a_stopped_car_it_stays_stopped(driver):
    scenario = scene({"a": driver | {"speed": 0, "desired_speed": 20}, "b": PARKED | {"x": 6}})
    assert not track(scenario, "a", "speed").any()
    assert not track(scenario, "a", "x").any()


@pytest.mark.parametrize("speed", [0, 15])
def test_a_desired_speed_of_zero(speed):
    speeds = track(
        scene({"a": {"behaviour": "human", "speed": speed, "desired_speed": 0}}), "a", "speed"
    )
    assert speeds[-1] == 0
    assert all(0 <= later <= earlier for earlier, later in pairwise(speeds))


def test_idm_settles_at_its_equilibrium_gap():
    vehicles = {
        "a": {"behaviour": "human", "desired_speed": 30},
        "b": {"behaviour": "steady", "x": 90},
    }
    model = finished(scene(vehicles, horizon=200, step=0.2))
    assert model.vehicles["a"].gap == pytest.approx(
        (2 + 20 * 1.5) / sqrt(1 - (20 / 30) ** 4), abs=0.01
    )


@pytest.mark.parametrize("system", ["adaptive_cruise", "emergency_braking"])
def test_an_av_stops_behind_a_stopped_car(system):
    model = finished(scene({"a": {"behaviour": "av", system: True}, "b": PARKED | {"x": 120}}, 40))
    av = model.vehicles["a"]
    assert not model.collided
    assert av.speed < 0.01
    assert abs(av.y) < 0.3


def test_of_two_humans_who_want_the_middle_lane_one_yields():
    keen = {"behaviour": "human", "desired_speed": 30, "changes_lanes": True}
    slow = {"behaviour": "steady", "x": 60, "speed": 15}
    vehicles = {"a": keen, "b": keen | {"lane": 2}, "c": slow, "d": slow | {"lane": 2}}
    model = finished(scene(vehicles, horizon=1.5))
    assert [(each.vehicle, each.target) for each in model.history[-2:]] == [
        ("a", "changing"),
        ("b", "keeping"),
    ]
    assert time_of(model, "-> changing") - time_of(model, "-> indicating") == pytest.approx(1.0)
    assert not finished(scene(vehicles, horizon=30)).collided


def test_two_vehicles_at_the_same_x_find_each_other():
    model = traffic.TrafficModel(scene({"a": PARKED, "b": PARKED | {"lane": 1}}), 1)
    for one, other in (("a", "b"), ("b", "a")):
        one, other = model.vehicles[one], model.vehicles[other]
        assert set(model.space.neighbours(one, other.lane)) == {other, None}
        assert model.space.neighbours(one, one.lane) == (None, None)
        assert model.space.near(one, 1.0) == one.get_nearest_neighbors(5)[0] == [other]


def test_diffusion_adds_one_brownian_motion_to_x_and_y():
    av = {"behaviour": "av", "diffusion": 0.3, "steering_gain": 0, "jump_rate": 0}
    ends = [finished(scene({"a": av}, 0.4, 0.1), seed).vehicles["a"] for seed in range(400)]
    ys = np.array([end.y for end in ends])
    assert [end.x - 8 for end in ends] == pytest.approx(ys)
    assert np.mean(ys**2) == pytest.approx(0.09 * 0.4, rel=SIGMAS * sqrt(2 / 400))


def test_a_brownian_path_that_touches_between_steps_collides():
    """By reflection, the chance is 2 P(Z > 1.5 / 0.9) = 9.6%. The steps' ends alone give 6.6%."""
    av = {"behaviour": "av", "diffusion": 0.9, "steering_gain": 0, "jump_rate": 0}
    scenario = scene({"a": av, "b": {"behaviour": "steady", "lane": 1}}, 1.0, 0.125)
    runs, exact = [finished(scenario, seed) for seed in range(4000)], erfc(1.5 / 0.9 / sqrt(2))
    hits = [run for run in runs if run.collided]
    assert len(hits) / 4000 == pytest.approx(exact, abs=SIGMAS * sqrt(exact * (1 - exact) / 4000))
    assert all(run.separation() == pytest.approx(1.0, abs=1e-3) for run in hits)


def test_poisson_jumps_come_at_their_rate():
    av = {"behaviour": "av", "diffusion": 0, "steering_gain": 0, "jump_rate": 20, "jump_size": 0.01}
    jumps = finished(scene({"a": av}, 50, 0.1)).vehicles["a"].y / 0.01
    assert jumps == pytest.approx(1000, abs=SIGMAS * sqrt(1000))


def test_a_human_holds_on_for_the_reaction_time_then_brakes():
    lead = {"behaviour": "braking", "x": 60, "alarm_at": 1.013, "reaction": 0, "deceleration": 6}
    model = finished(scene({"lead": lead, "a": {"behaviour": "human", "reaction": 0.8}}))
    reacts = next(
        each.time for each in model.history if each.vehicle == "a" and each.target == "braking"
    )
    assert reacts == pytest.approx(1.813, abs=1e-3)
    assert not model.collided


@pytest.mark.parametrize("spell", ["distraction", "sudden_braking"])
def test_spells_begin_at_their_rate(spell):
    length = {"distraction": "distraction", "sudden_braking": "sudden_braking_time"}[spell]
    human = {"behaviour": "human", f"{spell}_rate": 2.0, length: 0.0}
    spells = len(finished(scene({"a": human}, 200, 0.5)).history) / 2
    assert spells == pytest.approx(400, abs=SIGMAS * sqrt(400))


def test_acceleration_noise_has_its_stated_size():
    human = {"behaviour": "human", "acceleration_noise": 0.1, "comfortable_acceleration": 1e-6}
    noise = track(scene({"a": human}, 1000, 0.5), "a", "acceleration")
    assert noise.std() == pytest.approx(0.1, rel=SIGMAS * sqrt(1 / 2000))  # T / tau = 1000


def test_a_collision_outside_the_event_stops_those_two_and_not_the_run():
    vehicles = {"a": {"behaviour": "steady"}, "b": PARKED | {"x": 30}, "c": PARKED | {"lane": 2}}
    model = finished(scene(vehicles, event={"between": ["a", "c"]}))
    assert (model.collided, model.time) == (False, 10.0)
    assert (model.vehicles["a"].mode, model.vehicles["a"].speed) == ("hit", 0.0)
    assert finished(scene(vehicles, event={"between": ["b"]})).collision.vehicles == ("a", "b")


def test_the_last_step_ends_at_the_horizon():
    model = finished(scene({"a": {"behaviour": "steady"}}, horizon=1.03, step=0.1))
    assert (model.time, model.vehicles["a"].x) == pytest.approx((1.03, 20.6))


@pytest.mark.parametrize(
    ("horizon", "seed"),
    [(60, 1), *(pytest.param(600, n, marks=pytest.mark.slow) for n in range(5))],
)
def test_sixty_attentive_humans_change_lanes_without_a_collision(horizon, seed):
    fleet = {
        "behaviour": "human",
        "count": 60,
        "end": 1200,
        "speed": 22,
        "changes_lanes": True,
        "desired_speed": {"distribution": "uniform", "min": 20, "max": 36},
    }
    model = finished(scene({}, horizon, fleets={"car": fleet}), seed)
    assert not model.collided
    assert sum(each.target == "changing" for each in model.history) >= 20
