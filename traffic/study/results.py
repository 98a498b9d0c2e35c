"""An estimate in the terms of traffic."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import exp, hypot, inf, log, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from traffic.rare import inference
from traffic.rare.inference import Ledger, Tally
from traffic.scenario.parameters import DataTable
from traffic.scenario.schema import EventTable
from traffic.study.data_uncertainty import (
    Interval,
    RowShares,
    count_factors,
    data_interval,
    row_shares,
    unseen_share,
    widened,
)
from traffic.study.forms import Form
from traffic.study.problem import AT_THE_HORIZON, BEYOND, KIND, LAST_PART, OFF_ROAD
from traffic.study.windows import doubts_about_windows

_NORMAL_QUANTILE = 1.96
_MOSTLY = 0.5  # of the risk
_PILED_UP, _FEWEST_HITS = 0.35, 20  # of the risk, in the last part of the time; effective hits


@dataclass(frozen=True)
class PairRisk:
    """One pair of vehicles that collide.

    Attributes:
        share: Of the whole probability.
        share_error: The share's standard error; None if it cannot be told.
        impact_speed: Their mean relative speed at contact (m/s), weighted by probability.
    """

    vehicles: tuple[str, ...]
    share: float
    share_error: float | None
    impact_speed: float


@dataclass(frozen=True)
class KindRisk:
    """One kind of collision, by who struck whom. A member of a fleet or a flow goes by its name.

    Attributes:
        kind: "rear-end", "side-swipe", "cut-in", "head-on" or "off-road".
        struck: None if the `striker` left the road.
        share, share_error: Of the whole risk, and its standard error.
        impact_speed: The mean relative speed (m/s), weighted by probability.
        striker_delta_v, struck_delta_v: The mean change of each one's velocity (m/s).
    """

    kind: str
    striker: str
    struck: str | None
    share: float
    share_error: float | None
    impact_speed: float
    striker_delta_v: float | None = None
    struck_delta_v: float | None = None


class Trials(NamedTuple):
    """What a comparison needs of an estimate's trials.

    Attributes:
        series: Those of two estimates have the same random numbers if this and the seed are equal.
        hits: How many equally weighted, unrelated hits they are worth.
    """

    values: NDArray[np.float64]
    series: int
    hits: float


@dataclass(frozen=True, kw_only=True)
class Estimate(inference.Estimate):
    """The probability of a scenario's event: a `traffic.rare.Estimate`, and who collides.

    Attributes:
        event: What is counted, in words.
        rate_per_hour, rate_interval: The probability and its interval times `event.per_hour`.
        data_interval: If the scene draws from a table: a 95% interval that also allows for having
            only so many rows. `interval` allows only for the simulation's own randomness.
        data_rows: How many of the table's rows the risk rests on, in effect. None with no hit.
        rate_data_interval: The `data_interval` of the rate per hour, which also allows for
            `event.per_hour_count`.
    """

    scenario: str
    pairs: tuple[PairRisk, ...]
    event: str = "collision"
    kinds: tuple[KindRisk, ...] = ()
    rate_per_hour: float | None = None
    rate_interval: tuple[float, float] | None = None
    data_interval: Interval | None = None
    data_rows: float | None = None
    rate_data_interval: Interval | None = None
    _trials: Trials | None = field(default=None, repr=False, compare=False)
    _row_shares: tuple[RowShares, ...] = field(default=(), repr=False, compare=False)

    @property
    def _value(self) -> float | None:
        """What the `interval` is about."""
        return self.probability

    def to_dict(self) -> dict[str, Any]:
        data = inference.Estimate.to_dict(replace(self, _trials=None, _row_shares=()))
        left_out = {"_trials", "_row_shares"}
        left_out.update(() if self.rate_interval else ("rate_per_hour", "rate_interval"))
        left_out.update(() if self.data_interval else ("data_interval", "data_rows"))
        left_out.update(() if self.rate_data_interval else ("rate_data_interval",))
        return {key: value for key, value in data.items() if key not in left_out}


@dataclass(frozen=True, kw_only=True)
class Rate(Estimate):
    """Collisions for each distance driven, in traffic that keeps flowing.

    It has the attributes of an `Estimate`, but its `interval` is that of `per_million_km`, and its
    `probability` is None.

    Attributes:
        per_million_km: Of the vehicles that the event names, or with no names of all. None if no
            trial was finished.
        per_hour, per_hour_interval: The same, for each hour that one of them drives.
        km: That they drove in the plain runs.
    """

    per_million_km: float | None = None
    per_hour: float | None = None
    per_hour_interval: tuple[float, float] | None = None
    km: float

    @property
    def _value(self) -> float | None:
        return self.per_million_km

    def to_dict(self) -> dict[str, Any]:
        is_bounded = self.interval[1] < inf
        data = Estimate.to_dict(self if is_bounded else replace(self, interval=(0.0, 0.0)))
        del data["probability"]
        first = {key: data.pop(key) for key in ("per_million_km", "interval")}
        return first | data | ({} if is_bounded else {"interval": [0.0, None]})


def as_rate(runs: Estimate, tally: Tally) -> Rate:
    """From the collisions in one run, and the distances that the runs covered."""
    km, hours = np.reshape([each[:2] for each in tally.exposures], (-1, 2)).T
    unknown = replace(
        runs, probability=None, interval=(0.0, inf), rate_per_hour=None, rate_interval=None
    )
    rate = Rate(**vars(unknown), km=float(km.sum()))
    if runs.probability is None or not km.any():
        return rate
    (low, high), mean, error = runs.interval, runs.probability, runs.relative_error
    if error and low and len(km) > 1:  # the distances vary too, and may go with the collisions
        own = tally.values / tally.values.mean()
        added = sqrt(max(0.0, np.var(own - km / km.mean(), ddof=1) - own.var(ddof=1)) / len(km))
        low = mean * exp(-hypot(log(mean / low), _NORMAL_QUANTILE * added))
        high = mean * exp(hypot(log(high / mean), _NORMAL_QUANTILE * added))
        error = hypot(error, added)
    count = tally.true_paths if tally.plan.is_monte_carlo else len(tally)
    per_km, per_hour = float(1e6 * count / km.sum()), float(count / hours.sum())
    return replace(
        rate,
        interval=(per_km * low, per_km * high),
        relative_error=error,
        per_million_km=per_km * mean,
        per_hour=per_hour * mean,
        per_hour_interval=(per_hour * low, per_hour * high),
    )


def scene_estimate(
    name: str,
    event: EventTable,
    tables: Mapping[str, DataTable],
    found: inference.Estimate,
    ledger: Ledger,
    form: Form,
) -> Estimate:
    tally, often, (low, high) = ledger.tally, event.per_hour, found.interval
    warnings = *found.warnings, *_about_the_hits(tally), *doubts_about_windows(tally)
    stride, needed = form.stride, found.monte_carlo_steps
    steps = {key: stride * getattr(found, key) for key in ("model_steps", "pilot_steps")}
    found = replace(found, warnings=warnings, monte_carlo_steps=needed and stride * needed, **steps)
    result = Estimate(
        **vars(found),
        kinds=tuple(_kinds(tally)),
        scenario=name,
        pairs=tuple(PairRisk(s.kind, s.share, s.share_error, s.severity) for s in tally.shares()),
        event=event.name,
        rate_per_hour=often * found.probability
        if often and found.probability is not None
        else None,
        rate_interval=(often * low, often * high) if often else None,
        _trials=Trials(tally.values, ledger.plan.series, tally.effective_ancestors),
    )
    result = as_rate(result, tally) if form.is_rate else result
    return _with_the_datas_error(result, event, tables, tally)


def _with_the_datas_error(
    result: Estimate, event: EventTable, tables: Mapping[str, DataTable], tally: Tally
) -> Estimate:
    if (value := result._value) is None:
        return result
    interval, is_probability = result.interval, result.probability is not None
    if tables:
        shares = tuple(row_shares(tables, tally.specimens)) if tally.specimens else ()
        beyond = [tally.mean_facts()[BEYOND + name] for name in tables] if shares else []
        low, high = data_interval(value, interval, shares, beyond)
        if not low:  # the rows then say only that such scenes are too rare to have been recorded
            high = max(high, unseen_share(tables) * is_probability)
        interval = low, min(high, 1.0) if is_probability else high
        rows = min((each.effective_rows for each in shares), default=None)
        result = replace(result, data_interval=interval, data_rows=rows, _row_shares=shares)
    if result.rate_interval and event.per_hour and (tables or event.per_hour_count):
        factors = count_factors(event.per_hour_count) if event.per_hour_count else (1.0, 1.0)
        low, high = widened(value, interval, factors)
        result = replace(result, rate_data_interval=(event.per_hour * low, event.per_hour * high))
    return result


def _kinds(tally: Tally) -> Iterator[KindRisk]:
    for (word, *label), (share, error, measures) in tally.categories().items():
        if word == KIND:
            kind, striker, *struck = label
            yield KindRisk(kind, striker, next(iter(struck), None), share, error, *measures)


def as_certain(found: inference.Estimate, ledger: Ledger) -> inference.Estimate:
    """For a scene that has only one path, once that has been run."""
    if (outcome := found.probability) is None:
        return found
    exact = {"interval": (outcome, outcome), "relative_error": 0.0, "partial": False}
    return replace(found, warnings=ledger.plan.warnings, **exact)  # type: ignore[arg-type]


def _about_the_hits(tally: Tally) -> Iterator[str]:
    means = tally.mean_facts()
    late, hits = means.get(AT_THE_HORIZON, 0.0), tally.effective_ancestors
    if hits >= _FEWEST_HITS and late - 2.0 * sqrt(max(0.0, late * (1.0 - late)) / hits) > _PILED_UP:
        yield (
            f"{late:.0%} of the risk lies in the last {LAST_PART:.0%} of the time, so more would "
            "come just after it. Raise time.horizon, unless that time is the question."
        )
    if means.get(OFF_ROAD):
        yield (
            "Some of the collisions come after one of the two has left the road, where nothing "
            "stops a vehicle here. To count the departure itself, set event.off_road = true."
        )
    for fact, share in means.items():
        if fact.startswith(BEYOND) and share > _MOSTLY:
            name = fact.removeprefix(BEYOND)
            yield (
                f"{share:.0%} of the risk lies {fact}, in scenes more extreme than any recorded. "
                "There the kernel's bandwidth decides the result, and the interval doesn't cover "
                f"that. Try other values of parameters.{name}.bandwidth, and 0 for the rows alone."
            )
