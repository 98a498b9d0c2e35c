"""A NumPy `Generator` that reads a tape. Each value rises or falls with its z."""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache, partial
from inspect import signature
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from traffic.randomness.choices import WatchedArray
from traffic.randomness.normal import z_to_uniform
from traffic.randomness.quantiles import LAWS, cuts_of, gamma
from traffic.randomness.sites import SteeredGenerator, at_call_site

type Array = NDArray[np.float64]

_NORMAL_METHODS = ("normal", "standard_normal", "lognormal", "multivariate_normal")
_PLAIN_NUMBERS = frozenset((int, float))
# It is asked first, and its answer overwritten: NumPy then checks the arguments, and decides the
# shape and the type of the result.
_TEMPLATE = np.random.default_rng(0)


class SteeredRng(SteeredGenerator, np.random.Generator):
    """Methods that cannot be steered use the path's plain generator, and the tape names them."""

    prefix = "rng"

    def __init__(self, chance: Any, owner: str, pool: str) -> None:
        super().__init__(_TEMPLATE.bit_generator)
        self.attach(chance, owner, pool)

    def _zs(self, shape: tuple[int, ...]) -> Array:
        return np.array([self._z() for _ in range(prod(shape))]).reshape(shape)

    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if size is None and out is None and dtype is np.float64:
            return self._uniform()
        plain = _TEMPLATE.random(size, dtype, out)
        below_one = 1.0 - np.finfo(dtype).epsneg
        values = _overwritten(plain, np.minimum(ndtr(self._zs(np.shape(plain))), below_one))
        guide = self._tape.guide
        if guide and guide.watches and self._is_users_uniform and out is None and np.ndim(values):
            values = values.view(WatchedArray)
            values.origin = guide, self._source
        return values

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: Any = False,
    ) -> Any:
        def between(low: Any, high: Any) -> int:
            return int(low) + self._below(int(high) - int(low) + bool(endpoint))

        plain = _TEMPLATE.integers(low, high, size, dtype, endpoint)
        return _each(plain, between, *((0, low) if high is None else (low, high)))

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
        if size is None and p is not None and items.ndim <= 1 and np.ndim(p) == 1:
            pick = self._pick(_checked_odds(count, tuple(np.asarray(p, float).tolist())))
            return items[pick] if items.ndim else pick
        picks = np.zeros(np.shape(_TEMPLATE.choice(count, size, replace, p)), dtype=np.int64)
        is_even = p is None and replace
        odds = [] if is_even else [1.0] * count if p is None else np.asarray(p, float).tolist()
        for place in range(picks.size):
            picks.flat[place] = pick = self._below(count) if is_even else self._pick(odds)
            if not replace:
                odds[pick] = 0.0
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
        plain = _TEMPLATE.multivariate_normal(mean, cov, *arguments, **keywords)
        variances, axes = np.linalg.eigh(cov)
        root = axes * np.sqrt(variances.clip(min=0.0)) @ axes.T  # keeps each z with its own value
        return mean + self._zs(plain.shape) @ root

    def dirichlet(self, alpha: Any, size: Any = None) -> Any:
        parts = _each(
            _TEMPLATE.dirichlet(alpha, size), lambda shape: gamma(self._z(), shape), alpha
        )
        return parts / parts.sum(axis=-1, keepdims=True)


@lru_cache(maxsize=4096)  # NumPy's check takes longer than a step
def _checked_odds(count: int, odds: tuple[float, ...]) -> tuple[float, ...]:
    _TEMPLATE.choice(count, p=np.array(odds, np.float32))  # whose sum may be less exact
    return odds


def _overwritten(plain: Any, values: Any) -> Any:
    if not isinstance(plain, np.ndarray):
        return type(plain)(values)
    plain[...] = values
    return plain


def _each(plain: Any, draw: Callable[..., Any], *parameters: Any) -> Any:
    """A value for each of `plain`'s, from the parameters as they broadcast."""
    if not isinstance(plain, np.ndarray):
        return type(plain)(draw(*map(_number, parameters)))
    columns = [np.broadcast_to(each, plain.shape).ravel().tolist() for each in parameters]
    rows = zip(*columns, strict=True) if columns else [()] * plain.size
    plain.flat = [draw(*row) for row in rows]
    return plain


def _number(value: Any) -> Any:
    return value if type(value) in (float, int) else np.asarray(value).item()


def _by_law(name: str, law: Callable[..., Any]) -> Callable[..., Any]:
    parameters = list(signature(law).parameters.values())[1:]
    check, is_count = getattr(_TEMPLATE, name), name in ("binomial", "poisson")

    is_whole = is_count or name in ("geometric", "negative_binomial")

    def count(self: SteeredRng, *numbers: float) -> int:
        z = self._z(cuts := cuts_of(name, *numbers))
        found = bisect_right(cuts or (), z_to_uniform(z))
        return found if found < len(cuts or ()) else int(law(z, *numbers))

    @lru_cache(maxsize=256, typed=True)
    def passes_check(*numbers: float) -> bool:
        check(*numbers)
        return name not in ("normal", "standard_normal")  # which are watched

    def method(self: SteeredRng, *arguments: Any, **keywords: Any) -> Any:
        is_one = not keywords and len(arguments) == len(parameters)
        if is_one and _PLAIN_NUMBERS.issuperset(map(type, arguments)) and passes_check(*arguments):
            if is_count:
                return count(self, *arguments)
            value = law(self._z(), *arguments)
            return value if is_whole else float(value)
        plain = check(*arguments, **keywords)
        if keywords or len(arguments) != len(parameters):
            rest = parameters[len(arguments) :]
            arguments = (
                *arguments[: len(parameters)],
                *(keywords.get(p.name, p.default) for p in rest),
            )
        if type(plain) is float and name in ("normal", "standard_normal"):
            return self._normal(*map(_number, arguments or (0.0, 1.0)))
        if is_count:
            return _each(plain, partial(count, self), *arguments)
        if type(plain) is float:
            return float(law(self._z(), *arguments))
        return _each(plain, lambda *own: law(self._z(), *own), *arguments)

    return method


def _unsteered(name: str) -> Callable[..., Any]:
    def method(self: SteeredRng, *arguments: Any, **keywords: Any) -> Any:
        self._give_up()
        found = getattr(self._chance._free_rng, name)
        return found(*arguments, **keywords) if callable(found) else found

    return method


for _name in (each for each in dir(np.random.Generator) if not each.startswith("_")):
    _method = _by_law(_name, LAWS[_name]) if _name in LAWS else vars(SteeredRng).get(_name)
    _wrapped = at_call_site(
        _name, _method or _unsteered(_name), "normal" if _name in _NORMAL_METHODS else "uniform"
    )
    setattr(SteeredRng, _name, property(_wrapped) if _name == "bit_generator" else _wrapped)
