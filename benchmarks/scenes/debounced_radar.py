"""An emergency brake wants four radar returns in a row, and the returns fade in bursts.

The car can stop for the stalled one if it brakes in frames 0 to 29. The truth is the chance of no
run of four in those frames, from a Markov chain on the length of the present run.
"""

import numpy as np

import traffic

FADE = 0.02  # a return is lost after a good one
STAY_FADED = 0.45  # a return is lost after a lost one
CONFIRM = 4
SAFE_FRAMES = 30  # braking takes 40 m; the gap is 41 m in frame 29, and 39 m in frame 30


class DebouncedRadarBrake(traffic.Vehicle):
    def setup(self):
        self._faded = False
        self._returns = 0
        self._confirmed = False

    def step(self):
        if self._confirmed:
            return
        self._faded = self.random.random() < (STAY_FADED if self._faded else FADE)
        self._returns = 0 if self._faded else self._returns + 1
        self._confirmed = self._returns >= CONFIRM

    def control(self):
        return -5.0 if self._confirmed else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 8.0, "step": 0.1},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": DebouncedRadarBrake, "speed": 20.0},
        "stalled": {"behaviour": traffic.Vehicle, "x": 99.0 + 4.508, "speed": 0.0},
    },
}


def truth():
    chain = np.zeros((CONFIRM, CONFIRM))  # a run of 0 means faded
    for run in range(CONFIRM):
        chain[run, 0] = FADE if run else STAY_FADED
        if run + 1 < CONFIRM:
            chain[run, run + 1] = 1 - chain[run, 0]
    first = np.zeros(CONFIRM)
    first[:2] = FADE, 1 - FADE
    return float((first @ np.linalg.matrix_power(chain, SAFE_FRAMES - 1)).sum())
