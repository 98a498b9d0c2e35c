"""A wave of braking runs back through a platoon, and any one of seven drivers may be too late.

Each reacts to the brake lights just ahead after an ex-Gaussian time, drawn again if it is
implausibly short. All have the same speed and deceleration, so a driver collides exactly when the
reaction exceeds the time headway, whatever the others did. The risk is one less the product of the
chances that each is in time.
"""

from itertools import accumulate
from math import prod

from scipy.stats import exponnorm

import traffic
from traffic import Transition

SPEED, DECELERATION = 25.0, 6.0
HEADWAYS = (2.5, 2.3, 2.6, 2.35, 2.2, 2.45, 2.25)
MEAN, SD, TAIL, QUICKEST = 0.55, 0.12, 0.11, 0.45


class BrakeLightDriver(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        tail: traffic.Positive = TAIL

    mode = "cruising"
    transitions = (
        Transition("cruising", "reacting", when=lambda v: v.alarmed()),
        Transition("reacting", "braking", after=lambda v: v.reaction_time),
    )

    def setup(self):
        self.reaction_time = 0.0
        while self.reaction_time < QUICKEST:
            lapse = self.random.expovariate(1 / self.params.tail)
            self.reaction_time = self.random.gauss(MEAN, SD) + lapse

    def alarmed(self):
        # The first driver sees the hazard itself.
        return self.leader is None or self.leader.mode == "braking"

    def control(self):
        return -DECELERATION if self.mode == "braking" else 0.0


SETBACKS = accumulate((SPEED * headway + 4.508 for headway in HEADWAYS), initial=0.0)
SCENE = {
    "format": 1,
    "time": {"horizon": 24.0, "step": 1.0},
    "event": {"shape": "rectangle"},
    "vehicles": {
        f"car{place}": {"behaviour": BrakeLightDriver, "x": 500.0 - setback, "speed": SPEED}
        for place, setback in enumerate(SETBACKS)
    },
}


def truth(tail=TAIL):
    reaction = exponnorm(tail / SD, MEAN, SD)
    return float(1 - prod(1 - reaction.sf(headway) / reaction.sf(QUICKEST) for headway in HEADWAYS))
