"""A loose connector drives a CAN node's error counter to bus-off just as the leader brakes.

Each corrupted message adds 8 to the counter, and each good one takes 1 off. Above 255 the node
leaves the bus for a while, and no brake request gets through. The truth carries the joint law of
the connector, the counter and the time off the bus from frame to frame.
"""

import numpy as np
from scipy.stats import binom

import traffic
from benchmarks.approach import CAR_LENGTH, DECELERATION, FRAME, SPEED

MESSAGES = 10  # in each frame
CHATTER_STARTS, CHATTER_ENDS = 2e-4, 0.4  # chances in each frame
ERROR_CHANCE = {False: 0.001, True: 0.25}  # for each message, by whether the connector chatters
ERROR_PENALTY, COUNTER_LIMIT = 8, 255
RECOVERY_FRAMES = 15
LEADER_BRAKES_AT = 4.0  # s
FIRST_REQUEST_FRAME = 42
GAP = 26.25  # m: half a frame more than a second


class CanNode:
    def __init__(self):
        self.error_counter = 0
        self.frames_until_recovery = 0

    def transmit(self, errors):
        """Whether any of this frame's messages arrives."""
        if self.frames_until_recovery:
            self.frames_until_recovery -= 1
            return False
        good = MESSAGES - errors
        self.error_counter = max(0, self.error_counter + ERROR_PENALTY * errors - good)
        if self.error_counter > COUNTER_LIMIT:
            self.error_counter, self.frames_until_recovery = 0, RECOVERY_FRAMES
            return False
        return good > 0


class CanBusOff(traffic.Vehicle):
    def setup(self):
        self.node = CanNode()
        self.chattering = False
        self.braking = False

    def step(self):
        if self.braking:
            return
        if self.random.random() < (CHATTER_ENDS if self.chattering else CHATTER_STARTS):
            self.chattering = not self.chattering
        errors = int(self.rng.binomial(MESSAGES, ERROR_CHANCE[self.chattering]))
        arrived = self.node.transmit(errors)
        self.braking = arrived and round(self.time / FRAME) >= FIRST_REQUEST_FRAME

    def control(self):
        return -DECELERATION if self.braking else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 10.0, "step": FRAME},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": CanBusOff, "speed": SPEED},
        "leader": {
            "behaviour": "scripted",
            "x": GAP + CAR_LENGTH,
            "speed": SPEED,
            "speed_to": 0.0,
            "speed_at": LEADER_BRAKES_AT,
            "speed_rate": DECELERATION,
        },
    },
}


def truth():
    last_frame_in_time = int((LEADER_BRAKES_AT + GAP / SPEED) / FRAME)
    connector = np.array([[1 - CHATTER_STARTS, CHATTER_ENDS], [CHATTER_STARTS, 1 - CHATTER_ENDS]])
    error_law = binom.pmf(np.c_[: MESSAGES + 1], MESSAGES, [ERROR_CHANCE[c] for c in (False, True)])
    counters = np.arange(COUNTER_LIMIT + 1)
    on_bus = np.zeros((2, COUNTER_LIMIT + 1))  # by chatter and counter
    off_bus = np.zeros((2, RECOVERY_FRAMES))  # by chatter and frames until recovery, less one
    on_bus[0, 0] = 1.0
    for frame in range(last_frame_in_time + 1):
        before, waiting = connector @ on_bus, connector @ off_bus
        on_bus, off_bus = np.zeros_like(on_bus), np.zeros_like(off_bus)
        on_bus[:, 0], off_bus[:, :-1] = waiting[:, 0], waiting[:, 1:]
        for errors, chances in enumerate(error_law):
            after = np.maximum(0, counters + ERROR_PENALTY * errors - (MESSAGES - errors))
            mass, stays = before * chances[:, None], after <= COUNTER_LIMIT
            off_bus[:, -1] += mass[:, ~stays].sum(axis=1)
            if frame < FIRST_REQUEST_FRAME or errors == MESSAGES:
                np.add.at(on_bus.T, after[stays], mass.T[stays])
    return float(on_bus.sum() + off_bus.sum())
