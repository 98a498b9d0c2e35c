"""A radar sets its threshold by the worst noise of its last eight frames. A car has stopped ahead.

It fails in two ways. Bursts from other radars may keep the threshold high, or the stopped car may
stand at an angle that returns almost no echo. The truth is a dynamic programme over the frames for
which the last weak and the last strong burst stay in the window, for either kind of echo.
"""

from collections import defaultdict, deque
from math import log10

from scipy.special import ndtr

import traffic
from benchmarks.approach import DECELERATION, approach, gaps_in_time

GAP = 111.0  # m
WINDOW = 8  # frames
QUIET, WEAK, STRONG = 0.0, 12.0, 35.0  # dB of noise
WEAK_CHANCE, STRONG_CHANCE = 0.02, 0.003  # in each frame
DETECTION_MARGIN = 13.0  # dB above the floor
ECHO_AT_100_M, FADING_SD = 18.0, 3.0  # dB
ANGLED_CHANCE, ANGLED_LOSS = 1e-4, 13.5  # the loss is in dB


def mean_echo(gap):
    return ECHO_AT_100_M - 40 * log10(max(gap, 1.0) / 100)


def noise_law():
    return {STRONG: STRONG_CHANCE, WEAK: WEAK_CHANCE, QUIET: 1 - WEAK_CHANCE - STRONG_CHANCE}


class RadarNoiseFloor(traffic.Vehicle):
    def setup(self):
        self._recent_noise = deque([QUIET] * WINDOW, maxlen=WINDOW)
        self._echo_loss = ANGLED_LOSS if self.random.random() < ANGLED_CHANCE else 0.0
        self.braking = False

    def step(self):
        if self.braking:
            return
        law = noise_law()
        self._recent_noise.extend(self.random.choices(list(law), list(law.values())))
        echo = self.random.gauss(mean_echo(self.gap) - self._echo_loss, FADING_SD)
        self.braking = echo > max(self._recent_noise) + DETECTION_MARGIN

    def control(self):
        return -DECELERATION if self.braking else 0.0


SCENE = approach(RadarNoiseFloor, GAP, horizon=7.5)


def chance_of_no_detection(loss):
    unseen = {(0, 0): 1.0}
    for gap in gaps_in_time(GAP):
        before, unseen = unseen, defaultdict(float)
        for (weak_before, strong_before), mass in before.items():
            for noise, chance in noise_law().items():
                weak = WINDOW if noise == WEAK else max(0, weak_before - 1)
                strong = WINDOW if noise == STRONG else max(0, strong_before - 1)
                floor = STRONG if strong else WEAK if weak else QUIET
                missed = ndtr((floor + DETECTION_MARGIN - mean_echo(gap) + loss) / FADING_SD)
                unseen[weak, strong] += mass * chance * missed
    return sum(unseen.values())


def truth_by_mode():
    return {
        "masked": (1 - ANGLED_CHANCE) * chance_of_no_detection(0.0),
        "angled": ANGLED_CHANCE * chance_of_no_detection(ANGLED_LOSS),
    }


def truth():
    return float(sum(truth_by_mode().values()))
