"""Telling failure modes apart by the failures that their hits have in common."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from traffic.randomness import Source
from traffic.rare import tuning
from traffic.rare.paths import Array, Sample
from traffic.rare.survey import Survey

_ENRICHED = 3.0  # times as common among the hits as among plain paths
_MOST_APART = 6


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
