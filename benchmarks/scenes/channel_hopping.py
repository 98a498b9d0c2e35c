"""A radar hops away from interference while the car nears a slower one.

Other radars jam some of its channels throughout. It needs a few frames to judge a channel. If that
is jammed, it hops at random to one that is not among the last two it left. So with three or more
jammed, it can go round among them until it is too late.

The truth is a closed form, summed over the number of jammed channels.
"""

from collections import deque
from math import comb, prod

import traffic
from benchmarks.approach import CAR_LENGTH, FRAME

SPEED, LEADER_SPEED = 30.0, 16.0  # m/s
GAP = 48.3  # m
DECELERATION = 7.0  # m/s²
CHANNELS = 8
JAM_CHANCE = 0.08  # of each channel
DWELL_FRAMES = 3
REMEMBERED = 2  # channels


class ChannelHopping(traffic.Vehicle):
    def setup(self):
        self._jammed = {c for c in range(CHANNELS) if self.random.random() < JAM_CHANCE}
        self._avoided = deque(maxlen=REMEMBERED)
        self.channel = self.random.randrange(CHANNELS)
        self.frames_on_channel = 0
        self.sees_leader = False

    def step(self):
        if self.sees_leader:
            return
        self.frames_on_channel += 1
        if self.frames_on_channel < DWELL_FRAMES:
            return
        if self.channel in self._jammed:
            self._avoided.append(self.channel)
            self.channel = self.random.choice(
                [c for c in range(CHANNELS) if c not in self._avoided]
            )
            self.frames_on_channel = 0
        else:
            self.sees_leader = True

    def control(self):
        return -DECELERATION if self.sees_leader and self.speed > LEADER_SPEED else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 5.0, "step": FRAME},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": ChannelHopping, "speed": SPEED},
        "leader": {"behaviour": "steady", "x": GAP + CAR_LENGTH, "speed": LEADER_SPEED},
    },
}


def truth():
    closing = SPEED - LEADER_SPEED
    time_to_spare = GAP / closing - closing / (2 * DECELERATION)
    tries = (int(time_to_spare / FRAME) + 1) // DWELL_FRAMES
    avoided = [min(earlier, REMEMBERED) for earlier in range(tries)]
    return sum(
        comb(CHANNELS, jammed)
        * JAM_CHANCE**jammed
        * (1 - JAM_CHANCE) ** (CHANNELS - jammed)
        * prod(max(jammed - count, 0) / (CHANNELS - count) for count in avoided)
        for jammed in range(CHANNELS + 1)
    )
