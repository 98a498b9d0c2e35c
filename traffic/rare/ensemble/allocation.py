"""Sharing out the particles among the stages and the strata."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import sqrt

import numpy as np

from traffic.rare import tuning
from traffic.rare.ensemble.smoothing import WHOLE_STAGE
from traffic.rare.ensemble.strata import Strata
from traffic.rare.paths import Array

_NEARBY = range(-2, 3)  # stages whose stakes count for a stratum too
_SWEEPS, _DAMPING = 3, 0.6  # of the raking, which should not follow the noise of a few runs
_UNSEEN = 0.1  # the factor for a value at which nothing has been at stake


class Guidance:
    """What earlier runs had at stake, by stage and by the code of a stratum.

    The best number of particles goes with the standard deviation that a stratum adds (Neyman 1934).
    The root of its stake stands in for that, and is kind to strata that earlier runs underrated.
    """

    def __init__(self, stakes: Mapping[int, Mapping[int, float]]) -> None:
        self._stakes, self._at_any_stage = stakes, Counter[int]()
        for own in stakes.values():
            self._at_any_stage.update(own)
        self._needs = {stage: sqrt(own.get(WHOLE_STAGE, 0.0)) for stage, own in stakes.items()}
        # The mean by need, so that stages in which little happens don't make the others larger.
        needs = np.array([*self._needs.values()])
        self._usual_need = float(needs @ needs / needs.sum()) if needs.any() else 0.0

    def shares(self, strata: Strata, stage: int) -> Array:
        """For each stratum: its particles, as a share of the ensemble's usual size."""
        if not self._usual_need:
            return strata.claims
        nearby = [self._stakes.get(stage + lag, {}) for lag in _NEARBY]
        own = [sum(each.get(code, 0.0) for each in nearby) for code in strata.codes]
        at_any_stage = [self._at_any_stage.get(code, 0.0) for code in strata.codes]
        raked = _raked(strata, nearby)
        roots = np.sqrt(np.array([own, at_any_stage, raked, raked]))
        guides = [each / each.sum() for each in roots if each.any()]
        need = max(self._needs.get(stage + lag, 0.0) for lag in (-1, 0, 1)) / self._usual_need
        guided = min(need, tuning.BUSIEST_STAGE) * np.mean(guides or [strata.claims], axis=0)
        return np.asarray(tuning.GUIDED_SHARE * guided + (1 - tuning.GUIDED_SHARE) * strata.claims)


def _raked(strata: Strata, nearby: Sequence[Mapping[int, float]]) -> Array:
    """Stakes for strata that no earlier run need have met, from those of each feature alone.

    The strata's weights are scaled until each feature's values have the shares that they had of the
    stakes. That is iterative proportional fitting (Deming and Stephan 1940).
    """
    features = []
    for codes in strata.marginals:
        values, labels = np.unique(codes, return_inverse=True)
        stakes = np.array([sum(each.get(c, 0.0) for each in nearby) for c in values.tolist()])
        if stakes.any():
            features.append((labels, stakes / stakes.sum()))
    fitted = strata.masses * bool(features)
    for labels, wanted in features * _SWEEPS:
        present = np.bincount(labels, fitted)
        present /= present.sum()
        fitted = fitted * (wanted / present + _UNSEEN)[labels] ** _DAMPING
    return fitted
