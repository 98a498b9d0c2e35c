"""A radar slips a cycle of Doppler phase while a car paces a gap between two trucks.

The radar sees relative speed only as a phase, which a tracker unwraps from frame to frame. A jump
of noise of over half a turn adds a whole turn, which stays unless another slip undoes it. The car
then takes the speed that it believes the trucks have, and merges. Some seconds later its camera
gives the true speed. Too fast, it hits the truck ahead; too slow, it is hit by the one behind.

Truth: the joint density of the last noise and the net slips is carried forward on a grid. The car
speeds up and slows down alike, so it shifts in the gap by its speed error times the blind time.
The 8 cm that the lane change costs are left out, which changes the result by under 0.01%.
"""

import math

import numpy as np
from scipy import integrate, stats

import traffic

STEP = 0.1  # s
TRACKED_FRAMES = 40
BLIND_FRAMES = 50
PHASE_NOISE = 0.39  # rad, standard deviation in each frame
SPEED_PER_TURN = 8.0  # m/s
SPEED = 22.0  # m/s, of all three at the start
ACCELERATION = 2.5  # m/s2, either way
GAP_AHEAD = 18.0  # m
GAP_BEHIND = 17.5  # m
HALF_LENGTHS = (4.508 + 12.0) / 2  # m


def wrap(phase):
    return (phase + math.pi) % math.tau - math.pi


class PhaseUnwrapper:
    def __init__(self):
        self.last = 0.0  # rad
        self.turns = 0

    def update(self, phase):
        self.turns -= round((phase - self.last) / math.tau)
        self.last = phase

    def relative_speed(self):
        return (self.turns + self.last / math.tau) * SPEED_PER_TURN


class DopplerPacingCar(traffic.Vehicle):
    def setup(self):
        self._tracker = PhaseUnwrapper()
        self._frame = 0
        self.wanted_speed = self.speed

    def step(self):
        truck = self.model.vehicles["ahead"]
        if self._frame < TRACKED_FRAMES:
            phase = math.tau * (truck.speed - self.speed) / SPEED_PER_TURN
            self._tracker.update(wrap(phase + self.rng.normal(0.0, PHASE_NOISE)))
        elif self._frame == TRACKED_FRAMES:
            self.wanted_speed = self.speed + self._tracker.relative_speed()
            self.change_lane(0)
        elif self._frame == TRACKED_FRAMES + BLIND_FRAMES:
            self.wanted_speed = truck.speed
        self._frame += 1

    def control(self):
        return max(-ACCELERATION, min(ACCELERATION, (self.wanted_speed - self.speed) / STEP))


TRUCK = {"behaviour": "steady", "type": "truck", "speed": SPEED}
SCENE = {
    "format": 1,
    "time": {"horizon": 12.0, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": DopplerPacingCar, "lane": 1, "speed": SPEED},
        "ahead": {**TRUCK, "x": GAP_AHEAD + HALF_LENGTHS},
        "behind": {**TRUCK, "x": -GAP_BEHIND - HALF_LENGTHS},
    },
}


def ways(half=4000, most_turns=5):
    phase = np.linspace(-math.pi, math.pi, 2 * half + 1)
    noise = sum(stats.norm.pdf(phase + math.tau * k, 0, PHASE_NOISE) for k in range(-2, 3))
    density = np.zeros((2 * most_turns + 1, phase.size))
    density[most_turns] = noise
    index = np.arange(phase.size)
    for _ in range(TRACKED_FRAMES - 1):
        below = integrate.cumulative_trapezoid(density, phase, initial=0)
        loses_turn = below[:, np.maximum(index - half, 0)]
        gains_turn = below[:, -1:] - below[:, np.minimum(index + half, 2 * half)]
        density = below[:, -1:] - loses_turn - gains_turn
        density[:-1] += loses_turn[1:]
        density[1:] += gains_turn[:-1]
        density *= noise

    below = integrate.cumulative_trapezoid(density, phase, initial=0)
    per_metre = math.tau / (SPEED_PER_TURN * BLIND_FRAMES * STEP)  # rad/m
    fast = slow = 0.0
    for turns, row in enumerate(below, start=-most_turns):
        fast += row[-1] - np.interp(GAP_AHEAD * per_metre - math.tau * turns, phase, row)
        slow += np.interp(-GAP_BEHIND * per_metre - math.tau * turns, phase, row)
    return {"too fast": float(fast), "too slow": float(slow)}


def truth():
    return sum(ways().values())
