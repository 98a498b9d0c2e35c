"""What keeps a state tilt from giving heavy weights to the hits that it has not seen."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.helpers import SIGMAS
from traffic.randomness import Input, Seed, Source
from traffic.rare.adaptation.cross_entropy import Mixture
from traffic.rare.adaptation.failure_modes import by_failures, families_of
from traffic.rare.adaptation.probes import extremes_of
from traffic.rare.budget import Meter
from traffic.rare.importance import Gaussian, StateTilt
from traffic.rare.paths import Draw, Moment, Sample, run_path
from traffic.rare.survey import SourceFacts, Survey

A, B, C = (Source("ego", name, "clock") for name in "abc")


def hit_with(firings, hazard):
    """Each clock uses up that `hazard` in a step, and runs out early in the step that is given."""
    moments = [Moment(step, float(step), {}, 0) for step in range(max(firings.values()) + 1)]
    draws = [
        Draw(source, moment, (hazard * moment.step,), exposure=hazard)
        for source, last in firings.items()
        for moment in moments[:last]
    ]
    draws += [
        Draw(source, moments[last], (hazard * last,), exposure=hazard / 100, fired=True)
        for source, last in firings.items()
    ]
    return Sample(Seed(0), {}, True, len(moments), moments=moments, draws=draws)


def factor_at(step, hits, hazard):
    tilt = StateTilt().fitted(hits, np.ones(len(hits)))
    return tilt.hazard_factor(Draw(A, Moment(step, float(step), {}, 0), (hazard * step,)))


def test_a_clock_is_let_go_a_little_before_the_first_time_that_it_ran_out():
    hits = [hit_with({A: 20 + at % 15}, 0.1) for at in range(20)]
    assert factor_at(10, hits, 0.1) < 0.2
    assert factor_at(19, hits, 0.1) > 0.5


def test_a_hastened_clock_can_still_outlast_a_step():
    hits = [hit_with({A: 20}, 1e-4) for _ in range(20)]
    assert 0.1 < 1e-4 * factor_at(20, hits, 1e-4) < 1.0


def test_a_small_failure_mode_stays_apart_unless_it_contains_another():
    survey = Survey(sources=tuple(SourceFacts(each, 1, 1e-3) for each in (A, B, C)))
    hits = [hit_with(dict.fromkeys(each, 1), 1e-4) for each in ((A, B), (B, C), (A, B, C))]
    assert by_failures(hits, np.array([0.97, 0.015, 0.015]), survey) == [[0], [1]]


def test_proposals_fail_their_test_on_fresh_hits_that_they_do_not_reach():
    source = Source("", "x", "normal")
    hit = Sample(Seed(0), {source: [4.6]}, True, 1)
    other = replace(hit, trace={source: [-4.6]}, log_ratios={})
    mixture = Mixture(SimpleNamespace(), Survey(), None)
    mixture.proposals, mixture.shares = [Gaussian((Input(source, 0),), (4.5,))], np.ones(1)
    mixture.risk, mixture.efficiency = 3.4e-6, 0.2
    assert mixture.heavy_share([hit, other], np.array([3.4e-6, 0.0])) == 0.0
    assert mixture.heavy_share([hit, other], np.array([3e-6, 1e-6])) == pytest.approx(0.25)


def test_the_weights_of_a_delayed_tilt_give_the_nominal_law_back():
    class Walk:
        hit, ended, steps = False, False, 0

        def __init__(self, chance):
            self.random, self.is_ahead = chance.random, chance.random.random() < 0.3

        def step(self):
            self.steps += 1
            self.hit = self.random.random() < 0.1 and self.is_ahead and self.steps > 3
            self.ended = self.steps == 5

        def score(self):
            return 1.0

    def paths(tilt, count):
        return [run_path(Walk, Seed(at), tilt.script(Seed(at)), Meter()) for at in range(count)]

    nominal = StateTilt(longest_delay=5)
    hits = [each for each in paths(nominal, 500) if each.hit]
    tilt = nominal.fitted(hits, np.ones(len(hits)))
    tilted = paths(tilt, 2000)
    weights = np.exp(-tilt.log_ratios(tilted)) * [each.hit for each in tilted]
    assert np.mean([each.hit for each in tilted]) > 0.3
    error = weights.std() / np.sqrt(len(weights))
    assert abs(weights.mean() - 0.3 * (1 - 0.9**2)) < SIGMAS * error


def test_each_family_of_tilts_is_responsible_for_the_hits_that_it_explains():
    early, late = ([hit_with({A: first + at % 3}, 1e-4) for at in range(20)] for first in (2, 30))
    tilts = [
        StateTilt(family=family).fitted(hits, np.ones(20))
        for family, hits in enumerate((early, late))
    ]
    parts = families_of(tilts, np.array([0.5, 0.5]), [early[0], late[0]])
    assert parts[0] + parts[1] == pytest.approx(1.0)
    assert parts[0][0] > 0.9 < parts[1][1]


def test_values_that_are_low_together_are_another_kind_of_extreme_than_scattered_ones():
    def extremes(drawn):
        return extremes_of(Sample(Seed(0), {A: drawn}, True, 1))

    assert extremes([3.5, -3.5] * 10) == {(A.name, 0)}
    assert extremes([-1.0, -1.5] * 10) == {(A.name, -1)}
    assert not extremes([0.5, -0.3] * 10)
