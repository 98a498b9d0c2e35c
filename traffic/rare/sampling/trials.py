"""One independent trial of a plan."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from traffic.randomness import Seed
from traffic.rare.problem import Outcome, Problem
from traffic.rare.sampling.incidents import IncidentLaw
from traffic.rare.sampling.laws import log_sum
from traffic.rare.sampling.plan import Plan
from traffic.rare.splitting import Hit, Lineage, Meter, Path, fixed_levels, retrace, split

_SPECIMENS = 16


@dataclass(frozen=True)
class Exemplar:
    """One hit of a trial, picked by weight, with all that is needed to run it again."""

    route: int
    lineage: Lineage
    outcome: Outcome | None


class Specimen(NamedTuple):
    """A hit's `Outcome` in brief, and the part of its trial's value that it stands for."""

    mass: float
    severity: float
    facts: Mapping[str, float]


@dataclass(frozen=True)
class Trial:
    """One independent, unbiased estimate.

    Attributes:
        value: The estimate; 0 if every population died out.
        survivors, steps: For each population, for each stage that it got to.
        concentration: The sum of squares of what each first-stage particle's offspring gave.
        true_ancestors: How many first-stage particles of the true law had offspring that hit.
        kinds: For each kind of outcome: its part of `value`, and that part times its severity.
        parts: For each population: the part of `value` that its law explains best.
        specimens: A few hits, picked by weight.
    """

    number: int
    value: float
    survivors: tuple[tuple[int, ...], ...]
    steps: tuple[tuple[int, ...], ...]
    concentration: float
    true_ancestors: int
    kinds: tuple[tuple[tuple[str, ...], float, float], ...]
    exemplar: Exemplar | None
    parts: tuple[float, ...] = ()
    specimens: tuple[Specimen, ...] = ()

    @property
    def total_steps(self) -> int:
        return sum(map(sum, self.steps))


def run_trial(problem: Problem, plan: Plan, seeds: Seed, number: int, meter: Meter) -> Trial:
    """`seeds` are those of all the plan's trials."""
    runs = [
        law.split(problem, each.particles, seeds.at(number, at), meter)
        if isinstance(law, IncidentLaw)
        else split(
            problem, law, each.particles, fixed_levels(each.levels), seeds.at(number, at), meter
        )
        for at, (each, law) in enumerate(zip(plan.populations, plan.laws, strict=True))
    ]
    hits = [(at, hit) for at, run in enumerate(runs) for hit in run.hits]
    drawn_in = np.array([at for at, _ in hits], dtype=np.intp)
    efforts = plan.log_efforts([hit.trace for _, hit in hits])
    scales = np.array([r.reach * p.worth for r, p in zip(runs, plan.populations, strict=True)])
    masses: list[float] = (scales[drawn_in] * np.exp(-log_sum(efforts))).tolist()
    by_ancestor: dict[tuple[int, int], float] = defaultdict(float)
    for (at, hit), mass in zip(hits, masses, strict=True):
        by_ancestor[at, hit.ancestor] += mass
    # With unit weights, dividing once keeps a certain event at exactly 1.
    value = runs[0].reach * len(hits) / runs[0].particles if len(runs) == 1 else sum(masses)
    parts = np.bincount(efforts.argmax(axis=1), masses, len(runs))
    return Trial(
        number=number,
        value=value,
        survivors=tuple(tuple(run.survivors) for run in runs),
        steps=tuple(tuple(run.steps) for run in runs),
        concentration=sum(mass * mass for mass in by_ancestor.values()),
        true_ancestors=sum(at == 0 for at, _ in by_ancestor),
        kinds=_by_kind([hit for _, hit in hits], masses),
        exemplar=_pick(hits, masses, seeds.at(number, len(runs))) if value else None,
        parts=tuple(map(float, parts)),
        specimens=_specimens([hit for _, hit in hits], masses, seeds.at(number, len(runs), 0)),
    )


def retrace_exemplar(problem: Problem, plan: Plan, seeds: Seed, trial: Trial) -> Iterator[Path]:
    """Run a trial's exemplar again, yielding it at the start and after each step."""
    assert trial.exemplar is not None
    at = trial.exemplar.route
    law = plan.laws[at]
    copy = law.branch if isinstance(law, IncidentLaw) else Path.branch
    return retrace(problem, law, seeds.at(trial.number, at), trial.exemplar.lineage, copy)


def _by_kind(
    hits: Sequence[Hit], masses: Sequence[float]
) -> tuple[tuple[tuple[str, ...], float, float], ...]:
    totals: dict[tuple[str, ...], tuple[float, float]] = {}
    for hit, mass in zip(hits, masses, strict=True):
        if hit.outcome is not None and mass:
            part, severity = totals.get(hit.outcome.kind, (0.0, 0.0))
            totals[hit.outcome.kind] = part + mass, severity + mass * hit.outcome.severity
    return tuple((kind, *sums) for kind, sums in totals.items())


def _specimens(hits: Sequence[Hit], masses: Sequence[float], seeds: Seed) -> tuple[Specimen, ...]:
    """By systematic resampling, so that any mean over them is unbiased."""
    described = [(h.outcome, m) for h, m in zip(hits, masses, strict=True) if h.outcome and m]
    if len(described) > _SPECIMENS:
        described.sort(key=lambda each: each[0].severity)
        ends = np.cumsum([mass for _, mass in described])
        share = float(ends[-1]) / _SPECIMENS
        picked = np.searchsorted(
            ends[:-1], share * (np.arange(_SPECIMENS) + seeds.python().random())
        )
        described = [
            (described[at][0], count * share) for at, count in Counter(picked.tolist()).items()
        ]
    return tuple(Specimen(mass, each.severity, each.facts) for each, mass in described)


def _pick(hits: Sequence[tuple[int, Hit]], masses: Sequence[float], seeds: Seed) -> Exemplar:
    odds = np.array(masses)
    route, hit = hits[seeds.numpy().choice(len(hits), p=odds / odds.sum())]
    return Exemplar(route, hit.lineage, hit.outcome)
