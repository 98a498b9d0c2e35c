"""Routes that are easy to miss, each against its exact risk, and what the result says of them."""

from itertools import pairwise
from math import comb, exp

import pytest
from scipy.stats import chi2, norm

from benchmarks.generated import KINDS, generate
from tests.helpers import assert_meets
from tests.rare.problems import blind, fragile
from traffic import RunError, rare


def failure_time(chance, name, rate):
    """As a share of the horizon, or beyond 1 if it doesn't happen."""
    clock = chance.clock(name)
    time = clock.remaining / rate
    clock.advance(rate)
    return time


def window(chance):
    return (0.71 < failure_time(chance, "outage", 1e-4) < 0.713) | (chance.normal("late") > 5.8)


def two_at_once(chance):
    one, other = (failure_time(chance, name, 1e-4) for name in ("camera", "radar"))
    return max(one, other) < 1 and abs(one - other) < 0.05


def buried_band(chance):
    u = chance.random.random()
    road = "dry" if u < 0.6 else "ice" if u < 0.600001 else "wet"
    return chance.normal("delay") > (1.0 if road == "ice" else 6.0)


def only_after_a_failure(chance):
    return chance.random.random() < 1e-5 and chance.rng.exponential() > 9


def run_at_any_time(chance):
    return "11111" in "".join(str(int(chance.random.random() < 0.02)) for _ in range(30))


def most_of_many(chance):
    return sum(chance.random.random() < 0.2 for _ in range(24)) >= 18


def two_of_a_pool(chance):
    return sum(chance.normal("driver (any): delay") > 4 for _ in range(10)) >= 2


def sum_of_squares(chance):
    return sum(chance.normal(f"error {n}") ** 2 for n in range(4)) > 35


def slanting_band(chance):
    return 5 < 0.6 * chance.normal("a") + 0.8 * chance.normal("b") < 5.05


def jump_either_way_at_any_time(chance):
    noise = [chance.random.gauss() for _ in range(20)]
    return any(abs(later - earlier) > 8 for earlier, later in pairwise(noise))


def burst_at_a_drawn_time(chance):
    start, lost = int(20 * chance.random.random()), chance.rng.random(30) < 0.03
    return lost[start : start + 5].all()


CASES = {
    window: 3e-7 + norm.sf(5.8),
    two_at_once: 1e-8 * (1 - 0.95**2),
    buried_band: 1e-6 * norm.sf(1) + norm.sf(6),
    only_after_a_failure: 1e-5 * exp(-9),
    run_at_any_time: 0.02**5 * (1 + 25 * 0.98),
    most_of_many: sum(comb(24, k) * 0.2**k * 0.8 ** (24 - k) for k in range(18, 25)),
    two_of_a_pool: 45 * norm.sf(4) ** 2,
    sum_of_squares: chi2.sf(35, 4),
    slanting_band: norm.sf(5) - norm.sf(5.05),
    # Two jumps in a row need a sum of 16 with a variance of 6, which takes away under 1%.
    jump_either_way_at_any_time: 19 * 2 * norm.sf(8 / 2**0.5),
}


QUICK = (two_at_once, only_after_a_failure, slanting_band)


@pytest.mark.parametrize(
    "hits",
    [each if each in QUICK else pytest.param(each, marks=pytest.mark.slow) for each in CASES],
)
def test_it_is_found_and_nothing_is_warned_of(hits):
    result = rare.estimate(blind(hits), seed=1)
    assert_meets(result, CASES[hits])
    assert not result.warnings
    assert sum(cause.share for cause in result.causes) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_generated_problems(seed):
    assert_meets(rare.estimate(problem := generate(seed), seed=seed), problem.truth)


@pytest.mark.slow
def test_a_narrow_window_beside_a_state_tilt_keeps_its_gaussian():
    problem = generate(600_256)
    assert_meets(rare.estimate(problem, seed=600_256), problem.truth)


@pytest.mark.slow
def test_a_failure_mode_for_each_value_of_a_draw_is_met_or_warned_of():
    result = rare.estimate(blind(burst_at_a_drawn_time), seed=1, max_steps=400_000)
    assert result.warnings or result.interval[0] <= 0.03**5 <= result.interval[1]


def test_a_model_that_fails_only_where_it_cannot_matter_is_estimated(small_pilot):
    result = rare.estimate(fragile(-7), seed=1)
    assert_meets(result, norm.sf(4))
    assert not result.warnings
    assert "cannot take that" in result.not_ruled_out[-1].searched


def test_a_model_that_fails_where_it_matters_is_an_error(small_pilot):
    with pytest.raises(RunError, match="cannot take that"):
        rare.estimate(fragile(-4), seed=1)
