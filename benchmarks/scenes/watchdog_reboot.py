"""A driving computer hangs now and then. A watchdog reboots it, with at most three tries.

The car collides if the computer is down from 4 s, when it should brake, to 6 s, when it is too
late. Either three boots in a row fail their self-test, or the watchdog has died unnoticed. The
truth is a continuous-time Markov chain on the computer's mode, its tries and the watchdog.
"""

import numpy as np
from scipy.linalg import expm

import traffic
from traffic import Transition

HANG_RATE = 1e-3  # all rates are per second
WATCHDOG_DEATH_RATE = 1e-5
RESET_RATE = 20.0
BOOT_RATE = 10.0
BAD_BOOT = 0.03
TRIES = 3


class WatchdogRebootedCar(traffic.Vehicle):
    mode = "running"
    watchdog = "armed"
    transitions = (
        Transition("armed", "dead", on="watchdog", rate=lambda v: WATCHDOG_DEATH_RATE),
        Transition("running", "braking", when=lambda v: v.gap < 80.0),
        Transition("running", "hung", rate=lambda v: HANG_RATE),
        Transition("hung", "booting", rate=lambda v: RESET_RATE * (v.watchdog == "armed")),
        Transition(
            "booting",
            "tested",
            after=lambda v: traffic.Exponential(scale=1 / BOOT_RATE),
            then=lambda v: v.self_test(),
        ),
        Transition("tested", "running", when=lambda v: v.bad_boots == 0),
        Transition("tested", "booting", when=lambda v: 0 < v.bad_boots < TRIES),
        Transition("tested", "halted", when=lambda v: v.bad_boots >= TRIES),
    )

    def setup(self):
        self.bad_boots = 0

    def self_test(self):
        self.bad_boots = self.bad_boots + 1 if self.random.random() < BAD_BOOT else 0

    def control(self):
        return -5.0 if self.mode == "braking" else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 10.4, "step": 0.2},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": WatchdogRebootedCar, "speed": 20.0},
        "stalled": {"behaviour": traffic.Vehicle, "x": 160.0 + 4.508, "speed": 0.0},
    },
}


def truth():
    size = TRIES + 3  # running, hung, each boot, halted
    computer, reset = np.zeros((2, size, size))
    computer[0, 1], reset[1, 2] = HANG_RATE, RESET_RATE
    for boot in range(2, size - 1):
        computer[boot, [0, boot + 1]] = BOOT_RATE * (1 - BAD_BOOT), BOOT_RATE * BAD_BOOT
    rates = np.block(
        [[computer + reset, WATCHDOG_DEATH_RATE * np.eye(size)], [0 * reset, computer]]
    )
    rates -= np.diag(rates.sum(axis=1))
    down = np.arange(2 * size) % size > 0
    return float((expm(4 * rates)[0, down] @ expm(2 * rates[np.ix_(down, down)])).sum())
