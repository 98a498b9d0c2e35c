"""An emergency stop on a patchy road, with anti-lock brakes.

A wheel that locks makes the modulator dump its pressure, which then builds up a level in each
frame. After three locks it takes the road for slippery, and stays below full pressure. Many locks,
early in the stop, make it too long.

Speeds and distances lie on a lattice, so the truth is a recursion over speed, pressure and the
count of locks, for every distance that may be left.
"""

from functools import cache

import numpy as np

import traffic
from benchmarks.approach import FRAME, SPEED, approach

GAP = 62.0075  # m, off the lattice of stopping distances
DECELERATION_PER_LEVEL = 2.0  # m/s²
FULL_LEVEL, CAUTIOUS_LEVEL, DUMPED_LEVEL = 4, 3, 1
LOCKS_UNTIL_CAUTIOUS = 3
LOCK_CHANCE_PER_LEVEL = 0.007  # in a frame, for each level above the dumped one


def lock_chance(level):
    return LOCK_CHANCE_PER_LEVEL * (level - DUMPED_LEVEL)


def built_up(level, locks):
    return min(level + 1, FULL_LEVEL if locks < LOCKS_UNTIL_CAUTIOUS else CAUTIOUS_LEVEL)


class Modulator:
    def __init__(self):
        self.level = DUMPED_LEVEL
        self.locks = 0

    def update(self, locked):
        self.locks += locked
        self.level = DUMPED_LEVEL if locked else built_up(self.level, self.locks)


class AbsCycling(traffic.Vehicle):
    def setup(self):
        self.modulator = Modulator()

    def step(self):
        if self.speed > 0:
            self.modulator.update(self.random.random() < lock_chance(self.modulator.level))

    def control(self):
        return -DECELERATION_PER_LEVEL * self.modulator.level


SCENE = approach(AbsCycling, GAP, horizon=8.0)


def truth():
    speed_unit = DECELERATION_PER_LEVEL * FRAME  # m/s
    distance_unit = speed_unit * FRAME / 2  # m
    whole_units, fraction = divmod(GAP / distance_unit, 1)
    room = np.arange(int(whole_units) + 1) + fraction

    @cache
    def risk_before_update(speed, level, locks):
        locked = risk_after_update(speed, DUMPED_LEVEL, min(locks + 1, LOCKS_UNTIL_CAUTIOUS))
        rolling = risk_after_update(speed, built_up(level, locks), locks)
        return lock_chance(level) * locked + (1 - lock_chance(level)) * rolling

    def risk_after_update(speed, level, locks):
        if speed <= level:
            return (room < speed**2 / level).astype(float)
        travel = 2 * speed - level
        later = risk_before_update(speed - level, level, locks)
        return np.concatenate([np.ones(travel), later[:-travel]])

    return float(risk_before_update(round(SPEED / speed_unit), DUMPED_LEVEL, 0)[-1])
