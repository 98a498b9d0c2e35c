"""Dividing hits among state tilts, so that each failure mode has its own.

Most modes are told apart by the failures that their hits have in common. Where there are none, as
between a low mean and a wide scatter of the same noise, each mode has a *family* of tilts. That is
fitted to the hits that it explains best, as in the EM algorithm.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from traffic.randomness import Source
from traffic.rare import tuning
from traffic.rare.importance import Proposal, StateTilt, log_ratios
from traffic.rare.paths import Array, Sample
from traffic.rare.survey import Survey
from traffic.rare.weights import effective_count, tempered

_ENRICHED = 3.0  # times as common among the hits as among plain paths
_MOST_APART = 6


def families_of(
    proposals: Sequence[Proposal], shares: Array, hits: Sequence[Sample]
) -> dict[int, Array]:
    """For each family: the part of each hit that it is responsible for."""
    tilts = {at: p for at, p in enumerate(proposals) if isinstance(p, StateTilt) and not p.is_wide}
    families = np.array([each.family for each in tilts.values()])
    if len(set(families)) < 2:
        return {int(families[0]) if tilts else 0: np.ones(len(hits))}
    parts = softmax(log_ratios([*tilts.values()], hits) + np.log(shares[[*tilts]]), axis=1)
    return {int(each): parts[:, families == each].sum(axis=1) for each in np.unique(families)}


def tilts_for(
    nominal: StateTilt, hits: Sequence[Sample], weights: Array, survey: Survey
) -> list[StateTilt]:
    """Tempered weights have a say too, so that one heavy hit hides no other failure mode."""
    even = tempered(weights)
    groups = by_failures(hits, weights / weights.sum() + even / even.sum(), survey)
    fits = [(places, tempered(weights[places])) for places in groups]
    if effective_count(weights) < tuning.LEADING_HITS < len(hits) / 4.0:
        # A few heavy hits show where the risk is, and a tempered fit would only creep there.
        leading = tempered(weights, tuning.LEADING_HITS / 2.0)
        places = np.flatnonzero(leading > tuning.LEAST_SHARE * leading.sum()).tolist()
        fits.append((places, tuning.LEADING_HITS * leading[places] / leading[places].sum()))
    return [nominal.fitted([hits[at] for at in places], own) for places, own in fits]


def by_failures(hits: Sequence[Sample], weights: Array, survey: Survey) -> list[list[int]]:
    """The places of the observed hits: for each common combination of failures, and for the rest.

    A failure that is hardly more common among the hits than elsewhere plays no part. A combination
    that contains no other stays apart even if it seems small, since that may be for lack of a tilt.
    """
    shares, failures = (weights / weights.sum()).tolist(), list(map(survey.failures_in, hits))
    totals: dict[Source, float] = Counter()  # type: ignore[assignment]
    for own, share in zip(failures, shares, strict=True):
        for source in own:
            totals[source] += share
    usual = {each.source: each.exposure for each in survey.sources}
    needed = {s for s, total in totals.items() if total > _ENRICHED * usual.get(s, 0.0)}
    groups: dict[frozenset[Source], list[int]] = defaultdict(list)
    for at, own in enumerate(failures):
        groups[own & needed].append(at)
    large, rest = list[list[int]](), list[int]()
    for own, places in sorted(groups.items(), key=lambda each: -np.take(shares, each[1]).sum()):
        share = np.take(shares, places).sum()
        is_apart = not any(other < own for other in groups) and share > tuning.UNCOVERED_SHARE / 2
        if share >= tuning.LEAST_MODE or (is_apart and len(large) < _MOST_APART):
            large.append(places)
        else:
            rest += places
    return large + [rest] * bool(
        np.take(shares, rest).sum() > tuning.UNCOVERED_SHARE if rest else 0
    )
