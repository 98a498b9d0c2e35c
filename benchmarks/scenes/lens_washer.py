"""Spray soils a camera's lens while the car nears a slower one.

Dirt builds up until the camera is blind, and a washer then clears it. After a good wash the pump
must recharge. A wash that only smears is tried again shortly. There are two ways to be blind for as
long as it matters: heavy spray soon after a wash, or several smears in a row.

A sum of gamma amounts has a gamma law, which gives the chance of going blind at each age of a clean
lens. The truth is a Markov chain on that age and the washer's timer.
"""

from collections import defaultdict

import numpy as np
from scipy.special import gammainc

import traffic
from benchmarks.approach import CAR_LENGTH, FRAME

SPEED, LEADER_SPEED = 30.0, 16.0  # m/s
GAP = 91.7  # m
CAMERA_RANGE = 32.2  # m
DECELERATION = 7.0  # m/s²
SPRAY_SHAPE, SPRAY_SCALE = 0.5, 0.035  # of a frame's dirt, where a total of 1 blinds the camera
RECHARGE_FRAMES, RETRY_FRAMES = 30, 5
SMEAR_CHANCE = 0.01  # of each wash


class LensWasher(traffic.Vehicle):
    def setup(self):
        self.lens = {"dirt": self.rng.uniform(), "frames_until_wash": 0}
        self.sees_leader = False

    def step(self):
        if self.sees_leader:
            return
        lens = self.lens
        lens["dirt"] += self.rng.gamma(SPRAY_SHAPE, SPRAY_SCALE)
        lens["frames_until_wash"] = max(lens["frames_until_wash"] - 1, 0)
        if lens["dirt"] >= 1 and not lens["frames_until_wash"]:
            if self.rng.random() < SMEAR_CHANCE:
                lens["frames_until_wash"] = RETRY_FRAMES
            else:
                lens.update(dirt=0.0, frames_until_wash=RECHARGE_FRAMES)
        self.sees_leader = lens["dirt"] < 1 and self.gap < CAMERA_RANGE

    def control(self):
        return -DECELERATION if self.sees_leader and self.speed > LEADER_SPEED else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 8.0, "step": FRAME},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": LensWasher, "speed": SPEED},
        "leader": {"behaviour": "steady", "x": GAP + CAR_LENGTH, "speed": LEADER_SPEED},
    },
}


def truth():
    closing = SPEED - LEADER_SPEED
    first_in_range = int((GAP - CAMERA_RANGE) / closing / FRAME) + 1
    frames = int((GAP - closing**2 / (2 * DECELERATION)) / closing / FRAME) + 1
    shapes = SPRAY_SHAPE * np.arange(1, frames + 1)
    washed = gammainc(shapes, 1 / SPRAY_SCALE)
    unwashed = washed - shapes * SPRAY_SCALE * gammainc(shapes + 1, 1 / SPRAY_SCALE)
    clear_at_age = {"washed": np.append(1.0, washed), "unwashed": np.append(1.0, unwashed)}

    unseen = {("unwashed", 0, 0): 1.0}  # by the lens's state, its age and the washer's timer
    for frame in range(frames):
        following = defaultdict(float)
        for (state, age, timer), mass in unseen.items():
            timer = max(timer - 1, 0)
            blind = mass
            if state != "blind":
                stays_clear = clear_at_age[state][age + 1] / clear_at_age[state][age]
                following[state, age + 1, timer] += mass * stays_clear
                blind = mass * (1 - stays_clear)
            if timer:
                following["blind", 0, timer] += blind
            else:
                following["blind", 0, RETRY_FRAMES] += blind * SMEAR_CHANCE
                following["washed", 0, RECHARGE_FRAMES] += blind * (1 - SMEAR_CHANCE)
        unseen = {
            key: mass
            for key, mass in following.items()
            if key[0] == "blind" or frame < first_in_range
        }
    return float(sum(unseen.values()))
