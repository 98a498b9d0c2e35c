"""Scenes with parameters, whose risk is known: a car brakes for a slower one after a delay.

./run python -m benchmarks.drawn [SEEDS]
"""

import sys

import numpy as np
from scipy import integrate, stats

from benchmarks.tables import print_table
from benchmarks.validate import COVERAGE_HEADINGS, scene_coverage

_RNG = np.random.default_rng(5)
_SPEEDS = _RNG.multivariate_normal([26, 24], [[9, 7.5], [7.5, 9]], 300)
_GAPS = 12 + _RNG.gamma(4, 5, 300)
ROWS = np.column_stack([_GAPS, _SPEEDS])
DATA = dict(zip(("gap", "own", "other"), ROWS.T.tolist(), strict=True))


def scene(parameters, gap, own, other, reaction=1.0, deceleration=4.0):
    car = {"behaviour": "braking", "speed": own, "reaction": reaction, "deceleration": deceleration}
    return {
        "format": 1,
        "parameters": parameters,
        "time": {"horizon": 10.0, "step": 2.0},
        "event": {"shape": "rectangle"},
        "vehicles": {
            "car": car,
            "ahead": {"behaviour": "steady", "x": f"${{{gap} + 4.508}}", "speed": other},
        },
    }


def ice():
    """Only on ice, which lies between the others, can a gap of 100 m be too short."""
    grip = {"distribution": "choice", "values": [7.5, 1.5, 6.0], "weights": [0.85, 1e-6, 0.149999]}
    return scene({"grip": grip}, 100, 20, 0, deceleration="$grip"), 1e-6


def heavy_tail():
    delay = {"distribution": "gamma", "a": 2.0, "scale": 0.2}
    return scene({"delay": delay}, 120, 20, 0, "$delay"), stats.gamma(2.0, scale=0.2).sf(3.5)


def _closing_speed_that_hits(gap):
    """In 1 s, and then at 4 m/s2, it closes by c + c^2 / 8."""
    return -4.0 + np.sqrt(16.0 + 8.0 * gap)


def correlated():
    pair = {"distribution": "normal", "mean": {"a": 25, "b": 22}, "sd": {"a": 3, "b": 3}}
    risk = stats.norm(3, 3 * np.sqrt(2 - 2 * 0.84)).sf(_closing_speed_that_hits(30))
    return scene({"pair": pair | {"correlation": 0.84}}, 30, "$pair.a", "$pair.b"), risk


def conditioned():
    """Half of the draws are refused."""
    speed = {"distribution": "normal", "mean": 25, "sd": 1.8}
    parameters = {"a": speed, "b": speed, "conditions": ["${$a > $b}"]}
    risk = 2 * stats.norm(0, 1.8 * np.sqrt(2)).sf(_closing_speed_that_hits(30))
    return scene(parameters, 30, "$a", "$b"), risk


def resampled():
    closing = np.maximum(ROWS[:, 1] - ROWS[:, 2], 1e-9)
    late = (ROWS[:, 0] - closing**2 / 8) / closing
    # Later than this, the collision would come after the horizon.
    risks = stats.rayleigh(scale=0.45).sf(late) * (late + closing / 4 < 10.0)
    parameters = {"t": {"distribution": "table", "data": DATA, "bandwidth": 0}}
    reaction = {"law": "rayleigh", "scale": 0.45}
    return scene(parameters, "$t.gap", "$t.own", "$t.other", reaction), risks.mean()


def kernel():
    """In each kernel, the closing speed is normal given the gap. None comes near a gap of 0."""
    into = np.array([[1, 0, 0], [0, 1, -1]])
    (gg, gc), (_, cc) = into @ stats.gaussian_kde(ROWS.T).covariance @ into.T
    gaps, closing = into @ ROWS.T
    law = stats.norm(gaps, np.sqrt(gg))

    def density(gap):
        given = stats.norm(closing + gc / gg * (gap - gaps), np.sqrt(cc - gc * gc / gg))
        return np.mean(law.pdf(gap) * given.sf(_closing_speed_that_hits(gap + 10)))

    parameters = {"t": {"distribution": "table", "data": DATA}}
    risk = integrate.quad(density, -10, 60, epsabs=0)[0]
    return scene(parameters, "$t.gap + 10", "$t.own", "$t.other"), risk


CASES = (ice, heavy_tail, correlated, conditioned, resampled, kernel)

if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 40
    known = ((case.__name__, *case()) for case in CASES)
    rows = (scene_coverage(f"`{name}`", table, {}, risk, seeds) for name, table, risk in known)
    print_table(COVERAGE_HEADINGS, rows)
