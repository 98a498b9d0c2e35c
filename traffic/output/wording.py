"""Results as text and tables of text, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from traffic.simulation.recording import Run
    from traffic.study.paper.table import Reproduction
    from traffic.study.results import Estimate
    from traffic.study.sweeps import Sweep


class TextTable(NamedTuple):
    """The first `labels` columns hold words, and the rest numbers."""

    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    labels: int = 1


def number(value: float | None) -> str:
    if value is None:
        return "-"
    if value == 0.0 or 0.01 <= value < 1000.0:
        return f"{value:.3g}" if not 0.99 < value < 1.0 else f"{value:.6g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def _probability(result: Estimate) -> str:
    if result.probability is None:
        return "unknown"
    return number(result.probability) if result.probability else "no hit"


def _interval(result: Estimate) -> str:
    return " to ".join(map(number, result.interval))


def headline(result: Estimate) -> str:
    mark = " (partial)" if result.partial else ""
    if result.probability is None:
        return f"Collision probability unknown{mark}"
    if not result.probability:
        return f"Collision probability below {number(result.interval[1])}, with no hit{mark}"
    return f"Collision probability {_probability(result)}, 95% interval {_interval(result)}{mark}"


def facts(result: Estimate) -> list[tuple[str, str]]:
    pilot = f", of which the search took {result.pilot_steps:,}" if result.pilot_steps else ""
    rows = [
        ("relative error", _percent(result.relative_error)),
        ("method", f"{result.method}, seed {result.seed}"),
        (
            "trials",
            f"{result.trials:,}, each of {result.particles:,} particles; "
            f"{result.nonzero_trials:,} with a hit",
        ),
        ("model steps", f"{result.model_steps:,}{pilot}"),
    ]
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
        (_percent(each.share), each.description) for each in result.causes if each.share >= 0.0005
    ]
    return TextTable(("share", "what is unusual"), rows, 2)


def gap_table(result: Estimate) -> TextTable:
    rows: list[tuple[str, ...]] = []
    inputs = ""
    for each in result.not_ruled_out:
        shown, inputs = "" if each.inputs == inputs else each.inputs, each.inputs
        risk = "" if each.risk is None else f": up to {number(each.risk)}"
        rows.append((shown, each.searched, each.leaves + risk))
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
            " and ".join(p.vehicles),
            _percent(p.share),
            _percent(p.share_error),
            f"{p.impact_speed:.2f} m/s",
        )
        for p in result.pairs
    ]
    return TextTable(("pair", "share of risk", "standard error", "impact speed"), rows)


def explanations(result: Estimate) -> dict[str, TextTable]:
    """The tables that follow the number, by their titles. Some may be empty."""
    return {
        "Levels": level_table(result),
        "Why they collide": cause_table(result),
        "Who collides": pair_table(result),
        "Not ruled out": gap_table(result),
    }


def earlier_table(results: Iterable[Estimate]) -> TextTable:
    rows: list[tuple[str, ...]] = [
        (_probability(each), _interval(each), f"{each.trials:,}") for each in results
    ]
    return TextTable(("probability", "95% interval", "trials"), rows, 0)


def point_label(overrides: dict[str, object]) -> str:
    return ", ".join(f"{key}={value}" for key, value in overrides.items())


def sweep_extent(sweep: Sweep) -> str:
    count = len(sweep.points)
    return (
        f"{count} of {sweep.planned} points begun (partial)" if sweep.partial else f"{count} points"
    )


def sweep_table(sweep: Sweep) -> TextTable:
    keys = tuple(sweep.points[0].set) if sweep.points else ()
    rows = [
        (
            *(str(point.set[key]) for key in keys),
            _probability(point.estimate) + (" (partial)" if point.estimate.partial else ""),
            _interval(point.estimate),
            _percent(point.estimate.relative_error),
            f"{point.estimate.model_steps:,}",
        )
        for point in sweep.points
    ]
    return TextTable((*keys, "probability", "95% interval", "rel. error", "steps"), rows, len(keys))


def sweep_warnings(sweep: Sweep) -> list[str]:
    return [f"{point_label(p.set)}: {text}" for p in sweep.points for text in p.estimate.warnings]


def reproduction_table(reproduction: Reproduction) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for index, published in enumerate(reproduction.published):
        label = str(published["awareness"])
        for method, sweep in reproduction.sweeps.items():
            if index < len(sweep.points):
                result = sweep.points[index].estimate
                hits = f"{result.nonzero_trials}/{result.trials}"
                found = _probability(result), _interval(result), hits, number(result.model_steps)
                rows.append((label, method, number(published.get(method)), *found))
                label = ""
    return TextTable(
        ("mu_r", "method", "paper", "here", "95% interval", "trials hit", "steps"), rows, 2
    )


def story(run: Run) -> TextTable:
    rows: list[tuple[str, ...]] = [(f"{h.time:.2f} s", h.vehicle, h.text) for h in run.history]
    return TextTable(("time", "vehicle", "what happens"), rows, 3)


def ending(run: Run) -> str:
    if run.collision is None:
        others = any(vehicle.mode == "hit" for vehicle in run.model.vehicles.values())
        return f"No collision{' of the pairs in the event' * others} in {run.time:g} s."
    (first, second), speed = run.collision.vehicles, run.collision.impact_speed
    how = ": their ellipses touch" if run.scenario.event.shape == "ellipse" else ""
    return f"{first} and {second} collide at {run.time:.2f} s, at {speed:.2f} m/s{how}."
