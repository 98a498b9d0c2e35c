"""95% intervals for a probability."""

from math import inf, isfinite, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, gammaincinv, stdtrit

_TAIL = 0.025
_RESAMPLES = 2000
_BOOTSTRAP_UP_TO = 2000  # nonzero trials; beyond, it adds nothing to the gamma interval


def binomial_interval(hits: int, paths: int) -> tuple[float, float]:
    """The exact interval of Clopper and Pearson."""
    low = betaincinv(hits, paths - hits + 1, _TAIL) if hits else 0.0
    high = betaincinv(hits + 1, paths - hits, 1.0 - _TAIL) if hits < paths else 1.0
    return float(low), float(high)


def skewed_interval(values: NDArray[np.float64]) -> tuple[float, float]:
    """For the mean of independent, non-negative trials, many of which may be 0.

    It spans both the gamma interval and the bootstrap-t interval, since each is too short on some
    samples. The upper end is infinite where the sample is too thin to give one.
    """
    if len(values) < 2 or not values.any():
        return 0.0, inf
    mean = float(values.mean())
    scaled = values / mean  # so that squares of 1e-200 don't underflow
    low, high = _gamma_interval(scaled)
    if np.count_nonzero(scaled) <= _BOOTSTRAP_UP_TO and scaled.min() < scaled.max():
        boot_low, boot_high = _bootstrap_t_interval(scaled)
        # Below, bootstrap-t can pass zero on a lopsided sample, though a hit rules zero out.
        low, high = (min(low, boot_low) if boot_low > 0.0 else low), max(high, boot_high)
    return mean * low, mean * high


def _gamma_interval(values: NDArray[np.float64]) -> tuple[float, float]:
    """After Fay and Feuer: the upper end allows for one more trial as large as the largest."""
    count = len(values)
    student = (stdtrit(count - 1, _TAIL) / stdtrit(1e9, _TAIL)) ** 2
    variance = float(student * values.var(ddof=1) / count)
    if variance < 1e-24:
        return 1.0, 1.0
    unseen = float(values.max() - 1.0) / count
    return (
        _gamma_quantile(1.0, variance, _TAIL),
        _gamma_quantile(1.0 + unseen, variance + unseen**2, 1.0 - _TAIL),
    )


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    return float(gammaincinv(mean * mean / variance, probability)) * variance / mean


def _bootstrap_t_interval(values: NDArray[np.float64]) -> tuple[float, float]:
    count = len(values)
    distinct, repeats = np.unique(values, return_counts=True)
    draws = np.random.default_rng(0).multinomial(count, repeats / count, size=_RESAMPLES)
    means = (draws * distinct).sum(axis=1) / count
    variances = np.maximum((draws * distinct**2).sum(axis=1) / count - means**2, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        pivots = np.nan_to_num(
            (means - 1.0) / np.sqrt(variances / (count - 1)), posinf=inf, neginf=-inf
        )
    lowest, highest = np.quantile(pivots, [_TAIL, 1.0 - _TAIL], method="nearest")
    error = float(values.std(ddof=1)) / sqrt(count)
    high = 1.0 - float(lowest) * error
    return 1.0 - float(highest) * error, high if isfinite(high) else inf
