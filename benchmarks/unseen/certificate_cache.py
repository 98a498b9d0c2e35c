"""A connected follower can act on its leader's messages only while it holds the certificate.

The leader attaches its certificate once a second, and to the first message under a new pseudonym.
The follower keeps certificates in a small least-recently-used cache, which passing strangers also
fill. The leader brakes hard, and the follower brakes at the first warning that it can verify. That
is too late if the next certificate is lost, after either the leader's entry was evicted or the
leader changed pseudonym unheard.

Truth: a Markov chain, frame by frame, on the entry's place in the cache and on whether the
pseudonym has changed. Both cars brake equally, so they collide if the lag exceeds the headway.
"""

from collections import OrderedDict
from math import exp, floor

import numpy as np
from scipy import stats

import traffic
from traffic import Transition

STEP = 0.1  # s, one message
SPEED = 20.0  # m/s
GAP = 23.0  # m
CAR_LENGTH = 4.508  # m
DECELERATION = 7.0  # m/s2
BRAKE_FRAME = 16  # the leader brakes, and warns, from this frame on
CERTIFICATE_EVERY = 10  # frames
CACHE_SIZE = 12  # certificates
STRANGERS = 1.5  # new certificates per frame, on average
LOSS = 0.02  # per message
PSEUDONYM_RATE = 1 / 300  # per s; it changes at most once in the scene


class PseudonymousLeader(traffic.Vehicle):
    pseudonym = "old"
    transitions = (
        Transition("driving", "braking", at=lambda v: BRAKE_FRAME * STEP),
        Transition("old", "new", on="pseudonym", rate=lambda v: PSEUDONYM_RATE),
    )

    def setup(self):
        self.last_signed_as = self.pseudonym

    def broadcast(self, frame):
        """The signer, whether its certificate is attached, and whether it warns."""
        attached = frame % CERTIFICATE_EVERY == 0 or self.pseudonym != self.last_signed_as
        self.last_signed_as = self.pseudonym
        return self.pseudonym, attached, frame >= BRAKE_FRAME

    def control(self):
        return -DECELERATION if self.mode == "braking" else 0.0


class CertificateCacheFollower(traffic.Vehicle):
    def setup(self):
        self.cache = OrderedDict(old=True)
        self.strangers_met = 0
        self.warned = False

    def remember(self, signer):
        self.cache[signer] = True
        self.cache.move_to_end(signer)
        if len(self.cache) > CACHE_SIZE:
            self.cache.popitem(last=False)

    def step(self):
        if self.warned:
            return
        for _ in range(self.rng.poisson(STRANGERS)):
            self.strangers_met += 1
            self.remember(f"stranger{self.strangers_met}")
        frame = round(self.time / STEP)
        signer, attached, warning = self.model.vehicles["leader"].broadcast(frame)
        if self.random.random() >= LOSS and (attached or signer in self.cache):
            self.remember(signer)
            self.warned = warning

    def control(self):
        return -DECELERATION if self.warned else 0.0


SCENE = {
    "format": 1,
    "road": {"lanes": 1},
    "time": {"horizon": 6.2, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": CertificateCacheFollower, "speed": SPEED},
        "leader": {"behaviour": PseudonymousLeader, "x": GAP + CAR_LENGTH, "speed": SPEED},
    },
}


def truth():
    absent = CACHE_SIZE  # the other places count the entries that are newer than the leader's
    push = np.zeros((absent + 1, absent + 1))
    for place in range(absent + 1):
        push[place, place:absent] = stats.poisson.pmf(np.arange(absent - place), STRANGERS)
        push[place, absent] = stats.poisson.sf(absent - place - 1, STRANGERS)
    unwarned = np.zeros((2, absent + 1))  # by pseudonym, and by place
    unwarned[0, 0] = 1.0
    for frame in range(BRAKE_FRAME + floor(GAP / SPEED / STEP) + 1):
        change = 1 - exp(-PSEUDONYM_RATE * STEP) if frame else 0.0
        changed = unwarned[0].sum() * change
        unwarned[0] *= 1 - change
        unwarned = unwarned @ push
        verified = unwarned * (1 - LOSS)
        if frame % CERTIFICATE_EVERY:
            verified[:, absent] = 0.0
        unwarned -= verified
        unwarned[1, absent] += changed * LOSS
        if frame < BRAKE_FRAME:
            unwarned[:, 0] += verified.sum(axis=1)
            unwarned[1, 0] += changed * (1 - LOSS)
    return float(unwarned.sum())
