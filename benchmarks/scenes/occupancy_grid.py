"""A car that wants the next lane keeps an occupancy grid of the space beside it.

A neighbour fills all three cells. An echo raises a cell's log-odds and a miss lowers them, within
limits. If all three look free at once while the wish lasts, the car changes lanes into it.

The truth is a Markov chain on the three cells together.
"""

import numpy as np

import traffic
from benchmarks.approach import FRAME, SPEED

CELLS = 3
MISS_CHANCE = 0.22  # of a cell in a frame
ECHO_STEP, MISS_STEP = 2, -1  # of the log-odds, which are negative for a cell that looks free
LOWEST, HIGHEST = -3, 4
WISH_FRAMES = range(10, 50)


class OccupancyGrid(traffic.Vehicle):
    def setup(self):
        self.log_odds = np.zeros(CELLS, dtype=int)

    def step(self):
        if self.target_lane == 1:
            return
        missed = self.rng.random(CELLS) < MISS_CHANCE
        self.log_odds = (self.log_odds + np.where(missed, MISS_STEP, ECHO_STEP)).clip(
            LOWEST, HIGHEST
        )
        if round(self.time / FRAME) in WISH_FRAMES and self.log_odds.max() < 0:
            self.change_lane(1)


SCENE = {
    "format": 1,
    "time": {"horizon": 8.0, "step": FRAME},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": OccupancyGrid, "speed": SPEED},
        "neighbour": {"behaviour": "steady", "lane": 1, "speed": SPEED},
    },
}


def truth():
    levels = HIGHEST - LOWEST + 1
    one_cell = np.zeros((levels, levels))
    for level in range(levels):
        one_cell[level, max(level + MISS_STEP, 0)] += MISS_CHANCE
        one_cell[level, min(level + ECHO_STEP, levels - 1)] += 1 - MISS_CHANCE
    waiting = np.zeros((levels,) * CELLS)
    waiting[(-LOWEST,) * CELLS] = 1.0
    all_free = (slice(-LOWEST),) * CELLS
    risk = 0.0
    for frame in range(WISH_FRAMES.stop):
        for _ in range(CELLS):
            waiting = np.tensordot(waiting, one_cell, axes=(0, 0))
        if frame in WISH_FRAMES:
            risk += waiting[all_free].sum()
            waiting[all_free] = 0.0
    return float(risk)
