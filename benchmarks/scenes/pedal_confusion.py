"""A driver on cruise control moves a foot between the pedals and the floor. The leader brakes.

It fails in two ways: by a slow reaction, or by pressing the accelerator and noticing too late. A
foot on the floor takes longer to arrive, and misses the brake more often. The truth takes the
foot's place from a two-state chain, and integrates over the time on the wrong pedal.
"""

from math import exp

import numpy as np
from scipy.stats import lognorm

import traffic
from benchmarks.approach import CAR_LENGTH, DECELERATION, SPEED
from traffic import Transition

GAP = 58.0  # m
LEADER_BRAKES_AT = 3.0  # s
RESTING_RATE, RETURNING_RATE = 0.15, 0.1  # 1/s, to the floor and back
REACTION_MEDIAN, REACTION_SHAPE = 0.65, 0.22  # s, and the sd of the logarithm
TRAVEL_TIME = {"hovering": 0.15, "resting": 0.45}  # s
WRONG_PEDAL_CHANCE = {"hovering": 2e-6, "resting": 2e-5}
NOTICING_MEDIAN, NOTICING_SHAPE = 0.5, 0.4  # s, and the sd of the logarithm
SURGE = 2.5  # m/s2


def is_cruising(car):
    return car.mode == "cruising"


class PedalConfusion(traffic.Vehicle):
    mode = "cruising"
    foot = "hovering"
    transitions = (
        Transition(
            "hovering", "resting", on="foot", rate=lambda car: RESTING_RATE, only_if=is_cruising
        ),
        Transition(
            "resting", "hovering", on="foot", rate=lambda car: RETURNING_RATE, only_if=is_cruising
        ),
        Transition("cruising", "alarmed", at=lambda car: LEADER_BRAKES_AT),
        Transition(
            "alarmed",
            "reaching",
            after=lambda car: traffic.LogNormal(scale=REACTION_MEDIAN, shape=REACTION_SHAPE),
        ),
        Transition(
            "reaching",
            "pressing",
            after=lambda car: TRAVEL_TIME[car.foot],
            then=lambda car: car.find_pedal(),
        ),
        Transition("pressing", "braking", when=lambda car: not car._on_wrong_pedal),
        Transition(
            "pressing",
            "braking",
            after=lambda car: traffic.LogNormal(scale=NOTICING_MEDIAN, shape=NOTICING_SHAPE),
        ),
    )

    def setup(self):
        self._on_wrong_pedal = False

    def find_pedal(self):
        self._on_wrong_pedal = self.random.random() < WRONG_PEDAL_CHANCE[self.foot]

    def control(self):
        return {"pressing": SURGE, "braking": -DECELERATION}.get(self.mode, 0.0)


SCENE = {
    "format": 1,
    "time": {"horizon": 10.0, "step": 0.1},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": PedalConfusion, "speed": SPEED},
        "leader": {
            "behaviour": "scripted",
            "x": GAP + CAR_LENGTH,
            "speed": SPEED,
            "speed_to": 0.0,
            "speed_at": LEADER_BRAKES_AT,
            "speed_rate": DECELERATION,
        },
    },
}


def truth_by_mode():
    total_rate = RESTING_RATE + RETURNING_RATE
    resting = RESTING_RATE / total_rate * (1 - exp(-total_rate * LEADER_BRAKES_AT))
    reaction = lognorm(REACTION_SHAPE, scale=REACTION_MEDIAN)
    edges = np.linspace(0, 30, 30_001)  # s on the wrong pedal
    weights = np.diff(lognorm.cdf(edges, NOTICING_SHAPE, scale=NOTICING_MEDIAN))
    surging = (edges[1:] + edges[:-1]) / 2
    top_speed = SPEED + SURGE * surging
    metres_lost = (SPEED + top_speed) / 2 * surging + (top_speed**2 - SPEED**2) / (2 * DECELERATION)
    slow, confused = 0.0, 0.0
    for foot, chance in {"hovering": 1 - resting, "resting": resting}.items():
        slack, wrong = GAP / SPEED - TRAVEL_TIME[foot], WRONG_PEDAL_CHANCE[foot]
        slow += chance * (1 - wrong) * reaction.sf(slack)
        confused += chance * wrong * weights @ reaction.sf(slack - metres_lost / SPEED)
    return {"slow reaction": slow, "wrong pedal": confused}


def truth():
    return float(sum(truth_by_mode().values()))
