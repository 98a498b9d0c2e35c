"""NumPy's laws as functions of a standard normal z, under NumPy's names for their parameters.

Each takes plain numbers, and rises or falls with z. Each side is worked out from its own tail,
where floats are dense.
"""

from collections.abc import Callable
from functools import lru_cache
from math import ceil, copysign, exp, expm1, inf, log, log1p, pi, sqrt, tan
from typing import Any

from scipy import special
from scipy.special import cython_special as scalar

from traffic.randomness.normal import z_to_hazard as hazard
from traffic.randomness.normal import z_to_uniform as uniform
from traffic.randomness.sites import MOST_OUTCOMES

_LOG_TWO = log(2.0)
_LARGEST_EXPONENT = 709.0
_SMALL_MEAN = 3.0  # of a count whose first few outcomes are told apart


def gamma(z: float, shape: float, scale: float = 1.0) -> float:
    inverse = scalar.gammaincinv if z < 0.0 else scalar.gammainccinv
    return scale * float(inverse(shape, uniform(-abs(z)))) if shape else 0.0


def _beta(z: float, a: float, b: float) -> float:
    if z < 0.0:
        return float(scalar.betaincinv(float(a), float(b), uniform(z)))
    return 1.0 - float(scalar.betaincinv(float(b), float(a), uniform(-z)))


def _f(z: float, dfnum: float, dfden: float) -> float:
    rest = _beta(-z, 0.5 * dfden, 0.5 * dfnum)
    return dfden / dfnum * _beta(z, 0.5 * dfnum, 0.5 * dfden) / rest if rest else inf


def _triangular(z: float, left: float, mode: float, right: float) -> float:
    if uniform(z) * (right - left) < mode - left:
        return left + sqrt(uniform(z) * (right - left) * (mode - left))
    return right - sqrt(uniform(-z) * (right - left) * (right - mode))


def _wald(z: float, mean: float, scale: float) -> float:
    from scipy.stats import invgauss  # slow to import, and seldom needed

    inverse = invgauss.ppf if z < 0.0 else invgauss.isf
    return scale * float(inverse(uniform(-abs(z)), mean / scale))


def _tails(name: str, count: int, *law: float) -> tuple[float, float]:
    """The probabilities of at most that count, and of more."""
    if name == "poisson":
        return float(special.pdtr(count, law[0])), float(special.pdtrc(count, law[0]))
    n, p = law
    if name == "binomial" and count >= n:
        return 1.0, 0.0
    a, b, x = (n - count, count + 1, 1.0 - p) if name == "binomial" else (n, count + 1, p)
    return float(special.betainc(a, b, x)), float(special.betainc(b, a, 1.0 - x))


_cached_tails = lru_cache(maxsize=2**14)(_tails)


def _count(z: float, mean: float, variance: float, name: str, *law: float) -> int:
    """The least that has z's share of the law at or below it, sought from the normal's guess."""
    tail = uniform(-abs(z))

    def is_enough(count: int) -> bool:
        below, above = _cached_tails(name, count, *law)
        return below >= tail if z < 0.0 else above <= tail

    if not variance:
        return round(mean)
    high, stride = max(0, round(mean + z * sqrt(variance))), 1
    low = high - 1
    while not is_enough(high):
        low, high, stride = high, high + stride, 2 * stride
    while low >= 0 and is_enough(low):
        low, high, stride = max(-1, low - stride), low, 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _exp(value: float) -> float:
    return exp(value) if value < _LARGEST_EXPONENT else inf


LAWS: dict[str, Callable[..., Any]] = {
    "uniform": lambda z, low=0.0, high=1.0: low + (high - low) * uniform(z),
    "standard_normal": lambda z: z,
    "normal": lambda z, loc=0.0, scale=1.0: loc + scale * z,
    "lognormal": lambda z, mean=0.0, sigma=1.0: _exp(mean + sigma * z),
    "standard_exponential": hazard,
    "exponential": lambda z, scale=1.0: scale * hazard(z),
    "rayleigh": lambda z, scale=1.0: scale * sqrt(2.0 * hazard(z)),
    "weibull": lambda z, a: _exp(log(hazard(z)) / a) if a else 0.0,
    "pareto": lambda z, a: expm1(min(hazard(z) / a, _LARGEST_EXPONENT)),
    "power": lambda z, a: uniform(z) ** (1.0 / a),
    "gumbel": lambda z, loc=0.0, scale=1.0: loc - scale * log(hazard(-z)),
    "logistic": lambda z, loc=0.0, scale=1.0: loc + scale * (hazard(z) - hazard(-z)),
    "laplace": lambda z, loc=0.0, scale=1.0: loc + scale * copysign(hazard(abs(z)) - _LOG_TWO, z),
    "triangular": _triangular,
    "standard_gamma": lambda z, shape: gamma(z, shape),
    "gamma": gamma,
    "beta": _beta,
    "chisquare": lambda z, df: gamma(z, 0.5 * df, 2.0),
    "f": _f,
    "standard_t": lambda z, df: copysign(float(special.stdtrit(df, uniform(-abs(z)))), z),
    "standard_cauchy": lambda z: copysign(1.0 / tan(pi * uniform(-abs(z))), z),
    "wald": _wald,
    "binomial": lambda z, n, p: _count(z, n * p, n * p * (1.0 - p), "binomial", n, p),
    "poisson": lambda z, lam=1.0: _count(z, lam, lam, "poisson", lam),
    "geometric": lambda z, p: max(1, ceil(min(hazard(z) / -log1p(-p), 9e18))) if p < 1.0 else 1,
    "negative_binomial": lambda z, n, p: _count(
        z, n * (1.0 - p) / p, n * (1.0 - p) / (p * p), "negative_binomial", n, p
    ),
}


@lru_cache(maxsize=4096)
def cuts_of(name: str, *law: float) -> tuple[float, ...] | None:
    """For a count with few likely outcomes: the uniform values at which it changes."""
    is_small = (
        name == "binomial" and (law[0] < MOST_OUTCOMES or law[0] * law[1] < _SMALL_MEAN)
    ) or (name == "poisson" and bool(law) and law[0] < _SMALL_MEAN)
    if not is_small:
        return None
    below = (_tails(name, count, *law)[0] for count in range(MOST_OUTCOMES - 1))
    return tuple(dict.fromkeys(each for each in below if 0.0 < each < 1.0 - 1e-14))
