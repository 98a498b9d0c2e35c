"""Handing the learner's jobs to workers, and taking what they saw into the findings.

How work is cut into jobs depends on the problem alone, so the findings don't depend on the workers.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import ceil, inf

from traffic.randomness import Seed, Source
from traffic.rare.learning.bench import Bench, Sightings
from traffic.rare.learning.findings import Family, Findings
from traffic.rare.problem import Problem
from traffic.rare.sampling import Budget, Runner
from traffic.rare.splitting import Meter, OutOfBudgetError

_JOB_STEPS = 4000  # enough to hide the cost of sending a job
_MOST_JOB_PATHS = 250
_KEPT = 8  # contexts and bands of one family

type Task[T] = Callable[[Bench], T]


def _carry_out[T](
    task: Task[T],
    seeds: Seed,
    ordinary: frozenset[Source],
    steps: float,
    seconds: float,
    problem: Problem,
) -> tuple[list[T], Sightings]:
    """The result is in a list, which is empty if the budget ran out."""
    bench = Bench(problem, Meter(steps, seconds), seeds, ordinary)
    try:
        results = [task(bench)]
    except OutOfBudgetError:
        results = []
    bench.sightings.steps = int(min(bench.meter.steps, max(steps, 0)))
    return results, bench.sightings


class Workshop:
    """
    Attributes:
        out_of_budget: Once it is, jobs are no longer run and give no result.
    """

    def __init__(
        self,
        runner: Runner,
        findings: Findings,
        seeds: Seed,
        budget: Budget,
        report: Callable[[int], None],
    ) -> None:
        self._runner, self.findings, self._seeds = runner, findings, seeds
        self._budget, self._report = budget, report
        self._jobs = self.steps = 0
        self.out_of_budget = False

    def batches(self, paths: int) -> list[int]:
        """The sizes of the jobs into which to cut that many paths."""
        size = min(max(_JOB_STEPS / self.findings.path_steps, 2), _MOST_JOB_PATHS)
        jobs = 2 * ceil(paths / size / 2)  # an even number keeps two workers busy to the end
        return [size for at in range(jobs) if (size := (paths + at) // jobs)]

    def run[T](self, tasks: Sequence[Task[T]]) -> list[T]:
        """The results, in order, of the tasks that fit the budget."""
        if self.out_of_budget or not tasks:
            return []
        findings, steps = self.findings, self._budget.left(self.steps)[0] / len(tasks)
        families = findings.space.families
        ordinary = frozenset(
            findings.space.sources[slot]
            for family in findings.families
            if family.is_ordinary
            for slot in families[family.source]
        )
        jobs = (
            partial(
                _carry_out, task, self._seeds.at(number), ordinary, steps, self._budget.left(0)[1]
            )
            for number, task in enumerate(tasks, self._jobs)
        )
        self._jobs += len(tasks)
        done, spent = {}, self.steps
        for at, outcome in self._runner.run(jobs, self._budget):
            done[at] = outcome
            spent += outcome[1].steps
            self._report(spent)
        results: list[T] = []
        for _, (result, sightings) in sorted(done.items()):
            self._absorb(sightings)
            results += result
        self.out_of_budget = len(results) < len(tasks)
        return results

    def _absorb(self, seen: Sightings) -> None:
        findings = self.findings
        self.steps += seen.steps
        findings.steps += seen.steps
        findings.paths += seen.paths
        findings.space = findings.space.including(seen.counts)
        families = {family.source: family for family in findings.families}
        for source in findings.space.families:
            if source not in families:
                findings.families.append(families.setdefault(source, Family(source)))
        for source, hazard in seen.outlasted.items():
            families[source.family].exposure = max(hazard, families[source.family].exposure)
        for source, context in seen.contexts.items():
            family = families[source.family]
            family.contexts = sorted([context, *family.contexts], key=len)[:_KEPT]
        for source, low, high in seen.bands:
            family = families[source.family]
            family.bands = list(dict.fromkeys([*family.bands, (low, high)]))[:_KEPT]
        unsteered = (source.family for source in seen.unsteered)
        findings.unsteered = list(dict.fromkeys([*findings.unsteered, *unsteered]))
        if seen.lowest_score < (inf if findings.lowest_score is None else findings.lowest_score):
            findings.lowest_score = max(seen.lowest_score, -1e300)
        known = findings.breakdown
        if seen.breakdown and (not known or seen.breakdown.distance < known.distance):
            findings.breakdown = seen.breakdown
