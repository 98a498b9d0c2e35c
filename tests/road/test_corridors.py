"""Driving on bends, rings, ramps and lanes that end, and off the road."""

import pickle
from math import erfc, exp, sqrt, tau

import pytest

import traffic
from benchmarks import cases
from benchmarks.corridors import faults_on_the_road, light_traffic
from tests.helpers import assert_meets, finished, scene, states, time_of

STEADY, HUMAN = {"behaviour": "steady", "speed": 20}, {"behaviour": "human", "speed": 25}
QUIET_AV = {"behaviour": "av", "speed": 25, "diffusion": 0, "jump_rate": 0}
BEND = {"bends": [{"start": -50, "length": 600, "radius": 200}]}
DROP = {"lanes": 2, "closures": [{"lane": 1, "start": 500}]}
RAMP = {"lanes": 2, "on_ramps": [{"start": 150, "end": 400}]}
EXIT = {"lanes": 3, "length": 2000, "exits": [{"start": 1000, "end": 1200}]}


class Veering(traffic.AV):
    def steer(self, offset, lateral_speed):
        return -0.004


class Integrating(traffic.Vehicle):
    """As a user of a straight road wrote it."""

    def move(self, dt):
        self.x += self.speed * dt


@pytest.mark.parametrize("behaviour", ["steady", "human", "integrating", "r157_careful"])
def test_the_inner_lane_gains(behaviour):
    one = STEADY | {"behaviour": behaviour}
    model = finished(scene({"outer": one, "inner": one | {"lane": 2}}, road=BEND))
    assert model.vehicles["outer"].x == pytest.approx(200)
    assert model.vehicles["inner"].x == pytest.approx(200 * 200 / 193)


def test_gap_and_ttc_are_along_the_lane():
    vehicles = {"a": STEADY | {"lane": 2}, "b": STEADY | {"lane": 2, "x": 100, "speed": 10}}
    a, b = traffic.TrafficModel(scene(vehicles, road=BEND), 0).vehicles.values()
    assert (a.gap, a.ttc(b)) == pytest.approx((96.5 - 5, (96.5 - 5) / 10))


@pytest.mark.parametrize(("feed_forward", "leaves"), [(True, False), (False, True)])
def test_an_av_needs_its_feed_forward(feed_forward, leaves):
    bend = {"start": 50, "length": 300, "radius": 250, "transition": 40}
    model = traffic.TrafficModel(
        scene({"av": QUIET_AV | {"feed_forward": feed_forward}}, 16, road={"bends": [bend]}), 0
    )
    furthest = 0.0
    while model.running:
        model.step()
        furthest = max(furthest, abs(model.vehicles["av"].y))
    assert (bool(model.left_road), furthest > 0.15) == (leaves, leaves)


def test_trajectories_are_on_the_map_too():
    last = traffic.run(scene({"v": STEADY}, road={"ring": 800})).trajectories.iloc[-1]
    radius = 800 / tau
    assert (last.world_x, last.world_y, last.world_heading) == pytest.approx(
        (radius, radius, tau / 4)
    )


def test_on_a_ring_one_follows_and_hits_across_the_seam():
    vehicles = {"a": STEADY | {"x": 950}, "b": STEADY | {"x": 25, "speed": 0}}
    model = traffic.TrafficModel(scene(vehicles, road={"ring": 1000}), 0)
    assert model.vehicles["a"].gap == pytest.approx(70)
    model.run_model()
    assert model.collision.time == pytest.approx(3.5, abs=0.005)


def test_a_ring_of_humans_settles_at_idms_equilibrium():
    vehicles = {f"v{n}": HUMAN | {"x": 50 * n, "desired_speed": 30} for n in range(10)}
    model = finished(scene(vehicles, 100, 0.25, road={"ring": 500, "lanes": 1}))
    for each in model.vehicles.values():
        wanted = each.params.minimum_gap + each.params.time_headway * each.speed
        assert wanted / sqrt(1 - (each.speed / 30) ** 4) == pytest.approx(45, abs=0.01)
        assert 0 <= each.x < 500


def test_oncoming_traffic_passes_and_follows_its_own():
    vehicles = {
        "own": HUMAN,
        "other": HUMAN | {"lane": 1, "x": 400},
        "parked": STEADY | {"lane": 1, "x": 100, "speed": 0},
    }
    model = finished(scene(vehicles, 60, road={"lanes": 1, "oncoming_lanes": 1}))
    own, other, _ = model.vehicles.values()
    assert (own.speed, model.collided) == (pytest.approx(25), False)
    assert (other.x, other.speed) == pytest.approx((105 + other.params.minimum_gap, 0), abs=0.3)


def test_a_behaviour_that_only_knows_one_direction_is_told_so():
    vehicles = {"v": STEADY | {"behaviour": "integrating", "lane": 1}}
    with pytest.raises(traffic.RunError, match="runs the other way"):
        finished(scene(vehicles, road={"lanes": 1, "oncoming_lanes": 1}))


@pytest.mark.parametrize("driver", [HUMAN, QUIET_AV], ids=["human", "av"])
@pytest.mark.parametrize(("road", "lane"), [(DROP, 1), (RAMP, -1)], ids=["drop", "ramp"])
def test_a_driver_leaves_a_lane_that_ends(driver, road, lane):
    model = finished(scene({"v": driver | {"lane": lane, "x": 60}}, 40, road=road))
    vehicle = model.vehicles["v"]
    assert (vehicle.lane, model.left_road, vehicle.speed > 20) == (0, {}, True)


@pytest.mark.parametrize("driver", [HUMAN, QUIET_AV], ids=["human", "av"])
def test_one_who_finds_no_gap_waits_at_the_end_and_then_goes(driver):
    train = {f"t{n}": STEADY | {"x": 480 - 8 * n, "speed": 8} for n in range(60)}
    model = traffic.TrafficModel(scene(train | {"v": driver | {"lane": 1}}, 110, road=DROP), 0)
    model.run_until(55)
    vehicle = model.vehicles["v"]
    assert (vehicle.lane, vehicle.speed) == (1, pytest.approx(0, abs=0.05))
    assert 440 < vehicle.x + 2.5 < 470
    model.run_model()
    assert (vehicle.lane, vehicle.x > 600, model.collided, model.left_road) == (0, True, False, {})


@pytest.mark.parametrize("driver", [HUMAN, QUIET_AV], ids=["human", "av"])
def test_a_driver_makes_room(driver):
    vehicles = {"merging": HUMAN | {"lane": -1, "x": 160}, "main": driver | {"x": 145}}
    model = finished(scene(vehicles, 30, road=RAMP))
    merging, main = model.vehicles.values()
    assert (main.leader, merging.lane, model.collided) == (merging, 0, False)


def test_nobody_goes_back_into_a_dropped_lane():
    keen = HUMAN | {"changes_lanes": True, "desired_speed": 35}
    vehicles = {"slow": STEADY | {"x": 480}} | {f"v{n}": keen | {"x": 60 * n} for n in range(4)}
    model = finished(scene(vehicles, 80, 0.125, road=DROP))
    assert {round(each.y, 2) for each in model.vehicles.values()} == {0}
    assert not model.left_road


@pytest.mark.parametrize(
    ("x", "takes", "gets_off"), [(0, True, True), (0, False, False), (1100, True, False)]
)
def test_an_exit_is_taken_by_one_who_wants_it_and_has_the_time(x, takes, gets_off):
    vehicles = {"v": HUMAN | {"lane": 2, "x": x, "takes_exit": takes}}
    model = finished(scene(vehicles, (1600 - x) / 25, 0.125, road=EXIT))
    assert ("v" not in model.vehicles, model.left_road) == (gets_off, {})


@pytest.mark.parametrize(
    "seeds", [range(6), pytest.param(range(6, 200), marks=pytest.mark.slow)], ids=str
)
def test_attentive_humans_get_through_generated_roads(seeds):
    assert [fault for n in seeds for fault in faults_on_the_road(light_traffic(n))[0]] == []


def test_leaving_the_road_is_recorded_warned_of_and_can_count():
    vehicles = {
        "ego": QUIET_AV | {"behaviour": "veering"},
        "parked": STEADY | {"x": 200, "speed": 0},
    }
    scenario = scene(vehicles, 4)
    model = finished(scenario)
    assert model.left_road == {"ego": time_of(model, "leaves the road")}
    warnings = traffic.estimate(scenario, method="mc", trials=2, particles=2, workers=1).warnings
    assert any("(100%), a vehicle left the road: ego" in each for each in warnings)
    counted = finished(traffic.load_scenario(scenario, {"event.off_road": True}))
    assert counted.collision.vehicles == ("ego",)
    assert counted.vehicles["ego"].y == pytest.approx(-1.75, abs=2e-3)


@pytest.mark.slow
def test_wandering_off_the_road_meets_the_reflection_principle():
    av = QUIET_AV | {"diffusion": 0.2, "steering_gain": 0}
    scenario = scene({"av": av}, 4, 0.125, event={"off_road": True})
    result = traffic.estimate(scenario, rel_error=0.15, seed=1, workers=1)
    assert_meets(result, erfc(1.75 / 0.4 / sqrt(2)))


def test_one_far_off_the_road_is_nobodys_leader():
    vehicles = {"ego": QUIET_AV | {"behaviour": "veering", "x": 300, "speed": 10}, "h": HUMAN}
    assert finished(scene(vehicles, 30)).vehicles["h"].speed == pytest.approx(25, abs=0.05)


@pytest.mark.parametrize(("width", "speed"), [(3.4, 25), (5.6, 10)])
def test_a_load_counts_in_each_lane_that_it_reaches(width, speed):
    load = STEADY | {"type": "wide", "lane": 1, "x": 150, "speed": 10}
    model = finished(scene({"load": load, "h": HUMAN}, 60, types={"wide": {"width": width}}))
    assert model.vehicles["h"].speed == pytest.approx(speed, abs=0.05)


def test_a_clone_and_a_pickle_carry_on_among_ramps_and_flows():
    model = traffic.TrafficModel(light_traffic(10), 1)
    model.run_until(50)
    twins = [model.clone(), pickle.loads(pickle.dumps(model))]
    for each in (model, *twins):
        each.run_until(80)
    assert [states(each) for each in twins] == [states(model)] * 2


@pytest.mark.slow
def test_a_rare_risk_on_a_bend(small_pilot):
    """If the lane were straight, the risk would be several times as high."""
    result = traffic.estimate(traffic.load_scenario("bend", {"time.step": 0.1}), seed=1, workers=1)
    assert_meets(result, cases.bend_risk())
    assert exp(-(((150 - 8.254 - 62.5) / 25) ** 2) / 0.72) > 4 * cases.bend_risk()


@pytest.mark.slow
def test_a_rare_risk_at_a_merge():
    scenario = traffic.load_scenario("lane_change", cases.ON_A_RAMP)
    assert_meets(traffic.estimate(scenario, rel_error=0.05, seed=1), cases.TRUE_VALUES[1.7])
