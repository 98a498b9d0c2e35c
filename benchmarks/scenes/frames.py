"""A camera misses one frame in ten. The car has 19.5 m to spare, and covers 3 m in a frame."""

import traffic


class Camera(traffic.Vehicle):
    has_seen = False

    def misses(self):
        return self.random.random() < 0.1

    def step(self):
        self.has_seen = self.has_seen or not self.misses()

    def control(self):
        return -6.0 * self.has_seen


SCENE = {
    "format": 1,
    "time": {"horizon": 6.0, "step": 0.1},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": Camera, "speed": 30.0},
        "obstacle": {"behaviour": "steady", "x": 99.008, "speed": 0.0},
    },
}


def truth():
    return 0.1**7
