"""Draws that only decide between outcomes: their thresholds, and the rare outcomes among them."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from traffic.randomness.normal import LARGEST_UNIFORM, z_to_uniform
from traffic.support.marks import mark_immutable

_NARROW = 0.05  # a band's width, as a share of the smaller of the two tails beside it
_COMPARISONS = np.less, np.less_equal, np.greater, np.greater_equal


def is_buried(low: float, high: float) -> bool:
    """Whether a band of a uniform value is too narrow, and too far from both ends, to be met."""
    return 0.0 < high - low < _NARROW * min(low, 1.0 - high)


def steerable_order(weights: Sequence[float]) -> list[int]:
    """The order in which to lay options along a uniform value: rarest first, if any is buried."""
    order, total = list(range(len(weights))), sum(weights)
    ends = zip(weights, accumulate(weights), strict=True)
    if any(is_buried((end - weight) / total, end / total) for weight, end in ends):
        order.sort(key=weights.__getitem__)
    return order


@mark_immutable
class Watched(float):
    """A drawn value that reports each number that it is compared with.

    That finds the threshold in `random() < p`, and the ice in
    `"dry" if u < 0.85 else "ice" if u < 0.8501 else "wet"`.
    """

    origin: tuple[Any, Any, tuple[float, float] | None]  # the guide, the source and the scale

    def _note(self, other: Any) -> None:
        if isinstance(other, float | int):
            (guide, source, scale), threshold = self.origin, float(other)
            if scale is not None:
                threshold = z_to_uniform((threshold - scale[0]) / scale[1]) if scale[1] else 0.0
            if 0.0 < threshold < LARGEST_UNIFORM:
                guide.compared(source, threshold)

    def __lt__(self, other: Any) -> Any:
        self._note(other)
        return float(self) < other

    def __le__(self, other: Any) -> Any:
        self._note(other)
        return float(self) <= other

    def __gt__(self, other: Any) -> Any:
        self._note(other)
        return float(self) > other

    def __ge__(self, other: Any) -> Any:
        self._note(other)
        return float(self) >= other


class WatchedArray(np.ndarray[Any, Any]):
    """The same for the uniform values of one call, as in `rng.random(3) < p`.

    Whatever is computed from it is a plain array. A slice or a copy has no `origin`.
    """

    origin: tuple[Any, Any] | None = None  # the guide and the source

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **keywords: Any) -> Any:
        def plain(value: Any) -> Any:
            return np.asarray(value) if isinstance(value, WatchedArray) else value

        if self.origin and ufunc in _COMPARISONS and method == "__call__":
            other = np.asarray(inputs[inputs[0] is self])
            if other.dtype.kind == "f" and other.shape in ((), self.shape):
                guide, source = self.origin
                for later, cut in enumerate(np.full(self.shape, other).ravel().tolist()[::-1]):
                    if 0.0 < cut < LARGEST_UNIFORM:
                        guide.compared(source, cut, later)
        if "out" in keywords:
            keywords["out"] = tuple(map(plain, keywords["out"]))
        return getattr(ufunc, method)(*map(plain, inputs), **keywords)
