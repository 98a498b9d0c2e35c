"""The road's grip is a choice made with `self.random`. On ice, most reactions are too slow."""

from scipy import stats

import traffic
from traffic import Transition

ODDS = {"dry": 0.8499, "wet": 0.15, "ice": 1e-4}
BRAKING = {"dry": 7.5, "wet": 6.0, "ice": 2.5}  # m/s2


class OnAnyRoad(traffic.Vehicle):
    transitions = (
        Transition("driving", "braking", after=lambda car: traffic.LogNormal(scale=0.8, shape=0.3)),
    )

    def setup(self):
        (self.surface,) = self.random.choices(list(ODDS), list(ODDS.values()))

    def control(self):
        return -BRAKING[self.surface] * (self.mode == "braking")


SCENE = {
    "format": 1,
    "time": {"horizon": 14.0, "step": 0.25},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": OnAnyRoad, "speed": 25.0},
        "obstacle": {"behaviour": "steady", "x": 144.508, "speed": 0.0},
    },
}


def truth():
    spare = {surface: (140 - 25**2 / (2 * BRAKING[surface])) / 25 for surface in ODDS}
    return sum(ODDS[each] * stats.lognorm.sf(spare[each], 0.3, scale=0.8) for each in ODDS)
