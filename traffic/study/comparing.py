"""The ratio of risks between designs.

All designs get the same random numbers, trial by trial. Where that makes their errors move
together, part of the error cancels in the ratio. The interval combines the two estimates' own, by
the method of variance estimates recovery (Zou and Donner 2008), with the correlation that their
trials show.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import atanh, exp, inf, log, sqrt, tanh
from typing import Any, Unpack

import numpy as np

from traffic.scenario.loading import ScenarioSource, load_scenario
from traffic.study.data_uncertainty import data_factors, widened
from traffic.study.options import Options, Request
from traffic.study.points import Points, SweepPoint, grid_of
from traffic.study.results import Estimate
from traffic.study.sweeps import Sweep
from traffic.support.errors import InputError

_FEWEST_PAIRS = 10  # of trials, to tell a correlation from
_UNSEEN = 3.0  # hits by which two designs may differ, though none did: the rule of three

type _Interval = tuple[float, float | None]


@dataclass(frozen=True)
class ComparedPoint(SweepPoint):
    """
    Attributes:
        ratio: Its risk over the first point's; None if that had no hit.
        ratio_interval: At 95%. An upper end that nothing bounds is None.
        ratio_data_interval: If the scene draws from a table: the same, with the data's own error.
    """

    ratio: float | None
    ratio_interval: _Interval
    ratio_data_interval: _Interval | None = None

    def to_dict(self) -> dict[str, Any]:
        own: dict[str, Any] = {"ratio": self.ratio, "ratio_interval": [*self.ratio_interval]}
        if self.ratio_data_interval:
            own["ratio_data_interval"] = [*self.ratio_data_interval]
        return super().to_dict() | own

    def to_row(self) -> dict[str, Any]:
        low, high = self.ratio_interval
        own = {"ratio": self.ratio, "ratio_low": low, "ratio_high": high}
        if data := self.ratio_data_interval:
            own |= {"ratio_data_low": data[0], "ratio_data_high": data[1]}
        return self.set | own | super().to_row()


@dataclass(frozen=True)
class Comparison(Sweep):
    """A sweep whose points each have their ratio to the first."""

    points: tuple[ComparedPoint, ...]

    @classmethod
    def of(cls, points: Sequence[SweepPoint], planned: int) -> "Comparison":
        compared = [
            ComparedPoint(
                p.set, p.estimate, 1.0, (1.0, 1.0), p.estimate.data_interval and (1.0, 1.0)
            )
            for p in points[:1]
        ]
        for point in points[1:]:
            ratio = _ratio(point.estimate, points[0].estimate)
            data = _with_the_datas_error(*ratio, point.estimate, points[0].estimate)
            compared.append(ComparedPoint(point.set, point.estimate, *ratio, data))
        return cls(tuple(compared), planned)


def compare(
    scenario: ScenarioSource, vary: Mapping[str, Iterable[Any]], **options: Unpack[Options]
) -> Comparison:
    """The risk at each of the values in `vary`, over that at the first.

    The arguments are those of `sweep`. If `event.per_hour` differs too, the ratio is that of rates.
    So it is for a scenario with a `time.warm_up`, whose points are each a `rate`.
    """
    request, base, grid = Request.of(options), load_scenario(scenario)._single(), grid_of(vary)
    if len(grid) < 2:
        raise InputError("--vary: a comparison needs two values or more")
    points = Points(base, request)
    points.run_grid("compare", grid, lambda: Comparison.of(points.begun, len(grid)))
    return Comparison.of(points.begun, len(grid))


def _ratio(one: Estimate, base: Estimate) -> tuple[float | None, _Interval]:
    scale = 1.0
    if one.rate_interval and base.rate_interval:
        scale = one.rate_interval[1] / one.interval[1] * base.interval[1] / base.rate_interval[1]
    (low, high), (base_low, base_high) = one.interval, base.interval
    if not (one._value and base._value and low and base_low):
        # With a bound in the place of an estimate, only the extremes can be set against each other.
        is_known = base._value and one._value is not None
        ratio = scale * one._value / base._value if is_known else None  # type: ignore[operator]
        return ratio, (scale * low / base_high, scale * high / base_low if base_low else None)
    ratio, together = scale * one._value / base._value, _correlation(one, base)
    hits = min(each._trials.hits if each._trials else inf for each in (one, base))

    def reach(own: float, theirs: float) -> float:
        shared = 2.0 * together * own * theirs
        return sqrt(own**2 + theirs**2 - shared + (max(together, 0.0) * _UNSEEN / hits) ** 2)

    down = reach(log(one._value / low), log(base_high / base._value))
    up = reach(log(high / one._value), log(base._value / base_low))
    return ratio, (ratio * exp(-down), ratio * exp(up))


def _with_the_datas_error(
    ratio: float | None, interval: _Interval, one: Estimate, base: Estimate
) -> _Interval | None:
    """Where both risks rest on the same rows, most of that error cancels."""
    if not (one.data_interval or base.data_interval):
        return None
    if not (ratio and interval[1]):
        return 0.0, None
    down, up = data_factors(one._row_shares, base._row_shares)
    # A risk that lies beyond the data could be any smaller.
    down = 0.0 if one.data_interval and not one.data_interval[0] else down
    low, high = widened(ratio, (interval[0], interval[1]), (down, up))
    return low, None if base.data_interval and not base.data_interval[0] else high


def _correlation(one: Estimate, other: Estimate) -> float:
    """Of the two estimates' errors, less a standard error, since too high a one misleads."""
    first, second = one._trials, other._trials
    if not (first and second and (one.seed, first.series) == (other.seed, second.series)):
        return 0.0
    pairs = min(len(first.values), len(second.values))
    both = [each.values[:pairs] / each.values.mean() for each in (first, second)]
    if pairs < _FEWEST_PAIRS or not all(each.std() > 0.0 for each in both):
        return 0.0
    seen = float(np.clip(np.corrcoef(both[0], both[1])[0, 1], -0.999, 0.999))
    doubt = 1.0 / sqrt(min(pairs, max(4.0, first.hits), max(4.0, second.hits)) - 3.0)
    trusted = min(0.0, tanh(atanh(seen) + doubt)) + max(0.0, tanh(atanh(seen) - doubt))
    return trusted * pairs / sqrt(len(first.values) * len(second.values))
