"""The laws that only a parameter can have: a weighted choice, and values drawn together."""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictBool, model_validator
from scipy.special import ndtr

from traffic.randomness import steerable_order
from traffic.scenario.distributions import FURTHEST, checked_weights
from traffic.scenario.parameters.expressions import Value
from traffic.support import limits
from traffic.support.errors import match_name, suggestion
from traffic.support.parameters import BadKeyError, NonNegative, Positive, Table

# Gives the input of a named value, or with None a further one. For a choice it is told the cuts.
type Take = Callable[[str | None, Sequence[float] | None], float]


class Choice(Table):
    values: Annotated[
        tuple[StrictBool | int | float | str, ...], Field(min_length=1, max_length=limits.CHOICES)
    ]
    weights: tuple[NonNegative, ...] | None = None

    @model_validator(mode="after")
    def _has_weights(self) -> Self:
        checked_weights(self.weights, len(self.values))
        return self

    @cached_property
    def layout(self) -> tuple[list[Value], list[float]]:
        """The possible values along a uniform one, and the thresholds between them."""
        pairs = zip(self.values, checked_weights(self.weights, len(self.values)), strict=True)
        values, weights = zip(*(pair for pair in pairs if pair[1]), strict=True)
        order = steerable_order(weights)
        return [values[at] for at in order], list(accumulate(weights[at] for at in order))[:-1]

    def value_at(self, z: float) -> Value:
        values, thresholds = self.layout
        return values[bisect_right(thresholds, float(ndtr(z)))]


class Joint(Table):
    """Several values, each a rising function of its own standard normal one, given those before."""

    min: dict[str, float] = Field(default_factory=dict)
    max: dict[str, float] = Field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        raise NotImplementedError

    def values_from(self, take: Take) -> list[Value]:
        raise NotImplementedError

    def is_within_bounds(self, values: Sequence[Value]) -> bool:
        pairs = zip(values, self._bounds, strict=True)
        return all(isinstance(x, str) or low <= x <= high for x, (low, high) in pairs)

    @cached_property
    def _bounds(self) -> list[tuple[float, float]]:
        lows, highs = self._in_order("min", self.min), self._in_order("max", self.max)
        return [(lows.get(name, -np.inf), highs.get(name, np.inf)) for name in self.names]

    def _in_order[T](self, key: str, table: Mapping[str, T]) -> dict[str, T]:
        spelt = {match_name(given, self.names): (given, value) for given, value in table.items()}
        if None in spelt:
            given = spelt[None][0]
            raise BadKeyError(key, f"unknown name. {suggestion(given, self.names)}", given)
        return {name: spelt[name][1] for name in self.names if name in spelt}

    def _check_bounds(self) -> None:
        for name, (low, high) in zip(self.names, self._bounds, strict=True):
            if high <= low:
                raise BadKeyError("max", f"must be greater than min, which is {low}", name)


class Normals(Joint):
    """`correlation` is that of every pair, or a matrix in the order of `mean`."""

    mean: Annotated[dict[str, float], Field(min_length=1, max_length=limits.JOINT_VALUES)]
    sd: dict[str, Positive]
    correlation: float | tuple[tuple[float, ...], ...] = 0.0

    @property
    def names(self) -> list[str]:
        return list(self.mean)

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        self._check_bounds()
        self._factor  # noqa: B018
        return self

    @cached_property
    def _factor(self) -> NDArray[np.float64]:
        sds, count = self._in_order("sd", self.sd), len(self.mean)
        if missing := [name for name in self.names if name not in sds]:
            raise BadKeyError("sd", "is missing", missing[0])
        given = self.correlation
        if isinstance(given, tuple) and [len(row) for row in given] != [count] * count:
            raise BadKeyError("correlation", f"must be a number, or {count} rows of {count}")
        matrix = (
            np.array(given) if isinstance(given, tuple) else np.where(np.eye(count), 1.0, given)
        )
        try:
            if (matrix == matrix.T).all() and (matrix.diagonal() == 1.0).all():
                return np.asarray(np.diag(list(sds.values())) @ np.linalg.cholesky(matrix))
        except np.linalg.LinAlgError:
            pass
        raise BadKeyError(
            "correlation",
            "must lie strictly between -1 and 1, and as a matrix be symmetric and positive "
            "definite with ones on its diagonal",
        )

    def values_from(self, take: Take) -> list[Value]:
        zs = [take(name, None) for name in self.names]
        shifts = self._factor @ np.clip(zs, -FURTHEST, FURTHEST)
        return [mean + float(x) for mean, x in zip(self.mean.values(), shifts, strict=True)]
