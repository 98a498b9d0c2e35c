"""A shuttle tracks the range to a parked car with a fixed-gain filter, and brakes on the estimate.

It collides if the estimate stays above the trigger up to frame 30, the last in which it can stop.
The filter's error is a Gaussian autoregression, whose density the truth carries from frame to
frame by quadrature, over the errors for which the brake stays off.
"""

import numpy as np
from scipy.stats import norm

import traffic

RANGE_NOISE = 2.1  # m
GAIN = 0.2
TRIGGER = 14.0  # m
START_GAP = 40.5  # m; the shuttle covers 1 m in a frame, and needs 10 m to stop


class FixedGainRangeFilter:
    def __init__(self, distance):
        self.distance = distance

    def correct(self, measured):
        self.distance += GAIN * (measured - self.distance)

    def predict(self, travelled):
        self.distance -= travelled


class RangeFilteringShuttle(traffic.Vehicle):
    def setup(self):
        self.ranger = self.noise("range")
        self.track = FixedGainRangeFilter(self.gap)
        self.stopping = False

    def step(self):
        if self.stopping:
            return
        self.track.correct(self.gap + RANGE_NOISE * self.ranger.draw())
        self.stopping = self.track.distance < TRIGGER
        self.track.predict(self.speed * self.model.dt)

    def control(self):
        return -5.0 if self.stopping else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 6.0, "step": 0.1},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "shuttle": {"behaviour": RangeFilteringShuttle, "speed": 10.0},
        "parked": {"behaviour": traffic.Vehicle, "x": START_GAP + 4.508, "speed": 0.0},
    },
}


def truth():
    kick = GAIN * RANGE_NOISE
    reach = 10 * kick / np.sqrt(1 - (1 - GAIN) ** 2)
    nodes, weights = np.polynomial.legendre.leggauss(120)
    errors, mass = np.zeros(1), np.ones(1)
    for frame in range(31):
        lowest = max(-reach, TRIGGER - (START_GAP - frame))
        half = (reach - lowest) / 2
        after = lowest + half * (nodes + 1)
        mass = half * weights * (norm.pdf(after[:, None], (1 - GAIN) * errors, kick) @ mass)
        errors = after
    return float(mass.sum())
