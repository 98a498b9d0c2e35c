"""The pilot's runs of the ensemble."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from traffic.randomness import Seed, Source, uniform_to_z
from traffic.rare import tuning
from traffic.rare.adaptation.work import Work
from traffic.rare.budget import Meter
from traffic.rare.ensemble import Ensemble, EnsembleRun
from traffic.rare.problem import Problem
from traffic.rare.survey import Survey

_SMALLEST_RISK = 1e-4  # of a stratum, as a share of the whole, that guides later runs
_MOST_THRESHOLDS = 1000  # that are handed on, the most general first


def reach_for(risk: float) -> float:
    """The z beyond which an input holds too little to matter."""
    needed = -uniform_to_z(tuning.NEGLIGIBLE * risk)
    return float(np.clip(needed, tuning.LEAST_REACH, tuning.MOST_REACH))


class Exploration:
    def __init__(self, work: Work, survey: Survey) -> None:
        self._work, self._survey = work, survey
        self.runs: list[EnsembleRun] = []

    @property
    def usual_size(self) -> int:
        return max(tuning.EXPLORERS.fewest, self._survey.paths_for(tuning.EXPLORERS) // self._cost)

    @property
    def _cost(self) -> int:
        """Of building or copying a particle, against that of a small one."""
        return max(1, self._survey.bulk // tuning.SMALL)

    @property
    def risk(self) -> float:
        return float(np.mean([run.weights.sum() for run in self.runs])) if self.runs else 0.0

    @property
    def is_precise(self) -> bool:
        """Whether its runs agree closely."""
        return bool(np.ptp([run.weights.sum() for run in self.runs]) < tuning.MATTERS * self.risk)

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
        return Ensemble(
            size, size, survey.stride, floor, reach_for(risk), survey.ignored, risks, thresholds
        )

    def explore(self, effort: int = 1, is_guided: bool = False) -> list[EnsembleRun]:
        """Two more runs, side by side."""
        ensemble = self.ensemble(effort * self.usual_size, self.risk, is_guided)
        if self._survey.start_is_drawn and not is_guided:
            starts = self._survey.paths_for(tuning.STARTS) // self._cost
            ensemble = replace(ensemble, starts=effort * starts)
        tasks = [partial(_run, ensemble, self._work.seed()) for _ in range(tuning.EXPLORING_RUNS)]
        self.runs += (runs := self._work.run(tasks))
        return runs

    def _risks(self) -> dict[int, dict[int, float]]:
        risks: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for run in self.runs:
            for stage, strata in run.risks.items():
                for code, risk in strata.items():
                    risks[stage][code] += risk
        least = _SMALLEST_RISK * self.risk
        return {stage: {c: r for c, r in own.items() if r > least} for stage, own in risks.items()}


def _run(ensemble: Ensemble, seed: Seed, problem: Problem, meter: Meter) -> EnsembleRun:
    return ensemble.run(problem, seed, meter, tuning.HITS_KEPT)
