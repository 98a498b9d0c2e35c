"""IPS-FAS and Monte Carlo against exact answers."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import loky
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import traffic
from benchmarks.exact import BrownianBarrier, RandomWalk
from tests.helpers import SIGMAS, assert_meets, quick_stop, stop_risk
from traffic import rare
from traffic.randomness import Chance
from traffic.rare.splitting import fixed_assignment


@given(st.integers(1, 40), st.integers(0, 100), st.integers(0, 99))
def test_fixed_assignment_copies_everyone_equally_and_the_rest_at_most_once(count, extra, seed):
    size = count + extra
    copies = Counter(fixed_assignment(range(count), size, np.random.default_rng(seed)))
    assert sum(copies.values()) == size
    assert len(copies) == count
    assert set(copies.values()) <= {size // count, size // count + 1}


def test_the_extra_copies_go_to_each_survivor_equally_often():
    rng = np.random.default_rng(1)
    extras = Counter(list(fixed_assignment(range(5), 6, rng))[-1] for _ in range(2000))
    assert stats.chisquare([extras[n] for n in range(5)]).pvalue > 1e-4


def test_the_random_walk_near_1e_7():
    result = rare.estimate(RandomWalk, method="ips-fas", levels=range(18, 0, -1), trials=25, seed=1)
    assert RandomWalk.truth() == pytest.approx(5.83e-8, rel=1e-3)
    assert_meets(result, RandomWalk.truth())
    for row in result.levels:  # each level's fraction has a closed form too
        top = 20 - (row.level or 0)
        exact = RandomWalk.truth(top) / RandomWalk.truth(top - 1)
        assert row.fraction == pytest.approx(
            exact, abs=SIGMAS * np.sqrt(exact * (1 - exact) / row.started)
        )


@pytest.mark.slow
def test_the_brownian_barrier_near_1e_7():
    levels = np.arange(7.5, 0, -0.5)
    result = rare.estimate(BrownianBarrier, method="ips-fas", levels=levels, trials=30, seed=1)
    assert_meets(result, BrownianBarrier.truth())


def test_extinct_trials_count_as_zeros():
    options = {"method": "ips-fas", "levels": [5, 3, 1], "particles": 4, "trials": 3000, "seed": 1}
    result = rare.estimate(lambda chance: RandomWalk(chance, top=7), **options)
    assert result.nonzero_trials < 0.2 * result.trials
    assert_meets(result, RandomWalk.truth(7))


class Waiting:
    """A clock must outlast 14 steps of unit hazard."""

    def __init__(self, chance):
        self.clock, self.time, self.ended = chance.clock("delay"), 0, False

    def step(self):
        self.ended = self.clock.advance(1.0)
        self.time += not self.ended

    def score(self):
        return 14 - self.time

    hit = property(lambda self: self.time == 14)


def test_splitting_gains_nothing_unless_clocks_are_drawn_again(monkeypatch):
    options = {"method": "ips-fas", "levels": range(13, 0, -1), "trials": 15, "seed": 1}
    assert_meets(rare.estimate(Waiting, **options), np.exp(-14))
    monkeypatch.setattr(Chance, "redraw_clocks", lambda self: None)
    assert rare.estimate(Waiting, **options).probability == 0


def test_whole_models_split_to_a_closed_form():
    scenario = quick_stop(1.3, **{"event.levels": [22, 18, 14, 10, 5, 1], "time.step": 0.5})
    result = traffic.estimate(scenario, method="ips-fas", trials=20, seed=1, workers=1)
    assert [row.level for row in result.levels] == [22, 18, 14, 10, 5, None]
    assert_meets(result, stop_risk(1.3))


def test_monte_carlo_has_the_exact_binomial_interval():
    result = traffic.estimate(
        quick_stop(2.0), method="mc", particles=50, trials=10, seed=1, workers=1
    )
    hits = round(result.probability * 500)
    assert result.interval == pytest.approx(tuple(stats.binomtest(hits, 500).proportion_ci()))
    assert_meets(result, stop_risk(2.0))
    assert result.monte_carlo_steps == pytest.approx(result.model_steps)


class OwnGenerator(RandomWalk):
    def __init__(self, chance):
        super().__init__(chance, top=6)
        self.random = np.random.default_rng(chance.rng.integers(2**60))


@pytest.mark.end_to_end
@pytest.mark.parametrize("pool", [ThreadPoolExecutor, loky.ProcessPoolExecutor])
def test_parallel_trials_of_a_model_with_its_own_generator(pool):
    options = {"method": "ips-fas", "levels": [4, 3, 2, 1], "trials": 12, "seed": 1}
    serial = rare.estimate(OwnGenerator, **options)
    with pool(2) as executor:
        assert rare.estimate(OwnGenerator, executor=executor, **options) == serial
    assert serial.relative_error > 0.02  # the trials differ
    assert_meets(serial, RandomWalk.truth(6))


@pytest.mark.slow
def test_splitting_agrees_with_monte_carlo_on_a_lane_change():
    scenario = traffic.load_scenario("lane_change", {"vehicles.ER.reaction.scale": 1.0})
    split, plain = (
        traffic.estimate(scenario, method=m, trials=40, seed=1) for m in ("ips-fas", "mc")
    )
    assert 3e-3 < plain.probability < 3e-2
    errors = [each.probability * each.relative_error for each in (split, plain)]
    assert abs(split.probability - plain.probability) < SIGMAS * np.hypot(*errors)
