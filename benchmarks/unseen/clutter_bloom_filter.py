"""A radar's blacklist of clutter, kept as a Bloom filter, hides a slow tractor on a bend.

Each piece of roadside clutter sets a few bits of one word. A return whose bits are all set is
dropped. The tractor's signature changes from one range band to the next, and hashes are modelled as
independent uniform draws. The car brakes at the first return that it keeps, which is too late if
the tractor is a false positive in both of the outer bands.

Truth: the number of set bits is a Markov chain. On the frame in which each timely band is entered,
it is weighted by the chance that all the tractor's bits are set. Bits are never cleared, so a
signature that is dropped once stays dropped.
"""

from math import floor

import numpy as np

import traffic

STEP = 0.2  # s
SPEED = 25.0  # m/s
TRACTOR_SPEED = 8.0  # m/s
GAP = 135.0  # m, at the start
HALF_LENGTHS = (4.508 + 5.9) / 2  # m
DECELERATION = 5.0  # m/s2
BANDS = (65.0, 45.0, 25.0)  # m, the outer edge of each
BITS = 64
HASHES = 3  # per signature
CLUTTER = 0.03  # per frame


class BloomFilter:
    def __init__(self):
        self.word = 0

    def add(self, signature):
        self.word |= signature

    def __contains__(self, signature):
        return self.word & signature == signature


class ClutterBlacklistCar(traffic.Vehicle):
    def setup(self):
        self.blacklist = BloomFilter()
        self.bands_entered = 0
        self.tracking = False

    def new_signature(self):
        signature = 0
        for _ in range(HASHES):
            signature |= 1 << self.random.randrange(BITS)
        return signature

    def step(self):
        if self.tracking:
            return
        if self.random.random() < CLUTTER:
            self.blacklist.add(self.new_signature())
        if self.bands_entered < len(BANDS) and self.gap < BANDS[self.bands_entered]:
            self.bands_entered += 1
            self.tracking = self.new_signature() not in self.blacklist

    def control(self):
        return -DECELERATION if self.tracking and self.speed > TRACTOR_SPEED else 0.0


SCENE = {
    "format": 1,
    "road": {"lanes": 1, "bends": [{"start": 20.0, "length": 400.0, "radius": 500.0}]},
    "time": {"horizon": 9.6, "step": STEP},
    "event": {"shape": "rectangle"},
    "types": {"tractor": {"like": "van", "mass": 6000.0}},
    "vehicles": {
        "ego": {"behaviour": ClutterBlacklistCar, "speed": SPEED},
        "tractor": {
            "behaviour": "steady",
            "type": "tractor",
            "x": GAP + HALF_LENGTHS,
            "speed": TRACTOR_SPEED,
        },
    },
}


def truth():
    closing = SPEED - TRACTOR_SPEED
    last = floor((GAP - closing**2 / (2 * DECELERATION)) / closing / STEP)
    entries = {floor((GAP - edge) / closing / STEP) + 1 for edge in BANDS}
    filled = np.arange(BITS + 1) / BITS
    one_hash = np.diag(filled) + np.diag(1 - filled[:-1], 1)
    insertion = np.linalg.matrix_power(one_hash, HASHES)
    hidden = np.zeros(BITS + 1)  # by the number of set bits
    hidden[0] = 1.0
    for frame in range(last + 1):
        hidden = (1 - CLUTTER) * hidden + CLUTTER * hidden @ insertion
        if frame in entries:
            hidden *= filled**HASHES
    return float(hidden.sum())
