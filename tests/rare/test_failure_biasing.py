"""Failure biasing in a crowd: its likelihood ratios, its search, and exact answers."""

from math import exp, log, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ndtr

from tests.helpers import SIGMAS
from traffic import rare
from traffic.randomness import Clock, Script, Seed, Source
from traffic.rare import tuning
from traffic.rare.adaptation.batches import Batch
from traffic.rare.adaptation.cut_sets import Aim, failures_of_a_crowd, minimal_hits
from traffic.rare.adaptation.first_biases import first_biases, typical_hits
from traffic.rare.adaptation.near_misses import fitted_with_near_misses, near_misses
from traffic.rare.budget import Meter
from traffic.rare.explanation import unusual_traits
from traffic.rare.importance import Failure, FailureBias, Timing, balanced
from traffic.rare.importance.failure_bias import FAILING, fitted_shifts
from traffic.rare.paths import observed, rerun, run_path, scored_path
from traffic.rare.survey import survey

OWNERS, STEPS = "abcdef", 8


def stall(owner):
    return Source(owner, "stall", "clock")


def miss(owner):
    return Source(owner, "miss", "uniform")


def size(owner):
    return Source(owner, "size", "normal")


class Crowd:
    """Each member may stall, by a clock that is started anew at every other step, and may miss
    something in any step. The event is a large stall of `a`, in a step in which `b` misses."""

    hazard, chance_of_a_miss, large = 1e-5, 1e-3, 2.0

    def __init__(self, chance):
        self.chance, self.steps, self.hit, self.ended = chance, 0, False, False
        self.clocks, self.stalled, self.margin = {}, set(), 10.0

    def agents(self):
        return {owner: SimpleNamespace() for owner in OWNERS}

    def score(self):
        return self.margin

    def step(self):
        sizes, missing = {}, set()
        for owner in OWNERS:
            if owner not in self.stalled:
                if not self.steps % 2:
                    self.clocks[owner] = Clock(self.chance, stall(owner))
                if self.clocks[owner].advance(self.hazard):
                    self.stalled.add(owner)
                    sizes[owner] = self.chance.draw(size(owner))
                elif self.steps % 2:
                    self.clocks[owner].stop()
            if (
                ndtr(self.chance.draw(miss(owner), (self.chance_of_a_miss,)))
                < self.chance_of_a_miss
            ):
                missing.add(owner)
        self.margin = self.margin_with(sizes, missing)
        self.steps += 1
        self.hit, self.ended = self.margin < 0.0, self.steps == STEPS

    def margin_with(self, sizes, missing):
        return max(self.large - sizes.get("a", -8.0), 1.0 - 2.0 * ("b" in missing))

    @classmethod
    def truth(cls):
        return (1.0 - exp(-STEPS * cls.hazard)) * ndtr(-cls.large) * cls.chance_of_a_miss


class Frail(Crowd):
    """Its failures are so common that plain paths can check a ratio."""

    hazard, chance_of_a_miss = 0.08, 0.1


class AnyStall(Crowd):
    """A large stall of any member will do, but that of `f` must be larger still."""

    def margin_with(self, sizes, missing):
        return min((self.large + (owner == "f") - z for owner, z in sizes.items()), default=10.0)

    @classmethod
    def truth(cls):
        return STEPS * cls.hazard * (5 * ndtr(-cls.large) + ndtr(-cls.large - 1.0))


class Glances(AnyStall):
    """Besides, in a tenth of the paths one member takes a look, which it may fail with a hit."""

    def step(self):
        if not self.steps:
            self.looker = int(10 * len(OWNERS) * ndtr(self.chance.normal("who looks")))
        super().step()
        if self.steps == STEPS and self.looker < len(OWNERS):
            look = Source(OWNERS[self.looker], "look", "uniform")
            self.hit |= ndtr(self.chance.draw(look, (1e-4,))) < 1e-4

    @classmethod
    def truth(cls):
        return super().truth() + 0.1 * 1e-4


FAILURES = (
    *(Failure(miss(each), 0.1 * STEPS, (0.0, 0.1)) for each in OWNERS),
    *(Failure(stall(each), 0.08 * STEPS) for each in OWNERS),
)
BIAS = FailureBias(
    FAILURES,
    balanced(FAILURES, {(1, 6): 3.0, (2, 8): 1.0}),
    Timing.fitted(np.array([[3, 4], [9, 9], [10, 12]]), np.ones(3)),
    ((size(FAILING), 0.7), (size("d"), -0.4)),
)


def test_the_ratios_of_plain_paths_average_to_one():
    paths = [run_path(Frail, Seed(0, (at,)), Script(), Meter()) for at in range(1500)]
    ratios = np.exp(BIAS.log_ratios(paths))
    assert abs(ratios.mean() - 1.0) < SIGMAS * ratios.std() / sqrt(len(ratios))


def test_weighted_paths_of_a_bias_have_the_nominal_law_and_can_be_run_again():
    seeds = [Seed(1, (at,)) for at in range(1500)]
    paths = [run_path(Frail, seed, BIAS.script(seed), Meter()) for seed in seeds]
    weights = np.exp(-BIAS.log_ratios(paths))
    stalls = np.array([stall("a") in each.first_firings for each in paths])
    late = np.array([each.trace[stall("a")][0] > 0.0 for each in paths])  # a stopped clock's z
    for values, exact in (1.0, 1.0), (stalls, 1.0 - exp(-0.08 * STEPS)), (late, 0.5):
        terms = weights * values
        assert abs(terms.mean() - exact) < SIGMAS * terms.std() / sqrt(len(terms))
    assert stalls.mean() > 0.6
    for path in paths[:50]:
        *_, again = rerun(Frail, path.seed, path.trace)
        assert {stall(each) for each in again.stalled} == set(path.first_firings)


def test_of_two_clocks_that_run_together_only_the_first_is_forced_and_counted():
    class Twins:
        hit = False

        def __init__(self, chance):
            self.clocks, self.ended = [Clock(chance, stall("a")) for _ in range(2)], False

        def step(self):
            self.fired, self.ended = [each.advance(1e-6) for each in self.clocks], True

    at_once = Timing((1.0, *[0.0] * (len(Timing().first) - 1)))
    bias = FailureBias((Failure(stall("a"), 1e-6),), (((0,), 1.0),), at_once)
    path = run_path(Twins, Seed(0), bias.script(Seed(0)), Meter())
    assert list(rerun(Twins, path.seed, path.trace))[-1].fired == [True, False]
    assert bias.log_ratios([path])[0] == pytest.approx(log(64e6))


@pytest.mark.parametrize(("spread", "shift"), [(1.0, 1.0), (0.2, 2.0 / 1.04)])
def test_a_value_that_only_favours_the_event_is_shifted_by_half(spread, shift):
    z = np.random.default_rng(0).normal(size=(4000, 2)) * (spread, 1.0)
    z -= z.mean(axis=0)
    hits = [[(size("a"), 2.0 + own, 1), (size("b"), other, 1)] for own, other in z]
    # The error of a variance from n values is sqrt(2 / n) of it.
    tolerance = SIGMAS * sqrt(2 / len(z)) / 2
    assert fitted_shifts(hits, np.ones(len(z))) == pytest.approx({size("a"): shift}, rel=tolerance)


def test_the_search_finds_the_minimal_cut_set():
    found = survey(Seed(0), Crowd, Meter())
    failures = failures_of_a_crowd(found)
    assert len(failures) == 2 * len(OWNERS)
    hits = minimal_hits(found, failures, 600, Aim(), Seed(0), Crowd, Meter())
    bias, _, of_any_stall = first_biases(failures, hits)
    assert [failures[at].source for (at,), _ in of_any_stall.cut_sets] == [*map(stall, OWNERS)]
    likeliest, _ = max(bias.cut_sets, key=lambda each: each[1])
    assert {failures[at].source for at in likeliest} == {stall("a"), miss("b")}
    assert bias.shift_of(size("a"), ["a", "b"]) > Crowd.large


def test_a_failure_is_tried_in_the_place_of_a_far_value_of_its_owner():
    class Slow(Crowd):
        """If `b` is very slow, it need not miss anything."""

        large = -3.0

        def __init__(self, chance):
            super().__init__(chance)
            self.slowness = chance.draw(Source("b", "slowness", "normal"))

        def margin_with(self, sizes, missing):
            return super().margin_with(sizes, {"b"} if self.slowness > 3.0 else missing)

    found = survey(Seed(0), Slow, Meter())
    failures = failures_of_a_crowd(found)
    hits = minimal_hits(found, failures, 600, Aim("stall"), Seed(0), Slow, Meter())
    failed = [{f.source for f in failures if f.exposure_on(hit).has_failed} for hit in hits]
    assert {stall("a")} in failed
    assert {stall("a"), miss("b")} in failed


def test_a_search_from_ordinary_starts_is_not_drawn_to_an_easy_mode_of_odd_ones():
    class OddStart(Crowd):
        """One start in 30,000 is so tight that any stall will do."""

        def __init__(self, chance):
            super().__init__(chance)
            self.is_tight = chance.normal("start") > 4.0

        def margin_with(self, sizes, missing):
            return -1.0 if self.is_tight and sizes else super().margin_with(sizes, missing)

    found = survey(Seed(0), OddStart, Meter())
    failures = failures_of_a_crowd(found)

    def sizes_of_cut_sets(aim):
        hits = minimal_hits(found, failures, 600, aim, Seed(0), OddStart, Meter())
        return {sum(each.exposure_on(hit).has_failed for each in failures) for hit in hits}

    assert sizes_of_cut_sets(Aim()) == {2}
    assert 1 in sizes_of_cut_sets(Aim(spreads_all=True))


def test_a_pool_counts_only_the_paths_on_which_just_one_of_it_failed():
    pool = FailureBias(FAILURES, (((6, 7, 8), 1.0),), Timing(is_alike=True), is_pooled=True)
    pair = FailureBias(FAILURES, (((6, 7), 1.0),))

    def path(owners):
        values = {stall(each): [-5.0 if each in owners else 5.0] * STEPS for each in OWNERS}
        return run_path(Frail, Seed(0), Script(values), Meter())

    paths = [path(owners) for owners in ("", "a", "d", "ab")]
    assert [pool.has_failed_on(each) for each in paths] == [False, True, False, False]
    assert [pair.has_failed_on(each) for each in paths] == [False, False, False, True]


def batch_of_any_stall(problem, count):
    failures = tuple(Failure(stall(each), problem.hazard * STEPS) for each in OWNERS)
    bias = FailureBias(failures, tuple(((at,), 1 / len(OWNERS)) for at in range(len(OWNERS))))
    seeds = (Seed(3, (at,)) for at in range(count))
    paths = [scored_path(problem, seed, bias.script(seed), Meter()) for seed in seeds]
    misses = [each for each in paths if not each.hit and bias.has_failed_on(each)]
    return Batch([bias], [count], [each for each in paths if each.hit], [misses])


class ThreeOfSix(AnyStall):
    def margin_with(self, sizes, missing):
        return min((self.large - z for owner, z in sizes.items() if owner in "abc"), default=10.0)


def test_near_misses_show_the_owners_and_the_shift_that_one_hit_cannot():
    batch = batch_of_any_stall(ThreeOfSix, 600)
    hit = batch.hits[:1]
    bias = fitted_with_near_misses([batch], 0, hit, np.array([1e-6]), 3e-6)
    chances = [chance for _, chance in sorted(bias.cut_sets)]
    assert min(chances[:3]) > max(chances[3:])
    assert bias.shift_of(size("c"), ["c"]) > 0.5


def test_a_bias_whose_own_hits_are_negligible_is_fitted_to_near_misses_alone():
    batch = batch_of_any_stall(ThreeOfSix, 600)
    odd, none = (
        fitted_with_near_misses([batch], 0, batch.hits[:1], np.array([weight]), 3e-6)
        for weight in (1e-15, 0.0)
    )
    assert odd.shifts == none.shifts != ()


def test_near_misses_stop_where_they_are_far_likelier_than_the_hits():
    batch = batch_of_any_stall(ThreeOfSix, 600)
    for risk in 1e-7, 1e-6:
        misses, weights = near_misses([batch], 0, 600, risk)
        allowed = tuning.MISSES_LIKELIER * risk
        assert allowed - 2.0 * weights.max() < weights.sum() <= allowed
        assert misses == sorted(batch.misses[0], key=lambda each: each.lowest_score)[: len(misses)]


def test_a_score_that_says_nothing_gives_no_near_misses():
    class Blind(ThreeOfSix):
        def score(self):
            return 1.0

    assert near_misses([batch_of_any_stall(Blind, 100)], 0, 20, 1.0)[0] == []


def test_a_chain_leads_from_a_wild_hit_to_typical_ones():
    failures = failures_of_a_crowd(survey(Seed(0), Crowd, Meter()))
    values = {stall("a"): [-5.0], size("a"): [4.0], miss("b"): [-4.0]}
    wild = run_path(Crowd, Seed(0), Script(values), Meter())
    chains = (typical_hits(failures, wild, 400, Seed(at), Crowd, Meter()) for at in range(12))
    means = np.array([np.mean([hit.trace[size("a")][0] for hit in chain]) for chain in chains])
    exact = exp(-0.5 * Crowd.large**2) / sqrt(2.0 * np.pi) / ndtr(-Crowd.large)
    assert abs(means.mean() - exact) < SIGMAS * means.std(ddof=1) / sqrt(len(means)) < 0.3


def test_the_more_the_owners_of_the_hits_differ_the_more_the_others_are_tried():
    alike, diverse = {(0,): 30.0}, {(0,): 10.0, (1,): 10.0, (2,): 10.0}
    one, other = (dict(balanced(FAILURES, risks)) for risks in (alike, diverse))
    assert other[(5,)] > 3.0 * one[(5,)]
    assert sum(one.values()) == pytest.approx(1.0) == sum(other.values())


def test_each_failure_has_a_proposal_though_the_search_saw_no_hit_of_it():
    failures = failures_of_a_crowd(survey(Seed(0), Glances, Meter()))
    of_looks, _, of_stalls = first_biases(failures, [])
    assert (of_looks.is_pooled, of_stalls.is_pooled) == (True, False)
    seeds = [Seed(2, (at,)) for at in range(600)]
    paths = [run_path(Glances, seed, of_looks.script(seed), Meter()) for seed in seeds]
    terms = np.exp(-of_looks.log_ratios(paths)) * [each.hit for each in paths]
    assert abs(terms.mean() - 0.1 * 1e-4) < SIGMAS * terms.std() / sqrt(len(terms)) < 1e-5


def test_the_failures_of_a_hit_are_marked_among_its_traits():
    found = survey(Seed(0), Crowd, Meter())
    values = {stall("a"): [-5.0], size("a"): [3.0], miss("b"): [-4.0]}
    hit = observed(Crowd, run_path(Crowd, Seed(0), Script(values), Meter()), (), Meter(), True)
    traits = unusual_traits(hit, found.usual, {}, found.failures_in(hit))
    assert {each.name[:7] for each in traits if each.kind == "event" and each.z} == {
        "a: stal",
        "b: miss",
    }


@pytest.mark.slow
@pytest.mark.parametrize("problem", [Crowd, AnyStall, Glances])
def test_a_crowd_meets_its_exact_answer(problem):
    result = rare.estimate(problem, seed=0)
    assert abs(log(result.probability / problem.truth())) < SIGMAS * result.relative_error
    assert result.relative_error <= 0.1
    assert not result.warnings
