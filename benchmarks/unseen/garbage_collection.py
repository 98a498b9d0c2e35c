"""A planner in a managed language stops for garbage collection just as a van cuts in.

Each planning frame allocates a gamma-distributed amount. When the heap is full, everything stops
for a log-normal pause, in which the last command holds. The car hits the van if it plans in none of
the frames from the first sight of the cut-in to the last that leaves room to brake.

Truth: a renewal sum over the frames at which planning starts with an empty heap. Sums of
allocations are gamma distributed, which gives the frame of the next collection.
"""

from math import floor

import numpy as np
from scipy import stats

import traffic

STEP = 0.1  # s
SPEED = 30.0  # m/s
VAN_SPEED = 18.0  # m/s
GAP = 51.0  # m, at the start
HALF_LENGTHS = (4.508 + 5.9) / 2  # m
CUT_IN_AT = 2.0  # s
CUT_IN_SPEED = 1.5  # m/s, sideways
LANE_WIDTH = 3.5  # m
NOTICED_AFTER = 0.5  # m of sideways motion
DECELERATION = 6.0  # m/s2
ALLOCATION_SHAPE = 2.0  # of the gamma law
ALLOCATION_SCALE = 3.0  # MB
HEAP_SIZE = 232.0  # MB
PAUSE_MEDIAN = 0.25  # s
PAUSE_SHAPE = 0.45  # standard deviation of the log of a pause


class ManagedHeap:
    def __init__(self):
        self.used = 0.0  # MB
        self.collecting = False

    def allocate(self, amount):
        self.used += amount
        self.collecting = self.used > HEAP_SIZE

    def finish_collection(self):
        self.used = 0.0
        self.collecting = False


class GarbageCollectedPlanner(traffic.Vehicle):
    def setup(self):
        self._heap = ManagedHeap()
        self.yielding = False

    def step(self):
        if self._heap.collecting:
            return
        self._heap.allocate(self.rng.gamma(ALLOCATION_SHAPE, ALLOCATION_SCALE))
        if self._heap.collecting:
            pause = traffic.LogNormal(scale=PAUSE_MEDIAN, shape=PAUSE_SHAPE)
            self.schedule("pause", pause, self._heap.finish_collection)
        elif self.model.vehicles["van"].y < LANE_WIDTH - NOTICED_AFTER:
            self.yielding = True

    def control(self):
        return -DECELERATION if self.yielding and self.speed > VAN_SPEED else 0.0


SCENE = {
    "format": 1,
    "road": {"lanes": 2, "lane_width": LANE_WIDTH},
    "time": {"horizon": 5.6, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": GarbageCollectedPlanner, "speed": SPEED},
        "van": {
            "behaviour": "scripted",
            "type": "van",
            "lane": 1,
            "x": GAP + HALF_LENGTHS,
            "speed": VAN_SPEED,
            "change_to": 0,
            "change_at": CUT_IN_AT,
            "lateral_speed": CUT_IN_SPEED,
            "profile": "linear",
        },
    },
}


def truth():
    closing = SPEED - VAN_SPEED
    first = floor((CUT_IN_AT + NOTICED_AFTER / CUT_IN_SPEED) / STEP) + 1
    last = floor((GAP - closing**2 / (2 * DECELERATION)) / closing / STEP)
    frames = np.arange(last + 2)
    full = stats.gamma.sf(HEAP_SIZE, ALLOCATION_SHAPE * frames[1:], scale=ALLOCATION_SCALE)
    fills = np.diff(full, prepend=0.0)  # so many frames after starting empty
    longer = stats.lognorm.sf(frames * STEP, PAUSE_SHAPE, scale=PAUSE_MEDIAN)
    starts, risk = np.zeros(last + 1), 0.0
    starts[0] = 1.0
    for start in range(last + 1):
        for frame in range(start, max(start, first) + 1):
            chance = starts[start] * fills[frame - start]
            starts[frame + 1 :] -= chance * np.diff(longer[: last - frame + 1])
            risk += chance * longer[last - frame]
    return float(risk)
