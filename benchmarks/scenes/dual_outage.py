"""A camera and a radar are both out when a stopped car comes into range.

Each sensor drops out at a constant rate and recovers after an exponential time. The car brakes as
soon as the obstacle is in range and either sensor works. So it collides if both are out at the
instant that the obstacle comes into range, and both stay out for the time that it has to spare.
A sensor that starts well is out at t with the chance r / (r + m) (1 - exp(-(r + m) t)), where r
and m are its rates of failure and recovery. It stays out for s more with the chance exp(-m s).
"""

from math import exp

import traffic
from traffic import Transition

SPEED, GAP, RANGE, DECELERATION = 30.0, 300.0, 120.0, 6.0
GLARE_RATE, GLARE_TIME = 0.01, 1.5
JAMMING_RATE, JAMMING_TIME = 0.004, 0.4


class TwoSensorCar(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        glare_rate: traffic.Positive = GLARE_RATE
        glare: traffic.Delay = traffic.Exponential(scale=GLARE_TIME)
        jamming_rate: traffic.Positive = JAMMING_RATE
        jamming: traffic.Delay = traffic.Exponential(scale=JAMMING_TIME)

    mode = "cruising"
    camera = "working"
    radar = "working"
    transitions = (
        Transition("working", "blinded", on="camera", rate=lambda v: v.params.glare_rate),
        Transition("blinded", "working", on="camera", after=lambda v: v.params.glare),
        Transition("working", "jammed", on="radar", rate=lambda v: v.params.jamming_rate),
        Transition("jammed", "working", on="radar", after=lambda v: v.params.jamming),
        Transition("cruising", "braking", when=lambda v: v.sees_obstacle()),
    )

    def sees_obstacle(self):
        return self.gap < RANGE and "working" in (self.camera, self.radar)

    def control(self):
        return -DECELERATION if self.mode == "braking" else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 14.0, "step": 0.5},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": TwoSensorCar, "speed": SPEED},
        "stopped": {"behaviour": "steady", "x": GAP + 4.508, "speed": 0.0},
    },
}


def truth(
    glare_rate=GLARE_RATE,
    glare_time=GLARE_TIME,
    jamming_rate=JAMMING_RATE,
    jamming_time=JAMMING_TIME,
):
    in_range_at = (GAP - RANGE) / SPEED
    spare = (RANGE - SPEED**2 / (2 * DECELERATION)) / SPEED

    def out_throughout(rate, mean):
        total = rate + 1 / mean
        return rate / total * (1 - exp(-total * in_range_at)) * exp(-spare / mean)

    return out_throughout(glare_rate, glare_time) * out_throughout(jamming_rate, jamming_time)
