"""A car with an automated gearbox pulls away ahead of a truck that does not slow down.

It has three upshifts to make, and no drive during any of them. Each try at a gear takes a
gamma-distributed time and may baulk, and then it is made again. The third baulk of the run locks
the gearbox in neutral. The truck hits the car after such a lockout, or if the shifts are too slow.

Truth: a shift at speed v loses (truck's speed - v) metres of gap a second. For each pattern of
baulks the loss is a sum of three gamma variables, whose tail is a series of gamma tails
(Moschopoulos). The chance of a lockout is negative binomial.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import stats

import traffic
from traffic import Transition

START_SPEED = 4.0  # m/s
SHIFT_SPEEDS = (8.0, 13.0, 18.0)  # m/s
CRUISE_SPEED = 24.0  # m/s
ACCELERATION = 2.5  # m/s2
TRY_SHAPE = 6.0
TRY_SCALE = 0.05  # s
BAULK_CHANCE = 0.003  # for each try
BAULK_LIMIT = 3
TRUCK_SPEED = 22.0  # m/s
GAP = 92.0  # m, at the start
HALF_LENGTHS = (4.508 + 12.0) / 2  # m


@dataclass
class Gearbox:
    shifts: int = 0
    baulks: int = 0
    engaged: bool = True


class BaulkingGearboxCar(traffic.Vehicle):
    mode = "pulling"
    transitions = (
        Transition("pulling", "cruising", when=lambda car: car.speed >= CRUISE_SPEED),
        Transition("pulling", "shifting", when=lambda car: car.shift_is_due()),
        Transition(
            "shifting",
            "checking",
            after=lambda car: float(car.rng.gamma(TRY_SHAPE, TRY_SCALE)),
            then=lambda car: car.try_gear(),
        ),
        Transition("checking", "pulling", when=lambda car: car.gearbox.engaged),
        Transition("checking", "neutral", when=lambda car: car.gearbox.baulks >= BAULK_LIMIT),
        Transition("checking", "shifting", when=lambda car: not car.gearbox.engaged),
    )

    def setup(self):
        self.gearbox = Gearbox()

    def shift_is_due(self):
        done = self.gearbox.shifts
        return done < len(SHIFT_SPEEDS) and self.speed >= SHIFT_SPEEDS[done]

    def try_gear(self):
        self.gearbox.engaged = self.rng.random() >= BAULK_CHANCE
        if self.gearbox.engaged:
            self.gearbox.shifts += 1
        else:
            self.gearbox.baulks += 1

    def control(self):
        return ACCELERATION if self.mode == "pulling" else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 16.0, "step": 0.2},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": BaulkingGearboxCar, "x": GAP + HALF_LENGTHS, "speed": START_SPEED},
        "truck": {"behaviour": "steady", "type": "truck", "speed": TRUCK_SPEED},
    },
}


def gamma_sum_tail(shapes, scales, level, terms=1500):
    counts, smallest = np.arange(terms), min(scales)
    weights = np.ones(1)
    for shape, scale in zip(shapes, scales, strict=True):
        if scale > smallest:
            extra = stats.nbinom.pmf(counts, shape, smallest / scale)
            weights = np.convolve(weights, extra)[:terms]
    return weights @ stats.gamma.sf(level, sum(shapes) + counts, scale=smallest)


def ways():
    margin = GAP - (TRUCK_SPEED - START_SPEED) ** 2 / (2 * ACCELERATION)
    scales = [TRY_SCALE * (TRUCK_SPEED - speed) for speed in SHIFT_SPEEDS]
    slow = 0.0
    for baulks in itertools.product(range(BAULK_LIMIT), repeat=len(scales)):
        if sum(baulks) < BAULK_LIMIT:
            chance = BAULK_CHANCE ** sum(baulks) * (1 - BAULK_CHANCE) ** len(scales)
            slow += chance * gamma_sum_tail([TRY_SHAPE * (n + 1) for n in baulks], scales, margin)
    lockout = stats.nbinom.sf(BAULK_LIMIT - 1, len(scales), 1 - BAULK_CHANCE)
    return {"slow shifts": float(slow), "lockout": float(lockout)}


def truth():
    return sum(ways().values())
