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
from math import exp, inf, log, sqrt

import numpy as np

from traffic.rare.climbing import Climb, Sighting, climb
from traffic.rare.fitting import Cluster, find_clusters
from traffic.rare.plan import PILOT, Plan, Route
from traffic.rare.problem import Problem
from traffic.rare.proposal import Normal, Proposal, Shift, is_pooled, log_tail
from traffic.rare.runner import Budget, Runner
from traffic.rare.samples import Sample
from traffic.rare.splitting import Meter
from traffic.seeds import Seed

_TRUE_LAW = Proposal()
_NO_SPLITTING = 1.0  # as a floor
_LOWEST_FLOOR = 1e-30
_NEGLIGIBLE = 0.01  # of the risk found so far
_MOST_GENERATIONS = 7
_MOST_PROBES = 6
_ON_GUARD = 0.05
_MANY_ROUTES, _MANY_INPUTS = 10, 80
_PLAIN_PARTICLES, _SPLITTING_PARTICLES = 16, 100  # in one trial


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
        self._climbs: list[Climb] = []
        self._samples: list[Sample] = []
        self._log_density: list[float] = []  # of each sample, under all climbs together
        self._sightings: dict[str, Sighting] = {}
        self._explorer: Proposal | None = None
        self._steps = 0
        self._out_of_budget = False

    def make_plan(self, particles: int | None) -> Plan:
        """Run the pilot. `particles` is the size of a trial, if the user has chosen one."""
        self._run([_Order(_TRUE_LAW, 10)] * 2)
        if len(self._samples) >= 6:  # not rare: Monte Carlo is best, and its interval is exact
            return Plan((Route("true law", None, (), particles or _PLAIN_PARTICLES),), self._steps)
        self._explore()
        self._refine()
        self._probe()
        self._refine()
        return self._freeze(particles)

    # The stages

    def _explore(self) -> None:
        for wave in range(4):
            known = len(self._sightings)
            if not known:
                return
            # Most routes take one or two unusual inputs; later waves try more at once.
            self._explorer = self._exploring(min(0.6, (1.5 + wave) / known))
            self._run([_Order(self._explorer, 20)] * min(max(2, known), 20))
            if wave >= 1 and len(self._samples) >= 5 and len(self._sightings) <= 1.2 * known:
                return
        if not self._samples and self._explorer:
            self._run([_Order(self._explorer, 100, 1e-12)])

    def _refine(self) -> None:
        for generation in range(_MOST_GENERATIONS):
            unsettled = [c for c in find_clusters(self._samples) if self._needs_more(c)]
            if not unsettled or self._out_of_budget:
                return
            size = 40 * 1.3**generation
            orders = []
            for cluster in unsettled:
                order = _Order(cluster.proposal(unshifted_share=0.1), round(size), 1e-8)
                orders += [order] * (2 if cluster.mass > 0.3 * self._risk else 1)
            self._run(orders)

    def _probe(self) -> None:
        floor = max(_NEGLIGIBLE * self._risk, _LOWEST_FLOOR)
        orders = [_Order(_TRUE_LAW, 30 if self._samples else 60, floor)]
        shifted = {key for cluster in find_clusters(self._samples) for key in cluster.shifted}
        for key, furthest in self._rare_failures().items():
            likelihood = exp(log_tail(-furthest))
            is_new = key not in shifted and not is_pooled(key)
            if is_new and likelihood > floor and len(orders) <= _MOST_PROBES:
                forced = Proposal({key: (_forcing(furthest, 1.0),)})
                orders.append(_Order(forced, 30, max(floor / likelihood, 1e-12)))
        self._run(orders)
        if not self._samples:  # perhaps a rare draw hides behind tied scores
            self._run([_Order(_TRUE_LAW, 400, 1e-12)])
        if self._true_law_share() > _NEGLIGIBLE:  # its levels will be used, so choose them well
            self._run([_Order(_TRUE_LAW, 80, max(1e-4 * self._risk, _LOWEST_FLOOR))] * 4)

    def _freeze(self, particles: int | None) -> Plan:
        clusters = [c for c in find_clusters(self._samples) if c.is_route]
        true_share = self._true_law_share()
        guide = self._best_true_climb() if true_share > _NEGLIGIBLE else None
        drafts = [("true law", _TRUE_LAW, guide, true_share)]
        for cluster in clusters:
            if (share := cluster.mass / self._risk) > 1e-4:
                law = cluster.proposal(unshifted_share=0.03)
                drafts.append((cluster.name, law, self._latest_climb(cluster), share))
        if self._explorer:
            drafts.append(("exploring", self._explorer, None, 0.0))

        # Between equal shares and shares by risk: a small route's own share is the least certain.
        pulls = [sqrt(share) + 0.06 for _, _, _, share in drafts]
        if not self._samples:
            pulls[0] = 1.0
        routes = []
        for (name, law, guide, _), pull in zip(drafts, pulls, strict=True):
            levels, worth = (guide.levels, guide.worth) if guide else ((), 1.0)
            size = _SPLITTING_PARTICLES if levels or not self._samples else _PLAIN_PARTICLES
            if not levels and any(each and each.levels for _, _, each, _ in drafts):
                size = 2 * _PLAIN_PARTICLES  # beside the cost of splitting, plain paths are cheap
            size = particles or size
            count = max(round(size * pull / sum(pulls)), min(size, 20) if levels else 1)
            routes.append(Route(name, law if len(drafts) > 1 else None, levels, count, worth))
        found, warnings = bool(self._samples), self._warnings(clusters)
        return Plan(tuple(routes), self._steps, found, self._out_of_budget, warnings)

    # What is known so far

    @property
    def _risk(self) -> float:
        return sum(sample.weight for sample in self._samples)

    def _needs_more(self, cluster: Cluster) -> bool:
        wanted = 25.0 if cluster.mass > 0.2 * self._risk else 6.0
        return cluster.is_route and cluster.size < wanted

    def _true_law_share(self) -> float:
        """The share of the risk for which to keep splitting under the true law."""
        if not self._risk:
            return 0.0
        share = 0.0
        for cluster in find_clusters(self._samples):
            if not any(abs(z) > 2.0 for z in cluster.centre.values()):
                # With no clock to pin it down, a fit may miss a way, so splitting stays on guard.
                share += (_ON_GUARD if cluster.is_route else 1.0) * cluster.mass / self._risk
        by_splitting = sum(
            sample.weight / self._risk
            for sample in self._samples
            if (source := self._climbs[sample.family[0]]).law.is_true_law and source.levels
        )
        # Where a shifted route does the work, a lucky probe still takes a few percent.
        return max(share, by_splitting if by_splitting > 0.1 else 0.0)

    def _best_true_climb(self) -> Climb | None:
        arrived = [each for each in self._climbs if each.law.is_true_law and each.run.hits]
        return max(arrived, key=lambda each: (each.run.particles, len(each.levels)), default=None)

    def _latest_climb(self, cluster: Cluster) -> Climb | None:
        """The last run that was aimed at this route, and whose levels therefore suit it."""
        for number in sorted({sample.family[0] for sample in cluster.samples}, reverse=True):
            source = self._climbs[number]
            inside = sum(sample.family[0] == number for sample in cluster.samples)
            is_aimed = not source.law.is_true_law and not source.law.others
            if is_aimed and 2 * inside >= len(source.run.hits):
                return source
        return None

    def _rare_failures(self) -> dict[str, float]:
        """The clocks that are too slow to fire by themselves, and how far they run."""
        return {
            key: seen.furthest
            for key, seen in self._sightings.items()
            if -inf < seen.furthest < -1.5
            and seen.outlasted > 0.2 * seen.fired
            and seen.outlasted > 3
        }

    def _exploring(self, share: float) -> Proposal:
        """Each input is pushed far out with the probability `share`."""
        failures, paths = self._rare_failures(), sum(each.run.particles for each in self._climbs)
        shifts: dict[str, Shift] = {}
        for name, seen in self._sightings.items():
            # A pool gets a few members pushed out at once, as a collision often takes neighbours.
            members = (seen.fired + seen.outlasted) / paths if is_pooled(name) else 0.0
            own_share = min(share, 3.0 * share / members) if members else share
            if name in failures:
                shifts[name] = (
                    Normal(1.0 - own_share, 0.0, 1.0),
                    _forcing(failures[name], own_share),
                )
            elif members:
                shifts[name] = _far_out(own_share)
        return Proposal(shifts, others=_far_out(share))

    def _warnings(self, clusters: Sequence[Cluster]) -> tuple[str, ...]:
        warnings = []
        if self._out_of_budget:
            warnings.append(
                "The pilot used up its half of the budget, so its settings may be poor and may "
                "miss a route to the event. Start afresh with a larger --max-time or --max-steps."
            )
        if not self._samples:
            reasons = [each.stalled for each in self._climbs if each.stalled]
            warnings.append(
                f"The pilot never reached the event{': ' + reasons[-1] if reasons else ''}. It may "
                "be impossible in this scene. If not, give a --score that falls as it comes nearer."
            )
        elif any(c.size < 5.0 and c.mass > 0.2 * self._risk for c in clusters):
            warnings.append(
                "The pilot did not settle: a main route rests on under 5 independent hits. "
                "Compare the results of a few seeds before relying on this one."
            )
        if (
            len(clusters) >= _MANY_ROUTES
            or sum(not is_pooled(k) for k in self._sightings) > _MANY_INPUTS
        ):
            warnings.append(
                "With so many random inputs or routes to the event, the pilot may have missed "
                "some, which would make the estimate too low. Narrow the event and estimate "
                "its parts one by one, or compare the results of a few seeds."
            )
        return tuple(warnings)

    # Running

    def _run(self, orders: Sequence[_Order]) -> None:
        if self._out_of_budget:
            return
        steps, _ = self._budget.left(self._steps, share=0.5)
        jobs = [
            partial(_carry_out, order, Seed(self._seed, (PILOT, number)), steps / len(orders))
            for number, order in enumerate(orders, len(self._climbs))
        ]
        timed = (partial(job, self._budget.left(0, share=0.5)[1]) for job in jobs)
        results: dict[int, Climb] = {}
        for index, result in self._runner.run(timed):
            results[index] = result
            self._report(self._steps + sum(each.steps for each in results.values()))
        for index in sorted(results):
            self._absorb(results[index])

    def _absorb(self, result: Climb) -> None:
        """Add a run's hits, and weigh all hits as draws from the mixture of all runs so far."""
        self._steps += result.steps
        if result.out_of_budget:
            self._out_of_budget = True
            return
        for key, seen in result.sightings.items():
            self._sightings.setdefault(key, Sighting()).add(seen)
        for index, sample in enumerate(self._samples):
            added = _log_density(result, sample)
            self._log_density[index] = float(np.logaddexp(self._log_density[index], added))
        self._climbs.append(result)
        for hit in result.run.hits:
            kind = hit.outcome.kind if hit.outcome else ()
            sample = Sample(hit.record, (len(self._climbs) - 1, hit.ancestor), kind)
            self._samples.append(sample)
            densities = [_log_density(each, sample) for each in self._climbs]
            self._log_density.append(float(np.logaddexp.reduce(densities)))
        for sample, density in zip(self._samples, self._log_density, strict=True):
            source = self._climbs[sample.family[0]]
            sample.weight = source.run.reach * source.worth * exp(-density)


def _log_density(run: Climb, sample: Sample) -> float:
    return log(run.run.particles * run.worth) + run.law.log_ratio(sample.record)


def _far_out(share: float) -> Shift:
    late, early = Normal(0.7 * share, 4.5, 2.5), Normal(0.3 * share, -4.5, 2.0)
    return Normal(1.0 - share, 0.0, 1.0), late, early


def _forcing(furthest: float, share: float) -> Normal:
    """A law under which a clock that runs up to `furthest` mostly fires, anywhere on the way."""
    width = 1.0 / max(1.0, -furthest)  # the scale of a normal tail there
    return Normal(share, furthest - 1.2 * width, 1.3 * width)
