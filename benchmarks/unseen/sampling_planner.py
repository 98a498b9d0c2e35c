"""An anytime sampling planner picks a line between two slow trucks in narrowed lanes.

In each frame it samples a few lateral offsets, and scores each by a noisy rollout of how far from
the middle it would pass. It keeps the best so far, and commits to it when its time is up. A poor
line wins if its rollout flatters it and no other looks better. The car then clips the truck on the
right or the one on the left.

Truth: an offset is normal given its rollout, and the winning rollout is the smallest in magnitude
of independent normals. One quadrature over that order statistic gives each side's chance.
"""

from dataclasses import dataclass
from math import hypot, inf

import numpy as np
from scipy import stats

import traffic

STEP = 0.2  # s
SPEED = 22.0  # m/s
TRUCK_SPEED = 14.0  # m/s
LANE_WIDTH = 2.75  # m
CLEARANCE = LANE_WIDTH - (1.61 + 2.5) / 2  # m, on each side of a centred car
PLANNING_FRAMES = 8
SAMPLES = 2  # per frame
SAMPLE_MEAN = 0.05  # m, left of the middle
SAMPLE_SPREAD = 0.5  # m, standard deviation
ROLLOUT_ERROR = 0.115  # m, standard deviation
SIDEWAYS_SPEED = 1.0  # m/s


@dataclass(frozen=True)
class Line:
    offset: float  # m
    cost: float  # m, from the middle according to its rollout


class AnytimeSamplingPlanner(traffic.Vehicle):
    def setup(self):
        self.best = Line(0.0, inf)
        self.frames = 0
        self.aim = self.y

    def step(self):
        if self.frames == PLANNING_FRAMES:
            self.aim = LANE_WIDTH + self.best.offset
            return
        self.frames += 1
        offsets = self.rng.normal(SAMPLE_MEAN, SAMPLE_SPREAD, SAMPLES)
        costs = np.abs(offsets + ROLLOUT_ERROR * self.rng.standard_normal(SAMPLES))
        winner = costs.argmin()
        if costs[winner] < self.best.cost:
            self.best = Line(float(offsets[winner]), float(costs[winner]))

    def move(self, dt):
        reach = SIDEWAYS_SPEED * dt
        shift = min(reach, max(-reach, self.aim - self.y))
        self.x += self.speed * dt
        self.y += shift
        if dt > 0:
            self.lateral_velocity = shift / dt


TRUCK = {"behaviour": "steady", "type": "truck", "speed": TRUCK_SPEED}
SCENE = {
    "format": 1,
    "road": {"lanes": 3, "lane_width": LANE_WIDTH},
    "time": {"horizon": 5.6, "step": STEP},
    "event": {"between": ["ego"], "shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": AnytimeSamplingPlanner, "lane": 1, "speed": SPEED},
        "right": {**TRUCK, "lane": 0, "x": 36.0},
        "left": {**TRUCK, "lane": 2, "x": 42.0},
    },
}


def chances_by_side():
    """Of clipping the truck on the right, and the one on the left."""
    count = PLANNING_FRAMES * SAMPLES
    spread = hypot(SAMPLE_SPREAD, ROLLOUT_ERROR)
    law = stats.norm(SAMPLE_MEAN, spread)
    rollout = np.linspace(-8 * spread, 8 * spread, 40001)
    worse = law.sf(np.abs(rollout)) + law.cdf(-np.abs(rollout))
    wins = count * law.pdf(rollout) * worse ** (count - 1)
    mean = SAMPLE_MEAN + (SAMPLE_SPREAD / spread) ** 2 * (rollout - SAMPLE_MEAN)
    offset = stats.norm(mean, SAMPLE_SPREAD * ROLLOUT_ERROR / spread)
    sides = offset.cdf(-CLEARANCE), offset.sf(CLEARANCE)
    return [float(np.trapezoid(wins * side, rollout)) for side in sides]


def truth():
    return sum(chances_by_side())
