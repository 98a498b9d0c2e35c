"""A computer restarts rarely, which matters only just before an obstacle comes into range.

At 30 m/s the car sees the obstacle from 100 m and needs 75 m, so it has 5/6 s to spare. A restart
blinds it for 0.8 s. A slow reaction alone is a second route, with 1% of the risk.
"""

from scipy import integrate, stats

import traffic
from traffic import Transition

RESTARTS_A_SECOND, BLIND, SPARE = 1e-5, 0.8, 25 / 30


class Restarting(traffic.Vehicle):
    computer = "running"
    transitions = (
        Transition("running", "restarting", on="computer", rate=lambda car: RESTARTS_A_SECOND),
        Transition("restarting", "running", on="computer", after=lambda car: BLIND),
        Transition("driving", "warned", when=lambda car: car.sees_obstacle()),
        Transition(
            "warned", "braking", after=lambda car: traffic.LogNormal(scale=0.25, shape=0.22)
        ),
    )

    def sees_obstacle(self):
        return self.computer == "running" and self.gap < 100

    def control(self):
        return -6.0 * (self.mode == "braking")


SCENE = {
    "format": 1,
    "time": {"horizon": 28.0, "step": 0.25},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": Restarting, "speed": 30.0},
        "obstacle": {"behaviour": "steady", "x": 704.508, "speed": 0.0},
    },
}


def truth():
    later_than = stats.lognorm(0.22, scale=0.25).sf
    harmful_seconds, _ = integrate.quad(lambda lost: later_than(SPARE - lost), 0, BLIND)
    return later_than(SPARE) + RESTARTS_A_SECOND * harmful_seconds
