"""A first proposal for each kind of cut set that the search has found.

The search's hits are few and extreme. A Markov chain leads from each to typical ones, and meets
those far more often than a rough proposal would.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import log, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from traffic.randomness import Script, Seed, Source
from traffic.rare.adaptation.cut_sets import LARGEST, is_occasional, named, names_of
from traffic.rare.adaptation.work import JOBS, Work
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
from traffic.rare.paths import Sample, hit_on
from traffic.rare.problem import Problem

type Kinds = dict[tuple[str, ...], dict[Sample, CutSet]]  # hits, by the names of their failures

_MOST_KINDS, _MOST_WITH_CHAINS = 6, 3
_UNLIKELIER = log(1000.0)  # than the best kind, beyond which one gets no chains
_BURN_IN, _THINNED = 0.3, 4  # a share of a chain; and one in so many of the rest is kept
_WORTH_OF_A_CHAIN = 2.0  # independent hits
_TRUSTED_SHARE = 0.6  # of what a chain says about the time, and about the values without an owner
_SHIFT_FACTOR = 1.25  # of the other shifts


class _Step(NamedTuple):
    """One kind of move of a chain.

    Attributes:
        later, jitter: The sd by which all failures move, and each alone, as shares of the exposure.
        moved: The share of the other sources whose values move.
        size: The sd of that move. At 1, they are drawn anew.
    """

    later: float
    jitter: float
    moved: float
    size: float


_STEPS = (
    _Step(0.1, 0.0, 0.1, 1.0),
    _Step(0.0, 0.04, 0.3, 0.3),
    _Step(0.0, 0.0, 1.0, 0.3),
    _Step(0.0, 0.0, 0.4, 0.6),
    _Step(0.0, 0.0, 0.25, 1.0),
)


def first_biases(failures: Sequence[Failure], hits: Sequence[Sample]) -> Iterator[FailureBias]:
    """One for each of the commonest kinds of cut set among those minimal hits. Each name of a
    failure has one for itself alone, whether or not that has been seen to hit."""
    for names, own in _kinds_among(failures, hits).items():
        yield _first_bias(tuple(failures), names, own)


def refined_biases(
    work: Work, failures: Sequence[Failure], hits: Sequence[Sample], paths: int
) -> Iterator[FailureBias]:
    """The same, but those of the likeliest kinds are fitted to chains of so many paths."""
    kinds = _kinds_among(failures, hits)
    odds = {names: _likeliest(failures, own) for names, own in kinds.items() if own}
    best = sorted(odds, key=lambda names: -odds[names])[:_MOST_WITH_CHAINS]
    for (names, own), bias in zip(kinds.items(), first_biases(failures, hits), strict=True):
        if names not in best or odds[names] < odds[best[0]] - _UNLIKELIER:
            yield bias
            continue
        chains = JOBS if names == best[0] else JOBS // 2
        ends = np.cumsum(_shares(failures, own))
        starts = [[*own][at] for at in np.searchsorted(ends, (np.arange(chains) + 0.5) / chains)]
        tasks = [partial(typical_hits, failures, each, paths, work.seed()) for each in starts]
        typical = [hit for chain in work.run(tasks) for hit in chain]
        weights = np.full(len(typical), _WORTH_OF_A_CHAIN * chains / len(typical))
        fit = bias.fitted(typical, weights, prior=0.0)
        yield replace(_with_caution(fit), cut_sets=bias.cut_sets)  # a chain never changes who fails


def _with_caution(fit: FailureBias) -> FailureBias:
    """A chain seldom moves the values that no agent owns, such as which window is played, since
    the path then hardly ever hits. So its fit of those, and of the time, is trusted only in part.

    The other shifts are enlarged, since the rounds to come need hits more than even weights.
    """
    first = fit.timing.moved_to(Timing(), 1.0 - _TRUSTED_SHARE).first
    shifts = ((s, z * (_SHIFT_FACTOR if s.owner else _TRUSTED_SHARE)) for s, z in fit.shifts)
    return replace(fit, timing=replace(fit.timing, first=first), shifts=tuple(shifts))


def typical_hits(
    failures: Sequence[Failure],
    hit: Sample,
    paths: int,
    seed: Seed,
    problem: Problem,
    meter: Meter,
) -> list[Sample]:
    """A Metropolis chain among the hits with the same failures.

    Each move keeps the nominal law, under which a rare failure is as likely at any hazard. So it is
    accepted if the path still hits.
    """
    rng, kept, fixed = seed.python(), [], {each.source for each in failures}
    exposures = {each: each.exposure_on(hit) for each in failures}
    hazards = {
        each: own.hazard + 0.5 * each.hazard_of_a_draw
        for each, own in exposures.items()
        if own.has_failed
    }
    for number in range(paths):
        later, jitter, moved, size = rng.choice(_STEPS)
        later, stays = rng.gauss(0.0, later), sqrt(1.0 - size * size)
        tried = {f: abs(at + f.exposure * rng.gauss(later, jitter)) for f, at in hazards.items()}
        values = hit.trace | {
            source: [rng.gauss(stays * z, size) for z in drawn]
            for source, drawn in hit.trace.items()
            if source not in fixed and rng.random() < moved
        }
        own = seed.at(number) if rng.random() < moved else hit.seed  # for what is not steered
        other = hit_on(problem, own, Script(values, guide=Forcing(tried, rng)), meter)
        if other and all(each.exposure_on(other).has_failed for each in tried):
            hit, hazards = other, tried
        if number >= _BURN_IN * paths and not number % _THINNED:
            kept.append(hit)
    return kept


def _kinds_among(failures: Sequence[Failure], hits: Sequence[Sample]) -> Kinds:
    kinds: Kinds = defaultdict(dict)
    for hit in hits:
        cut_set = tuple(at for at, f in enumerate(failures) if f.exposure_on(hit).has_failed)
        if 0 < len(cut_set) <= LARGEST:
            kinds[tuple(failures[at].source.name for at in cut_set)][hit] = cut_set
    for names in [each for each in kinds if _adds_nothing(each, kinds, failures)]:
        del kinds[names]
    commonest = sorted(kinds, key=lambda names: -len(kinds[names]))[:_MOST_KINDS]
    return {each: kinds[each] for each in (*commonest, *((name,) for name in names_of(failures)))}


def _adds_nothing(names: tuple[str, ...], kinds: Kinds, failures: Sequence[Failure]) -> bool:
    """Whether a part of those failures has a likelier hit. In a crowd any change moves the others,
    so a failure can seem to be needed when it is not."""
    parts = (hits for other, hits in kinds.items() if Counter(other) < Counter(names))
    return any(_likeliest(failures, hits) > _likeliest(failures, kinds[names]) for hits in parts)


def _likeliest(failures: Sequence[Failure], hits: Mapping[Sample, CutSet]) -> float:
    return max(_log_probability(failures, *each) for each in hits.items())


def _shares(failures: Sequence[Failure], hits: Mapping[Sample, CutSet]) -> list[float]:
    """By the root of each one's probability, since that is rough."""
    odds = [0.5 * _log_probability(failures, *each) for each in hits.items()]
    return list(softmax(odds).tolist()) if odds else []


def _log_probability(failures: Sequence[Failure], hit: Sample, cut_set: CutSet) -> float:
    """Roughly, of a minimal hit."""
    values = (z for s, drawn in hit.trace.items() if not named(failures, s.name) for z in drawn)
    far = sum(z * z for z in values if abs(z) > 1.0)
    return sum(log(failures[at].exposure) for at in cut_set) - 0.5 * far


def _first_bias(
    failures: tuple[Failure, ...], names: tuple[str, ...], hits: Mapping[Sample, CutSet]
) -> FailureBias:
    is_pooled = len(names) == 1 and is_occasional(failures, names[0])
    values: dict[Source, list[float]] = defaultdict(list)
    for hit, cut_set in hits.items():
        failing = [] if is_pooled else [failures[at].source.owner for at in cut_set]
        for source, drawn in hit.trace.items():
            if not named(failures, source.name):
                values[as_seen_from(source, failing)] += [z * (abs(z) > 1.0) for z in drawn]
    shifts = tuple((s, sum(z) / max(len(z), len(hits))) for s, z in values.items() if any(z))
    timing, owners = Timing(), named(failures, names[0])
    if hits:
        bins = np.array([[failures[at].bin_on(hit) for at in own] for hit, own in hits.items()])
        timing = replace(Timing.fitted(bins, np.ones(len(hits))), is_alike=is_pooled)
    if is_pooled:
        return FailureBias(failures, ((owners, 1.0),), timing, shifts, True)
    risks = defaultdict[CutSet, float](float, {} if hits else {(at,): 1.0 for at in owners})
    for cut_set, share in zip(hits.values(), _shares(failures, hits), strict=True):
        risks[cut_set] += share * len(hits)
    return FailureBias(failures, balanced(failures, risks), timing, shifts)
