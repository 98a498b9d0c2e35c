"""Camera frames queue for a processor that sometimes stalls, so the car acts on old pictures.

The leader brakes at 5.05 s, which frame 51 is the first to show. The follower is one second behind
and brakes as hard, so it collides if that frame is still queued after step 60: a backlog of ten or
more. The truth is a Markov chain on the backlog.
"""

from collections import deque

import numpy as np

import traffic

STALL = 0.08  # no frame is finished in a step
CATCH_UP = 0.4  # two are; otherwise one


class BackloggedPerceptionCar(traffic.Vehicle):
    def setup(self):
        self.frames = deque()
        self.alarmed = False

    def step(self):
        if self.alarmed:
            return
        self.frames.append(self.leader.speed)
        (capacity,) = self.random.choices([0, 1, 2], [STALL, 1 - STALL - CATCH_UP, CATCH_UP])
        for _ in range(min(capacity, len(self.frames))):
            if self.frames.popleft() < self.speed - 0.1:
                self.alarmed = True

    def control(self):
        return -6.0 if self.alarmed else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 11.0, "step": 0.1},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "follower": {"behaviour": BackloggedPerceptionCar, "speed": 25.0},
        "leader": {
            "behaviour": traffic.Braking,
            "x": 25.0 + 4.508,
            "speed": 25.0,
            "alarm_at": 5.0,
            "reaction": 0.05,
            "deceleration": 6.0,
        },
    },
}


def truth():
    steps = 61
    chain = STALL * np.eye(steps + 1, k=1) + CATCH_UP * np.eye(steps + 1, k=-1)
    chain += np.diag(1 - chain.sum(axis=1))
    return float(np.linalg.matrix_power(chain, steps)[0, 10:].sum())
