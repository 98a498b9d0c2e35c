"""A tracker's table has twelve slots, and roadside clutter may hold them all as a slow car cuts in.

In each frame some clutter tracks die, new clutter takes free slots, and only then may the car have
one. The ego brakes once it has. The number of full slots is a Markov chain, and the truth is the
chance that it stays at twelve from when the car enters the beam until it is too late.
"""

from math import ceil

import numpy as np
from scipy.stats import binom, poisson

import traffic
from benchmarks.approach import CAR_LENGTH, FRAME

SPEED, OTHER_SPEED = 26.0, 18.0  # m/s
DECELERATION = 6.0  # m/s2
GAP = 43.3  # m
CUT_IN_AT, LATERAL_SPEED = 3.0, 1.0  # s, m/s
LANE_WIDTH, BEAM_HALF_WIDTH = 3.5, 2.55  # m
SLOTS, FIRST_TRACKS = 12, 4
CLUTTER_MEAN = 0.2  # new tracks in each frame
DEATH_CHANCE = 0.08  # for each track in each frame


class TrackTable(traffic.Vehicle):
    def setup(self):
        self.track_ages = dict.fromkeys(range(FIRST_TRACKS), 0)  # frames, by slot
        self.braking = False

    def step(self):
        if self.braking:
            return
        self.track_ages = {
            slot: age + 1
            for slot, age in self.track_ages.items()
            if self.random.random() >= DEATH_CHANCE
        }
        free = [slot for slot in range(SLOTS) if slot not in self.track_ages]
        for slot in free[: self.rng.poisson(CLUTTER_MEAN)]:
            self.track_ages[slot] = 0
        in_beam = self.model.vehicles["other"].y - self.y < BEAM_HALF_WIDTH
        self.braking = in_beam and len(self.track_ages) < SLOTS

    def control(self):
        return -DECELERATION if self.braking and self.speed > OTHER_SPEED else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 7.5, "step": FRAME},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": TrackTable, "speed": SPEED},
        "other": {
            "behaviour": "scripted",
            "lane": 1,
            "x": GAP + CAR_LENGTH,
            "speed": OTHER_SPEED,
            "change_to": 0,
            "change_at": CUT_IN_AT,
            "lateral_speed": LATERAL_SPEED,
            "profile": "linear",
        },
    },
}


def truth():
    closing = SPEED - OTHER_SPEED
    first_in_beam = ceil((CUT_IN_AT + (LANE_WIDTH - BEAM_HALF_WIDTH) / LATERAL_SPEED) / FRAME)
    last_in_time = int((GAP - closing**2 / (2 * DECELERATION)) / (closing * FRAME))
    counts = np.arange(SLOTS + 1)
    deaths = binom.pmf(counts, counts[:, None], 1 - DEATH_CHANCE)
    births = poisson.pmf(counts - counts[:, None], CLUTTER_MEAN)
    births[:, SLOTS] = poisson.sf(SLOTS - counts - 1, CLUTTER_MEAN)
    frame = deaths @ births
    full_at_first = np.linalg.matrix_power(frame, first_in_beam + 1)[FIRST_TRACKS, SLOTS]
    return float(full_at_first * frame[SLOTS, SLOTS] ** (last_in_time - first_in_beam))
