"""The pilot of `auto`: chooses routes, shifts and levels from runs that the estimate never uses.

1. Survey: a few paths under the true law show which clocks and drawn values there are.
2. Explore: paths with some of those pushed far out, late or early, find ways to the event.
3. Refine: hits are grouped into routes, and each route's proposal is fitted, tried with levels
   where it needs them, and fitted again until enough independent hits support it.
4. Probe: splitting under the true law, and with each rare failure forced, looks for risk that no
   shift alone brings out, such as that of diffusion.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import exp

from traffic.randomness.proposal import TRUE_LAW, Proposal, is_pooled, log_tail
from traffic.randomness.seeds import Seed
from traffic.rare.learning.climbing import Climb, climb
from traffic.rare.learning.evidence import NEGLIGIBLE, Evidence
from traffic.rare.learning.exploring import exploring_law, forcing, rare_failures
from traffic.rare.learning.fitting import Cluster
from traffic.rare.learning.planning import PLAIN_PARTICLES, freeze
from traffic.rare.problem import Problem
from traffic.rare.sampling.plan import PILOT, Plan, Route
from traffic.rare.sampling.runner import Budget, Runner
from traffic.rare.splitting import Meter

_NO_SPLITTING = 1.0  # as a floor
_LOWEST_FLOOR = 1e-30
_MOST_GENERATIONS = 7
_MOST_PROBES = 6
_COMMON_HITS = 6  # of the survey's 20: then Monte Carlo is best, and its interval is exact


@dataclass(frozen=True)
class _Order:
    law: Proposal
    particles: int
    floor: float = _NO_SPLITTING


def _carry_out(order: _Order, seeds: Seed, steps: float, seconds: float, problem: Problem) -> Climb:
    return climb(problem, order.law, order.particles, order.floor, seeds, Meter(steps, seconds))


class Pilot:
    def __init__(self, runner: Runner, seed: int, budget: Budget, report: Callable[[int], None]):
        self._runner, self._seed, self._budget, self._report = runner, seed, budget, report
        self._evidence = Evidence()
        self._explorer: Proposal | None = None

    def make_plan(self, particles: int | None) -> Plan:
        """Run the pilot. `particles` is the size of a trial, if the user has chosen one."""
        self._run([_Order(TRUE_LAW, 10)] * 2)
        if len(self._evidence.samples) >= _COMMON_HITS:
            monte_carlo = Route("true law", None, (), particles or PLAIN_PARTICLES)
            return Plan((monte_carlo,), self._evidence.steps)
        self._explore()
        self._refine()
        self._probe()
        self._refine()
        return freeze(self._evidence, self._explorer, particles)

    def _explore(self) -> None:
        for wave in range(4):
            known = len(self._evidence.sightings)
            if not known:
                return
            # Most routes take one or two unusual inputs; later waves try more at once.
            self._explorer = exploring_law(self._evidence, min(0.6, (1.5 + wave) / known))
            self._run([_Order(self._explorer, 20)] * min(max(2, known), 20))
            found_no_new_inputs = len(self._evidence.sightings) <= 1.2 * known
            if wave >= 1 and len(self._evidence.samples) >= 5 and found_no_new_inputs:
                return
        if not self._evidence.samples and self._explorer:
            self._run([_Order(self._explorer, 100, 1e-12)])

    def _refine(self) -> None:
        for generation in range(_MOST_GENERATIONS):
            unsettled = [c for c in self._evidence.clusters if self._needs_more(c)]
            if not unsettled or self._evidence.out_of_budget:
                return
            size = 40 * 1.3**generation
            orders = []
            for cluster in unsettled:
                order = _Order(cluster.proposal(unshifted_share=0.1), round(size), 1e-8)
                orders += [order] * (2 if cluster.mass > 0.3 * self._evidence.risk else 1)
            self._run(orders)

    def _probe(self) -> None:
        floor = max(NEGLIGIBLE * self._evidence.risk, _LOWEST_FLOOR)
        orders = [_Order(TRUE_LAW, 30 if self._evidence.samples else 60, floor)]
        shifted = {key for cluster in self._evidence.clusters for key in cluster.shifted}
        for key, furthest in rare_failures(self._evidence).items():
            likelihood = exp(log_tail(-furthest))
            is_new = key not in shifted and not is_pooled(key)
            if is_new and likelihood > floor and len(orders) <= 2 * _MOST_PROBES:
                forced = Proposal({key: (forcing(furthest, 1.0),)})
                orders.append(_Order(forced, 60, max(floor / likelihood, 1e-12)))
                orders.append(_Order(forced, 120))  # in case it does harm only at certain times
        self._run(orders)
        if not self._evidence.samples:  # perhaps a rare draw hides behind tied scores
            self._run([_Order(TRUE_LAW, 400, 1e-12)])
        if self._evidence.true_law_share() > NEGLIGIBLE:
            # Its levels will be used, so they are chosen again with more particles.
            self._run([_Order(TRUE_LAW, 80, max(1e-4 * self._evidence.risk, _LOWEST_FLOOR))] * 4)

    def _needs_more(self, cluster: Cluster) -> bool:
        wanted = 25.0 if cluster.mass > 0.2 * self._evidence.risk else 6.0
        return cluster.is_route and cluster.size < wanted

    def _run(self, orders: Sequence[_Order]) -> None:
        if self._evidence.out_of_budget:
            return
        steps, _ = self._budget.left(self._evidence.steps, share=0.5)
        jobs = [
            partial(_carry_out, order, Seed(self._seed, (PILOT, number)), steps / len(orders))
            for number, order in enumerate(orders, len(self._evidence.climbs))
        ]
        timed = (partial(job, self._budget.left(0, share=0.5)[1]) for job in jobs)
        results: dict[int, Climb] = {}
        for index, result in self._runner.run(timed):
            results[index] = result
            self._report(self._evidence.steps + sum(each.steps for each in results.values()))
        for index in sorted(results):
            self._evidence.absorb(results[index])
