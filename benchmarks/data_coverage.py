"""How often `data_interval` holds the true risk of the law that a table was drawn from.

    ./run python -m benchmarks.data_coverage [TABLES] [--whole]

The scene is a car that keeps its speed for a while behind a slower one, so a row alone says whether
they collide. By default the hits are drawn straight from the fitted density, and go through the
product's own weighting. With --whole each table gets a whole `traffic.estimate`, which is slow.
"""

import sys
from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy import stats

import traffic
from benchmarks.tables import print_table
from traffic.scenario.parameters import DataTable
from traffic.study.data_uncertainty import RowShares, data_interval, unseen_share

SIZES = 100, 300, 3000
_HITS, _DRAWS = 200, 40_000


class Law(NamedTuple):
    """`columns` draws a table. They collide if the gap is under `seconds` of closing speed."""

    name: str
    columns: Callable
    keys: dict
    seconds: float
    risk: float


def _one(law):
    return lambda rng, size: {"gap": law.rvs(size, random_state=rng)}


def _three(rng, size):
    own, other = rng.multivariate_normal([26, 24], [[9, 7], [7, 9]], size).T
    return {"gap": rng.normal(40, 7, size), "own": own, "other": other}


def _weighted(rng, size):
    """Short gaps were recorded more often than they come, and the weights undo that."""
    gaps = rng.normal(34, 7, size)
    return {"gap": gaps, "weight": stats.norm(40, 7).pdf(gaps) / stats.norm(34, 7).pdf(gaps)}


NORMAL, SKEWED = stats.norm(40, 7), stats.gamma(4, scale=8)
LAWS = [
    Law("normal", _one(NORMAL), {}, 26.0, NORMAL.cdf(26.0)),
    Law("gamma, with `log`", _one(SKEWED), {"log": ["gap"]}, 9.0, SKEWED.cdf(9.0)),
    Law("uniform, at its bound", _one(stats.uniform(0, 60)), {"min": {"gap": 0}}, 2.0, 2 / 60),
    Law("three columns", _three, {}, 5.5, stats.norm(29, sqrt(49 + 4 * 5.5**2)).cdf(0)),
    Law("normal, with weights", _weighted, {"weights": "weight"}, 24.0, NORMAL.cdf(24.0)),
    Law("normal, far tail", _one(NORMAL), {}, 12.0, NORMAL.cdf(12.0)),
]


def scene(law, data):
    has_speeds = "own" in data
    return {
        "format": 1,
        "parameters": {"t": {"distribution": "table", "data": data, **law.keys}},
        "time": {"horizon": law.seconds, "step": law.seconds},
        "event": {"shape": "rectangle"},
        "vehicles": {
            "car": {"behaviour": "steady", "speed": "$t.own" if has_speeds else 21.0},
            "ahead": {
                "behaviour": "steady",
                "x": "${$t.gap + 4.508}",
                "speed": "$t.other" if has_speeds else 20.0,
            },
        },
    }


def whole(law, data, seed):
    """The data interval, the sampling one, and whether the result says that the data fall short."""
    result = traffic.estimate(scene(law, data), seed=seed, workers=1)
    return result.data_interval, result.interval, not result.data_interval[0]


def direct(law, data, seed):
    table = DataTable(data={name: list(own) for name, own in data.items()}, **law.keys)
    draws = table.sample(_DRAWS, np.random.default_rng(seed))
    closing = draws[:, 1] - draws[:, 2] if "own" in data else 1.0
    hits = draws[draws[:, 0] < law.seconds * closing]
    if not len(hits):
        return (0.0, unseen_share({"t": table})), (0.0, 3.7 / _DRAWS), True
    risk, reach = len(hits) / _DRAWS, np.exp(1.96 / sqrt(len(hits)))
    own, hits = (risk / reach, risk * reach), hits[:_HITS]
    shares = RowShares.of(table, hits, np.ones(len(hits)))
    beyond = np.mean([table.is_beyond_the_data(each) for each in hits])
    low, high = data_interval(risk, own, [shares], [beyond])
    return (low, high if low else max(high, unseen_share({"t": table}))), own, not low


def row(law, size, tables, method=direct):
    found = [
        method(law, law.columns(np.random.default_rng([size, seed]), size), seed)
        for seed in range(tables)
    ]
    reached = [each for each in found if not each[2]]

    def held(results, at):
        covers = [each[at][0] <= law.risk <= each[at][1] for each in results]
        return f"{np.mean(covers):.0%}" if results else "-"

    short = [each for each in found if each[2]]
    shares = held(reached, 0), held(reached, 1), len(short), held(short, 0)
    return law.name, f"{law.risk:.2g}", f"{size:,}", len(reached), *shares


if __name__ == "__main__":
    count = next((int(each) for each in sys.argv[1:] if each.isdigit()), 100)
    how = whole if "--whole" in sys.argv else direct
    print_table(
        (
            *("Law", "True risk", "Rows", "Tables that reach the collisions"),
            *("`data_interval` holds", "`interval` holds", "Tables that say they don't"),
            "`data_interval` holds",
        ),
        (row(law, size, count, how) for law in LAWS for size in SIZES),
    )
