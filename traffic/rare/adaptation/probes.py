"""Paths with some inputs pushed far out, in search of failure modes that the ensemble cannot see.

The ensemble forces one draw at a time, and keeps what shows in the state. A probe needs neither, so
it finds several values that are unusual at once, and narrow windows.
"""

import random
from collections.abc import Sequence
from itertools import pairwise
from math import exp, log, nan

from traffic.randomness import Guide, Script, Seed, Source, hazard_to_z, uniform_to_z
from traffic.rare import tuning
from traffic.rare.budget import Meter
from traffic.rare.paths import Sample, hit_on
from traffic.rare.problem import Problem
from traffic.rare.survey import SourceFacts, Survey
from traffic.rare.thresholds import Cuts, merged

_GOLDEN = 0.6180339887498949
_FEW_DRAWS = 4
_NEAR_THE_MEDIAN = 0.01  # sd. The median itself is often the boundary between two outcomes
_MOST_PUSHED = 4  # sources, by a probe of a few


class _Probe(Guide):
    """It pushes one input, a few, all of them, a run of one source's draws, or all the rare
    choices from some time on."""

    watches = True

    def __init__(
        self,
        survey: Survey,
        reach: float,
        rng: random.Random,
        seen: dict[Source, Cuts],
        place: float,
        meter: Meter,
    ) -> None:
        self._meter, self._from_step = (
            meter,
            meter.steps + (1.25 * place - 0.25) * survey.path_steps,
        )
        self._rng, self._reach, self._seen, self._place = rng, reach, seen, place
        self._facts = {each.source: each for each in survey.sources}
        kinds = dict(tuning.PROBE_KINDS)
        kinds["choices"] *= any(each.rare_outcome for each in survey.sources)
        (self.kind,) = rng.choices(list(kinds), list(kinds.values()))
        self._scale, self._is_two_sided = rng.uniform(*tuning.PROBE_SCALES), rng.random() < 0.5
        self._shift = rng.choice((-1, 1)) * rng.uniform(1.0, rng.choice((0.5, 1.0)) * reach)
        self._share = rng.choice((0.3, 1.0, 1.0))
        self._counts: dict[Source, int] = {}
        known = [each for each in survey.sources if each.length > 1 or self.kind != "run"]
        count = rng.randint(2, _MOST_PUSHED) if self.kind == "few" else 1
        chosen = rng.choices(known or survey.sources, k=count) if survey.sources else []
        self._windows = [(each.source, self._window(each)) for each in chosen]

    def _window(self, facts: SourceFacts) -> range:
        length = (
            round(exp(self._rng.uniform(0.0, log(2 * facts.length)))) if self.kind == "run" else 1
        )
        start = self._rng.randrange(1 - length, facts.length) if self._rng.random() < 0.8 else 0
        return range(max(0, start), max(0, start) + length)

    def draw(self, source: Source, given: float, cuts: Sequence[float] | None) -> float:
        rng, occurrence = self._rng, self._counts.get(source, 0)
        self._counts[source] = occurrence + 1
        facts = self._facts.get(source)
        cuts = cuts or self._seen.get(source)
        if self.kind == "choices":
            if not cuts or self._meter.steps < self._from_step:
                return nan
            rarest = min(pairwise((0.0, *cuts, 1.0)), key=lambda each: each[1] - each[0] or 1.0)
            is_rare = rarest[1] - rarest[0] < tuning.RARE_OUTCOME
            return uniform_to_z(rng.uniform(*rarest)) if is_rare else nan
        if self.kind == "all":
            is_pushed = rng.random() < self._share
        elif facts is None:  # only an unusual path draws from it
            is_pushed = occurrence < 2 and rng.random() < 0.5
        else:
            is_pushed = any(own == source and occurrence in span for own, span in self._windows)
        if not is_pushed:
            return nan
        where = self._place if self.kind == "one" and facts else rng.random()
        if self.kind == "run" and facts:
            return self._shift + 0.5 * rng.gauss()
        if cuts and rng.random() < 0.8:
            return uniform_to_z(rng.uniform(*rng.choice(list(pairwise((0.0, *cuts, 1.0))))))
        if facts and 0.0 < facts.exposure < 1.0 and rng.random() < 0.8:  # a failure, at any time
            return hazard_to_z(facts.exposure * (1.0 - where))
        if self.kind == "one" and facts:
            return self._reach * (2.0 * where - 1.0)
        z = rng.gauss(0.0, self._scale)
        z = rng.choice((-1, 1)) * rng.gauss(self._scale, 0.7) if self._is_two_sided else z
        return max(-tuning.MOST_REACH, min(z, tuning.MOST_REACH))

    def compared(self, source: Source, threshold: float, later: int = 0) -> None:
        if threshold not in (known := self._seen.get(source, ())) and len(known) < tuning.MOST_CUTS:
            self._seen[source] = merged((), (*known, threshold))


def probe(
    survey: Survey, reach: float, count: int, seed: Seed, problem: Problem, meter: Meter
) -> list[Sample]:
    """The hits of so many probes."""
    rng, seen, hits = seed.python(), dict[Source, Cuts](), []
    place = rng.random()
    for number in range(count):
        guide = _Probe(survey, reach, rng, seen, place, meter)
        place = (place + _GOLDEN * (guide.kind in ("one", "choices"))) % 1.0
        if hit := hit_on(problem, seed.at(number), Script(guide=guide), meter):
            hits.append(hit)
    return hits


class _Alike(Guide):
    def draw(self, source: Source, given: float, cuts: Sequence[float] | None) -> float:
        return _NEAR_THE_MEDIAN


def probe_for_ties(problem: Problem, meter: Meter) -> Sample | None:
    """The path on which every draw is the same ordinary value, if that hits. It shows a failure
    mode that needs draws to be equal, which no value that is pushed far out would."""
    return hit_on(problem, Seed(0), Script(guide=_Alike()), meter)


def extremity(sample: Sample) -> float:
    """By how much its inputs are further out than ordinary ones, as a sum of squares."""
    return sum(z * z for drawn in sample.trace.values() for z in drawn if abs(z) > tuning.BODY)


def extremes_of(sample: Sample) -> set[tuple[str, int]]:
    """The names of its sources that are far out, whoever owns them. Each comes with 0 for a single
    value, and with -1 or 1 for many that are low or high together."""
    found = set()
    for source, drawn in sample.trace.items():
        if any(abs(z) > tuning.FAR for z in drawn):
            found.add((source.name, 0))
        total, squares = sum(drawn), sum(z * z for z in drawn)
        if len(drawn) > _FEW_DRAWS and total**2 > len(drawn) * max(tuning.FAR**2, 0.5 * squares):
            found.add((source.name, 1 if total > 0.0 else -1))
    return found
