"""A car keeps its lane by satellite positioning, beside a truck and under trees.

It fails in two ways. It may lose the fix and drift on dead reckoning, or it may lock on to a wrong
fix and steer for that. Either spell ends after a random delay or a timeout, and the camera then
steers for good. The truth is a quadrature over the length of each kind of spell.
"""

from math import exp

from scipy.integrate import quad
from scipy.stats import lognorm, norm, weibull_min

import traffic
from traffic import Transition

TREES_END_AT = 4.0  # s
OUTAGE_RATE, WRONG_FIX_RATE = 0.01, 2e-4  # 1/s, under the trees
DRIFT_SD = 0.12  # m/s
OUTAGE_MEDIAN, OUTAGE_SHAPE = 1.0, 0.6  # s, and the sd of the logarithm
FIX_ERROR_SD = 0.65  # m
MONITOR_SCALE, MONITOR_SHAPE = 1.5, 2.0  # s, and the Weibull exponent
STEERING_LAG = 1.0  # s
TIMEOUT = 4.0  # s
CLEARANCE = 3.5 - (1.61 + 2.5) / 2  # m between the car's side and the truck's


class GnssHoldover(traffic.Vehicle):
    mode = "fixed"
    transitions = (
        Transition("fixed", "open_sky", at=lambda car: TREES_END_AT),
        Transition("fixed", "holdover", rate=lambda car: OUTAGE_RATE, then=lambda car: car.coast()),
        Transition(
            "fixed", "wrong_fix", rate=lambda car: WRONG_FIX_RATE, then=lambda car: car.jump()
        ),
        Transition(
            "holdover",
            "camera",
            after=lambda car: traffic.LogNormal(scale=OUTAGE_MEDIAN, shape=OUTAGE_SHAPE),
        ),
        Transition(
            "wrong_fix",
            "camera",
            after=lambda car: traffic.Weibull(scale=MONITOR_SCALE, shape=MONITOR_SHAPE),
        ),
        Transition(("holdover", "wrong_fix"), "camera", after=lambda car: TIMEOUT),
    )

    def setup(self):
        self.drift = 0.0  # m/s
        self.fix_error = 0.0  # m

    def coast(self):
        self.drift = DRIFT_SD * self.normal("drift")

    def jump(self):
        self.fix_error = FIX_ERROR_SD * self.normal("fix error")

    def move(self, dt):
        self.x += self.speed * dt
        if self.mode == "holdover":
            self.y += self.drift * dt
            self.lateral_velocity = self.drift
        else:
            goal = self.fix_error if self.mode == "wrong_fix" else 0.0
            self.y = goal + (self.y - goal) * exp(-dt / STEERING_LAG)
            self.lateral_velocity = (goal - self.y) / STEERING_LAG


SCENE = {
    "format": 1,
    "road": {"shoulder": 3.0},
    "time": {"horizon": 9.5, "step": 0.1},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": GnssHoldover, "speed": 22.0},
        "truck": {"behaviour": "steady", "type": "truck", "lane": 1, "speed": 22.0},
    },
}


def chance_of_contact(spell, sd_after):
    """Given the law of a spell's length, and the sd of the offset after so many seconds."""

    def contact(seconds):
        return norm.sf(CLEARANCE / sd_after(seconds))

    ended_early, _ = quad(lambda t: spell.pdf(t) * contact(t), 0, TIMEOUT, epsabs=0, epsrel=1e-6)
    return ended_early + spell.sf(TIMEOUT) * contact(TIMEOUT)


def truth_by_mode():
    total_rate = OUTAGE_RATE + WRONG_FIX_RATE
    seconds_at_risk = (1 - exp(-total_rate * TREES_END_AT)) / total_rate
    drifts = chance_of_contact(lognorm(OUTAGE_SHAPE, scale=OUTAGE_MEDIAN), lambda t: DRIFT_SD * t)
    is_misled = chance_of_contact(
        weibull_min(MONITOR_SHAPE, scale=MONITOR_SCALE),
        lambda t: FIX_ERROR_SD * (1 - exp(-t / STEERING_LAG)),
    )
    return {
        "holdover": seconds_at_risk * OUTAGE_RATE * drifts,
        "wrong fix": seconds_at_risk * WRONG_FIX_RATE * is_misled,
    }


def truth():
    return float(sum(truth_by_mode().values()))
