"""Two bit flips in one memory bank stop a car dead in front of a truck.

Upsets strike the banks of the driving computer at random. A scrubber repairs one bank in each
frame, in turn. A second upset in a bank that has not been repaired cannot be corrected, and the car
makes an emergency stop. The truck behind is falling back, so it can stop in time if that is late.

Truth: the upsets of each bank between two visits are independent Poisson counts. A collision is a
count of two or more in any such interval, before the gap has grown enough.
"""

import math

import traffic
from traffic import Transition

STEP = 0.1  # s
BANKS = 8
UPSET_RATE = 1.6e-3  # 1/s, in all banks together
CAR_SPEED = 25.0  # m/s
CAR_BRAKING = 8.0  # m/s2
TRUCK_SPEED = 22.0  # m/s
TRUCK_BRAKING = 5.5  # m/s2
TRUCK_REACTION = 1.2  # s
GAP = 16.0  # m, at the start
HALF_LENGTHS = (4.508 + 12.0) / 2  # m


class ScrubbedComputer(traffic.Vehicle):
    transitions = (
        Transition("driving", None, rate=lambda car: UPSET_RATE, then=lambda car: car.upset()),
        Transition("driving", "stopping", when=lambda car: max(car.flips) >= 2),
    )

    def setup(self):
        self.flips = [0] * BANKS
        self.next_bank = 0

    def upset(self):
        self.flips[self.random.randrange(BANKS)] += 1

    def step(self):
        self.flips[self.next_bank] = 0
        self.next_bank = (self.next_bank + 1) % BANKS

    def control(self):
        return -CAR_BRAKING if self.mode == "stopping" else 0.0


class TruckBehindScrubbedComputer(traffic.Vehicle):
    transitions = (
        Transition("driving", "reacting", when=lambda truck: truck.sees_brake_lights()),
        Transition("reacting", "braking", after=lambda truck: TRUCK_REACTION),
    )

    def sees_brake_lights(self):
        return self.model.vehicles["car"].mode == "stopping"

    def control(self):
        return -TRUCK_BRAKING if self.mode == "braking" else 0.0


SCENE = {
    "format": 1,
    "time": {"horizon": 12.0, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": ScrubbedComputer, "x": GAP + HALF_LENGTHS, "speed": CAR_SPEED},
        "truck": {"behaviour": TruckBehindScrubbedComputer, "type": "truck", "speed": TRUCK_SPEED},
    },
}


def last_dangerous_time():
    truck_needs = TRUCK_SPEED * TRUCK_REACTION + TRUCK_SPEED**2 / (2 * TRUCK_BRAKING)
    safe_gap = truck_needs - CAR_SPEED**2 / (2 * CAR_BRAKING)
    return (safe_gap - GAP) / (CAR_SPEED - TRUCK_SPEED)


def truth():
    end = last_dangerous_time()
    log_safe = 0.0
    for bank in range(BANKS):
        start, visit = 0.0, bank * STEP
        while start < end:
            mean = UPSET_RATE / BANKS * (min(visit, end) - start)
            log_safe += math.log1p(mean) - mean
            start, visit = visit, visit + BANKS * STEP
    return -math.expm1(log_safe)
