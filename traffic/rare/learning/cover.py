"""Which paths the routes found so far account for."""

from math import log

import numpy as np

from traffic.randomness import Trace
from traffic.rare.learning.findings import NEGLIGIBLE, Findings
from traffic.rare.sampling import Array, Laws, RouteLaw, log_sum

# A hit that would weigh this many times more than a route's mean hit is met too seldom.
_HEAVIEST = 40.0
_POOREST = 0.02  # a law that hits less often does not get to cover more for it


class Cover:
    def __init__(self, findings: Findings) -> None:
        self.space = findings.space
        self.laws = Laws([found.route for found in findings.routes], findings.space)
        self.shifts = [law for law in self.laws if isinstance(law, RouteLaw)]
        # However small a route is, nothing that is negligible beside the whole needs another.
        least = NEGLIGIBLE * findings.risk / _HEAVIEST
        usual = [
            max(found.mass / max(found.hit_rate, _POOREST), least) for found in findings.routes
        ]
        self._log_limits = np.log(usual) + log(_HEAVIEST)

    def novelty(self, vectors: Array) -> Array:
        """Positive for a path that no route covers: the logarithm of how far it is from that."""
        return self._novelty(self.laws.log_ratios((), vectors))

    def novelty_of(self, traces: list[Trace]) -> Array:
        return self._novelty(self.laws.log_ratios(traces))

    def favours(self, traces: list[Trace]) -> list[bool]:
        """Whether each path is on the way to a route: likelier under it than under the true law."""
        return [best > 0.0 for best in self.laws.log_ratios(traces).max(axis=1, initial=0.0)]

    def _novelty(self, log_ratios: Array) -> Array:
        return -log_sum(log_ratios + self._log_limits) if self.laws else np.ones(len(log_ratios))
