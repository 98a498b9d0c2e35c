"""A camera's exposure chases the light along an avenue of trees, with a stopped car ahead.

The exposure moves by one stop a frame, and a frame is usable if it is within one stop of the
light. The car brakes after three usable frames in a row. The truth is a dynamic programme over
the light, the exposure and the length of that run.
"""

from collections import defaultdict
from enum import Enum

import traffic
from benchmarks.approach import DECELERATION, approach, gaps_in_time


class Light(Enum):  # stops above shade
    SHADE = 0
    SUN = 3
    GLARE = 6


CHANGE_CHANCE = 0.02  # in each frame; either other light is as likely
LATITUDE = 1  # stops
FRAMES_NEEDED = 3
GAP, CAMERA_RANGE = 126.0, 100.0  # m


def light_weights(present):
    return [1 - CHANGE_CHANCE if light is present else CHANGE_CHANCE / 2 for light in Light]


class AutoExposure(traffic.Vehicle):
    def setup(self):
        self._light = Light.SUN
        self._exposure = Light.SUN.value
        self._usable_run = 0
        self.braking = False

    def step(self):
        if self.braking:
            return
        (self._light,) = self.random.choices(list(Light), light_weights(self._light))
        error = self._light.value - self._exposure
        usable = abs(error) <= LATITUDE and self.gap < CAMERA_RANGE
        self._usable_run = self._usable_run + 1 if usable else 0
        self._exposure += max(-1, min(1, error))
        self.braking = self._usable_run >= FRAMES_NEEDED

    def control(self):
        return -DECELERATION if self.braking else 0.0


SCENE = approach(AutoExposure, GAP, horizon=8.0)


def truth():
    unbraked = {(Light.SUN, Light.SUN.value, 0): 1.0}
    for gap in gaps_in_time(GAP):
        before, unbraked = unbraked, defaultdict(float)
        for (previous, exposure, run), mass in before.items():
            for light, chance in zip(Light, light_weights(previous), strict=True):
                error = light.value - exposure
                new_run = run + 1 if abs(error) <= LATITUDE and gap < CAMERA_RANGE else 0
                if new_run < FRAMES_NEEDED:
                    unbraked[light, exposure + (error > 0) - (error < 0), new_run] += mass * chance
    return sum(unbraked.values())
