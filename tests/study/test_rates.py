"""Rates per km against exact ones, the checks on their windows, and the questions about them."""

import pickle
from collections import Counter
from math import log, sqrt

import pytest

import traffic
from benchmarks.rates import outage
from benchmarks.scenes import all_scenes
from tests.helpers import SIGMAS, invoke, strict_json
from traffic.agents.vehicle import BEHAVIOURS
from traffic.randomness import Chance, Seed
from traffic.rare.budget import Meter
from traffic.rare.inference import Tally
from traffic.rare.plan import Plan
from traffic.rare.runner import _pack
from traffic.rare.trials import Trial
from traffic.study.windows import (
    WindowedProblem,
    Windows,
    doubts_about_windows,
    windows_for_a_large_scene,
    windows_for_a_rate,
)
from traffic.study.windows.scene import EARLY, FROM_AFAR, LATE

pytestmark = pytest.mark.usefixtures("small_pilot")
ALONE = {"seed": 1, "workers": 1}
EXACT = all_scenes("benchmarks.rates")


class Stalling(traffic.Vehicle):
    """Stops dead at a constant rate, after a delay. Whoever is behind it then runs into it."""

    class Parameters(traffic.Vehicle.Parameters):
        per_second: traffic.Positive = 1e-7
        delay: traffic.NonNegative = 0.0

    transitions = (
        traffic.Transition("driving", "ailing", rate=lambda car: car.params.per_second),
        traffic.Transition("ailing", "stalled", after=lambda car: car.params.delay),
    )

    def control(self):
        return -8.0 if self.mode == "stalled" else 0.0


def pair_on_a_ring(event=None, **keys):
    """Each stall is one collision, and each vehicle drives 25 m a second."""
    return {
        "format": 1,
        "road": {"ring": 5000.0, "lanes": 1},
        "time": {"step": 0.25, "warm_up": 4.0},
        "event": {"shape": "rectangle"} | (event or {}),
        "vehicles": {
            "ego": {"behaviour": "steady", "speed": 25.0},
            "ahead": {"behaviour": Stalling, "speed": 25.0, "x": 20.0, **keys},
        },
    }


def assert_meets(result, per_million_km):
    assert result.relative_error < 0.21
    assert abs(log(result.per_million_km / per_million_km)) <= SIGMAS * result.relative_error


@pytest.mark.end_to_end
def test_the_rate_of_all_traffic_is_stored_replayed_and_reported(tmp_path):
    result = traffic.rate(pair_on_a_ring(), out=tmp_path, **ALONE)
    assert_meets(result, 1e-7 / 50 * 1e9)
    assert result.per_hour == pytest.approx(result.per_million_km * 90 / 1e6)
    assert not result.warnings
    assert [(k.kind, k.striker, k.struck) for k in result.kinds] == [("rear-end", "ego", "ahead")]
    assert result.causes[0].description.startswith("the vehicle")
    study = traffic.load_study(tmp_path)
    assert study.estimate == result == traffic.rate(pair_on_a_ring(), out=tmp_path, **ALONE)
    assert study.hits()["weight"].sum() == pytest.approx(result.per_million_km)
    assert traffic.replay(study).collision.striker == "ego"
    assert "Collision rate per million km" in traffic.output.write_report(tmp_path).read_text()
    with pytest.raises(traffic.InputError, match="question is 'rate' there"):
        traffic.estimate(pair_on_a_ring(), out=tmp_path, **ALONE)


@pytest.mark.end_to_end
def test_a_rate_that_grows_is_the_mean_over_the_time_that_plain_driving_covers():
    class Ageing(Stalling):
        lifetime = traffic.Weibull(scale=1e5, shape=2.0)
        transitions = (traffic.Transition("driving", "stalled", after=lambda car: car.lifetime),)

    result = traffic.rate(pair_on_a_ring(behaviour=Ageing), rel_error=0.15, **ALONE)
    middle = 4.0 + 600.0 / 2  # s, at which its hazard 2 t / scale^2 has its mean
    assert_meets(result, 2 * middle / 1e5**2 / 50 * 1e9)


def test_plain_driving_and_a_comparison_of_rates(tmp_path):
    scenario, vary = (
        pair_on_a_ring({"between": ["ego"]}),
        {"vehicles.ahead.per_second": [2e-3, 8e-3]},
    )
    first, second = traffic.compare(
        scenario, vary, method="mc", trials=80, out=tmp_path, **ALONE
    ).points
    for point, rate in ((first, 2e-3), (second, 8e-3)):
        assert_meets(point.estimate, 1e9 / 25 / (1 / rate))
    assert second.ratio_interval[0] > 1
    assert "per_million_km" in second.to_row()
    assert traffic.replay(tmp_path).trajectories["time"].nunique() < 70


@pytest.mark.slow
@pytest.mark.parametrize("name", EXACT)
def test_exact_rates(name, monkeypatch):
    monkeypatch.undo()
    assert_meets(traffic.rate(EXACT[name].SCENE, seed=1), EXACT[name].truth())


@pytest.mark.parametrize("behaviour", [Stalling, "stalling"])
def test_a_worker_that_knows_a_behaviour_already_keeps_it(behaviour):
    """As a fork does, or any worker from its second problem on. This process stands for one."""
    scenario = traffic.load_scenario(pair_on_a_ring(behaviour=behaviour, per_second=1e-3))
    problem = pickle.loads(_pack(WindowedProblem(scenario, Windows(is_endless=True, interval=16))))
    for each in problem._flowing, traffic.load_scenario(problem.scenario, {"time.step": 0.1}):
        assert type(traffic.TrafficModel(each, 0).vehicles["ahead"]) is Stalling


@pytest.mark.parametrize("class_name", ["Human", "Rss"])
def test_a_class_reaches_a_worker_under_its_own_name_and_displaces_no_other(class_name):
    own = type(class_name, (traffic.Vehicle,), {"__module__": __name__}, name="sent_to_a_worker")
    packed, before = _pack(own), dict(BEHAVIOURS.classes)
    del BEHAVIOURS.classes["sent_to_a_worker"]
    assert pickle.loads(packed) is own
    assert before == BEHAVIOURS.classes


@pytest.mark.slow
def test_any_number_of_workers_gives_the_same_rate(monkeypatch):
    monkeypatch.undo()  # a worker that is started afresh would not see the small pilot
    one, two = (traffic.rate(pair_on_a_ring(), seed=1, workers=count) for count in (1, 2))
    assert one == two


@pytest.mark.slow
def test_a_rate_is_solved_for():
    scenario = pair_on_a_ring({"between": ["ego"]})
    found = traffic.solve(scenario, "vehicles.ahead.per_second", (1e-8, 1e-5), 4.0, seed=1)
    assert found.value == pytest.approx(1e-7, rel=SIGMAS * 0.1)


def open_road(**ego):
    return {
        "format": 1,
        "road": {"lanes": 2, "length": 1000.0},
        "time": {"step": 0.25, "warm_up": 10.0},
        "event": {"shape": "rectangle", "between": ["ego"]},
        "vehicles": {"ego": {"behaviour": "steady", "speed": 25.0, "x": 10.0, **ego}},
        "flows": {"car": {"behaviour": "steady", "speed": 25.0, "per_hour": 300.0}},
    }


def test_an_ego_that_leaves_the_road_comes_back_and_no_hit_gives_a_bound():
    result = traffic.rate(open_road(), method="mc", trials=2, **ALONE)
    assert 0.8 * 30 < result.km <= 30  # twice ten minutes at 25 m/s, less its waits for a gap
    assert result.per_million_km == 0 < result.interval[1]
    assert "No path reached the event" in result.warnings[0]


def test_a_rate_without_a_trial_is_unknown_and_still_json():
    result = traffic.rate(open_road(), method="mc", max_steps=10, **ALONE)
    assert (result.to_dict()["per_million_km"], result.to_dict()["interval"]) == (None, [0, None])


def test_the_command():
    arguments = "rate", "highway", "--method", "mc", "--trials", 1, "--workers", 1, "--seed", 1
    assert "Collision rate per million km below" in invoke(*arguments)
    keys = {"per_million_km", "interval", "relative_error", "per_hour", "kinds", "causes"}
    assert keys <= strict_json(invoke(*arguments, "--max-steps", 10, "--json")).keys()


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        ("motorway", {}, "keeps flowing"),
        (open_road() | {"road": {"lanes": 2}}, {}, "never leave"),
        (pair_on_a_ring({"ttc": 1.0}), {}, "not near misses"),
        (pair_on_a_ring(), {"method": "ips-fas"}, "does not apply"),
        (pair_on_a_ring(), {"score": "separation"}, "does not apply"),
    ],
)
def test_what_has_no_rate_is_refused(scenario, options, message):
    with pytest.raises(traffic.InputError, match=message):
        traffic.rate(scenario, **options)


def test_traffic_that_never_gets_through_its_warm_up():
    with pytest.raises(traffic.RunError, match="never got through its warm-up"):
        traffic.rate(pair_on_a_ring(speed=10.0), **ALONE)


@pytest.mark.parametrize(("per_second", "warns"), [(3.0, True), (0.01, False)])
def test_a_rate_warns_if_most_runs_collide_in_the_warm_up(per_second, warns):
    """A stall ends in a collision 2 s later, so those of the first 2 s are in the warm-up."""
    result = traffic.rate(pair_on_a_ring(per_second=per_second), method="mc", trials=3, **ALONE)
    assert any("collision in the warm-up" in each for each in result.warnings) == warns


def test_each_window_is_equally_likely_to_be_played():
    scenario = traffic.load_scenario(pair_on_a_ring(speed=25.01))
    bank = WindowedProblem(scenario, Windows(is_endless=True, interval=16)).for_trial(
        Seed(1), Meter()
    )
    draws, chance = 200 * len(bank.windows), Chance(Seed(2))
    counts = Counter(bank._picked(chance) for _ in range(draws))
    assert len(counts) == len(bank.windows)
    assert max(abs(count - 200) for count in counts.values()) < (SIGMAS + 1) * sqrt(200)  # of 40


def test_the_km_of_a_run_end_with_its_collision():
    """The ego makes up 1 m a second, from 40 m. A window's first 8 s don't count."""
    scenario = pair_on_a_ring({"between": ["ego"]}, speed=24.0, x=40.0 + 4.5)
    problem = WindowedProblem(
        traffic.load_scenario(scenario), Windows(is_endless=True, interval=16)
    )
    km, _, collisions = problem.for_trial(Seed(1), Meter()).exposure
    assert collisions == 1
    assert km == pytest.approx(0.025 * (40.0 - 4.0 - 8.0), abs=0.025 * 0.26)  # within a step


@pytest.mark.parametrize(
    ("delay", "lead_in", "warns"), [(0, 2, False), (13, 4, False), (99, 2, True)]
)
def test_a_slow_failure_lengthens_the_windows_or_is_warned_of(delay, lead_in, warns):
    windows, warnings = windows_for_a_rate(traffic.load_scenario(pair_on_a_ring(delay=delay)))
    assert windows.lead_in == lead_in
    assert any("can outlast" in each for each in warnings) == warns


def test_extreme_starts_and_draws_that_cannot_be_steered_are_warned_of():
    class Odd(traffic.Vehicle):
        def setup(self):
            self.speed = 25.0 - 20.0 * any(self.normal("fault") > 3.0 for _ in range(20))
            self.rng.zipf(2.0)

    scenario = pair_on_a_ring() | {"road": {"ring": 500.0, "lanes": 1}}
    scenario["vehicles"]["ahead"]["behaviour"] = Odd
    said = " ".join(windows_for_a_rate(traffic.load_scenario(scenario)).warnings)
    assert "extreme values of what is drawn at the start" in said
    assert "cannot be steered" in said


def test_state_that_no_snapshot_holds_is_refused(monkeypatch):
    monkeypatch.setattr("traffic.study.estimation.find_hidden_state", lambda _: "hidden")
    monkeypatch.setattr("traffic.study.estimation.doubts_about", lambda *_: ())
    with pytest.raises(traffic.InputError, match="a rate needs snapshots"):
        traffic.rate(outage.SCENE, **ALONE)


@pytest.mark.parametrize(
    ("shares", "met", "warning"),
    [
        ({EARLY: 0.5, LATE: 0.5, FROM_AFAR: 0.05}, 0, None),
        ({EARLY: 0.1, LATE: 0.9}, 0, "still rising"),
        ({FROM_AFAR: 0.4}, 0, "furthest leader"),
        ({}, 1, "plain runs met 30 collisions"),
    ],
)
def test_what_the_hits_say_of_the_windows(shares, met, warning):
    tally = Tally(Plan.plain(10, [1.0]))
    for number in range(30):
        value = 1e-6 * (1 + number % 3)
        parts = tuple(
            (label, ((share + 0.01 * (number % 2)) * value,)) for label, share in shares.items()
        )
        fields = number, value, ((1, 1),), ((1, 1),), 0.0, 1, (), None
        tally.add(Trial(*fields, categories=parts, exposure=(1.0, 1.0, met)))
    assert [warning in each for each in doubts_about_windows(tally)] == [True] * bool(warning)


def many_pairs(**keys):
    vehicles = {}
    for number in range(15):
        vehicles[f"back{number}"] = {"behaviour": "steady", "x": 900.0 * number}
        vehicles[f"front{number}"] = {"behaviour": Stalling, "x": 900.0 * number + 13.508, **keys}
    time = {"step": 0.25, "horizon": 20.0}
    return {"format": 1, "time": time, "event": {"shape": "rectangle"}, "vehicles": vehicles}


@pytest.mark.slow
def test_a_large_scene_is_estimated_by_windows():
    result = traffic.estimate(many_pairs(), **ALONE)
    truth = 15 * 1e-7 * (20.0 - 1.5)  # a stall takes 1.5 s to close the 9 m
    assert abs(log(result.probability / truth)) <= SIGMAS * result.relative_error < 0.5
    assert result.causes[0].description.startswith("the vehicle")


def test_a_large_scene_in_which_collisions_are_common_is_taken_whole():
    assert windows_for_a_large_scene(traffic.load_scenario(many_pairs(per_second=0.01))) is None
