"""Likelihood ratios must undo every route's law exactly, and fitting must find what is there."""

from math import exp, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from tests.helpers import SIGMAS
from traffic.randomness import Chance, Seed, Source, branch
from traffic.rare.learning.denoising import denoise
from traffic.rare.learning.gates import Gates
from traffic.rare.sampling import (
    UNBOUNDED,
    Axis,
    Box,
    Gate,
    Plan,
    Population,
    Route,
    RouteLaw,
    Slide,
    Space,
    Teams,
    log_sum,
)
from traffic.rare.sampling.boxes import BoxLaws

STREAMS = [Source(owner, "noise", "normal", "cars") for owner in "abc"]
SPACE = Space(tuple(STREAMS), (4, 4, 4))
CELLS = {
    "slots": (0, 0, 0),
    "occurrences": (0, 1, 2),
    "mean": (1.0, 0.8, 1.2),
    "spread": (1, 1.3, 1),
}
SHAPES = {
    "boxes": {"boxes": (Box(0, 0.5, UNBOUNDED), Box(2, 0.9, 1.6))},
    "axes": {"axes": (Axis((0.6, 0.0, 0.8), 0.4), Axis((0.8, 0.0, -0.6), 1.5))},
    "gates": {"gates": (Gate(0, 0.4, 0.8), Gate(2, 1.0, 0.5))},
    "moving box": {
        "boxes": (Box(1, -0.5, 1.5, 0.1, 1, True),),
        "slide": Slide((0,), -1, (0.2, 0.5, 0.3)),
    },
    "everywhere": {
        "boxes": (Box(1, 0.0, 2.0),),
        "axes": (Axis((0.6, 0.0, 0.8), 0.5),),
        "slide": Slide((0,), -1, (0.1, 0.4, 0.3, 0.2)),
        "teams": Teams(("a",), (("a",), ("b",), ("c",)), (0.5, 0.3, 0.2)),
    },
}


def assert_mean(values, expected):
    error = np.std(values) / sqrt(len(values))
    assert error < 0.05 * expected
    assert np.mean(values) == pytest.approx(expected, abs=SIGMAS * error)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_weights_give_true_probabilities_when_paths_stop_early(shape):
    """A path draws its third value only if the first two add up to less than 2."""
    law, rng = RouteLaw(Route(**CELLS, **shape), SPACE), np.random.default_rng(1)
    drawn = np.array([law.draw(rng) for _ in range(12_000)])
    z = np.where(np.isnan(drawn), rng.standard_normal(drawn.shape), drawn)
    stops = z[:, 0] + z[:, 1] > 2
    z[stops, 2:4] = z[:, -1] = np.nan
    weights = np.exp(-law.log_ratios(z))
    assert_mean(weights * stops, norm.sf(sqrt(2)))
    assert_mean(weights * (z[:, 2] > 1), norm.cdf(sqrt(2)) * norm.sf(1))


@given(st.floats(-12, 12), st.floats(-7, 1.5))
def test_a_box_has_no_cliff_and_its_law_adds_up_to_one(low, log_width):
    high = low + 10**log_width
    boxes = BoxLaws([Box(0, low, high)], np.array([0]))
    nudge = 1e-4 * min(high - low, 0.1)
    ratios = boxes.log_ratios(np.array([low - nudge, low + nudge, high + nudge])[:, None, None])
    assert ratios[0] == pytest.approx(ratios[1], abs=0.01)
    away = np.geomspace(nudge, 30, 4000)
    z = np.concatenate([low - away[::-1], np.linspace(low, high, 20_000), high + away])
    density = np.exp(boxes.log_ratios(z[:, None, None]).ravel() + norm.logpdf(z))
    assert np.trapezoid(density, z) == pytest.approx(1, abs=1e-3)


def test_a_soft_limit_that_a_box_cuts_into_still_gives_light_weights():
    """A third of the risk lies below the box."""
    law = RouteLaw(Route((0,), (0,), (4.5,), (1.0,), (Box(0, 4.24, UNBOUNDED),)), SPACE)
    rng = np.random.default_rng(1)
    z = np.array([law.draw(rng) for _ in range(6000)])
    weights = np.exp(-law.log_ratios(z)) * (z[:, 0] + 0.1 * rng.standard_normal(6000) > 4.3)
    assert_mean(weights, norm.sf(4.3 / sqrt(1.01)))
    assert weights.mean() ** 2 > 0.25 * np.mean(weights**2)


def test_a_steered_clock_that_is_split_half_way_keeps_its_true_law():
    space = Space((Source("", "steered", "clock"), Source("", "free", "clock")), (1, 1))
    law, traces, outcomes = RouteLaw(Route((0,), (0,), (1.5,), (1.0,)), space), [], []
    for number in range(5000):
        chance = Chance(Seed(1, (number,)), law(Seed(2, (number,))))
        clocks = [chance.clock("steered"), chance.clock("free")]
        early = [clock.advance(0.5) for clock in clocks]
        clocks, chance = branch(clocks, chance, Seed(3, (number,)))
        outcomes.append(not (any(early) or clocks[0].advance(3.5) or clocks[1].advance(0.2)))
        traces.append(chance.tape.trace)
    assert sum(outcomes) > 5000 * 5 * exp(-4.7)  # the law did act
    assert_mean(np.exp(-law.log_ratios(space.vectors(traces))) * outcomes, exp(-4.7))


@given(st.lists(st.floats(-30, 30), max_size=4))
def test_no_weight_exceeds_the_ratio_of_the_populations(values):
    steered = Population("steered", Route(**CELLS, **SHAPES["everywhere"]), (), 15)
    plan = Plan((Population("true law", Route(), (), 1), steered), SPACE)
    (total,) = log_sum(plan.log_efforts([{STREAMS[0]: values}]))
    assert 15 * exp(-total) <= 15 + 1e-9


def test_an_outcome_that_a_few_hits_lack_by_chance_is_still_drawn_often():
    """One time in 14, none of 25 hits has an outcome whose chance is a tenth."""
    gates = Gates(np.array([0]), np.array([norm.isf(0.1)]), np.array([0.0]))
    ((_, share),) = gates.odds(gates.lean, np.array([25.0])).values()
    assert 0.05 < share < 0.1


@pytest.mark.parametrize("signal", ["none", "spike", "drift"])
def test_denoising_leaves_a_small_part_of_the_noise(signal):
    space, hits = Space(tuple(STREAMS), (300, 300, 1)), 50
    true = np.zeros(space.size)
    true[{"none": slice(0), "spike": slice(70, 73), "drift": slice(0, 200)}[signal]] = (
        3.0 if signal == "spike" else 0.3
    )
    noisy = true + np.random.default_rng(1).standard_normal(space.size) / sqrt(hits)
    cleaned, _ = denoise(noisy, np.full(space.size, float(hits)), space)
    assert np.sum((cleaned - true) ** 2) < 0.06 * space.size / hits
