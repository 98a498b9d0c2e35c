"""A decision tree over the situation of a draw, grown by the likelihood that each split gains."""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import accumulate, count
from math import log
from operator import mul
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from traffic.rare import tuning
from traffic.rare.paths import Array, Draw, Moment

type Rows = NDArray[np.intp]

# Beside the state. No attribute can have one of these names.
_STEP, _DISCRETE = "<step>", "<discrete state>"
_MEMORY = {f"<memory {at}>": at for at in range(4)}


def feature_of(draw: Draw, name: str) -> Any:
    if name[0] != "<":
        return draw.moment.state.get(name)
    if name in _MEMORY:
        return draw.memory[_MEMORY[name]]
    return draw.moment.step if name == _STEP else draw.moment.discrete


@dataclass(eq=False)
class Node:
    """A leaf has `factors`, or none if it is nominal. Any other node asks whether a `feature` is
    equal to its `value`, or is at most that."""

    factors: tuple[float, ...] = ()
    feature: str = ""
    value: float | str | None = None
    asks_equal: bool = False
    yes: "Node | None" = None
    no: "Node | None" = None

    def leaf(self, draw: Draw) -> "Node":
        node: Any = self
        state = draw.moment.state
        while name := node.feature:
            value: Any = state[name] if name in state else feature_of(draw, name)
            if node.asks_equal:
                node = node.yes if value == node.value else node.no
            else:
                is_number = value is not None and type(value) is not str
                node = node.yes if is_number and value <= node.value else node.no
        return node  # type: ignore[no-any-return]

    @property
    def is_nominal(self) -> bool:
        return not self.feature and all(factor == 1.0 for factor in self.factors)

    def cumulative(self, masses: Sequence[float]) -> list[float]:
        """Of outcomes whose nominal probabilities never change."""
        if "_cumulative" not in vars(self):
            self._cumulative = list(accumulate(map(mul, masses, self.factors)))
        return self._cumulative


class Evidence(Protocol):
    """What the hits say of one source's draws.

    Attributes:
        sums: For each draw: statistics that add up over the draws of a node.
        is_unlikely: Whether each had an outcome that says much, such as a failure.
    """

    sums: Array
    is_unlikely: NDArray[np.bool_]

    def gain(self, yes: Array, no: Array) -> Array:
        """Of log-likelihood, for each row of two children's sums."""

    def leaning(self, yes: Array, no: Array) -> int:
        """1 if it is safer to make the first of two children too large, -1 if the second, or 0."""

    def factors(self, rows: Rows, parent: tuple[float, ...]) -> tuple[float, ...]: ...


class _Column(NamedTuple):
    """A feature, as a code for each draw and the value for which each code stands."""

    name: str
    codes: Rows
    values: list[Any]
    is_ordered: bool
    is_discrete: bool


class Features:
    """Those that vary over some moments, read once for all the sources that draw in them."""

    def __init__(self, moments: Sequence[Moment]) -> None:
        self._places = {id(moment): at for at, moment in enumerate(moments)}
        states = [moment.state for moment in moments]
        names = dict.fromkeys(name for keys in {tuple(each): 0 for each in states} for name in keys)
        values: dict[str, list[Any]] = {
            _STEP: [moment.step for moment in moments],
            **{name: [each.get(name) for each in states] for name in names},
            _DISCRETE: [moment.discrete for moment in moments],
        }
        self._values = {n: _Values.of(n, own) for n, own in values.items() if len(set(own)) > 1}

    def columns(self, draws: Sequence[Draw]) -> list[_Column]:
        places = np.array([self._places[id(draw.moment)] for draw in draws])
        found = {name: v._replace(numbers=v.numbers[places]) for name, v in self._values.items()}
        for name, own in zip(_MEMORY, zip(*(d.memory for d in draws), strict=True), strict=False):
            found[name] = _Values.of(name, own)
        columns = (_column(name, values) for name, values in found.items())
        return [each for each in columns if each.values and np.ptp(each.codes)]


class _Values(NamedTuple):
    """A feature's values as numbers. If they have no order, those are places among the `labels`."""

    numbers: Array
    labels: list[Any]
    is_quantity: bool

    @classmethod
    def of(cls, name: str, values: Sequence[Any]) -> "_Values":
        distinct = dict.fromkeys(values)
        kinds = set(map(type, distinct))
        if name != _DISCRETE and str not in kinds:
            return cls(np.array(values, float), [], float in kinds)
        places = {value: at for at, value in enumerate(distinct)}
        return cls(np.array([places[each] for each in values], float), [*places], float in kinds)


def grow(
    draws: Sequence[Draw], weights: Array, features: Features | None, evidence: Evidence
) -> Node:
    """The best split first, for as long as one gains more than chance would."""
    columns, order = features.columns(draws) if features else [], count()
    needed = tuning.SPLIT_GAIN + 0.5 * log(1 + len(columns))
    all_sums = np.column_stack([evidence.sums, _dispersion_sums(draws, weights, evidence)])
    waiting: list[tuple[float, int, Node, Rows, Any]] = []

    def leaf(rows: Rows, parent: tuple[float, ...]) -> Node:
        node, sums = Node(evidence.factors(rows, parent)), all_sums[rows]
        splits = (split for each in columns for split in _best_splits(each, rows, sums, evidence))
        gain, *split = max(splits, key=lambda each: each[0], default=(0.0,))
        if gain > needed:
            heappush(waiting, (-gain, next(order), node, rows, split))
        return node

    root = leaf(np.arange(len(draws)), ())
    for _ in range(tuning.MOST_LEAVES - 1):
        if not waiting:
            break
        _, _, node, rows, (column, code, asks_equal) = heappop(waiting)
        node.asks_equal = asks_equal
        is_yes = column.codes[rows] == code if node.asks_equal else column.codes[rows] <= code
        node.feature, node.value = column.name, column.values[code]
        node.yes, node.no = leaf(rows[is_yes], node.factors), leaf(rows[~is_yes], node.factors)
        node.factors = ()
    return root


def _dispersion_sums(draws: Sequence[Draw], weights: Array, evidence: Evidence) -> Array:
    """One unlikely draw that is heavy, or that clones share, is still only one piece of evidence.

    The ratio of these two sums is the dispersion by which a quasi-likelihood is divided.
    """
    own, numbers = weights * evidence.is_unlikely, dict[object, int]()
    same = [numbers.setdefault((d.moment.step, d.z, d.exposure), len(numbers)) for d in draws]
    return np.column_stack([own, own * np.bincount(same, own)[same]])


def _best_splits(
    column: _Column, rows: Rows, sums: Array, evidence: Evidence
) -> list[tuple[float, _Column, int, bool]]:
    codes, size = column.codes[rows], len(column.values) + 1
    if codes.min() == codes.max():
        return []
    each = np.column_stack([np.bincount(codes, part, size) for part in sums.T])
    total, found = each.sum(axis=0), []
    for asks_equal, applies in ((False, column.is_ordered), (True, column.is_discrete)):
        if applies:
            yes = (each if asks_equal else each.cumsum(axis=0))[:-1]
            no = total - yes
            spreads = [child[:, -1] / child[:, -2].clip(1e-6) for child in (yes, no)]
            gains = evidence.gain(yes[:, :-2], no[:, :-2]) / np.maximum(*spreads).clip(1.0)
            gains -= 0.5 * log(size) * (column.name == _DISCRETE)  # a plain feature carries further
            at = int(gains.argmax())
            if not asks_equal:
                at = _cautious_edge(gains, at, evidence.leaning(yes[at, :-2], no[at, :-2]))
            found.append((float(gains.max()), column, at, asks_equal))
    return found


def _cautious_edge(gains: Array, best: int, way: int) -> int:
    """The end of the edge's confidence interval that lies that `way`."""
    least, at = max(gains[best] - tuning.SPLIT_GAIN, 0.6 * gains[best]), best
    while way and 0 <= at + way < len(gains) and gains[at + way] > least:
        at += way
    return at


def _column(name: str, values: _Values) -> _Column:
    """The last code stands for a value that is missing, or greater than all others."""
    numbers = values.numbers
    if values.labels:
        places, codes = np.unique(numbers, return_inverse=True)
        return _Column(name, codes, [values.labels[int(at)] for at in places], False, True)
    finite = numbers[np.isfinite(numbers)]
    edges = np.unique(finite)
    if len(edges) > 4 * tuning.FEATURE_BINS:  # even in rank, and even in value for the tails
        even = np.linspace(0, 1, tuning.FEATURE_BINS)
        edges = np.union1d(np.quantile(finite, even), edges[0] + even * (edges[-1] - edges[0]))
    is_label = len(edges) <= tuning.MOST_CUTS and not values.is_quantity
    return _Column(name, np.searchsorted(edges, numbers), edges.tolist(), True, is_label)
