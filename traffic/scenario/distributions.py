"""Numbers that are drawn anew for each run: `{ distribution = "normal", mean = 20, sd = 1 }`."""

from collections.abc import Mapping
from functools import cached_property
from math import exp, inf, log
from typing import Any, ClassVar, Self

from numpy import logaddexp
from pydantic import model_validator
from scipy.special import log_ndtr, ndtr, ndtri_exp

from traffic.scenario.overrides import dotted
from traffic.scenario.schema import validate
from traffic.support.errors import InputError, match_name, suggestion
from traffic.support.parameters import BadKeyError, Positive, Table

KEY = "distribution"
# Draws are held within this many standard deviations, beyond which lies a chance of 2e-19.
FURTHEST = 9.0


class Distribution(Table):
    """A rising function of a standard normal variable, so that `auto` can steer it."""

    name: ClassVar[str]

    def value_at(self, z: float) -> float:
        raise NotImplementedError

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        low, high = getattr(self, "min", None), getattr(self, "max", None)
        if low is not None and high is not None and high <= low:
            raise BadKeyError("max", f"must be greater than min, which is {low}")
        return self


class Uniform(Distribution):
    name = "uniform"
    min: float
    max: float

    def value_at(self, z: float) -> float:
        return self.min + (self.max - self.min) * float(ndtr(z))


class _Truncated(Distribution):
    """A function of a normal variable, conditioned on lying between `min` and `max`."""

    min: float | None = None
    max: float | None = None

    def _standardise(self, value: float) -> float:
        raise NotImplementedError

    def _scale(self, z: float) -> float:
        raise NotImplementedError

    @cached_property
    def _ends(self) -> tuple[float, float]:
        return -inf if self.min is None else self.min, inf if self.max is None else self.max

    def value_at(self, z: float) -> float:
        lowest, highest = self._ends
        low, high = self._standardise(lowest), self._standardise(highest)
        z = min(max(z, -FURTHEST), FURTHEST)
        if low == -inf and high == inf:
            return self._scale(z)
        # Each side is worked out from its own tail, and in logarithms, as a tail may hold 1e-500.
        below = logaddexp(log_ndtr(low) + log_ndtr(-z), log_ndtr(high) + log_ndtr(z))
        above = logaddexp(log_ndtr(-low) + log_ndtr(-z), log_ndtr(-high) + log_ndtr(z))
        if min(below, above) == -inf:  # so far out that all of it lies at the nearer end
            return lowest if low > 0.0 else highest
        value = self._scale(float(ndtri_exp(below) if below < above else -ndtri_exp(above)))
        return min(max(value, lowest), highest)


class Normal(_Truncated):
    name = "normal"
    mean: float
    sd: Positive

    def _standardise(self, value: float) -> float:
        return (value - self.mean) / self.sd

    def _scale(self, z: float) -> float:
        return self.mean + self.sd * z


class LogNormal(_Truncated):
    name = "lognormal"
    median: Positive
    shape: Positive
    max: Positive | None = None

    def _standardise(self, value: float) -> float:
        return log(value / self.median) / self.shape if value > 0.0 else -inf

    def _scale(self, z: float) -> float:
        return self.median * exp(min(self.shape * z, 700.0))


_BY_NAME: dict[str, type[Distribution]] = {kind.name: kind for kind in (Uniform, Normal, LogNormal)}

type Draws = dict[tuple[str, ...], Distribution]


def find_distributions(table: Mapping[str, Any], *path: str) -> Draws:
    """Every distribution in `table`, by the keys that lead to it."""
    found: Draws = {}
    for key, value in table.items():
        if not isinstance(value, Mapping):
            continue
        marker = match_name(KEY, value)
        if marker is None:
            inner = find_distributions(value, *path, key)
            found |= {(key, *keys): distribution for keys, distribution in inner.items()}
            continue
        name = match_name(str(value[marker]), _BY_NAME)
        if name is None:
            hint = suggestion(str(value[marker]), _BY_NAME)
            raise InputError(f"{dotted(*path, key, KEY)}: unknown distribution. {hint}")
        rest = {each: item for each, item in value.items() if each != marker}
        found[key,] = validate(_BY_NAME[name], rest, *path, key)
    return found


def with_values(table: Mapping[str, Any], values: Mapping[tuple[str, ...], Any]) -> dict[str, Any]:
    """A copy of `table` with each of `values` in the place that its keys lead to."""
    filled = dict(table)
    for (key, *rest), value in values.items():
        filled[key] = with_values(filled[key], {tuple(rest): value}) if rest else value
    return filled
