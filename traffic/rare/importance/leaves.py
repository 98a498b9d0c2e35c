"""What the hits say about the factors of a clock, a choice and a continuous draw.

Each compares how often an outcome came with how often it would nominally have come. The best factor
is their ratio. It is shrunk hard, since noise in a proposal multiplies over the steps.
"""

from bisect import bisect_right
from collections.abc import Sequence
from math import log

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr, xlogy

from traffic.randomness import z_to_uniform
from traffic.rare import tuning
from traffic.rare.importance.tree import Rows
from traffic.rare.paths import Array, Draw

_EDGES = np.arange(-tuning.Z_RANGE, tuning.Z_RANGE + tuning.Z_BIN / 2, tuning.Z_BIN)
_LOWER_HALF = np.diff(ndtr(np.append(-np.inf, _EDGES[_EDGES <= 0.0])))
_MASSES = np.append(_LOWER_HALF, _LOWER_HALF[::-1])
_CENTRES = np.append(_EDGES - tuning.Z_BIN / 2, _EDGES[-1] + tuning.Z_BIN / 2)
BIN_EDGES: list[float] = _EDGES.tolist()
BIN_MASSES: list[float] = _MASSES.tolist()
_TINY = 1e-300


def _fit_of(seen: Array, expected: Array) -> Array:
    """The log-likelihood that Poisson counts gain by their own rates."""
    seen, expected = seen.clip(0.0), expected.clip(0.0)
    return np.asarray(xlogy(seen, seen / (expected + 1e-18 * seen + _TINY)) - seen + expected)


class _Counts:
    """`sums` has the count of each outcome, and then its nominal expectation."""

    sums: Array

    def gain(self, yes: Array, no: Array) -> Array:
        first, second, both = (_fit_of(*np.split(e, 2, axis=1)) for e in (yes, no, yes + no))
        gains = first + second - both
        further = np.maximum((gains > 0.2).sum(axis=1) - 2, 0)  # parameters beyond the first
        return np.asarray(gains.sum(axis=1) - further)

    def factors(self, rows: Rows, parent: tuple[float, ...]) -> tuple[float, ...]:
        seen, expected = np.split(self.sums[rows].sum(axis=0), 2)
        prior = np.array(parent) if parent else np.ones(len(seen))
        # A gamma prior with the parent's mean, but which gives way to a count that is far from it.
        strength = tuning.PRIOR_COUNT / np.maximum(prior, seen / (expected + _TINY))
        own = (seen + strength * prior) / (expected + strength)
        fit = xlogy(seen, own) - (own - 1.0) * expected
        # An outcome that nominal draws would hardly have shown says nothing for the nominal factor.
        is_tilted = (fit > 0.5 * tuning.SPLIT_GAIN) | ((expected < 1.0) & (own > 2.0))
        return tuple(np.where(is_tilted, own, 1.0).tolist())


class ClockRows(_Counts):
    def __init__(self, draws: Sequence[Draw], weights: Array, paths: float) -> None:
        """`paths` is the weight of all the hits."""
        self._paths = paths
        self.sums = weights[:, None] * [(draw.fired, max(draw.exposure, 0.0)) for draw in draws]
        self.is_unlikely = np.array([draw.fired for draw in draws])
        self._weights, outlasted = weights, ~self.is_unlikely
        self._usual_step = self.sums[outlasted, 1].sum() / (weights[outlasted].sum() + _TINY)

    def leaning(self, yes: Array, no: Array) -> int:
        """A rate that is too high wastes a few paths. One that is too low gives heavy weights."""
        return 1 if yes[0] * no[1] > no[0] * yes[1] else -1

    def factors(self, rows: Rows, parent: tuple[float, ...]) -> tuple[float, ...]:
        """A leaf's edge is inexact, and hits just beyond it must not weigh too much. So a clock
        that is held back still runs out on some paths, one that is hastened still outlasts some
        steps, and none falls far below its parent."""
        least = tuning.LEAST_FIRING * self._paths / (self.sums[rows, 1].sum() + _TINY)
        inherited = tuning.INHERITED * parent[0] if parent else 0.0
        whole = self.sums[rows[~self.is_unlikely[rows]], 1].sum() + self._usual_step
        steps = self._weights[rows[~self.is_unlikely[rows]]].sum() + 1.0
        most = max(1.0, float(tuning.MOST_HAZARD * steps / (whole + _TINY)))
        fitted = min(*super().factors(rows, parent), most)
        return (max(fitted, min(1.0, float(least)), inherited),)


class ChoiceRows(_Counts):
    def __init__(
        self, draws: Sequence[Draw], weights: Array, cuts: Sequence[Sequence[float]]
    ) -> None:
        most = max(map(len, cuts))
        ends = np.array([(0.0, *each, *[1.0] * (most + 1 - len(each))) for each in cuts])
        came = [bisect_right(c, z_to_uniform(d.z)) for d, c in zip(draws, cuts, strict=True)]
        chances = np.diff(ends, axis=1)
        self.sums = weights[:, None] * np.hstack([np.eye(most + 1)[came], chances])
        self.is_unlikely = chances[np.arange(len(came)), came] < 0.5

    def leaning(self, yes: Array, no: Array) -> int:
        return 0

    def factors(self, rows: Rows, parent: tuple[float, ...]) -> tuple[float, ...]:
        """Outcomes that are not significant by themselves share what the others leave."""
        factors = np.array(super().factors(rows, parent))
        seen, expected = np.split(self.sums[rows].sum(axis=0), 2)
        if (is_left := factors == 1.0).any() and not is_left.all():
            prior = tuning.PRIOR_COUNT
            factors[is_left] = (seen[is_left].sum() + prior) / (expected[is_left].sum() + prior)
        return tuple(factors.tolist())


class NormalRows:
    """`sums` has the weight, its product with z, and the counts and expectations of both tails."""

    def __init__(self, draws: Sequence[Draw], weights: Array) -> None:
        self._z, self._weights = np.array([draw.z for draw in draws]), weights
        z, ones, tail = self._z, np.ones(len(draws)), ndtr(-tuning.FAR)
        columns = ones, z, z < -tuning.FAR, z > tuning.FAR, tail * ones, tail * ones
        self.sums = weights[:, None] * np.column_stack(columns)
        self.is_unlikely = np.abs(z) > 1.0

    def leaning(self, yes: Array, no: Array) -> int:
        return 0

    def gain(self, yes: Array, no: Array) -> Array:
        def fits(sums: Array) -> Array:
            shift = 0.5 * sums[:, 1] ** 2 / (sums[:, 0].clip(0.0) + 0.5)
            return np.array([shift, _fit_of(sums[:, 2:4], sums[:, 4:]).sum(axis=1)])

        return np.asarray((fits(yes) + fits(no) - fits(yes + no)).max(axis=0))

    def factors(self, rows: Rows, parent: tuple[float, ...]) -> tuple[float, ...]:
        """A step function on the nominal density, a shifted or a wider one: whichever fits best."""
        z, weights = self._z[rows], self._weights[rows]
        seen = np.bincount(np.searchsorted(_EDGES, z, "right"), weights, len(_MASSES))
        mean = (weights @ z) / (weights.sum() + 0.5)
        variance = max(1.0, (weights @ (z - mean) ** 2 + 0.5) / (weights.sum() + 0.5))
        fits = []
        for shift, spread, parameters in ((0.0, 1.0, 0.0), (mean, 1.0, 0.7), (mean, variance, 1.4)):
            base = _MASSES * np.exp(0.5 * (_CENTRES**2 - (_CENTRES - shift) ** 2 / spread))
            masses, steps = _stepped(seen, base / base.sum())
            fits.append((masses, steps + parameters))
        masses, steps = max(
            fits, key=lambda fit: seen @ np.log(fit[0]) - tuning.SPLIT_GAIN * fit[1]
        )
        if not steps:
            return ()
        # Hits cannot show what lies just beyond the outermost of them.
        excess = (masses - _MASSES).clip(0.0)
        blurred = gaussian_filter1d(excess, tuning.Z_BLUR / tuning.Z_BIN, mode="nearest")
        masses = masses + tuning.WIDE_SHARE * (blurred - excess)
        return tuple((masses / masses.sum() / _MASSES).tolist())


def _stepped(seen: Array, base: Array) -> tuple[Array, float]:
    """The probability of each bin, by binary segmentation, and the number of steps."""
    total = float(seen.sum())
    masses, waiting, steps = base.copy(), [slice(0, len(seen))], 0
    while waiting:
        part = waiting.pop()
        counts, expected = seen[part], total * base[part]
        before = _fit_of(np.cumsum(counts), np.cumsum(expected))
        after = _fit_of(np.cumsum(counts[::-1]), np.cumsum(expected[::-1]))[::-1]
        gains = before[:-1] + after[1:] - before[-1]
        if len(gains) and gains.max() > tuning.SPLIT_GAIN + 0.25 * log(len(seen)):
            middle, steps = part.start + int(gains.argmax()) + 1, steps + 1
            waiting += [slice(part.start, middle), slice(middle, part.stop)]
        else:
            share = (counts.sum() + tuning.PRIOR_COUNT * _MASSES[part].sum()) / (
                total + tuning.PRIOR_COUNT
            )
            masses[part] *= share / base[part].sum()
    return masses / masses.sum(), steps
