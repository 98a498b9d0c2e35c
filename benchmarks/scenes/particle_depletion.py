"""A small particle filter decides whether an echo is a stopped car or a gantry over the road.

Each frame's reading of the elevation weights the particles, which are then resampled, and a few
change sides at random. Misleading readings can wipe out the right hypothesis, which is slow to come
back. The number of particles that hold it is a Markov chain, and the truth is a matrix product.
"""

import numpy as np
from scipy.stats import binom

import traffic
from benchmarks.approach import DECELERATION, approach, gaps_in_time

GAP = 121.0  # m
PARTICLES, FIRST_FOR_CAR, NEEDED_FOR_CAR = 20, 10, 17
MISREADING_CHANCE = 0.04  # that the echo reads high, in each frame
LIKELIHOOD_RATIO = 4.0  # for the hypothesis that agrees with the reading
SWITCH_CHANCE = 0.02  # for each particle in each frame


class ParticleDepletion(traffic.Vehicle):
    def setup(self):
        self._says_car = np.arange(PARTICLES) < FIRST_FOR_CAR
        self.braking = False

    def step(self):
        if self.braking:
            return
        reads_low = self.random.random() >= MISREADING_CHANCE
        weights = np.where(self._says_car == reads_low, LIKELIHOOD_RATIO, 1.0)
        resampled = self.rng.choice(self._says_car, PARTICLES, p=weights / weights.sum())
        self._says_car = resampled ^ (self.rng.random(PARTICLES) < SWITCH_CHANCE)
        self.braking = bool(self._says_car.sum() >= NEEDED_FOR_CAR)

    def control(self):
        return -DECELERATION if self.braking else 0.0


SCENE = approach(ParticleDepletion, GAP, horizon=8.0)


def truth():
    counts = np.arange(NEEDED_FOR_CAR)

    def frame_given(weight_of_car):
        share = weight_of_car * counts / (weight_of_car * counts + PARTICLES - counts)
        says_car = share * (1 - SWITCH_CHANCE) + (1 - share) * SWITCH_CHANCE
        return binom.pmf(counts, PARTICLES, says_car[:, None])

    read_low, read_high = frame_given(LIKELIHOOD_RATIO), frame_given(1 / LIKELIHOOD_RATIO)
    frame = (1 - MISREADING_CHANCE) * read_low + MISREADING_CHANCE * read_high
    frames = len(list(gaps_in_time(GAP)))
    return float(np.linalg.matrix_power(frame, frames)[FIRST_FOR_CAR].sum())
