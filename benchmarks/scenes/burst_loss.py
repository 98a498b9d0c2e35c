"""A platooning truck learns by radio that its leader brakes, over a channel that fades in bursts.

The channel is Gilbert and Elliott's: clear or faded, each with its own chance of losing a packet.
The leader brakes at a uniform time, and the follower brakes as hard at the first packet after that.
It collides if the lag exceeds the time headway of 0.74 s. The first packet is sent a uniform part
of 0.1 s after the braking, so that takes seven losses in a row with the chance 0.6, or else eight.
Products of the chain's matrices give the chance of each run, for each frame in which it may begin.
"""

import numpy as np

import traffic

SPEED, GAP, DECELERATION, FRAME = 25.0, 18.5, 5.0, 0.1
EARLIEST, LATEST = 1.0, 3.0
FADE, RECOVERY = 0.002, 0.5  # chances in each frame
LOSS = {"clear": 0.02, "faded": 0.7}


class RadioFollower(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        fade: traffic.Positive = FADE
        recovery: traffic.Positive = RECOVERY

    def setup(self):
        self.channel = "clear"
        self.warned = False

    def step(self):
        faded = self.params.fade if self.channel == "clear" else 1 - self.params.recovery
        (self.channel,) = self.random.choices(["clear", "faded"], [1 - faded, faded])
        received = self.random.random() >= LOSS[self.channel]
        if received and self.model.vehicles["leader"].speed < SPEED:
            self.warned = True

    def control(self):
        return -DECELERATION if self.warned else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 9.0, "step": FRAME},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "follower": {"behaviour": RadioFollower, "type": "truck", "speed": SPEED},
        "leader": {
            "behaviour": "braking",
            "type": "truck",
            "x": GAP + 12.0,
            "speed": SPEED,
            "alarm_at": {"distribution": "uniform", "min": EARLIEST, "max": LATEST},
            "reaction": 0.0,
            "deceleration": DECELERATION,
        },
    },
}


def truth(fade=FADE, recovery=RECOVERY):
    power = np.linalg.matrix_power
    move = np.array([[1 - fade, fade], [recovery, 1 - recovery]])
    lose = move @ np.diag([LOSS["clear"], LOSS["faded"]])
    whole, part = divmod(GAP / SPEED / FRAME, 1)
    run = (1 - part) * power(lose, int(whole)) + part * power(lose, int(whole) + 1)
    first_frames = range(round(EARLIEST / FRAME) + 1, round(LATEST / FRAME) + 1)
    return float(np.mean([(power(move, frame) @ run)[0].sum() for frame in first_frames]))
