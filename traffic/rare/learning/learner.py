"""Search, walk, fit: before the first trial, and again each time that the trials have doubled."""

from collections import Counter
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, sqrt

import numpy as np
from scipy.special import ndtr

from traffic.errors import RunError
from traffic.randomness import Script, Seed
from traffic.rare.learning.bench import Bench, Sample
from traffic.rare.learning.cover import Cover
from traffic.rare.learning.effort import first_depth, needs, odds, orders_up_to
from traffic.rare.learning.findings import LEARNING, NEGLIGIBLE, Findings, Found, Revision
from traffic.rare.learning.guessing import first_guesses
from traffic.rare.learning.leads import Leads
from traffic.rare.learning.levels import leads_by_splitting
from traffic.rare.learning.planning import PLAIN_PARTICLES, make_plan, sampled_routes
from traffic.rare.learning.probes import STREAM, Lead, Search, lead_from
from traffic.rare.learning.settling import fitted_route, merge_last
from traffic.rare.learning.walking import Trail, follow
from traffic.rare.learning.workshop import Workshop
from traffic.rare.sampling import (
    TRUE_LAW,
    Budget,
    Plan,
    Population,
    RouteLaw,
    Runner,
    Trial,
    retrace_exemplar,
)

COMMON = "nothing rare: it happens on ordinary paths"
FIRST_REVIEW = 30  # trials
_SURVEY, _COMMON = 20, 6  # paths, and the hits among them from which Monte Carlo is best
_ROUNDS = (0.1, 0.35, 1.0)  # of the first search's depth. Each learns from those before
_SEARCH_SHARE = 0.25  # probes for each path of the trials
_SEARCH_SHARE_WITH_NO_HIT = 4.0
_LEAD_SHARE = 0.3  # paths that may go on leads that come to nothing, for each probe
_CLIMB_SHARE = 0.08  # paths that one near miss may take, for each probe of the first search
_MATTERS = 0.01  # as a share of the risk: a route that makes the search go on
_AUDITED = 0.1  # the share of the risk from which a walk checks that a route is whole
_MOST_ROUTES = 300
_MOST_PROBES = 10_000  # in one round
_MOST_PATHS = 40_000  # in one search, unless it was asked for more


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
        self._leads = Leads()
        self._audits: list[Lead | None] = []  # hits of new routes, to walk from in turn
        self._lost: list[Trail] = []  # those to which no law could be fitted
        self._wasted = 0.0  # paths, less what the probes so far allow

    def begin(self) -> Revision:
        findings = self._open(Findings(), 0, 0)
        if self._survey():
            common = Population(TRUE_LAW, None, (), self._particles or PLAIN_PARTICLES, 1.0, COMMON)
            plan = Plan((common,))
            return Revision(plan, earlier_steps=findings.steps, findings=findings)
        self._search_first()
        return Revision(
            make_plan(findings, self._particles),
            next_review=FIRST_REVIEW if findings.space.size else None,
            earlier_steps=findings.steps,
            cut_short=self._workshop.out_of_budget,
            gives_up=not (findings.space.size or findings.unsteered) and findings.is_repeatable,
            findings=findings,
        )

    def review(self, before: Revision, standing: Standing) -> Revision:
        """Search on. A new plan, and so a new count, follows only if a route that matters is found.

        The trials so far are then dropped whatever they showed, so the new count is unbiased.
        """
        assert before.findings is not None
        spent = before.earlier_steps + standing.steps
        findings = self._open(deepcopy(before.findings), before.number + 1, spent)
        seeds = before.trial_seeds(self._seed)
        tasks = [partial(_as_lead, before.plan, seeds, trial) for trial in standing.outliers]
        self._follow([lead for lead in self._workshop.run(tasks) if lead.hit])
        if findings.depth < first_depth(findings) and before.cut_short:
            self._search_first()
        share = _SEARCH_SHARE if findings.routes else _SEARCH_SHARE_WITH_NO_HIT
        paths = max(standing.steps / findings.path_steps, standing.trials)
        paths *= share * (1.0 if standing.trials <= FIRST_REVIEW else 0.5)
        widenings = 0 if findings.routes else before.number % 4
        rounds, deeper = ceil(paths / _MOST_PROBES), paths / sum(needs(findings).values())
        self._search(
            [findings.depth + deeper * (at + 1) / rounds for at in range(rounds)], widenings
        )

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
            half.left,
            lambda steps: self._report(spent + steps),
        )
        return findings

    def _survey(self) -> bool:
        """A few paths under the true law show what is drawn. Says whether hits are common."""
        findings, workshop = self._findings, self._workshop
        results = workshop.run([partial(_plain_paths, _SURVEY // 2)] * 2)
        samples = [sample for some, _ in results for sample in some]
        findings.is_repeatable = all(repeats for _, repeats in results)
        seen = Counter(family for each in samples for family in {s.family for s in each.trace})
        for family in findings.families:
            family.is_ordinary = seen[family.source] > _SURVEY // 4
            family.usual_length = findings.space.lengths[findings.space.families[family.source][0]]
        return sum(sample.hit for sample in samples) >= _COMMON

    def _search_first(self) -> None:
        *early, last = (-share for share in _ROUNDS)
        self._search(early, 0, may_go_on=False)
        leads = leads_by_splitting(self._workshop)
        novelties = Cover(self._findings).novelty_of([lead.trace for lead in leads])
        self._follow(
            [lead for lead, new in zip(leads, novelties, strict=True) if lead.hit and new > 0]
        )
        self._search([last], 0)

    def _search(self, depths: list[float], widenings: int, *, may_go_on: bool = True) -> None:
        """Rounds of probes, and more for as long as the last one found a route that matters.

        A negative depth is that share of the first search's, which grows as inputs come to light.
        """
        findings, workshop = self._findings, self._workshop
        most_paths = findings.paths + _MOST_PATHS
        while depths and findings.space.size and not workshop.out_of_budget:
            depth, known, families = depths.pop(0), findings.risk, len(findings.families)
            depth = depth if depth > 0.0 else -depth * first_depth(findings)
            self._probe(max(depth, findings.depth), findings.needed_reach(widenings))
            self._follow([])
            gained = findings.risk - known
            findings.loose_ends = bool(known) and gained > _MATTERS * findings.risk
            goes_on = gained > _MATTERS * findings.risk or len(findings.families) > families
            if may_go_on and goes_on and not depths and findings.paths < most_paths:
                depths.append(findings.depth + 0.15 * first_depth(findings))
        cover = Cover(findings)
        findings.loose_ends |= any(
            trail.likelihood > _MATTERS * findings.risk
            and min(cover.novelty_of(trail.traces)) > 0.0
            for trail in self._lost
        )
        broken = findings.breakdown
        if broken and ndtr(-broken.distance) > _MATTERS * findings.risk > 0.0:
            raise RunError(broken.message)

    def _probe(self, depth: float, reach: float) -> None:
        findings, workshop = self._findings, self._workshop
        counts = [(each.alone, each.runs) for each in findings.families], dict(findings.mixed)
        orders = orders_up_to(findings, depth)
        search = Search(deepcopy(findings.families), odds(findings), Cover(findings), reach)
        jobs = len(workshop.batches(len(orders)))
        results = workshop.run([partial(search.probe, orders[at::jobs]) for at in range(jobs)])
        self._leads.add([lead for leads in results for lead in leads])
        self._wasted -= _LEAD_SHARE * len(orders)
        if workshop.out_of_budget:  # probes that may not have run don't count
            for family, (alone, runs) in zip(findings.families, counts[0], strict=False):
                family.alone, family.runs = alone, runs
            findings.mixed = counts[1]
        else:
            findings.depth = depth
            findings.reach = reach if findings.routes else max(reach, findings.reach)

    def _follow(self, urgent: list[Lead]) -> None:
        """Walk from leads, and fit the routes that they come to, for as long as that pays."""
        findings, workshop = self._findings, self._workshop
        wave, most_paths = 1, findings.paths + _MOST_PATHS
        climb = round(first_depth(findings) * sum(needs(findings).values()) * _CLIMB_SHARE)
        climb = min(max(climb, 60 if findings.routes else 400), 800)
        while not workshop.out_of_budget:
            cover = Cover(findings)
            if len(findings.routes) >= _MOST_ROUTES or findings.paths > most_paths:
                findings.loose_ends = True
                return
            may_go_on = self._wasted < 0.0 or self._has_likely_lead(cover)
            urgent += filter(None, self._audits)
            leads = urgent or (self._leads.take(wave, cover) if may_go_on else [])
            urgent, self._audits = [], []
            if not leads:
                return
            before = findings.paths
            trails = workshop.run([partial(follow, lead, cover, climb) for lead in leads])
            walked, fruitful = (findings.paths - before) / len(leads), 0
            for lead, trail in zip(leads, trails, strict=False):
                before = findings.paths
                if trail and self._take_in(trail):
                    fruitful += 1
                else:
                    self._leads.disappoint(lead)
                    self._wasted += walked + findings.paths - before
            wave = min(max(2, 2 * fruitful), 8)

    def _has_likely_lead(self, cover: Cover) -> bool:
        """Whether a hit is waiting that is itself so likely that its route could matter."""
        self._leads.take(0, cover)
        energy = self._leads.likeliest_energy()
        if energy is None or self._wasted > _MOST_PATHS / 20:
            return False
        return bool(ndtr(-sqrt(2.0 * energy)) >= 10.0 * _MATTERS * self._findings.risk)

    def _take_in(self, trail: Trail) -> bool:
        """Fit a route to where a walk ended. Says whether that gave one that isn't negligible."""
        findings, workshop = self._findings, self._workshop
        cover = Cover(findings)
        if np.mean(cover.novelty_of(trail.traces) > 0.0) < 0.3:  # an earlier one took it
            return False
        if _is_left_to_splitting(trail, findings):
            return False
        found = fitted_route(first_guesses(trail, findings), cover, workshop)
        if found is None:
            self._lost.append(trail)
            return False
        matters = found.mass > NEGLIGIBLE * findings.risk
        findings.routes.append(found)
        if found.mass > _AUDITED * findings.risk and not found.splitting:
            self._audits += workshop.run([partial(_own_hit, RouteLaw(found.route, findings.space))])
        if matters:
            merge_last(workshop)
        return matters


def _is_left_to_splitting(trail: Trail, findings: Findings) -> bool:
    """Whether a walk ended in a long run of draws, all of sources on which a route splits."""
    slots = {findings.space.slots[which.source] for which in trail.suspects}
    return len(trail.suspects) > STREAM and any(
        found.splitting and slots <= set(found.route.slots) for found in findings.routes
    )


def _law_of(found: Found) -> object:
    return found.splitting.route if found.splitting else found.route


def _plain_paths(count: int, bench: Bench) -> tuple[list[Sample], bool]:
    """Paths under the true law, and whether the first comes out the same a second time."""
    seed = bench.next_seed()
    samples = [bench.run(Script(watched=True), scored=True) for _ in range(count)]
    repeats = bench.run(Script(), seed, scored=True) == samples[0]
    return [replace(sample, tape=None) for sample in samples], repeats


def _own_hit(law: RouteLaw, bench: Bench) -> Lead | None:
    for _ in range(200):
        sample = bench.attempt(law(bench.next_seed().at(0)), bench.next_seed(), tuple)
        if sample.hit:
            return lead_from(sample.trace, bench)
    return None


def _as_lead(plan: Plan, seeds: Seed, trial: Trial, bench: Bench) -> Lead:
    for path in retrace_exemplar(bench.problem, plan, seeds, trial):
        bench.meter.tick()
        trace = path.chance.finished_tape().trace if path.particle.hit else {}
    return lead_from(trace, bench)
