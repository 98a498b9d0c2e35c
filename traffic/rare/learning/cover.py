"""Which paths the routes found so far account for."""

from math import log

import numpy as np

from traffic.randomness import Trace
from traffic.rare.learning.findings import NEGLIGIBLE, Findings
from traffic.rare.sampling import Array, RouteLaw, log_sum

# A hit that would weigh this many times more than a route's mean hit is met too seldom.
_HEAVIEST = 40.0
_POOREST = 0.02  # a law that hits less often does not get to cover more for it


class Cover:
    def __init__(self, findings: Findings) -> None:
        self.space = findings.space
        self.laws = [RouteLaw(found.route, findings.space) for found in findings.routes]
        # However small a route is, nothing that is negligible beside the whole needs another.
        least = NEGLIGIBLE * findings.risk / _HEAVIEST
        usual = [
            max(found.mass / max(found.hit_rate, _POOREST), least) for found in findings.routes
        ]
        self._log_limits = np.log(usual) + log(_HEAVIEST)

    def novelty(self, vectors: Array) -> Array:
        """Positive for a path that no route covers: the logarithm of how far it is from that."""
        if not self.laws:
            return np.ones(len(vectors))
        return -log_sum(self._log_ratios(vectors) + self._log_limits)

    def novelty_of(self, traces: list[Trace]) -> Array:
        return self.novelty(self.space.vectors(traces))

    def favours(self, traces: list[Trace]) -> list[bool]:
        """Whether each path is on the way to a route: likelier under it than under the true law."""
        if not self.laws:
            return [False] * len(traces)
        return [best > 0.0 for best in self._log_ratios(self.space.vectors(traces)).max(axis=1)]

    def _log_ratios(self, vectors: Array) -> Array:
        return np.column_stack([law.log_ratios(vectors) for law in self.laws])
