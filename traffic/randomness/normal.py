"""Every draw is a standard normal variable z in disguise.

A uniform value is Phi(z). A clock fires when its cumulative hazard reaches H, where
exp(-H) = P(Z > z): a large z is a long delay, and a very negative one a failure that comes early.
"""

from math import erfc, sqrt

from scipy.special import log_ndtr, ndtri_exp

LARGEST_UNIFORM = 1.0 - 2.0**-53  # generators promise a value below 1
_HALF_ROOT = sqrt(0.5)


def z_to_uniform(z: float) -> float:
    uniform = 0.5 * erfc(-z * _HALF_ROOT)
    return uniform if uniform < 1.0 else LARGEST_UNIFORM


def z_to_hazard(z: float) -> float:
    return -float(log_ndtr(-z))


def hazard_to_z(hazard: float) -> float:
    return -float(ndtri_exp(-hazard))
