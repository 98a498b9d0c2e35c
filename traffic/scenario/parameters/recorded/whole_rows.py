"""Drawing one of the recorded rows, with one input for each column."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr


class Slabs:
    """Rows in the order of their first column, cut into slabs. The next column cuts each of those,
    and the last one cuts into single rows. So similar inputs give similar rows."""

    def __init__(
        self, rows: NDArray[np.float64], weights: NDArray[np.float64], at: int = 0
    ) -> None:
        order, count = np.argsort(rows[:, at], kind="stable"), len(rows)
        slabs = min(count, ceil(count ** (1.0 / (rows.shape[1] - at))))
        self._rows, self._weights, self._at = rows[order], weights[order], at
        self._starts = np.arange(slabs + 1) * count // slabs
        self._ends = np.cumsum(self._weights)[self._starts[1:-1] - 1] / weights.sum()
        self._inner: dict[int, Slabs] = {}

    def row_at(self, zs: Sequence[float]) -> NDArray[np.float64]:
        slab = int(np.searchsorted(self._ends, ndtr(zs[self._at]), "right"))
        own = slice(self._starts[slab], self._starts[slab + 1])
        if own.stop - own.start == 1:
            return np.asarray(self._rows[own.start])
        if slab not in self._inner:
            self._inner[slab] = Slabs(self._rows[own], self._weights[own], self._at + 1)
        return self._inner[slab].row_at(zs)
