"""The course of a pilot: survey, explore, cover each failure mode, and freeze a plan."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, cycle
from math import ceil

import numpy as np

from traffic.rare import tuning
from traffic.rare.adaptation import caveats
from traffic.rare.adaptation.cross_entropy import Mixture, ensemble_effort
from traffic.rare.adaptation.cut_sets import (
    failures_of_a_crowd,
    first_biases,
    minimal_hits,
    names_of,
)
from traffic.rare.adaptation.exploration import Exploration, reach_for
from traffic.rare.adaptation.mcmc import first_proposal
from traffic.rare.adaptation.probes import extremes_of, extremity, probe
from traffic.rare.adaptation.work import JOBS, Work
from traffic.rare.budget import Budget, OutOfBudgetError
from traffic.rare.importance import Gaussian, log_ratios
from traffic.rare.paths import Sample
from traffic.rare.plan import ENSEMBLE, NOMINAL, Plan, Population
from traffic.rare.runner import Runner
from traffic.rare.settings import DEFAULT_RELATIVE_ERROR, Settings
from traffic.rare.survey import Survey, survey

_MOSTLY = 0.7


class Pilot:
    def __init__(
        self, runner: Runner, settings: Settings, budget: Budget, report: Callable[[int], None]
    ) -> None:
        assert settings.seed is not None
        self._settings, self._work = settings, Work(runner, settings.seed, budget, report)
        self._begin(Survey())
        self._probes, self._has_loose_ends, self._has_tried_state_tilts = 0, False, False
        self._has_rough_tilts = self._is_biased = False
        self._known: list[Gaussian] = []  # of failure modes that need no Gaussian in the mixture

    def _begin(self, found: Survey) -> None:
        self._survey = found
        self._exploration, self._mixture = (
            Exploration(self._work, found),
            Mixture(self._work, found),
        )

    def plan(self) -> Plan:
        cut_short = False
        try:
            self._begin(*self._work.run([partial(survey, self._work.seed())]))
            if self._settings.method == "ensemble":
                self._explore(with_probes=False)
                self._guide_the_ensemble()
            elif not self._is_common:
                self._bias_failures()
                self._cover(self._explore(with_probes=True))
                self._test_the_tilts()
                if self._needs_the_ensemble:
                    self._guide_the_ensemble()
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
    def _needs_the_ensemble(self) -> bool:
        """Whether it must carry much of the estimate, and not merely stand behind the proposals."""
        mixture = self._mixture
        if self._biasing_suffices:
            return False
        if not self._exploration.risk or not mixture.proposals:
            return bool(self._exploration.risk)
        is_lacking = (mixture.coverage() or 0.0) < 1.0 - tuning.MATTERS
        return is_lacking or mixture.efficiency < tuning.POOR**2

    def _bias_failures(self) -> None:
        """In a crowd, this takes care of the failure modes that need only a few failures."""
        found, work, hits = self._survey, self._work, list[Sample]()
        if failures := failures_of_a_crowd(found):
            task = partial(minimal_hits, found, failures, found.paths_for(tuning.PROBES) // JOBS)
            alone = names_of(failures) * 2  # each has two jobs to itself, beside the others
            for number in range(tuning.SEARCHES):
                jobs = [""] * JOBS + ([] if number else alone)
                hits += chain(*work.run([partial(task, only, work.seed()) for only in jobs]))
                if len(hits) >= tuning.LEADING_HITS:
                    break
            if biases := list(first_biases(failures, hits)):
                self._mixture.add(*biases)
                self._is_biased = bool(self._mixture.proposals)

    @property
    def _biasing_suffices(self) -> bool:
        """Whether the ensemble has found little that failure biasing does not cover."""
        coverage = self._mixture.coverage()
        return self._is_biased and (coverage is None or coverage > 1.0 - tuning.MATTERS)

    def _explore(self, with_probes: bool) -> list[Sample]:
        """Ever more widely, until something hits. Gives the hits of the probes."""
        found, work, hits = self._survey, self._work, []
        for effort in (2**number for number in range(tuning.SEARCHES if found.sources else 1)):
            self._exploration.explore(effort)
            if with_probes and found.sources:
                count = effort * found.paths_for(tuning.PROBES) // JOBS
                task = partial(probe, found, reach_for(self._exploration.risk), count)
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

    def _guide_the_ensemble(self) -> None:
        while self._exploration.risk and len(self._exploration.runs) < tuning.GUIDING_RUNS:
            self._exploration.explore(is_guided=True)

    def _cover(self, probed: list[Sample]) -> None:
        """Add proposals for as long as there are hits that none covers."""
        mixture, exploration, found = self._mixture, self._exploration, self._survey
        suits_tilts = self._has_repeated_draws and (found.has_memory or found.failures)
        if self._biasing_suffices or not (exploration.risk and suits_tilts):
            return self._add_modes(probed)
        self._guide_once()
        if not (probed and exploration.was_lucky):
            self._has_tried_state_tilts = True
            mixture.add_state_tilts()
            return self._add_modes(probed)
        # The clones of one path are too few to fit to. They are a seed point, and then a check.
        hits, weights = mixture.ensemble_hits, mixture.ensemble_weights
        mixture.ensemble_hits, mixture.ensemble_weights = [], np.zeros(0)
        try:
            self._add_modes([hits[int(weights.argmax())], *probed])
        finally:
            mixture.ensemble_hits, mixture.ensemble_weights = hits, weights
        mixture.ensemble_hits = mixture.observed(hits) if mixture.observes else hits
        return None

    def _add_modes(self, probed: list[Sample]) -> None:
        mixture, found, dismissals = self._mixture, self._survey, 0
        for start in chain(self._seed_points_of_the_ensemble(), self._seed_points_among(probed)):
            is_spent = mixture.paths > tuning.PILOT_BATCHES * mixture.batch_size
            if is_spent or len(mixture.proposals) >= tuning.MOST_GAUSSIANS:
                self._has_loose_ends = not dismissals
                break
            chain_paths, before = found.paths_for(tuning.CHAIN), self._work.steps
            task = partial(first_proposal, found, replace(start, log_ratios={}), chain_paths)
            (mode,) = self._work.run([partial(task, self._work.seed())])
            is_cheap = self._work.steps - before < tuning.CHAIN.steps / 2
            dismissals = 0 if mode and self._add_mode(*mode, is_cheap) else dismissals + 1
            if dismissals >= tuning.DISMISSALS[is_cheap]:
                break
        if self._has_rough_tilts and mixture.observes:
            mixture.refine()

    def _add_mode(self, gaussian: Gaussian, typical: list[Sample], is_cheap: bool) -> bool:
        """Give a failure mode the kind of proposal that suits it, unless it needs none."""
        mixture, found = self._mixture, self._survey
        self._known.append(gaussian)
        mass = np.exp(-gaussian.log_ratios(typical).mean())  # if all its paths hit
        # Among many inputs, a short chain stays far out, and its mass then says little.
        is_diffuse = mixture.observes and len(gaussian.inputs) > tuning.MANY_INPUTS
        if not (is_cheap or is_diffuse) and mass < tuning.NEGLIGIBLE * mixture.risk:
            return False
        typical = mixture.observed(typical) if mixture.observes else typical
        if mixture.proposals and mixture.covers(typical).mean() >= _MOSTLY:
            return False
        if is_diffuse or (mixture.observes and all(map(found.failures_in, typical))):
            return self._add_state_tilt(typical)
        if not self._has_repeated_draws:
            is_new = mixture.add(gaussian)
        else:  # a Gaussian that is slow to converge is more likely to need state tilts than time
            is_new = mixture.add(gaussian, most_rounds=tuning.FIRST_ROUNDS[len(found.failures) > 1])
        if is_new:
            self._known.pop()
        coverage = mixture.coverage() if len(mixture.proposals) > 1 else None
        is_lacking = coverage is not None and coverage < 1.0 - tuning.UNCOVERED_SHARE
        if not (self._has_repeated_draws and (is_lacking or mixture.efficiency < tuning.POOR)):
            return is_new
        has_found_it = mixture.ensemble_weights.sum() > tuning.MATTERS * mixture.risk
        if has_found_it and not self._has_tried_state_tilts:
            self._guide_once()
            mixture.add_state_tilts()
        else:
            self._known.append(gaussian)
            is_new |= self._add_state_tilt(mixture.observed(typical))
        self._has_tried_state_tilts = True
        return is_new

    def _add_state_tilt(self, typical: list[Sample]) -> bool:
        self._has_rough_tilts |= all(map(self._survey.failures_in, typical))
        return self._mixture.add_state_tilt(typical)

    def _seed_points_of_the_ensemble(self) -> Iterator[Sample]:
        """The heaviest of its hits that are not covered, for as long as those matter."""
        mixture, tried = self._mixture, list[int]()
        while len(weights := mixture.ensemble_weights) and len(tried) <= 2 * tuning.DISMISSALS[0]:
            lacking = weights * ~mixture.covers(mixture.ensemble_hits)
            if lacking.sum() <= tuning.UNCOVERED_SHARE * max(weights.sum(), mixture.risk):
                return
            lacking[tried] = 0.0
            if not lacking.any():
                return
            tried.append(int(lacking.argmax()))
            yield mixture.ensemble_hits[tried[-1]]

    def _seed_points_among(self, probed: list[Sample]) -> Iterator[Sample]:
        """Those with a kind of far input that no earlier one had come first.

        The mildest hits tend to be of one failure mode. Once that has a state tilt, nothing else
        takes its hits off the list, so the others are picked from all along it.
        """
        mixture, seen, places = self._mixture, set[tuple[str, int]](), cycle(tuning.SEED_PLACES)
        while probed:
            if mixture.proposals:
                gaussians = (each for each in mixture.proposals if not each.observes)
                ratios = np.exp(log_ratios([*gaussians, *self._known], probed)).sum(axis=1)
                is_far = ratios * mixture.covered_up_to < len(mixture.proposals)
                probed = [probed[at] for at in np.flatnonzero(is_far)]
            if probed:
                novel = (at for at, hit in enumerate(probed) if not extremes_of(hit) <= seen)
                usual = int(next(places) * len(probed)) if mixture.observes else 0
                seen |= extremes_of(start := probed.pop(next(novel, usual)))
                yield start

    @property
    def _has_repeated_draws(self) -> bool:
        return any(each.length > 2 or each.exposure for each in self._survey.sources)

    def _guide_once(self) -> None:
        """For more hits of the ensemble, and more even ones."""
        if not self._exploration.is_precise:
            self._mixture.add_ensemble_runs(self._exploration.explore(is_guided=True))

    def _test_the_tilts(self) -> None:
        """A tilt seldom meets the hits that it suits badly, so its own batches cannot show them.
        Fresh runs of the ensemble can, if that finds the risk at all."""
        mixture, exploration = self._mixture, self._exploration
        if mixture.observes and exploration.risk > tuning.MATTERS * mixture.risk:
            for _ in range(tuning.TESTS):
                fresh = mixture.add_ensemble_runs(exploration.explore(is_guided=True))
                if mixture.passes_test(*fresh):
                    return
                mixture.refine()

    def _frozen(self, cut_short: bool) -> Plan:
        found, mixture, exploration = self._survey, self._mixture, self._exploration
        plan = Plan(self._populations(), found, self._work.steps, cut_short=cut_short)
        plan = replace(plan, is_nested=self._work.is_nested)
        if self._is_common:
            return plan
        reach, risk = reach_for(exploration.risk), self._risk
        unsteered = list(dict.fromkeys([*found.unsteered, *exploration.unsteered]))
        warnings = caveats.warnings(
            found, unsteered, exploration.failure, risk, cut_short, self._has_loose_ends
        )
        return replace(
            plan,
            covered_up_to=mixture.covered_up_to,
            coverage=mixture.coverage() if mixture.proposals else None,
            gives_up=not risk,
            basis=""
            if risk
            else caveats.basis(found, unsteered, self._probes, len(exploration.runs), reach),
            warnings=tuple(warnings),
            gaps=tuple(caveats.gaps(found, unsteered, exploration.failure, self._probes, reach)),
        )

    def _populations(self) -> tuple[Population, ...]:
        found, mixture, exploration = self._survey, self._mixture, self._exploration
        asked, risk = self._settings.particles, self._risk
        if self._is_common or not exploration.runs:
            return (Population(NOMINAL, asked or 2 * tuning.TRIAL.fewest),)
        margin = tuning.MARGIN_OF_TILTS if mixture.observes else tuning.MARGIN
        needed = margin / (max(mixture.efficiency, 1e-6) * DEFAULT_RELATIVE_ERROR**2)
        most = max(found.paths_for(tuning.TRIAL), int(self._work.cost_of_a_draw / found.path_steps))
        paths = asked or int(np.clip(needed / tuning.FEWEST_TRIALS, tuning.TRIAL.fewest, most))
        if not mixture.proposals or self._needs_the_ensemble:
            size = (None if mixture.proposals else asked) or exploration.usual_size // (
                1 if risk else 4
            )
            ensemble, chance, hits = exploration.ensemble(size, risk, is_guided=True), 1.0, 2.0
            paths = asked or min(paths, 2 * size)
        else:
            size = ceil(0.5 * tuning.DEFENCE_SHARE * tuning.DEFENCE_EVERY * paths)
            is_of_use = exploration.risk and not self._biasing_suffices
            most = exploration.usual_size if is_of_use else tuning.EXPLORERS.fewest
            size = int(np.clip(size, tuning.EXPLORERS.fewest, most))
            ensemble, chance, hits = (
                exploration.ensemble(size, risk),
                1.0 / tuning.DEFENCE_EVERY,
                0.1,
            )
        worth = ensemble_effort(hits * chance, exploration.risk, risk or tuning.FIRST_FLOOR) / size
        plain = 1 if risk else asked or found.paths_for(tuning.SURVEY) // 2
        proposals = (
            Population(f"proposal {number}", ceil(paths * share), proposal=each)  # type: ignore[arg-type]
            for number, (each, share) in enumerate(
                zip(mixture.proposals, mixture.shares, strict=True), 1
            )
        )
        defence = Population(ENSEMBLE, size, ensemble=ensemble, worth=worth, chance=chance)
        return Population(NOMINAL, plain), defence, *proposals
