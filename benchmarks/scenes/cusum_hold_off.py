"""A cumulative-sum detector watches a noisy measure of the leader's deceleration.

An alarm is checked against the leader's speed. A false one clears the sum, and switches the
detector off for a while. There are two ways to brake too late: the noise holds the sum down, or a
false alarm comes just before the leader brakes.

The truth carries the law of the sum from frame to frame, as an atom at zero and a density on
Gauss-Legendre nodes.
"""

import numpy as np
from scipy.stats import norm

import traffic
from benchmarks.approach import CAR_LENGTH, DECELERATION, FRAME, SPEED

GAP = 26.25  # m
LEADER_BRAKES_AT = 3.0  # s
NOISE = 2.0  # m/s², a standard deviation
ALLOWANCE = 3.0  # m/s², taken off each measurement
THRESHOLD = 9.5  # m/s², summed over frames
HOLD_OFF_FRAMES = 10
CONFIRMING_SPEED = 0.3  # m/s of closing


class CusumHoldOff(traffic.Vehicle):
    def setup(self):
        self._radar_noise = self.noise("radar")
        self._leader_speed = SPEED
        self._sum = 0.0
        self._hold_off = 0
        self.braking = False

    def step(self):
        if self.braking:
            return
        leader_speed = self.model.vehicles["leader"].speed
        slowing = (self._leader_speed - leader_speed) / FRAME
        self._leader_speed = leader_speed
        if self._hold_off:
            self._hold_off -= 1
            return
        self._sum = max(0.0, self._sum + slowing + NOISE * self._radar_noise.draw() - ALLOWANCE)
        if self._sum > THRESHOLD:
            self.braking = self.speed - leader_speed > CONFIRMING_SPEED
            self._sum, self._hold_off = 0.0, HOLD_OFF_FRAMES

    def control(self):
        return -DECELERATION if self.braking else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 8.0, "step": FRAME},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": CusumHoldOff, "speed": SPEED},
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


def truth():
    nodes, weights = np.polynomial.legendre.leggauss(60)
    nodes, weights = (nodes + 1) * THRESHOLD / 2, weights * THRESHOLD / 2
    sums = np.append(0.0, nodes)
    onset = round(LEADER_BRAKES_AT / FRAME)
    watching = np.append(1.0, np.zeros_like(nodes))
    held_off = np.zeros(HOLD_OFF_FRAMES)
    for frame in range(onset + int(GAP / SPEED / FRAME) + 1):
        leader_slows = frame > onset
        means = sums + DECELERATION * leader_slows - ALLOWANCE
        false_alarm = 0.0 if leader_slows else watching @ norm.sf(THRESHOLD, means, NOISE)
        at_zero = watching @ norm.cdf(0.0, means, NOISE) + held_off[0]
        above_zero = weights * (norm.pdf(nodes[:, None], means, NOISE) @ watching)
        watching = np.append(at_zero, above_zero)
        held_off = np.append(held_off[1:], false_alarm)
    return float(watching.sum() + held_off.sum())
