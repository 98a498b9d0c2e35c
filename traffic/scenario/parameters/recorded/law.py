"""The keys of `distribution = "table"`, and the law that they make of the rows."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from math import sqrt
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictBool, model_validator
from scipy.special import ndtr

from traffic.randomness import steerable_order
from traffic.scenario.distributions import FURTHEST
from traffic.scenario.formats.tables import UNITS, si_factor
from traffic.scenario.parameters.expressions import Value
from traffic.scenario.parameters.laws import Joint, Take
from traffic.scenario.parameters.recorded.hull import Hull
from traffic.scenario.parameters.recorded.kernel import Array, Density, Kernel, cross_validated
from traffic.scenario.parameters.recorded.rows import Rows, holds_labels, without_copies
from traffic.scenario.parameters.recorded.whole_rows import Slabs
from traffic.support import limits
from traffic.support.errors import suggestion
from traffic.support.parameters import BadKeyError, NonNegative

type _Cell = Annotated[StrictBool | float | str, Field(union_mode="left_to_right")]
type _Column = Annotated[tuple[_Cell, ...], Field(min_length=1, max_length=limits.TABLE_ROWS)]
type _Codes = tuple[float, ...]  # of the first few discrete columns

_MOST_CUTS = 64
_CELLS_OF_A_LABEL = 3


class DataTable(Joint):
    """
    Attributes:
        data: The recorded columns, by name.
        bandwidth: The kernel's covariance is its square times that of the data. By default it
            follows Scott's rule, and "cv" chooses it by cross-validation. At 0, whole rows
            are drawn.
        log: The columns whose logarithms the kernel is put on, which keeps them positive.
        weights: The column that says how much each row counts.
        discrete: Columns that take only their recorded values, beside those that plainly do.
        continuous: Columns of whole numbers that are to be smoothed all the same.
        units: Of the columns that are to be converted to SI units.
    """

    data: Annotated[dict[str, _Column], Field(min_length=1, max_length=limits.JOINT_VALUES + 1)]
    bandwidth: Annotated[NonNegative, Field(le=100)] | Literal["cv"] | None = None
    log: tuple[str, ...] = ()
    weights: str | None = None
    discrete: tuple[str, ...] = ()
    continuous: tuple[str, ...] = ()
    units: dict[str, str] = Field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [name for name in self.data if name != self.weights]

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        if len({len(column) for column in self.data.values()}) > 1:
            raise BadKeyError("data", "its columns must be equally long")
        if self.weights is not None and (self.weights not in self.data or not self.names):
            hint = suggestion(self.weights, self.data)
            raise BadKeyError("weights", f"must name a column beside those that are drawn. {hint}")
        self._check_bounds()
        for name, column in self.data.items():
            texts = [cell for cell in column if type(cell) is str]
            if texts and (len(texts) < len(column) or name == self.weights):
                row = column.index(texts[0]) + 1
                raise BadKeyError("data", f"{texts[0]!r:.40} in row {row} is not a number", name)
        for key in ("log", "continuous", "units", "min", "max"):
            if words := [name for name in self._listed(key) if name in self.levels]:
                raise BadKeyError(key, f"{words[0]} holds no numbers")
        if both := self._listed("discrete") & (self._listed("continuous") | self._listed("log")):
            raise BadKeyError("discrete", f"{min(both)} cannot be smoothed too")
        if self.width:
            self.kernel  # noqa: B018
        return self

    def _listed(self, key: str) -> set[str]:
        return set(self._in_order(key, dict.fromkeys(getattr(self, key))))

    @cached_property
    def levels(self) -> dict[str, list[Value]]:
        """The values of each column of text or of flags."""
        columns = ((name, self.data[name]) for name in self.names)
        return {n: sorted(set(own)) for n, own in columns if float not in map(type, own)}

    @cached_property
    def recorded(self) -> Array:
        """Every row, as `Rows.values` gives them."""
        factors = dict.fromkeys(self.names, 1.0)
        for name, unit in self._in_order("units", self.units).items():
            if (factor := si_factor(unit)) is None:
                raise BadKeyError("units", f"unknown unit. {suggestion(unit, UNITS)}", name)
            factors[name] = factor
        return np.array([factors[n] * np.array(self._coded(n, self.data[n])) for n in self.names]).T

    def _coded(self, name: str, values: Iterable[Value]) -> list[float]:
        if name not in self.levels:
            return list(map(float, values))
        codes = {level: float(at) for at, level in enumerate(self.levels[name])}
        return [codes[each] for each in values]

    def coded(self, values: Sequence[Value]) -> list[float]:
        """One draw, as `Rows.values` would give it."""
        return [self._coded(name, [x])[0] for name, x in zip(self.names, values, strict=True)]

    @cached_property
    def _is_reflected(self) -> bool:
        """Bounds that hold no two rows ask for the kernel's tail, which is drawn until it fits."""
        return len(np.unique(self.recorded[self._is_within], axis=0)) > (self.bandwidth != 0.0)

    @property
    def _is_within(self) -> NDArray[np.bool_]:
        lows, highs = np.transpose(self._bounds)
        return np.asarray(((lows <= self.recorded) & (self.recorded <= highs)).all(axis=1))

    @cached_property
    def rows(self) -> Rows:
        weights = np.array(self.data[self.weights] if self.weights else [1.0] * len(self.recorded))
        if weights.min() < 0.0 or not 0.0 < weights.sum() < np.inf:
            raise BadKeyError("weights", "none may be negative, and not all may be 0")
        is_kept = self._is_within | (not self._is_reflected)
        if not (is_used := is_kept & (weights > 0.0)).any():
            raise BadKeyError("weights", "all the rows within min and max have a weight of 0")
        values, places, repeats = np.unique(
            self.recorded[is_used], axis=0, return_inverse=True, return_counts=True
        )
        merged = np.bincount(places.ravel(), weights[is_used])
        observations = without_copies(values[:, ~self.is_discrete], repeats)
        return Rows(
            values,
            merged / merged.sum(),
            observations.astype(float),
            (np.flatnonzero(~is_kept) + 1).tolist(),
        )

    @cached_property
    def is_discrete(self) -> NDArray[np.bool_]:
        """For each column. Flags and text are, and so are a few whole numbers that come often."""
        named = self._listed("discrete") | set(self.levels)
        smoothed = self._listed("continuous") | self._listed("log") | self._listed("units")
        rows = len(np.unique(self.recorded, axis=0))
        columns = zip(self.names, self.recorded.T, strict=True)
        return np.array(
            [n in named or (n not in smoothed and holds_labels(own, rows)) for n, own in columns]
        )

    @cached_property
    def _is_logged(self) -> NDArray[np.bool_]:
        """For each column that is smoothed."""
        is_logged = np.isin(self.names, list(self._listed("log")))
        for at in np.flatnonzero(is_logged):
            if (least := self.rows.values[:, at].min()) <= 0.0:
                row = self.recorded[:, at].tolist().index(least) + 1
                cause = f"is {least:g} in data row {row}, and so has no logarithm"
                raise BadKeyError("log", f"{self.names[at]} {cause}")
        return np.asarray(is_logged[~self.is_discrete])

    def smoothed_part(self, values: Array) -> Array:
        """Of coded rows: the columns that the kernel is put on, on its scales."""
        own = values[:, ~self.is_discrete].copy()
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(own.clip(0.0), out=own, where=self._is_logged))

    @cached_property
    def _groups(self) -> NDArray[np.intp]:
        """For each row: a number that stands for its discrete values."""
        codes = np.column_stack([self.rows.values[:, self.is_discrete], 0.0 * self.rows.weights])
        return np.unique(codes, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def width(self) -> float:
        """The bandwidth in use."""
        points, weights = self.smoothed_part(self.rows.values), self.rows.weights
        if not points.shape[1]:
            return 0.0
        if self.bandwidth == "cv" and np.bincount(self._groups).max() > 1:
            return cross_validated(self._unit_kernel, points, weights, self._groups)
        if isinstance(self.bandwidth, float):
            return self.bandwidth
        return float(self.rows.effective_count ** (-1.0 / (points.shape[1] + 4)))

    @cached_property
    def kernel(self) -> Kernel:
        return self._unit_kernel.scaled(self.width)

    @cached_property
    def _unit_kernel(self) -> Kernel:
        """With the covariance within the groups, or if they are too small, that of all rows."""
        points, weights = self.smoothed_part(self.rows.values), self.rows.weights
        bounds = self.smoothed_part(np.transpose(self._bounds))
        bounds = (
            bounds if self._is_reflected else np.outer([-np.inf, np.inf], np.ones(len(points.T)))
        )
        for groups in (self._groups, 0 * self._groups):
            masses = np.bincount(groups, weights)
            means = np.transpose([np.bincount(groups, weights * own) / masses for own in points.T])
            freedom = max(
                1e-12, 1.0 - float(weights @ (weights / self.rows.observations / masses[groups]))
            )
            with np.errstate(all="ignore"):
                centred = (points - means[groups]) * np.sqrt(weights)[:, None] / sqrt(freedom)
                triangle = np.linalg.qr(centred, mode="r")
            spreads = np.resize(abs(triangle.diagonal()), len(points.T))
            spreads[len(triangle) :] = 0.0
            fits = (1e-9 * abs(points).max(axis=0) < spreads) & (spreads < 1e150)
            if fits.all() and freedom > 1e-9:
                return Kernel(triangle.T * np.sign(triangle.diagonal()), bounds[0], bounds[1])
        name = np.array(self.names)[~self.is_discrete][fits.argmin()]
        raise BadKeyError(
            "bandwidth",
            f"no kernel fits, since {name} is constant or follows from the columns before "
            "it, or the rows are too few. Leave it out, or set bandwidth = 0.",
        )

    def values_from(self, take: Take) -> list[Value]:
        """The discrete columns come first, and the others are drawn given those."""
        codes: _Codes = ()
        for at in np.flatnonzero(self.is_discrete):
            values, cuts = self._choice_after(codes)
            z = take(self.names[at], cuts if len(cuts) <= _MOST_CUTS else None)
            codes += (values[bisect_right(cuts, float(ndtr(z)))],)
        row = np.zeros(len(self.names))
        row[self.is_discrete] = codes
        if others := [self.names[at] for at in np.flatnonzero(~self.is_discrete)]:
            zs = [min(max(take(name, None), -FURTHEST), FURTHEST) for name in others]
            row[~self.is_discrete] = self._smoothed_given(codes, zs, take)
        return [self._value(at, x) for at, x in enumerate(row.tolist())]

    def row(self, place: int) -> tuple[int, list[Value]]:
        """Of one of the `rows`: its number in the data, from 1, and its values."""
        values = self.rows.values[place]
        number = int((self.recorded == values).all(axis=1).argmax()) + 1
        return number, [self._value(at, code) for at, code in enumerate(values.tolist())]

    def row_label(self, number: int) -> str:
        """With its first cells as they were recorded, since a sheet numbers its rows otherwise."""
        cells = ((name, self.data[name][number - 1]) for name in self.names[:_CELLS_OF_A_LABEL])
        shown = (f"{name} {x:g}" if type(x) is float else f"{name} {x!r:.20}" for name, x in cells)
        return f"data row {number} ({', '.join(shown)})"

    def options(self) -> Iterator[tuple[str, list[Value]]]:
        """Each discrete column, with the values that it can have."""
        for at in np.flatnonzero(self.is_discrete).tolist():
            codes = np.unique(self.rows.values[:, at]).tolist()
            yield self.names[at], [self._value(at, code) for code in codes]

    def _value(self, at: int, code: float) -> Value:
        if levels := self.levels.get(self.names[at]):
            return levels[int(code)]
        return int(code) if self.is_discrete[at] and code.is_integer() else code

    def _smoothed_given(self, codes: _Codes, zs: Sequence[float], take: Take) -> Array:
        if (law := self._laws_given.get(codes)) is None:
            own = self._rows_with(codes)
            values, weights = self.rows.values[own], self.rows.weights[own]
            law = self._laws_given[codes] = (
                Density(self.kernel, self.smoothed_part(values), weights)
                if self.width
                else Slabs(values[:, ~self.is_discrete], weights)
            )
        if isinstance(law, Slabs):
            return law.row_at(zs)
        part = bisect_right(law.cuts, float(ndtr(take(None, None)))) if law.cuts else 0
        point = law.point_at(part, zs)
        return self._unlogged(point)

    def _unlogged(self, points: Array) -> Array:
        values = np.where(self._is_logged, np.exp(points.clip(max=700.0)), points)
        lows, highs = np.transpose(self._bounds)[:, ~self.is_discrete]
        return np.asarray(values.clip(lows, highs) if self._is_reflected else values)

    @cached_property
    def _laws_given(self) -> dict[_Codes, Density | Slabs]:
        return {}

    @cached_property
    def _choices(self) -> dict[_Codes, tuple[list[float], list[float]]]:
        return {}

    def _rows_with(self, codes: Sequence[float]) -> NDArray[np.bool_]:
        own = self.rows.values[:, np.flatnonzero(self.is_discrete)[: len(codes)]]
        return np.asarray((own == codes).all(axis=1))

    def _choice_after(self, codes: _Codes) -> tuple[list[float], list[float]]:
        """The values of the next discrete column along a uniform one, and the cuts between them."""
        if codes not in self._choices:
            own, at = self._rows_with(codes), np.flatnonzero(self.is_discrete)[len(codes)]
            values, places = np.unique(self.rows.values[own, at], return_inverse=True)
            shares = np.bincount(places, self.rows.weights[own]) / self.rows.weights[own].sum()
            order = steerable_order(shares.tolist()) if len(values) <= _MOST_CUTS else slice(None)
            cuts = list(accumulate(shares[order].tolist()))[:-1]
            self._choices[codes] = values[order].tolist(), cuts
        return self._choices[codes]

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Many coded draws at once, less any outside the bounds."""
        values = rng.choice(self.rows.values, count, p=self.rows.weights)
        if self.width:
            points = self.kernel.sample(self.smoothed_part(values), rng)
            values[:, ~self.is_discrete] = self._unlogged(points)
        lows, highs = np.transpose(self._bounds)
        return np.asarray(values[((lows <= values) & (values <= highs)).all(axis=1)])

    def log_densities(self, draws: Array, scale: float = 1.0) -> Array:
        """For each coded draw: how likely each row is to give it, with the bandwidth so scaled."""
        rows, exact = self.rows.values, self.is_discrete | (not self.width)
        found = np.where((draws[:, None, exact] == rows[:, exact]).all(axis=2), 0.0, -np.inf)
        if not self.width:
            return found
        parts = self.smoothed_part(draws), self.smoothed_part(rows)
        return np.asarray(found + self.kernel.scaled(scale).log_densities(*parts))

    def is_beyond_the_data(self, coded: Sequence[float]) -> bool:
        """Whether the kernel has made a scene that is more extreme than any recorded."""
        return bool(self.width) and self._hull.excludes(np.array(coded)[~self.is_discrete])

    @cached_property
    def _hull(self) -> Hull:
        return Hull(self.rows.values[:, ~self.is_discrete])
