"""Proposals: other laws for a path's random inputs, and the likelihood ratios that undo them.

Every clock and every drawn value is a standard normal variable z in disguise. A clock fires when
its cumulative hazard reaches H, where exp(-H) = P(Z > z): a large z is a long delay, and a very
negative one is a rare failure that comes early. So one family, mixtures of normals in z, can make
any of them late, early or likely. Running a clock at kappa(H) times its rate, with kappa the
proposal's hazard in H, is the same thing.
"""

import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import exp, inf, log
from typing import NamedTuple

from scipy.special import log_ndtr, ndtri_exp

from traffic.copying import Immutable

DRAWN = " (drawn)"  # ends the name of an input that is a value, not a clock
POOLED = " (any)"  # marks a name that many interchangeable inputs use, and share one shift


def input_key(name: str, use: int) -> str:
    """Each use of a name, and each block of a stream of noise, is an input of its own."""
    return f"{name} #{use}"


def split_key(key: str) -> tuple[str, int]:
    name, _, use = key.rpartition(" #")
    return name, int(use)


def is_pooled(key: str) -> bool:
    return POOLED in key


def shift_name(key: str) -> str:
    """What a proposal calls an input: its key, or for one of a pool the pool's name."""
    return split_key(key)[0] if POOLED in key else key


def hazard_to_z(hazard: float) -> float:
    return -float(ndtri_exp(-hazard))


def z_to_hazard(z: float) -> float:
    return -log_tail(z)


def log_tail(z: float) -> float:
    """log P(Z > z)."""
    return float(log_ndtr(-z))


def log_sum(terms: Iterable[float]) -> float:
    """The logarithm of a sum of exponentials. SciPy's takes 100 times as long on a few floats."""
    values = list(terms)
    top = max(values)
    return top + log(sum([exp(value - top) for value in values]))


class Record(NamedTuple):
    """All that a path's likelihood depends on, by the name of each random input."""

    seen: dict[str, float]  # z of each clock that fired and each value drawn
    outlasted: dict[str, float]  # for a clock that never fired, all we know is z > this
    noise: dict[str, tuple[int, float]]  # the count and the sum of each block of noise


class Normal(NamedTuple):
    """One part of a mixture."""

    share: float
    mean: float
    sd: float


type Shift = tuple[Normal, ...]


@dataclass(frozen=True)
class Drift(Immutable):
    """The mean of each draw in some blocks of noise, for a `share` of the paths."""

    share: float
    means: Mapping[str, float]

    def log_ratio(self, record: Record) -> float:
        total = 0.0
        for key, mean in self.means.items():
            count, summed = record.noise.get(key, (0, 0.0))
            total += mean * (summed - 0.5 * count * mean)
        return total


def sample_shift(shift: Shift, beyond: float, generator: random.Random) -> float:
    """Draw z from the mixture, given that z > `beyond`."""
    tails = [log_tail((beyond - part.mean) / part.sd) for part in shift]
    top = max(tails)
    odds = [part.share * exp(tail - top) for part, tail in zip(shift, tails, strict=True)]
    (index,) = generator.choices(range(len(shift)), odds)
    part = shift[index]
    return part.mean + part.sd * hazard_to_z(generator.expovariate(1.0) - tails[index])


def _log_ratio_seen(shift: Shift, z: float) -> float:
    density = log_sum(log(share / sd) - 0.5 * ((z - mean) / sd) ** 2 for share, mean, sd in shift)
    return density + 0.5 * z * z


def _log_ratio_outlasted(shift: Shift, z: float) -> float:
    if z == -inf:
        return 0.0
    return log_sum(log(share) + log_tail((z - mean) / sd) for share, mean, sd in shift) - log_tail(
        z
    )


@dataclass(frozen=True)
class Proposal(Immutable):
    """A law for a path's random inputs. With no arguments it is their true law.

    Attributes:
        shifts: The law of z for each input that is named.
        others: The law of z for all other clocks and values, if not the true one.
        drifts: A path follows one of these. Their shares leave some paths with plain noise.
    """

    shifts: Mapping[str, Shift] = field(default_factory=dict)
    others: Shift = ()
    drifts: tuple[Drift, ...] = ()

    @property
    def is_true_law(self) -> bool:
        return not (self.shifts or self.others or self.drifts)

    def shift_of(self, key: str) -> Shift:
        return self.shifts.get(shift_name(key), self.others)

    def log_ratio(self, record: Record) -> float:
        """The logarithm of how much likelier the path is under this law than under the true one."""
        total = 0.0
        for key, z in record.seen.items():
            if shift := self.shift_of(key):
                total += _log_ratio_seen(shift, z)
        for key, z in record.outlasted.items():
            if shift := self.shift_of(key):
                total += _log_ratio_outlasted(shift, z)
        if self.drifts:
            terms = [log(drift.share) + drift.log_ratio(record) for drift in self.drifts]
            total += log_sum([*terms, log(self._plain_share)])
        return total

    def sample_drift(self, generator: random.Random) -> Drift | None:
        if not self.drifts:
            return None
        shares = [*(drift.share for drift in self.drifts), self._plain_share]
        return generator.choices([*self.drifts, None], shares)[0]

    @property
    def _plain_share(self) -> float:
        return 1.0 - sum(drift.share for drift in self.drifts)


TRUE_LAW = Proposal()
