"""A NumPy `Generator` that reads a tape. Each value rises or falls with its z."""

from collections.abc import Callable
from importlib import import_module
from inspect import signature
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr

from traffic.randomness.normal import LARGEST_UNIFORM
from traffic.randomness.sites import WIDEST_CHOICE, SteeredGenerator, at_call_site
from traffic.randomness.tape import Tape

type Array = NDArray[np.float64]

_NORMAL_METHODS = ("normal", "standard_normal", "lognormal", "multivariate_normal")
_FURTHEST_COUNT = 8.0  # SciPy's discrete laws have no quantiles beyond this z


def _uniform(z: Array) -> Array:
    return np.minimum(ndtr(z), LARGEST_UNIFORM)


def _hazard(z: Array) -> Array:
    return -log_ndtr(-z)


def _quantile(z: Array, law: str, *shapes: Any) -> Any:
    """Each side is worked out from its own tail, where floats are dense."""
    found = getattr(import_module("scipy.stats"), law)  # slow to import, and seldom needed
    tail = ndtr(
        -np.abs(np.clip(z, -_FURTHEST_COUNT, _FURTHEST_COUNT) if hasattr(found, "pmf") else z)
    )
    return np.where(z < 0.0, found.ppf(tail, *shapes), found.isf(tail, *shapes))


def _binomial(z: Array, n: Any, p: Any) -> Any:
    return ndtr(-z) < p if np.all(n == 1) else _quantile(z, "binom", n, p)


# Each law as a function of z and of the parameters, under NumPy's names for them.
_LAWS: dict[str, Callable[..., Any]] = {
    "uniform": lambda z, low=0.0, high=1.0: low + (high - low) * _uniform(z),
    "standard_normal": lambda z: z,
    "normal": lambda z, loc=0.0, scale=1.0: loc + scale * z,
    "lognormal": lambda z, mean=0.0, sigma=1.0: np.exp(mean + sigma * z),
    "standard_exponential": _hazard,
    "exponential": lambda z, scale=1.0: scale * _hazard(z),
    "rayleigh": lambda z, scale=1.0: scale * np.sqrt(2.0 * _hazard(z)),
    "weibull": lambda z, a: _hazard(z) ** (1.0 / a),
    "pareto": lambda z, a: np.expm1(_hazard(z) / a),
    "power": lambda z, a: _uniform(z) ** (1.0 / a),
    "gumbel": lambda z, loc=0.0, scale=1.0: loc - scale * np.log(_hazard(-z)),
    "logistic": lambda z, loc=0.0, scale=1.0: loc + scale * (_hazard(z) - _hazard(-z)),
    "laplace": lambda z, loc=0.0, scale=1.0: (
        loc + scale * np.sign(z) * (_hazard(np.abs(z)) - np.log(2.0))
    ),
    "triangular": lambda z, left, mode, right: (
        left + (right - left) * _quantile(z, "triang", (mode - left) / (right - left))
    ),
    "standard_gamma": lambda z, shape: _quantile(z, "gamma", shape),
    "gamma": lambda z, shape, scale=1.0: scale * _quantile(z, "gamma", shape),
    "beta": lambda z, a, b: _quantile(z, "beta", a, b),
    "chisquare": lambda z, df: _quantile(z, "chi2", df),
    "f": lambda z, dfnum, dfden: _quantile(z, "f", dfnum, dfden),
    "standard_t": lambda z, df: _quantile(z, "t", df),
    "standard_cauchy": lambda z: _quantile(z, "cauchy"),
    "wald": lambda z, mean, scale: scale * _quantile(z, "invgauss", mean / scale),
    "binomial": _binomial,
    "poisson": lambda z, lam=1.0: _quantile(z, "poisson", lam),
    "geometric": lambda z, p: _quantile(z, "geom", p),
    "negative_binomial": lambda z, n, p: _quantile(z, "nbinom", n, p),
}


class SteeredRng(SteeredGenerator, np.random.Generator):
    """Methods that cannot be steered draw from the `plain` generator, and the tape names them.

    Most of the others call it too, and overwrite its answer: NumPy then checks the arguments, and
    decides the shape and the type of the result.
    """

    prefix = "rng"

    def __init__(self, tape: Tape, plain: np.random.Generator, owner: str, pool: str) -> None:
        super().__init__(plain.bit_generator)
        self._plain = plain
        self.attach(tape, owner, pool)

    def _zs(self, shape: tuple[int, ...]) -> Array:
        return np.array([self._z() for _ in range(prod(shape))]).reshape(shape)

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if size is None and out is None and dtype is np.float64:
            return self._uniform()
        plain = self._plain.random(size, dtype, out)
        below_one = 1.0 - np.finfo(dtype).epsneg
        return _overwritten(plain, np.minimum(ndtr(self._zs(np.shape(plain))), below_one))

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: Any = False,
    ) -> Any:
        plain = self._plain.integers(low, high, size, dtype, endpoint)
        low, high = (0, low) if high is None else (low, high)
        count = np.subtract(high, low, dtype=float) + endpoint
        if np.any(count > WIDEST_CHOICE):
            self._give_up()
            return plain
        steps = np.floor(count * _uniform(self._zs(np.shape(plain))))
        return _overwritten(plain, low + steps.astype(np.int64))

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: Any = True,
        p: Any = None,
        axis: Any = 0,
        shuffle: Any = True,
    ) -> Any:
        items = np.asarray(a)
        count = items.shape[axis] if items.ndim else int(a)
        shape = np.shape(self._plain.choice(count, size, replace, p))
        if p is None and replace:
            picks = np.asarray(self.integers(count, size=size))
        else:
            odds = np.ones(count) if p is None else np.array(p, dtype=float)
            picks = np.zeros(shape, dtype=np.int64)
            for place in np.ndindex(shape):
                picks[place] = self._pick(odds.tolist())
                odds[picks[place]] *= bool(replace)
        chosen = int(picks) if size is None else picks
        return np.take(items, chosen, axis) if items.ndim else chosen

    def permutation(self, x: Any, axis: Any = 0) -> Any:
        items = np.asarray(x) if np.ndim(x) else np.arange(x)
        return np.take(items, np.argsort(self._zs((items.shape[axis],))), axis)

    def shuffle(self, x: Any, axis: Any = 0) -> None:
        if isinstance(x, np.ndarray):
            x[...] = self.permutation(x, axis)
        else:
            for place, item in enumerate([x[each] for each in self.permutation(len(x))]):
                x[place] = item

    def multivariate_normal(self, mean: Any, cov: Any, *arguments: Any, **keywords: Any) -> Any:
        plain = self._plain.multivariate_normal(mean, cov, *arguments, **keywords)
        variances, axes = np.linalg.eigh(cov)
        root = axes * np.sqrt(variances.clip(min=0.0)) @ axes.T  # keeps each z with its own value
        return mean + self._zs(plain.shape) @ root

    def dirichlet(self, alpha: Any, size: Any = None) -> Any:
        parts = _quantile(self._zs(self._plain.dirichlet(alpha, size).shape), "gamma", alpha)
        return parts / parts.sum(axis=-1, keepdims=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._tape, self._plain, self._owner, self._pool)


def _overwritten(plain: Any, values: Any) -> Any:
    if not isinstance(plain, np.ndarray):
        return type(plain)(values)
    plain[...] = values
    return plain


def _by_law(name: str, law: Callable[..., Any]) -> Callable[..., Any]:
    parameters = list(signature(law).parameters)[1:]

    def method(self: SteeredRng, *arguments: Any, **keywords: Any) -> Any:
        plain = getattr(self._plain, name)(*arguments, **keywords)
        given = dict(zip(parameters, arguments, strict=False)) | keywords
        values = {key: np.asarray(given[key]) for key in parameters if key in given}
        return _overwritten(plain, law(self._zs(np.shape(plain)), **values))

    return method


def _unsteered(name: str) -> Callable[..., Any]:
    def method(self: SteeredRng, *arguments: Any, **keywords: Any) -> Any:
        self._give_up()
        found = getattr(self._plain, name)
        return found(*arguments, **keywords) if callable(found) else found

    return method


for _name in (each for each in dir(np.random.Generator) if not each.startswith("_")):
    _method = _by_law(_name, _LAWS[_name]) if _name in _LAWS else vars(SteeredRng).get(_name)
    _wrapped = at_call_site(
        _name, _method or _unsteered(_name), "normal" if _name in _NORMAL_METHODS else "uniform"
    )
    setattr(SteeredRng, _name, property(_wrapped) if _name == "bit_generator" else _wrapped)
