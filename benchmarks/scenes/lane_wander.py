"""A car wanders in its lane while it drives beside a truck for twenty seconds.

Its offset is an Ornstein-Uhlenbeck process, sampled at each step and straight in between, and its
body stays parallel to the road. So it touches the truck exactly when a Gaussian AR(1) sequence
exceeds the clearance within 100 steps. The transfer operator of that sequence, on Gauss-Legendre
nodes below the clearance, gives the mass that escapes in each step.
"""

from math import exp, sqrt

import numpy as np
from scipy.stats import norm

import traffic

SPEED, STEP, STEPS = 25.0, 0.2, 100
WANDER, CORRELATION_TIME = 0.24, 2.0  # the stationary standard deviation in m; s
CLEARANCE = 3.5 - (1.61 + 2.5) / 2


class WanderingCar(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        wander: traffic.Positive = WANDER

    def setup(self):
        self.steering_noise = self.noise("steering")

    def step(self):
        kept = exp(-self.model.dt / CORRELATION_TIME)
        kick = self.params.wander * sqrt(1 - kept**2) * self.steering_noise.draw()
        self.lateral_velocity = ((kept - 1) * self.y + kick) / self.model.dt

    def move(self, dt):
        self.x += self.speed * dt
        self.y += self.lateral_velocity * dt


SCENE = {
    "format": 1,
    "time": {"horizon": STEP * STEPS, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": WanderingCar, "speed": SPEED},
        "truck": {"behaviour": "steady", "type": "truck", "lane": 1, "speed": SPEED},
    },
}


def truth(wander=WANDER, nodes=300):
    kept = exp(-STEP / CORRELATION_TIME)
    kick = wander * sqrt(1 - kept**2)
    points, weights = np.polynomial.legendre.leggauss(nodes)
    half = (CLEARANCE + 8 * wander) / 2
    offsets, weights = CLEARANCE + half * (points - 1), half * weights
    transfer = norm.pdf(offsets, kept * offsets[:, None], kick) * weights
    escape = norm.sf(CLEARANCE, kept * offsets, kick)
    mass, risk = norm.pdf(offsets, 0, kick) * weights, norm.sf(CLEARANCE, 0, kick)
    for _ in range(STEPS - 1):
        risk += mass @ escape
        mass = mass @ transfer
    return float(risk)
