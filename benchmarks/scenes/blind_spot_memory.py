"""A driver who wants the next lane slowly forgets the car that sits in the blind spot.

The memory fades by stages, and a glimpse restores it. Once it is gone, the driver looks over a
shoulder, and pulls out if that look misses the car too. A horn may still end the move in time. The
truth is a matrix exponential for the chance of pulling out, times the tail of the horn's delay.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.stats import lognorm

import traffic
from traffic import Transition

FULL_STRENGTH = 3  # stages
FADING_RATE, GLIMPSE_RATE, LOOKING_RATE = 0.08, 0.5, 0.8  # 1/s
OVERLOOK_CHANCE = 0.01  # at each look
WISH_ENDS_AT = 6.0  # s
LATERAL_SPEED = 0.9  # m/s
HORN_MEDIAN, HORN_SHAPE = 1.0, 0.3  # s until the driver turns back, and the sd of the logarithm
CLEARANCE = 3.5 - 1.61  # m between the cars' sides


@dataclass
class Recollection:
    strength: int
    looked_clear: bool = False

    def fade(self):
        self.strength -= 1

    def refresh(self):
        self.strength = FULL_STRENGTH


class BlindSpotMemory(traffic.Vehicle):
    mode = "waiting"
    transitions = (
        Transition("waiting", "staying", at=lambda car: WISH_ENDS_AT),
        Transition(
            "waiting",
            None,
            rate=lambda car: FADING_RATE if car.neighbour.strength else 0.0,
            then=lambda car: car.neighbour.fade(),
        ),
        Transition(
            "waiting", None, rate=lambda car: GLIMPSE_RATE, then=lambda car: car.neighbour.refresh()
        ),
        Transition(
            "waiting",
            None,
            rate=lambda car: 0.0 if car.neighbour.strength else LOOKING_RATE,
            then=lambda car: car.look_over_shoulder(),
        ),
        Transition("waiting", "pulling_out", when=lambda car: car.neighbour.looked_clear),
        Transition(
            "pulling_out",
            "turning_back",
            after=lambda car: traffic.LogNormal(scale=HORN_MEDIAN, shape=HORN_SHAPE),
        ),
        Transition("turning_back", "staying", when=lambda car: car.y <= 0),
    )

    def setup(self):
        self.neighbour = Recollection(FULL_STRENGTH)

    def look_over_shoulder(self):
        if self.random.random() < OVERLOOK_CHANCE:
            self.neighbour.looked_clear = True
        else:
            self.neighbour.refresh()

    def move(self, dt):
        direction = {"pulling_out": 1, "turning_back": -1}.get(self.mode, 0)
        self.lateral_velocity = direction * LATERAL_SPEED
        self.x += self.speed * dt
        self.y += self.lateral_velocity * dt


SCENE = {
    "format": 1,
    "time": {"horizon": 9.5, "step": 0.1},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": BlindSpotMemory, "speed": 27.0},
        "neighbour": {"behaviour": "steady", "lane": 1, "x": -3.0, "speed": 27.0},
    },
}


def truth():
    pulled_out = FULL_STRENGTH + 1  # the other states are the memory's strengths
    rates = np.zeros((pulled_out + 1, pulled_out + 1))
    for strength in range(FULL_STRENGTH):
        rates[strength + 1, strength] = FADING_RATE
        rates[strength, FULL_STRENGTH] = GLIMPSE_RATE
    rates[0, FULL_STRENGTH] += LOOKING_RATE * (1 - OVERLOOK_CHANCE)
    rates[0, pulled_out] = LOOKING_RATE * OVERLOOK_CHANCE
    generator = rates - np.diag(rates.sum(axis=1))
    pulls_out = expm(generator * WISH_ENDS_AT)[FULL_STRENGTH, pulled_out]
    return float(pulls_out * lognorm.sf(CLEARANCE / LATERAL_SPEED, HORN_SHAPE, scale=HORN_MEDIAN))
