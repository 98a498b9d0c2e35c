"""Fitting the tilt of one source to its draws among the hits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from traffic.randomness import Source
from traffic.rare import tuning
from traffic.rare.importance.leaves import BIN_EDGES, BIN_MASSES, ChoiceRows, ClockRows, NormalRows
from traffic.rare.importance.source_tilt import SourceTilt
from traffic.rare.importance.tree import Features, Node, grow
from traffic.rare.paths import Draw
from traffic.rare.thresholds import ANY, Cuts, Situation, merged, wider_situations


class Row(NamedTuple):
    draw: Draw
    weight: float
    path: int


def fit_source(
    source: Source, rows: Sequence[Row], paths: float, features: Features | None
) -> SourceTilt:
    draws, weights = [row.draw for row in rows], np.array([row.weight for row in rows])
    tree_of = partial(grow, draws, weights, features)
    if source.kind == "clock":
        clock = ClockRows(draws, weights, paths)
        fired, exposure = clock.sums.sum(axis=0) / paths
        is_idle = fired < tuning.LEAST_SHARE and exposure < tuning.RARE_EVENT  # as most are
        return SourceTilt(source, False, Node() if is_idle else tree_of(clock))
    decided = sum(draw.cuts is not None or bool(draw.compared) for draw in draws)
    if decided < 0.5 * len(draws) or max(len(draw.cuts or ()) for draw in draws) > len(BIN_EDGES):
        return SourceTilt(source, False, tree_of(NormalRows(draws, weights)))
    tilt = SourceTilt(source, True, Node(), _thresholds_of(draws))
    evidence = ChoiceRows(draws, weights, [tilt.cuts_of(draw) for draw in draws])
    return replace(tilt, tree=tree_of(evidence))


def exploration_of(
    rows: Sequence[Row], paths: float, budget: float, most: float
) -> tuple[tuple[int, float], ...]:
    """A path explores `budget` times on average, and as often in a brief state as in a long one,
    but at `most` so often in any one.

    The states that are seldom seen count as one, which also stands for those never seen.
    """
    is_clock = rows[0].draw.source.kind == "clock"
    visitors = Counter(state for state, _ in {(r.draw.moment.discrete, r.path): 0 for r in rows})
    common = {state for state, count in visitors.most_common(tuning.MOST_LEAVES) if count > 2}
    amounts, visits = dict[int, float](), dict[int, dict[int, float]]()
    for draw, weight, path in rows:
        state = draw.moment.discrete if draw.moment.discrete in common else ANY
        amounts[state] = amounts.get(state, 0.0) + weight * (draw.exposure if is_clock else 1.0)
        visits.setdefault(state, {})[path] = weight
    weights = {state: sum(own.values()) for state, own in visits.items()}
    each = min(budget * paths / sum(weights.values()), most)
    rates = {state: each * weights[state] / own for state, own in amounts.items() if own > 0.0}
    rates.setdefault(ANY, max(rates.values(), default=0.0))
    return tuple(rates.items())


def _thresholds_of(draws: Sequence[Draw]) -> tuple[tuple[Situation, Cuts], ...]:
    compared = [draw for draw in draws if draw.compared and draw.cuts is None]
    seen = dict.fromkeys(
        (d.moment.step, d.moment.discrete, d.earlier, d.compared) for d in compared
    )

    def learnt(by_step: bool) -> dict[Situation, Cuts]:
        table: dict[Situation, Cuts] = {}
        for step, discrete, earlier, cuts in seen:
            for each in wider_situations(step if by_step else ANY, discrete, earlier):
                table[each] = merged(table.get(each, ()), cuts)
        return table

    table = learnt(by_step=False)
    is_enough = all(
        set(cuts) <= set(table[wider_situations(ANY, discrete, earlier)[0]])
        for _, discrete, earlier, cuts in seen
    )
    return tuple((table if is_enough else learnt(by_step=True)).items())


def widened(tilt: SourceTilt) -> SourceTilt:
    """One without splits, half way back to the nominal. That is best for a draw which only favours
    the event. A choice stays as it is, since the event mostly needs its outcome."""
    if tilt.is_choice or not tilt.tree.factors:
        return tilt
    roots = np.sqrt(tilt.tree.factors)
    total = 1.0 if tilt.source.kind == "clock" else roots @ BIN_MASSES
    return replace(tilt, tree=Node(tuple((roots / total).tolist())))
