"""One independent trial of a plan."""

from base64 import b64decode, b64encode
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from traffic.randomness import Script, Seed, Source
from traffic.rare import tuning
from traffic.rare.budget import Meter
from traffic.rare.explanation import Trait, unusual_traits
from traffic.rare.paths import Array, Observer, Sample, observed, rerun, run_path
from traffic.rare.plan import Plan, Population
from traffic.rare.problem import Outcome, Particle, Problem, is_nested
from traffic.rare.splitting import Lineage, retrace, split
from traffic.rare.weights import resampled

_OF_THE_DRAW = 10**6  # in the key of a seed, beyond the number of any population


@dataclass(frozen=True)
class Exemplar:
    """One hit of a trial, picked by weight, with all that is needed to run it again.

    Attributes:
        lineage: For `mc` and `ips-fas`: its way through the splits.
        seed, inputs: For a steered path. Each source's z are packed as doubles, in base 64.
    """

    route: int
    lineage: Lineage
    outcome: Outcome | None
    seed: Seed | None = None
    inputs: tuple[tuple[Source, str], ...] = ()

    @property
    def trace(self) -> dict[Source, list[float]]:
        return {s: np.frombuffer(b64decode(text), "<f8").tolist() for s, text in self.inputs}


class Specimen(NamedTuple):
    """A hit's `Outcome` in brief, and the part of its trial's value that it stands for."""

    mass: float
    severity: float
    facts: Mapping[str, float]


@dataclass(frozen=True)
class Trial:
    """One independent, unbiased estimate.

    Attributes:
        value: The estimate; 0 if nothing hit.
        survivors, steps: For each population, for each stage that it got to.
        concentration: The sum of squares of what each unrelated hit, or family of hits, gave.
        true_ancestors: How many of the first population's first particles had offspring that hit.
        kinds: For each kind of outcome: its part of `value`, and that part times its severity.
        parts: In a study of format 2: the part of `value` that each population explains best.
        specimens: A few hits, picked by weight.
        explained: A few more, each as its part of `value` and what is unusual about it.
        further_steps: Those that it took to find that out, and to draw a `Nested` problem.
        heaviest: The largest parts of `value` that single paths gave.
        ensemble: The ensemble's own estimate, and the part of that which the proposals cover.
        categories: For each: its part of `value`, and then that part times each of its measures.
        weight, exposure: Of a `Nested` problem's draw. All parts of `value` include the weight.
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
    explained: tuple[tuple[float, tuple[Trait, ...]], ...] = ()
    further_steps: int = 0
    heaviest: tuple[float, ...] = ()
    ensemble: tuple[float, float] = (0.0, 0.0)
    categories: tuple[tuple[tuple[str, ...], tuple[float, ...]], ...] = ()
    weight: float = 1.0
    exposure: tuple[float, ...] = ()

    @property
    def total_steps(self) -> int:
        return sum(map(sum, self.steps)) + self.further_steps


def run_trial(problem: Problem, plan: Plan, seeds: Seed, number: int, meter: Meter) -> Trial:
    """`seeds` are those of all the plan's trials."""
    run = _splitting_trial if plan.survey is None else _steered_trial
    if not is_nested(problem):
        return run(problem, plan, seeds.at(number), number, meter)
    before = meter.steps
    drawn = problem.for_trial(seeds.at(number, _OF_THE_DRAW), meter)
    steps, trial = meter.steps - before, run(drawn, plan, seeds.at(number), number, meter)
    further = trial.further_steps + steps
    return replace(trial, weight=drawn.weight, exposure=drawn.exposure, further_steps=further)


def _splitting_trial(problem: Problem, plan: Plan, seed: Seed, number: int, meter: Meter) -> Trial:
    population = plan.populations[0]
    run = split(problem, population.particles, population.levels, seed.at(0), meter)
    masses = np.full(len(run.hits), run.reach / run.particles)
    families, outcomes = Counter(hit.ancestor for hit in run.hits), [h.outcome for h in run.hits]
    picked = run.hits[_pick(masses, seed.at(1))] if run.hits else None
    return Trial(
        number=number,
        value=run.reach * len(run.hits) / run.particles,
        survivors=(tuple(run.survivors),),
        steps=(tuple(run.steps),),
        concentration=sum((size * run.reach / run.particles) ** 2 for size in families.values()),
        true_ancestors=len(families),
        kinds=_by_kind(outcomes, masses),
        categories=_by_category(outcomes, masses),
        exemplar=Exemplar(0, picked.lineage, picked.outcome) if picked else None,
        specimens=_specimens(outcomes, masses, seed.at(1, 0)),
    )


def _steered_trial(problem: Problem, plan: Plan, seed: Seed, number: int, meter: Meter) -> Trial:
    hits, weights, routes, steps = list[Sample](), list[float](), list[int](), []
    for route, population in enumerate(plan.populations):
        before = meter.steps
        for hit, weight in _hits_of(population, plan, problem, seed.at(route), meter):
            hits.append(hit)
            weights.append(weight)
            routes.append(route)
        steps.append((meter.steps - before,))
    efforts, ratios = plan.efforts(hits)
    worths = np.array([p.particles * p.worth if p.ensemble else 1.0 for p in plan.populations])
    own = np.array(weights) * getattr(problem, "weight", 1.0)
    masses = worths[routes] * own / efforts
    is_related = np.array([bool(plan.populations[at].ensemble) for at in routes], bool)
    alone, outcomes, before = masses[~is_related], [hit.outcome for hit in hits], meter.steps
    trial = Trial(
        number=number,
        value=float(masses.sum()),
        survivors=tuple((routes.count(route),) for route in range(len(steps))),
        steps=tuple(steps),
        concentration=float(alone @ alone + masses[is_related].sum() ** 2),
        true_ancestors=routes.count(0),
        kinds=_by_kind(outcomes, masses),
        categories=_by_category(outcomes, masses),
        exemplar=None,
        specimens=_specimens(outcomes, masses, seed.at(len(steps), 0)),
        heaviest=tuple(np.sort(alone)[-tuning.TAIL_WEIGHTS :].tolist()),
        ensemble=(
            float(own @ is_related),
            float(own @ (is_related & (ratios * plan.covered_up_to > 1))),
        ),
    )
    if not trial.value:
        return trial
    at = _pick(masses, seed.at(len(steps)))
    inputs = tuple(
        (s, b64encode(np.array(z, "<f8").tobytes()).decode()) for s, z in hits[at].trace.items()
    )
    explained = tuple(
        _explained(problem, plan, hits, masses, seed.at(len(steps), 1), meter, number)
    )
    exemplar = Exemplar(routes[at], (), hits[at].outcome, hits[at].seed, inputs)
    return replace(
        trial, exemplar=exemplar, explained=explained, further_steps=meter.steps - before
    )


def _hits_of(
    population: Population, plan: Plan, problem: Problem, seed: Seed, meter: Meter
) -> Iterator[tuple[Sample, float]]:
    """Each with its own weight, which only an ensemble's have."""
    assert plan.survey is not None
    ignored = plan.survey.ignored
    if population.ensemble is None:
        for path_seed in map(seed.at, range(population.particles)):
            script = population.proposal.script(path_seed) if population.proposal else Script()
            if plan.observes and script.guide is None:
                script = replace(script, guide=Observer(path_seed, ignored))
            if (sample := run_path(problem, path_seed, script, meter)).hit:
                yield sample, 1.0
    elif seed.at(1).python().random() < population.chance:
        kept = tuning.HITS_WEIGHED if plan.observes else tuning.HITS_KEPT
        run = population.ensemble.run(problem, seed.at(0), meter, kept)
        for hit, weight in zip(run.hits, run.weights.tolist(), strict=True):
            seen = observed(problem, hit, ignored, meter) if plan.observes else hit
            yield replace(seen, outcome=hit.outcome), weight / population.chance


def _explained(
    problem: Problem,
    plan: Plan,
    hits: list[Sample],
    masses: Array,
    seed: Seed,
    meter: Meter,
    number: int,
) -> Iterator[tuple[float, tuple[Trait, ...]]]:
    survey = plan.survey
    assert survey is not None
    if number < tuning.EXPLAINED_TRIALS:
        count = int(np.clip(tuning.EXPLAINED_STEPS / survey.path_steps, *tuning.EXPLAINED_HITS))
        for at, mass in zip(*resampled(masses, count, seed.python().random()), strict=True):
            narrated = observed(problem, hits[at], survey.ignored, meter, narrated=True)
            failures = survey.failures_in(narrated)
            yield float(mass), unusual_traits(narrated, survey.usual, survey.pools, failures)


def retrace_exemplar(problem: Problem, seeds: Seed, trial: Trial) -> Iterator[tuple[Particle, int]]:
    """Run a trial's exemplar again. Yields it at the start and after each step, with its splits."""
    exemplar = trial.exemplar
    assert exemplar is not None
    if is_nested(problem):
        problem = problem.for_trial(seeds.at(trial.number, _OF_THE_DRAW), Meter())
    if exemplar.seed is None:
        paths = retrace(problem, seeds.at(trial.number, exemplar.route), exemplar.lineage)
        return ((path.particle, len(path.past)) for path in paths)
    return ((particle, 0) for particle in rerun(problem, exemplar.seed, exemplar.trace))


def _by_kind(
    outcomes: Sequence[Outcome | None], masses: Array
) -> tuple[tuple[tuple[str, ...], float, float], ...]:
    totals: dict[tuple[str, ...], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for outcome, mass in zip(outcomes, masses.tolist(), strict=True):
        if outcome is not None and mass:
            totals[outcome.kind][0] += mass
            totals[outcome.kind][1] += mass * outcome.severity
    return tuple((kind, part, severity) for kind, (part, severity) in totals.items())


def _by_category(
    outcomes: Sequence[Outcome | None], masses: Array
) -> tuple[tuple[tuple[str, ...], tuple[float, ...]], ...]:
    totals: dict[tuple[str, ...], Array] = {}
    for outcome, mass in zip(outcomes, masses.tolist(), strict=True):
        for label, measures in outcome.categories if outcome and mass else ():
            totals[label] = totals.get(label, 0.0) + mass * np.array((1.0, *measures))
    return tuple((label, tuple(sums.tolist())) for label, sums in totals.items())


def _specimens(
    outcomes: Sequence[Outcome | None], masses: Array, seed: Seed
) -> tuple[Specimen, ...]:
    """By systematic resampling, so that any mean over them is unbiased."""
    described = [(each, mass) for each, mass in zip(outcomes, masses, strict=True) if each]
    described.sort(key=lambda each: each[0].severity)
    weights = np.array([mass for _, mass in described])
    picked = zip(*resampled(weights, tuning.SPECIMENS, seed.python().random()), strict=True)
    return tuple(
        Specimen(float(mass), described[at][0].severity, described[at][0].facts)
        for at, mass in picked
    )


def _pick(masses: Array, seed: Seed) -> int:
    return int(seed.numpy().choice(len(masses), p=masses / masses.sum()))
