"""The law that is made of a table's rows, against closed forms."""

from collections import Counter
from math import sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from tests.helpers import SIGMAS
from traffic.scenario.parameters import DataTable

PAIRS = np.random.default_rng(8).multivariate_normal([1, 1], [[1, 0.7], [0.7, 1]], 60)
BOUNDED = {"min": {"a": 0, "b": -0.5}, "max": {"a": 2.5}}
PAIR = DataTable(data={"a": PAIRS[:, 0].tolist(), "b": PAIRS[:, 1].tolist()}, **BOUNDED)


@pytest.fixture
def rng():
    return np.random.default_rng(8)


def drawn(law, count, seed=0):
    rng = np.random.default_rng(seed)
    return [law.values_from(lambda *_: rng.standard_normal()) for _ in range(count)]


def chance_below(law, value):
    """Of a table with one column, through its own quantiles."""
    z = optimize.brentq(lambda z: law.values_from(lambda *_: z)[0] - value, -9, 9)
    return stats.norm.cdf(z)


def assert_share(found, count, share):
    assert abs(found / count - share) < SIGMAS * sqrt(share * (1 - share) / count)


@pytest.mark.parametrize("bounds", [{"min": {"gap": 0}}, {"min": {"gap": 0}, "max": {"gap": 60}}])
def test_evenly_spread_rows_stay_even_at_a_bound(bounds):
    law = DataTable(data={"gap": np.arange(0.1, 60, 0.2).tolist()}, **bounds)
    for gap in (2.0, 1e-6):
        assert chance_below(law, gap) == pytest.approx(gap / 60, rel=1e-3)


def test_the_draws_the_sample_and_the_density_of_a_bounded_kernel_agree():
    def density(b, a):
        return np.exp(PAIR.log_densities(np.column_stack([a + 0 * b, b]))) @ PAIR.rows.weights

    def mass(top_a, top_b):
        a, b = np.linspace(0, top_a, 81), np.linspace(-0.5, top_b, 161)
        return integrate.simpson([integrate.simpson(density(b, each), x=b) for each in a], x=a)

    assert mass(2.5, 7.0) == pytest.approx(1.0, abs=1e-4)
    for points in (np.array(drawn(PAIR, 1500)), PAIR.sample(200_000, np.random.default_rng(1))):
        assert_share(
            ((points[:, 0] < 0.5) & (points[:, 1] < 0.3)).sum(), len(points), mass(0.5, 0.3)
        )


@given(st.floats(-9, 9), st.floats(-9, 9), st.floats(0.01, 1))
def test_values_keep_their_bounds_and_rise_with_their_inputs(first, second, more):
    a, b = PAIR.values_from(lambda name, _: first if name == "a" else second)
    assert 0 <= a <= 2.5
    assert b >= -0.5
    assert PAIR.values_from(lambda *_: first + more)[0] >= a - 1e-9


def test_bounds_that_hold_no_row_ask_for_the_kernels_tail(rng):
    law = DataTable(data={"a": [0.1, 0.4, 1.1]}, min={"a": 1.2})
    assert law.sample(1000, rng).min() >= 1.2
    assert law.rows.left_out == []


def test_flags_lanes_and_text_stay_as_they_were_recorded(rng):
    kinds = ["truck"] * 10 + ["car"] * 30
    speeds = [*rng.normal(10, 0.5, 10), *rng.normal(30, 0.5, 30)]
    data = {"kind": kinds, "speed": speeds, "lane": [0, 1, 2, 2] * 10, "wet": [True] + [False] * 39}
    found = drawn(DataTable(data=data), 800)
    assert {(type(lane), type(wet)) for *_, lane, wet in found} == {(int, bool)}
    assert all((speed < 15) == (kind == "truck") for kind, speed, *_ in found)
    assert len({each[1] for each in found}) == len(found)
    assert_share(Counter(each[2] for each in found)[2], 800, 0.5)
    assert_share(sum(each[3] for each in found), 800, 1 / 40)


def test_rounded_quantities_are_smoothed_and_either_can_be_asked_for():
    data = {"gap": [20, 35, 41, 58], "lane": [0, 1, 1, 0]}
    assert DataTable(data=data).is_discrete.tolist() == [False, True]
    asked = DataTable(data=data, discrete=["gap"], continuous=["lane"])
    assert asked.is_discrete.tolist() == [True, False]


def test_weights_count_in_whole_rows_and_in_a_kernel():
    data = {"gap": [5.5, 15.5, 25.5, 35.5], "count": [1, 99, 400, 500]}
    assert chance_below(DataTable(data=data, weights="count", bandwidth=0), 10) == pytest.approx(
        1e-3
    )
    kernel = stats.gaussian_kde(data["gap"], weights=data["count"])
    own = chance_below(DataTable(data=data, weights="count"), 10)
    assert own == pytest.approx(kernel.integrate_box_1d(-np.inf, 10), rel=1e-6)


@pytest.mark.parametrize("bandwidth", [None, "cv"])
def test_repeated_rows_change_nothing(rng, bandwidth):
    gaps = rng.normal(30, 6, 40).tolist()
    once, often = (DataTable(data={"gap": gaps * n}, bandwidth=bandwidth) for n in (1, 25))
    low = min(gaps) - 0.5
    assert chance_below(often, low) == pytest.approx(chance_below(once, low), rel=1e-6)


def test_cross_validation_finds_the_likeliest_bandwidth(rng):
    values = np.append(rng.normal(0, 1, 100), rng.normal(20, 1, 100))

    def likelihood(width):
        densities = stats.norm(values, width * values.std(ddof=1)).pdf(values[:, None])
        return np.log((densities * (1 - np.eye(len(values)))).sum(axis=1)).sum()

    best = max(np.geomspace(0.015, 0.5, 150), key=likelihood)
    assert DataTable(data={"a": values.tolist()}, bandwidth="cv").width == pytest.approx(
        best, rel=0.04
    )


def test_many_rows_are_drawn_in_small_parts_with_the_same_law(rng):
    values, weights = rng.gamma(3, 1, 6000), rng.uniform(0.2, 2, 6000)
    law = DataTable(data={"a": values.tolist(), "w": weights.tolist()}, weights="w")
    drawn(law, 1)
    (density,) = law._laws_given.values()
    assert max(len(weights) for _, weights in density._parts) <= 1600
    shares = np.diff([0, *density.cuts, 1])
    chances = [
        stats.norm.cdf(optimize.brentq(lambda z, at=at: density.point_at(at, [z])[0] - 0.3, -9, 9))
        for at in range(len(shares))
    ]
    whole = stats.gaussian_kde(values, weights=weights).integrate_box_1d(-np.inf, 0.3)
    assert shares @ chances == pytest.approx(whole, rel=1e-6)
