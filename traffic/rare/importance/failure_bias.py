"""A proposal for a crowd in which anyone may fail: failure biasing by cut sets.

A *cut set* is a few failures that together can lead to the event. A path picks one, and those
failures then come, at fitted times. All its other draws are only shifted. That asks nothing about
the state, so a path costs little more than a plain one, and a few dozen hits are enough for a fit.

The cut sets of one proposal have failures of the same names, and differ in who fails. Each other
owner is tried in each place too, as in balanced failure biasing (Shahabuddin 1994).
"""

import random
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import nan, prod, sqrt
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from traffic.randomness import Clock, Guide, Script, Seed, Source, uniform_to_z
from traffic.rare import tuning
from traffic.rare.importance.failure import Failure, Timing
from traffic.rare.paths import Array, Sample
from traffic.rare.weights import tempered

type CutSet = tuple[int, ...]  # places among the failures, in order
type Shifts = tuple[tuple[Source, float], ...]
type Sums = list[tuple[Source, float, int]]  # for each source: the sum of its z, and their number

FAILING = "<who fails>"  # stands for the owners in a cut set, whoever they are
_LEAST_SHIFT = 0.15  # sd
# Some paths are shifted less, so that a hit of a kind which the fit never saw weighs little.
_SCALES = np.array([1.0, 0.6, 0.2])
_FEWEST_WEAK, _MOST_WEAK = 0.2, 2.0 / 3.0  # of the paths
_PRIOR = 2.0 * tuning.PRIOR_HITS  # hits, for which a present fit counts beside new ones
_EXCHANGED = 0.15, 0.6  # the least and the most of the paths exchange an owner, given enough hits


def as_seen_from(source: Source, failing: Sequence[str]) -> Source:
    """The name under which a source's shift is kept, on a path on which those owners fail."""
    return source._replace(owner=FAILING, pool="") if source.owner in failing else source


def bins_on(hit: Sample, cut_set: Sequence[Failure], is_pooled: bool) -> list[int]:
    """When each of them came. Of a pool, only one that has failed counts."""
    if is_pooled:
        cut_set = [max(cut_set, key=lambda each: each.exposure_on(hit).has_failed)]
    return [each.bin_on(hit) for each in cut_set]


class Forcing(Guide):
    """Lets each of some failures come when it has used up so much hazard."""

    def __init__(self, thresholds: Mapping[Failure, float], rng: random.Random) -> None:
        self.rng, self.failing = rng, [failure.source.owner for failure in thresholds]
        self._coming = {each.source: (each, left) for each, left in thresholds.items()}

    def other_draw(self, source: Source, given: float) -> float:
        """As `draw`, for a source that it does not force."""
        return given

    def draw(self, source: Source, given: float, cuts: Sequence[float] | None) -> float:
        if source not in self._coming:
            return self.other_draw(source, given)
        failure, left = self._coming[source]
        if failure.outcome is None:
            return nan
        (low, high), left = failure.outcome, left - failure.hazard_of_a_draw
        if left < 0.0:
            del self._coming[source]
            return uniform_to_z(self.rng.uniform(low, high))
        self._coming[source] = failure, left
        elsewhere = self.rng.uniform(0.0, 1.0 - (high - low))
        return uniform_to_z(elsewhere + (high - low) * (elsewhere >= low))

    def _forces(self, clock: Clock) -> bool:
        return clock.source in self._coming and clock.outlasted == clock.outlasted

    def clock_started(self, clock: Clock) -> None:
        if self._forces(clock):
            clock.move_threshold(max(0.0, self._coming[clock.source][1] - clock.outlasted))

    def clock_stopped(self, clock: Clock, fired: bool) -> None:
        """What a stopped clock had left plays no part, so the trace gets a nominal value for it."""
        if self._forces(clock) and not (fired or clock.hazard >= clock.threshold):
            clock.record_threshold(clock.hazard + self.rng.expovariate(1.0))


class _Shifting(Forcing):
    def __init__(
        self, thresholds: Mapping[Failure, float], rng: random.Random, bias: "FailureBias"
    ) -> None:
        super().__init__(thresholds, rng)
        self._bias, self.failing = bias, [] if bias.is_pooled else self.failing
        (self._scale,) = rng.choices(_SCALES.tolist(), bias.scale_shares)

    def other_draw(self, source: Source, given: float) -> float:
        shift = self._bias.shift_of(source, self.failing)
        return self.rng.gauss(self._scale * shift) if shift else nan


@dataclass(frozen=True, eq=False)
class FailureBias:
    """
    Attributes:
        failures: All that the problem has, in the order of their names.
        cut_sets: Each with its probability.
        shifts: Of the z of each draw of a source. No failure has one.
        is_pooled: For a failure that an owner seldom has the occasion for. Its one cut set has all
            the owners, all with the same timing, so that whoever has the occasion may fail.
        weak_share: Of the paths, whose shifts are weakened.
    """

    failures: tuple[Failure, ...]
    cut_sets: tuple[tuple[CutSet, float], ...]
    timing: Timing = field(default_factory=Timing)
    shifts: Shifts = ()
    is_pooled: bool = False
    weak_share: float = _MOST_WEAK
    kind: Literal["failures"] = "failures"
    observes = is_wide = False

    @cached_property
    def _members(self) -> NDArray[np.intp]:
        return np.array([each for each, _ in self.cut_sets])

    @cached_property
    def _shifts(self) -> dict[Source, float]:
        return dict(self.shifts)

    @cached_property
    def _failing_sources(self) -> set[Source]:
        return {each.source for each in self.failures}

    @property
    def scale_shares(self) -> tuple[float, ...]:
        return 1.0 - self.weak_share, self.weak_share / 2.0, self.weak_share / 2.0

    @property
    def usual_weights(self) -> Array:
        """Roughly that of one of its hits if it drew only one path, at each scale of shifts."""
        cut_set, chance = max(self.cut_sets, key=lambda each: each[1])
        exposures = [self.failures[at].exposure for at in cut_set]
        failing = max(exposures) if self.is_pooled else prod(exposures)
        squares = _SCALES**2 * sum(shift * shift for _, shift in self.shifts)
        return np.asarray(failing / chance * np.exp(-0.5 * squares))

    def _owners(self, cut_set: CutSet) -> list[str]:
        return [] if self.is_pooled else [self.failures[at].source.owner for at in cut_set]

    def shift_of(self, source: Source, failing: Sequence[str]) -> float:
        is_failure = source in self._failing_sources
        return 0.0 if is_failure else self._shifts.get(as_seen_from(source, failing), 0.0)

    def has_failed_on(self, sample: Sample) -> bool:
        """Whether all the failures of one of its cut sets came on that path. Of a pool it must be
        just one: paths with several hit most often, but hold next to no risk."""
        came = np.array([each.exposure_on(sample).has_failed for each in self.failures])
        counts = came[self._members].sum(axis=1)
        return bool((counts == (1 if self.is_pooled else self._members.shape[1])).any())

    def script(self, seed: Seed) -> Script:
        rng, (cut_sets, chances) = seed.at(1).python(), zip(*self.cut_sets, strict=True)
        forced = [self.failures[at] for at in rng.choices(cut_sets, chances)[0]]
        return Script(guide=_Shifting(self.timing.thresholds(forced, rng), rng, self))

    def log_ratios(self, samples: Sequence[Sample]) -> Array:
        return np.array([logsumexp(self._by_cut_set(each)) for each in samples], float)

    def _by_cut_set(self, sample: Sample) -> Array:
        """The logarithm of each one's probability times its likelihood ratio."""
        by_bin = np.array([each.ratios(sample) for each in self.failures])
        timed = self.timing.ratios(by_bin, self._members)
        if_none_fails, if_it_fails = (
            np.zeros_like(_SCALES),
            defaultdict[str, Array](lambda: np.zeros_like(_SCALES)),
        )
        for source, total, count in self._sums(sample):
            shifts = self.shift_of(source, ()), self.shift_of(source, (source.owner,))
            if any(shifts):
                usual, own = (s * _SCALES * (total - 0.5 * count * s * _SCALES) for s in shifts)
                if_none_fails += usual
                if_it_fails[source.owner] += own - usual
        shifted = [
            sum((if_it_fails[owner] for owner in dict.fromkeys(self._owners(each))), if_none_fails)
            for each, _ in self.cut_sets
        ]
        chances = np.array([chance for _, chance in self.cut_sets])
        return np.asarray(np.log(chances * timed) + logsumexp(shifted, axis=1, b=self.scale_shares))

    def _sums(self, sample: Sample) -> Sums:
        """Of the sources that may be shifted."""
        return [
            (source, sum(sample.trace[source][:count]), count)
            for source, count in sample.lengths.items()
            if count and source not in self._failing_sources
        ]

    def fitted(self, hits: Sequence[Sample], weights: Array, prior: float = _PRIOR) -> Self:
        """One step of the EM algorithm, in which it is unknown which cut set a hit came from.

        The times are fitted with tempered weights. The shifts are not, since too strong a shift
        would then be confirmed by the many light hits that it brings.

        Args:
            prior: The hits for which its present times and shifts count. A few hits show no shift
                at all, and without one no more come.
        """
        even = tempered(weights)
        parts = softmax([self._by_cut_set(hit) for hit in hits], axis=1)
        parts *= parts > tuning.NEGLIGIBLE
        bins, sums, (rows, columns) = [], list[Sums](), np.nonzero(parts)
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
            hit, cut_set = hits[row], self.cut_sets[column][0]
            bins.append(bins_on(hit, [self.failures[at] for at in cut_set], self.is_pooled))
            failing = self._owners(cut_set)
            sums.append([(as_seen_from(s, failing), z, n) for s, z, n in self._sums(hit)])
        timing = Timing.fitted(np.array(bins), even[rows] * parts[rows, columns])
        worth = float(weights.sum())
        counts = 0.5 * (even + weights * even.sum() / worth) @ parts
        risks = zip((each for each, _ in self.cut_sets), counts.tolist(), strict=True)
        own, old = self._without_times_and_owners(hits, weights) if prior else weights, self._shifts
        shifts = fitted_shifts(sums, own[rows] * parts[rows, columns], old if prior else ())
        share = worth / (worth + prior)
        moved = (
            (source, share * shifts.get(source, 0.0) + (1.0 - share) * old.get(source, 0.0))
            for source in {**old, **shifts}
        )
        return replace(
            self,
            cut_sets=balanced(self.failures, dict(risks)),
            timing=self.timing.moved_to(replace(timing, is_alike=self.is_pooled), share),
            shifts=tuple(each for each in moved if abs(each[1]) > _LEAST_SHIFT),
            weak_share=float(np.clip(_PRIOR / (_PRIOR + worth + prior), _FEWEST_WEAK, _MOST_WEAK)),
        )

    def _without_times_and_owners(self, hits: Sequence[Sample], weights: Array) -> Array:
        """Weights for the shifts, in which a hit of an unlikely owner does not drown the others."""
        ratios = replace(self, shifts=()).log_ratios(hits)
        return tempered(weights * np.exp(ratios - ratios.max()), 1.0)


def fitted_shifts(
    hits: Sequence[Sums], weights: Array, known: Collection[Source] = ()
) -> dict[Source, float]:
    """Those that give the least variance, if the z of the hits are about normal.

    That is not their mean m, but m / (1 + v), where v is their variance in the direction of m. A
    value that only favours the event has a v near 1, and a full shift of it would gain nothing.
    A mean that could be noise is left out, by the non-negative garrote (Breiman 1995),
    unless its source is already `known` to matter.
    """
    sums: dict[Source, Array] = defaultdict(lambda: np.zeros(2))
    for hit, weight in zip(hits, weights.tolist(), strict=True):
        for source, total, count in hit:
            sums[source] += weight * total, weight * count
    means = {
        source: float(total / count - (0.0 if source in known else tuning.GARROTE**2 / total))
        for source, (total, count) in sums.items()
        if total**2 > (0.0 if source in known else tuning.GARROTE**2 * count)
    }
    if not means:
        return {}
    along = np.array([sum(means.get(s, 0.0) * total for s, total, _ in hit) for hit in hits])
    nominal = sum(mean**2 * sums[source][1] for source, mean in means.items())
    variance = float(weights @ (along - np.average(along, weights=weights)) ** 2 / nominal)
    return {source: mean / (1.0 + min(variance, 1.0)) for source, mean in means.items()}


def balanced(
    failures: Sequence[Failure], risks: Mapping[CutSet, float]
) -> tuple[tuple[CutSet, float], ...]:
    """Probabilities for cut sets with those risks, and for the same with one owner exchanged.

    They go by the root of the risk, since a cut set with little of it also hits less often. The
    risks are counts of hits. The fewer those are, and the more their owners differ, the more goes
    to the other owners.
    """
    roots = {each: sqrt(risk) for each, risk in risks.items() if risk > 0.0}
    chances, total = defaultdict[CutSet, float](float), sum(roots.values())
    hits = sum(risks.values())
    diversity = 1.0 - sum((risk / hits) ** 2 for risk in risks.values())
    exchanged = max(
        tuning.PRIOR_HITS / (tuning.PRIOR_HITS + hits), float(np.clip(diversity, *_EXCHANGED))
    )
    for cut_set, root in roots.items():
        variants = [
            tuple(sorted({*cut_set, other} - {replaced}))
            for replaced in cut_set
            for other, failure in enumerate(failures)
            if failure.source.name == failures[replaced].source.name and other not in cut_set
        ] or [cut_set]
        chances[cut_set] += (1.0 - exchanged) * root / total
        for each in variants:
            chances[each] += exchanged * root / total / len(variants)
    return tuple(chances.items())
