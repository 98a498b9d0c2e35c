"""A burst of coloured range error, in any of 100 frames, makes a car brake into its tailgater.

The error is an AR(1) process with a standard deviation of 2 m, and has to fall below -10 m.
"""

import numpy as np
from scipy.stats import norm

import traffic

MEMORY, FRAMES, LIMIT = 0.8, 100, -5.0  # the limit is in standard deviations
FRESH = (1 - MEMORY**2) ** 0.5


class Jumpy(traffic.Vehicle):
    is_startled = False

    def setup(self):
        self.error, self.white = self.normal("first range error"), self.noise("range error")

    def step(self):
        self.error = MEMORY * self.error + FRESH * self.white.draw()
        self.is_startled |= self.model.steps < FRAMES and self.error < LIMIT

    def control(self):
        return -8.0 * self.is_startled


SCENE = {
    "format": 1,
    "time": {"horizon": 13.0, "step": 0.1},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": Jumpy, "x": 14.508, "speed": 30.0},
        "tailgater": {"behaviour": "steady", "speed": 30.0},
    },
}


def truth():
    """Carries the density of the errors that have stayed above the limit from frame to frame."""
    edges = np.linspace(LIMIT, 8.0, 2601)
    errors = 0.5 * (edges[1:] + edges[:-1])
    onward = np.diff(norm.cdf(edges[:, None], MEMORY * errors, FRESH), axis=0)
    alive, risk = np.diff(norm.cdf(edges)), norm.cdf(LIMIT)
    for _ in range(FRAMES - 1):
        risk += alive @ norm.cdf(LIMIT, MEMORY * errors, FRESH)
        alive = onward @ alive
    return risk
