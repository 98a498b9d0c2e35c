"""A platoon's follower brakes only when the leader's radio tells it to.

The radio sends in every frame that it may. Each clash on the channel doubles its contention window,
each success halves it, and after either it waits a random number of frames within the window.
Clashes are independent, but a few close together silence it for longer than the headway.

The truth is a Markov chain on the window and the frames left to wait.
"""

from collections import defaultdict
from dataclasses import dataclass

import traffic
from benchmarks.approach import CAR_LENGTH, DECELERATION, FRAME, SPEED

GAP = 31.25  # m
BRAKING_FRAME = 30
CLASH_CHANCE = 0.01  # of each message
WIDEST_WINDOW = 8  # frames


def next_window(window, clashed):
    return min(2 * window, WIDEST_WINDOW) if clashed else max(window // 2, 1)


@dataclass
class Radio:
    window: int = 1
    wait: int = 0

    def delivers(self, random):
        if self.wait:
            self.wait -= 1
            return False
        clashed = random.random() < CLASH_CHANCE
        self.window = next_window(self.window, clashed)
        self.wait = random.randrange(self.window)
        return not clashed


class BackoffLeader(traffic.Vehicle):
    def setup(self):
        self.radio = Radio()
        self.braking = False
        self.has_warned = False

    def step(self):
        self.braking = round(self.time / FRAME) >= BRAKING_FRAME
        if self.radio.delivers(self.random) and self.braking:
            self.has_warned = True

    def control(self):
        return -DECELERATION if self.braking else 0.0


class BackoffFollower(traffic.Vehicle):
    def control(self):
        return -DECELERATION if self.model.vehicles["leader"].has_warned else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 8.0, "step": FRAME},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "leader": {"behaviour": BackoffLeader, "x": GAP + CAR_LENGTH, "speed": SPEED},
        "ego": {"behaviour": BackoffFollower, "speed": SPEED},
    },
}


def truth():
    unwarned = {(1, 0): 1.0}
    for frame in range(BRAKING_FRAME + int(GAP / SPEED / FRAME) + 1):
        outcomes = {True: CLASH_CHANCE}
        if frame < BRAKING_FRAME:
            outcomes[False] = 1 - CLASH_CHANCE
        following = defaultdict(float)
        for (window, wait), mass in unwarned.items():
            if wait:
                following[window, wait - 1] += mass
                continue
            for clashed, chance in outcomes.items():
                new_window = next_window(window, clashed)
                for new_wait in range(new_window):
                    following[new_window, new_wait] += mass * chance / new_window
        unwarned = following
    return sum(unwarned.values())
