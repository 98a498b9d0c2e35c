"""Electric brakes share a small energy reserve with three loads that switch on and off at random.

With two or more loads on, the reserve drains. Once it is empty the brakes are locked out until it
is half full again. The car collides if they are locked out for all of frames 40 to 44, in which it
should brake and still can stop. The truth is a Markov chain on the loads, charge and lockout.
"""

from functools import reduce
from itertools import product

import numpy as np

import traffic

SWITCH_ON = 0.002  # for each load and frame
SWITCH_OFF = 0.25
LOADS = {"compressor": 30, "heater": 20, "pump": 20}  # J in each frame
SUPPLY, FULL = 30, 200  # J in each frame; J


class BrownoutProneCar(traffic.Vehicle):
    def setup(self):
        self.running = dict.fromkeys(LOADS, False)
        self.reserve = {"charge": float(FULL), "locked_out": False}
        self.clamped = False

    def step(self):
        for load, on in self.running.items():
            if self.rng.random() < (SWITCH_OFF if on else SWITCH_ON):
                self.running[load] = not on
        drawn = sum(LOADS[load] for load, on in self.running.items() if on)
        charge = min(float(FULL), max(0.0, self.reserve["charge"] + SUPPLY - drawn))
        locked_out = charge <= 0 or (self.reserve["locked_out"] and charge < FULL / 2)
        self.reserve.update(charge=charge, locked_out=locked_out)
        if self.gap < 60.0 and not locked_out:
            self.clamped = True

    def control(self):
        return -5.0 if self.clamped else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 14.0, "step": 0.2},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": BrownoutProneCar, "speed": 20.0},
        "stalled": {"behaviour": traffic.Vehicle, "x": 218.0 + 4.508, "speed": 0.0},
    },
}


def truth():
    one = np.array([[1 - SWITCH_ON, SWITCH_ON], [SWITCH_OFF, 1 - SWITCH_OFF]])
    switching = reduce(np.kron, [one] * len(LOADS))
    drawn = np.array(list(product((0, 1), repeat=len(LOADS)))) @ list(LOADS.values())
    mass = np.zeros((len(drawn), FULL + 1, 2))
    mass[0, FULL, 0] = 1
    loads, charge, locked = np.indices(mass.shape)
    charge = np.clip(charge + SUPPLY - drawn[loads], 0, FULL)
    locked = np.where(charge == 0, 1, locked * (charge < FULL / 2))
    for frame in range(45):
        switched, mass = np.tensordot(switching.T, mass, 1), np.zeros_like(mass)
        np.add.at(mass, (loads, charge, locked), switched)
        if frame >= 40:
            mass[..., 0] = 0
    return float(mass.sum())
