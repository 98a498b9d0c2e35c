"""What the pilot's runs have shown so far."""

from math import exp, log

import numpy as np

from traffic.rare.learning.climbing import Climb, Sighting
from traffic.rare.learning.fitting import Cluster, find_clusters
from traffic.rare.learning.samples import Sample

NEGLIGIBLE = 0.01  # of the risk found so far
_ON_GUARD = 0.05


class Evidence:
    """The runs, their hits with weights, and what became of each random input."""

    def __init__(self) -> None:
        self.climbs: list[Climb] = []
        self.samples: list[Sample] = []
        self.sightings: dict[str, Sighting] = {}
        self.steps = 0
        self.out_of_budget = False
        self._log_density: list[float] = []  # of each sample, under all runs together
        self._clusters: list[Cluster] | None = None

    def absorb(self, result: Climb) -> None:
        """Add a run's hits, and weigh all hits as draws from the mixture of all runs so far."""
        self.steps += result.steps
        if result.out_of_budget:
            self.out_of_budget = True
            return
        self._clusters = None
        for key, seen in result.sightings.items():
            self.sightings.setdefault(key, Sighting()).add(seen)
        for index, sample in enumerate(self.samples):
            added = _log_density(result, sample)
            self._log_density[index] = float(np.logaddexp(self._log_density[index], added))
        self.climbs.append(result)
        for hit in result.run.hits:
            kind = hit.outcome.kind if hit.outcome else ()
            sample = Sample(hit.record, (len(self.climbs) - 1, hit.ancestor), kind)
            self.samples.append(sample)
            densities = [_log_density(each, sample) for each in self.climbs]
            self._log_density.append(float(np.logaddexp.reduce(densities)))
        for sample, density in zip(self.samples, self._log_density, strict=True):
            source = self.climbs[sample.family[0]]
            sample.weight = source.run.reach * source.worth * exp(-density)

    @property
    def clusters(self) -> list[Cluster]:
        if self._clusters is None:
            self._clusters = find_clusters(self.samples)
        return self._clusters

    @property
    def risk(self) -> float:
        return sum(sample.weight for sample in self.samples)

    def true_law_share(self) -> float:
        """The share of the risk for which to keep splitting under the true law."""
        if not self.risk:
            return 0.0
        share = 0.0
        for cluster in self.clusters:
            if not any(abs(z) > 2.0 for z in cluster.centre.values()):
                # With no clock to pin it down, a fit may miss a way, so splitting stays on guard.
                share += (_ON_GUARD if cluster.is_route else 1.0) * cluster.mass / self.risk
        by_splitting = sum(
            sample.weight / self.risk
            for sample in self.samples
            if (source := self.climbs[sample.family[0]]).law.is_true_law and source.levels
        )
        # Where a shifted route does the work, a lucky probe still takes a few percent.
        return max(share, by_splitting if by_splitting > 0.1 else 0.0)

    def best_true_climb(self) -> Climb | None:
        arrived = [each for each in self.climbs if each.law.is_true_law and each.run.hits]
        return max(arrived, key=lambda each: (each.run.particles, len(each.levels)), default=None)

    def latest_climb(self, cluster: Cluster) -> Climb | None:
        """The last run that was aimed at this route, and whose levels therefore suit it."""
        for number in sorted({sample.family[0] for sample in cluster.samples}, reverse=True):
            source = self.climbs[number]
            inside = sum(sample.family[0] == number for sample in cluster.samples)
            is_aimed = not source.law.is_true_law and not source.law.others
            if is_aimed and 2 * inside >= len(source.run.hits):
                return source
        return None


def _log_density(run: Climb, sample: Sample) -> float:
    return log(run.run.particles * run.worth) + run.law.log_ratio(sample.record)
