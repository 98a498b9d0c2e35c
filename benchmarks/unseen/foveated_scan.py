"""A steerable lidar looks at one sector at a time while a deer walks across the road.

The scheduler visits the sectors in rounds, each in a fresh random order. Clutter in an empty sector
makes it dwell there for some frames. A look at the deer's sector may miss. The car brakes at the
first detection, and hits the deer if there is none while it can still stop.

Truth: a Markov chain, frame by frame, on the sectors left in the round, whether the deer's is among
them, and the dwell that remains.
"""

from collections import defaultdict, deque
from math import floor

import traffic

STEP = 0.1  # s, one look
SPEED = 20.0  # m/s
GAP = 67.6  # m, to the deer's path
DECELERATION = 7.0  # m/s2
DEER_SPEED = 1.0  # m/s, across the road
DEER_DEPTH = 0.5  # m, along the road
CAR_LENGTH = 4.508  # m
SECTORS = 4
DEER_SECTOR = 2
MISS = 0.01  # per look at the deer
CLUTTER = 0.03  # per first look at an empty sector
DWELL = 3  # further frames spent on clutter


class FoveatedLidarCar(traffic.Vehicle):
    def setup(self):
        self.to_visit = deque()
        self.dwell = 0
        self.detected = False

    def step(self):
        if self.detected:
            return
        if self.dwell:
            self.dwell -= 1
            return
        if not self.to_visit:
            self.to_visit.extend(self.rng.permutation(SECTORS).tolist())
        if self.to_visit.popleft() == DEER_SECTOR:
            self.detected = bool(self.rng.random() >= MISS)
        elif self.rng.random() < CLUTTER:
            self.dwell = DWELL

    def control(self):
        return -DECELERATION if self.detected else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 5.0, "step": STEP},
    "event": {"shape": "rectangle"},
    "types": {"deer": {"like": "motorcycle", "length": DEER_DEPTH, "width": 1.6, "mass": 90.0}},
    "vehicles": {
        "ego": {"behaviour": FoveatedLidarCar, "lane": 1, "speed": SPEED},
        "deer": {
            "behaviour": "scripted",
            "type": "deer",
            "x": GAP + (CAR_LENGTH + DEER_DEPTH) / 2,
            "speed": 0.0,
            "change_to": 2,
            "change_at": 0.0,
            "lateral_speed": DEER_SPEED,
            "profile": "linear",
        },
    },
}


def truth():
    last = floor((GAP - SPEED**2 / (2 * DECELERATION)) / SPEED / STEP)
    unseen = {(0, False, 0): 1.0}
    for _ in range(last + 1):
        after = defaultdict(float)
        for (left, due, dwell), chance in unseen.items():
            if dwell:
                after[left, due, dwell - 1] += chance
                continue
            if not left:
                left, due = SECTORS, True
            at_deer = due / left
            after[left - 1, False, 0] += chance * at_deer * MISS
            after[left - 1, due, DWELL] += chance * (1 - at_deer) * CLUTTER
            after[left - 1, due, 0] += chance * (1 - at_deer) * (1 - CLUTTER)
        unseen = after
    return float(sum(unseen.values()))
