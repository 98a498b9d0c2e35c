"""Running totals of trials, and the estimate that follows from them."""

from array import array
from collections import defaultdict
from heapq import nlargest
from math import sqrt
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from traffic.rare.inference.intervals import binomial_interval, skewed_interval
from traffic.rare.inference.result import Cause, Level, Share
from traffic.rare.sampling import Plan, Trial

_OUTLIER = 8.0  # times the mean of the other trials
_MOST_OUTLIERS = 2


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
        # For each cause: the same, with nothing for the severity.
        self._causes: dict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(4))
        self._facts: dict[str, float] = defaultdict(float)
        self.heaviest: list[Trial] = []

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
                self._stages[index][stage] += route.particles, survivors, reach
        for kind, part, severity in trial.kinds:
            self._kinds[kind] += part, severity, part * part, part * trial.value
        parts: dict[str, float] = defaultdict(float)
        for population, part in zip(self.plan.populations, trial.parts, strict=False):
            if part and population.cause:
                parts[population.cause] += part
        for cause, part in parts.items():
            self._causes[cause] += part, 0.0, part * part, part * trial.value
        for mass, _, facts in trial.specimens:
            for name, fact in facts.items():
                self._facts[name] += mass * fact
        if trial.value:
            self.heaviest = nlargest(_MOST_OUTLIERS, [*self.heaviest, trial], attrgetter("value"))

    def outliers(self) -> tuple[Trial, ...]:
        """The heaviest trials, if they stand far above the rest."""
        total = float(self.values.sum())
        return tuple(
            trial
            for trial in self.heaviest
            if trial.value * (len(self) - 1) > _OUTLIER * (total - trial.value)
        )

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
        return min(1.0, float(self.values.mean()))

    @property
    def relative_error(self) -> float | None:
        if not self.nonzero:
            return None
        if self.plan.is_monte_carlo:
            return sqrt((1.0 - self.probability) / self.true_ancestors)
        if len(self) < 2:
            return None
        values = self.values
        return float((values / values.mean()).std(ddof=1)) / sqrt(len(self))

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
        low, high = skewed_interval(self.values)
        if low == high and len(self.plan.populations) == 1 and self.probability == 1.0:
            return exact  # every path hit, and none was split from a luckier one
        if low == high:  # trials that agree by luck say nothing about their spread
            return 0.0, max(exact[1], self.probability)
        if high > exact[1] >= self.probability:
            high = exact[1]
        return min(low, self.probability), min(high, 1.0)

    def monte_carlo_steps(self) -> float | None:
        error = self.relative_error
        if not error:
            return None
        paths = (1.0 - self.probability) / (self.probability * error * error)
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

    def mean_facts(self) -> dict[str, float]:
        """Over the hits, by weight."""
        total = float(self.values.sum())
        return {name: weighted / total for name, weighted in self._facts.items() if total}

    def causes(self) -> tuple[Cause, ...]:
        """Each cause's share, largest first."""
        causes = [Cause(text, *self._share(sums)) for text, sums in self._causes.items()]
        return tuple(sorted(causes, key=lambda each: -each.share))

    def _share(self, sums: NDArray[np.float64]) -> tuple[float, float | None]:
        """A part's share of the whole, with the standard error of a ratio of means."""
        values, count = self.values, len(self)
        total, squares = float(values.sum()), float((values * values).sum())
        part, _, part_squares, products = map(float, sums)
        share = min(1.0, part / total)
        residual = max(0.0, part_squares - 2.0 * share * products + share * share * squares)
        return share, sqrt(residual * count / (count - 1)) / total if self.nonzero > 1 else None
