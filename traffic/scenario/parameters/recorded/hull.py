"""Whether a point is more extreme than all the recorded ones."""

from contextlib import suppress
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

_MANY_COLUMNS = 8


class Hull:
    """The convex hulls of the rows in every three columns.

    Among many columns, nearly every point would lie outside the hull of them all.
    """

    def __init__(self, rows: NDArray[np.float64]) -> None:
        from scipy.spatial import ConvexHull, QhullError

        self._mean, self._sd = rows.mean(axis=0), rows.std(axis=0)
        points, count = (rows - self._mean) / self._sd, rows.shape[1]
        faces = [
            np.column_stack([way * np.eye(count), -(way * points).max(axis=0)]) for way in (1, -1)
        ]
        for some in combinations(range(count), min(count, 3 if count <= _MANY_COLUMNS else 2)):
            with suppress(QhullError, ValueError):  # flat, or one column: then the ranges remain
                own = ConvexHull(points[:, some]).equations
                faces.append(np.zeros((len(own), count + 1)))
                faces[-1][:, [*some, count]] = own
        self._faces = np.concatenate(faces)

    def excludes(self, point: NDArray[np.float64]) -> bool:
        return bool((self._faces @ np.append((point - self._mean) / self._sd, 1.0) > 1e-9).any())
