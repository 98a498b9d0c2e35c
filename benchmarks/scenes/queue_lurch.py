"""A car that stands in a jam lurches forward after a rare fault in its torque sensor.

The fault comes at a constant rate, and only then is there an error: a normal acceleration, which
moves the car if it is positive. A monitor brakes after 0.6 s. The gap ahead is normal too, and the
7% of starts that overlap are drawn again, so it is conditioned on being positive. The car collides
if it has covered the gap by the horizon. The risk is the gap's distribution function at that
distance, integrated over the error and over the time of the fault.
"""

import numpy as np
from scipy.stats import norm

import traffic
from traffic import Transition

HORIZON, GAP_MEAN, GAP_SD = 30.0, 1.8, 1.2
FAULT_RATE, ERROR_SD, MONITOR_TIME, DECELERATION = 1e-7, 0.8, 0.6, 5.0
MAX_ACCELERATION = 3.0  # the car type's limit


class LurchingCar(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        fault_rate: traffic.Positive = FAULT_RATE
        error_sd: traffic.Positive = ERROR_SD

    mode = "holding"
    transitions = (
        Transition(
            "holding", "faulty", rate=lambda v: v.params.fault_rate, then=lambda v: v.fail()
        ),
        Transition("faulty", "stopping", after=lambda v: MONITOR_TIME),
    )

    def setup(self):
        self.torque_error = 0.0

    def fail(self):
        self.torque_error = self.params.error_sd * self.normal("torque error")

    def control(self):
        return -DECELERATION if self.mode == "stopping" else max(0.0, self.torque_error)


SCENE = {
    "format": 1,
    "time": {"horizon": HORIZON, "step": 2.0},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": LurchingCar, "speed": 0.0},
        "ahead": {
            "behaviour": "steady",
            "x": {"distribution": "normal", "mean": GAP_MEAN + 4.508, "sd": GAP_SD},
            "speed": 0.0,
        },
    },
}


def truth(fault_rate=FAULT_RATE, error_sd=ERROR_SD):
    def midpoints(end, count):
        return (np.arange(count) + 0.5) * end / count, end / count

    errors, error_step = midpoints(8 * error_sd, 400)
    times, time_step = midpoints(HORIZON, 1500)
    acceleration = np.minimum(errors, MAX_ACCELERATION)
    left = HORIZON - times[:, None]
    driven = np.minimum(left, MONITOR_TIME)
    peak = acceleration * driven
    braked = np.minimum(left - driven, peak / DECELERATION)
    distance = peak * (driven / 2 + braked) - DECELERATION * braked**2 / 2
    gap = norm(GAP_MEAN, GAP_SD)
    reached = (gap.cdf(distance) - gap.cdf(0)) / gap.sf(0)
    fault = fault_rate * np.exp(-fault_rate * times) * time_step
    return float(fault @ reached @ norm.pdf(errors, 0, error_sd) * error_step)
