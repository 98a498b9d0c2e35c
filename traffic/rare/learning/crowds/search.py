"""Rounds of sampling and fitting, for all of a crowd's incidents at once.

A *broad* law makes any failure likely among a few neighbours. Its hits are sorted by the failures
that they had, and each sort that may matter becomes an incident with a law of its own.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import combinations

import numpy as np

from traffic.randomness import LoggedTrace
from traffic.rare.learning.bench import Bench
from traffic.rare.learning.crowds.census import (
    Census,
    ClockKind,
    census_of_shoots,
    shoots_of_one_trunk,
    take_census,
)
from traffic.rare.learning.crowds.patterns import ONSET, Evidence, Failure, Pattern, evidence_of
from traffic.rare.learning.crowds.telling import story_of
from traffic.rare.learning.findings import NEGLIGIBLE, Found
from traffic.rare.learning.fitting import effective_size
from traffic.rare.learning.refining import tempering_power
from traffic.rare.learning.workshop import Workshop
from traffic.rare.sampling import Array, IncidentLaw, Route, log_sum

_CENSUS_PATHS, _CENSUS_ROUNDS = 10, 4  # in each of two jobs
_FAILURES_AT_ONCE = 2.0  # on average, under the broad law
_FORCED = 0.9
_ROUND = 60  # trunks
_FIRST_HITS, _PATIENCE = 30, 3  # and the rounds in which to look for them
_BROAD_SHARE = 0.1  # of each later round
_GUESS_SHARE = 0.2  # of an incident's trunks: a fit to few hits may have left something out
_FIRST_INCIDENTS, _MOST_INCIDENTS = 4, 7
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 6
_FITTED_TO = 20.0  # effective hits
_ENOUGH = 40.0  # likewise, over all rounds

type _Sort = frozenset[Failure]


@dataclass
class _Candidate:
    guess: Pattern
    pattern: Pattern
    mass: float = 0.0
    rounds: int = 0
    found: Found | None = None


@dataclass
class _Round:
    """How many trunks each pattern had, and the shoots that hit."""

    trunks: Counter[Pattern]
    hits: list[Evidence]


def find_incidents(workshop: Workshop) -> list[Found]:
    """None, unless clocks bring the event about."""
    census = reduce(
        Census.joined, workshop.run([partial(take_census, _CENSUS_PATHS)] * 2), Census()
    )
    # Where all keep their places and nothing fails, an ordinary route does better.
    if not any(census.is_shifting or census.is_failure(kind) for kind in census.usage):
        return []
    for _ in range(_CENSUS_ROUNDS):  # clocks that start only after a failure show once it is forced
        known, task = len(census.usage), partial(census_of_shoots, _broad(census)[0].law)
        census = reduce(Census.joined, workshop.run([task] * 2), census)
        if len(census.usage) == known:
            break
    return _Search(census, workshop).run()


def _broad(census: Census) -> tuple[Pattern, float]:
    """The broad law, and the chance that it gives each failure."""
    kinds, places = list(census.usage), range(1 + len(census.places))
    failing = [at for at, kind in enumerate(kinds) if census.is_failure(kind)]
    most = max(sum(kinds[at][0] == pool for at in failing) for pool, _ in kinds)
    chance = min(0.5, _FAILURES_AT_ONCE / (max(1, most) * len(places)))
    failures = frozenset((place, at) for place in places for at in failing)
    return Pattern.guess(census, failures, chance), chance


def _draw(
    laws: list[IncidentLaw], turn: int, kinds: list[ClockKind], bench: Bench
) -> list[Evidence]:
    shoots = shoots_of_one_trunk(laws[turn], bench)
    traces = (shoot.chance.finished_trace() for shoot in shoots if shoot.particle.hit)
    return [evidence_of(trace, laws, kinds) for trace in traces if isinstance(trace, LoggedTrace)]


class _Search:
    def __init__(self, census: Census, workshop: Workshop) -> None:
        self._census, self._workshop = census, workshop
        self._broad, self._chance = _broad(census)
        self._rounds: list[_Round] = []
        self._candidates: list[_Candidate] = []
        self._tried: set[_Sort] = set()

    def run(self) -> list[Found]:
        while sum(len(each.hits) for each in self._rounds) < _FIRST_HITS:
            if len(self._rounds) == _PATIENCE or not self._sample(Counter({self._broad: _ROUND})):
                break
        if not any(each.hits for each in self._rounds):
            return []
        self._add(self._commonest_sorts())
        self._add(self._unexplained_sorts())
        for number in range(1, _MOST_ROUNDS + 1):
            if not (self._candidates and self._sample(self._allot())):
                break
            size = self._fit()
            self._add(self._unexplained_sorts())
            is_tried = all(each.rounds for each in self._candidates)
            if size >= _ENOUGH and number >= _FEWEST_ROUNDS and is_tried:
                break
        return [found for each in self._candidates for found in _routes_of(each)]

    def _sample(self, trunks: Counter[Pattern]) -> bool:
        """Says whether the budget held."""
        laws, kinds = [pattern.law for pattern in trunks], self._broad.kinds
        turns = [at for at, count in enumerate(trunks.values()) for _ in range(count)]
        results = self._workshop.run([partial(_draw, laws, turn, kinds) for turn in turns])
        if not self._workshop.out_of_budget:
            self._rounds.append(_Round(trunks, [hit for some in results for hit in some]))
        return not self._workshop.out_of_budget

    def _allot(self) -> Counter[Pattern]:
        """The mass of a new one is little more than a guess, and mostly far too low."""
        total = sum(each.mass for each in self._candidates) or 1.0
        pulls = np.array([(c.mass / total) ** 0.5 + 0.4**c.rounds for c in self._candidates])
        trunks = Counter({self._broad: round(_BROAD_SHARE * _ROUND)})
        for each, share in zip(self._candidates, pulls / pulls.sum(), strict=True):
            count = max(1, round((1.0 - _BROAD_SHARE) * _ROUND * share))
            trunks[each.guess] += round(_GUESS_SHARE * count)
            trunks[each.pattern] += count - round(_GUESS_SHARE * count)
        return +trunks

    def _weighed(self) -> tuple[Evidence, Array, Array]:
        """The hits; the logarithms of weights that add up to the risk; and those of each hit's
        shares, by candidate and anchor. The broad law has the last."""
        hits = Evidence.joined([hit for each in self._rounds for hit in each.hits])
        trunks = sum((each.trunks for each in self._rounds), Counter[Pattern]())
        efforts = [log_sum(each.by_anchor(hits)) + np.log(n) for each, n in trunks.items()]
        logs = np.stack(
            [
                np.logaddexp(c.pattern.by_anchor(hits), c.guess.by_anchor(hits))
                for c in self._candidates
            ]
            + [self._broad.by_anchor(hits)],
            axis=1,
        )
        shares = logs - log_sum(logs.reshape(len(logs), -1))[:, None, None]
        return hits, -log_sum(np.column_stack(efforts)), shares

    def _fit(self) -> float:
        """Gives the effective number of all hits so far."""
        hits, log_weights, shares = self._weighed()
        for at, candidate in enumerate(self._candidates):
            self._fit_one(candidate, hits, log_weights, shares[:, at])
        least = NEGLIGIBLE * float(np.exp(log_sum(log_weights)))
        self._candidates = [c for c in self._candidates if c.mass > least or c.rounds < 2]
        return effective_size(np.exp(log_weights - log_weights.max()))

    def _fit_one(self, candidate: _Candidate, hits: Evidence, logs: Array, shares: Array) -> None:
        own, last = log_sum(shares), self._rounds[-1]
        weights = np.exp(logs + own)
        candidate.mass, candidate.rounds = max(float(weights.sum()), 1e-300), candidate.rounds + 1
        size = effective_size(weights / candidate.mass + 1e-100)
        if not (is_own := own > -1.0).any():
            return
        if size < _FITTED_TO:
            power = tempering_power(logs[is_own], min(_FITTED_TO, 0.6 * is_own.sum()))
            weights = is_own * np.exp(power * (logs - logs[is_own].max()).clip(max=0.0) + own)
        by_anchor = (weights / weights.sum())[:, None] * np.exp(shares - own[:, None])
        pattern = candidate.pattern.fitted(hits, by_anchor, effective_size(weights))
        second = log_sum(logs + 2.0 * own - log_sum(pattern.by_anchor(hits)))
        efficiency = float(np.exp(np.clip(2.0 * np.log(candidate.mass) - second, -4.0, 1.0)))
        trunks = sum(last.trunks[each] for each in {candidate.pattern, candidate.guess})
        hit_rate = float(np.exp(own[len(own) - len(last.hits) :]).sum()) / trunks
        candidate.pattern = pattern
        candidate.found = Found(
            Route(incident=pattern.law.incident),
            candidate.mass,
            efficiency,
            max(hit_rate, efficiency),
            size >= 0.5 * _FITTED_TO,
            None,
            *story_of(pattern, hits, by_anchor),
        )

    def _broad_hits(self) -> list[tuple[_Sort, float]]:
        """The failures of each hit, and the part of its weight that only the broad law explains."""
        hits, log_weights, shares = self._weighed()
        anchors = shares[:, -1].argmax(axis=1)
        fired = hits.firings[np.arange(len(anchors)), anchors, ..., :ONSET].any(axis=-1)
        sorts = (frozenset(each for each in self._broad.failures if one[each]) for one in fired)
        return list(zip(sorts, np.exp(log_weights + log_sum(shares[:, -1])).tolist(), strict=True))

    def _commonest_sorts(self) -> list[_Sort]:
        """Those in which each failure comes with the others more often than by chance.

        The first weights are too uneven to tell much, and most hits have bystanders too.
        """
        counts = Counter(
            frozenset(some)
            for sort, _ in self._broad_hits()
            for size in range(4)
            for some in combinations(sorted(sort), size)
        )
        excess = {
            sort: count - self._chance * max(counts[sort - {each}] for each in sort)
            for sort, count in counts.items()
            if sort
        }
        ranked = sorted((sort for sort in excess if excess[sort] > 0.0), key=lambda s: -excess[s])
        return ranked[:_FIRST_INCIDENTS]

    def _unexplained_sorts(self) -> list[_Sort]:
        masses: dict[_Sort, float] = defaultdict(float)
        for sort, mass in self._broad_hits():
            masses[sort] += mass
        least = 10.0 * NEGLIGIBLE * float(np.exp(log_sum(self._weighed()[1])))
        return sorted((sort for sort in masses if masses[sort] > least), key=lambda s: -masses[s])

    def _add(self, sorts: list[_Sort]) -> None:
        new = [sort for sort in sorts if sort not in self._tried]
        for sort in new[: _MOST_INCIDENTS - len(self._candidates)]:
            self._tried.add(sort)
            guess = Pattern.guess(self._census, sort, _FORCED)
            self._candidates.append(_Candidate(guess, guess))


def _routes_of(candidate: _Candidate) -> list[Found]:
    """Its fitted law, and its first guess beside that."""
    if (found := candidate.found) is None:
        return []
    guess = Route(incident=candidate.guess.law.incident)
    mass = 0.5 * _GUESS_SHARE * found.mass  # the plan favours small routes
    return [replace(found, mass=found.mass - mass), replace(found, route=guess, mass=mass)]
