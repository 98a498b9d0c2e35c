"""Twelve emergency stops side by side: a crowd in which one long delay is the whole of the risk."""

from math import exp, expm1, log1p

COUNT = 12
SCENE = {
    "format": 1,
    "road": {"lanes": COUNT},
    "time": {"horizon": 10.0, "step": 1.0},
    "event": {"shape": "rectangle"},
    "vehicles": {
        f"wall{n}": {"behaviour": "steady", "lane": n, "x": 124.508, "speed": 0}
        for n in range(COUNT)
    },
    "fleets": {"car": {"behaviour": "braking", "count": COUNT, "end": 1e-6}},
}


def truth():
    return -expm1(COUNT * log1p(-exp(-(3.5**2) / 0.72)))
