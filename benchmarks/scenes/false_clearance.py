"""Two of a fleet of connected cars both report that a breakdown is on the hard shoulder.

Eight cars in the other lanes report where it stands, each with its own normal error of position.
The ego stops in good time, unless at least two put it beyond the edge of the lane. It then drives
on until its own sensors see the breakdown, and brakes after a log-normal delay. The risk is the
binomial chance of two or more such reports, times the chance that this delay is too long.
"""

from math import log

from scipy.stats import binom, norm

import traffic
from traffic import Transition

SPEED, GAP, SENSOR_RANGE, DECELERATION = 30.0, 240.0, 100.0, 6.0
REPORTERS, QUORUM, LANE_EDGE, ERROR_SD = 8, 2, -1.75, 0.48
MEDIAN, SHAPE = 0.6, 0.35


class HazardReporter(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        position_error: float = 0.0

    def reported_y(self):
        return self.model.vehicles["breakdown"].y + self.params.position_error


class ReportTrustingCar(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        delay: traffic.Delay = traffic.LogNormal(scale=MEDIAN, shape=SHAPE)

    mode = "cruising"
    transitions = (
        Transition("cruising", "braking", when=lambda v: v.gap < 150 and not v.cleared),
        Transition("cruising", "surprised", when=lambda v: v.gap < SENSOR_RANGE),
        Transition("surprised", "braking", after=lambda v: v.params.delay),
    )

    def setup(self):
        reporters = [v for v in self.road.near(self, 1000) if isinstance(v, HazardReporter)]
        self.cleared = sum(v.reported_y() < LANE_EDGE for v in reporters) >= QUORUM

    def control(self):
        return -DECELERATION if self.mode == "braking" else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 11.0, "step": 1.0},
    "event": {"shape": "rectangle", "between": ["ego"]},
    "vehicles": {
        "ego": {"behaviour": ReportTrustingCar, "speed": SPEED},
        "breakdown": {"behaviour": "steady", "x": GAP + 4.508, "speed": 0.0},
    },
    "fleets": {
        "reporter": {
            "behaviour": HazardReporter,
            "count": REPORTERS,
            "lanes": [1, 2],
            "end": 400.0,
            "speed": SPEED,
            "position_error": {"distribution": "normal", "mean": 0.0, "sd": ERROR_SD},
        },
    },
}


def truth(error_sd=ERROR_SD):
    cleared = binom.sf(QUORUM - 1, REPORTERS, norm.cdf(LANE_EDGE / error_sd))
    spare = (SENSOR_RANGE - SPEED**2 / (2 * DECELERATION)) / SPEED
    return float(cleared * norm.sf(log(spare / MEDIAN) / SHAPE))
