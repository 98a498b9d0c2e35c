"""A driver is wrong about the mode of the cruise control when a slower car cuts in.

A brushed pedal can drop adaptive cruise into standby. A driver who notices presses resume, and a
press that is too long engages plain cruise, whose icon looks much the same. The road falls gently,
so the speed holds in every mode. Only adaptive cruise brakes by itself, and a driver who believes
that it will is slow to step in. So a collision follows an unnoticed standby, an unnoticed plain
cruise, or a very slow reaction by a driver who knows the mode.

Truth: a Markov chain of the mode and the belief up to the cut-in, times log-normal tails.
"""

import enum
import math

import numpy as np
from scipy import stats

import traffic
from traffic import Transition

STEP = 0.1  # s
CUT_IN_FRAME = 60  # the frames before the cut-in
CUT_IN_TIME = (CUT_IN_FRAME - 0.5) * STEP  # s
BRUSH_CHANCE = 1e-5  # for each frame
NOTICE_STANDBY = 0.15  # for each frame
NOTICE_PLAIN = 0.01  # for each frame
RESUME_CHANCE = 0.1  # for each frame
LONG_PRESS = 0.12  # for each press
SYSTEM_DELAY = 0.3  # s
READY_MEDIAN = 1.1  # s
SURPRISED_MEDIAN = 1.6  # s
REACTION_SHAPE = 0.3
SPEED = 30.0  # m/s
OTHER_SPEED = 20.0  # m/s
BRAKING = 6.0  # m/s2
CUT_IN_GAP = 38.0  # m, when the other car begins to move over
CAR_LENGTH = 4.508  # m


class Cruise(enum.Enum):
    ADAPTIVE = enum.auto()
    STANDBY = enum.auto()
    PLAIN = enum.auto()


class ModeConfusedDriver(traffic.Vehicle):
    transitions = (
        Transition("driving", "reacting", at=lambda car: CUT_IN_TIME),
        Transition("reacting", "braking", after=lambda car: car.reaction()),
        Transition("braking", "following", when=lambda car: car.speed <= OTHER_SPEED),
    )

    def setup(self):
        self.actual = self.believed = Cruise.ADAPTIVE

    def step(self):
        if self.mode != "driving":
            return
        if self.actual is Cruise.ADAPTIVE:
            if self.random.random() < BRUSH_CHANCE:
                self.actual = Cruise.STANDBY
        elif self.believed is not self.actual:
            notice = NOTICE_STANDBY if self.actual is Cruise.STANDBY else NOTICE_PLAIN
            if self.random.random() < notice:
                self.believed = self.actual
        elif self.random.random() < RESUME_CHANCE:
            outcomes = [Cruise.ADAPTIVE, Cruise.PLAIN]
            (self.actual,) = self.random.choices(outcomes, [1 - LONG_PRESS, LONG_PRESS])
            self.believed = Cruise.ADAPTIVE

    def reaction(self):
        if self.actual is Cruise.ADAPTIVE:
            return SYSTEM_DELAY
        median = READY_MEDIAN if self.believed is self.actual else SURPRISED_MEDIAN
        return traffic.LogNormal(scale=median, shape=REACTION_SHAPE)

    def control(self):
        return -BRAKING if self.mode == "braking" else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 12.0, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": ModeConfusedDriver, "lane": 1, "speed": SPEED},
        "other": {
            "behaviour": "scripted",
            "x": CAR_LENGTH + CUT_IN_GAP + (SPEED - OTHER_SPEED) * CUT_IN_TIME,
            "speed": OTHER_SPEED,
            "change_to": 1,
            "change_at": CUT_IN_TIME,
            "lateral_speed": 1.8,
        },
    },
}


def ways():
    adaptive, hidden_standby, hidden_plain, known_standby, known_plain = range(5)
    chain = np.zeros((5, 5))
    chain[adaptive, hidden_standby] = BRUSH_CHANCE
    chain[hidden_standby, known_standby] = NOTICE_STANDBY
    chain[hidden_plain, known_plain] = NOTICE_PLAIN
    chain[[known_standby, known_plain], adaptive] = RESUME_CHANCE * (1 - LONG_PRESS)
    chain[[known_standby, known_plain], hidden_plain] = RESUME_CHANCE * LONG_PRESS
    chain += np.diag(1 - chain.sum(axis=1))
    state = np.linalg.matrix_power(chain, CUT_IN_FRAME)[adaptive]

    closing = SPEED - OTHER_SPEED
    time_to_react = CUT_IN_GAP / closing - closing / (2 * BRAKING)
    ready, surprised = (
        stats.norm.sf(math.log(time_to_react / median) / REACTION_SHAPE)
        for median in (READY_MEDIAN, SURPRISED_MEDIAN)
    )
    return {
        "unnoticed standby": float(state[hidden_standby] * surprised),
        "unnoticed plain cruise": float(state[hidden_plain] * surprised),
        "slow reaction": float((state[known_standby] + state[known_plain]) * ready),
    }


def truth():
    return sum(ways().values())
