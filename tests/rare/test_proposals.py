"""Likelihood weights must undo every shift exactly."""

from math import exp, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import SIGMAS
from traffic.randomness.chance import Chance, branch
from traffic.randomness.proposal import Drift, Normal, Proposal, Record, hazard_to_z, z_to_hazard
from traffic.randomness.seeds import Seed
from traffic.rare.sampling.plan import Plan, Route

SHIFT = (Normal(0.5, 2.0, 0.5), Normal(0.3, -1.5, 1.2), Normal(0.2, 0.0, 1.0))


def assert_mean(values, expected):
    assert np.mean(values) == pytest.approx(
        expected, abs=SIGMAS * np.std(values) / sqrt(len(values))
    )


@given(st.floats(-8, 8))
def test_z_and_hazard_are_inverse(z):
    assert hazard_to_z(z_to_hazard(z)) == pytest.approx(z, abs=1e-7)


def test_a_shifted_clock_that_is_split_half_way_keeps_its_true_law():
    law, early, late, never = Proposal(others=SHIFT), [], [], []
    for number in range(4000):
        chance = Chance(Seed(1, (number,)), law)
        clock = chance.clock("c")
        first = clock.advance(1.5)
        clock, chance = branch(clock, chance, Seed(2, (number,)))
        second = not first and clock.advance(2.5)
        weight = exp(-law.log_ratio(chance.record()))
        early.append(weight * first)
        late.append(weight * second)
        never.append(weight * (not first and not second))
    assert np.count_nonzero(never) > 4000 * 5 * exp(-4)  # the shift did act
    assert_mean(early, 1 - exp(-1.5))
    assert_mean(late, exp(-1.5) - exp(-4))
    assert_mean(never, exp(-4))


def test_drifting_noise_keeps_its_true_law():
    law, tails = (
        Proposal(drifts=(Drift(0.6, {"n #1": 0.5, "n #2": 1.0}), Drift(0.3, {"n #1": 1.0}))),
        [],
    )
    for number in range(3000):
        chance = Chance(Seed(1, (number,)), law)
        noise = chance.noise("n", block=6)
        total = sum(noise.draw() for _ in range(9))
        tails.append(exp(-law.log_ratio(chance.record())) * (total > 6))
    assert np.count_nonzero(tails) > 1000
    assert_mean(tails, 0.0227501)


@given(st.floats(-30, 30), st.floats(-30, 30))
def test_no_weight_exceeds_the_ratio_of_the_populations(fired, outlasted):
    narrow = Route("shifted", Proposal(others=(Normal(1.0, 5.0, 0.1),)), (), 15)
    plan = Plan((Route("true law", Proposal(), (), 1), narrow))
    assert plan.weight(narrow, Record({"a": fired}, {"b": outlasted}, {})) <= 15 + 1e-9
