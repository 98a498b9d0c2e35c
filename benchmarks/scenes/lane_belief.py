"""A car that must pull over takes the lane on its right for the hard shoulder.

It is in the middle one of three lanes, with a truck alongside. A Bayes filter works out its lane
from a camera that classifies the markings. The filter assumes a fixed accuracy, while the true
error rate depends on the wear of the paint and is drawn for each run. The car commits when one lane
is likely enough, or at a deadline. If it concludes that it is in the rightmost lane, it moves right
without looking. Otherwise it stays where it is.

Truth: the belief depends only on how often each lane was read. The sequences that end in the wrong
conclusion are counted, and each is weighted by a moment of the error rate's beta law.
"""

import math
from collections import Counter

import numpy as np
from scipy.special import betaln

import traffic

STEP = 0.1  # s
DEADLINE = 30  # frames
PRIOR = (0.4, 0.35, 0.25)  # from the right lane to the left
ASSUMED_ACCURACY = 0.8
CONFIDENCE = 0.99999
ERROR_A = 3.0  # the first shape of the beta law of the error rate
ERROR_B = 30.0  # the second
SPEED = 22.0  # m/s


class LaneBeliefCar(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        error_rate: traffic.NonNegative = 0.1

    def setup(self):
        self.belief = np.array(PRIOR)
        self.readings = 0
        self.committed = False

    def step(self):
        if self.committed:
            return
        chances = np.full(3, self.params.error_rate / 2)
        chances[self.lane] = 1 - self.params.error_rate
        likelihood = np.full(3, (1 - ASSUMED_ACCURACY) / 2)
        likelihood[self.rng.choice(3, p=chances)] = ASSUMED_ACCURACY
        self.belief *= likelihood
        self.belief /= self.belief.sum()
        self.readings += 1
        if self.belief.max() >= CONFIDENCE or self.readings == DEADLINE:
            self.committed = True
            if self.belief.argmax() == 0:
                self.change_lane(self.lane - 1)


SCENE = {
    "format": 1,
    "time": {"horizon": 6.5, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {
            "behaviour": LaneBeliefCar,
            "lane": 1,
            "speed": SPEED,
            "error_rate": {"distribution": "beta", "a": ERROR_A, "b": ERROR_B},
        },
        "truck": {"behaviour": "steady", "type": "truck", "lane": 0, "speed": SPEED},
    },
}


def truth():
    ratio = 2 * ASSUMED_ACCURACY / (1 - ASSUMED_ACCURACY)
    undecided, total = {(0, 0, 0): 1}, 0.0
    for frame in range(1, DEADLINE + 1):
        reached = Counter()
        for counts, sequences in undecided.items():
            for read in range(3):
                reached[tuple(n + (lane == read) for lane, n in enumerate(counts))] += sequences
        undecided = {}
        for counts, sequences in reached.items():
            odds = [prior * ratio**n for prior, n in zip(PRIOR, counts, strict=True)]
            if max(odds) < CONFIDENCE * sum(odds) and frame < DEADLINE:
                undecided[counts] = sequences
            elif odds[0] == max(odds):
                wrong = frame - counts[1]
                moment = betaln(ERROR_A + wrong, ERROR_B + counts[1]) - betaln(ERROR_A, ERROR_B)
                total += sequences * math.exp(moment) / 2**wrong
    return total
