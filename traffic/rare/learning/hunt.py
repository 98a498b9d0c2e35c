"""Rounds of probes, and following their leads to routes, for as long as that pays."""

from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from math import ceil, sqrt

import numpy as np
from scipy.special import ndtr

from traffic.rare.learning.bench import Bench
from traffic.rare.learning.cover import Cover
from traffic.rare.learning.crowds import find_incidents
from traffic.rare.learning.effort import first_depth, needs, odds, orders_up_to
from traffic.rare.learning.findings import NEGLIGIBLE, Findings
from traffic.rare.learning.guessing import first_guesses
from traffic.rare.learning.leads import Leads
from traffic.rare.learning.levels import leads_by_splitting, split_true_law
from traffic.rare.learning.probes import STREAM, Lead, Search, lead_from
from traffic.rare.learning.settling import fitted_route, merge_last
from traffic.rare.learning.walking import Trail, follow
from traffic.rare.learning.workshop import Workshop
from traffic.rare.sampling import RouteLaw
from traffic.support.errors import RunError

_EARLY_ROUNDS = (0.1, 0.35)  # of the first search's depth. Each round learns from those before
_EXTRA_ROUND = 0.15  # likewise
_LEAD_SHARE = 0.3  # paths that may go on leads that come to nothing, for each probe
_CLIMB_SHARE = 0.08  # paths that one near miss may take, for each probe of the first search
_MATTERS = 0.01  # as a share of the risk: a route that makes the search go on
_AUDITED = 0.1  # the share of the risk from which a walk checks that a route is whole
_MOST_ROUTES = 300
_MOST_PROBES = 10_000  # in one round
_MOST_PATHS = 40_000  # on leads or on extra rounds, in one go


class Hunt:
    """Adds routes to a workshop's findings."""

    def __init__(self, workshop: Workshop) -> None:
        self._workshop, self._findings = workshop, workshop.findings
        self._leads = Leads()
        self._audits: list[Lead | None] = []  # hits of new routes, to walk from in turn
        self._lost: list[Trail] = []  # those to which no law could be fitted
        self._wasted = 0.0  # paths, less what the probes so far allow

    def first_search(self) -> None:
        """Its depth is worked out for each round, since it grows as inputs come to light."""
        findings, workshop = self._findings, self._workshop
        if findings.is_crowd and not findings.routes:
            before = findings.paths
            findings.routes += find_incidents(workshop)
            findings.incident_paths += findings.paths - before
        for share in _EARLY_ROUNDS:
            self._round(share * first_depth(findings), 0)
        leads = [] if findings.is_chaotic else leads_by_splitting(workshop)
        novelties = Cover(findings).novelty_of([lead.trace for lead in leads])
        self.follow([lead for lead, new in zip(leads, novelties, strict=True) if new > 0.0])
        self._finish([first_depth(findings)], 0)
        if findings.unsteered or self._has_lost_a_route():
            findings.routes += split_true_law(workshop)

    def search_on(self, probes: float, widenings: int) -> None:
        """`widenings` push further out than before, for a search that has found nothing."""
        findings, rounds = self._findings, ceil(probes / _MOST_PROBES)
        deeper = probes / max(1.0, sum(needs(findings).values()))
        self._finish(
            [findings.depth + deeper * (at + 1) / rounds for at in range(rounds)], widenings
        )

    def _finish(self, depths: Sequence[float], widenings: int) -> None:
        """Those rounds, and more for as long as the last one found something that matters."""
        findings = self._findings
        most_paths = findings.paths + _MOST_PATHS
        *_, goes_on = [self._round(depth, widenings) for depth in depths]
        while goes_on and findings.paths < most_paths:
            goes_on = self._round(findings.depth + _EXTRA_ROUND * first_depth(findings), widenings)
        findings.loose_ends |= self._has_lost_a_route()
        broken = findings.breakdown
        if broken and ndtr(-broken.distance) > _MATTERS * findings.risk > 0.0:
            raise RunError(broken.message)

    def _round(self, depth: float, widenings: int) -> bool:
        """Says whether it found a route that matters, or a new kind of input."""
        findings = self._findings
        if not findings.space.size or self._workshop.out_of_budget:
            return False
        known, families, findings.loose_ends = findings.risk, len(findings.families), False
        self._probe(max(depth, findings.depth), findings.needed_reach(widenings))
        self.follow([])
        has_gained = findings.risk - known > _MATTERS * findings.risk
        findings.loose_ends |= has_gained and known > 0.0
        return has_gained or len(findings.families) > families

    def _has_lost_a_route(self) -> bool:
        cover, least = Cover(self._findings), _MATTERS * self._findings.risk
        likely = (trail for trail in self._lost if trail.likelihood > least)
        return any(min(cover.novelty_of(trail.traces)) > 0.0 for trail in likely)

    def _probe(self, depth: float, reach: float) -> None:
        findings, workshop = self._findings, self._workshop
        counts = [(each.alone, each.runs) for each in findings.families], dict(findings.mixed)
        orders = orders_up_to(findings, depth)
        search = Search(
            deepcopy(findings.families),
            odds(findings),
            Cover(findings),
            reach,
            not findings.is_chaotic,
        )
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

    def follow(self, urgent: list[Lead]) -> None:
        """Walk from leads, and fit the routes that they come to, the `urgent` ones first."""
        urgent = [lead for lead in urgent if lead.hit]
        findings, workshop = self._findings, self._workshop
        # Before any route is known, a second lead would most likely come to the same one.
        wave, most_paths = 2 if findings.routes else 1, findings.paths + _MOST_PATHS
        climb = round(first_depth(findings) * sum(needs(findings).values()) * _CLIMB_SHARE)
        climb = min(max(climb, 60 if findings.routes else 400), 800)
        while not workshop.out_of_budget:
            cover = Cover(findings)
            if len(findings.routes) >= _MOST_ROUTES or findings.paths > most_paths:
                findings.loose_ends = True
                return
            can_afford = self._wasted < 0.0 and not findings.is_chaotic
            may_go_on = can_afford or self._has_likely_lead(cover)
            urgent += filter(None, self._audits)
            wanted = len(urgent) % 2 if urgent else wave  # an even number suits two workers
            leads = urgent + (self._leads.take(wanted, cover) if may_go_on else [])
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


def _own_hit(law: RouteLaw, bench: Bench) -> Lead | None:
    for _ in range(200):
        sample = bench.attempt(law(bench.next_seed().at(0)), bench.next_seed(), tuple)
        if sample.hit:
            return lead_from(sample.trace, bench)
    return None
