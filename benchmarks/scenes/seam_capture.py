"""A lane tracker with a gate is led astray by a tar seam that veers towards the next lane.

In each frame the camera reports the marking, the seam or nothing. The tracker accepts only a line
near the last that it accepted, so once the seam has drawn it away, it rejects the true marking.
After some frames of coasting it starts again from the map. The car steers for the tracked line.

Offsets lie on a lattice, so the truth is a Markov chain on the tracked line, the frames of coasting
and the car's position.
"""

from collections import defaultdict
from enum import Enum
from math import ceil

import traffic
from benchmarks.approach import FRAME, SPEED

FRAMES = 40
LANE_WIDTH, CAR_WIDTH = 3.5, 1.61  # m
NOTCH = 0.1  # m: how far the seam veers in a frame, and how far the car can move sideways
SEAM_FRAMES = range(5, 35)
GATE = 3  # notches
COASTING_LIMIT = 5  # frames
SEAM_CHANCE, NOTHING_CHANCE = 0.06, 0.05  # in a frame


class Report(Enum):
    MARKING = "marking"
    SEAM = "seam"
    NOTHING = "nothing"


def report_chances(frame):
    seam = SEAM_CHANCE if frame in SEAM_FRAMES else 0.0
    return {
        Report.MARKING: 1 - seam - NOTHING_CHANCE,
        Report.SEAM: seam,
        Report.NOTHING: NOTHING_CHANCE,
    }


def tracked(line, coasting, report, frame):
    """The tracked line's offset in notches, and the frames of coasting, after a report."""
    seen = frame - SEAM_FRAMES.start + 1 if report is Report.SEAM else 0
    if report is not Report.NOTHING and abs(seen - line) <= GATE:
        return seen, 0
    return (line, coasting + 1) if coasting < COASTING_LIMIT else (0, 0)


def towards(line, position):
    return (line > position) - (line < position)


class SeamCapture(traffic.Vehicle):
    def setup(self):
        self.report = Report.MARKING
        self._line = 0
        self._coasting = 0

    def step(self):
        frame = round(self.time / FRAME)
        chances = report_chances(frame)
        (self.report,) = self.random.choices(list(chances), list(chances.values()))
        self._line, self._coasting = tracked(self._line, self._coasting, self.report, frame)
        self.lateral_velocity = towards(self._line, round(self.y / NOTCH)) * NOTCH / FRAME

    def move(self, dt):
        self.x += self.speed * dt
        self.y += self.lateral_velocity * dt


SCENE = {
    "format": 1,
    "time": {"horizon": FRAMES * FRAME, "step": FRAME},
    "road": {"lane_width": LANE_WIDTH},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": SeamCapture, "speed": SPEED},
        "neighbour": {"behaviour": "steady", "lane": 1, "speed": SPEED},
    },
}


def truth():
    touching = ceil((LANE_WIDTH - CAR_WIDTH) / NOTCH)
    clear = {(0, 0, 0): 1.0}
    risk = 0.0
    for frame in range(FRAMES):
        following = defaultdict(float)
        for (line, coasting, position), mass in clear.items():
            for report, chance in report_chances(frame).items():
                new_line, new_coasting = tracked(line, coasting, report, frame)
                new_position = position + towards(new_line, position)
                if new_position == touching:
                    risk += mass * chance
                else:
                    following[new_line, new_coasting, new_position] += mass * chance
        clear = following
    return risk
