"""A tracker needs three detections in five frames before the car brakes for a stopped motorcycle.

Each frame detects it independently, with a chance that grows as it comes nearer. Until the track is
confirmed the speed is constant, so each frame's range is known. The car collides if no frame
confirms the track while the range still exceeds the braking distance. A Markov chain on the last
five frames gives that chance exactly.
"""

from collections import defaultdict, deque

import traffic

SPEED, GAP, DECELERATION, FRAME = 25.0, 110.0, 6.0, 0.1
NEEDED, MEMORY = 3, 5
HALF_RANGE = 150.0  # m, at which half of the frames detect it


def detection_chance(distance, half_range):
    return 0.97 / (1 + (distance / half_range) ** 3)


class ConfirmingTracker(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        half_range: traffic.Positive = HALF_RANGE

    def setup(self):
        self.detections = deque(maxlen=MEMORY)
        self.confirmed = False

    def step(self):
        chance = detection_chance(self.gap, self.params.half_range)
        self.detections.append(self.random.random() < chance)
        if sum(self.detections) >= NEEDED:
            self.confirmed = True

    def control(self):
        return -DECELERATION if self.confirmed else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 7.0, "step": FRAME},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": ConfirmingTracker, "speed": SPEED},
        "motorcycle": {
            "behaviour": "steady",
            "type": "motorcycle",
            "x": GAP + (4.508 + 2.2) / 2,
            "speed": 0.0,
        },
    },
}


def truth(half_range=HALF_RANGE):
    unconfirmed = {(0,) * MEMORY: 1.0}
    distance = GAP
    while distance > SPEED**2 / (2 * DECELERATION):
        chance = detection_chance(distance, half_range)
        following = defaultdict(float)
        for frames, mass in unconfirmed.items():
            for seen, weight in ((1, chance), (0, 1 - chance)):
                latest = (*frames[1:], seen)
                if sum(latest) < NEEDED:
                    following[latest] += mass * weight
        unconfirmed = following
        distance -= SPEED * FRAME
    return sum(unconfirmed.values())
