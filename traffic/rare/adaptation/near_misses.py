"""Fitting a failure bias to its hits, and to the paths that came nearest to one.

In a crowd, one biased path in a hundred may hit, which is too few for a fit. So the nearest misses
join the hits, as in the multilevel cross-entropy method (Rubinstein 1997).
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from traffic.rare import tuning
from traffic.rare.adaptation.batches import Batch
from traffic.rare.importance import FailureBias, log_ratios
from traffic.rare.paths import Array, Sample
from traffic.rare.weights import tempered

_FEWEST_PATHS = 4  # to which anything is fitted


def fitted_with_near_misses(
    batches: Sequence[Batch], at: int, hits: Sequence[Sample], weights: Array, risk: float
) -> FailureBias:
    """The bias in that place of the batches, fitted anew.

    Args:
        weights: Of the part of each hit that it is responsible for.
        risk: Of all the hits.
    """
    bias = batches[-1].proposals[at]
    assert isinstance(bias, FailureBias)
    places = [place for place, hit in enumerate(hits) if weights[place] and bias.has_failed_on(hit)]
    if weights[places].sum() < tuning.NEGLIGIBLE * risk:  # odd hits, which would only mislead it
        places = []
    hits, weights = [hits[place] for place in places], weights[places]
    misses, theirs = near_misses(batches, at, tuning.NEAREST_PATHS - len(hits), risk)
    if len(hits) + len(misses) < _FEWEST_PATHS:
        return bias
    # The misses are likelier, and may come about in another way. So each group has its own scale.
    counts = [tempered(each, 1.0) for each in (weights, theirs) if len(each)]
    return bias.fitted([*hits, *misses], np.concatenate(counts))


def near_misses(
    batches: Sequence[Batch], at: int, most: int, risk: float
) -> tuple[list[Sample], Array]:
    """Those of one bias with the lowest scores, and their weights.

    They stop where they are together far likelier than the `risk`, since they then say little of
    the hits. Of paths with equal scores it takes all or none, so a constant score gives none.
    """
    paths = [path for each in batches for path in each.misses[at]]
    paths = sorted(paths, key=lambda path: path.lowest_score)[: max(0, most) + 1]
    ratios = log_ratios([each.proposals[at] for each in batches], paths)
    weights = 1.0 / (np.exp(ratios) @ [each.counts[at] for each in batches])
    allowed = int(np.searchsorted(np.cumsum(weights), tuning.MISSES_LIKELIER * risk))
    level = paths[min(allowed, len(paths) - 1)].lowest_score if paths else -inf
    count = sum(path.lowest_score < level for path in paths)
    return paths[:count], weights[:count]
