"""A lorry brakes for a queue. Of several routes to a collision, a slow driver alone is the least.

It slows at the lesser of what the road and the brakes allow. The road is dry, wet or, very rarely,
covered in spilt diesel. One lorry in 5,000 is overloaded, and its brakes then give a triangular
deceleration. Given the deceleration b, it collides if the log-normal reaction exceeds
(gap - v^2 / 2 b) / v. That is summed over the roads and integrated over the brakes. Most of the
risk is an overload with a somewhat slow driver.
"""

from math import log

from scipy.integrate import quad
from scipy.stats import norm, triang

import traffic

SPEED, GAP, BRAKES = 22.0, 135.0, 5.0
MEDIAN, SHAPE = 1.0, 0.25
GRIP = {"dry": 7.0, "wet": 4.0, "diesel": 1.5}  # m/s2
WET, DIESEL, OVERLOAD = 0.15, 2e-7, 2e-4
WEAKEST, LIKELIEST, STRONGEST = 2.1, 3.2, 3.8


class LoadedLorry(traffic.Braking):
    class Parameters(traffic.Braking.Parameters):
        diesel: traffic.NonNegative = DIESEL
        overload: traffic.NonNegative = OVERLOAD

    def setup(self):
        super().setup()
        draw = self.random.random()
        if draw < WET:
            self.surface = "wet"
        elif draw < WET + self.params.diesel:
            self.surface = "diesel"
        else:
            self.surface = "dry"
        self.brake_limit = BRAKES
        if self.random.random() < self.params.overload:
            self.brake_limit = self.random.triangular(WEAKEST, STRONGEST, LIKELIEST)

    def control(self):
        return max(super().control(), -self.brake_limit, -GRIP[self.surface])


SCENE = {
    "format": 1,
    "time": {"horizon": 14.0, "step": 1.0},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "lorry": {
            "behaviour": LoadedLorry,
            "type": "truck",
            "speed": SPEED,
            "deceleration": BRAKES,
            "reaction": {"law": "lognormal", "scale": MEDIAN, "shape": SHAPE},
        },
        "queue": {"behaviour": "steady", "x": GAP + (12.0 + 4.508) / 2, "speed": 0.0},
    },
}


def truth(diesel=DIESEL, overload=OVERLOAD, median=MEDIAN):
    width = STRONGEST - WEAKEST
    brakes = triang((LIKELIEST - WEAKEST) / width, WEAKEST, width)

    def too_late(deceleration):
        spare = (GAP - SPEED**2 / (2 * deceleration)) / SPEED
        return norm.sf(log(spare / median) / SHAPE) if spare > 0 else 1.0

    def risk_on(surface):
        grip = GRIP[surface]
        overloaded, _ = quad(
            lambda b: brakes.pdf(b) * too_late(min(b, grip)), WEAKEST, STRONGEST, points=[LIKELIEST]
        )
        return overload * overloaded + (1 - overload) * too_late(min(BRAKES, grip))

    roads = {"dry": 1 - WET - diesel, "wet": WET, "diesel": diesel}
    return float(sum(chance * risk_on(surface) for surface, chance in roads.items()))
