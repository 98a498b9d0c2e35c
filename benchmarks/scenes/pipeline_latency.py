"""The latency from a sighting to the brakes is a sum of sixteen small stages and some preemptions.

Each stage takes a gamma time of shape 2, with a mean of 8 to 30 ms. A Poisson number of preemptions
add 15 ms each. The car collides if the total exceeds the time that it has to spare. The stages are
32 exponential phases in a row, so a matrix exponential gives their tail, and that is summed over
the number of preemptions.
"""

import numpy as np
from scipy.linalg import expm
from scipy.stats import poisson

import traffic

SPEED, GAP, DECELERATION = 28.0, 76.0, 7.0
STAGE_MS = (20, 12, 8, 25, 30, 22, 15, 10, 18, 24, 28, 14, 8, 10, 16, 20)
PREEMPTIONS, PREEMPTION_TIME = 2.0, 0.015


class PipelinedCar(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        slowdown: traffic.Positive = 1.0

    def setup(self):
        self.braking = False
        means = self.params.slowdown * np.array(STAGE_MS) / 1000
        stages = self.rng.gamma(2.0, means / 2)
        latency = stages.sum() + PREEMPTION_TIME * self.rng.poisson(PREEMPTIONS)
        self.schedule("pipeline", float(latency), self.apply_brakes)

    def apply_brakes(self):
        self.braking = True

    def control(self):
        return -DECELERATION if self.braking else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 6.0, "step": 0.5},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": PipelinedCar, "speed": SPEED},
        "stopped": {"behaviour": "steady", "x": GAP + 4.508, "speed": 0.0},
    },
}


def truth(slowdown=1.0):
    spare = (GAP - SPEED**2 / (2 * DECELERATION)) / SPEED
    rates = np.repeat(2000 / (slowdown * np.array(STAGE_MS)), 2)
    generator = np.diag(-rates) + np.diag(rates[:-1], 1)
    risk = 0.0
    for count in range(60):
        left = max(0.0, spare - count * PREEMPTION_TIME)
        risk += poisson.pmf(count, PREEMPTIONS) * expm(generator * left)[0].sum()
    return float(risk)
