"""Potholes knock a lidar downwards, and it finds a slow tractor too late.

On a rough stretch, each pothole adds an exponential amount to the lidar's pitch error. An online
calibration works the error off slowly. A beam that points down meets the road at height / pitch,
and the car sees no further than that. The rough stretch ends before the tractor is in range.

Truth: the error is shot noise with exponential jumps and decay, which is a negative binomial
mixture of gamma laws. It only decays after the rough stretch, so the car collides if the tractor is
still hidden at the last point from which braking suffices.
"""

import math

import numpy as np
from scipy import stats

import traffic
from traffic import Transition

POTHOLE_RATE = 1.0  # 1/s
ROUGH_TIME = 5.0  # s
MEAN_KNOCK = 8e-4  # rad
CALIBRATION_RATE = 0.1  # 1/s
HEIGHT = 0.5  # m
FULL_RANGE = 100.0  # m
SPEED = 30.0  # m/s
TRACTOR_SPEED = 10.0  # m/s
BRAKING = 6.0  # m/s2
GAP = 210.0  # m, at the start
HALF_LENGTHS = (4.508 + 5.9) / 2  # m


class SaggingLidarCar(traffic.Vehicle):
    continuous = ("pitch_error",)
    pitch_error = 0.0  # rad
    surface = "rough"
    transitions = (
        Transition(
            "rough", None, on="surface", rate=lambda car: POTHOLE_RATE, then=lambda car: car.knock()
        ),
        Transition("rough", "smooth", on="surface", at=lambda car: ROUGH_TIME),
        Transition("driving", "braking", when=lambda car: car.sees_leader()),
        Transition("braking", "following", when=lambda car: car.speed <= TRACTOR_SPEED),
    )

    def knock(self):
        self.pitch_error += self.rng.exponential(MEAN_KNOCK)

    def sees_leader(self):
        return self.gap < FULL_RANGE and self.gap * self.pitch_error < HEIGHT

    def move(self, dt):
        super().move(dt)
        self.pitch_error *= math.exp(-CALIBRATION_RATE * dt)

    def control(self):
        return -BRAKING if self.mode == "braking" else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 14.0, "step": 0.2},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": SaggingLidarCar, "speed": SPEED},
        "tractor": {
            "behaviour": "steady",
            "type": "van",
            "x": GAP + HALF_LENGTHS,
            "speed": TRACTOR_SPEED,
        },
    },
}


def fatal_error():
    """The least pitch error at the end of the rough stretch that leads to a collision."""
    closing = SPEED - TRACTOR_SPEED
    needed = closing**2 / (2 * BRAKING)
    smooth_time = (GAP - needed) / closing - ROUGH_TIME
    return HEIGHT / needed * math.exp(CALIBRATION_RATE * smooth_time)


def truth():
    kept = math.exp(-CALIBRATION_RATE * ROUGH_TIME)
    shapes = np.arange(1, 400)
    weights = stats.nbinom.pmf(shapes, POTHOLE_RATE / CALIBRATION_RATE, kept)
    return float(weights @ stats.gamma.sf(fatal_error(), shapes, scale=MEAN_KNOCK * kept))
