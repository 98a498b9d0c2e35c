"""A car waits at one-lane roadworks, and counts the oncoming convoy through.

The gate at the far end announces how many vehicles it let in, and may have missed some. The car
may count a vehicle twice, or not at all. It pulls out once its tally reaches the announced number
and nothing has passed for a while. The convoy has one long gap, and a car that pulls out into that
meets the stragglers head on.

Truth: the tally at the long gap is a convolution, and the gate's misses are binomial. The car
pulls out there if the two errors together make up for all the stragglers.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats

import traffic

STEP = 0.5  # s
CONVOY_SPEED = 12.0  # m/s
BUNCH = (10.0, 31.0, 52.0, 70.0)  # m, where the first vehicles start
STRAGGLERS = (160.0, 181.0, 202.0)  # m, where the last ones start
QUIET_TIME = 3.0  # s without a passing vehicle before the car may go
ACCELERATION = 1.5  # m/s2
GATE_MISS = 0.0015  # per vehicle, that the far gate does not count it
COUNTED_TWICE = 0.004  # per vehicle
NOT_COUNTED = 0.01  # per vehicle

CONVOY = {f"oncoming{i}": x for i, x in enumerate(BUNCH + STRAGGLERS)}


@dataclass
class Tally:
    announced: int
    counted: int = 0
    last_passage: float = 0.0  # s
    passed: set = field(default_factory=set)

    def clear(self, now):
        return self.counted >= self.announced and now - self.last_passage >= QUIET_TIME


class ConvoyCounter(traffic.Vehicle):
    def setup(self):
        missed = int(self.rng.binomial(len(CONVOY), GATE_MISS))
        self.tally = Tally(announced=len(CONVOY) - missed)
        self.going = False

    def step(self):
        if self.going:
            return
        tally = self.tally
        for name in CONVOY:
            if name not in tally.passed and self.model.vehicles[name].x < self.x:
                tally.passed.add(name)
                tally.last_passage = self.time
                tally.counted += int(self.rng.choice(3, p=count_chances()))
        if tally.clear(self.time):
            self.going = True
            self.change_lane(1)

    def control(self):
        return ACCELERATION if self.going else 0.0


def count_chances():
    """That one vehicle adds 0, 1 or 2 to the tally."""
    return [NOT_COUNTED, 1 - NOT_COUNTED - COUNTED_TWICE, COUNTED_TWICE]


SCENE = {
    "format": 1,
    "road": {"lanes": 1, "oncoming_lanes": 1},
    "time": {"horizon": 15.0, "step": STEP},
    "event": {"between": ["ego"], "shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": ConvoyCounter, "speed": 0.0},
        **{
            name: {"behaviour": "steady", "lane": 1, "x": x, "speed": CONVOY_SPEED}
            for name, x in CONVOY.items()
        },
    },
}


def truth():
    tally = np.ones(1)
    for _ in BUNCH:
        tally = np.convolve(tally, count_chances())
    misses_needed = len(CONVOY) - np.arange(len(tally))
    return float(tally @ stats.binom.sf(misses_needed - 1, len(CONVOY), GATE_MISS))
