"""Finding which failures of a crowd lead to the event."""

import random
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from heapq import nsmallest
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from traffic.randomness import Script, Seed, Source, Trace
from traffic.rare import tuning
from traffic.rare.budget import Meter
from traffic.rare.importance import (
    CutSet,
    Failure,
    Forcing,
)
from traffic.rare.paths import Sample, hit_on, scored_path
from traffic.rare.problem import Problem
from traffic.rare.survey import SourceFacts, Survey

_FEWEST_FAILING = 3  # owners, which make a crowd
_TRIED, LARGEST = (2, 4), 3  # failures at once; and in a cut set that is kept
_SCALE = 2.5  # sd of the other draws, as they are tried
_FEW_DRAWS = 6  # of a source, beyond which it is noise
_LONG_DELAYS = 0.8  # of those of a failing owner
_GUIDED_TIMES = 0.7  # of the later tries
_HITS_OF_A_JOB, _GROUPS = 2, 6
_FAR, _STAND_IN_TRIES, _STAND_IN_LAG = 2.0, 20, 0.06  # sd; paths; and an sd of the exposure
_SHRUNK, _MOST_SHRINKS = 0.75, 3  # the factor by which a far value that is needed is tried nearer


class _Move(NamedTuple):
    """One try of a climb.

    Attributes:
        later, jitter: The sd by which all failures move, and each alone.
        redrawn: The share of the values that are drawn anew.
        slower: The sd by which one delay of those who fail grows.
    """

    later: float = 0.0
    jitter: float = 0.0
    redrawn: float = 0.0
    slower: float = 0.0


_MOVES = (
    *(_Move(later=0.1), _Move(jitter=0.05), _Move(0.1, 0.02, 0.15)),
    *(_Move(redrawn=0.3), _Move(slower=1.5)) * 2,
)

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
            # Another's series of draws could be as long as the longest. And clocks of much the
            # same rate must have the same scale of time.
            alike = (s.most_hazard for s in survey.sources if _are_alike(s, each))
            most = max(h for h in alike if each.rare_outcome or h < 2.0 * each.most_hazard)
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


def named(failures: Sequence[Failure], name: str) -> CutSet:
    return tuple(at for at, each in enumerate(failures) if each.source.name == name)


def is_occasional(failures: Sequence[Failure], name: str) -> bool:
    """Whether, with all its owners forced, no more than one fails on the average path."""
    return sum(failures[at].usual / failures[at].exposure for at in named(failures, name)) <= 1.0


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


class Aim(NamedTuple):
    """What one job of the search tries.

    Attributes:
        only: The name of the one failure that it forces, or "" for a few of any names.
        spreads_all: Whether it also spreads the values that no agent owns, such as which window is
            played. That hits more often, but mostly from odd starts that hold little of the risk.
    """

    only: str = ""
    spreads_all: bool = False


def aims_of_a_round(failures: Sequence[Failure], is_first: bool) -> list[Aim]:
    names = names_of(failures) if is_first else []
    alone = (Aim(name, spreads_all) for name in names for spreads_all in (False, True))
    return [Aim(), Aim(), Aim(), Aim(spreads_all=True), *alone]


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
        spreads_all: bool,
        seed: Seed,
        problem: Problem,
        meter: Meter,
    ) -> None:
        self._failures, self._problem, self._meter = failures, problem, meter
        self._seeds, self._rng = map(seed.at, count()), seed.python()
        self._ranks = {name: rank for rank, name in enumerate(survey.agents, 1)}
        self._left_alone = {each.source for each in failures}
        self._left_alone |= {each.source for each in survey.sources if each.length > _FEW_DRAWS}
        unowned = {each.source for each in survey.sources if not each.source.owner}
        self._unspread = self._left_alone if spreads_all else self._left_alone | unowned

    def _attempt(self, places: Places, values: Trace, seed: Seed) -> _Attempt:
        script = Script(values, guide=_Try(places, self._unspread, self._rng))
        sample = scored_path(self._problem, seed, script, self._meter)
        return _Attempt(sample.lowest_score, places, sample)

    def at_random(self, only: str, when: float) -> _Attempt:
        """A few failures at about that share of their exposure, or one of `only` that name. The
        agents that are listed first fail most often."""
        rng, ranks = self._rng, self._ranks
        power, spread = rng.choice((0.0, 1.5, 1.5)), rng.choice((0.02, 0.1))
        order = sorted(
            self._failures, key=lambda f: rng.expovariate(ranks.get(f.source.owner, 1) ** -power)
        )
        if only and is_occasional(self._failures, only):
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
            later, jitter, redrawn, slower = rng.choice(_MOVES)
            later = rng.gauss(0.0, later)
            places = {each: at + rng.gauss(later, jitter) for each, at in best.places.items()}
            values = {s: z for s, z in best.sample.trace.items() if rng.random() >= redrawn}
            failing = {each.source.owner for each in places}
            delays = [s for s in values if s.kind == "clock" and s.owner in failing]
            if delays := [each for each in delays if each not in self._left_alone]:
                delay = rng.choice(delays)
                values[delay] = [min(z + slower, tuning.LEAST_REACH) for z in values[delay]]
            other = self._attempt(places, values, best.sample.seed)
            best = other if other.score <= best.score else best
        return best

    def minimal(self, hit: Sample) -> Sample:
        """Each failure and each far value that it can do without is put back to its median. Most
        are not needed, so they are tried in groups, and a group that is needed is halved."""
        unusual = [s for s, drawn in hit.trace.items() if max(map(abs, drawn), default=0.0) > 1.0]
        self._rng.shuffle(unusual)
        groups = [unusual[at::_GROUPS] for at in range(min(_GROUPS, len(unusual)))]
        while groups:
            group = groups.pop()
            medians = {source: [0.0] * len(hit.trace.get(source, ())) for source in group}
            if without := hit_on(self._problem, hit.seed, Script(hit.trace | medians), self._meter):
                hit = without
            elif len(group) > 1:
                groups += group[::2], group[1::2]
            elif group[0] not in self._left_alone:
                hit = self._shrunk(hit, group[0])
        return hit

    def _shrunk(self, hit: Sample, source: Source) -> Sample:
        for _ in range(_MOST_SHRINKS):
            nearer = {source: [_SHRUNK * z for z in hit.trace.get(source, ())]}
            if not (
                other := hit_on(self._problem, hit.seed, Script(hit.trace | nearer), self._meter)
            ):
                break
            hit = other
        return hit

    def with_one_more_failure(self, hit: Sample) -> Iterator[Sample]:
        """A far value may only stand in for a failure of its owner, such as a very slow reaction
        for a distraction. That larger cut set is harder to find, but can hold far more risk."""
        exposures = {each: each.exposure_on(hit) for each in self._failures}
        places = {f: own.hazard / f.exposure for f, own in exposures.items() if own.has_failed}
        steered = {s: drawn for s, drawn in hit.trace.items() if s not in self._left_alone}
        far = [s for s, drawn in steered.items() if max(map(abs, drawn), default=0.0) > _FAR]
        for failure in self._failures if 0 < len(places) < LARGEST else ():
            medians = {s: [0.0] * len(steered[s]) for s in far if s.owner == failure.source.owner}
            if not medians or failure in places:
                continue
            if (end := self._added(failure, places, hit.trace | medians, hit.seed)).hit:
                yield end

    def _added(self, failure: Failure, places: Places, values: Trace, seed: Seed) -> Sample:
        """The best path with that failure too, at about the time of one of the others."""
        tried = []
        for _ in range(_STAND_IN_TRIES):
            when = self._rng.gauss(self._rng.choice([*places.values()]), _STAND_IN_LAG)
            tried.append(self._attempt({**places, failure: when}, values, seed))
            if tried[-1].sample.hit:
                break
        return self.improved(min(tried, key=lambda each: each.score), _STAND_IN_TRIES).sample

    def hits(self, paths: int, only: str) -> Iterator[Sample]:
        """Half of so many paths are tried at random, and the rest go to improving the best."""
        rng, best = self._rng, list[tuple[_Attempt, float]]()
        for number in range(paths // 2):
            # Later tries mostly take a time at which an earlier one came near.
            is_guided = best and number > paths / 8 and rng.random() < _GUIDED_TIMES
            when = rng.choice(best)[1] if is_guided else rng.random()
            if (attempt := self.at_random(only, when)).sample.hit:
                yield attempt.sample
            else:
                best = nsmallest(tuning.CLIMBS, [*best, (attempt, when)], key=lambda e: e[0].score)
        for each, _ in best:
            if (end := self.improved(each, paths // (2 * tuning.CLIMBS)).sample).hit:
                yield end


def minimal_hits(
    survey: Survey,
    failures: Sequence[Failure],
    paths: int,
    aim: Aim,
    seed: Seed,
    problem: Problem,
    meter: Meter,
) -> list[Sample]:
    """The first few that a search of so many paths finds."""
    search = _Search(survey, failures, aim.spreads_all, seed, problem, meter)
    found = [search.minimal(each) for each in islice(search.hits(paths, aim.only), _HITS_OF_A_JOB)]
    larger = [each for hit in found for each in search.with_one_more_failure(hit)]
    return [*found, *map(search.minimal, larger)]
