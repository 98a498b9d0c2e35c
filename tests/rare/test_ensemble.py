"""The ensemble: where it finds state, that its resampling is fair, and exact answers."""

import enum
import random
from collections import OrderedDict, deque
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from benchmarks import exact
from benchmarks.automata import KEEPERS, Automaton
from tests.helpers import SIGMAS, assert_meets
from traffic import rare
from traffic.rare.ensemble.strata import resample
from traffic.rare.features import discrete_part, state_of

Light = enum.Enum("Light", "RED GREEN")
HIDING_PLACES = {
    "a private flag": lambda on: {"_failed": on},
    "a helper's helper": lambda on: {"a": SimpleNamespace(b=SimpleNamespace(count=int(on)))},
    "an enum": lambda on: {"light": Light.RED if on else Light.GREEN},
    "a dictionary": lambda on: {"up": {"radar": on}},
    "an array of floats": lambda on: {"seen": np.array([1.0, on])},
    "the order of a cache": lambda on: {"cache": OrderedDict.fromkeys("ab" if on else "ba")},
    "a window": lambda on: {"last": deque([True, on], maxlen=3)},
    "a set": lambda on: {"faults": {"radar"} if on else set()},
    "None or a value": lambda on: {"since": 3 if on else None},
}


@pytest.mark.parametrize("place", HIDING_PLACES)
def test_state_is_found_wherever_it_is_kept(place):
    def code(on):
        particle = SimpleNamespace(score=lambda: 1.0, **HIDING_PLACES[place](on))
        return discrete_part(state_of(particle))

    assert code(True) == code(True) != code(False)


@given(st.lists(st.tuples(st.integers(0, 4), st.floats(1e-12, 1)), min_size=1, max_size=30))
def test_each_stratum_keeps_its_weight(particles):
    keys, weights = map(np.array, zip(*particles, strict=True))
    labels = np.unique(keys, return_inverse=True)[1]
    parents, new = resample(
        labels, weights, np.full(labels.max() + 1, 3.0), np.random.default_rng(1)
    )
    assert np.bincount(labels[parents], new) == pytest.approx(np.bincount(labels, weights))


def test_each_particle_keeps_its_weight_on_average_even_under_roulette():
    labels, weights = np.array([0, 0, 0, 1, 1]), np.array([0.6, 0.3, 0.01, 1e-6, 3e-6])
    rng, wanted = np.random.default_rng(1), np.array([2.0, 0.1])
    runs = np.array([np.bincount(*resample(labels, weights, wanted, rng), 5) for _ in range(2000)])
    assert np.all(abs(runs.mean(axis=0) - weights) < SIGMAS * runs.std(axis=0) / np.sqrt(2000))


def three_faults_in_a_row(keeper, style):
    moves = np.array([[0.99, 0.01, 0, 0], [0.98, 0, 0.02, 0], [0.99, 0, 0, 0.01], [0, 0, 0, 1]])
    return Automaton(moves, np.arange(4) == 3, 6, True, keeper, style)


@pytest.mark.parametrize(("style", "keeper"), list(enumerate(KEEPERS)))
@pytest.mark.parametrize("method", ["ensemble", "auto"])
def test_an_automaton_meets_its_exact_risk(method, style, keeper, small_pilot):
    problem = three_faults_in_a_row(keeper, style % 4)
    assert_meets(rare.estimate(problem, method=method, seed=1), problem.truth)


class OwnGenerator(exact.RandomWalk):
    def __init__(self, chance):
        super().__init__(chance, top=10)
        self.random = random.Random(chance.random.getrandbits(64))


@pytest.mark.end_to_end
def test_a_generator_that_is_seeded_from_ours_is_steered(small_pilot):
    result = rare.estimate(OwnGenerator, seed=1)
    assert_meets(result, exact.RandomWalk.truth(10))
    assert not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize("problem", [exact.RandomWalk, exact.RareFailure, exact.TwoRoutes])
def test_exact_problems(problem):
    assert_meets(rare.estimate(problem, method="ensemble", seed=1), problem.truth())


@pytest.mark.slow
def test_several_parts_of_a_kind_that_fail_in_one_step():
    class Parts:
        hit, ended, steps = False, False, 0

        def __init__(self, chance):
            self.rng = chance.rng

        def step(self):
            self.steps += 1
            self.hit, self.ended = (self.rng.random(5) < 0.01).sum() >= 4, self.steps == 4

        def score(self):
            return 1.0

    assert_meets(rare.estimate(Parts, method="ensemble", seed=1), 4 * binom.sf(3, 5, 0.01))


@pytest.mark.slow
def test_two_kinds_of_fault_that_must_come_in_one_step():
    class Pair:
        hit, ended, steps = False, False, 0

        def __init__(self, chance):
            self.random = chance.random

        def step(self):
            is_lost = self.random.random() < 1e-3
            is_late = self.random.random() < 1e-4
            self.steps += 1
            self.hit, self.ended = is_lost and is_late and self.steps > 1, self.steps == 3

        def score(self):
            return 1.0

    assert_meets(rare.estimate(Pair, method="ensemble", seed=1), 2e-7)
