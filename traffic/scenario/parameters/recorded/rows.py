"""A table's different rows, and how much each counts."""

from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from traffic.scenario.parameters.recorded.kernel import Array

_MOST_LEVELS = 20  # whole numbers, beyond which a column is taken for a rounded quantity
_ROWS_FOR_A_LEVEL = 3
_LARGEST_LABEL = 9  # of a lane or a class, which needn't come often to be one
_CROWDING = 4.0  # times as many ties as if all rounded values were equally likely


class Rows(NamedTuple):
    """The different rows that lie within the bounds, in SI units.

    Attributes:
        values: A row for each. Text is given by its place among its column's `levels`.
        weights: They add up to 1.
        observations: How many independent recordings each stands for.
        left_out: The numbers, from 1, of the table's rows that lie outside the bounds.
    """

    values: Array
    weights: Array
    observations: Array
    left_out: list[int]

    @property
    def effective_count(self) -> float:
        """How many equally weighted recordings would be as informative (Kish 1965)."""
        return float(1.0 / (self.weights**2 / self.observations).sum())


def without_copies(measured: Array, repeats: NDArray[np.intp]) -> NDArray[np.intp]:
    """How often each row was recorded. Measurements repeat by chance only if coarsely rounded."""
    if not measured.shape[1]:
        return repeats
    repeats = repeats // np.gcd.reduce(repeats)
    steps = (np.diff(np.unique(column)) for column in measured.T)
    possible = prod(float(own.sum() / own.min()) + 1.0 for own in steps if len(own))
    pairs, by_chance = repeats @ (repeats - 1), _CROWDING * repeats.sum() ** 2 / possible
    return np.asarray(repeats if pairs <= by_chance else np.ones_like(repeats))


def holds_labels(column: Array, rows: int) -> bool:
    """Whether it is a few whole numbers that come often among so many different rows."""
    values = np.unique(column)
    is_few = len(values) <= min(_MOST_LEVELS, rows / _ROWS_FOR_A_LEVEL)
    return not (values % 1.0).any() and bool(is_few or abs(values).max() <= _LARGEST_LABEL)
