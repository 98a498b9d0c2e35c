"""One estimate in words."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeGuard

from traffic.output.wording.text import TextTable, number, percent, span

if TYPE_CHECKING:
    from traffic.study.results import Estimate, Rate


_MUCH_WIDER, _FEW_ROWS = 1.5, 10


def risk_text(result: Estimate) -> str:
    if result._value is None:
        return "unknown"
    return number(result._value) if result._value or not result.interval[1] else "no hit"


def interval_text(result: Estimate) -> str:
    return " to ".join(map(number, result.interval))


def subject(result: Estimate) -> str:
    kind, bracket, detail = result.event.partition(" (")
    return f"{kind.capitalize().replace(' ', '-')} {quantity(result)}{bracket}{detail}"


def is_rate(result: Estimate) -> TypeGuard[Rate]:
    return hasattr(result, "per_million_km")  # the class is slow to import


def quantity(result: Estimate) -> str:
    return "rate per million km" if is_rate(result) else "probability"


def headline(result: Estimate) -> str:
    what, mark = subject(result), " (partial)" if result.partial else ""
    if result._value is None:
        return f"{what} unknown{mark}"
    if result.interval[0] == result.interval[1]:
        return f"{what} {result._value:g}, since nothing in the scene is random"
    data = result.data_interval if _rests_on_the_data(result) else None
    if not result._value:
        allowed = f", but the data allow up to {number(data[1])}" if data else ""
        return f"{what} below {number(result.interval[1])}, with no hit{allowed}{mark}"
    if data:
        return f"{what} {risk_text(result)}, but the data allow {span(data)} (at 95%){mark}"
    return f"{what} {risk_text(result)}, 95% interval {interval_text(result)}{mark}"


def _rests_on_the_data(result: Estimate) -> bool:
    """Whether the data's error is much the greater one, and so must be seen first."""
    if result.data_interval is None:
        return False
    (low, high), (own_low, own_high) = result.data_interval, result.interval
    return high - low > _MUCH_WIDER * (own_high - own_low)


def _data(result: Estimate) -> list[tuple[str, str]]:
    if result.data_interval is None:
        return []
    rows = result.data_rows
    if rows is None or not result.data_interval[0]:
        basis = "the recorded rows do not reach the collisions" if rows else "no row led to a hit"
    else:
        basis = f"the risk rests on about {rows:,.0f} row{'s' * (round(rows) > 1)}"
    for each in (each for each in result._row_shares if each.effective_rows < _FEW_ROWS):
        places = (-each.shares[0]).argsort()[: min(3, round(each.effective_rows))].tolist()
        labels = (each.table.row_label(each.table.row(place)[0]) for place in places)
        basis += f". Most of the risk lies near {' and '.join(labels)}"
    own = [("sampling alone", f"95% interval {interval_text(result)}")] * _rests_on_the_data(result)
    return [("data interval", f"{span(result.data_interval)}: {basis}"), *own]


def _count(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if 1e3 <= value < 1e9 else number(value)


def _rate(result: Estimate) -> list[tuple[str, str]]:
    rate, interval = result.rate_per_hour, result.rate_interval
    if is_rate(result):
        rate, interval = result.per_hour, result.per_hour_interval
    if rate is None or interval is None:
        return []
    if not rate:
        return [("rate per hour", f"below {number((result.rate_data_interval or interval)[1])}")]
    own, hours = f"95% interval {span(interval)}", f"once in {_count(1 / rate)} hours"
    if data := result.rate_data_interval:
        own = f"the data allow {span(data)} (sampling alone: {span(interval)})"
    return [("rate per hour", f"{number(rate)} ({hours}), {own}")]


def _diagnostics(result: Estimate) -> str:
    found = result.diagnostics
    parts = [f"{found.effective_sample_size:,.0f} effective hits"]
    if found.pareto_k is not None:
        parts.append(f"Pareto k {found.pareto_k:.1f}")
    if found.coverage is not None:
        parts.append(f"the proposals cover {found.coverage:.0%} of the ensemble's risk")
    return "; ".join(parts) if found.effective_sample_size and result.method != "mc" else ""


def facts(result: Estimate) -> list[tuple[str, str]]:
    pilot = f", of which the search took {result.pilot_steps:,}" if result.pilot_steps else ""
    rows = [
        *_data(result),
        *_rate(result),
        ("relative error", percent(result.relative_error)),
        ("method", f"{result.method}, seed {result.seed}"),
        (
            "trials",
            f"{result.trials:,}, each of {result.particles:,} particles; "
            f"{result.nonzero_trials:,} with a hit",
        ),
        ("model steps", f"{result.model_steps:,}{pilot}"),
    ]
    if diagnostics := _diagnostics(result):
        rows.append(("diagnostics", diagnostics))
    if result.monte_carlo_steps and result.method != "mc":
        rows.append(
            (
                "Monte Carlo",
                f"would take {number(result.monte_carlo_steps)} steps for this precision",
            )
        )
    return rows


def cause_table(result: Estimate) -> TextTable:
    rows: list[tuple[str, ...]] = [
        (percent(each.share), each.description) for each in result.causes if each.share >= 0.0005
    ]
    return TextTable(("share", "what is unusual"), rows, 2)


def gap_table(result: Estimate) -> TextTable:
    """Only what has a bound that matters beside the estimate, but is not far beyond it."""
    risk = result._value or result.interval[1]
    rows: list[tuple[str, ...]] = [
        (each.inputs, each.searched, f"{each.leaves}: up to {number(each.risk)}")
        for each in result.not_ruled_out
        if each.risk and 0.01 * risk < each.risk < 10.0 * risk
    ]
    return TextTable(("inputs", "how far the search looked", "what that leaves"), rows, 3)


def level_table(result: Estimate) -> TextTable:
    """For `ips-fas`, whose levels are the user's own."""
    rows: list[tuple[str, ...]] = []
    for each in result.levels if result.method == "ips-fas" else ():
        level = "collision" if each.level is None else f"{each.level:.4g}"
        counts = f"{each.started:,}", f"{each.reached:,}"
        rows.append((level, *counts, number(each.fraction)))
    return TextTable(("level", "started", "reached", "fraction"), rows)


def pair_table(result: Estimate) -> TextTable:
    rows: list[tuple[str, ...]] = [
        (
            " and ".join(p.vehicles) + " leaves the road" * (len(p.vehicles) == 1),
            percent(p.share),
            percent(p.share_error),
            f"{p.impact_speed:.2f} m/s",
        )
        for p in result.pairs
    ]
    speed = "relative speed" if result.event.startswith("near") else "impact speed"
    return TextTable(("pair", "share of risk", "standard error", speed), rows)


def kind_table(result: Estimate) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for each in result.kinds:
        changes = each.striker_delta_v, each.struck_delta_v
        who = f"{each.striker} strikes {each.struck}" if each.struck else each.striker
        shares = percent(each.share), percent(each.share_error)
        shown = " and ".join(f"{x:.1f}" for x in changes if x is not None)
        rows.append(
            (each.kind, who, *shares, f"{each.impact_speed:.1f} m/s", shown and f"{shown} m/s")
        )
    headings = "kind", "who", "share of risk", "standard error", "impact speed", "change of speed"
    return TextTable(headings, rows, 2)


def explanations(result: Estimate) -> dict[str, TextTable]:
    """The tables that follow the number, by their titles. Some may be empty."""
    nearly = " nearly" * result.event.startswith("near")
    times = " (times are from the start of a window)" * is_rate(result)
    return {
        "Levels": level_table(result),
        f"Why they{nearly} collide{times}": cause_table(result),
        "What kind": kind_table(result),
        **({} if is_rate(result) else {f"Who{nearly} collides": pair_table(result)}),
        "Not ruled out": gap_table(result),
    }


def earlier_table(results: Iterable[Estimate]) -> TextTable:
    rows: list[tuple[str, ...]] = [
        (risk_text(each), interval_text(each), f"{each.trials:,}") for each in results
    ]
    return TextTable(("probability", "95% interval", "trials"), rows, 0)
