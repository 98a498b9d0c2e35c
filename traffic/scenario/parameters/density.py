"""A law made from recorded rows: a kernel density, or the rows themselves.

Picking a row with one number would scatter the dangerous ones over hundreds of narrow bands, which
no search could be sure to find. So each column has an input of its own, and takes its quantile
given the columns before it (Rosenblatt's transform). The law is the same, and unusual scenes lie
far out.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations
from math import ceil, exp, log, pi, sqrt
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator
from scipy.special import log_ndtr, ndtr

from traffic.scenario.distributions import FURTHEST
from traffic.scenario.parameters.laws import Joint
from traffic.support import limits
from traffic.support.parameters import BadKeyError, NonNegative

type _Array = NDArray[np.float64]
type _Column = Annotated[tuple[float, ...], Field(min_length=1, max_length=limits.TABLE_ROWS)]

_NEGLIGIBLE = -80.0  # the logarithm of a kernel's weight, over the largest
_MANY_COLUMNS = 8
_FAR_OUT = 10.0  # interquartile ranges beyond a quartile
_ROWS_FOR_QUARTILES = 12


class DataTable(Joint):
    """
    Attributes:
        bandwidth: The kernel's covariance is its square times that of the data. By default it
            follows Scott's rule. At 0, whole rows are drawn.
        log: The columns whose logarithms the kernel is put on, which keeps them positive.
    """

    data: Annotated[dict[str, _Column], Field(min_length=1, max_length=limits.JOINT_VALUES)]
    bandwidth: Annotated[NonNegative, Field(le=100)] | None = None
    log: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return list(self.data)

    @property
    def width(self) -> float:
        """The bandwidth in use."""
        rows, columns = self.rows.shape
        return float(rows ** (-1.0 / (columns + 4))) if self.bandwidth is None else self.bandwidth

    @cached_property
    def rows(self) -> _Array:
        return np.array(list(self.data.values())).T

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        if len({len(column) for column in self.data.values()}) > 1:
            raise BadKeyError("data", "its columns must be equally long")
        self._check_bounds()
        for name in self._in_order("log", dict.fromkeys(self.log)):
            if (least := min(self.data[name])) <= 0.0:
                row = self.data[name].index(least) + 1
                raise BadKeyError(
                    "log", f"{name} is {least:g} in its row {row} of data, and so has no logarithm"
                )
        if self.width:
            self._kernel  # noqa: B018
        return self

    @cached_property
    def _is_logged(self) -> NDArray[np.bool_]:
        return np.isin(self.names, list(self._in_order("log", dict.fromkeys(self.log))))

    @property
    def _points(self) -> _Array:
        """The rows, on the scales on which the kernel is put."""
        return np.log(self.rows, out=self.rows.copy(), where=self._is_logged)

    def outliers(self) -> Iterator[tuple[str, int]]:
        """Each column that has values very far from the rest, and the index of the furthest."""
        for name, values in zip(self.names, self._points.T, strict=True):
            low, high = np.quantile(values, [0.25, 0.75])
            beyond = np.maximum(low - values, values - high)
            if len(values) >= _ROWS_FOR_QUARTILES and beyond.max() > _FAR_OUT * (high - low) > 0.0:
                yield name, int(beyond.argmax())

    @cached_property
    def _kernel(self) -> tuple[_Array, _Array, _Array]:
        """A factor of its covariance, the mean, and the rows on the scale on which it is round."""
        points = self._points
        mean = points.mean(axis=0)
        with np.errstate(all="ignore"):
            triangle = np.linalg.qr((points - mean) / sqrt(max(1, len(points) - 1)), mode="r")
            sizes = np.abs(points).max(axis=0)
        for at, name in enumerate(self.names):
            if at >= len(triangle) or not 1e-9 * sizes[at] < abs(triangle[at, at]) < 1e150:
                raise BadKeyError(
                    "bandwidth",
                    f"no kernel fits, since {name} is constant or follows from the columns before "
                    "it, or the rows are too few. Leave it out, or set bandwidth = 0.",
                )
        factor = self.width * triangle.T * np.sign(triangle.diagonal())
        return factor, mean, np.linalg.solve(factor, (points - mean).T)

    def values_at(self, zs: Sequence[float]) -> list[float]:
        zs = [min(max(z, -FURTHEST), FURTHEST) for z in zs]
        if not self.width:
            return self._row_at(zs)
        factor, mean, centres = self._kernel
        log_weights, found = np.zeros(centres.shape[1]), []
        for at, z in enumerate(zs):
            way = -1.0 if z > 0.0 else 1.0  # each side is worked out from its own tail
            found.append(way * _lower_quantile(way * centres[at], log_weights, way * z))
            log_weights = log_weights - 0.5 * (centres[at] - found[-1]) ** 2
            log_weights -= log_weights.max()
            if not (near := log_weights > _NEGLIGIBLE).all():
                centres, log_weights = centres[:, near], log_weights[near]
        point = mean + factor @ found
        return [
            exp(min(x, 700.0)) if is_log else x
            for x, is_log in zip(point.tolist(), self._is_logged, strict=True)
        ]

    def sample(self, count: int, rng: np.random.Generator) -> _Array:
        """Many draws at once, less those outside the bounds."""
        picked = rng.integers(len(self.rows), size=count)
        points = self.rows[picked]
        if self.width:
            factor, mean, centres = self._kernel
            points = mean + (centres.T[picked] + rng.standard_normal(points.shape)) @ factor.T
            np.exp(points, out=points, where=self._is_logged)
        lows, highs = np.transpose(self._bounds)
        return np.asarray(points[((lows <= points) & (points <= highs)).all(axis=1)])

    def _row_at(self, zs: Sequence[float]) -> list[float]:
        """Each column in turn cuts the rows that are left into slabs, and the last into rows."""
        rows = self.rows
        for at, z in enumerate(zs):
            count, order = len(rows), np.argsort(rows[:, at], kind="stable")
            slabs = min(count, ceil(count ** (1.0 / (len(zs) - at))))
            starts = np.arange(slabs + 1) * count // slabs
            slab = int(np.searchsorted(starts, min(count * ndtr(z), count - 1), "right")) - 1
            rows = rows[order[starts[slab] : starts[slab + 1]]]
        return list(rows[0].tolist())

    def is_beyond_the_data(self, values: Sequence[float]) -> bool:
        """Whether they lie outside the convex hull of the rows, in any three columns."""
        point = (np.array(values) - self.rows.mean(axis=0)) / self.rows.std(axis=0)
        return bool((self._faces @ np.append(point, 1.0) > 1e-9).any())

    @cached_property
    def _faces(self) -> _Array:
        """Among many columns, nearly every point would lie outside the hull of them all."""
        from scipy.spatial import ConvexHull, QhullError

        points = (self.rows - self.rows.mean(axis=0)) / self.rows.std(axis=0)
        count = points.shape[1]
        faces = [
            np.column_stack([way * np.eye(count), -(way * points).max(axis=0)]) for way in (1, -1)
        ]
        for some in combinations(range(count), min(count, 3 if count <= _MANY_COLUMNS else 2)):
            with suppress(QhullError, ValueError):  # flat, or one column: then the ranges remain
                own = ConvexHull(points[:, some]).equations
                faces.append(np.zeros((len(own), count + 1)))
                faces[-1][:, [*some, count]] = own
        return np.concatenate(faces)


def _lower_quantile(centres: _Array, log_weights: _Array, z: float) -> float:
    """Of a mixture of unit normals, at the probability of `z`: Newton's method, in a bracket."""
    weights = np.exp(log_weights)
    weights /= weights.sum()
    low, high, goal = float(centres.min()) + z, float(centres.max()) + z, float(log_ndtr(z))
    mean = float(weights @ centres)
    x = min(max(mean + z * sqrt(1.0 + weights @ (centres - mean) ** 2), low), high)
    for _ in range(200):
        offsets = x - centres
        below = max(float(weights @ ndtr(offsets)), 1e-300)
        excess = log(below) - goal
        if abs(excess) < 1e-10:
            break
        low, high = (low, x) if excess > 0.0 else (x, high)
        density = float(weights @ np.exp(-0.5 * offsets * offsets)) / sqrt(2.0 * pi)
        x -= excess * below / max(density, 1e-300)
        x = x if low < x < high else 0.5 * (low + high)
    return x
