"""The pilot's runs of the ensemble."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from math import inf, sqrt

import numpy as np

from traffic.randomness import Seed, Source, uniform_to_z
from traffic.rare import tuning
from traffic.rare.adaptation.work import Work
from traffic.rare.budget import Meter
from traffic.rare.ensemble import Ensemble, EnsembleRun
from traffic.rare.problem import Problem
from traffic.rare.survey import Survey

_SMALLEST_RISK = 3e-5  # of a stratum, as a share of the whole, that guides later runs
_MOST_THRESHOLDS = 1000  # that are handed on, the most general first


def reach_for(risk: float) -> float:
    """The z beyond which an input holds too little to matter."""
    needed = -uniform_to_z(tuning.NEGLIGIBLE * risk)
    return float(np.clip(needed, tuning.LEAST_REACH, tuning.MOST_REACH))


class Exploration:
    def __init__(self, work: Work, survey: Survey) -> None:
        self._work, self._survey = work, survey
        self.runs: list[EnsembleRun] = []
        self._guided: list[float] = []  # the estimates of the guided runs
        self._growth = 1
        self.steps_of_a_particle = survey.path_steps  # with its clones, in an unguided run

    @property
    def usual_size(self) -> int:
        return max(tuning.EXPLORERS.fewest, self._survey.paths_for(tuning.EXPLORERS) // self._cost)

    @property
    def guided_size(self) -> int:
        return self._growth * self.usual_size

    @property
    def _cost(self) -> int:
        """Of building or copying a particle, against that of a small one."""
        return max(1, self._survey.bulk // tuning.SMALL)

    @property
    def risk(self) -> float:
        return float(np.mean([run.weights.sum() for run in self.runs])) if self.runs else 0.0

    @property
    def typical_risk(self) -> float:
        """What a run usually finds. A few lucky ones can make the mean much larger."""
        return float(np.median(self._guided[-tuning.JUDGED_RUNS :])) if self._guided else self.risk

    def variance(self, risk: float) -> float:
        """Of the last few guided runs, relative to their mean. Any part of a known `risk` that they
        lack counts double, since it would come only as a rare and very large run."""
        latest = np.array(self._guided[-tuning.JUDGED_RUNS :])
        if len(latest) < tuning.JUDGED_RUNS or not latest.any():
            return inf
        lacking = 1.0 - latest.mean() / max(risk, latest.mean())
        return float((latest / latest.mean()).var(ddof=1) + (2.0 * lacking) ** 2)

    def finds(self, risk: float) -> bool:
        """Whether it usually finds a fair part of that."""
        return self.typical_risk > tuning.MATTERS * risk

    def is_precise(self, risk: float = 0.0) -> bool:
        return self.variance(risk) < tuning.PRECISE

    @property
    def is_judged(self) -> bool:
        """Whether there are enough guided runs to show their variance."""
        return len(self._guided) >= tuning.JUDGED_RUNS

    def make_precise(self, risk: float = 0.0) -> None:
        """By guided runs, which grow for as long as they disagree."""
        while not self.is_judged:
            self.guide()
        while not self.is_precise(risk) and self._growth < tuning.LARGEST_ENSEMBLE:
            self._growth *= 2
            self.guide()

    @property
    def was_lucky(self) -> bool:
        """Whether only one of its runs has hit, even though later ones were guided by that."""
        return sum(bool(run.hits) for run in self.runs) == 1

    @property
    def unsteered(self) -> list[Source]:
        return [source for run in self.runs for source in run.unsteered]

    @property
    def failure(self) -> tuple[float, str] | None:
        """The probability that the model raises an error, and one of its messages."""
        failures = [run.failure for run in self.runs if run.failure]
        return (
            (sum(each[0] for each in failures) / len(self.runs), max(failures)[1])
            if failures
            else None
        )

    def ensemble(self, size: int, risk: float, is_guided: bool = False) -> Ensemble:
        floor = tuning.NEGLIGIBLE * risk or tuning.FIRST_FLOOR
        survey, risks = self._survey, self._risks() if is_guided else {}
        known = {each[:2]: each for run in self.runs for each in run.thresholds}.values()
        thresholds = tuple(sorted(known, key=lambda each: each[1])[:_MOST_THRESHOLDS])
        starts = size * (tuning.GUIDED_STARTS if risks and survey.start_is_drawn else 1)
        return Ensemble(
            size, starts, survey.stride, floor, reach_for(risk), survey.ignored, risks, thresholds
        )

    def explore(self, effort: float = 1.0, known_risk: float = 0.0) -> None:
        """Two runs that know nothing of where the risk is, with `effort` times the usual particles.

        What is negligible beside the `known_risk` is not followed.
        """
        size = max(tuning.EXPLORERS.fewest, int(effort * self.usual_size))
        ensemble = self.ensemble(size, self.risk or known_risk)
        if self._survey.start_is_drawn:
            starts = self._survey.paths_for(tuning.STARTS) // self._cost
            ensemble = replace(ensemble, starts=max(size, int(effort * starts)))
        before = self._work.steps
        self._run_pair(ensemble)
        particles = tuning.EXPLORING_RUNS * ensemble.size
        self.steps_of_a_particle = max(1.0, (self._work.steps - before) / particles)

    def guide(self) -> list[EnsembleRun]:
        """Two runs whose particles go where the earlier ones had the risk at stake."""
        runs = self._run_pair(self.ensemble(self.guided_size, self.risk, is_guided=True))
        self._guided += [float(run.weights.sum()) for run in runs]
        return runs

    def _run_pair(self, ensemble: Ensemble) -> list[EnsembleRun]:
        tasks = [partial(_run, ensemble, self._work.seed()) for _ in range(tuning.EXPLORING_RUNS)]
        self.runs += (runs := self._work.run(tasks))
        return runs

    def _risks(self) -> dict[int, dict[int, float]]:
        risks: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for run in (each for each in self.runs if each.hits):
            scale = sqrt(self.risk / run.weights.sum())  # so that no lucky run drowns the others
            for stage, strata in run.risks.items():
                for code, risk in strata.items():
                    risks[stage][code] += scale * risk
        least = _SMALLEST_RISK * self.risk
        return {stage: {c: r for c, r in own.items() if r > least} for stage, own in risks.items()}


def _run(ensemble: Ensemble, seed: Seed, problem: Problem, meter: Meter) -> EnsembleRun:
    return ensemble.run(problem, seed, meter, tuning.HITS_KEPT)
