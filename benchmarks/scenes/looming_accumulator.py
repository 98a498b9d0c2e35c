"""A driver closes on a slow truck, and brakes when the evidence of looming reaches a threshold.

The evidence is a leaky, noisy sum of the inverse time to collision, times a gain that differs
between drivers. It splits into a known part and an autoregression. The truth carries the density
of the latter on a grid, under the barrier that each gain leaves, and integrates over the gain.
"""

import numpy as np
from scipy.stats import norm

import traffic
from benchmarks.approach import CAR_LENGTH, FRAME

SPEED, TRUCK_SPEED = 30.0, 15.0  # m/s
DECELERATION = 6.0  # m/s2
GAP, TRUCK_LENGTH = 90.0, 12.0  # m
RETENTION = 0.93  # of the evidence, from one frame to the next
GAIN_MEDIAN, GAIN_SHAPE = 4.5, 0.15  # the shape is the sd of the logarithm
NOISE_SD = 0.09  # in each frame
THRESHOLD = 1.0


class LoomingAccumulator(traffic.Vehicle):
    def setup(self):
        self._gain = GAIN_MEDIAN * float(np.exp(GAIN_SHAPE * self.normal("gain")))
        self._neural_noise = self.noise("evidence")
        self.evidence = 0.0
        self.braking = False

    def step(self):
        if self.braking:
            return
        looming = (self.speed - TRUCK_SPEED) / max(self.gap, 0.1)  # 1/s
        noise = NOISE_SD * self._neural_noise.draw()
        self.evidence = RETENTION * self.evidence + self._gain * looming * FRAME + noise
        self.braking = self.evidence >= THRESHOLD

    def control(self):
        return -DECELERATION if self.braking and self.speed > TRUCK_SPEED else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 8.5, "step": FRAME},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": LoomingAccumulator, "speed": SPEED},
        "truck": {
            "behaviour": "steady",
            "type": "truck",
            "x": GAP + (CAR_LENGTH + TRUCK_LENGTH) / 2,
            "speed": TRUCK_SPEED,
        },
    },
}


def truth(cells=801):
    closing = SPEED - TRUCK_SPEED
    scores, score_width = np.linspace(-8, 8, 65, retstep=True)
    gains = GAIN_MEDIAN * np.exp(GAIN_SHAPE * scores)
    reach = 9 * NOISE_SD / np.sqrt(1 - RETENTION**2)
    noise, width = np.linspace(-reach, reach, cells, retstep=True)
    kernel = norm.pdf(noise, RETENTION * noise[:, None], NOISE_SD) * width
    unbraked = np.zeros((len(gains), cells))
    unbraked[:, cells // 2] = 1.0
    summed_looming = 0.0
    for gap in np.arange(GAP, closing**2 / (2 * DECELERATION), -closing * FRAME):
        summed_looming = RETENTION * summed_looming + closing / gap * FRAME
        barrier = THRESHOLD - gains[:, None] * summed_looming
        unbraked = (unbraked @ kernel) * np.clip((barrier - noise) / width + 0.5, 0, 1)
    return float(norm.pdf(scores) @ unbraked.sum(axis=1) * score_width)
