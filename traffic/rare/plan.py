"""The frozen settings of an estimate's trials.

A trial runs several populations, which share out the event among themselves. A hit counts with the
weight 1 / sum_s(e_s L_s), where L_s is its likelihood ratio under the proposal of population s, and
e_s is that population's *effort*: the number of plain paths that it is worth. That is the balance
heuristic of multiple importance sampling (Veach and Guibas 1995), and is unbiased for any efforts.

The first population draws from the nominal distribution. So does the ensemble, whose own weights
are multiplied by its effort. Where no proposal reaches, it alone gives the estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Annotated

import numpy as np
from pydantic import Field

from traffic.randomness import Seed
from traffic.rare import tuning
from traffic.rare.ensemble import Ensemble
from traffic.rare.importance import FailureBias, Gaussian, StateTilt, log_ratios
from traffic.rare.paths import Array, Sample
from traffic.rare.survey import Survey

NOMINAL, ENSEMBLE = "true law", "ensemble"  # as the `route` of a result's levels
PILOT, TRIALS = 0, 1  # the first part of every seed's key

StoredProposal = Annotated[Gaussian | StateTilt | FailureBias, Field(discriminator="kind")]


@dataclass(frozen=True)
class Population:
    """The particles of a trial that follow one distribution.

    Attributes:
        levels: For `ips-fas`: the scores at which it splits, before the event.
        worth: How many plain paths under its distribution one of its particles stands for.
        chance: That it is run at all in a trial. A few large ensembles beat many small ones.
        cause: In a study of format 2: what is unusual about the hits that it explains best.
    """

    name: str
    particles: int
    levels: tuple[float, ...] = ()
    proposal: StoredProposal | None = None
    ensemble: Ensemble | None = None
    worth: float = 1.0
    chance: float = 1.0
    cause: str = ""


@dataclass(frozen=True)
class Gap:
    """How far the search looked at one kind of input, and what it could still have missed.

    Attributes:
        risk: The most that could lie in what `leaves` names; None if nothing bounds that.
    """

    inputs: str
    searched: str
    leaves: str
    risk: float | None


@dataclass(frozen=True)
class Plan:
    """
    Attributes:
        survey: None for `mc` and `ips-fas`, which have no pilot and use the plain generators.
        covered_up_to: The greatest weight of a hit that the proposals count as covering.
        coverage: The share of the risk of the pilot's ensembles that they cover.
        least_variance: Of a trial, relative to its mean, as fresh hits of the ensemble foretell it.
        cut_short: Whether a budget ended the pilot.
        gives_up: Whether to stop at the first look if nothing has hit.
        basis: If the pilot found no hit: how far it looked, in words.
        is_nested: Whether the paths of a trial share a draw of the problem, and so are related.
        series: Tells apart the seeds of plans that followed each other in a study of format 2.
    """

    populations: tuple[Population, ...]
    survey: Survey | None = None
    pilot_steps: int = 0
    covered_up_to: float = 0.0
    coverage: float | None = None
    cut_short: bool = False
    gives_up: bool = False
    basis: str = ""
    warnings: tuple[str, ...] = ()
    gaps: tuple[Gap, ...] = ()
    is_nested: bool = False
    series: int = 0
    least_variance: float = 0.0

    @classmethod
    def plain(cls, particles: int, levels: Sequence[float] = ()) -> "Plan":
        """IPS-FAS as the paper gives it, or with no levels Monte Carlo."""
        return cls((Population(NOMINAL, particles, tuple(levels)),))

    @property
    def is_monte_carlo(self) -> bool:
        return len(self.populations) == 1 and not (self.populations[0].levels or self.is_nested)

    @property
    def observes(self) -> bool:
        return any(each.proposal and each.proposal.observes for each in self.populations)

    @property
    def biases_failures(self) -> bool:
        return any(isinstance(each.proposal, FailureBias) for each in self.populations)

    @property
    def has_skewed_weights(self) -> bool:
        """A Gaussian fits all that decides a hit. The other proposals leave much to chance."""
        return self.observes or self.biases_failures

    def trial_seeds(self, seed: int) -> Seed:
        return Seed(seed, (TRIALS + self.series,))

    def efforts(self, hits: Sequence[Sample]) -> tuple[Array, Array]:
        """For each hit: the sum of e_s L_s, and the proposals' ratio as one mixture."""
        own = [each for each in self.populations if each.proposal]
        counts = np.array([each.particles for each in own])
        proposed = np.exp(log_ratios([p.proposal for p in own if p.proposal], hits)) @ counts
        nominal = sum(p.particles * p.worth for p in self.populations if not p.proposal)
        return nominal + proposed, proposed / max(1, counts.sum())

    def variance_at(self, hits: Sequence[Sample], weights: Array, risk: float) -> float:
        """The relative variance of a trial, from weighted hits that came some other way.

        A run's own paths show only the weights that it has met. These show those that it will lack.
        """
        if not len(hits):
            return 0.0
        parts = np.minimum(1.0 / (self.efforts(hits)[0] * risk), tuning.HEAVIEST_FORESEEN)
        paths = sum(each.particles for each in self.populations if each.proposal) or inf
        return max(0.0, float(weights @ parts) / max(weights.sum(), risk) - 1.0 / paths)

    @property
    def ensemble_leads(self) -> bool:
        """Whether it is run in every trial, and not only now and then as a defence."""
        return any(each.ensemble and each.chance == 1.0 for each in self.populations)
