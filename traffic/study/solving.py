"""The value of one key at which the risk meets a target."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import isfinite
from numbers import Real
from typing import Any, Unpack

import pandas as pd

from traffic.rare.settings import DEFAULT_RELATIVE_ERROR
from traffic.scenario.loading import ScenarioSource, load_scenario
from traffic.study.crossing import Crossing, Sounding
from traffic.study.data_uncertainty import data_factors
from traffic.study.options import Options, Request
from traffic.study.points import Points, SweepPoint, asks_for_a_rate
from traffic.study.results import Rate
from traffic.support.errors import InputError

_MOST_POINTS = 8
_ODD_SHARE = 0.3819660112501051  # of a range: no whole number, and no round one


@dataclass(frozen=True)
class Solution:
    """
    Attributes:
        value: At which the probability is `risk`; None if the range `between` holds none.
        interval: At 95%, if the risk only rises or only falls over the range.
        points: The estimates that were made, in order.
        partial: Whether it was interrupted, or a budget cut an estimate short.
        data_interval: If the scene draws from a table: `interval`, with the data's own error too.
    """

    key: str
    between: tuple[float, float]
    risk: float
    value: float | None
    interval: tuple[float, float] | None
    points: tuple[SweepPoint, ...]
    warnings: tuple[str, ...]
    partial: bool
    data_interval: tuple[float, float] | None = None

    @classmethod
    def of(
        cls,
        points: Sequence[SweepPoint],
        key: str,
        between: Sequence[float],
        risk: float,
        precision: float,
    ) -> "Solution":
        """`precision` is the relative error of the risk at which the search is over."""
        crossing = _crossing(points, key, risk)
        is_found = crossing is not None and crossing.is_in_range
        value, interval = crossing.answer() if crossing and is_found else (None, None)
        is_over = _is_over(points, crossing, precision)
        warnings = tuple(_doubts(crossing, key, risk, precision)) if crossing and is_over else ()
        partial = not is_over or any(point.estimate.partial for point in points)
        ends = between[0], between[1]
        data = _with_the_datas_error(crossing, points, key) if crossing and is_found else None
        return cls(key, ends, risk, value, interval, tuple(points), warnings, partial, data)

    def to_dict(self) -> dict[str, Any]:
        plain = {key: [*x] if isinstance(x, tuple) else x for key, x in vars(self).items()}
        if self.data_interval is None:
            del plain["data_interval"]
        return plain | {"points": [point.to_dict() for point in self.points]}

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each point."""
        return pd.DataFrame([point.to_row() for point in self.points])


def solve(
    scenario: ScenarioSource,
    key: str,
    between: Sequence[float],
    risk: float,
    **options: Unpack[Options],
) -> Solution:
    """Find the value of `key`, `between` two numbers, at which the probability is `risk`.

    For a scenario with a `time.warm_up`, `risk` is in collisions per million km.
    It takes at most eight estimates, each with the options of `estimate` and a seed of its own.
    It stops once the risk at the answer is known to `rel_error`.
    """
    request, base = Request.of(options), load_scenario(scenario)._single()
    low, high = _checked_range(between)
    most, what = (1e6, "a rate") if asks_for_a_rate(base) else (1.0, "a probability")
    if not (_is_number(risk) and 1e-100 < risk < most):
        raise InputError(f"--risk: must be {what} between 0 and {most:g}, but is {risk!r:.40}")
    precision = request.settings.rel_error or DEFAULT_RELATIVE_ERROR
    question: dict[str, Any] = {"key": key, "between": [low, high], "risk": float(risk)}
    question["precision"] = precision
    points = Points(base, request)
    for value in (low, high, low + _ODD_SHARE * (high - low)):
        points.task_at({key: value})

    with points.working("solve", [key], lambda: Solution.of(points.begun, **question)):
        while not _is_over(points.begun, crossing := _crossing(points.begun, key, risk), precision):
            tried = [point.set for point in points.begun]
            value = crossing.next_value() if crossing else (low, high)[len(tried)]
            points.announce([*tried, {key: value}], **question)
            task = points.task_at({key: value})
            points.run({key: value}, task, _seed_offset(value))
    return Solution.of(points.begun, **question)


def _seed_offset(value: float) -> int:
    """Errors that all points shared would not show in the fit. A value keeps its seed, so that
    another question can use its stored trials."""
    return zlib.crc32(repr(value).encode())


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)


def _checked_range(between: Sequence[float]) -> tuple[float, float]:
    ends = list(between) if isinstance(between, Iterable) else []
    if len(ends) != 2 or not all(map(_is_number, ends)) or ends[0] == ends[1]:
        raise InputError(f"--between: must be two different numbers, but is {between!r:.60}")
    return float(min(ends)), float(max(ends))


def _crossing(points: Sequence[SweepPoint], key: str, risk: float) -> Crossing | None:
    """None until both ends have an estimate."""
    if len(points) < 2 or any(point.estimate._value is None for point in points[:2]):
        return None
    scale = 1e-6 if isinstance(points[0].estimate, Rate) else 1.0  # a rate for each km
    known = [
        Sounding(point.set[key], *(min(1.0, scale * x) for x in (value, *point.estimate.interval)))
        for point in points
        if (value := point.estimate._value) is not None
    ]
    return Crossing(known, scale * risk)


def _with_the_datas_error(
    crossing: Crossing, points: Sequence[SweepPoint], key: str
) -> tuple[float, float] | None:
    """The values at which the risk's `data_interval` would hold the target, within the range.

    That error is common to all the points, and is taken from the one nearest to the answer.
    """
    value, ends = crossing.answer()
    known = [each for each in points if each.estimate._value and each.estimate.data_interval]
    if not known:
        return None
    nearest = min(known, key=lambda each: abs(each.set[key] - value)).estimate
    assert nearest.data_interval is not None
    down, up = data_factors(nearest._row_shares)
    if not nearest.data_interval[0]:
        down, up = 0.0, nearest.data_interval[1] / (nearest._value or 1.0)
    safer, riskier = sorted(crossing.soundings[:2], key=lambda each: each.risk)
    values = list(ends)
    for factor, limit in ((down, riskier), (up, safer)):
        moved = replace(crossing, target=crossing.target / factor) if factor else None
        values += moved.answer()[1] if moved and moved.is_in_range else [limit.value]
    return min(values), max(values)


def _is_over(points: Sequence[SweepPoint], crossing: Crossing | None, precision: float) -> bool:
    if len(points) >= _MOST_POINTS or any(each.estimate._value is None for each in points):
        return True
    return crossing is not None and (not crossing.is_in_range or crossing.is_found(precision))


def _doubts(crossing: Crossing, key: str, risk: float, precision: float) -> Iterator[str]:
    first, second = ends = crossing.soundings[:2]
    if not crossing.is_in_range:
        side = "above" if first.risk > crossing.target else "below"
        near = [each for each in ends if each.risk and each.low <= crossing.target <= each.high]
        yield (
            f"The risk is {side} {risk:g} at both ends, so the range from "
            f"{first.value:g} to {second.value:g} holds no such value of {key}, unless the risk "
            "turns back in between."
            + (f" But at {near[0].value:g} it is within its error of the target." if near else "")
        )
        return
    if not crossing.is_monotone:
        yield f"The risk both rises and falls with {key}, so there may be several such values."
    if not crossing.is_found(2.0 * precision):
        yield (
            "The estimates did not close in on the target, as happens where the risk jumps or "
            "drops to 0. Trust only the interval, and solve again within it."
        )
