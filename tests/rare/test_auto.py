"""The self-tuning method against exact answers, and what every method says in the hard cases."""

import re
from math import exp

import pytest

import traffic
from benchmarks import exact
from benchmarks.cases import EXPONENTIAL_STOP, TRUE_VALUES
from tests.helpers import SIGMAS, assert_meets, quick_stop, scene, stop_risk
from traffic import rare

METHODS = ["auto", "ips-fas", "mc"]
QUICK = (exact.TenValues,)


@pytest.mark.parametrize(
    "problem",
    [p if p in QUICK else pytest.param(p, marks=pytest.mark.slow) for p in exact.PROBLEMS],
)
def test_exact_problems(problem):
    assert_meets(rare.estimate(problem, seed=1), problem.truth())


@pytest.mark.slow
def test_both_of_two_routes_are_found():
    result = rare.estimate(exact.TwoRoutes, seed=2)
    assert_meets(result, exact.TwoRoutes.truth())
    late, early, *_ = result.causes
    assert re.match(r"clock 0 is 16(\.\d)? units of hazard or more", late.description)
    assert early.description.startswith("clock 1 happens")
    share = exp(-16) / exact.TwoRoutes.truth()
    assert late.share == pytest.approx(share, abs=SIGMAS * late.share_error)


def test_the_emergency_stop():
    assert stop_risk(0.6) == pytest.approx(4.08e-8, rel=1e-3)
    result = traffic.estimate(quick_stop(), rel_error=0.04, seed=1, workers=1)
    assert result.relative_error <= 0.04
    assert not result.warnings
    assert_meets(result, stop_risk(0.6))


def test_the_emergency_stop_with_an_exponential_delay(small_pilot):
    scenario = traffic.load_scenario("emergency_stop", EXPONENTIAL_STOP | {"time.step": 10})
    assert_meets(traffic.estimate(scenario, seed=1, workers=1), exp(-30))


@pytest.mark.slow
def test_the_lane_change():
    scenario = traffic.load_scenario("lane_change", {"vehicles.ER.awareness": 1.7375})
    assert_meets(traffic.estimate(scenario, seed=1, workers=1), TRUE_VALUES[1.7375])


@pytest.mark.end_to_end
def test_each_pair_gets_its_share_of_the_risk_and_its_impact_speed(small_pilot):
    vehicles = {}
    for lane, scale in enumerate((0.8, 0.82)):
        vehicles[f"car{lane}"] = {
            "behaviour": "braking",
            "lane": lane,
            "reaction": {"scale": scale},
        }
        vehicles[f"wall{lane}"] = {"behaviour": "steady", "lane": lane, "speed": 0, "x": 125}
    result = traffic.estimate(scene(vehicles, step=1.0), rel_error=0.03, seed=1, workers=1)
    total = stop_risk(0.8) + stop_risk(0.82)
    assert_meets(result, total)
    larger = result.pairs[0]
    assert larger.vehicles == ("car1", "wall1")
    assert larger.share == pytest.approx(stop_risk(0.82) / total, abs=SIGMAS * larger.share_error)
    # v^2 = 2 a v0 (delay - 3.5), whose weighted mean is 4.72 m/s with a spread of 2.3 m/s. The
    # estimate rests on some 500 effective hits; a 1 s chord shifts the contact by a little more.
    assert larger.impact_speed == pytest.approx(4.72, abs=SIGMAS * 2.3 / 500**0.5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gap", [1.0, 30.0], ids=["holds at the start", "certain"])
def test_a_certain_event(method, gap):
    vehicles = {
        "a": {"behaviour": "steady"},
        "b": {"behaviour": "steady", "speed": 0, "x": 5 + gap},
    }
    size = {} if method == "auto" else {"particles": 10, "trials": 3}
    result = traffic.estimate(
        scene(vehicles, step=1.0, event={}), method=method, seed=1, workers=1, **size
    )
    assert (result.probability, result.relative_error, result.interval[1]) == (1.0, 0.0, 1.0)
    assert ["touch at the start" in each for each in result.warnings] == [True] * (gap == 1.0)


@pytest.mark.parametrize("method", METHODS)
def test_no_hit_gives_an_upper_bound_and_a_warning(method):
    vehicles = {"a": {"behaviour": "steady"}, "b": {"behaviour": "steady", "x": 50}}
    size = {"particles": 20, "trials": 5}
    result = traffic.estimate(scene(vehicles, 2.0, 1.0), method=method, seed=1, workers=1, **size)
    assert (result.probability, result.relative_error) == (0.0, None)
    assert result.interval == pytest.approx((0.0, 1 - 0.025 ** (1 / 100)))
    assert any("upper bound" in warning for warning in result.warnings)
    assert (method == "auto") == any(
        "nothing in the model is random" in warning for warning in result.warnings
    )


class Capped(exact.RandomWalk):
    """It cannot pass 5, so the event at 20 is out of reach."""

    def step(self):
        super().step()
        self.position = min(self.position, 5)


@pytest.mark.end_to_end
def test_with_no_hit_it_ends_early_and_says_what_its_bound_rests_on(small_pilot):
    result = rare.estimate(Capped, seed=1)
    assert (result.probability, result.partial, result.trials) == (0, False, 30)
    (warning,) = result.warnings
    paths = int(re.search(r"rests on ([\d,]+) plain paths", warning)[1].replace(",", ""))
    assert result.interval[1] == pytest.approx(1 - 0.025 ** (1 / paths))
    assert "runs of the ensemble" in warning
    assert "lowest score of a plain path was 15" in warning
    assert any("RandomWalk.step" in gap.inputs for gap in result.not_ruled_out)


def test_a_score_that_turns_nan_names_vehicles_and_time():
    with pytest.raises(traffic.RunError, match=r"score of car, obstacle is NaN at 2\.000 s"):
        traffic.estimate(
            quick_stop(), score=lambda m: float("nan") if m.time > 1 else 1.0, workers=1, seed=1
        )


class HiddenSteps(exact.RandomWalk):
    """Its threshold is buried in arithmetic."""

    def step(self):
        self.position += 1 - 2 * min(1, int(self.random.random() / 0.3))


@pytest.mark.slow
def test_a_walk_whose_threshold_cannot_be_seen():
    result = rare.estimate(lambda chance: HiddenSteps(chance, top=15), seed=1)
    assert_meets(result, exact.RandomWalk.truth(15))


@pytest.mark.parametrize("budget", [50, 3000, 9000])
def test_a_budget_of_steps_is_kept_and_reported(budget):
    result = traffic.estimate(quick_stop(), rel_error=0.01, max_steps=budget, seed=1, workers=1)
    assert result.partial
    assert result.model_steps <= budget
    assert "--max-steps" in result.warnings[0]
    assert result.interval[0] <= stop_risk(0.6) <= result.interval[1]
    assert (result.probability is None) == (result.trials == 0)


def test_a_budget_of_time_is_reported():
    result = traffic.estimate(quick_stop(), rel_error=1e-4, max_time=0.3, seed=1, workers=1)
    assert result.partial
    assert "--max-time" in result.warnings[0]


def test_few_survivors_and_a_bottleneck_are_warned_of():
    result = rare.estimate(
        lambda c: exact.RandomWalk(c, top=9), method="ips-fas", levels=[1], trials=40, seed=1
    )
    text = " ".join(result.warnings)
    assert f"Only {result.nonzero_trials} of 40 trials" in text
    assert "Level 1 is a bottleneck" in text
    assert result.interval[0] < exact.RandomWalk.truth(9) < result.interval[1] < 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mc", "rel_error": 0.1}, "--rel-error.*auto and ensemble only"),
        ({"method": "ips-fas", "rel_error": 0.1}, "--rel-error.*auto and ensemble only"),
        ({"method": "ips-fas", "score": "approach"}, "--score.*auto and ensemble only"),
        ({"method": "ipsfas"}, "Did you mean 'ips-fas'"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "cannot be combined"),
        ({"particles": 0}, "--particles"),
        ({"particles": 10**9}, "--particles.*limit"),
        ({"trials": 2.5}, "--trials"),
        ({"workers": 0}, "--workers"),
        ({"seed": -1}, "--seed"),
        ({"rel_error": float("nan")}, "--rel-error"),
        ({"max_time": 0}, "--max-time"),
    ],
)
def test_an_option_that_is_wrong_or_does_not_apply_is_refused(options, message):
    with pytest.raises(traffic.InputError, match=message):
        traffic.estimate("emergency_stop", **options)
