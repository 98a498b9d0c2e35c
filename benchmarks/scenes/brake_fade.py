"""A truck holds its speed down a hill on the brakes, then has to stop for a queue.

In each of 40 steps the drums cool a little and take a gamma-distributed dose of heat. Hot drums
brake less, and above 450 degrees the truck cannot stop in the 80 m left. The temperature is a
weighted sum of exponential variables, so the truth is the tail of a phase-type law.
"""

import numpy as np
from scipy.linalg import expm

import traffic

HEAT_SCALE = 4.5  # degrees; a dose has the shape 2
KEPT = 0.97  # of the excess over the air, in each step
AIR, START = 20.0, 200.0  # degrees


class FadingDrumTruck(traffic.Vehicle):
    def setup(self):
        self.drum_temperature = START
        self.queue_seen = False

    def step(self):
        self.queue_seen = self.queue_seen or self.gap < 85.0
        if not self.queue_seen:
            cooled = AIR + KEPT * (self.drum_temperature - AIR)
            self.drum_temperature = cooled + self.rng.gamma(2.0, HEAT_SCALE)

    def control(self):
        if not self.queue_seen:
            return 0.0
        return -np.interp(self.drum_temperature, [300.0, 450.0, 540.0], [5.0, 2.5, 1.0])


SCENE = {
    "format": 1,
    "time": {"horizon": 29.0, "step": 0.5},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "truck": {"behaviour": FadingDrumTruck, "type": "truck", "speed": 20.0},
        "queue": {"behaviour": traffic.Vehicle, "x": 480.0 + 8.254, "speed": 0.0},
    },
}


def truth():
    needed = 450.0 - AIR - (START - AIR) * KEPT**40
    rates = np.repeat(1 / (HEAT_SCALE * KEPT ** np.arange(40)), 2)
    phases = np.diag(-rates) + np.diag(rates[:-1], k=1)
    return float(expm(needed * phases)[0].sum())
