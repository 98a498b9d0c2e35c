"""A car must collect every chunk of a map update to learn that its lane is closed.

A roadside unit sends one chunk in each frame, chosen at random, and some are lost. The car keeps
the set that it has. When the set is complete it moves over, at a constant sideways speed, round a
works truck that crawls along the closed lane.

Truth: the coupon collector's tail, by inclusion and exclusion, at the last frame that leaves time
to clear the truck.
"""

import math

import traffic

STEP = 0.1  # s
CHUNKS = 5
LOSS_CHANCE = 0.08  # for each frame
SPEED = 25.0  # m/s
TRUCK_SPEED = 5.0  # m/s
SIDEWAYS_SPEED = 1.0  # m/s
GAP = 190.0  # m, at the start
HALF_LENGTHS = (4.508 + 12.0) / 2  # m
HALF_WIDTHS = (1.61 + 2.5) / 2  # m


class MapChunkCollector(traffic.Vehicle):
    def setup(self):
        self.chunks = set()
        self.goal = self.y

    def step(self):
        if len(self.chunks) == CHUNKS:
            return
        chunk = int(self.rng.integers(CHUNKS))
        if self.rng.random() >= LOSS_CHANCE:
            self.chunks.add(chunk)
        if len(self.chunks) == CHUNKS:
            self.goal = self.road.centre_of(1)

    def move(self, dt):
        self.x += self.speed * dt
        self.y = min(self.goal, self.y + SIDEWAYS_SPEED * dt)
        self.lateral_velocity = SIDEWAYS_SPEED if self.y < self.goal else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 11.0, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": MapChunkCollector, "speed": SPEED},
        "works": {
            "behaviour": "steady",
            "type": "truck",
            "x": GAP + HALF_LENGTHS,
            "speed": TRUCK_SPEED,
        },
    },
}


def useful_frames():
    latest_start = GAP / (SPEED - TRUCK_SPEED) - HALF_WIDTHS / SIDEWAYS_SPEED
    return math.floor(latest_start / STEP) + 1


def truth():
    each, frames = (1 - LOSS_CHANCE) / CHUNKS, useful_frames()
    return sum(
        (-1) ** (missing + 1) * math.comb(CHUNKS, missing) * (1 - missing * each) ** frames
        for missing in range(1, CHUNKS + 1)
    )
