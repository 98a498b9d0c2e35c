"""False collision warnings wear down a driver's trust, before a true one for a slower car.

Each false warning that he remembers slows his answer, and he forgets them one by one. With three in
mind he mutes the system, and must then notice the car himself. There are two ways to be late: a
very slow answer to the warning, or having muted it.

The truth is the matrix exponential of a birth-and-death chain, times the tails of the delays.
"""

import numpy as np
from scipy.linalg import expm
from scipy.stats import lognorm

import traffic
from benchmarks.approach import CAR_LENGTH
from traffic import Transition

SPEED, LEADER_SPEED = 30.0, 18.0  # m/s
GAP, WARNING_GAP = 420.0, 57.0  # m
DECELERATION = 6.0  # m/s²
FALSE_WARNING_RATE = 6e-4  # per s
FORGETTING_RATE = 1 / 60  # per s, of each false warning
PATIENCE = 3  # false warnings
MEDIAN_REACTIONS = (0.8, 1.0, 1.3, 3.2)  # s, by the false warnings in mind; the last is unaided
REACTION_SHAPE = 0.3


class CryWolf(traffic.Vehicle):
    mode = "listening"
    transitions = (
        Transition("listening", "muted", when=lambda car: car._grudges >= PATIENCE),
        Transition(("listening", "muted"), "closing", when=lambda car: car.gap < WARNING_GAP),
        Transition(
            "listening", None, rate=lambda car: FALSE_WARNING_RATE, then=lambda car: car.resent()
        ),
        Transition(
            "listening",
            None,
            rate=lambda car: FORGETTING_RATE * car._grudges,
            then=lambda car: car.forget(),
        ),
        Transition("closing", "braking", after=lambda car: car.reaction()),
        Transition("braking", "following", when=lambda car: car.speed < LEADER_SPEED - 1),
    )

    def setup(self):
        self._grudges = 0

    def resent(self):
        self._grudges += 1

    def forget(self):
        self._grudges -= 1

    def reaction(self):
        return traffic.LogNormal(scale=MEDIAN_REACTIONS[self._grudges], shape=REACTION_SHAPE)

    def control(self):
        return -DECELERATION if self.mode == "braking" else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 42.0, "step": 0.5},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": CryWolf, "speed": SPEED},
        "leader": {"behaviour": "steady", "x": GAP + CAR_LENGTH, "speed": LEADER_SPEED},
    },
}


def truth():
    closing = SPEED - LEADER_SPEED
    generator = np.zeros((PATIENCE + 1, PATIENCE + 1))
    for grudges in range(PATIENCE):
        generator[grudges, grudges + 1] = FALSE_WARNING_RATE
        if grudges:
            generator[grudges, grudges - 1] = FORGETTING_RATE * grudges
    generator -= np.diag(generator.sum(axis=1))
    at_the_warning = expm(generator * (GAP - WARNING_GAP) / closing)[0]
    time_to_spare = WARNING_GAP / closing - closing / (2 * DECELERATION)
    return float(at_the_warning @ lognorm.sf(time_to_spare, REACTION_SHAPE, scale=MEDIAN_REACTIONS))
