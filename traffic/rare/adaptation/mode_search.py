"""Giving each failure mode a proposal, from the hits that none covers yet."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, cycle

import numpy as np

from traffic.rare import tuning
from traffic.rare.adaptation.cross_entropy import Mixture
from traffic.rare.adaptation.exploration import Exploration
from traffic.rare.adaptation.mcmc import first_proposal
from traffic.rare.adaptation.probes import extremes_of
from traffic.rare.adaptation.work import Work
from traffic.rare.importance import Gaussian, log_ratios
from traffic.rare.paths import Sample
from traffic.rare.survey import Survey

_MOSTLY = 0.7


class ModeSearch:
    """
    Attributes:
        has_loose_ends: Whether it was still finding new modes when it reached its limit.
    """

    def __init__(
        self, work: Work, survey: Survey, exploration: Exploration, mixture: Mixture
    ) -> None:
        self._work, self._survey = work, survey
        self._exploration, self._mixture = exploration, mixture
        self.has_loose_ends = self._has_tried_state_tilts = self._has_rough_tilts = False
        self._known: list[Gaussian] = []  # of failure modes that need no Gaussian in the mixture

    def cover(self, probed: list[Sample]) -> None:
        """Add proposals for as long as there are hits that none covers."""
        mixture, exploration, found = self._mixture, self._exploration, self._survey
        suits_tilts = self._has_repeated_draws and (found.has_memory or found.failures)
        if mixture.biasing_suffices or not (exploration.risk and suits_tilts):
            return self._add_modes(probed)
        mixture.guide_the_ensemble()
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
                self.has_loose_ends = not dismissals
                break
            chain_paths, before = found.paths_for(tuning.CHAIN), self._work.steps
            task = partial(first_proposal, found, replace(start, log_ratios={}), chain_paths)
            (mode,) = self._work.run([partial(task, self._work.seed())])
            is_cheap = self._work.steps - before < tuning.CHAIN.steps / 2
            is_new = mode and self._add_mode(*mode, is_cheap)
            # While the ensemble agrees with the proposals, what they have gained is not new to it.
            dismissals = 0 if is_new and not mixture.gives_way else dismissals + 1
            if dismissals >= tuning.DISMISSALS[is_cheap and not mixture.gives_way]:
                break
        if self._has_rough_tilts and mixture.observes and not mixture.gives_way:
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
        if min(gaussian.scales, default=1.0) < tuning.TOO_NARROW and mixture.observes:
            return mixture.add(gaussian)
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
        is_poor = mixture.efficiency < tuning.POOR and not mixture.biasing_suffices
        if not (self._has_repeated_draws and (is_lacking or is_poor)):
            return is_new
        has_found_it = mixture.ensemble_weights.sum() > tuning.MATTERS * mixture.risk
        if has_found_it and not self._has_tried_state_tilts:
            mixture.guide_the_ensemble()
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
            if mixture.gives_way:
                return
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
