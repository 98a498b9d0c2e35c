"""A lane keeper with an integrator fights gusts as it passes a motorcycle stopped beside its lane.

The loop is linear and the gusts are Gaussian. The pass falls inside one step, in which the car
moves in a straight line, so they touch if the car is too far right at the start or the end of the
pass. The truth is that bivariate normal probability, with the loop's propagated covariance.
"""

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm

import traffic

GUST = 0.12  # m/s of sideways drift, new in each step
GUST_KEPT = 0.8
PROPORTIONAL, INTEGRAL = 1.0, 0.4
STEP, SPEED = 0.25, 30.0
BIKE_X, BIKE_OFFSET = 303.75, 2.0  # alongside between 10 s and 10.25 s


class IntegratingLaneKeeper(traffic.Vehicle):
    def setup(self):
        self._gust = 0.0
        self._integral = 0.0
        self._drift = 0.0

    def step(self):
        error = self.y - self.road.centre_of(1)
        self._gust = GUST_KEPT * self._gust + self.rng.normal(0.0, GUST)
        self._integral += error * self.model.dt
        self._drift = self._gust - PROPORTIONAL * error - INTEGRAL * self._integral

    def move(self, dt):
        self.lateral_velocity = self._drift
        self.x += self.speed * dt
        self.y += self._drift * dt


SCENE = {
    "format": 1,
    "time": {"horizon": 11.0, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": IntegratingLaneKeeper, "lane": 1, "speed": SPEED},
        "bike": {
            "behaviour": traffic.Vehicle,
            "type": "motorcycle",
            "lane": 1,
            "x": BIKE_X,
            "offset": -BIKE_OFFSET,
            "speed": 0.0,
        },
    },
}


def truth():
    gust = integral = y = np.zeros(41)  # each as its weights on the 41 standard normal draws
    for draw in np.eye(41):
        gust = GUST_KEPT * gust + GUST * draw
        integral = integral + y * STEP
        drift = gust - PROPORTIONAL * y - INTEGRAL * integral
        start, y = y, y + drift * STEP
    alongside = (BIKE_X + np.array([-1, 1]) * (4.508 + 2.2) / 2) / SPEED - 40 * STEP
    first, last = (start + drift * time for time in alongside)
    clearance = BIKE_OFFSET - (1.61 + 0.8) / 2
    sd = np.linalg.norm(first)
    slope = first @ last / sd**2
    rest = np.linalg.norm(last - slope * first)

    def only_last(at):
        return norm.pdf(at, 0, sd) * norm.sf(clearance, slope * at, rest)

    late = quad(only_last, clearance - 6 * sd, clearance, epsabs=0)[0]
    return float(norm.sf(clearance, 0, sd) + late)
