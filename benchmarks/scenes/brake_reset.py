"""A brake controller resets, which matters only in the first moments of a hard stop.

After a long cruise, the car brakes so as to stop a margin M short of a queue. A reset releases the
brakes for a uniform time T, until a backup takes over for good. At the speed u that costs u T
metres. So with the cruising speed v and the deceleration b, a reset is harmful if v T > M and it
comes between T - M / v before the braking begins and (v - M / T) / b after: under a second in all.
The risk is the chance that the exponential time of the reset is in there, averaged over T.
"""

from math import exp

from scipy.integrate import quad

import traffic
from traffic import Transition

SPEED, GAP, DECELERATION, MARGIN = 30.0, 520.0, 6.0, 10.0
BRAKING_GAP = SPEED**2 / (2 * DECELERATION) + MARGIN
RESET_RATE, SHORTEST, LONGEST = 2e-6, 0.2, 0.4


class ResettingBrakes(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        reset_rate: traffic.Positive = RESET_RATE
        longest: traffic.Positive = LONGEST

    mode = "cruising"
    controller = "primary"
    transitions = (
        Transition("cruising", "braking", when=lambda v: v.gap < BRAKING_GAP),
        Transition("primary", "down", on="controller", rate=lambda v: v.params.reset_rate),
        Transition("down", "backup", on="controller", after=lambda v: v.switchover_time()),
    )

    def switchover_time(self):
        return self.random.uniform(SHORTEST, self.params.longest)

    def control(self):
        return -DECELERATION if self.mode == "braking" and self.controller != "down" else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 24.0, "step": 1.0},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": ResettingBrakes, "speed": SPEED},
        "queue": {"behaviour": "steady", "x": GAP + 4.508, "speed": 0.0},
    },
}


def truth(reset_rate=RESET_RATE, longest=LONGEST):
    brakes_at = (GAP - BRAKING_GAP) / SPEED

    def harmful(outage):
        opens = brakes_at - (outage - MARGIN / SPEED)
        closes = brakes_at + (SPEED - MARGIN / outage) / DECELERATION
        return exp(-reset_rate * opens) - exp(-reset_rate * closes)

    return quad(harmful, MARGIN / SPEED, longest, epsabs=0)[0] / (longest - SHORTEST)
