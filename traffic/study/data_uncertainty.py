"""How much a risk would change if its table of data had been recorded again.

The risk is a weighted sum over the rows, and each hit shows which rows it came from. So the hits
can be weighted again for a table whose rows are resampled, with no new runs. The rows get random
weights by the Bayesian bootstrap (Rubin 1981). The upper end also allows for one unseen row like
the worst (Fay and Feuer 1997). A kernel makes tails too fat, so all this is done for a narrower
kernel too, and the interval spans both.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import exp, hypot, inf, log
from zlib import crc32

import numpy as np
from scipy.special import gammaincinv, logsumexp

from traffic.rare.paths import Array
from traffic.rare.trials import Specimen
from traffic.rare.weights import resampled
from traffic.scenario.parameters import DataTable

type Interval = tuple[float, float]

_NARROWEST, _HEAVIEST = 0.25, 8.0  # of the bandwidth; and the most that this may multiply a weight
_VANISHING = 0.35  # of the risk is left under the narrower kernel
_TAIL = 0.025
_REPLICATES = 2000
_MOST_BUCKETS = 2000  # into which the rows are dealt, so that the cost has a limit
_PAIRS, _PAIRS_AT_ONCE, _FEWEST_HITS = 10_000_000, 500_000, 200  # of a hit and a row


@dataclass(frozen=True, eq=False)
class RowShares:
    """
    Attributes:
        shares: Each row's part of the risk, over the estimate: at the bandwidth, and below it.
        effective_rows: How many equally risky rows would be as informative.
    """

    table: DataTable
    shares: Array
    effective_rows: float

    @classmethod
    def of(cls, table: DataTable, draws: Array, masses: Array) -> "RowShares":
        """`draws` are what some hits drew from the table, and `masses` their parts of the risk."""
        rows = table.rows
        places, masses = resampled(masses, max(_FEWEST_HITS, _PAIRS // len(rows.weights)), 0.5)
        masses = masses / masses.sum()
        shares, own_squares = np.zeros((2, len(rows.weights))), 0.0
        narrower = max(_NARROWEST, _HEAVIEST ** (-1.0 / max(1, int((~table.is_discrete).sum()))))
        pieces = 1 + len(places) * len(rows.weights) // _PAIRS_AT_ONCE
        for some in np.array_split(np.arange(len(places)), min(pieces, len(places))):
            kernels = [table.log_densities(draws[places[some]], scale) for scale in (1.0, narrower)]
            joint = np.log(rows.weights) + np.array(kernels)
            parts = masses[some, None] * np.exp(joint - logsumexp(joint[0], axis=1)[:, None])
            shares += parts.sum(axis=1)
            own_squares += float((parts[0] ** 2 / rows.observations).sum())
        # Each hit's own square would make few hits look like few rows.
        squares = float(shares[0] ** 2 @ (1.0 / rows.observations))
        if (others := 1.0 - float(masses @ masses)) > 0.5:
            squares = (squares - own_squares) / others
        return cls(table, shares, max(1.0, 1.0 / max(squares, 1.0 / rows.effective_count)))

    @cached_property
    def factors(self) -> Array:
        """By which the risk changes: as it is and with the unseen row; by scale; by replicate.

        Equal tables are resampled alike, so that the factors of two risks can be compared.
        """
        rows = self.table.rows
        rng = np.random.default_rng(crc32(rows.values.tobytes()))
        buckets = rng.permutation(len(rows.weights)) % _MOST_BUCKETS
        counts = rows.observations if len(buckets) <= _MOST_BUCKETS else np.ones(len(buckets))
        shapes = np.bincount(buckets, counts) / np.bincount(buckets)
        drawn = rng.standard_gamma(shapes, (_REPLICATES, len(shapes))) / shapes
        unseen = rng.standard_exponential(_REPLICATES)
        totals = drawn @ np.bincount(buckets, rows.weights)
        risks = np.array([drawn @ np.bincount(buckets, own) for own in self.shares])
        worst = (self.shares / counts).argmax(axis=1)
        risk, weight = self.shares[range(len(worst)), worst], rows.weights[worst]
        more = (np.outer(each / counts[worst], unseen) for each in (risk, weight))
        return np.array([risks / totals, (risks + next(more)) / (totals + next(more))])


def row_shares(tables: Mapping[str, DataTable], hits: Sequence[Specimen]) -> list[RowShares]:
    masses = np.array([each.mass for each in hits])
    return [
        RowShares.of(
            table,
            np.array([[hit.facts[f"{name}.{column}"] for column in table.names] for hit in hits]),
            masses,
        )
        for name, table in tables.items()
    ]


def data_factors(shares: Sequence[RowShares], base: Sequence[RowShares] = ()) -> Interval:
    """The 95% range of the factor on a risk, or on its ratio to a `base` risk."""
    one = np.ones((2, 2, _REPLICATES))
    own, theirs = (np.prod([one, *(s.factors for s in each)], axis=0) for each in (shares, base))
    with np.errstate(divide="ignore", invalid="ignore"):
        lows, highs = np.nan_to_num([own[0] / theirs[1], own[1] / theirs[0]], posinf=1e300)
    low, high = np.quantile(lows, _TAIL, axis=1).min(), np.quantile(highs, 1 - _TAIL, axis=1).max()
    return min(1.0, float(low)), max(1.0, float(high))


def count_factors(count: float) -> Interval:
    """The 95% range of a Poisson mean, over the `count` that was seen (Garwood 1936)."""
    return float(gammaincinv(count, _TAIL) / count), float(
        gammaincinv(count + 1, 1 - _TAIL) / count
    )


def widened(value: float, interval: Interval, factors: Interval) -> Interval:
    """With a further, independent error. On a log scale, their squares add up."""
    (low, high), (down, up) = interval, factors
    if not value:
        return low, high * up
    low = value * exp(-hypot(log(value / low), log(down))) if low and down else 0.0
    return low, value * exp(min(700.0, hypot(log(high / value), log(up)))) if high < inf else inf


def data_interval(
    value: float, interval: Interval, shares: Sequence[RowShares], beyond: Sequence[float]
) -> Interval:
    """It begins at 0 if the data don't reach the collisions.

    Args:
        beyond: For each table: the share of the risk that lies outside the hull of its rows.
    """
    low, high = widened(value, interval, data_factors(shares))
    # Rows that collide lie at the hull's edge too, but their risk stays when the kernel narrows.
    pairs = zip(shares, beyond, strict=True)
    is_beyond = any(share > 0.5 and own.shares[1].sum() < _VANISHING for own, share in pairs)
    return 0.0 if is_beyond else low, high


def unseen_share(tables: Mapping[str, DataTable]) -> float:
    """The most probability that scenes unlike any recorded one can have, at 97.5%."""
    return min(
        1.0, sum(1.0 - _TAIL ** (1.0 / each.rows.effective_count) for each in tables.values())
    )
