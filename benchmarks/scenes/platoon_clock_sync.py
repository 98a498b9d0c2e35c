"""Three trucks in a close platoon agree to brake at one instant, each by its own clock.

A follower sets its clock by the leader's time stamps. It keeps the last few and trusts the one that
seems to have come fastest, so it is late by the least of their delays. The delays are exponential,
with a mean that depends on its radio's load and is drawn for each run. The second truck can hit the
first, or the third can hit the second.

Truth: all brake alike, so a truck hits the one ahead if it is later by more than gap / speed. Given
the mean delay, lateness is exponential. Gauss-Hermite quadrature averages over the two means.
"""

from collections import deque

import numpy as np

import traffic
from traffic import Transition

STEP = 0.1  # s
SYNC_EVERY = 4  # frames
WINDOW = 4  # time stamps
ORDER_FRAME = 30  # at which the order to brake is given
NOTICE = 0.5  # s, from the order to the agreed instant
DELAY_MEDIAN = 0.028  # s, of the mean delay
DELAY_SHAPE = 0.4
CLOCK_SPREAD = 2.0  # s, the most by which an unset clock is off
SPEED = 22.0  # m/s
BRAKING = 5.0  # m/s2
FIRST_GAP = 5.0  # m
SECOND_GAP = 4.6  # m
TRUCK_LENGTH = 12.0  # m
AGREED_TIME = ORDER_FRAME * STEP + NOTICE  # s, by the leader's clock


class ClockSyncedFollower(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        mean_delay: traffic.Positive = DELAY_MEDIAN  # s
        clock_error: float = 0.0  # s

    transitions = (Transition("driving", "braking", when=lambda truck: truck.due),)

    def setup(self):
        self.offsets = deque(maxlen=WINDOW)
        self.frame = 0
        self.due = False

    def step(self):
        if self.frame < ORDER_FRAME and self.frame % SYNC_EVERY == 0:
            delay = self.random.expovariate(1 / self.params.mean_delay)
            self.offsets.append(self.params.clock_error + delay)
        elif self.frame == ORDER_FRAME:
            leader_time = self.time + self.params.clock_error - min(self.offsets)
            self.schedule("brake timer", AGREED_TIME - leader_time, self.ring)
        self.frame += 1

    def ring(self):
        self.due = True

    def control(self):
        return -BRAKING if self.mode == "braking" else 0.0


def follower(x):
    return {
        "behaviour": ClockSyncedFollower,
        "type": "truck",
        "x": x,
        "speed": SPEED,
        "mean_delay": {"distribution": "lognormal", "median": DELAY_MEDIAN, "shape": DELAY_SHAPE},
        "clock_error": {"distribution": "uniform", "min": -CLOCK_SPREAD, "max": CLOCK_SPREAD},
    }


SCENE = {
    "format": 1,
    "time": {"horizon": 9.5, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "first": {
            "behaviour": "braking",
            "type": "truck",
            "x": FIRST_GAP + SECOND_GAP + 2 * TRUCK_LENGTH,
            "speed": SPEED,
            "alarm_at": ORDER_FRAME * STEP,
            "reaction": NOTICE,
            "deceleration": BRAKING,
        },
        "second": follower(SECOND_GAP + TRUCK_LENGTH),
        "third": follower(0.0),
    },
}


def ways():
    points, weights = np.polynomial.hermite_e.hermegauss(120)
    weights /= weights.sum()
    rates = WINDOW / (DELAY_MEDIAN * np.exp(DELAY_SHAPE * points))
    front, rear = FIRST_GAP / SPEED, SECOND_GAP / SPEED
    second, third = rates[:, None], rates
    both = second + third
    rear_only = np.exp(-third * rear) * second / both * -np.expm1(-both * front)
    return {
        "second truck late": float(weights @ np.exp(-rates * front)),
        "only third truck late": float(weights @ rear_only @ weights),
    }


def truth():
    return sum(ways().values())
