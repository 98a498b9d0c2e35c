from math import inf, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import SIGMAS
from traffic.rare.inference.intervals import binomial_interval, skewed_interval


def test_binomial_ends():
    assert binomial_interval(0, 100) == pytest.approx((0, 1 - 0.025**0.01))
    assert binomial_interval(100, 100) == pytest.approx((0.025**0.01, 1))


@pytest.mark.parametrize(("trials", "surviving"), [(300, 0.03), (30, 1.0)])
def test_coverage_with_skew_and_zeros(trials, surviving):
    rng, repeats = np.random.default_rng(1), 400
    samples = rng.exponential(size=(repeats, trials)) * (rng.random((repeats, trials)) < surviving)
    covered = [low <= surviving <= high for low, high in map(skewed_interval, samples)]
    assert np.mean(covered) > 0.95 - SIGMAS * sqrt(0.95 * 0.05 / repeats)


def test_with_many_trials_it_is_no_wider_than_the_normal_interval_by_much():
    values = np.random.default_rng(1).exponential(size=5000)
    low, high = skewed_interval(values)
    assert high - low == pytest.approx(2 * 1.96 * values.std() / sqrt(5000), rel=0.05)


def test_one_survivor_gives_no_upper_end():
    assert skewed_interval(np.array([1e-6] + [0.0] * 99))[1] == inf


@given(st.lists(st.just(0.0) | st.floats(1e-3, 1), min_size=2, max_size=40), st.integers(0, 200))
def test_the_interval_holds_the_mean_at_any_scale(values, exponent):
    scaled = np.array(values) * 10.0**-exponent
    low, high = skewed_interval(scaled)
    assert 0 <= low <= scaled.mean() * (1 + 1e-9)
    assert scaled.mean() * (1 - 1e-9) <= high
