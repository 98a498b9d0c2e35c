"""Twenty cars, 2.5 s apart, all brake alike. Any one hits if it is 2.5 s later than its leader."""

from scipy import integrate, stats

import traffic
from traffic import Transition


class Commuter(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        reaction_time: traffic.Positive = 1.0  # s

    transitions = (Transition("driving", "braking", at=lambda car: car.params.reaction_time),)

    def control(self):
        return -6.0 * (self.mode == "braking")


SCENE = {
    "format": 1,
    "road": {"lanes": 1},
    "time": {"horizon": 12.0, "step": 1.0},
    "event": {"shape": "rectangle"},
    "fleets": {
        "car": {
            "behaviour": Commuter,
            "count": 20,
            "end": 1226.0,
            "spacing": 60.0,
            "speed": 24.0,
            "reaction_time": {"distribution": "lognormal", "median": 0.8, "shape": 0.28},
        }
    },
}


def truth():
    """That two of the 19 pairs collide at once is negligible."""
    law = stats.lognorm(0.28, scale=0.8)
    return 19 * integrate.quad(lambda lead: law.pdf(lead) * law.sf(lead + 2.5), 0, 5, epsabs=0)[0]
