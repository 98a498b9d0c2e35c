from math import exp, log, sqrt

import numpy as np
import pytest
from scipy import stats

import traffic
from tests.helpers import SIGMAS, finished, scene, time_of
from traffic import Transition

LAWS = [
    (traffic.Rayleigh(scale=0.6), stats.rayleigh(scale=0.6)),
    (traffic.Exponential(mean=2.0), stats.expon(scale=2.0)),
    (traffic.Weibull(scale=1.5, shape=0.7), stats.weibull_min(0.7, scale=1.5)),
    (traffic.LogNormal(scale=0.8, shape=0.4), stats.lognorm(0.4, scale=0.8)),
]


def alone(*transitions, step=0.5, horizon=4.0, **members):
    kind = type("_Tried", (traffic.Vehicle,), {"transitions": transitions, **members})
    return scene({"a": {"behaviour": kind}}, horizon, step)


@pytest.mark.parametrize(("law", "reference"), LAWS)
@pytest.mark.parametrize("age", [0.01, 0.7, 5.0])
def test_delay_laws_agree_with_scipy(law, reference, age):
    hazard = law.cumulative_hazard(age)
    assert hazard == pytest.approx(-reference.logsf(age), rel=1e-9)
    assert law.age_at(hazard) == pytest.approx(age)
    assert traffic.Delay.age_at(law, hazard) == pytest.approx(age)


def test_a_guard_is_located_inside_the_step():
    model = finished(alone(Transition("driving", "past", when=lambda v: v.x > 23.456)))
    assert time_of(model, "past") == pytest.approx(23.456 / 20, abs=1e-4)


def test_the_earlier_of_two_guards_in_one_step_wins():
    late = Transition("driving", "late", when=lambda v: v.x > 8)
    early = Transition("driving", "early", when=lambda v: v.x > 3)
    assert finished(alone(late, early)).vehicles["a"].mode == "early"


def test_a_state_dependent_rate_gives_its_law_off_the_grid():
    scenario = alone(Transition("driving", "failed", rate=lambda v: v.x / 20), horizon=6.0)
    times = [time_of(finished(scenario, seed), "failed") for seed in range(400)]
    assert stats.kstest(times, stats.rayleigh.cdf).pvalue > 1e-4


def test_a_clock_runs_on_through_changes_of_mode_in_which_it_applies():
    scenario = alone(
        Transition("driving", "other", at=lambda v: 0.7),
        Transition(traffic.ANY, "done", after=lambda v: 1.3),
    )
    assert time_of(finished(scenario), "done") == pytest.approx(1.3)


def test_clocks_are_drawn_again_given_the_time_already_waited():
    """Fails if a clone keeps its parent's clock, and also if it starts the delay afresh."""
    scenario = alone(
        Transition("driving", "done", after=lambda v: traffic.Rayleigh(scale=1.0)), horizon=7.0
    )
    models = (traffic.TrafficModel(scenario, seed) for seed in range(100))
    parent = next(model for model in models if model.run_until(1.0) or not model.history)
    times = []
    for seed in range(400):
        twin = parent.clone(rng=seed)
        twin.run_model()
        times.append(time_of(twin, "done"))
    assert stats.kstest(times, lambda t: 1 - np.exp((1 - t**2) / 2)).pvalue > 1e-4


def test_lost_messages_are_geometric_even_across_a_split():
    listener = {
        "behaviour": "aware_av",
        "message_loss": 0.8,
        "awareness": 5,
        "diffusion": 0,
        "jump_rate": 0,
    }
    scenario = scene({"a": listener, "b": {"behaviour": "steady", "lane": 1}}, 0.55, 0.1)
    unheard = 0
    for seed in range(500):
        model = traffic.TrafficModel(scenario, seed)
        model.run_until(0.3)
        twin = model.clone(rng=1000 + seed)
        twin.run_model()
        unheard += not twin.vehicles["a"].memory
    expected = exp(6 * log(0.8))  # tries at 0, 0.1, ..., 0.5 s
    assert unheard / 500 == pytest.approx(
        expected, abs=SIGMAS * sqrt(expected * (1 - expected) / 500)
    )


def test_own_continuous_state_is_put_back_while_an_event_is_located():
    def move(self, dt):
        traffic.Vehicle.move(self, dt)
        self.charge -= dt

    flat = Transition("driving", "flat", when=lambda v: v.charge < 0)
    model = finished(alone(flat, charge=1.234, continuous=("charge",), move=move))
    assert time_of(model, "flat") == pytest.approx(1.234, abs=1e-4)
    assert model.vehicles["a"].charge == pytest.approx(1.234 - 4.0)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (alone(Transition("driving", None, when=lambda v: True)), "transitions of a keep firing"),
        (alone(Transition("driving", "x", when=lambda v: v.x + 1)), "must give True or False"),
        (alone(Transition("driving", "x", when=lambda v: None)), "must give True or False"),
        (alone(Transition("driving", "x", after=lambda v: -1)), "0 seconds or more"),
        (alone(control=lambda v: None), r"control\(\) of a returned nothing"),
        (alone(setup=lambda v: setattr(v, "name", "b")), "a failed at 0.000 s"),
        (alone(Transition("driving", "x", rate=lambda v: -1.0)), "rate of a: driving -> x is -1"),
        (
            alone(control=lambda v: float("nan") if v.time > 1 else 0.0),
            r"state of a turned NaN .* at 2\.000 s",
        ),
        (
            alone(control=lambda v: 1 / (1 - v.time)),
            r"a failed at 1\.000 s \(test_hybrid.py, line \d+\): Zero",
        ),
    ],
)
def test_a_faulty_behaviour_is_named_with_the_time(scenario, message):
    with pytest.raises(traffic.RunError, match=message):
        finished(scenario)


def test_a_transition_needs_exactly_one_trigger():
    with pytest.raises(TypeError, match="exactly one"):
        Transition("a", "b")
