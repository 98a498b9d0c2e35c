"""A driver nods off, and a monitor sounds an alarm after three frames of closed eyes in a row.

The car collides if the driver sleeps through frames 24 to 33, in which a queue is in sight and
braking still helps. Either the driver sleeps through the alarm, or wears sunglasses that hide the
eyes. The truth is a Markov chain on the driver and the monitor's count, for each kind of eyewear.
"""

from enum import Enum

import numpy as np

import traffic

TIRE, NOD_OFF, RECOVER = 5e-4, 0.01, 0.05  # all for each frame
WAKE, WAKE_BY_ALARM = 0.05, 0.6
SUNGLASSES = 0.002  # of drivers
SPOTTED = {"none": 0.95, "sunglasses": 0.1}  # closed eyes are seen as closed


class Vigilance(Enum):
    ALERT = 0
    DROWSY = 1
    ASLEEP = 2


def vigilance_chain(alarm):
    wake = WAKE_BY_ALARM if alarm else WAKE
    return [[1 - TIRE, TIRE, 0], [RECOVER, 1 - RECOVER - NOD_OFF, NOD_OFF], [wake, 0, 1 - wake]]


class MonitoredDrowsyDriver(traffic.Vehicle):
    def setup(self):
        self.eyewear = "sunglasses" if self.rng.random() < SUNGLASSES else "none"
        self.vigilance = Vigilance.ALERT
        self.closed_frames = 0
        self.on_the_brake = False

    def step(self):
        alarm = self.closed_frames == 3
        self.vigilance = Vigilance(
            self.rng.choice(3, p=vigilance_chain(alarm)[self.vigilance.value])
        )
        if self.vigilance is not Vigilance.ASLEEP:
            self.closed_frames = 0
            self.on_the_brake = self.on_the_brake or self.gap < 90.0
        elif not alarm:
            spotted = self.rng.random() < SPOTTED[self.eyewear]
            self.closed_frames = self.closed_frames + 1 if spotted else 0

    def control(self):
        return -5.0 if self.on_the_brake else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 13.0, "step": 0.25},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": MonitoredDrowsyDriver, "speed": 20.0},
        "queue": {"behaviour": traffic.Vehicle, "x": 207.5 + 4.508, "speed": 0.0},
    },
}


def truth():
    total = 0.0
    for eyewear, share in ("none", 1 - SUNGLASSES), ("sunglasses", SUNGLASSES):
        chain = np.zeros((6, 6))  # alert, drowsy, and asleep with a count of 0 to 3
        for state in range(5):
            alert, drowsy, asleep = vigilance_chain(False)[min(state, 2)]
            chain[state, :3] = alert, drowsy, asleep * (1 - SPOTTED[eyewear])
            chain[state, max(state, 2) + 1] = asleep * SPOTTED[eyewear]
        chain[5, [0, 5]] = WAKE_BY_ALARM, 1 - WAKE_BY_ALARM
        before = np.linalg.matrix_power(chain, 25)[0, 2:]
        total += share * (before @ np.linalg.matrix_power(chain[2:, 2:], 9)).sum()
    return float(total)
