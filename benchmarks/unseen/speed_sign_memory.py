"""A sign-reading cruise control carries the wrong limit into a tight, wet bend.

Signs step the limit down from 90 to 30 km/h. Each may be hidden, or misread as 80. The controller
adopts a reading that is near the limit it holds, and any other only if it repeats the reading
before. So it can stay too fast by missing signs, or speed up again after two misreadings. Above
30 km/h the bend asks for more grip than there is, and the car slides off the road.

Truth: a Markov chain on the held limit and the last reading, sign by sign. The bend is far enough
beyond the last sign for the speed to settle.
"""

from collections import defaultdict
from math import copysign
from typing import NamedTuple

import traffic

STEP = 0.25  # s
START_LIMIT = 90  # km/h
SIGNS = ((10.0, 70), (35.0, 50), (60.0, 30), (85.0, 30), (110.0, 30))  # m, km/h
MISREAD_AS = 80  # km/h
PLAUSIBLE_CHANGE = 20  # km/h
HIDDEN = 0.005  # per sign
MISREAD = 0.0006  # per sign
BEND_AT = 195.0  # m
RADIUS = 30.0  # m
GRIP = 4.0  # m/s2, sideways
ACCELERATION = 2.0  # m/s2
DECELERATION = 4.0  # m/s2


class SignMemory(NamedTuple):
    limit: int  # km/h
    last_reading: int  # km/h

    def after(self, reading):
        if reading is None:
            return self
        trusted = abs(reading - self.limit) <= PLAUSIBLE_CHANGE or reading == self.last_reading
        return SignMemory(reading if trusted else self.limit, reading)


def readings(shown):
    """What a sign can be read as, and how likely each is."""
    return (shown, None, MISREAD_AS), (1 - HIDDEN - MISREAD, HIDDEN, MISREAD)


class SignReadingCruise(traffic.Vehicle):
    def setup(self):
        self.signs = SignMemory(START_LIMIT, START_LIMIT)
        self.next_sign = 0

    def step(self):
        if self.next_sign < len(SIGNS) and self.x >= SIGNS[self.next_sign][0]:
            (reading,) = self.random.choices(*readings(SIGNS[self.next_sign][1]))
            self.signs = self.signs.after(reading)
            self.next_sign += 1

    def control(self):
        wanted = (self.signs.limit / 3.6 - self.speed) / STEP
        return min(ACCELERATION, max(-DECELERATION, wanted))

    def move(self, dt):
        needed = self.speed**2 * self.road.curvature(self.x)
        slide = -copysign(max(0.0, abs(needed) - GRIP), needed)
        self.x += (self.speed + 0.5 * self.acceleration * dt) * dt
        self.y += (self.lateral_velocity + 0.5 * slide * dt) * dt
        self.speed += self.acceleration * dt
        self.lateral_velocity += slide * dt


SCENE = {
    "format": 1,
    "road": {"lanes": 1, "bends": [{"start": BEND_AT, "length": 60.0, "radius": RADIUS}]},
    "time": {"horizon": 18.0, "step": STEP},
    "event": {"shape": "rectangle", "off_road": True},
    "vehicles": {"ego": {"behaviour": SignReadingCruise, "speed": START_LIMIT / 3.6}},
}


def truth():
    states = {SignMemory(START_LIMIT, START_LIMIT): 1.0}
    for _, shown in SIGNS:
        after = defaultdict(float)
        for state, chance in states.items():
            for reading, weight in zip(*readings(shown), strict=True):
                after[state.after(reading)] += chance * weight
        states = after
    return float(sum(p for state, p in states.items() if (state.limit / 3.6) ** 2 > GRIP * RADIUS))
