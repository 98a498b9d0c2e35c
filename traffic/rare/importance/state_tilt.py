"""A proposal that depends on the state: the cross-entropy method for Markov chains.

At each draw, the probability of each outcome is multiplied by a factor, and so is each clock's rate
(de Boer et al. 2005). A source's factors are the leaves of a decision tree over the state, the time
and its own last outcomes. The outcomes of a continuous draw are narrow bins of z.

A fit knows only the ways to the event that its hits took. So a path also *explores*: now and then
it takes any outcome with equal odds, or lets any failure happen, and goes on from there. A way that
leaves the known ones once or twice then has a moderate weight, however unlikely it is.

A tilt that hits early would never learn that the same can happen later. So on some paths it is
*delayed*: after the start, they follow the nominal law up to a step that is picked at random.
"""

import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import log
from typing import Literal, Self

import numpy as np

from traffic.randomness import Script, Seed, Source
from traffic.rare import tuning
from traffic.rare.importance.source_fit import (
    Row,
    exploration_of,
    fit_source,
    widened,
)
from traffic.rare.importance.source_tilt import SourceTilt
from traffic.rare.importance.tree import Features
from traffic.rare.paths import Array, Draw, Observer, Sample
from traffic.rare.weights import effective_count, resampled

_MOST_DRAWS = 60_000  # to which the trees are fitted


@dataclass(frozen=True, eq=False)
class StateTilt:
    """
    Attributes:
        ignored: The features that only count time or keep a log.
        failures: The clocks that seldom run out.
        longest_delay: In steps.
        family: Numbers its failure mode, among those that no failure tells apart.
        is_wide: Whether it is a defensive one, which bounds the weights of the others. It asks
            nothing about the state, is half as strong, and explores more.
    """

    ignored: tuple[str, ...] = ()
    failures: tuple[Source, ...] = ()
    longest_delay: int = 0
    tilts: tuple[SourceTilt, ...] = ()
    family: int = 0
    is_wide: bool = False
    kind: Literal["state"] = "state"
    observes = True

    @cached_property
    def _by_source(self) -> dict[Source, SourceTilt]:
        return {each.source: each for each in self.tilts}

    def script(self, seed: Seed) -> Script:
        place = seed.at(2).python().random() / tuning.DELAYED_SHARE
        delay = int(place * (self.longest_delay + 1)) if place < 1.0 else 0
        return Script(guide=Observer(seed, self.ignored, self, delay=delay))

    def z_for(self, draw: Draw, rng: random.Random) -> float:
        tilt = self._by_source.get(draw.source)
        return tilt.z_for(draw, rng) if tilt else rng.gauss()

    def hazard_factor(self, draw: Draw) -> float:
        tilt = self._by_source.get(draw.source)
        return tilt.hazard_factor(draw) if tilt else 1.0

    def log_ratios(self, samples: Sequence[Sample]) -> Array:
        return np.array([self._log_ratio(each) for each in samples], float)

    def _log_ratio(self, sample: Sample) -> float:
        find, by_step = (
            self._by_source.get,
            [0.0] * max(len(sample.moments), self.longest_delay + 2),
        )
        for draw in sample.draws:
            if tilt := find(draw.source):
                by_step[draw.moment.step] += tilt.log_ratio(draw)
        by_delay = by_step[0] + np.cumsum(by_step[:0:-1])[::-1][: self.longest_delay + 1]
        ratios, share = np.exp(by_delay - (top := by_delay.max())), tuning.DELAYED_SHARE
        return float(top + log((1.0 - share) * ratios[0] + share * ratios.mean()))

    def fitted(self, hits: Sequence[Sample], weights: Array) -> Self:
        most = max(
            int(2 * tuning.SETTLED_HITS),
            _MOST_DRAWS * len(hits) // (1 + sum(len(h.draws) for h in hits)),
        )
        places, kept = resampled(weights, most, 0.5)
        if len(hits) > most:
            kept *= min(weights.sum(), effective_count(kept)) / kept.sum()
        moments = [moment for at in places for moment in hits[at].moments]
        features, paths = None if self.is_wide else Features(moments), float(kept.sum())
        rows: dict[Source, list[Row]] = defaultdict(list)
        for at, weight in zip(places.tolist(), kept.tolist(), strict=True):
            for draw in hits[at].draws:
                rows[draw.source].append(Row(draw, weight, at))
        tilts = {source: fit_source(source, own, paths, features) for source, own in rows.items()}
        exploring = [s for s in rows if tilts[s].is_choice or s in self.failures]
        budget = tuning.EXPLORATION
        if self.is_wide:
            tilts = {source: widened(each) for source, each in tilts.items()}
            budget = tuning.WIDE_EXPLORATION
        for source in exploring:
            exploration = exploration_of(rows[source], paths, budget / len(exploring), budget / 2.0)
            tilts[source] = replace(tilts[source], exploration=exploration)
        needed = (each for s, each in tilts.items() if s in exploring or not each.tree.is_nominal)
        return replace(self, tilts=tuple(needed))
