"""As `redrawn`, but the car's own start is drawn again four times in five, and its speed with it.

It must start clear of a parked car behind, which leaves x uniform between 4.508 and 5.635 m.
"""

import numpy as np
from scipy import integrate
from scipy.stats import norm

from benchmarks.scenes import redrawn

START = {"distribution": "uniform", "min": 0.0, "max": 5.635}
SCENE = redrawn.SCENE | {
    "vehicles": {
        "car": redrawn.SCENE["vehicles"]["car"] | {"x": START},
        "obstacle": {"behaviour": "steady", "speed": 0.0, "x": 112.508},
        "parked": {"behaviour": "steady", "speed": 0.0},
    }
}


def truth():
    def risk_from(x):  # v + v^2 / 8 must exceed the gap
        return norm.sf(4 * (np.sqrt(1 + (108.0 - x) / 2) - 1) - 20)

    return integrate.quad(risk_from, 4.508, 5.635, epsabs=0)[0] / (5.635 - 4.508)
