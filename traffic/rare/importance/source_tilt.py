"""How the draws of one source are tilted."""

import random
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from math import log
from operator import mul

from traffic.randomness import Source, uniform_to_z, z_to_uniform
from traffic.rare.importance.leaves import BIN_EDGES, BIN_MASSES
from traffic.rare.importance.tree import Node
from traffic.rare.paths import Draw
from traffic.rare.thresholds import ANY, Cuts, Situation, wider_situations

_LEAST_OUTCOME = 1e-13


@dataclass(frozen=True, eq=False)
class SourceTilt:
    """
    Attributes:
        thresholds: For a draw that the model compares with some: each situation's. They are given
            by step only if they change with it.
        exploration: By discrete state: the chance that a choice explores, or what is added to the
            factor of a failure's clock.
    """

    source: Source
    is_choice: bool
    tree: Node
    thresholds: tuple[tuple[Situation, Cuts], ...] = ()
    exploration: tuple[tuple[int, float], ...] = ((ANY, 0.0),)

    @cached_property
    def _table(self) -> dict[Situation, Cuts]:
        return dict(self.thresholds)

    @cached_property
    def _exploration(self) -> dict[int, float]:
        return dict(self.exploration)

    def cuts_of(self, draw: Draw) -> Cuts:
        if draw.cuts is not None:
            return tuple(draw.cuts)
        for situation in wider_situations(draw.moment.step, draw.moment.discrete, draw.earlier):
            if cuts := self._table.get(situation):
                return cuts
        return ()

    def _explores(self, draw: Draw) -> float:
        return self._exploration.get(draw.moment.discrete) or self._exploration[ANY]

    def hazard_factor(self, draw: Draw) -> float:
        return (self.tree.leaf(draw).factors or (1.0,))[0] + self._explores(draw)

    def _outcomes(self, draw: Draw) -> tuple[Cuts, list[float], list[float]]:
        return _tilted(self.cuts_of(draw), self.tree.leaf(draw).factors, self._explores(draw))

    def z_for(self, draw: Draw, rng: random.Random) -> float:
        if self.is_choice:
            ends, odds, _ = self._outcomes(draw)
            at = bisect_right(odds, rng.random() * odds[-1], hi=len(odds) - 1)
            return uniform_to_z(rng.uniform(ends[at], ends[at + 1]))
        if not (leaf := self.tree.leaf(draw)).factors:
            return rng.gauss()
        at = bisect_right(leaf.cumulative(BIN_MASSES), rng.random(), hi=len(BIN_EDGES))
        mirrored = min(at, len(BIN_EDGES) - at)  # in the lower tail, floats are dense
        below = z_to_uniform(BIN_EDGES[mirrored - 1]) if mirrored else 0.0
        z = uniform_to_z(below + rng.random() * BIN_MASSES[mirrored])
        return z if mirrored == at else -z

    def log_ratio(self, draw: Draw) -> float:
        if self.is_choice:
            ends, odds, ratios = self._outcomes(draw)
            return ratios[bisect_right(ends, z_to_uniform(draw.z), 1, len(odds)) - 1]
        if draw.source.kind == "clock":
            factor = self.hazard_factor(draw)
            return draw.fired * log(factor) - (factor - 1.0) * draw.exposure
        factors = self.tree.leaf(draw).factors
        return log(factors[bisect_right(BIN_EDGES, draw.z)]) if factors else 0.0


@lru_cache(maxsize=2**14)
def _tilted(
    cuts: Cuts, factors: tuple[float, ...], exploration: float
) -> tuple[Cuts, list[float], list[float]]:
    """Of a choice: the ends of its outcomes, their cumulative tilted odds, and their log ratios."""
    ends, factors = (0.0, *cuts, 1.0), (*factors, *[1.0] * (len(cuts) + 1 - len(factors)))
    nominal = [high - low for low, high in pairwise(ends)]
    scale = (1.0 - exploration) / sum(map(mul, nominal, factors))
    # An outcome of less than that is a rounding error, and a z could not be placed within it.
    is_possible = [each > _LEAST_OUTCOME for each in nominal]
    even = exploration / sum(is_possible)
    ratios = [
        scale * factor + (even / own if possible else 0.0)
        for own, factor, possible in zip(nominal, factors, is_possible, strict=False)
    ]
    return ends, list(accumulate(map(mul, nominal, ratios))), list(map(log, ratios))
