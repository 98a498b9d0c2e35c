"""A laden truck weighs itself as it drives, and scales its brake force by the result.

It keeps a running mean and variance of noisy samples. If they scatter too much, it falls back on
the mass of its last trip. There are two ways to brake too weakly for a stopped car: samples that
are low together, or scattered samples after a lighter trip.

The mean and the variance of normal samples are independent, so the truth is a closed form.
"""

from dataclasses import dataclass
from math import sqrt

from scipy.stats import chi2, norm

import traffic
from benchmarks.approach import CAR_LENGTH, FRAME

SPEED = 20.0  # m/s
TRUCK_LENGTH = 12.0  # m
MASS, EMPTY_MASS = 18_000.0, 8_000.0  # kg
SAMPLES = 20
SAMPLE_NOISE = 3_100.0  # kg, a standard deviation
WIDEST_SCATTER = 5_900.0  # kg, a standard deviation
DEMAND = 4.0  # m/s²
BRAKING_GAP = 62.5  # m, when the last sample is taken
GAP = BRAKING_GAP + SPEED * FRAME * (SAMPLES - 1)  # m


@dataclass
class RunningMoments:
    count: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, sample):
        self.count += 1
        surprise = sample - self.mean
        self.mean += surprise / self.count
        self.squares += surprise * (sample - self.mean)

    def scatter(self):
        return sqrt(self.squares / (self.count - 1))


class MassEstimator(traffic.Vehicle):
    def setup(self):
        self._moments = RunningMoments()
        self._last_trip_mass = self.random.uniform(EMPTY_MASS, MASS)
        self._brake_force = 0.0  # N

    def step(self):
        if self._moments.count == SAMPLES:
            return
        self._moments.add(self.random.gauss(MASS, SAMPLE_NOISE))
        if self._moments.count == SAMPLES:
            trusted = self._moments.scatter() < WIDEST_SCATTER
            self._brake_force = DEMAND * (self._moments.mean if trusted else self._last_trip_mass)

    def control(self):
        return -self._brake_force / MASS


SCENE = {
    "format": 1,
    "time": {"horizon": 8.5, "step": FRAME},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": MassEstimator, "type": "truck", "speed": SPEED},
        "stopped": {
            "behaviour": "steady",
            "x": GAP + (TRUCK_LENGTH + CAR_LENGTH) / 2,
            "speed": 0.0,
        },
    },
}


def truth():
    least_safe_mass = MASS * SPEED**2 / (2 * BRAKING_GAP) / DEMAND
    scattered = chi2.sf((SAMPLES - 1) * (WIDEST_SCATTER / SAMPLE_NOISE) ** 2, SAMPLES - 1)
    low_mean = norm.cdf(least_safe_mass, MASS, SAMPLE_NOISE / sqrt(SAMPLES))
    light_last_trip = (least_safe_mass - EMPTY_MASS) / (MASS - EMPTY_MASS)
    return float((1 - scattered) * low_mean + scattered * light_last_trip)
