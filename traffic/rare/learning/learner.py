"""Search, walk, fit: before the first trial, and again each time that the trials have doubled."""

from collections import Counter
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

from traffic.randomness import LoggedTrace, Script, Seed
from traffic.rare.learning.bench import Bench, Sample
from traffic.rare.learning.effort import first_depth
from traffic.rare.learning.findings import LEARNING, Findings, Found, Revision
from traffic.rare.learning.hunt import Hunt
from traffic.rare.learning.planning import PLAIN_PARTICLES, make_plan, sampled_routes
from traffic.rare.learning.probes import Lead, lead_from
from traffic.rare.learning.workshop import Workshop
from traffic.rare.sampling import (
    TRUE_LAW,
    Budget,
    Plan,
    Population,
    Runner,
    Trial,
    retrace_exemplar,
)

COMMON = "nothing rare: it happens on ordinary paths"
FIRST_REVIEW = 30  # trials
_SURVEY, _COMMON = 20, 6  # paths, and the hits among them from which Monte Carlo is best
_SEARCH_SHARE = 0.25  # probes for each path of the trials
_SEARCH_SHARE_WITH_NO_HIT = 4.0
_WIDENINGS = 4  # with no hit, reviews take turns at this many reaches


@dataclass(frozen=True)
class Standing:
    """How the trials of a count have gone.

    Attributes:
        outliers: Those that weigh so much more than the rest that they may be on a missed route.
    """

    trials: int
    steps: int
    relative_error: float | None
    outliers: tuple[Trial, ...]


class Learner:
    """Makes one revision. It may use half of what is left of the budget."""

    def __init__(
        self,
        runner: Runner,
        seed: int,
        particles: int | None,
        budget: Budget,
        report: Callable[[int], None],
    ) -> None:
        """`particles` is the size of a trial, if the user has chosen one."""
        self._runner, self._seed, self._particles = runner, seed, particles
        self._budget, self._report = budget, report

    def begin(self) -> Revision:
        findings = self._open(Findings(), 0, 0)
        if self._survey():
            common = Population(TRUE_LAW, None, (), self._particles or PLAIN_PARTICLES, 1.0, COMMON)
            plan = Plan((common,))
            return Revision(plan, earlier_steps=findings.steps, findings=findings)
        Hunt(self._workshop).first_search()
        cut_short = self._workshop.out_of_budget
        has_inputs = bool(findings.space.size) or cut_short
        return Revision(
            make_plan(findings, self._particles),
            next_review=FIRST_REVIEW if has_inputs else None,
            earlier_steps=findings.steps,
            cut_short=cut_short,
            gives_up=findings.is_repeatable and not (has_inputs or findings.unsteered),
            findings=findings,
        )

    def review(self, before: Revision, standing: Standing) -> Revision:
        """Search on. A new plan, and so a new count, follows only if a route that matters is found.

        The trials so far are then dropped, and the new count has fresh ones of a frozen plan.
        """
        assert before.findings is not None
        spent = before.earlier_steps + standing.steps
        findings = self._open(deepcopy(before.findings), before.number + 1, spent)
        seeds = before.trial_seeds(self._seed)
        outliers = () if findings.is_chaotic else standing.outliers
        tasks = [partial(_as_lead, before.plan, seeds, trial) for trial in outliers]
        hunt = Hunt(self._workshop)
        hunt.follow(self._workshop.run(tasks))
        if before.cut_short and not findings.space.size:
            self._survey()
        if before.cut_short and findings.depth < first_depth(findings):
            hunt.first_search()
        share = _SEARCH_SHARE if findings.routes else _SEARCH_SHARE_WITH_NO_HIT
        paths = max(standing.steps / findings.path_steps, standing.trials)
        new_paths = paths if standing.trials <= FIRST_REVIEW else 0.5 * paths
        hunt.search_on(share * new_paths, 0 if findings.routes else before.number % _WIDENINGS)

        revision = replace(
            before,
            number=before.number + 1,
            next_review=2 * standing.trials,
            earlier_steps=before.earlier_steps + self._workshop.steps,
            cut_short=self._workshop.out_of_budget and before.cut_short,
            findings=findings,
        )
        sampled = {population.route for population in before.plan.populations}
        lacking = sum(f.mass for f in sampled_routes(findings) if _law_of(f) not in sampled)
        if lacking <= 0.2 * min(standing.relative_error or 0.0, 0.1) * findings.risk:
            return revision
        return replace(
            revision,
            plan=make_plan(findings, self._particles),
            count=before.count + 1,
            next_review=FIRST_REVIEW,
            earlier_steps=revision.earlier_steps + standing.steps,
        )

    def _open(self, findings: Findings, number: int, spent: int) -> Findings:
        steps, seconds = self._budget.left(spent)
        half = Budget(0.5 * steps, 0.5 * seconds)
        self._findings = findings
        self._workshop = Workshop(
            self._runner,
            findings,
            Seed(self._seed, (LEARNING, number)),
            half,
            lambda steps: self._report(spent + steps),
        )
        return findings

    def _survey(self) -> bool:
        """A few paths under the true law show what is drawn. Says whether hits are common."""
        findings, workshop = self._findings, self._workshop
        results = workshop.run([partial(_plain_paths, _SURVEY // 2)] * 2)
        samples = [sample for some, _ in results for sample in some]
        findings.is_repeatable = all(repeats for _, repeats in results)
        findings.is_crowd = any(isinstance(each.trace, LoggedTrace) for each in samples)
        seen = Counter(family for each in samples for family in {s.family for s in each.trace})
        for family in findings.families:
            family.is_ordinary = seen[family.source] > _SURVEY // 4
            family.usual_length = findings.space.lengths[findings.space.families[family.source][0]]
        return sum(sample.hit for sample in samples) >= _COMMON


def _law_of(found: Found) -> object:
    return found.splitting.route if found.splitting else found.route


def _plain_paths(count: int, bench: Bench) -> tuple[list[Sample], bool]:
    """Paths under the true law, and whether the first comes out the same a second time."""
    seed = bench.next_seed()
    samples = [bench.run(Script(watched=True), scored=True) for _ in range(count)]
    repeats = bench.run(Script(), seed, scored=True) == samples[0]
    return [replace(sample, tape=None) for sample in samples], repeats


def _as_lead(plan: Plan, seeds: Seed, trial: Trial, bench: Bench) -> Lead:
    for path in retrace_exemplar(bench.problem, plan, seeds, trial):
        bench.meter.tick()
        trace = path.chance.finished_trace() if path.particle.hit else {}
    return lead_from(trace, bench)
