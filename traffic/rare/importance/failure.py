"""A source that seldom fails, and a distribution for when it first does.

A clock and a repeated choice are treated alike. Each uses up hazard, and fails when that reaches a
threshold which is nominally Exp(1). A `Timing` is another distribution for that threshold.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import exp, expm1, log1p
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from traffic.randomness import Source, z_to_uniform
from traffic.rare import tuning
from traffic.rare.paths import Array, Sample

# A threshold lies in one of these bins, as multiples of the failure's exposure. The wide ones are
# for paths on which it runs longer than on a usual one. One more bin stands for the nominal law.
_BINS = 64
_EDGES = np.append(np.linspace(0.0, 1.0, _BINS + 1), (3.0, 10.0, 100.0))
_EVEN = np.append(np.full(_BINS, 0.95 / _BINS), (0.02, 0.01, 0.01, 0.01))
_LAGS = range(1 - _BINS, _BINS)
_LEAST_BLUR, _WIDE_BLUR = 0.6, 5.0  # bins
_NEAR_BLURS, _LEAST_NEAR = (3.0, 10.0), 0.2  # bins, and a share of the lags that the hits decide
_LEAST_EVEN = 0.15  # of a fitted timing
_NEAR_SHARE = 0.6  # of the lags that the hits don't decide, which stay near those of the hits


class Exposure(NamedTuple):
    """The hazard that a source used up on a path: until it first failed, or else in all."""

    hazard: float
    has_failed: bool


class Failure(NamedTuple):
    """
    Attributes:
        exposure: The most hazard that it used up on a usual plain path.
        outcome: For a choice: the uniform values between which it fails.
        usual: The mean of that hazard.
    """

    source: Source
    exposure: float
    outcome: tuple[float, float] | None = None
    usual: float = 0.0

    @property
    def hazard_of_a_draw(self) -> float:
        """0 for a clock."""
        return -log1p(self.outcome[0] - self.outcome[1]) if self.outcome else 0.0

    def exposure_on(self, sample: Sample) -> Exposure:
        """That of a choice leaves out the draw at which it failed."""
        source = self.source
        if self.outcome is None:
            if source in sample.first_firings:
                return Exposure(sample.first_firings[source], True)
            return Exposure(sample.outlasted.get(source, 0.0), False)
        (low, high), length = self.outcome, sample.lengths.get(source, 0)
        drawn = enumerate(sample.trace.get(source, ())[:length])
        passed = next((at for at, z in drawn if low <= z_to_uniform(z) < high), length)
        return Exposure(passed * self.hazard_of_a_draw, passed < length)

    def bin_on(self, sample: Sample) -> int:
        place = (self.exposure_on(sample).hazard + 0.5 * self.hazard_of_a_draw) / self.exposure
        return int(np.searchsorted(_EDGES, place, "right")) - 1

    def threshold(self, at: int, rng: random.Random) -> float:
        """One from that bin."""
        if at == len(_EDGES) - 1:
            return rng.expovariate(1.0)
        return self.exposure * rng.uniform(*_EDGES[at : at + 2].tolist())

    def ratios(self, sample: Sample) -> Array:
        """For each bin: how much likelier a threshold from it makes what the source did."""
        (hazard, has_failed), edges = self.exposure_on(sample), self.exposure * _EDGES

        def beyond(start: float) -> Array:
            return np.asarray(((edges[1:] - start) / np.diff(edges)).clip(0.0, 1.0))

        if not has_failed:
            chances = beyond(hazard)
        elif step := self.hazard_of_a_draw:
            chances = (beyond(hazard) - beyond(hazard + step)) / -expm1(-step)
        else:
            chances = ((edges[:-1] <= hazard) & (hazard < edges[1:])) / np.diff(edges)
        return np.append(chances * exp(min(hazard, edges[-1])), 1.0)


@dataclass(frozen=True)
class Timing:
    """Of the failures in a cut set.

    Attributes:
        first: The probability of each bin, for the first of them.
        lags: Of each number of bins, from -63 to 63, by which another comes after that one.
        is_alike: Whether each of them goes by `first` on its own instead.
    """

    first: tuple[float, ...] = tuple(_EVEN.tolist())
    lags: tuple[float, ...] = (0.0,) * len(_LAGS)
    is_alike: bool = False

    @cached_property
    def others(self) -> Array:
        """For each bin of the first failure: the probability of each bin for another."""
        if self.is_alike:
            return np.tile(self.first, (len(_EVEN), 1))
        near, places = np.zeros((len(_EVEN), len(_EVEN))), np.arange(_BINS)
        near[:_BINS, :_BINS] = np.take(self.lags, places - places[:, None] + _BINS - 1)
        return np.asarray(near + (1.0 - near.sum(axis=1, keepdims=True)) * _EVEN)

    def thresholds(self, failures: Sequence[Failure], rng: random.Random) -> dict[Failure, float]:
        (first,) = rng.choices(range(len(_EVEN)), self.first)
        others = rng.choices(range(len(_EVEN)), self.others[first].tolist(), k=len(failures) - 1)
        return {f: f.threshold(at, rng) for f, at in zip(failures, (first, *others), strict=True)}

    def ratios(self, by_bin: Array, cut_sets: NDArray[np.intp]) -> Array:
        """Of each cut set, from a row of `Failure.ratios` for each failure."""
        others = (by_bin @ self.others.T)[cut_sets[:, 1:]].prod(axis=1)
        return np.asarray((by_bin[cut_sets[:, 0]] * others) @ self.first)

    def moved_to(self, other: Self, share: float) -> Self:
        first, lags = (
            tuple(share * new + (1.0 - share) * old for old, new in zip(*pair, strict=True))
            for pair in ((self.first, other.first), (self.lags, other.lags))
        )
        return replace(other, first=first, lags=lags)

    @classmethod
    def fitted(cls, bins: NDArray[np.intp], weights: Array) -> Self:
        """To a row of bins for each hit. A part of it stays even, the more so with few hits.

        The first goes by the root of the risk, since a time with little of it also hits less often.
        """
        share = weights.sum() / (weights.sum() + tuning.PRIOR_HITS) * (1.0 - _LEAST_EVEN)
        first = np.sqrt(_histogram(bins[:, 0], weights, len(_EVEN)))
        first = share * first / first.sum() + (1.0 - share) * _EVEN
        if bins.shape[1] == 1:
            return cls(tuple(first.tolist()))
        lags = np.clip(bins[:, 1:] - bins[:, :1], _LAGS[0], _LAGS[-1]).ravel() - _LAGS[0]
        later = _histogram(lags, weights.repeat(bins.shape[1] - 1), len(_LAGS))
        near = np.mean([gaussian_filter1d(later, blur) for blur in _NEAR_BLURS], axis=0)
        later = share * (later + _LEAST_NEAR * (near - later)) + (1.0 - share) * _NEAR_SHARE * near
        return cls(tuple(first.tolist()), tuple(later.tolist()))


def _histogram(bins: NDArray[np.intp], weights: Array, size: int) -> Array:
    """Smoothed by Silverman's rule, from the quartiles. One or two hits say nothing of a spread."""
    low, high = np.quantile(bins, (0.25, 0.75), weights=weights, method="inverted_cdf")
    hits = max(1.0, float(weights.sum()))
    blur = max(_LEAST_BLUR, 0.5 * (high - low) * hits**-0.2, _WIDE_BLUR / hits)
    counts = gaussian_filter1d(np.bincount(bins, weights, size).astype(float), blur)
    return np.asarray(counts / counts.sum())
