"""The pilot's batches of paths from proposals, and observing its hits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from traffic.randomness import Seed
from traffic.rare import tuning
from traffic.rare.adaptation.convergence import Round
from traffic.rare.adaptation.work import JOBS, Work
from traffic.rare.budget import Meter
from traffic.rare.importance import Proposal, log_ratios
from traffic.rare.paths import Array, Observer, Sample, effective_count, hit_on, observed
from traffic.rare.problem import Problem


@dataclass
class Batch:
    """The hits among so many paths from each proposal."""

    proposals: list[Proposal]
    counts: list[int]
    hits: list[Sample]

    @classmethod
    def drawn(
        cls, work: Work, proposals: list[Proposal], counts: list[int], ignored: Sequence[str]
    ) -> Self:
        paths = [each for each, size in zip(proposals, counts, strict=True) for _ in range(size)]
        unread = ignored if any(each.observes for each in proposals) else None
        tasks = [partial(_draw_paths, paths[at::JOBS], unread, work.seed()) for at in range(JOBS)]
        return cls(proposals, counts, [hit for hits in work.run(tasks) for hit in hits])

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
    seed: Seed,
    problem: Problem,
    meter: Meter,
) -> list[Sample]:
    """The hits among one path from each. They are observed unless `ignored` is None."""
    hits = []
    for number, proposal in enumerate(proposals):
        script = proposal.script(own := seed.at(number))
        if ignored is not None and script.guide is None:
            script = replace(script, guide=Observer(own, ignored))
        if hit := hit_on(problem, own, script, meter):
            hits.append(hit)
    return hits


def _observe(
    samples: Sequence[Sample], ignored: Sequence[str], problem: Problem, meter: Meter
) -> list[Sample]:
    return [observed(problem, each, ignored, meter) for each in samples]
