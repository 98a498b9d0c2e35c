"""Each warning of the estimators, made to fire; and the defence against a lost failure mode."""

import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import genpareto, norm

from tests.helpers import SIGMAS
from tests.rare.problems import blind, fragile
from traffic import rare
from traffic.rare import tuning
from traffic.rare.adaptation import Pilot
from traffic.rare.inference.diagnostics import pareto_k

pytestmark = pytest.mark.usefixtures("small_pilot")


def either_tail(chance):
    return abs(chance.normal("x")) > 4.5


def tail(chance):
    return chance.normal("x") > 4.5


def said(result):
    return " ".join(result.warnings)


def tamper(monkeypatch, change):
    """Have each proposal of the frozen plan changed, or left out if that gives None."""

    def plan(pilot, frozen=Pilot.plan):
        found = frozen(pilot)
        changed = (change(each) if each.proposal else each for each in found.populations)
        return replace(found, populations=tuple(filter(None, changed)))

    monkeypatch.setattr(Pilot, "plan", plan)


@pytest.mark.end_to_end
def test_a_failure_mode_whose_proposal_is_taken_out_stays_in_the_estimate(monkeypatch):
    def one_tail_only(population):
        proposal = population.proposal
        return replace(population, proposal=replace(proposal, mean=(4.7,), axes=(), scales=()))

    tamper(monkeypatch, one_tail_only)
    result = rare.estimate(blind(either_tail), seed=1)
    truth = 2 * norm.sf(4.5)
    assert result.probability == pytest.approx(truth, rel=SIGMAS * result.relative_error)
    assert result.diagnostics.coverage == pytest.approx(0.5, abs=SIGMAS * result.relative_error)
    assert "The proposals cover only" in said(result)
    assert sorted(cause.description.split()[5] for cause in result.causes) == ["less", "more"]


def test_a_heavy_tail_of_the_weights(monkeypatch):
    def too_far_out(population):
        proposal = replace(population.proposal, mean=(8.0,), axes=(), scales=())
        return replace(population, proposal=proposal, particles=40)

    tamper(monkeypatch, too_far_out)
    result = rare.estimate(blind(tail), seed=1, trials=30)
    assert result.diagnostics.pareto_k > tuning.HEAVY_TAIL
    assert "heavy tail" in said(result)
    assert "A few weights or ancestors dominate" in said(result)


@pytest.mark.parametrize("shape", [0.0, 0.5, 1.0])
def test_the_shape_of_a_known_tail(shape):
    weights = genpareto.rvs(shape, size=100_000, random_state=1)
    error = (1 + shape) / np.sqrt(3 * np.sqrt(len(weights)))  # of a fit to that many exceedances
    assert pareto_k(weights, len(weights)) == pytest.approx(shape, abs=SIGMAS * error)


def test_a_search_that_a_budget_cuts_short():
    assert "used up its half" in said(rare.estimate(blind(tail), seed=1, max_steps=600))


def test_a_search_that_is_still_finding_failure_modes(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_GAUSSIANS", 1)
    problem = blind(lambda chance: max(chance.normal(name) for name in "abcd") > 4.5)
    assert "still finding new failure modes" in said(rare.estimate(problem, seed=1, trials=2))


def test_a_draw_that_cannot_be_steered_is_named():
    result = rare.estimate(blind(lambda c: c.normal("x") > 4 - 1 / c.rng.zipf(3)), seed=1, trials=2)
    assert "cannot be steered" in result.warnings[0]
    assert "rng.zipf()" in result.warnings[0]
    assert any("rng.zipf()" in gap.inputs for gap in result.not_ruled_out)


def test_a_generator_that_is_seeded_and_used_at_once_is_named():
    def hits(chance):
        return random.Random(chance.random.getrandbits(64)).gauss() + chance.normal("x") > 5

    assert "random.getrandbits()" in said(rare.estimate(blind(hits), seed=1, trials=2))


def test_randomness_from_outside_the_seed():
    outside = random.Random(1)

    def hits(chance):
        return max(chance.normal("x") for _ in range(outside.randint(1, 30))) > 5

    assert "two different paths" in said(rare.estimate(blind(hits), seed=1, max_steps=500))


def test_a_model_that_fails_now_and_then():
    result = rare.estimate(fragile(-5), seed=1, trials=2)
    assert "The model fails on about" in said(result)
    assert "cannot take that" in said(result)


def test_few_hits_of_monte_carlo_and_few_trials():
    common = blind(lambda chance: chance.normal("x") > 2)
    assert "paths reached the event" in said(rare.estimate(common, method="mc", trials=2, seed=1))
    assert "trials is only 3" in said(rare.estimate(blind(tail), trials=3, seed=1))


def test_a_failure_mode_of_ties_that_no_proposal_reaches():
    def hits(chance):
        tickets = [chance.random.randrange(1000) for _ in range(3)]
        return (len(set(tickets)) == 1) | (chance.normal("x") > 4.5)

    assert "needs a tie" in said(rare.estimate(blind(hits), seed=1, trials=2))
    assert "needs a tie" not in said(rare.estimate(blind(tail), seed=1, trials=2))
