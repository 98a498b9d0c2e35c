"""What was at stake in each stratum of a finished run, from which later runs learn where to look.

The strata of a run and the moves between them form a Markov chain. Going backwards through it gives
each stratum's *committor*: the probability of the event from there. As in backward smoothing
(Doucet, Godsill and Andrieu 2000), a hit then gives credit to every way into its strata, and not
only to the one that its own ancestors took.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from traffic.rare import tuning
from traffic.rare.ensemble.strata import Labels, Strata
from traffic.rare.paths import Array

type Stakes = dict[int, dict[int, float]]  # by stage, and by the code of a stratum
WHOLE_STAGE = -1  # in the place of a code: the square of the sum of the roots of a stage's stakes


@dataclass
class Stage:
    """The particles that arrived at one resampling, and the hits before the next.

    Attributes:
        origins: Each particle's stratum at the stage before.
        weights: Each particle's, as it arrived.
        kept: The weight of each stratum after resampling.
        hits: For each: the stratum that it set out from, and its weight.
    """

    strata: Strata
    origins: Labels
    weights: Array
    kept: Array
    hits: list[tuple[int, float]] = field(default_factory=list)


def stakes_of(stages: Sequence[Stage]) -> Stakes:
    """For each stratum: how much of the risk its next step decided.

    That is the weight of its offspring, times how much likelier to hit they turned out than it was
    itself. A part of all the risk that passed through is added, so that no such stratum is lost.
    """
    stakes: Stakes = {}
    origins, weights, committors = np.zeros(0, np.intp), np.zeros(0), np.zeros(0)
    for number, stage in reversed(list(enumerate(stages, 1))):
        origins = np.array([*origins, *(origin for origin, _ in stage.hits)], np.intp)
        weights = np.append(weights, [weight for _, weight in stage.hits])
        committors = np.append(committors, np.ones(len(stage.hits)))
        risks = np.bincount(origins, weights * committors, len(stage.kept))
        gains = weights * (committors - risks[origins] / stage.kept[origins]).clip(0.0)
        own = np.bincount(origins, gains, len(risks)) + tuning.STAKE_OF_PASSING * risks
        by_code: dict[int, float] = defaultdict(float)
        for at in np.flatnonzero(own).tolist():
            for code in stage.strata.codes[at], *stage.strata.marginals[:, at].tolist():
                by_code[code] += float(own[at])
        stakes[number] = {**by_code, WHOLE_STAGE: float(np.sqrt(own).sum() ** 2)}
        labels, origins, weights = stage.strata.labels, stage.origins, stage.weights
        committors = (risks / stage.strata.masses)[labels]
    return stakes
