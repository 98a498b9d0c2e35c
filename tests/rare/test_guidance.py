"""What an ensemble learns from earlier runs, and when it takes the lead from the proposals."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import traffic
from tests.helpers import assert_meets
from tests.rare.problems import blind
from tests.rare.test_ensemble import three_faults_in_a_row
from traffic import rare
from traffic.randomness import Chance, Input, Script, Seed, Source, guided_copy
from traffic.rare import tuning
from traffic.rare.adaptation import Pilot
from traffic.rare.ensemble.allocation import Guidance
from traffic.rare.ensemble.smoothing import Stage, stakes_of
from traffic.rare.ensemble.strata import stratify
from traffic.rare.importance import Gaussian, StateTilt
from traffic.rare.paths import Sample
from traffic.rare.plan import Plan, Population
from traffic.support.copier import dismantle


def stage(states, weights, origins, hits=()):
    """Without roulette, so that each stratum keeps its weight."""
    strata = stratify(states, weights := np.array(weights), 1e-12)
    return Stage(strata, np.array(origins), weights, strata.masses, list(hits))


def test_a_hit_gives_credit_to_every_way_into_its_stratum():
    first = stage([{"mode": each} for each in "abc"], [0.5, 0.3, 0.2], [0, 0, 0])
    # Half of a and a tenth of b go to "late", from which one in ten hits.
    modes, weights = ["late", "late", "safe", "safe", "safe"], [0.25, 0.03, 0.25, 0.27, 0.2]
    second = stage([{"mode": each} for each in modes], weights, [0, 1, 0, 1, 2], [(0, 0.028)])
    stakes = stakes_of([first, second])[1]
    gains = 0.25 * (0.1 - 0.05), 0.03 * (0.1 - 0.01), 0.0
    expected = np.array(gains) + tuning.STAKE_OF_PASSING * np.array([0.025, 0.003, 0.0])
    assert [stakes.get(code, 0.0) for code in first.strata.codes] == pytest.approx(expected)


def test_particles_go_to_new_strata_that_share_a_feature_with_the_risk():
    def states(serials):
        return [{"is_blind": at % 4 == 0, "serial": f"no. {at}"} for at in serials]

    earlier = stage(states(range(8)), [0.125] * 8, [0] * 8)
    earlier.hits += [(earlier.strata.labels[at], 0.01) for at in (0, 4)]
    strata = stratify(states(range(8, 16)), np.full(8, 0.125), 1e-12)
    shares = Guidance(stakes_of([earlier])).shares(strata, 1)[strata.labels]
    assert shares[[0, 4]].min() > 3 * shares[[1, 2, 3, 5, 6, 7]].max()


@pytest.mark.parametrize("number", [float, int])
def test_a_missing_value_among_many_numbers_has_a_stratum_of_its_own(number):
    states = [{"heard": "None" if at == 50 else number(at - 50)} for at in range(100)]
    labels = stratify(states, np.full(100, 0.01), 1e-12).labels
    assert np.count_nonzero(labels == labels[50]) == 1
    assert labels[0] != labels[49]


def test_the_ensemble_leads_where_no_tilt_can_be_fitted(monkeypatch, small_pilot):
    monkeypatch.setattr(StateTilt, "fitted", lambda self, *_: replace(self))
    problem = three_faults_in_a_row("an attribute", 0)
    result = rare.estimate(problem, seed=1)
    assert_meets(result, problem.truth)
    assert not result.warnings
    (ensemble,) = (each for each in result.levels if each.route == "ensemble")
    assert ensemble.reached >= result.trials == result.nonzero_trials


def test_the_variance_that_other_hits_foretell_is_that_of_a_shifted_normal():
    source, limit, paths = Source("", "x", "normal"), 4.0, 50
    proposal = Gaussian((Input(source, 0),), (limit,))
    plan = Plan((Population("proposal 1", paths, proposal=proposal),))
    risk, count = norm.sf(limit), 2000
    quantiles = norm.isf(risk * (np.arange(count) + 0.5) / count)
    hits = [Sample(Seed(0), {source: [z]}, True, 1) for z in quantiles.tolist()]
    exact = (np.exp(limit**2) * norm.sf(2 * limit) / risk**2 - 1) / paths
    assert plan.variance_at(hits, np.full(count, risk / count), risk) == pytest.approx(exact, 1e-3)


def test_an_error_is_no_smaller_than_was_foretold(monkeypatch, small_pilot):
    frozen = Pilot.plan
    monkeypatch.setattr(Pilot, "plan", lambda pilot: replace(frozen(pilot), least_variance=3.0))
    result = rare.estimate(blind(lambda chance: chance.normal("x") > 4), seed=1, trials=30)
    assert result.relative_error >= (3.0 / 30) ** 0.5
    assert result.interval[1] > 1.5 * result.probability


def test_a_dismantled_copy_is_freed_at_once_and_leaves_its_original_whole():
    def model_and_chance():
        chance = Chance(Seed(1), Script())
        return traffic.TrafficModel("lane_change", chance), chance

    (model, chance), (untouched, _) = model_and_chance(), model_and_chance()
    copy, _, parts = guided_copy(model, chance)
    vehicle = weakref.ref(copy.vehicles["ER"])
    gc.disable()
    try:
        dismantle(parts)
        del copy, parts
        assert vehicle() is None
    finally:
        gc.enable()
    model.run_until(3.0)
    untouched.run_until(3.0)
    assert model.vehicles["ER"].state == untouched.vehicles["ER"].state
