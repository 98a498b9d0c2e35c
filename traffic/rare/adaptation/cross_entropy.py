"""The cross-entropy method for a mixture (Rubinstein 1997; Cappe et al. 2008).

Paths are drawn from the present proposals, and each proposal is fitted again to the weighted hits
that it is responsible for. The last few batches and the ensemble's hits are weighted as one sample.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from traffic.rare import tuning
from traffic.rare.adaptation.batches import Batch, all_observed
from traffic.rare.adaptation.convergence import Convergence
from traffic.rare.adaptation.exploration import Exploration
from traffic.rare.adaptation.failure_modes import families_of, tilts_for
from traffic.rare.adaptation.near_misses import fitted_with_near_misses
from traffic.rare.adaptation.work import Work
from traffic.rare.ensemble import EnsembleRun
from traffic.rare.importance import FailureBias, Proposal, StateTilt, best_shares, log_ratios
from traffic.rare.paths import Array, Sample
from traffic.rare.survey import Survey
from traffic.rare.weights import effective_count, resampled, tempered

_NEWCOMERS_SHARE = 0.7  # of a batch goes to the proposal that is being fitted
_FEWEST_HITS = 3  # to which anything is fitted


class Mixture:
    """
    Attributes:
        shares: Of the `proposals`.
        risk: The pilot's own estimate.
        efficiency: How many equally weighted hits one path of the mixture is worth.
        paths: Drawn so far.
    """

    def __init__(self, work: Work, survey: Survey, exploration: Exploration) -> None:
        self._work, self._survey, self._exploration = work, survey, exploration
        self.proposals: list[Proposal] = []
        self.shares: Array = np.zeros(0)
        self.risk, self.efficiency, self.paths = 0.0, 0.0, 0
        self.ensemble_hits: list[Sample] = []
        self.ensemble_weights: Array = np.zeros(0)
        self.ensemble_runs = 0
        self._batches: list[Batch] = []

    @property
    def observes(self) -> bool:
        return any(each.observes for each in self.proposals)

    @property
    def has_poor_tilts(self) -> bool:
        return self.observes and self.efficiency < tuning.POOR

    @property
    def gives_way(self) -> bool:
        """Whether the ensemble does so much better that the tilts are not worth fitting further."""
        return self.has_poor_tilts and self._exploration.is_precise(self.risk)

    @property
    def biasing_suffices(self) -> bool:
        """Whether it biases failures, and the ensemble has found little that it does not cover."""
        if not any(isinstance(each, FailureBias) for each in self.proposals):
            return False
        coverage = self.coverage()
        return coverage is None or coverage > 1.0 - tuning.MATTERS

    @property
    def batch_size(self) -> int:
        return self._survey.paths_for(tuning.BATCH)

    @property
    def covered_up_to(self) -> float:
        """The greatest weight of a hit whose like the main run will meet often enough."""
        return tuning.UNCOVERED * self.risk / max(self.efficiency, tuning.POOR**2)

    def covers(self, samples: Sequence[Sample]) -> NDArray[np.bool_]:
        ratios = np.exp(log_ratios(self.proposals, samples)) @ self.shares
        return np.asarray(ratios * self.covered_up_to > 1.0)

    def coverage(self) -> float | None:
        """1 less the share of the risk that the ensemble has found beyond the proposals."""
        weights = self.ensemble_weights
        if not len(weights):
            return None
        lacking = weights @ ~self.covers(self.ensemble_hits)
        return 1.0 - float(lacking / max(weights.sum(), self.risk))

    def heavy_share(self, hits: Sequence[Sample], weights: Array) -> float:
        """The share of the risk that lies in those hits which would have heavy weights."""
        ratios = np.exp(log_ratios(self.proposals, hits)) @ self.shares
        is_heavy = ratios * self.covered_up_to < tuning.TEST_MARGIN
        return float(weights @ is_heavy / max(weights.sum(), self.risk))

    def observed(self, samples: Sequence[Sample]) -> list[Sample]:
        return all_observed(self._work, samples, self._survey.ignored)

    def add_ensemble_runs(self, runs: Sequence[EnsembleRun]) -> tuple[list[Sample], Array]:
        """Gives their own hits and weights."""
        hits = [hit for run in runs for hit in run.hits]
        hits = self.observed(hits) if self.observes else hits
        weights, before = np.concatenate([run.weights for run in runs]), self.ensemble_runs
        self.ensemble_runs += len(runs)
        self.ensemble_hits = [*self.ensemble_hits, *hits]
        self.ensemble_weights = np.append(before * self.ensemble_weights, weights)
        self.ensemble_weights /= self.ensemble_runs
        return hits, weights / len(runs)

    def guide_the_ensemble(self) -> tuple[list[Sample], Array]:
        """For more hits of it, and more even ones. Gives them, with their weights."""
        return self.add_ensemble_runs(self._exploration.guide())

    def add_state_tilts(self) -> None:
        """One for each common combination of failures among the hits, and one for the rest."""
        hits, weights = self._begin_observing()
        self.add(*self._tilts_for([], np.zeros(0), hits, weights))

    def _tilts_for(
        self, present: list[Proposal], shares: Array, hits: list[Sample], weights: Array
    ) -> list[StateTilt]:
        """To take the place of those among the `present` proposals."""
        tilts = []
        for family, own in families_of(present, shares, hits).items():
            places = np.flatnonzero(own > tuning.LEAST_SHARE)
            if len(places) > min(_FEWEST_HITS, len(hits) - 1):
                nominal, theirs = replace(self._nominal, family=family), [hits[at] for at in places]
                tilts += tilts_for(nominal, theirs, (weights * own)[places], self._survey)
        # Many hits with very uneven weights mean that the tilts are too strong. An ensemble that
        # finds the risk corrects that, and else a wide tilt must.
        is_uneven = effective_count(weights) < tuning.POOR * len(hits)
        found = self.ensemble_weights.sum()
        if not (found and tilts) or (is_uneven and found < tuning.MATTERS * weights.sum()):
            tilts.append(replace(self._nominal, is_wide=True).fitted(hits, tempered(weights)))
        return tilts

    def add_state_tilt(self, typical: Sequence[Sample]) -> bool:
        """For the failure mode of some observed hits. If failures tell that apart from the others,
        the tilt stays rough until `refine`. If not, it founds a family."""
        family = max((p.family for p in self.proposals if isinstance(p, StateTilt)), default=-1) + 1
        if not self.observes:
            self._begin_observing()
        tilt = self._nominal.fitted(typical, np.ones(len(typical)))
        if all(map(self._survey.failures_in, typical)):
            return self.add(tilt, most_rounds=tuning.TILT_ROUNDS)
        self.add(replace(tilt, family=family))
        return bool(_of_family(self.proposals, family).any())

    def refine(self) -> None:
        """Fit all the state tilts further."""
        order = sorted(range(len(self.proposals)), key=lambda at: self.proposals[at].observes)
        old, shares = sum(not each.observes for each in self.proposals), np.sqrt(self.shares[order])
        proposals = [self.proposals[at] for at in order]
        self._fit(proposals, shares / shares.sum(), old, tuning.MOST_ROUNDS)

    @property
    def _nominal(self) -> StateTilt:
        found = self._survey
        return StateTilt(found.ignored, tuple(sorted(found.failures)), int(found.path_steps))

    def add(self, *newcomers: Proposal, most_rounds: int = tuning.MOST_ROUNDS) -> bool:
        """Fit them beside the others. Says whether any has proved worth keeping."""
        own = _NEWCOMERS_SHARE if self.proposals else 1.0
        shares = np.append((1.0 - own) * self.shares, [own / len(newcomers)] * len(newcomers))
        return self._fit([*self.proposals, *newcomers], shares, len(self.proposals), most_rounds)

    def _fit(self, proposals: list[Proposal], shares: Array, old: int, most_rounds: int) -> bool:
        rounds, is_kept = self._rounds(proposals, shares, old), False
        # Each round's fit is adopted at once, since a budget may end the next.
        for done, (proposals, best, risk, efficiency) in enumerate(islice(rounds, most_rounds), 1):
            if risk:
                kept = np.flatnonzero(best >= tuning.LEAST_SHARE)
                self.proposals = [proposals[at] for at in kept]
                is_kept = proposals[-1].observes or bool(kept[-1] >= old)
                self.shares = np.maximum(best[kept], 0.1 / len(kept))
                self.shares /= self.shares.sum()
                self.risk, self.efficiency = risk, efficiency
            if most_rounds < tuning.MOST_ROUNDS and len(self._batches[-1].hits) <= _FEWEST_HITS:
                break  # it was only a trial, and another kind of proposal comes next
            if done >= tuning.PATIENT_ROUNDS and self.has_poor_tilts:
                while self._exploration.finds(self.risk) and not self._exploration.is_judged:
                    self.guide_the_ensemble()
                if self.gives_way:
                    break
        return is_kept

    def _begin_observing(self) -> tuple[list[Sample], Array]:
        """Gives the hits so far, with their states and draws, and their weights."""
        self.ensemble_hits = self.observed(self.ensemble_hits)
        hits, weights = self.ensemble_hits, self.ensemble_weights
        if self.proposals and any(batch.hits for batch in self._batches):
            every, weights, _ = self._weighted(self.proposals, self.shares)
            weights, first = tempered(weights), len(hits)
            places, kept = resampled(weights[first:], 2 * tuning.HITS_KEPT, 0.5)
            hits = [*hits, *self.observed([every[first + at] for at in places])]
            weights = np.append(weights[:first], kept)
        self._batches = []
        return hits, weights

    def _rounds(
        self, proposals: list[Proposal], shares: Array, old: int
    ) -> Iterator[tuple[list[Proposal], Array, float, float]]:
        """After each: the proposals as fitted, their best shares, the risk and the efficiency.

        All but the first `old` are new, and it goes on until those are good or get no better.
        """
        last, claimed = proposals[-1], 0.0
        progress = Convergence(last.kind, self.batch_size)
        newest = last.family if isinstance(last, StateTilt) and len(proposals) == old + 1 else 0
        while True:
            batch = self._draw(proposals, np.ceil(progress.size * shares).astype(int).tolist())
            hits, weights, parts = self._weighted(proposals, shares)
            best, predicted = self._best_shares(proposals, hits, weights)
            latest = batch.summary(old, weights, parts[:, old:].sum(axis=1))
            if last.observes:  # it has many parameters, so one batch flatters it
                efficiency = 0.7 * min(latest.efficiency, predicted) * bool(progress.rounds)
                latest = latest._replace(efficiency=efficiency)
            # A new family may start far out, and its risk then grows from round to round.
            own = float(weights @ families_of(proposals, shares, hits).get(newest, 0.0 * weights))
            is_growing, claimed = newest > 0 and own > 2.0 * claimed, max(own, claimed)
            if not last.observes:
                proposals = self._refitted(proposals, hits, weights, parts, old)
                if len(proposals) > old + 1 and len(hits) > _FEWEST_HITS:
                    shares = _exploring_shares(best)
            elif len(hits) > _FEWEST_HITS:
                others = [each for each in proposals if not each.observes]
                proposals = [*others, *self._tilts_for(proposals, shares, hits, weights)]
                old, best = len(others), self._best_shares(proposals, hits, weights)[0]
                shares = _exploring_shares(best, _of_family(proposals, newest) * is_growing)
            yield proposals, best, float(weights.sum()), predicted
            if progress.is_reached_by(latest) and not is_growing:
                return

    def _draw(self, proposals: list[Proposal], counts: list[int]) -> Batch:
        batch = Batch.drawn(self._work, proposals, counts, self._survey.ignored)
        are_dear = isinstance(proposals[-1], FailureBias)  # its hits
        remembered = tuning.MOST_ROUNDS if are_dear else tuning.ROUNDS_REMEMBERED
        self._batches = [*self._batches, batch][-remembered:]
        self.paths += sum(counts)
        return batch

    def _weighted(
        self, proposals: list[Proposal], shares: Array
    ) -> tuple[list[Sample], Array, Array]:
        """All remembered hits, their weights, and the part of each that each proposal explains."""
        hits = [*self.ensemble_hits, *(hit for batch in self._batches for hit in batch.hits)]
        own = self.ensemble_weights
        drawn = np.sum([batch.effort_at(hits) for batch in self._batches], 0)
        # The ensemble may have seen only a lesser failure mode, and so know too low a risk.
        risk = max(own.sum(), np.sum(1.0 / (1.0 + drawn[len(own) :])))
        worth = tuning.ENSEMBLE_WORTH * self.ensemble_runs
        effort = ensemble_effort(worth, own.sum(), risk) if len(own) else 1.0
        weights = np.append(effort * own, np.ones(len(hits) - len(own))) / (effort + drawn)
        now = np.exp(log_ratios(proposals, hits)) * shares * sum(self._batches[-1].counts)
        return hits, weights, now / (effort + now.sum(axis=1, keepdims=True))

    def _best_shares(
        self, proposals: list[Proposal], hits: list[Sample], weights: Array
    ) -> tuple[Array, float]:
        """And the efficiency with them, on the hits that they cover."""
        if not weights.any():
            return np.ones(len(proposals)), 0.0
        ratios, risk = np.exp(log_ratios(proposals, hits)), weights.sum()
        floor = tuning.NEGLIGIBLE / risk
        shares = best_shares(ratios, weights, floor)
        spread = sqrt(self.paths / len(proposals) * (weights @ (1.0 / (ratios @ shares + floor))))
        shares = np.maximum(shares, [_least_share(each, spread) for each in proposals])
        shares /= shares.sum()
        drawn = slice(len(self.ensemble_hits), None)
        own, mixed = weights[drawn], ratios[drawn] @ shares + floor
        return shares, min(1.0, float(own.sum() ** 2 / (own @ (1.0 / mixed)))) if own.any() else 0.0

    def _refitted(
        self, proposals: list[Proposal], hits: list[Sample], weights: Array, parts: Array, old: int
    ) -> list[Proposal]:
        """The new ones are fitted to whatever there is, and the others only to enough."""
        parts = parts * (parts > 1e-3)
        fitted = []
        for at, proposal in enumerate(proposals):
            places = np.flatnonzero(own := weights * parts[:, at])
            is_settled = effective_count(own) >= 2.0 * tuning.SETTLED_HITS and not proposal.observes
            if isinstance(proposal, FailureBias):
                if at >= old:
                    proposal = fitted_with_near_misses(self._batches, at, hits, own, weights.sum())
            elif is_settled or (at >= old and len(places) > _FEWEST_HITS):
                proposal = proposal.fitted([hits[each] for each in places], tempered(own[places]))
            fitted.append(proposal)
        return fitted


def ensemble_effort(hits: float, found: float, risk: float) -> float:
    """The number of plain paths for which an ensemble counts, if it is worth so many `hits`.

    One that has `found` little of the risk would seldom deliver its part, and so counts for less.
    """
    return hits * max(min(2.0 * found / risk, 1.0), tuning.LEAST_SHARE) / risk


def _of_family(proposals: Sequence[Proposal], family: int) -> NDArray[np.bool_]:
    return np.array([isinstance(each, StateTilt) and each.family == family for each in proposals])


def _least_share(proposal: Proposal, spread: float) -> float:
    """A failure bias may have been unlucky, so it gets what one more hit would have earned it.
    But it gets nothing if its hits would be so heavy that no run could hope to meet one.

    Args:
        spread: The root of the sum of squared weights, for as many paths as one proposal has had.
    """
    if isinstance(proposal, FailureBias):
        shares = proposal.usual_weights / spread  # its shifts may be those of an odd hit
        return min(max(shares[shares < tuning.UNCOVERED], default=0.0), tuning.MOST_FOR_LUCK)
    return 2.0 * tuning.WIDE_SHARE * proposal.is_wide


def _exploring_shares(best: Array, is_favoured: NDArray[np.bool_] | bool = False) -> Array:
    """More even than the best ones, so that each proposal has hits to be fitted to."""
    shares = np.sqrt(np.maximum(best, tuning.LEAST_SHARE))
    shares += shares.sum() * is_favoured
    return np.asarray(shares / shares.sum())
