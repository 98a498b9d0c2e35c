"""Finding which failures of a crowd lead to the event, and a first proposal for each kind."""

import random
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from heapq import nsmallest
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from traffic.randomness import Script, Seed, Source, Trace
from traffic.rare import tuning
from traffic.rare.budget import Meter
from traffic.rare.importance import (
    CutSet,
    Failure,
    FailureBias,
    Forcing,
    Timing,
    as_seen_from,
    balanced,
)
from traffic.rare.paths import Sample, finished, hit_on, started, take_step, tolerate
from traffic.rare.problem import Problem
from traffic.rare.survey import SourceFacts, Survey

_FEWEST_FAILING = 3  # owners, which make a crowd
_TRIED, _LARGEST = (2, 4), 3  # failures at once; and in a cut set that is kept
_SCALE = 2.5  # sd of the other draws, as they are tried
_FEW_DRAWS = 6  # of a source, beyond which it is noise
_LONG_DELAYS = 0.8  # of those of a failing owner
_MOST_KINDS = 6
# Of a climb: the sd by which all failures move, and each alone; and the share of values drawn anew.
_MOVES = (0.3, 0.0, 0.0), (0.0, 0.05, 0.0), (0.0, 0.0, 0.3), (0.0, 0.0, 0.3), (0.1, 0.02, 0.15)

type Places = Mapping[Failure, float]  # when each comes, as a share of its exposure


def failures_of_a_crowd(survey: Survey) -> tuple[Failure, ...]:
    """There are none unless the particles are large, and several of their agents can fail.

    The survey may never have met one of an owner's failures. So it gets all that its peers have.
    """
    found: dict[Source, Failure] = {}
    names: dict[str, set[str]] = defaultdict(set)
    for each in survey.sources:
        names[each.source.owner].add(each.source.name)
        is_rare = each.source in survey.failures and _seldom_runs_out(survey, each.source.name)
        if each.most_hazard and (each.rare_outcome or is_rare):
            most = each.most_hazard
            if each.rare_outcome:  # another's series of draws could be as long as the longest
                most = max(s.most_hazard for s in survey.sources if _are_alike(s, each))
            found[each.source] = Failure(each.source, most, each.rare_outcome, each.mean_hazard)
    if survey.bulk <= tuning.SMALL or len({each.owner for each in found}) < _FEWEST_FAILING:
        return ()
    for failure in sorted(found.values(), key=lambda each: -each.exposure):
        for owner, own in names.items():
            if owner and failure.source.name not in own and own & names[failure.source.owner]:
                source = failure.source._replace(owner=owner, pool=survey.pools.get(owner, ""))
                found.setdefault(source, failure._replace(source=source, usual=0.0))
    return tuple(sorted(found.values(), key=lambda each: each.source.name))


def _are_alike(one: SourceFacts, other: SourceFacts) -> bool:
    return (one.source.name, one.rare_outcome) == (other.source.name, other.rare_outcome)


def _named(failures: Sequence[Failure], name: str) -> CutSet:
    return tuple(at for at, each in enumerate(failures) if each.source.name == name)


def _is_occasional(failures: Sequence[Failure], name: str) -> bool:
    """Whether, with all its owners forced, no more than one fails on the average path."""
    return sum(failures[at].usual / failures[at].exposure for at in _named(failures, name)) <= 1.0


def names_of(failures: Sequence[Failure]) -> list[str]:
    return list(dict.fromkeys(each.source.name for each in failures))


def _seldom_runs_out(survey: Survey, name: str) -> bool:
    """A reaction that was only seen to be cut short, at one owner, is no failure."""
    seen = [each.exposure for each in survey.sources if each.source.name == name and each.exposure]
    return bool(np.mean(seen) < tuning.RARE_EVENT)


class _Try(Forcing):
    """Some failures, among other values that are widely spread unless the script gives them. Those
    who fail are mostly slow at whatever they do."""

    def __init__(self, places: Places, left_alone: Collection[Source], rng: random.Random) -> None:
        super().__init__({each: each.exposure * abs(at) for each, at in places.items()}, rng)
        self._left_alone = left_alone

    def other_draw(self, source: Source, given: float) -> float:
        if given == given or source in self._left_alone:
            return given
        z, is_delay = self.rng.gauss(0.0, _SCALE), source.kind == "clock"
        is_long = is_delay and source.owner in self.failing and self.rng.random() < _LONG_DELAYS
        return max(-tuning.LEAST_REACH, min(abs(z) if is_long else z, tuning.LEAST_REACH))


class _Attempt(NamedTuple):
    """The lowest score of a path, or minus infinity if it hit."""

    score: float
    places: Places
    sample: Sample


class _Search:
    def __init__(
        self,
        survey: Survey,
        failures: Sequence[Failure],
        seed: Seed,
        problem: Problem,
        meter: Meter,
    ) -> None:
        self._failures, self._problem, self._meter = failures, problem, meter
        self._seeds, self._rng = map(seed.at, count()), seed.python()
        self._ranks = {name: rank for rank, name in enumerate(survey.agents, 1)}
        self._left_alone = {each.source for each in failures}
        self._left_alone |= {each.source for each in survey.sources if each.length > _FEW_DRAWS}

    def _attempt(self, places: Places, values: Trace, seed: Seed) -> _Attempt:
        script, lowest = Script(values, guide=_Try(places, self._left_alone, self._rng)), inf
        try:
            particle, chance = started(self._problem, seed, script)
            while not (particle.hit or particle.ended):
                take_step(particle, chance, self._meter)
                lowest = min(lowest, particle.score())
        except Exception as error:
            tolerate(error)
            return _Attempt(inf, places, Sample(seed, {}, False, 0))
        sample = finished(particle, chance, seed, 0)
        return _Attempt(-inf if sample.hit else lowest, places, sample)

    def at_random(self, only: str) -> _Attempt:
        """A few failures at about the same time, or one of `only` that name. The agents that are
        listed first fail most often."""
        rng, ranks = self._rng, self._ranks
        power, when, spread = rng.choice((0.0, 1.5, 1.5)), rng.random(), rng.choice((0.02, 0.1))
        order = sorted(
            self._failures, key=lambda f: rng.expovariate(ranks.get(f.source.owner, 1) ** -power)
        )
        if only and _is_occasional(self._failures, only):
            places = {each: when * rng.random() for each in order if each.source.name == only}
        elif only:
            places = {next(each for each in order if each.source.name == only): when}
        else:
            places = {each: rng.gauss(when, spread) for each in order[: rng.randint(*_TRIED)]}
        return self._attempt(places, {}, next(self._seeds))

    def improved(self, best: _Attempt, paths: int) -> _Attempt:
        """By changing its times or some of its values, for as long as the score does not rise."""
        rng = self._rng
        for _ in range(paths):
            if best.sample.hit:
                break
            later, jitter, redrawn = rng.choice(_MOVES)
            later = rng.gauss(0.0, later)
            places = {each: at + rng.gauss(later, jitter) for each, at in best.places.items()}
            values = {s: z for s, z in best.sample.trace.items() if rng.random() >= redrawn}
            other = self._attempt(places, values, best.sample.seed)
            best = other if other.score <= best.score else best
        return best

    def minimal(self, hit: Sample) -> Sample:
        """Each failure and each far value that it can do without is put back to its median."""
        unusual = [s for s, drawn in hit.trace.items() if max(map(abs, drawn), default=0.0) > 1.0]
        for source in self._rng.sample(unusual, len(unusual)):
            script = Script(hit.trace | {source: [0.0] * len(hit.trace.get(source, ()))})
            hit = hit_on(self._problem, hit.seed, script, self._meter) or hit
        return hit


def minimal_hits(
    survey: Survey,
    failures: Sequence[Failure],
    paths: int,
    only: str,
    seed: Seed,
    problem: Problem,
    meter: Meter,
) -> list[Sample]:
    """Half of so many paths are tried at random, and the rest go to improving the best of those."""
    search = _Search(survey, failures, seed, problem, meter)
    tried = (search.at_random(only) for _ in range(paths // 2))
    best = nsmallest(tuning.CLIMBS, tried, key=lambda each: each.score)
    ends = (search.improved(each, paths // (2 * tuning.CLIMBS)).sample for each in best)
    return [search.minimal(each) for each in ends if each.hit]


def first_biases(failures: Sequence[Failure], hits: Sequence[Sample]) -> Iterator[FailureBias]:
    """One for each of the commonest kinds of cut set among those minimal hits. Each name of a
    failure has one for itself alone, whether or not that has been seen to hit."""
    kinds: dict[tuple[str, ...], dict[Sample, CutSet]] = defaultdict(dict)
    for hit in hits:
        cut_set = tuple(at for at, f in enumerate(failures) if f.exposure_on(hit).has_failed)
        if 0 < len(cut_set) <= _LARGEST:
            kinds[tuple(failures[at].source.name for at in cut_set)][hit] = cut_set
    commonest = sorted(kinds, key=lambda names: -len(kinds[names]))[:_MOST_KINDS]
    for names in dict.fromkeys([*commonest, *((each,) for each in names_of(failures))]):
        yield _first_bias(tuple(failures), names, kinds[names])


def _first_bias(
    failures: tuple[Failure, ...], names: tuple[str, ...], hits: Mapping[Sample, CutSet]
) -> FailureBias:
    is_pooled = len(names) == 1 and _is_occasional(failures, names[0])
    values: dict[Source, list[float]] = defaultdict(list)
    for hit, cut_set in hits.items():
        failing = [] if is_pooled else [failures[at].source.owner for at in cut_set]
        for source, drawn in hit.trace.items():
            if not _named(failures, source.name):
                values[as_seen_from(source, failing)] += [z * (abs(z) > 1.0) for z in drawn]
    # One hit says little, so the mean is taken as if there were one more, at the medians.
    shifts = tuple((s, sum(z) / (max(len(z), len(hits)) + 1)) for s, z in values.items() if any(z))
    if is_pooled:
        return FailureBias(failures, ((_named(failures, names[0]), 1.0),), Timing(), shifts, True)
    if not hits:
        owners = _named(failures, names[0])
        return FailureBias(failures, tuple(((at,), 1.0 / len(owners)) for at in owners))
    bins = np.array([[failures[at].bin_on(hit) for at in own] for hit, own in hits.items()])
    timing = Timing.fitted(bins, np.ones(len(hits)))
    return FailureBias(failures, balanced(failures, Counter(hits.values())), timing, shifts)
