"""A car hits if it starts above 25 m/s. Two bystanders overlap in most starts, and are redrawn."""

from scipy.stats import norm

BYSTANDER = {"behaviour": "steady", "lane": 1, "x": {"distribution": "uniform", "min": 0, "max": 8}}
SPEED = {"distribution": "normal", "mean": 20.0, "sd": 1.0}
SCENE = {
    "format": 1,
    "time": {"horizon": 10.0, "step": 1.0},
    "event": {"between": ["car", "obstacle"], "shape": "rectangle"},
    "vehicles": {
        "car": {"behaviour": "braking", "speed": SPEED, "reaction": 1.0},
        "obstacle": {"behaviour": "steady", "speed": 0.0, "x": 25 + 25**2 / 8 + 4.508},
        "first": BYSTANDER,
        "second": BYSTANDER,
    },
}


def truth():
    return norm.sf(5)
