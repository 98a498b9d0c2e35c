"""Two of three cameras must see a slow truck in the same frame before the car brakes.

A corrupt frame gives a camera a strike, a good one takes a strike off, and three lock it out. The
car collides if two cameras are locked out, or if glare blinds all three for frames 40 to 49, in
which the truck is in range and braking still helps. The truth is a Markov chain on the three
counts of strikes and the frames of glare left.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np

import traffic

CORRUPT = 0.014  # for each camera and frame
GLARE = 1e-8  # for each frame
GLARE_FRAMES = 15


@dataclass
class StrikeCountingCamera:
    strikes: int = 0

    def delivers(self, random):
        if self.strikes == 3:
            return False
        corrupt = random.random() < CORRUPT
        self.strikes = self.strikes + 1 if corrupt else max(0, self.strikes - 1)
        return not corrupt


class CameraVotingCar(traffic.Vehicle):
    def setup(self):
        self.cameras = [StrikeCountingCamera() for _ in range(3)]
        self.glare_left = 0
        self.agreed = False

    def step(self):
        self.glare_left = max(0, self.glare_left - 1)
        if not self.glare_left and self.random.random() < GLARE:
            self.glare_left = GLARE_FRAMES
        votes = sum(camera.delivers(self.random) for camera in self.cameras)
        if votes >= 2 and not self.glare_left and self.gap < 60.0:
            self.agreed = True

    def control(self):
        return -5.0 if self.agreed else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 10.0, "step": 0.1},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": CameraVotingCar, "speed": 30.0},
        "truck": {"behaviour": traffic.Vehicle, "type": "truck", "x": 147.254, "speed": 10.0},
    },
}


def truth():
    good, bad = np.zeros((2, 4, 4))
    good[[0, 1, 2], [0, 0, 1]] = 1 - CORRUPT
    bad[range(4), [1, 2, 3, 3]] = CORRUPT, CORRUPT, CORRUPT, 1
    moves = {v: reduce(np.kron, [(bad, good)[i] for i in v]) for v in product((0, 1), repeat=3)}
    every, no_quorum = sum(moves.values()), sum(m for v, m in moves.items() if sum(v) < 2)
    glare = np.eye(GLARE_FRAMES + 1, k=-1)
    glare[:2, 0], glare[:2, -1] = 1 - GLARE, GLARE
    mass = np.zeros((GLARE_FRAMES + 1, 64))
    mass[0, 0] = 1
    for frame in range(50):
        mass = glare.T @ mass
        mass = np.vstack([mass[0] @ (every if frame < 40 else no_quorum), mass[1:] @ every])
    return float(mass.sum())
