"""Fitting one shift for a whole pool of interchangeable inputs, such as a fleet's reactions.

Any member may be the unusual one, so each gets the same mixture: mostly its true law, and with a
small share a shifted one. The mixture is the one that makes the weighted hits most likely.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from traffic.randomness.proposal import Normal, Shift, is_pooled, shift_name
from traffic.rare.learning.samples import Sample, tempered

_MEANS = np.arange(-7.0, 7.1, 0.5)
_SHARES = np.geomspace(0.004, 0.9, 10)
_MOST_SAMPLES = 200
_EVIDENCE = 4.0  # the log likelihood ratio that luck rarely reaches on this grid


def fit_pools(samples: Sequence[Sample]) -> dict[str, Shift]:
    if not any(
        is_pooled(key) for each in samples for key in each.record.seen | each.record.outlasted
    ):
        return {}
    samples = sorted(samples, key=lambda each: -each.weight)[:_MOST_SAMPLES]
    shares, size = tempered(samples)
    pools: dict[str, list[tuple[float, float, bool]]] = defaultdict(list)
    for sample, share in zip(samples, shares, strict=True):
        for fired, values in ((True, sample.record.seen), (False, sample.record.outlasted)):
            for key in filter(is_pooled, values):
                pools[shift_name(key)].append((share, max(values[key], -10.0), fired))
    shifts: dict[str, Shift] = {}
    for name, rows in pools.items():
        gain, part = _best_part(*np.array(rows).T)
        if gain * size > _EVIDENCE:
            shifts[name] = (Normal(1.0 - part.share, 0.0, 1.0), part)
    return shifts


def _best_part(
    weights: NDArray[np.float64], z: NDArray[np.float64], fired: NDArray[np.float64]
) -> tuple[float, Normal]:
    """The weighted log likelihood ratio of the best shifted part on the grid, and that part."""
    tail, found = log_ndtr(-z), []
    for mean in _MEANS:
        ratio = np.exp(np.where(fired, mean * (z - 0.5 * mean), log_ndtr(mean - z) - tail))
        gains = (np.log1p(np.outer(_SHARES, ratio - 1.0)) * weights).sum(axis=1)
        found.append((float(gains.max()), Normal(float(_SHARES[gains.argmax()]), float(mean), 1.0)))
    return max(found)
