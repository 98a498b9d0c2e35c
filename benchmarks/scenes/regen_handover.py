"""An electric car slows for a slower one by regeneration, which may cut out.

It then coasts while a pump builds hydraulic pressure. If the pressure check fails, the pump vents
and tries again, with worse odds each time. An accumulator applies the brakes after a timeout. The
time without brakes is a mixture of shifted gamma laws, and the truth integrates its tail over the
moment of the cut-out.
"""

import numpy as np
from scipy.stats import gamma

import traffic
from benchmarks.approach import CAR_LENGTH
from traffic import Transition

SPEED, LEADER_SPEED = 28.0, 14.0  # m/s
REGEN_BRAKING, FRICTION_BRAKING = 2.5, 6.0  # m/s2
GAP = 45.0  # m
CUT_OUT_RATE = 1e-3  # 1/s
PUMP_SHAPE, PUMP_SCALE = 6.0, 0.05  # of a gamma law; s
CHECK_FAILS = (0.01, 0.1, 0.4)  # chances at each attempt, after which the pump gives up
VENTING_TIME = 0.25  # s
TIMEOUT = 2.2  # s


class RegenHandover(traffic.Vehicle):
    mode = "regenerating"
    transitions = (
        Transition("regenerating", "following", when=lambda car: car.speed <= LEADER_SPEED),
        Transition("regenerating", "pumping", rate=lambda car: CUT_OUT_RATE),
        Transition(
            "pumping",
            "checking",
            after=lambda car: car.random.gammavariate(PUMP_SHAPE, PUMP_SCALE),
            then=lambda car: car.check_pressure(),
        ),
        Transition("checking", "friction", when=lambda car: car.pump["pressurised"]),
        Transition("checking", "given_up", when=lambda car: car.is_out_of_attempts()),
        Transition("checking", "pumping", after=lambda car: VENTING_TIME),
        Transition(("pumping", "checking", "given_up"), "friction", after=lambda car: TIMEOUT),
        Transition("friction", "following", when=lambda car: car.speed <= LEADER_SPEED),
    )

    def setup(self):
        self.pump = {"attempts": 0, "pressurised": False}

    def check_pressure(self):
        self.pump["pressurised"] = self.random.random() >= CHECK_FAILS[self.pump["attempts"]]
        self.pump["attempts"] += 1

    def is_out_of_attempts(self):
        return self.pump["attempts"] == len(CHECK_FAILS)

    def control(self):
        return {"regenerating": -REGEN_BRAKING, "friction": -FRICTION_BRAKING}.get(self.mode, 0.0)


SCENE = {
    "format": 1,
    "time": {"horizon": 9.0, "step": 0.1},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {"behaviour": RegenHandover, "speed": SPEED},
        "leader": {"behaviour": "steady", "x": GAP + CAR_LENGTH, "speed": LEADER_SPEED},
    },
}


def truth():
    first_closing = SPEED - LEADER_SPEED
    edges, width = np.linspace(0, first_closing / REGEN_BRAKING, 50_001, retstep=True)
    cut_out_at = edges[:-1] + width / 2
    closing = first_closing - REGEN_BRAKING * cut_out_at
    gap = GAP - (first_closing + closing) / 2 * cut_out_at
    slack = (gap - closing**2 / (2 * FRICTION_BRAKING)) / closing  # s that it may coast
    too_late, all_failed = 0.0, 1.0
    for retries, fails in enumerate(CHECK_FAILS):
        pumping = gamma((retries + 1) * PUMP_SHAPE, loc=retries * VENTING_TIME, scale=PUMP_SCALE)
        too_late += all_failed * (1 - fails) * pumping.sf(slack)
        all_failed *= fails
    density = CUT_OUT_RATE * np.exp(-CUT_OUT_RATE * cut_out_at)
    return float(np.sum(density * (too_late + all_failed) * (slack < TIMEOUT)) * width)
