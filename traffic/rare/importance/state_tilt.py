"""A proposal that depends on the state: the cross-entropy method for Markov chains.

At each draw, the probability of each outcome is multiplied by a factor, and so is each clock's rate
(de Boer et al. 2005). A source's factors are the leaves of a decision tree over the state, the time
and its own last outcomes. The outcomes of a continuous draw are narrow bins of z.

A fit knows only the ways to the event that its hits took. So a path also *explores*: now and then
it takes any outcome with equal odds, or lets any failure happen, and goes on from there. A way that
leaves the known ones once or twice then has a moderate weight, however unlikely it is.
"""

import random
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import accumulate, pairwise
from math import log
from operator import mul
from typing import Literal, NamedTuple, Self

import numpy as np

from traffic.randomness import Script, Seed, Source, uniform_to_z, z_to_uniform
from traffic.rare import tuning
from traffic.rare.importance.leaves import BIN_EDGES, BIN_MASSES, ChoiceRows, ClockRows, NormalRows
from traffic.rare.importance.tree import Features, Node, grow
from traffic.rare.paths import Array, Draw, Observer, Sample, effective_count, resampled
from traffic.rare.thresholds import ANY, Cuts, Situation, merged, wider_situations

_MOST_DRAWS = 60_000  # to which the trees are fitted
_LEAST_OUTCOME = 1e-13


@dataclass(frozen=True, eq=False)
class SourceTilt:
    """
    Attributes:
        thresholds: For a draw that the model compares with some: each situation's. They are given
            by step only if they change with it.
        exploration: By discrete state: the chance that a choice explores, or what is added to the
            factor of a failure's clock.
    """

    source: Source
    is_choice: bool
    tree: Node
    thresholds: tuple[tuple[Situation, Cuts], ...] = ()
    exploration: tuple[tuple[int, float], ...] = ((ANY, 0.0),)

    @cached_property
    def _table(self) -> dict[Situation, Cuts]:
        return dict(self.thresholds)

    @cached_property
    def _exploration(self) -> dict[int, float]:
        return dict(self.exploration)

    def cuts_of(self, draw: Draw) -> Cuts:
        if draw.cuts is not None:
            return tuple(draw.cuts)
        for situation in wider_situations(draw.moment.step, draw.moment.discrete, draw.earlier):
            if cuts := self._table.get(situation):
                return cuts
        return ()

    def _explores(self, draw: Draw) -> float:
        return self._exploration.get(draw.moment.discrete) or self._exploration[ANY]

    def hazard_factor(self, draw: Draw) -> float:
        return (self.tree.leaf(draw).factors or (1.0,))[0] + self._explores(draw)

    def _outcomes(self, draw: Draw) -> tuple[Cuts, list[float], list[float]]:
        return _tilted(self.cuts_of(draw), self.tree.leaf(draw).factors, self._explores(draw))

    def z_for(self, draw: Draw, rng: random.Random) -> float:
        if self.is_choice:
            ends, odds, _ = self._outcomes(draw)
            at = bisect_right(odds, rng.random() * odds[-1], hi=len(odds) - 1)
            return uniform_to_z(rng.uniform(ends[at], ends[at + 1]))
        if not (leaf := self.tree.leaf(draw)).factors:
            return rng.gauss()
        at = bisect_right(leaf.cumulative(BIN_MASSES), rng.random(), hi=len(BIN_EDGES))
        mirrored = min(at, len(BIN_EDGES) - at)  # in the lower tail, floats are dense
        below = z_to_uniform(BIN_EDGES[mirrored - 1]) if mirrored else 0.0
        z = uniform_to_z(below + rng.random() * BIN_MASSES[mirrored])
        return z if mirrored == at else -z

    def log_ratio(self, draw: Draw) -> float:
        if self.is_choice:
            ends, odds, ratios = self._outcomes(draw)
            return ratios[bisect_right(ends, z_to_uniform(draw.z), 1, len(odds)) - 1]
        if draw.source.kind == "clock":
            factor = self.hazard_factor(draw)
            return draw.fired * log(factor) - (factor - 1.0) * draw.exposure
        factors = self.tree.leaf(draw).factors
        return log(factors[bisect_right(BIN_EDGES, draw.z)]) if factors else 0.0


@dataclass(frozen=True, eq=False)
class StateTilt:
    """
    Attributes:
        ignored: The features that only count time or keep a log.
        failures: The clocks that seldom run out.
    """

    ignored: tuple[str, ...] = ()
    failures: tuple[Source, ...] = ()
    tilts: tuple[SourceTilt, ...] = ()
    kind: Literal["state"] = "state"
    observes = True

    @cached_property
    def _by_source(self) -> dict[Source, SourceTilt]:
        return {each.source: each for each in self.tilts}

    def script(self, seed: Seed) -> Script:
        return Script(guide=Observer(seed, self.ignored, self))

    def z_for(self, draw: Draw, rng: random.Random) -> float:
        tilt = self._by_source.get(draw.source)
        return tilt.z_for(draw, rng) if tilt else rng.gauss()

    def hazard_factor(self, draw: Draw) -> float:
        tilt = self._by_source.get(draw.source)
        return tilt.hazard_factor(draw) if tilt else 1.0

    def log_ratios(self, samples: Sequence[Sample]) -> Array:
        find = self._by_source.get
        return np.array(
            [
                sum([t.log_ratio(d) for d in each.draws if (t := find(d.source))])
                for each in samples
            ],
            float,
        )

    def fitted(self, hits: Sequence[Sample], weights: Array) -> Self:
        most = max(
            int(2 * tuning.SETTLED_HITS),
            _MOST_DRAWS * len(hits) // (1 + sum(len(h.draws) for h in hits)),
        )
        places, kept = resampled(weights, most, 0.5)
        features = Features([moment for at in places for moment in hits[at].moments])
        if len(hits) > most:
            kept *= min(weights.sum(), effective_count(kept)) / kept.sum()
        rows: dict[Source, list[_Row]] = defaultdict(list)
        for at, weight in zip(places.tolist(), kept.tolist(), strict=True):
            for draw in hits[at].draws:
                rows[draw.source].append(_Row(draw, weight, at))
        paths = float(kept.sum())
        tilts = {s: _fit_source(s, own, paths, features) for s, own in rows.items()}
        exploring = [s for s in rows if tilts[s].is_choice or s in self.failures]
        for source in exploring:
            budget = tuning.EXPLORATION / len(exploring)
            exploration = _exploration(rows[source], paths, budget, 0.5 * tuning.EXPLORATION)
            tilts[source] = replace(tilts[source], exploration=exploration)
        needed = (each for s, each in tilts.items() if s in exploring or not each.tree.is_nominal)
        return replace(self, tilts=tuple(needed))

    def biasing_rare_outcomes(self, plain: Sequence[Sample]) -> Self:
        """One that does nothing but explore the choices that have a rare outcome on these paths."""
        rows: dict[Source, list[_Row]] = defaultdict(list)
        for at, sample in enumerate(plain):
            for draw in (each for each in sample.draws if each.has_rare_outcome):
                rows[draw.source].append(_Row(draw, 1.0, at))
        budget = tuning.FAILURE_BIASING / max(1, len(rows))
        tilts = (
            SourceTilt(
                source,
                True,
                Node(),
                _thresholds_of([row.draw for row in own]),
                _exploration(own, len(plain), budget, 0.5),
            )
            for source, own in rows.items()
        )
        return replace(self, tilts=tuple(tilts))


class _Row(NamedTuple):
    draw: Draw
    weight: float
    path: int


def _fit_source(
    source: Source, rows: Sequence[_Row], paths: float, features: Features
) -> SourceTilt:
    draws, weights = [row.draw for row in rows], np.array([row.weight for row in rows])
    tree_of = partial(grow, draws, weights, features)
    if source.kind == "clock":
        clock = ClockRows(draws, weights, paths)
        fired, exposure = clock.sums.sum(axis=0) / paths
        is_idle = fired < tuning.LEAST_SHARE and exposure < tuning.RARE_EVENT  # as most are
        return SourceTilt(source, False, Node() if is_idle else tree_of(clock))
    decided = sum(draw.cuts is not None or bool(draw.compared) for draw in draws)
    if decided < 0.5 * len(draws) or max(len(draw.cuts or ()) for draw in draws) > len(BIN_EDGES):
        return SourceTilt(source, False, tree_of(NormalRows(draws, weights)))
    tilt = SourceTilt(source, True, Node(), _thresholds_of(draws))
    evidence = ChoiceRows(draws, weights, [tilt.cuts_of(draw) for draw in draws])
    return replace(tilt, tree=tree_of(evidence))


def _exploration(
    rows: Sequence[_Row], paths: float, budget: float, most: float
) -> tuple[tuple[int, float], ...]:
    """A path explores `budget` times on average, and as often in a brief state as in a long one,
    but at `most` so often in any one.

    The states that are seldom seen count as one, which also stands for those never seen.
    """
    is_clock = rows[0].draw.source.kind == "clock"
    visitors = Counter(state for state, _ in {(r.draw.moment.discrete, r.path): 0 for r in rows})
    common = {state for state, count in visitors.most_common(tuning.MOST_LEAVES) if count > 2}
    amounts, visits = dict[int, float](), dict[int, dict[int, float]]()
    for draw, weight, path in rows:
        state = draw.moment.discrete if draw.moment.discrete in common else ANY
        amounts[state] = amounts.get(state, 0.0) + weight * (draw.exposure if is_clock else 1.0)
        visits.setdefault(state, {})[path] = weight
    weights = {state: sum(own.values()) for state, own in visits.items()}
    each = min(budget * paths / sum(weights.values()), most)
    rates = {state: each * weights[state] / own for state, own in amounts.items() if own > 0.0}
    rates.setdefault(ANY, max(rates.values(), default=0.0))
    return tuple(rates.items())


@lru_cache(maxsize=2**14)
def _tilted(
    cuts: Cuts, factors: tuple[float, ...], exploration: float
) -> tuple[Cuts, list[float], list[float]]:
    """Of a choice: the ends of its outcomes, their cumulative tilted odds, and their log ratios."""
    ends, factors = (0.0, *cuts, 1.0), (*factors, *[1.0] * (len(cuts) + 1 - len(factors)))
    nominal = [high - low for low, high in pairwise(ends)]
    scale = (1.0 - exploration) / sum(map(mul, nominal, factors))
    # An outcome of less than that is a rounding error, and a z could not be placed within it.
    is_possible = [each > _LEAST_OUTCOME for each in nominal]
    even = exploration / sum(is_possible)
    ratios = [
        scale * factor + (even / own if possible else 0.0)
        for own, factor, possible in zip(nominal, factors, is_possible, strict=False)
    ]
    return ends, list(accumulate(map(mul, nominal, ratios))), list(map(log, ratios))


def _thresholds_of(draws: Sequence[Draw]) -> tuple[tuple[Situation, Cuts], ...]:
    compared = [draw for draw in draws if draw.compared and draw.cuts is None]
    seen = dict.fromkeys(
        (d.moment.step, d.moment.discrete, d.earlier, d.compared) for d in compared
    )

    def learnt(by_step: bool) -> dict[Situation, Cuts]:
        table: dict[Situation, Cuts] = {}
        for step, discrete, earlier, cuts in seen:
            for each in wider_situations(step if by_step else ANY, discrete, earlier):
                table[each] = merged(table.get(each, ()), cuts)
        return table

    table = learnt(by_step=False)
    is_enough = all(
        set(cuts) <= set(table[wider_situations(ANY, discrete, earlier)[0]])
        for _, discrete, earlier, cuts in seen
    )
    return tuple((table if is_enough else learnt(by_step=True)).items())
