"""Fitting draws that only decide yes or no, such as `random() < p` in each frame.

A shift would also move such a draw about on its side of the threshold. That does nothing but add
noise to the weights, and over twenty frames it costs a factor of a thousand.
"""

from dataclasses import dataclass
from math import exp, log, pi, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from traffic.rare.learning.probes import STREAM
from traffic.rare.sampling import UNBOUNDED, Array, Space

_SAME_CUT = 0.15  # thresholds within this z of each other count as one

type Odds = dict[int, tuple[float, float]]  # a cut, and the share of draws above it, by column


@dataclass(frozen=True)
class Gates:
    """The columns that have a threshold, its z, and the share of the hits' weight above it."""

    columns: NDArray[np.intp]
    cuts: Array
    above: Array

    @property
    def lean(self) -> Array:
        """How far the shares are from the true ones, on a scale with the noise of a mean of z."""
        return _angle(self.above) - _angle(ndtr(-self.cuts))

    def is_better(self, column: int, box: tuple[float, float]) -> bool:
        """Whether it has a threshold, and the box says no more than on which side the hits are."""
        is_open = np.ptp(box) > UNBOUNDED / 2
        return any(is_open or 0.0 < share < 1.0 for share in self.above[self.columns == column])

    def without(self, columns: list[int]) -> "Gates":
        kept = ~np.isin(self.columns, columns)
        return Gates(self.columns[kept], self.cuts[kept], self.above[kept])

    def odds(self, leans: Array, sizes: Array) -> Odds:
        """From every column's denoised lean. No side gets less than the hits could have missed."""
        true, lean = ndtr(-self.cuts), leans[self.columns]
        above = np.sin(0.5 * (_angle(true) + lean).clip(0.0, pi)) ** 2
        above = above.clip(
            _least(true, sizes[self.columns]), 1.0 - _least(1.0 - true, sizes[self.columns])
        )
        rows = zip(self.columns.tolist(), self.cuts.tolist(), above.tolist(), lean, strict=True)
        return {column: (cut, share) for column, cut, share, leaning in rows if leaning}


def find_gates(
    vectors: Array, cuts: Array | None, weights: Array, average: Array, sizes: Array, space: Space
) -> Gates:
    """Where most hits share a threshold, and their side of it explains all that is unusual."""
    found: list[tuple[int, float, float]] = []
    for slot in range(len(space.sources)) if cuts is not None else ():
        assert cuts is not None
        span = space.span(slot)
        if space.lengths[slot] < STREAM or np.isnan(cuts[:, span]).all():
            continue
        cut = None
        for column in range(span.start, span.stop):
            drawn = vectors[:, column] == vectors[:, column]
            if not drawn.any():  # a longer path would draw it as the last was drawn
                found += [(column, cut, float(ndtr(-cut)))] if cut is not None else []
                continue
            if (cut := _usual_cut(cuts[drawn, column], weights[drawn])) is not None:
                is_above = vectors[drawn, column] > cut
                above = float(weights[drawn] @ is_above / weights[drawn].sum())
                above = 1.0 if is_above.all() else min(above, 1.0 - 1e-12)
                if abs(average[column] - gate_mean(cut, above)) * sqrt(sizes[column]) < 3.0:
                    found.append((column, cut, above))
    columns, at, shares = np.array(found).reshape(-1, 3).T
    return Gates(columns.astype(np.intp), at, shares)


def _least(true: Array, hits: Array) -> Array:
    """The least share for a side. It is cut far only if many hits should have been there."""
    floor = np.maximum(true * np.exp(-hits * true / 6.0), 0.5 / (hits + 7.0))
    return np.asarray(np.minimum(floor, true))


def _usual_cut(cuts: Array, weights: Array) -> float | None:
    known = np.flatnonzero(np.abs(cuts) < 8.0)
    if not len(known):
        return None
    ranked = known[np.argsort(cuts[known])]
    sums = np.cumsum(weights[ranked])
    median = float(cuts[ranked[np.searchsorted(sums, 0.5 * sums[-1])]])
    return median if weights @ (np.abs(cuts - median) < _SAME_CUT) >= 0.5 * weights.sum() else None


def _angle(shares: Array) -> Array:
    return np.asarray(2.0 * np.arcsin(np.sqrt(shares.clip(0.0, 1.0))))


def gate_mean(cut: float, above: float) -> float:
    density = exp(-0.5 * cut * cut) / sqrt(2.0 * pi)
    return density * float(above / ndtr(-cut) - (1.0 - above) / ndtr(cut))


def gate_energy(cut: float, above: float) -> float:
    """How unusual the odds are: their divergence from the true ones."""
    below = 1.0 - above
    return max(above * log(above / ndtr(-cut)) + below * log(below / ndtr(cut)), 0.0)
