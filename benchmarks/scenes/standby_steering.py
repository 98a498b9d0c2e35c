"""Steer-by-wire with a standby motor, beside another car on a cambered road.

When the primary motor fails, the car drifts towards its neighbour until the standby has engaged.
The standby tests itself now and then, and must finish a test first. There are two ways to touch: a
very slow engagement, or a failure during a long test.

The truth is a quadrature over the time of the failure, and another over the rest of the test.
"""

from math import exp

from scipy.integrate import quad
from scipy.stats import lognorm

import traffic
from traffic import Transition

SPEED = 25.0  # m/s
HORIZON = 10.0  # s
LANE_WIDTH, CAR_WIDTH = 3.5, 1.61  # m
DRIFT = 0.9  # m/s
FAILURE_RATE = 1e-4  # per s
TEST_RATE = 0.01  # per s
MEAN_TEST = 0.5  # s
MEDIAN_ENGAGEMENT = 0.4  # s
ENGAGEMENT_SHAPE = 0.45


class StandbySteering(traffic.Vehicle):
    mode = "primary"
    standby = "ready"
    transitions = (
        Transition("primary", "unsteered", rate=lambda car: FAILURE_RATE),
        Transition("unsteered", "engaging", when=lambda car: car.standby == "ready"),
        Transition(
            "engaging",
            "recovered",
            after=lambda car: traffic.LogNormal(scale=MEDIAN_ENGAGEMENT, shape=ENGAGEMENT_SHAPE),
        ),
        Transition(
            "ready",
            "testing",
            on="standby",
            rate=lambda car: TEST_RATE,
            only_if=lambda car: car.mode == "primary",
        ),
        Transition(
            "testing", "ready", on="standby", after=lambda car: traffic.Exponential(scale=MEAN_TEST)
        ),
    )

    def move(self, dt):
        self.lateral_velocity = DRIFT if self.mode in ("unsteered", "engaging") else 0.0
        self.x += self.speed * dt
        self.y += self.lateral_velocity * dt


SCENE = {
    "format": 1,
    "time": {"horizon": HORIZON, "step": 0.2},
    "road": {"lane_width": LANE_WIDTH},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": StandbySteering, "speed": SPEED},
        "neighbour": {"behaviour": "steady", "lane": 1, "speed": SPEED},
    },
}


def truth():
    time_to_touch = (LANE_WIDTH - CAR_WIDTH) / DRIFT
    engagement = lognorm(ENGAGEMENT_SHAPE, scale=MEDIAN_ENGAGEMENT)
    late_if_ready = engagement.sf(time_to_touch)
    late_by_the_test, _ = quad(
        lambda delay: engagement.pdf(delay) * exp((delay - time_to_touch) / MEAN_TEST),
        0,
        time_to_touch,
    )
    mixing_rate = TEST_RATE + 1 / MEAN_TEST

    def risk_density(time):
        testing = TEST_RATE / mixing_rate * (1 - exp(-mixing_rate * time))
        failing = FAILURE_RATE * exp(-FAILURE_RATE * time)
        return failing * (late_if_ready + testing * late_by_the_test)

    return quad(risk_density, 0, HORIZON - time_to_touch, epsabs=0)[0]
