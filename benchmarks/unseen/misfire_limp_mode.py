"""Misfire protection cuts a car's power as it accelerates away in front of a truck.

Under full load each cylinder misfires at a rate that grows with its own misfires, as its plug
fouls. The engine controller counts them, and goes into limp mode if either one cylinder or the
whole engine has had too many. The car then only holds its speed. The truck's driver, who expected
it to pull away, brakes after a Weibull delay.

Truth: each cylinder is a Yule process, so the counts at any time are independent and geometric.
The truck brakes as hard as the car accelerated, so it hits if its delay times the speed deficit
exceeds the closest gap of a normal run. That leaves one quadrature, over the delay.
"""

from itertools import product
from math import exp, inf

import numpy as np
from scipy import integrate, stats

import traffic
from traffic import Transition

STEP = 0.25  # s
SPEED = 15.0  # m/s
TRUCK_SPEED = 25.0  # m/s
ACCELERATION = 2.5  # m/s2, also the truck's braking
CLOSEST_GAP = 6.0  # m, in a normal run
HALF_LENGTHS = (4.508 + 12.0) / 2  # m
CYLINDERS = 4
MISFIRE_RATE = 0.012  # per s, of a clean cylinder; each of its misfires adds as much again
CYLINDER_LIMIT = 4  # misfires
ENGINE_LIMIT = 5  # misfires
REACTION_SCALE = 1.4  # s
REACTION_SHAPE = 3.5  # the Weibull exponent

DEFICIT = TRUCK_SPEED - SPEED  # m/s


class MisfireProtectedCar(traffic.Vehicle):
    mode = "full_load"
    transitions = (
        Transition("full_load", "limp", when=lambda v: v.over_limit()),
        Transition("full_load", "cruising", at=lambda v: DEFICIT / ACCELERATION),
        Transition("full_load", None, rate=lambda v: v.rates().sum(), then=lambda v: v.misfire()),
    )

    def setup(self):
        self.misfires = np.zeros(CYLINDERS, dtype=int)

    def rates(self):
        return MISFIRE_RATE * (1 + self.misfires)

    def misfire(self):
        (cylinder,) = self.random.choices(range(CYLINDERS), self.rates().tolist())
        self.misfires[cylinder] += 1

    def over_limit(self):
        counts = self.misfires.tolist()
        return max(counts) >= CYLINDER_LIMIT or sum(counts) >= ENGINE_LIMIT

    def control(self):
        return ACCELERATION if self.mode == "full_load" else 0.0


class ExpectantTruckDriver(traffic.Vehicle):
    class Parameters(traffic.Vehicle.Parameters):
        reaction: traffic.Delay = traffic.Weibull(scale=REACTION_SCALE, shape=REACTION_SHAPE)

    transitions = (
        Transition("driving", "surprised", when=lambda v: v.model.vehicles["ego"].mode == "limp"),
        Transition("surprised", "braking", after=lambda v: v.params.reaction),
    )

    def control(self):
        return -ACCELERATION if self.mode == "braking" else 0.0


SCENE = {
    "format": 1,
    "road": {"lanes": 1},
    "time": {"horizon": 8.0, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "ego": {
            "behaviour": MisfireProtectedCar,
            "x": CLOSEST_GAP + DEFICIT**2 / (2 * ACCELERATION) + HALF_LENGTHS,
            "speed": SPEED,
        },
        "truck": {"behaviour": ExpectantTruckDriver, "type": "truck", "speed": TRUCK_SPEED},
    },
}


def truth():
    totals = np.array([sum(c) for c in product(range(CYLINDER_LIMIT), repeat=CYLINDERS)])
    allowed = totals[totals < ENGINE_LIMIT]
    reaction = stats.weibull_min(REACTION_SHAPE, scale=REACTION_SCALE)

    def density(delay):
        latest = (DEFICIT - CLOSEST_GAP / delay) / ACCELERATION
        clean = exp(-MISFIRE_RATE * latest)
        limp = 1 - clean**CYLINDERS * ((1 - clean) ** allowed).sum()
        return limp * reaction.pdf(delay)

    return float(integrate.quad(density, CLOSEST_GAP / DEFICIT, inf, epsabs=1e-13)[0])
