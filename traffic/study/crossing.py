"""Where a curve of risk crosses a target, from a few noisy points on it.

The normal quantile of a rare risk is nearly straight in most keys, or in their logarithm. A line is
fitted to it by weighted least squares. A point counts less the further it is from the target, since
the curve may bend on the way. The interval holds the values at which the line cannot be told from
the target (Fieller's method).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, inf, pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

_Z = 1.96
_BEND = 0.12  # the error in log risk of a straight line, over the square of the distance in it
_MOST_BEND = 0.3  # of the distance itself
_FAR = 2.0  # a ratio of risks
_WIDE = 20.0  # the ratio of a range's ends from which it is first taken on a log scale


class Sounding(NamedTuple):
    """The risk at one value, with its 95% interval. With no hit, all but `high` are 0."""

    value: float
    risk: float
    low: float
    high: float


class _Line(NamedTuple):
    """`error` is that of the log risk at the root."""

    root: float
    interval: tuple[float, float] | None
    error: float
    misfit: float


@dataclass(frozen=True)
class Crossing:
    """The first two soundings are at the ends of the range."""

    soundings: Sequence[Sounding]
    target: float

    @property
    def is_in_range(self) -> bool:
        first, second = self.soundings[:2]
        return (first.risk > self.target) != (second.risk > self.target)

    def _bracket(self, *, is_sure: bool) -> tuple[float, float]:
        """The nearest values that are on either side, by their estimates or by their intervals."""
        first, second = self.soundings[:2]
        rises, target = second.risk > first.risk, self.target
        above = [s.value for s in self.soundings if (s.low if is_sure else s.risk) > target]
        below = [
            s.value for s in self.soundings if (s.high if is_sure and s.risk else s.risk) <= target
        ]
        before, after = (below, above) if rises else (above, below)
        low, high = max(before, default=first.value), min(after, default=second.value)
        return min(low, high), max(low, high)

    @property
    def is_monotone(self) -> bool:
        """As far as the intervals can tell."""
        rises = self.soundings[1].risk > self.soundings[0].risk
        ordered = sorted(self.soundings, reverse=not rises)
        return all(a.low <= b.high for at, a in enumerate(ordered) for b in ordered[at + 1 :])

    def next_value(self) -> float:
        """The line's root, unless that is of no use, and then the middle of what is left."""
        (low, high), line = self._bracket(is_sure=False), self._line()
        if line and line.interval and line.error < 0.5:
            low, high = self._bracket(is_sure=True)
        return line.root if line and low < line.root < high else self._middle(low, high)

    def is_found(self, relative_error: float) -> bool:
        line = self._line()
        is_tried = len(self.soundings) > 2
        return bool(is_tried and line and line.interval and line.error <= relative_error)

    def answer(self) -> tuple[float, tuple[float, float]]:
        line, (low, high) = self._line(), self._bracket(is_sure=True)
        if not (line and line.interval and low <= line.root <= high and line.error < 0.5):
            return self.next_value(), (low, high)
        return line.root, (max(low, line.interval[0]), min(high, line.interval[1]))

    @property
    def _is_wide(self) -> bool:
        return 0.0 < _WIDE * self.soundings[0].value < self.soundings[1].value

    def _middle(self, low: float, high: float) -> float:
        return sqrt(low * high) if self._is_wide else 0.5 * (low + high)

    def _is_on_a_plateau(self, one: Sounding) -> bool:
        """Far from the target, with the risk of another value: it tells nothing of the slope."""
        is_far = one.low > _FAR * self.target or _FAR * one.high < self.target
        others = (each for each in self.soundings if each is not one)
        return is_far and any(0.0 < o.low <= one.high and one.low <= o.high for o in others)

    def _line(self) -> _Line | None:
        usable = [each for each in self.soundings if each.low > 0.0 and each.risk < 1.0]
        usable = [each for each in usable if not self._is_on_a_plateau(each)]
        if len({each.value for each in usable}) < 2:
            return None
        scales = [self._is_wide]
        if len(usable) > 2 and self.soundings[0].value > 0.0:
            scales = [False, True]
        lines = filter(None, (_fitted(usable, self.target, is_log) for is_log in scales))
        return min(lines, key=lambda line: line.misfit, default=None)


def _fitted(soundings: list[Sounding], target: float, is_log: bool) -> _Line | None:
    values, risks, lows, highs = np.array(soundings).T
    goal = float(ndtri(target))
    # The change of the quantile with the logarithm of the smaller tail, at the target.
    slope_of_log = min(target, 1.0 - target) * sqrt(2.0 * pi) * exp(0.5 * goal * goal)
    x, y = np.log(values) if is_log else values, ndtri(risks) - goal
    errors = (ndtri(highs.clip(max=1.0 - 1e-12)) - ndtri(lows)) / (2.0 * _Z)
    bends = np.abs(y) * np.minimum(_BEND * np.abs(y) / slope_of_log, _MOST_BEND)
    weights = 1.0 / (errors**2 + bends**2)
    total = float(weights.sum())
    centre, level = float(weights @ x) / total, float(weights @ y) / total
    spread = float(weights @ (x - centre) ** 2)
    slope = float(weights @ ((x - centre) * (y - level))) / spread
    if not slope:
        return None
    misfit = float(weights @ (y - level - slope * (x - centre)) ** 2)
    doubt = max(1.0, misfit / max(1, len(x) - 2))
    root = -level / slope
    # The offsets d from the centre at which (level + slope d)^2 = z^2 (1 / total + d^2 / spread).
    a, c = slope**2 - _Z**2 * doubt / spread, level**2 - _Z**2 * doubt / total
    half = sqrt(max(0.0, (level * slope) ** 2 - a * c))
    offsets = (
        [root, (-level * slope - half) / a, (-level * slope + half) / a] if a > 0.0 else [root]
    )
    found = [exp(min(centre + d, 700.0)) if is_log else centre + d for d in offsets]
    error = abs(slope) * (offsets[2] - offsets[1]) / (2.0 * _Z * slope_of_log) if a > 0.0 else inf
    return _Line(found[0], (found[1], found[2]) if a > 0.0 else None, error, misfit)
