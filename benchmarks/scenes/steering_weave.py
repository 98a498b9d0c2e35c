"""A lightly damped lane-centring loop weaves while the car has traffic on either side.

The steering command keeps most of its last value and corrects by a noisy measured offset, so the
loop rings, with a period of about four seconds. The car passes a truck on its right, and is passed
by a van on its left. It can sideswipe either.

Truth: the offsets at the frames are a Gaussian AR(2) series, and the path is straight between them.
Each vehicle is alongside from one frame to another. The joint density of two successive offsets is
carried forward by Gauss-Legendre quadrature, and what lies beyond a clearance is taken out.
"""

import itertools

import numpy as np
from scipy import stats

import traffic

STEP = 0.25  # s
RETENTION = 0.72  # of the last command, in each frame
GAIN = 0.6  # 1/s
OFFSET_NOISE = 0.46  # m, standard deviation in each frame
SPEED = 27.0  # m/s
LANE_WIDTH = 3.25  # m
BIAS = 0.1  # m, how far left of its lane's centre the car aims
CAR_LENGTH, CAR_WIDTH = 4.508, 1.61  # m
TRUCK_LENGTH, TRUCK_WIDTH = 12.0, 2.5  # m
VAN_LENGTH, VAN_WIDTH = 5.9, 2.0  # m
TRUCK_CLEARANCE = LANE_WIDTH - (TRUCK_WIDTH + CAR_WIDTH) / 2 + BIAS  # m
VAN_CLEARANCE = LANE_WIDTH - (VAN_WIDTH + CAR_WIDTH) / 2 - BIAS  # m
TRUCK_FRAMES = (12, 28)  # the first and the last frame alongside
VAN_FRAMES = (24, 40)


class WeavingLaneCentring(traffic.Vehicle):
    def setup(self):
        self.camera = self.noise("offset")
        self.aim = self.y
        self.command = 0.0  # m/s, to the left

    def step(self):
        measured = self.y - self.aim + OFFSET_NOISE * self.camera.draw()
        self.command = RETENTION * self.command - GAIN * measured

    def move(self, dt):
        self.lateral_velocity = self.command
        self.x += self.speed * dt
        self.y += self.command * dt


def neighbour(kind, side, length, frames):
    """A vehicle that is alongside for those frames: faster on the left, slower on the right."""
    reach = (length + CAR_LENGTH) / 2
    passing_speed = 2 * reach / ((frames[1] - frames[0]) * STEP)
    return {
        "behaviour": "steady",
        "type": kind,
        "lane": 1 + side,
        "x": -side * (reach + passing_speed * frames[0] * STEP),
        "speed": SPEED + side * passing_speed,
    }


SCENE = {
    "format": 1,
    "road": {"lanes": 3, "lane_width": LANE_WIDTH},
    "time": {"horizon": 12.0, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": WeavingLaneCentring, "lane": 1, "offset": BIAS, "speed": SPEED},
        "truck": neighbour("truck", -1, TRUCK_LENGTH, TRUCK_FRAMES),
        "van": neighbour("van", 1, VAN_LENGTH, VAN_FRAMES),
    },
}


def ways(nodes_per_kick=2.2):
    first, second = 1 + RETENTION - GAIN * STEP, -RETENTION
    kick = GAIN * STEP * OFFSET_NOISE
    edge = max(30 * kick, VAN_CLEARANCE + 8 * kick, TRUCK_CLEARANCE + 8 * kick)
    nodes, weights = [], []
    for low, high in itertools.pairwise([-edge, -TRUCK_CLEARANCE, VAN_CLEARANCE, edge]):
        count = int(nodes_per_kick * (high - low) / kick) + 4
        points, shares = np.polynomial.legendre.leggauss(count)
        nodes.extend(low + (points + 1) * (high - low) / 2)
        weights.extend(shares * (high - low) / 2)
    y, weights = np.array(nodes), np.array(weights)

    # kernel[now, before, next] and mass[now, before], which starts at frame 2.
    expected = first * y[:, None] + second * y
    kernel = np.exp(-0.5 * ((y - expected[:, :, None]) / kick) ** 2)
    kernel *= weights / (kick * np.sqrt(2 * np.pi))
    mass = stats.norm.pdf(y[:, None], first * y, kick) * stats.norm.pdf(y, 0, kick)
    mass *= np.outer(weights, weights)
    sides = {"truck": (TRUCK_FRAMES, y < -TRUCK_CLEARANCE), "van": (VAN_FRAMES, y > VAN_CLEARANCE)}
    hits = dict.fromkeys(sides, 0.0)
    for frame in range(3, max(TRUCK_FRAMES[1], VAN_FRAMES[1]) + 1):
        mass = (mass[:, None, :] @ kernel)[:, 0, :].T.copy()
        for name, ((start, end), beyond) in sides.items():
            if start <= frame <= end:
                hits[name] += float(mass[beyond].sum())
                mass[beyond] = 0.0
    return hits


def truth():
    return sum(ways().values())
