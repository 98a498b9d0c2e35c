"""The frozen settings of an estimate, and one independent trial with them.

A trial runs one population for each route. The routes share out the event among themselves: a hit
on route r counts with the weight e_r / sum_s(e_s L_s), where L_s is its likelihood ratio under
route s, and e_s is the number of plain paths that route s is worth. That is the balance heuristic
of multiple importance sampling, and it is unbiased for any positive e. The first route always
follows the true law, L = 1, so no weight exceeds e_r / e_0.

Routes are kept in separate populations because selection doesn't see weights: in one population,
a route that hits easily would crowd out a likelier one that needs the levels.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, log

import numpy as np

from traffic.randomness.proposal import Proposal, Record, log_sum
from traffic.randomness.seeds import Seed
from traffic.rare.problem import Outcome, Problem
from traffic.rare.splitting import Hit, Lineage, Meter, fixed_levels, split

PILOT, TRIALS = 0, 1  # the first part of every seed's key


@dataclass(frozen=True)
class Route:
    """One population of a trial.

    Attributes:
        law: Its proposal; None for the true law with no weights at all.
        levels: The scores at which it splits, before the event.
        worth: How many plain paths under its law one of its particles stands for.
    """

    name: str
    law: Proposal | None
    levels: tuple[float, ...]
    particles: int
    worth: float = 1.0


@dataclass(frozen=True)
class Plan:
    """The routes, and what the pilot that chose them has to say."""

    routes: tuple[Route, ...]
    pilot_steps: int = 0
    found_event: bool = True
    cut_short: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def is_monte_carlo(self) -> bool:
        return len(self.routes) == 1 and not self.routes[0].levels

    def weight(self, route: Route, record: Record) -> float:
        if len(self.routes) == 1:
            return 1.0
        terms = (
            log(each.particles * each.worth) + (each.law.log_ratio(record) if each.law else 0.0)
            for each in self.routes
        )
        return exp(log(route.particles * route.worth) - log_sum(terms))


@dataclass(frozen=True)
class Exemplar:
    """One hit of a trial, picked by weight, with all that is needed to run it again."""

    route: int
    lineage: Lineage
    outcome: Outcome | None


@dataclass(frozen=True)
class Trial:
    """One independent, unbiased estimate.

    Attributes:
        value: The estimate; 0 if every population died out.
        survivors, steps: For each route, for each stage that it got to.
        concentration: The sum of squares of what each first-stage particle's offspring gave.
        true_ancestors: How many first-stage particles of the first route had offspring that hit.
        kinds: For each kind of outcome: its part of `value`, and that part times its severity.
    """

    number: int
    value: float
    survivors: tuple[tuple[int, ...], ...]
    steps: tuple[tuple[int, ...], ...]
    concentration: float
    true_ancestors: int
    kinds: tuple[tuple[tuple[str, ...], float, float], ...]
    exemplar: Exemplar | None

    @property
    def total_steps(self) -> int:
        return sum(map(sum, self.steps))


def trial_seeds(seed: int, number: int, route: int) -> Seed:
    return Seed(seed, (TRIALS, number, route))


def run_trial(problem: Problem, plan: Plan, seed: int, number: int, meter: Meter) -> Trial:
    runs = [
        split(
            problem, r.law, r.particles, fixed_levels(r.levels), trial_seeds(seed, number, i), meter
        )
        for i, r in enumerate(plan.routes)
    ]
    hits = [(index, hit) for index, run in enumerate(runs) for hit in run.hits]
    weights = [plan.weight(plan.routes[index], hit.record) for index, hit in hits]
    masses = [
        runs[index].reach * weight / runs[index].particles
        for (index, _), weight in zip(hits, weights, strict=True)
    ]
    by_ancestor: dict[tuple[int, int], float] = defaultdict(float)
    for (index, hit), mass in zip(hits, masses, strict=True):
        by_ancestor[index, hit.ancestor] += mass
    # With unit weights, dividing once keeps a certain event at exactly 1.
    value = runs[0].reach * len(hits) / runs[0].particles if len(runs) == 1 else sum(masses)
    return Trial(
        number=number,
        value=value,
        survivors=tuple(tuple(run.survivors) for run in runs),
        steps=tuple(tuple(run.steps) for run in runs),
        concentration=sum(mass * mass for mass in by_ancestor.values()),
        true_ancestors=sum(index == 0 for index, _ in by_ancestor),
        kinds=_by_kind([hit for _, hit in hits], masses),
        exemplar=_pick(hits, masses, trial_seeds(seed, number, len(runs))) if value else None,
    )


def _by_kind(
    hits: Sequence[Hit], masses: Sequence[float]
) -> tuple[tuple[tuple[str, ...], float, float], ...]:
    totals: dict[tuple[str, ...], tuple[float, float]] = {}
    for hit, mass in zip(hits, masses, strict=True):
        if hit.outcome is not None and mass:
            part, severity = totals.get(hit.outcome.kind, (0.0, 0.0))
            totals[hit.outcome.kind] = part + mass, severity + mass * hit.outcome.severity
    return tuple((kind, *sums) for kind, sums in totals.items())


def _pick(hits: Sequence[tuple[int, Hit]], masses: Sequence[float], seeds: Seed) -> Exemplar:
    odds = np.array(masses)
    route, hit = hits[seeds.numpy().choice(len(hits), p=odds / odds.sum())]
    return Exemplar(route, hit.lineage, hit.outcome)
