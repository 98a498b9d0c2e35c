"""Telling which of many noisy averages are really different from zero.

Each input that a route shifts needlessly adds to the spread of its weights, and a scene has
thousands. So the averages are shrunk by empirical Bayes (a scale mixture of normal priors, as in
Stephens 2017). A stream is also tried in Haar's wavelets, in which a drift takes few numbers.
"""

from math import log, sqrt

import numpy as np

from traffic.rare.sampling import Array, Space

_PRIOR_VARIANCES = np.array([0.0, 1.0, 4.0, 16.0, 64.0, 512.0, 8192.0])  # in standard errors
_SHORTEST_WAVE = 8  # draws; shorter sources are judged together


def denoise(averages: Array, precisions: Array, space: Space) -> tuple[Array, int]:
    """The averages of a space's columns with their noise taken out, and the numbers that takes."""
    result, numbers = np.zeros(len(averages)), 0
    lengths = np.array(space.lengths)
    short = np.flatnonzero(lengths[space.slot_at] < _SHORTEST_WAVE)
    result[short], numbers, _ = _one_by_one(averages[short], precisions[short])
    for span in map(space.span, np.flatnonzero(lengths >= _SHORTEST_WAVE).tolist()):
        ways = (way(averages[span], precisions[span]) for way in (_one_by_one, _in_waves))
        result[span], count, _ = max(ways, key=lambda each: each[2])
        numbers += count
    return result, numbers


def _one_by_one(averages: Array, precisions: Array) -> tuple[Array, int, float]:
    kept, evidence = _kept_shares(averages * np.sqrt(precisions))
    return kept * averages, int(np.count_nonzero(kept)), evidence


def _in_waves(averages: Array, precisions: Array) -> tuple[Array, int, float]:
    """Pairs are merged by their precisions, so a draw that few paths made follows its neighbour."""
    size, levels, numbers, evidence = len(averages), [], 0, 0.0
    while len(averages) > 1:
        (left, right), (on_left, on_right) = (
            np.append(each, [0.0] * (len(each) % 2)).reshape(-1, 2).T
            for each in (averages, precisions)
        )
        precisions = on_left + on_right
        lean = on_left / np.maximum(precisions, 1e-300)
        kept, gain = _kept_shares((left - right) * np.sqrt(lean * on_right))
        levels.append((kept * (left - right), lean, len(averages)))
        averages = lean * left + (1.0 - lean) * right
        numbers, evidence = numbers + int(np.count_nonzero(kept)), evidence + gain
    averages, count, gain = _one_by_one(averages, precisions)
    for step, lean, length in reversed(levels):
        pairs = averages + (1.0 - lean) * step, averages - lean * step
        averages = np.column_stack(pairs).ravel()[:length]
    return averages[:size], numbers + count, evidence + gain


def _kept_shares(scores: Array) -> tuple[Array, float]:
    """How much of each standard score to keep, and the log evidence that any is not noise."""
    squares, count = scores**2, max(1, int(np.count_nonzero(scores)))
    stands_out = squares.max(initial=0.0) > 2.0 * log(count) + 7.0
    if not (stands_out or squares.sum() > count + 3.0 * sqrt(2.0 * count) + 4.0):
        return np.zeros(len(scores)), 0.0
    seen, gains = squares > 0.0, _PRIOR_VARIANCES / (1.0 + _PRIOR_VARIANCES)
    logs = 0.5 * (squares[seen, None] * gains - np.log1p(_PRIOR_VARIANCES))
    top = logs.max(axis=1)
    likelihoods = np.exp(logs - top[:, None])
    prior = np.full(len(gains), 1.0 / len(gains))
    for _ in range(40):
        posterior = likelihoods * (prior + 1e-12)
        totals = posterior.sum(axis=1)
        posterior /= totals[:, None]
        prior = posterior.mean(axis=0)
    kept = np.zeros(len(scores))
    kept[seen] = posterior @ gains
    return np.where(kept**2 * squares > 0.15, kept, 0.0), float((np.log(totals) + top).sum()) - 2.0
