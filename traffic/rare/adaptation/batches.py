"""The pilot's batches of paths from proposals, and observing its hits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Self

import numpy as np

from traffic.randomness import Seed
from traffic.rare import tuning
from traffic.rare.adaptation.convergence import Round
from traffic.rare.adaptation.work import JOBS, Work
from traffic.rare.budget import Meter
from traffic.rare.importance import FailureBias, Proposal, log_ratios
from traffic.rare.paths import Array, Observer, Sample, hit_on, observed, scored_path
from traffic.rare.problem import Problem
from traffic.rare.weights import effective_count


@dataclass
class Batch:
    """The hits among so many paths from each proposal.

    Attributes:
        misses: For each failure bias, the other paths on which its failures came.
    """

    proposals: list[Proposal]
    counts: list[int]
    hits: list[Sample]
    misses: list[list[Sample]]

    @classmethod
    def drawn(
        cls, work: Work, proposals: list[Proposal], counts: list[int], ignored: Sequence[str]
    ) -> Self:
        places = [at for at, size in enumerate(counts) for _ in range(size)]
        unread = ignored if any(each.observes for each in proposals) else None
        task = partial(_draw_paths, proposals, unread)
        jobs = work.run([partial(task, places[at::JOBS], work.seed()) for at in range(JOBS)])
        batch = cls(proposals, counts, [], [[] for _ in proposals])
        for at, path in chain(*jobs):
            (batch.hits if path.hit else batch.misses[at]).append(path)
        return batch

    def effort_at(self, samples: Sequence[Sample]) -> Array:
        """The number of plain paths that would as likely have met each."""
        return np.asarray(np.exp(log_ratios(self.proposals, samples)) @ self.counts)

    def summary(self, old: int, weights: Array, theirs: Array) -> Round:
        """Of all but the first `old` proposals.

        Args:
            weights: Of all the hits that are remembered, of which its own are the last.
            theirs: The part of each for which those proposals are responsible.
        """
        alone = 1.0 / (1.0 + self.effort_at(self.hits))
        worth = effective_count(theirs[len(theirs) - len(alone) :] * alone)
        return Round(
            len(self.hits),
            worth,
            effective_count(weights * theirs),
            worth / sum(self.counts[old:]),
            bool(weights @ theirs < tuning.NEGLIGIBLE * weights.sum()),
        )


def all_observed(work: Work, samples: Sequence[Sample], ignored: Sequence[str]) -> list[Sample]:
    bare = [replace(each, log_ratios={}) for each in samples]
    parts = work.run([partial(_observe, bare[at::JOBS], ignored) for at in range(JOBS)])
    return [parts[at % JOBS][at // JOBS] for at in range(len(samples))]


def _draw_paths(
    proposals: Sequence[Proposal],
    ignored: Sequence[str] | None,
    places: Sequence[int],
    seed: Seed,
    problem: Problem,
    meter: Meter,
) -> list[tuple[int, Sample]]:
    """One path from the proposal in each of those places, if a fit can use it. The hits are
    observed unless `ignored` is None."""
    kept = []
    for number, at in enumerate(places):
        script = (proposal := proposals[at]).script(own := seed.at(number))
        if ignored is not None and script.guide is None:
            script = replace(script, guide=Observer(own, ignored))
        if isinstance(proposal, FailureBias):
            path = scored_path(problem, own, script, meter)
            kept += [(at, path)] if path.hit or proposal.has_failed_on(path) else []
        elif hit := hit_on(problem, own, script, meter):
            kept.append((at, hit))
    return kept


def _observe(
    samples: Sequence[Sample], ignored: Sequence[str], problem: Problem, meter: Meter
) -> list[Sample]:
    return [observed(problem, each, ignored, meter) for each in samples]
