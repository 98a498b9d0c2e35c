"""A Gaussian kernel density that is reflected at its bounds (Schuster 1985).

Picking a row with one number would scatter the dangerous ones over hundreds of narrow bands, which
no search could be sure to find. So each column has an input of its own, and takes its quantile
given the columns before it (Rosenblatt's transform). The law is the same, and unusual scenes lie
far out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, exp, inf, log, pi, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, logsumexp, ndtr

type Array = NDArray[np.float64]

_NEGLIGIBLE = -80.0  # the logarithm of a kernel's weight, over the largest
_REACH = 13.0  # of a kernel, in its standard deviations: the root of twice that
_INNER_ROWS, _OUTER_ROWS = 1200, 400  # of one part
_HELD_OUT, _COMPARED = 400, 2500  # rows, in cross-validation


@dataclass(frozen=True, eq=False)
class Kernel:
    """
    Attributes:
        factor: Lower triangular. Times its transpose, it is the covariance.
        lows, highs: The bounds of each column.
    """

    factor: Array
    lows: Array
    highs: Array

    def scaled(self, scale: float) -> "Kernel":
        return replace(self, factor=scale * self.factor)

    def whitened(self, points: Array) -> Array:
        """A row for each column, on the scale on which the kernel is round."""
        return np.asarray(np.linalg.solve(self.factor, points.T))

    def limits(self, at: int, before: Array) -> tuple[Array, Array]:
        """The bounds of a whitened column, given the whitened columns `before` it."""
        shift, scale = self.factor[at, :at] @ before, self.factor[at, at]
        return (self.lows[at] - shift) / scale, (self.highs[at] - shift) / scale

    def log_densities(self, points: Array, rows: Array) -> Array:
        """For each of the `points`: its density under the kernel on each of the `rows`."""
        values, centres = self.whitened(points), self.whitened(rows)
        total = np.full((len(points), len(rows)), -np.log(self.factor.diagonal()).sum())
        for at, own in enumerate(centres):
            low, high = (each[:, None] for each in self.limits(at, values[:at]))
            walls = (wall for wall in (low, high) if np.isfinite(wall).all())
            images = [own, *(2.0 * wall - own for wall in walls)]
            exponents = [-0.5 * (values[at][:, None] - each) ** 2 for each in images]
            total += np.logaddexp.reduce(np.broadcast_arrays(*exponents)) - 0.5 * log(2.0 * pi)
            if len(images) > 2:
                total -= np.log(_mass_within(own, low, high))
        return total

    def sample(self, rows: Array, rng: np.random.Generator) -> Array:
        """One point from the kernel on each of the `rows`."""
        values = self.whitened(rows)
        for at, own in enumerate(values):
            (low, high), centres = self.limits(at, values[:at]), own.copy()
            waiting = np.ones(len(own), bool)
            while waiting.any():
                x = centres + rng.standard_normal(len(own))
                x = np.where(x < low, 2.0 * low - x, np.where(x > high, 2.0 * high - x, x))
                own[waiting] = x[waiting]
                centres = centres.clip(2.0 * low - high, 2.0 * high - low)  # so that it ends
                waiting &= (x < low) | (x > high)
        return np.asarray(self.factor @ values).T


class Density:
    """The kernel on some weighted rows.

    Many rows are dealt into parts, of which one is drawn first, so that a draw's cost doesn't grow
    with them. The outermost rows are in every part, and so the parts have the same tails.

    Attributes:
        cuts: The uniform values at which the part changes.
    """

    def __init__(self, kernel: Kernel, rows: Array, weights: Array) -> None:
        self._kernel, centres = kernel, kernel.whitened(rows)
        distances = np.linalg.norm(centres - centres.mean(axis=1, keepdims=True), axis=0)
        outer, inner = np.split(np.argsort(-distances, kind="stable"), [_OUTER_ROWS])
        inner = inner[np.argsort(centres[0, inner], kind="stable")]
        count = max(1, ceil(len(inner) / _INNER_ROWS))
        parts = [inner[at::count] for at in range(count)]
        shares = [
            weights[each].sum() / weights[inner].sum() if count > 1 else 1.0 for each in parts
        ]
        self.cuts: list[float] = np.cumsum(shares)[:-1].tolist()
        self._parts = [
            (centres[:, [*outer, *own]], np.log([*weights[outer], *weights[own] / share]))
            for own, share in zip(parts, shares, strict=True)
        ]

    def point_at(self, part: int, zs: Sequence[float]) -> Array:
        (centres, log_weights), found = self._parts[part], np.zeros(len(zs))
        for at, z in enumerate(zs):
            low, high = map(float, self._kernel.limits(at, found[:at]))
            own, log_weights = centres[at], log_weights - log_weights.max()
            if -inf < low and high < inf:
                log_weights -= np.log(_mass_within(own, low, high))
            walls = [low] * bool(low > own.min() - _REACH) + [high] * bool(
                high < own.max() + _REACH
            )
            images = np.array([own, *(2.0 * wall - own for wall in walls)])
            means, weights = images.ravel(), np.tile(np.exp(log_weights), len(images))
            if z > 0.0:  # each side is worked out from its own tail
                found[at] = -_lower_quantile(-means, weights, -z, -high, -low)
            else:
                found[at] = _lower_quantile(means, weights, z, low, high)
            log_weights = log_weights + np.logaddexp.reduce(-0.5 * (images - found[at]) ** 2)
            if not (near := log_weights > log_weights.max() + _NEGLIGIBLE).all():
                centres, log_weights = centres[:, near], log_weights[near]
        kernel = self._kernel
        return np.asarray((kernel.factor @ found).clip(kernel.lows, kernel.highs))


def _mass_within(centres: Array, low: Array | float, high: Array | float) -> Array:
    """Of a unit normal with its two mirror images. Only what would need a second mirror is lost."""
    span = high - low
    return np.maximum(ndtr(high + span - centres) - ndtr(low - span - centres), 1e-300)


def _lower_quantile(means: Array, weights: Array, z: float, least: float, most: float) -> float:
    """Of a mixture of unit normals between two bounds, at the probability of `z`: Newton's method,
    in a bracket."""
    before = float(weights @ ndtr(least - means)) if least > -inf else 0.0
    total = float(weights @ ndtr(most - means) if most < inf else weights.sum()) - before
    low = least if before else max(least, float(means.min()) + z - 1.0)
    high, goal = min(most, float(means.max()) + 1.0), float(log_ndtr(z)) + log(max(total, 1e-300))
    inside = weights * ((least <= means) & (means <= most)) + 1e-300
    mean = float(inside @ means / inside.sum())
    x = mean + z * sqrt(1.0 + inside @ (means - mean) ** 2 / inside.sum())
    x = x if low < x < high else low + (high - low) * exp(float(log_ndtr(z)))
    for _ in range(200):
        offsets = x - means
        below = max(float(weights @ ndtr(offsets)) - before, 1e-300)
        excess = log(below) - goal
        if abs(excess) < 1e-10 or high - low < 1e-12:
            break
        low, high = (low, x) if excess > 0.0 else (x, high)
        density = float(weights @ np.exp(-0.5 * offsets * offsets)) / sqrt(2.0 * pi)
        x -= excess * below / max(density, 1e-300)
        x = x if low < x < high else 0.5 * (low + high)
    return x


def cross_validated(unit: Kernel, rows: Array, weights: Array, groups: NDArray[np.intp]) -> float:
    """The scale of the `unit` kernel under which rows that are left out are most likely."""
    from scipy.optimize import minimize_scalar

    some = np.random.default_rng(0).permutation(len(rows))[:_COMPARED]
    held = some[np.bincount(groups[some])[groups[some]] > 1][:_HELD_OUT]
    is_other = (groups[held, None] == groups[some]) & (held[:, None] != some)

    def surprise(log_scale: float) -> float:
        densities = unit.scaled(exp(log_scale)).log_densities(rows[held], rows[some])
        return -float(weights[held] @ logsumexp(densities, axis=1, b=is_other * weights[some]))

    best = minimize_scalar(surprise, bounds=(log(0.01), log(3.0)), options={"xatol": 0.02})
    return exp(best.x) * float((len(some) / len(rows)) ** (1.0 / (rows.shape[1] + 4)))
