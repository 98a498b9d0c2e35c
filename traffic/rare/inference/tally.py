"""Running totals of trials, and the estimate that follows from them."""

from array import array
from collections import defaultdict
from heapq import nlargest
from math import exp, hypot, log, sqrt
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from traffic.rare import tuning
from traffic.rare.explanation import Trait, causes_of
from traffic.rare.inference.diagnostics import pareto_k
from traffic.rare.inference.intervals import binomial_interval, skewed_interval
from traffic.rare.inference.result import Cause, Diagnostics, Level, Share
from traffic.rare.plan import Plan
from traffic.rare.trials import Specimen, Trial

_HEAVIEST_TRIALS, _HEAVIEST_WEIGHTS = 2, 1000
_MOST_SPECIMENS = 3000
_NORMAL_QUANTILE = 1.96


class Tally:
    """Trials must be added in order. Of each it keeps one number, so memory stays flat."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.steps = 0
        self.true_ancestors = 0
        self._values = array("d")
        self._concentration = 0.0
        self._path_steps = 0.0
        # For each route and stage: particles started, particles that arrived, sum of products.
        self._stages = [np.zeros((len(route.levels) + 1, 3)) for route in plan.populations]
        # For each kind: sums of its part, that times severity, its square, that times the value.
        self._kinds: dict[tuple[str, ...], NDArray[np.float64]] = defaultdict(lambda: np.zeros(4))
        # For each cause of a study of format 2: the same, with nothing for the severity.
        self._causes: dict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(4))
        # For each category: the same sums, and then its part times each of its measures.
        self._categories: dict[tuple[str, ...], NDArray[np.float64]] = {}
        self.exposures: list[tuple[float, ...]] = []
        self._weights = 0.0
        self._facts: dict[str, float] = defaultdict(float)
        self.heaviest: list[Trial] = []
        self.specimens: list[Specimen] = []  # of the first trials
        self._explained: list[tuple[int, float, tuple[Trait, ...]]] = []  # with each one's trial
        self._largest_weights: list[float] = []
        self._ensemble = np.zeros(2)  # its estimates, and their parts that the proposals cover

    def __len__(self) -> int:
        return len(self._values)

    def add(self, trial: Trial) -> None:
        self._values.append(trial.value)
        self.steps += trial.total_steps
        self.true_ancestors += trial.true_ancestors
        self._concentration += trial.concentration
        for index, route in enumerate(self.plan.populations):
            reach = 1.0
            for stage, survivors in enumerate(trial.survivors[index]):
                if index == 0:  # the steps of an unsplit path, by the law of total expectation
                    self._path_steps += reach * trial.steps[0][stage] / route.particles
                reach *= survivors / route.particles
                self._stages[index][stage] += route.particles, survivors, min(reach, 1.0)
        for kind, part, severity in trial.kinds:
            self._kinds[kind] += part, severity, part * part, part * trial.value
        for label, (part, *measures) in trial.categories:
            sums = np.array([part, 0.0, part * part, part * trial.value, *measures])
            self._categories[label] = self._categories.get(label, 0.0) + sums
        self.exposures += [trial.exposure] if trial.exposure else []
        self._weights += trial.weight
        parts: dict[str, float] = defaultdict(float)
        for population, part in zip(self.plan.populations, trial.parts, strict=False):
            if part and population.cause:
                parts[population.cause] += part
        for cause, part in parts.items():
            self._causes[cause] += part, 0.0, part * part, part * trial.value
        if len(self.specimens) < _MOST_SPECIMENS:
            self.specimens += trial.specimens
        for mass, _, facts in trial.specimens:
            for name, fact in facts.items():
                self._facts[name] += mass * fact
        self._explained += [(len(self) - 1, *each) for each in trial.explained]
        self._ensemble += trial.ensemble
        self._largest_weights += trial.heaviest
        if len(self._largest_weights) > 2 * _HEAVIEST_WEIGHTS:
            self._largest_weights = nlargest(_HEAVIEST_WEIGHTS, self._largest_weights)
        if trial.value:
            self.heaviest = nlargest(_HEAVIEST_TRIALS, [*self.heaviest, trial], attrgetter("value"))

    @property
    def values(self) -> NDArray[np.float64]:
        return np.array(self._values)

    @property
    def nonzero(self) -> int:
        return int(np.count_nonzero(self.values))

    @property
    def true_paths(self) -> int:
        return len(self) * self.plan.populations[0].particles

    @property
    def probability(self) -> float:
        if self.plan.is_monte_carlo:
            return self.true_ancestors / self.true_paths
        return min(self._ceiling, float(self.values.mean()))

    @property
    def _ceiling(self) -> float:
        """The estimate if every path hit."""
        return self._weights / len(self)

    @property
    def relative_error(self) -> float | None:
        if not self.nonzero:
            return None
        if self.plan.is_monte_carlo:
            return sqrt((1.0 - self.probability) / self.true_ancestors)
        if len(self) < 2:
            return None
        return hypot(sqrt(self._variance / len(self)), self._unseen)

    @property
    def _variance(self) -> float:
        """Of the trials, relative to their mean."""
        values = self.values
        if len(self) < 2 or not values.any():
            return 0.0
        return float((values / values.mean()).var(ddof=1))

    @property
    def _unseen(self) -> float:
        """A good proposal gives nearly equal weights, until the rare hit that it suits badly. That
        makes the spread of a short run far too small, so this relative error is added to it."""
        if not self.plan.survey:
            return 0.0
        hits = self.effective_ancestors
        if self.plan.ensemble_leads:  # whose hits count as one in each trial
            unseen = 1.0 / len(self)  # for one more run of twice the mean
        else:
            unseen = tuning.UNSEEN_HIT / max(hits, tuning.FEW_HITS)
            if self.plan.has_skewed_weights:
                unseen = max(unseen, tuning.SKEW_OF_TILTS / sqrt(max(1.0, hits)))
        if (shape := self._tail_shape) is not None and shape > tuning.INFINITE_VARIANCE:
            # The mean of a Pareto tail beyond the largest weight so far, as the interval's reach.
            beyond = max(self._largest_weights) / (1.0 - min(shape, tuning.HEAVIEST_TAIL))
            unseen = max(unseen, beyond / sum(self._values) / _NORMAL_QUANTILE)
        foretold = max(0.0, self.plan.least_variance - self._variance) / len(self)
        return hypot(unseen, sqrt(foretold))

    @property
    def _proposed_hits(self) -> int:
        drawn = zip(self.plan.populations, self._stages, strict=True)
        return int(sum(stages[0, 1] for population, stages in drawn if population.proposal))

    @property
    def _tail_shape(self) -> float | None:
        return pareto_k(np.array(self._largest_weights), self._proposed_hits)

    @property
    def effective_ancestors(self) -> float:
        """How many equally weighted, unrelated hits would be as informative as those found."""
        return sum(self._values) ** 2 / self._concentration if self._concentration else 0.0

    def interval(self) -> tuple[float, float]:
        """A 95% interval.

        Every survivor is copied at least once, so following first copies gives each first-stage
        particle of the true law one plain, independent path. No more of those hit than there are
        ancestors of hits: a binomial bound that holds however little was seen.
        """
        exact = binomial_interval(self.true_ancestors, self.true_paths)
        if self.plan.is_monte_carlo:
            return exact
        if self.plan.is_nested:  # with many hits, related paths would make this bound too low
            exact = 0.0, self._ceiling * (1.0 if self.true_ancestors else exact[1])
        low, high = skewed_interval(self.values)
        if self._unseen and self.nonzero > 1:
            mean, added = self.probability, _NORMAL_QUANTILE * self._unseen
            low = mean * exp(-hypot(log(mean / low), added)) if low else 0.0
            high = mean * exp(hypot(log(high / mean), added))
        if low == high and len(self.plan.populations) == 1 and self.probability == 1.0:
            return exact  # every path hit, and none was split from a luckier one
        if low == high:  # trials that agree by luck say nothing about their spread
            return 0.0, max(exact[1], self.probability)
        if high > exact[1] >= self.probability:
            high = exact[1]
        return min(low, self.probability), min(high, self._ceiling)

    def monte_carlo_steps(self) -> float | None:
        error = self.relative_error
        if not error:
            return None
        paths = (self._ceiling - self.probability) / (self.probability * error * error)
        return paths * self._path_steps / len(self)

    def levels(self) -> tuple[Level, ...]:
        return tuple(
            Level(
                route.name,
                level,
                int(started),
                int(reached),
                float(reached / started) if started else None,
                float(reach) / len(self),
            )
            for route, stages in zip(self.plan.populations, self._stages, strict=True)
            for level, (started, reached, reach) in zip((*route.levels, None), stages, strict=True)
        )

    def shares(self) -> tuple[Share, ...]:
        """Each kind's share, largest first."""
        shares = [
            Share(kind, *self._share(sums), float(sums[1] / sums[0]))
            for kind, sums in self._kinds.items()
        ]
        return tuple(sorted(shares, key=lambda each: -each.share))

    def categories(self) -> dict[tuple[str, ...], tuple[float, float | None, tuple[float, ...]]]:
        """Each one's share, the standard error of that, and its mean measures. Largest first."""
        return {
            label: (*self._share(sums[:4]), tuple((sums[4:] / sums[0]).tolist()))
            for label, sums in sorted(self._categories.items(), key=lambda each: -each[1][0])
        }

    def mean_facts(self) -> dict[str, float]:
        """Over the hits, by weight."""
        total = float(self.values.sum())
        return {name: weighted / total for name, weighted in self._facts.items() if total}

    def causes(self) -> tuple[Cause, ...]:
        """Each cause's share, largest first."""
        causes = [Cause(text, *self._share(sums)) for text, sums in self._causes.items()]
        if self._explained:
            trials, masses, traits = zip(*self._explained, strict=True)
            weights, values = np.array(masses), self.values[: tuning.EXPLAINED_TRIALS]
            assert self.plan.survey is not None
            unit, is_crowd = self.plan.survey.time_unit, self.plan.biases_failures
            found = causes_of(traits, weights, self.plan.is_monte_carlo, unit, is_crowd)
            for text, places in found.items():
                parts = np.bincount(np.array(trials)[places], weights[places], len(values))
                sums = np.array([parts.sum(), 0.0, parts @ parts, parts @ values])
                causes.append(Cause(text, *self._share(sums, len(values))))
        return tuple(sorted(causes, key=lambda each: -each.share))

    @property
    def uncovered(self) -> float:
        """The part of the estimate that the main run's ensembles found beyond the proposals."""
        return float(self._ensemble[0] - self._ensemble[1]) / max(1, len(self))

    def diagnostics(self) -> Diagnostics:
        coverage = self.plan.coverage
        if self._proposed_hits and self._ensemble[0]:  # the pilot's own hits flatter the fit
            coverage = min(coverage or 1.0, max(0.0, 1.0 - self.uncovered / self.probability))
        return Diagnostics(self.effective_ancestors, self._tail_shape, coverage)

    def _share(
        self, sums: NDArray[np.float64], trials: int | None = None
    ) -> tuple[float, float | None]:
        """A part's share of the first so many trials, and the standard error of that ratio."""
        values = self.values[:trials]
        count = len(values)
        total, squares = float(values.sum()), float((values * values).sum())
        part, _, part_squares, products = map(float, sums)
        share = min(1.0, part / total)
        residual = max(0.0, part_squares - 2.0 * share * products + share * share * squares)
        return share, sqrt(residual * count / (count - 1)) / total if self.nonzero > 1 else None
