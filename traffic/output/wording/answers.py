"""Sweeps, comparisons and solutions in words."""

from __future__ import annotations

from collections import Counter
from math import ceil, log10
from typing import TYPE_CHECKING, TypeGuard, cast

from traffic.output.wording.estimates import (
    interval_text,
    is_rate,
    kind_table,
    quantity,
    risk_text,
    subject,
)
from traffic.output.wording.text import TextTable, number, percent, span

if TYPE_CHECKING:
    from traffic.study.comparing import ComparedPoint
    from traffic.study.paper.table import Reproduction
    from traffic.study.points import SweepPoint
    from traffic.study.solving import Solution
    from traffic.study.sweeps import Sweep


def point_label(overrides: dict[str, object]) -> str:
    return ", ".join(f"{key}={_setting(value)}" for key, value in overrides.items())


def _setting(value: object) -> str:
    return str(float(f"{value:.7g}") if isinstance(value, float) else value)


def answer_heading(answer: Sweep | Solution) -> str:
    first = answer.points[0].estimate
    method = "" if first.interval[0] == first.interval[1] else f", by {first.method}"
    return f"{subject(first)} in {first.scenario}{method}"


def answer_headline(answer: Sweep | Solution) -> str:
    count, mark = len(answer.points), " (partial)" * answer.partial
    if not _is_solution(answer):
        planned = cast("Sweep", answer).planned
        seed = f", seed {answer.points[0].estimate.seed}"
        return f"{count} of {planned} points begun{seed}{mark}" if mark else f"{count} points{seed}"
    if answer.value is None or answer.interval is None:
        low, high = answer.between
        how = "is known to give" if answer.partial else "gives"
        return (
            f"No {answer.key} from {low:g} to {high:g} {how} a risk of {number(answer.risk)}{mark}"
        )
    low, high = answer.interval
    # Enough digits to tell the ends apart.
    digits = min(12, 2 + max(1, ceil(log10(max(abs(low), abs(high)) / ((high - low) or 1.0)))))
    value, own = f"{answer.value:.{digits}g}", f"95% interval {low:.{digits}g} to {high:.{digits}g}"
    if data := answer.data_interval:
        own = f"but the data allow {data[0]:.3g} to {data[1]:.3g} (sampling alone: {own})"
    return f"The risk is {number(answer.risk)} at {answer.key} = {value}, {own}{mark}"


def selection_facts(answer: Sweep | Solution) -> list[tuple[str, str]]:
    """What became of a variation file's combinations."""
    if (selection := getattr(answer, "selection", None)) is None:
        return []
    total, tried = selection.combinations, selection.tried
    some = f"a random sample of {tried:,} of the file's" if tried < total else "all the file's"
    hits = sum(bool(point.estimate._value) for point in answer.points)
    skipped = [(f"skipped {count:,}", reason) for reason, count in selection.skipped.items()]
    each = (getattr(answer, "planned", 0) + sum(selection.skipped.values())) // tried
    chosen = f"{some} {total:,}" + f", each at {each:,} points of --vary" * (each > 1)
    return [("combinations", chosen), *skipped, ("with a hit", f"{hits:,} points")]


def _is_solution(answer: Sweep | Solution) -> TypeGuard[Solution]:
    return hasattr(answer, "between")  # the class is slow to import


def _ratio(point: SweepPoint) -> dict[str, str]:
    if not hasattr(point, "ratio"):
        return {}
    compared = cast("ComparedPoint", point)
    spans = {"with the data's error": compared.ratio_data_interval}
    spans["its 95% interval"] = compared.ratio_interval
    shown = {name: "" if own[0] == own[1] else span(own) for name, own in spans.items() if own}
    return {"ratio": number(compared.ratio), **shown}


def point_table(answer: Sweep | Solution) -> TextTable:
    keys = dict.fromkeys(key for point in answer.points for key in point.set)
    rows = [
        {
            **{f"{key} ": _setting(point.set.get(key, "")) for key in keys},
            quantity(point.estimate): risk_text(point.estimate)
            + " (partial)" * point.estimate.partial,
            "the data allow": span(data) if (data := point.estimate.data_interval) else "",
            "95% interval": interval_text(point.estimate),
            "per hour": number(point.estimate.rate_per_hour),
            **(_ratio(point) or {"rel. error": percent(point.estimate.relative_error)}),
            "steps": f"{point.estimate.model_steps:,}",
        }
        for point in answer.points
    ]
    results = [point.estimate for point in answer.points]
    idle = set() if any(each.rate_interval for each in results) else {"per hour"}
    if not any(each.data_interval for each in results):
        idle.add("the data allow")
    if all(each.interval[0] == each.interval[1] for each in results):
        idle |= {"95% interval", "rel. error"}
    rows = [{key: cell for key, cell in row.items() if key not in idle} for row in rows]
    headings, cells = tuple(map(str.rstrip, rows[0])), [tuple(row.values()) for row in rows]
    return TextTable(headings, cells, len(keys))


def kinds_by_point(answer: Sweep | Solution) -> TextTable:
    """For a comparison of rates."""
    points = [p for p in answer.points if is_rate(p.estimate) and hasattr(p, "ratio")]
    tables = [(point_label(p.set), kind_table(p.estimate)) for p in points]
    rows = [(label, *row) for label, table in tables for row in table.rows]
    return TextTable(("point", *tables[0][1].headings) if tables else (), rows, 3)


def answer_warnings(answer: Sweep | Solution) -> list[str]:
    """A solution rests on its points near the target, and needs no hit at the others."""
    points, own = answer.points, list(answer.warnings) if _is_solution(answer) else []
    if _is_solution(answer) and answer.value is not None and not own:
        near = 0.01 * answer.risk, 100.0 * answer.risk
        points = tuple(p for p in points if near[0] < (p.estimate._value or 0.0) < near[1])
    texts = [(p.set, text) for p in points for text in p.estimate.warnings]
    counts = Counter(text for _, text in texts)
    own += [text for text, count in counts.items() if count == len(points) > 1]
    return own + [f"{point_label(at)}: {text}" for at, text in texts if text not in own]


def reproduction_table(reproduction: Reproduction) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for index, published in enumerate(reproduction.published):
        label = str(published["awareness"])
        for method, sweep in reproduction.sweeps.items():
            if index < len(sweep.points):
                result = sweep.points[index].estimate
                hits = f"{result.nonzero_trials}/{result.trials}"
                found = risk_text(result), interval_text(result), hits, number(result.model_steps)
                rows.append((label, method, number(published.get(method)), *found))
                label = ""
    return TextTable(
        ("mu_r", "method", "paper", "here", "95% interval", "trials hit", "steps"), rows, 2
    )
