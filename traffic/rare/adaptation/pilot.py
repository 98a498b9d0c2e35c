"""The course of a pilot: survey, explore, cover each failure mode, test, and freeze a plan."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from traffic.randomness import Seed
from traffic.rare import tuning
from traffic.rare.adaptation import caveats, trial_design
from traffic.rare.adaptation.cross_entropy import Mixture
from traffic.rare.adaptation.cut_sets import aims_of_a_round, failures_of_a_crowd, minimal_hits
from traffic.rare.adaptation.exploration import Exploration, reach_for
from traffic.rare.adaptation.first_biases import refined_biases
from traffic.rare.adaptation.mode_search import ModeSearch
from traffic.rare.adaptation.probes import extremity, probe, probe_for_ties
from traffic.rare.adaptation.work import JOBS, Work
from traffic.rare.budget import Budget, OutOfBudgetError
from traffic.rare.paths import Array, Sample
from traffic.rare.plan import NOMINAL, Plan, Population
from traffic.rare.runner import Runner
from traffic.rare.settings import Settings
from traffic.rare.survey import Survey, survey


class Pilot:
    def __init__(
        self, runner: Runner, settings: Settings, budget: Budget, report: Callable[[int], None]
    ) -> None:
        assert settings.seed is not None
        self._settings, self._work = settings, Work(runner, settings.seed, budget, report)
        self._begin(Survey())
        self._probes, self._heavy_share, self._lacks_ties = 0, 0.0, False
        self._fresh: tuple[list[Sample], Array] = [], np.zeros(0)  # hits that nothing was fitted to

    def _begin(self, found: Survey) -> None:
        self._survey, self._exploration = found, Exploration(self._work, found)
        self._mixture = Mixture(self._work, found, self._exploration)
        self._modes = ModeSearch(self._work, found, self._exploration, self._mixture)

    def plan(self) -> Plan:
        cut_short = False
        try:
            self._begin(*self._work.run([partial(survey, self._work.seed())]))
            if self._settings.method == "ensemble":
                self._explore(with_probes=False)
            elif not self._is_common:
                self._bias_failures()
                self._modes.cover(self._explore(with_probes=True))
                self._test_the_tilts()
                self._look_for_ties()
            if self._ensemble_must_lead:
                self._exploration.make_precise(self._mixture.risk)
        except OutOfBudgetError:
            cut_short = True
        return self._frozen(cut_short)

    @property
    def _is_common(self) -> bool:
        found = self._survey
        return self._settings.method == "auto" and found.hits >= tuning.COMMON * found.paths > 0

    @property
    def _risk(self) -> float:
        return self._mixture.risk or self._exploration.risk

    @property
    def _ensemble_must_lead(self) -> bool:
        """Whether it must carry much of the estimate, and not merely stand behind the proposals."""
        mixture, exploration = self._mixture, self._exploration
        if mixture.biasing_suffices or not exploration.risk:
            return False
        if not mixture.proposals or (mixture.coverage() or 0.0) < 1.0 - tuning.MATTERS:
            return True
        is_poor = mixture.has_poor_tilts or mixture.efficiency < tuning.POOR**2
        has_failed_badly = self._heavy_share > 2.0 * tuning.MATTERS
        return exploration.finds(mixture.risk) and (is_poor or has_failed_badly)

    def _bias_failures(self) -> None:
        """In a crowd, this takes care of the failure modes that need only a few failures."""
        found, work, hits = self._survey, self._work, list[Sample]()
        if failures := failures_of_a_crowd(found):
            task = partial(minimal_hits, found, failures, found.paths_for(tuning.PROBES) // JOBS)
            ordinary_starts = set[Seed]()
            for number in range(2 * tuning.SEARCHES):
                aims = aims_of_a_round(failures, is_first=not number)
                jobs = work.run([partial(task, aim, work.seed()) for aim in aims])
                for aim, own in zip(aims, jobs, strict=True):
                    hits += own
                    ordinary_starts |= {hit.seed for hit in own if not aim.spreads_all}
                if len(ordinary_starts) >= tuning.STARTS_OF_A_SEARCH:
                    break
            self._mixture.add(*refined_biases(work, failures, hits, tuning.CHAIN_IN_A_CROWD))

    def _explore(self, with_probes: bool) -> list[Sample]:
        """Ever more widely, until something hits. Gives the hits of the probes."""
        found, work, hits = self._survey, self._work, []
        biased = self._mixture.risk  # if there is any, its own search has done much of the work
        for number in range(tuning.SEARCHES if found.sources else 1):
            effort = 2**number * (tuning.EFFORT_IN_A_CROWD if biased else 1.0)
            self._exploration.explore(effort, biased)
            if with_probes and found.sources:
                count = int(effort * found.paths_for(tuning.PROBES)) // JOBS
                task = partial(probe, found, reach_for(self._exploration.risk or biased), count)
                hits = [
                    hit
                    for own in work.run([partial(task, work.seed()) for _ in range(JOBS)])
                    for hit in own
                ]
                self._probes += count * JOBS
            if hits or self._risk:
                break
        self._mixture.add_ensemble_runs(self._exploration.runs)
        return sorted(hits, key=extremity)

    def _test_the_tilts(self) -> None:
        """A tilt seldom meets the hits that it suits badly, so its own batches cannot show them.
        Fresh runs of the ensemble can, if that finds the risk at all."""
        mixture, exploration = self._mixture, self._exploration
        if mixture.gives_way or not (mixture.observes and exploration.finds(mixture.risk)):
            return
        for left in reversed(range(tuning.TESTS)):
            self._fresh = mixture.guide_the_ensemble()
            self._heavy_share = mixture.heavy_share(*self._fresh)
            if self._heavy_share < tuning.TEST_SHARE or not left:
                return
            mixture.refine()

    def _look_for_ties(self) -> None:
        mixture, (hit,) = self._mixture, self._work.run([probe_for_ties])
        if hit and self._survey.hits < tuning.FEW_HITS:
            hits = mixture.observed([hit]) if mixture.observes else [hit]
            self._lacks_ties = not (mixture.proposals and mixture.covers(hits)[0])

    def _frozen(self, cut_short: bool) -> Plan:
        found, mixture, exploration = self._survey, self._mixture, self._exploration
        plan = Plan(self._populations(), found, self._work.steps, cut_short=cut_short)
        plan = replace(plan, is_nested=self._work.is_nested)
        if self._is_common:
            return plan
        reach, risk = reach_for(exploration.risk), self._risk
        unsteered = list(dict.fromkeys([*found.unsteered, *exploration.unsteered]))
        warnings = caveats.warnings(
            found, unsteered, exploration.failure, risk, cut_short, self._modes.has_loose_ends
        )
        every = mixture.ensemble_hits, mixture.ensemble_weights
        foretelling = every if plan.ensemble_leads else self._fresh
        return replace(
            plan,
            least_variance=plan.variance_at(*foretelling, risk),
            covered_up_to=mixture.covered_up_to,
            coverage=mixture.coverage() if mixture.proposals else None,
            gives_up=not risk,
            basis=""
            if risk
            else caveats.basis(found, unsteered, self._probes, len(exploration.runs), reach),
            warnings=(*warnings, *[caveats.TIES] * self._lacks_ties),
            gaps=tuple(caveats.gaps(found, unsteered, exploration.failure, self._probes, reach)),
        )

    def _populations(self) -> tuple[Population, ...]:
        found, mixture, exploration = self._survey, self._mixture, self._exploration
        asked, risk = self._settings.particles, self._risk
        if self._is_common or not (exploration.runs or mixture.proposals):
            return (Population(NOMINAL, asked or 2 * tuning.TRIAL.fewest),)
        if not mixture.proposals:
            size = asked or exploration.guided_size // (1 if risk else 4)
            plain = 1 if risk else asked or found.paths_for(tuning.SURVEY) // 2
            alone = trial_design.leading_ensemble(exploration, risk, size)
            return Population(NOMINAL, plain), alone
        paths = asked or trial_design.paths_of_a_trial(mixture, found, self._work.cost_of_a_draw)
        proposed = trial_design.proposal_populations(mixture, paths)
        if mixture.biasing_suffices:  # an ensemble of a crowd is dear, and has added nothing
            return Population(NOMINAL, 1), *proposed
        if self._ensemble_must_lead:
            ensemble = trial_design.leading_ensemble(exploration, risk, exploration.guided_size)
        else:
            is_of_use, steps = bool(exploration.risk), paths * found.path_steps
            ensemble = trial_design.defensive_ensemble(exploration, risk, steps, is_of_use)
        return Population(NOMINAL, 1), ensemble, *proposed
