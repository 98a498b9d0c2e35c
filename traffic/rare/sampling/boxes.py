"""The law of inputs that a route keeps between limits.

Inside a box it is the true law, scaled up. Outside, a *skirt* falls off with the square of the true
probability that lies between a value and the box. So the weights have no cliff at an edge. If the
limit is really soft, hits just outside are common and only a little heavier, and both the fit and
the standard error see them. Behind a cliff they would be rare and heavy, and often go unseen.

Each box is mirrored into the lower tail, and its probabilities are kept as logarithms.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri_exp

from traffic.rare.sampling.routes import UNBOUNDED, Box
from traffic.rare.sampling.space import Array

_SKIRTS = 0.5  # draws in all of a route's skirts together, for each draw inside its boxes


def _log_difference(one: Array, other: Array) -> Array:
    """Of two probabilities, from their logarithms."""
    apart = np.maximum(np.abs(one - other), 1e-300)
    return np.asarray(np.maximum(one, other) + np.log(-np.expm1(-apart)))


class BoxLaws:
    """Its arrays have a column for each box, and a row for each offset.

    Attributes:
        cells: Which of the route's inputs they hold.
    """

    def __init__(self, boxes: Sequence[Box], offsets: NDArray[np.intp]) -> None:
        self.cells = np.array([box.cell for box in boxes], dtype=np.intp)
        rows = offsets if any(box.drift for box in boxes) else offsets[:1]
        low, high = np.array([box.limits_at(rows) for box in boxes]).T
        self._mirror = np.where(low + high > 0.0, -1.0, 1.0)
        self._low, self._high = np.sort([self._mirror * low, self._mirror * high], axis=0)
        self._below: Array = np.asarray(log_ndtr(self._low))
        self._upto: Array = np.asarray(log_ndtr(self._high))
        self._inside = _log_difference(self._upto, self._below)
        open_sides = 1.0 + np.exp(np.minimum(self._below - self._inside, 0.0))
        self._width = self._inside + np.log(_SKIRTS / len(boxes) / open_sides)  # of a skirt
        rooms = np.array([self._below, log_ndtr(-self._high)])
        self._skirts = -np.logaddexp(-self._width, -rooms)
        self._total: Array = np.logaddexp(self._inside, np.logaddexp(*self._skirts))

    def draw(self, placement: int, rng: np.random.Generator) -> Array:
        row = placement % len(self._low)
        part, where = rng.random((2, len(self.cells)))
        skirts, where = self._skirts[:, row], np.log1p(-where)
        lower, upper = np.exp(skirts - self._total[row])
        passed = skirts + where
        beyond = passed - np.log(-np.expm1(np.minimum(passed - self._width[row], -1e-16)))
        ranks = np.select(
            [part < lower, part < lower + upper],
            [
                _log_difference(self._below[row], beyond[0]),
                np.logaddexp(self._upto[row], beyond[1]),
            ],
            np.logaddexp(self._below[row], self._inside[row] + where),
        )
        z = ndtri_exp(np.minimum(ranks, 0.0)).clip(-UNBOUNDED, UNBOUNDED)
        return np.asarray(self._mirror[row] * z)

    def log_ratios(self, z: Array) -> Array:
        """Against the true law. `z` is indexed by path, placement and box."""
        rank = log_ndtr(self._mirror * z)
        beyond = _log_difference(rank, rank.clip(self._below, self._upto))
        is_inside = (rank >= self._below) & (rank <= self._upto)
        return (
            np.where(is_inside, 0.0, -2.0 * np.logaddexp(0.0, beyond - self._width)) - self._total
        )
