"""Under a bridge a radar sees ghosts, and five in the last eight frames set off an emergency stop.

The driver behind brakes as hard after a log-normal delay, and collides if that is longer than the
headway of 1.2 s. The truth is that tail times the chance of a phantom stop in the 40 frames under
the bridge, from a Markov chain on the 256 contents of the window.
"""

import numpy as np
from scipy.stats import norm

import traffic
from traffic import Transition

GHOST = 0.02  # for each frame
WINDOW, NEEDED = 8, 5
REACTION_MEDIAN, REACTION_SHAPE = 0.7, 0.3


class GhostWindowCar(traffic.Vehicle):
    def setup(self):
        self.window = np.zeros(WINDOW, dtype=bool)
        self.emergency = False

    def step(self):
        if self.emergency:
            return
        self.window = np.roll(self.window, 1)
        self.window[0] = self.time < 3.95 and self.rng.binomial(1, GHOST)
        self.emergency = bool(self.window.sum() >= NEEDED)

    def control(self):
        return -6.0 if self.emergency else 0.0


class BrakeLightFollower(traffic.Vehicle):
    mode = "following"
    transitions = (
        Transition("following", "startled", when=lambda v: v.leader.speed < v.speed - 1e-3),
        Transition(
            "startled",
            "braking",
            after=lambda v: traffic.LogNormal(scale=REACTION_MEDIAN, shape=REACTION_SHAPE),
        ),
    )

    def control(self):
        return -6.0 if self.mode == "braking" else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 9.0, "step": 0.1},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": GhostWindowCar, "x": 24.0 + 4.508, "speed": 20.0},
        "follower": {"behaviour": BrakeLightFollower, "speed": 20.0},
    },
}


def truth():
    size = 2**WINDOW
    fires = np.array([window.bit_count() >= NEEDED for window in range(size)])
    shifted = 2 * np.arange(size) % size
    mass, phantom = np.eye(size)[0], 0.0
    for _ in range(40):
        moved = np.bincount(shifted, mass, size)
        mass = (1 - GHOST) * moved + GHOST * np.roll(moved, 1)
        phantom += mass[fires].sum()
        mass[fires] = 0
    headway = 1.2 - 1e-3 / 6.0  # less the time until the slowing shows
    return float(phantom * norm.sf(np.log(headway / REACTION_MEDIAN) / REACTION_SHAPE))
