"""Severity, near misses, rates, ratios and solutions, against closed forms."""

from math import exp, log, sqrt

import numpy as np
import pytest

import traffic
from benchmarks import stop
from tests.helpers import SIGMAS, assert_meets, finished, invoke, quick_stop, scene, strict_json
from traffic.study.crossing import Crossing, Sounding

pytestmark = pytest.mark.usefixtures("small_pilot")

SCALE, DECELERATION = "vehicles.car.reaction.scale", "vehicles.car.deceleration"
LONG_STEP = {"time.step": 2.5}
ALONE = {"seed": 1, "workers": 1}
WIDER = SIGMAS / 1.96  # a 95% interval, stretched by this, reaches SIGMAS standard errors


def assert_holds(value, interval, truth):
    low, high = interval
    assert value - WIDER * (value - low) <= truth <= value + WIDER * (high - value)


def fixed_delay(delay, **event):
    overrides = {f"event.{key}": value for key, value in event.items()} | LONG_STEP
    return finished(
        traffic.load_scenario("emergency_stop", overrides | {"vehicles.car.reaction": delay})
    )


def test_the_limits_of_a_hard_impact_and_of_a_near_miss():
    assert [fixed_delay(t, impact_speed=8).collided for t in (3.89, 3.91)] == [False, True]
    assert [fixed_delay(t, ttc=1.5).collided for t in (3.274, 3.276)] == [False, True]
    late = fixed_delay(9.0, ttc=1.5)
    assert late.time == pytest.approx(4.5, abs=2e-4)
    assert late.vehicles["car"].mode == "reacting"


def test_a_hard_collision_counts_after_a_soft_one():
    speeds_and_places = {"a": (2, 0), "b": (0, 6), "c": (30, -100)}
    cars = {
        n: {"behaviour": "steady", "speed": v, "x": x} for n, (v, x) in speeds_and_places.items()
    }
    model = finished(scene(cars, event={"shape": "rectangle", "impact_speed": 8}))
    assert (model.collision.vehicles, model.collision.impact_speed) == (("a", "c"), 30.0)


def test_a_rate_of_hard_collisions_and_the_risk_against_speed(tmp_path):
    scenario = quick_stop(**LONG_STEP, **{"event.impact_speed": 8, "event.per_hour": 4.7})
    result = traffic.estimate(scenario, out=tmp_path, **ALONE)
    assert_meets(result, stop.collision(impact_speed=8))
    assert result.rate_per_hour == pytest.approx(4.7 * result.probability)
    assert result.to_dict()["rate_interval"] == pytest.approx([4.7 * x for x in result.interval])
    study = traffic.load_study(tmp_path)
    assert study.estimate == result
    hits = study.hits()
    assert hits["weight"].sum() == pytest.approx(result.probability)
    harder = hits[hits["impact_speed"] >= 9].groupby("trial")["weight"].sum()
    harder = harder.reindex(range(result.trials), fill_value=0.0)
    error = harder.std() * sqrt(result.trials)
    assert harder.sum() == pytest.approx(stop.collision(impact_speed=9), abs=SIGMAS * error)


def test_near_misses():
    arguments = "--set", "event.ttc=1.5", "--set", "time.step=2.5", "--workers", 1, "--seed", 1
    result = strict_json(invoke("estimate", "emergency_stop", *arguments, "--json"))
    assert_holds(result["probability"], result["interval"], stop.near_miss(1.5))
    assert result["event"].startswith("near miss")
    assert "rate_per_hour" not in result


@pytest.mark.end_to_end
def test_a_comparison_is_stored_reported_and_plotted(tmp_path):
    arguments = "compare", "emergency_stop", "--vary", f"{DECELERATION}=4,4.5", "--workers", 1
    arguments += "--set", "time.step=2.5", "--seed", 1, "--out", tmp_path / "s"
    first, second = strict_json(invoke(*arguments, "--json"))["points"]
    assert (first["ratio"], second["set"]) == (1.0, {DECELERATION: 4.5})
    truth = stop.collision(deceleration=4.5) / stop.collision()
    assert_holds(second["ratio"], second["ratio_interval"], truth)
    assert traffic.load_answer(tmp_path / "s").to_dict()["points"] == [first, second]
    assert "ratio" in invoke(*arguments, "--plot", tmp_path / "a.svg", "--csv", tmp_path / "a.csv")
    assert "ratio_high" in (tmp_path / "a.csv").read_text()
    assert "risk over that of the first" in (tmp_path / "a.svg").read_text()


def test_common_random_numbers_narrow_a_ratio_but_never_to_nothing():
    options = {"method": "mc", "particles": 30, "trials": 30, **ALONE}
    vary = {SCALE: [2.0, 2.05, 2.0000001, 0.3]}
    first, near, same, none = traffic.compare(quick_stop(**LONG_STEP), vary, **options).points
    assert_holds(near.ratio, near.ratio_interval, stop.collision(2.05) / stop.collision(2.0))
    apart = sqrt(2) * log(first.estimate.interval[1] / first.estimate.interval[0])
    assert log(near.ratio_interval[1] / near.ratio_interval[0]) < 0.5 * apart
    assert same.ratio_interval[0] < 0.99 < same.ratio == 1.0
    assert none.ratio == none.ratio_interval[0] == 0.0 < none.ratio_interval[1] < 0.05


@pytest.mark.slow
def test_a_solution_is_stored_and_resumed(tmp_path):
    question = quick_stop(**LONG_STEP), DECELERATION, (3.0, 4.5), 1e-6
    found = traffic.solve(*question, out=tmp_path, **ALONE)
    assert_holds(found.value, found.interval, stop.deceleration_for(1e-6))
    assert found.interval[1] - found.interval[0] < 0.05
    assert (found.warnings, found.partial) == ((), False)
    assert (
        traffic.load_answer(tmp_path) == found == traffic.solve(*question, out=tmp_path, workers=1)
    )
    assert "The risk is 1.00e-6 at" in traffic.output.write_report(tmp_path).read_text()


def test_a_range_that_holds_no_solution():
    arguments = "solve", "emergency_stop", "--for", SCALE, "--between", "2,3", "--risk", "1e-6"
    found = strict_json(invoke(*arguments, "--set", "time.step=2.5", "--workers", 1, "--json"))
    assert (found["value"], found["interval"], len(found["points"])) == (None, None, 2)
    assert "holds no such value" in found["warnings"][0]


CURVES = {
    "a scale": (lambda x: exp(-6.125 / x**2), 0.3, 3.0, stop.scale_for(1e-6)),
    "a rate": (lambda x: 1e-3 * x, 1e-6, 10.0, 1e-3),
    "a gap, from certain to impossible": (
        lambda x: exp(-(max(0, x) ** 2) / 2),
        -4.0,
        30.0,
        5.25652,
    ),
    "a floor": (lambda x: 1e-8 + exp(-(x**2) / 2), 1.0, 20.0, 5.25843),
    "a jump": (lambda x: 1e-3 if x > 0.37 else 1e-9, 0.0, 1.0, 0.37),
}


@pytest.mark.parametrize("name", CURVES)
def test_the_interval_of_a_crossing_covers(name):
    (risk_at, low, high, truth), rng, covered = CURVES[name], np.random.default_rng(1), []

    def sounding(value):
        risk = min(1.0, risk_at(value) * exp(rng.normal(0.0, 0.07)))
        bounds = risk * exp(-0.137), min(1.0, risk * exp(0.137))
        return Sounding(value, risk, *bounds) if risk > 1e-25 else Sounding(value, 0.0, 0.0, 0.007)

    for _ in range(200):
        crossing = Crossing([sounding(low), sounding(high)], 1e-6)
        while len(crossing.soundings) < 8 and not crossing.is_found(0.1):
            crossing.soundings.append(sounding(crossing.next_value()))
        assert crossing.is_found(0.2) == (name != "a jump")
        _, (lowest, highest) = crossing.answer()
        covered.append(lowest <= truth <= highest)
    assert np.mean(covered) > 0.95 - SIGMAS * sqrt(0.95 * 0.05 / 200)
