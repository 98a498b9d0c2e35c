"""Arithmetic on importance weights: resampling, the effective sample size, and tempering."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from traffic.rare import tuning
from traffic.rare.paths import Array


def resampled(weights: Array, count: int, offset: float) -> tuple[NDArray[np.intp], Array]:
    """Systematic resampling: the places that are picked, and the weight that each then stands for.

    With no more than `count` to pick from, all stay as they are.
    """
    if len(weights) <= count:
        return np.flatnonzero(weights), weights[weights > 0.0]
    ends = np.cumsum(weights)
    share = ends[-1] / count
    picked = np.searchsorted(ends[:-1], share * (np.arange(count) + offset), "right")
    places, repeats = np.unique(picked, return_counts=True)
    return places, repeats * share


def effective_count(weights: Array) -> float:
    """How many equal weights would be as informative (Kish 1965)."""
    if not weights.any():
        return 0.0
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def tempered(weights: Array, wanted: float | None = None) -> Array:
    """Raised to the power that leaves enough effective hits to fit, and scaled to their number.

    A fit then goes part of the way from the proposal to the target (Koblents and Miguez 2015).
    """
    scaled = weights / weights.max()
    wanted = wanted or min(len(weights) / 2.0, max(tuning.SETTLED_HITS, len(weights) / 8.0))
    if effective_count(scaled) < wanted:
        scaled **= brentq(
            lambda power: effective_count(scaled**power) - wanted, 0.0, 1.0, xtol=1e-3
        )
    return np.asarray(scaled * effective_count(scaled) / scaled.sum())
