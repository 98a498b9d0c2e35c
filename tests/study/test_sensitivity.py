"""Whether half the step or a longer horizon changes how a study's paths end."""

import traffic
from tests.helpers import quick_stop, scene
from traffic.output.report import evidence
from traffic.study.sensitivity import sensitivity_of


class LooksOnceAStep(traffic.Vehicle):
    def setup(self):
        self.brakes = False

    def step(self):
        self.brakes |= self.gap < 45.0

    def control(self):
        return -8.0 * self.brakes


def checks(scenario, folder, **options):
    traffic.estimate(scenario, seed=1, workers=1, out=folder, **{"trials": 20} | options)
    return sensitivity_of(traffic.load_study(folder))


def test_an_exact_scene_depends_on_neither(tmp_path, small_pilot):
    found = checks(quick_stop(), tmp_path)
    for each in found:
        assert each.verdicts.hits >= 10 <= each.verdicts.misses
        assert each.verdicts.lost == each.verdicts.gained == 0
    assert not list(evidence.check_warnings(found))


def test_a_horizon_that_cuts_collisions_off_is_found(tmp_path, small_pilot):
    table = {
        "format": 1,
        "time": {"horizon": 2.0, "step": 1.0},
        "event": {"shape": "rectangle"},
        "vehicles": {
            "ego": {"behaviour": "steady", "speed": 10.0},
            "wall": {
                "behaviour": "steady",
                "speed": 0.0,
                "x": {"distribution": "normal", "mean": 28, "sd": 1},
            },
        },
    }
    step, horizon = found = checks(table, tmp_path)
    assert not step.verdicts.matters
    assert horizon.verdicts.gained == horizon.verdicts.misses > 0
    (warning,) = evidence.check_warnings(found)
    assert "depends on time.horizon" in warning


def test_a_controller_that_looks_once_a_step_depends_on_it(tmp_path):
    place = {"distribution": "uniform", "min": 60, "max": 80}
    table = {
        "format": 1,
        "time": {"horizon": 8.0, "step": 1.0},
        "event": {"shape": "rectangle"},
        "vehicles": {
            "ego": {"behaviour": LooksOnceAStep, "speed": 22.0},
            "wall": {"behaviour": "steady", "speed": 0.0, "x": place},
        },
    }
    step, horizon = checks(table, tmp_path, method="mc", particles=10, trials=2)
    assert step.verdicts.lost == step.verdicts.hits > 0  # it needs 30.25 m, and has 34 or more
    assert not horizon.verdicts.matters


class Jittery(traffic.Vehicle):
    def step(self):
        self.speed += self.random.gauss(0.0, 0.1)


def test_draws_at_each_step_cannot_be_halved(tmp_path):
    scenario = scene(
        {"ego": {"behaviour": Jittery}, "other": {"behaviour": "steady", "lane": 1}}, 1
    )
    step, horizon = checks(scenario, tmp_path, method="mc", particles=2, trials=2)
    assert "is drawn at each step" in step.obstacle
    assert horizon.verdicts.misses
