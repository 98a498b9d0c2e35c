"""Results on standard output. Names and values are printed as text, never read as markup."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from traffic.output import wording

if TYPE_CHECKING:
    from traffic import Calibration, Estimate, Run, Solution, Sweep
    from traffic.study.paper.table import Reproduction

_MOST_ROWS, _MOST_COMBINATIONS = 12, 40


def _console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200  # a file has no margin, and a wrapped number is hard to search for
    return console


def _print_table(table: wording.TextTable, title: str = "") -> None:
    if not table.rows:
        return
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(table.headings):
        is_label = index < table.labels
        drawn.add_column(heading, justify="left" if is_label else "right", overflow="fold")
    for row in table.rows:
        drawn.add_row(*row)
    print()
    if title:
        _console().print(title, style="bold")
    _console().print(drawn)


def _print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        _console().print(f"\nWarning: {warning}", style="yellow", soft_wrap=True)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_estimate(result: Estimate) -> None:
    _console().print(wording.headline(result), style="bold", soft_wrap=True)
    for name, value in wording.facts(result):
        print(f"  {name:<15} {value}")
    for title, table in wording.explanations(result).items():
        shown = table.rows if title == "Levels" else table.rows[:_MOST_ROWS]
        _print_table(table._replace(rows=shown), title)
        if len(table.rows) > len(shown):
            print(f"and {len(table.rows) - len(shown)} more, which --json lists")
    _print_warnings(result.warnings)


def print_answer(answer: Sweep | Solution) -> None:
    print(wording.answer_heading(answer))
    _console().print(wording.answer_headline(answer), style="bold", soft_wrap=True)
    for name, value in wording.selection_facts(answer):
        print(f"  {name:<15} {value}")
    table = wording.point_table(answer)
    shown = table.rows[:_MOST_COMBINATIONS] if wording.selection_facts(answer) else table.rows
    _print_table(table._replace(rows=shown))
    if len(table.rows) > len(shown):
        print(f"and {len(table.rows) - len(shown):,} more, which --csv and --json list")
    _print_table(wording.kinds_by_point(answer), "What kind")
    _print_warnings(wording.answer_warnings(answer))


def print_reproduction(reproduction: Reproduction) -> None:
    mark = " (partial)" if reproduction.partial else ""
    print(f"Collision probability in the lane change of arXiv 2405.01011{mark}")
    _print_table(wording.reproduction_table(reproduction))
    print(
        "\nMost trials of the paper's IPS-FAS die out, so its mean is unbiased but rough. With no "
        "hit, only the upper bound is known. --json has each estimate's warnings."
    )
    print(reproduction.note)


def print_calibration(found: Calibration) -> None:
    error = "" if found.gap_error is None else f", with a median gap error of {found.gap_error:.1%}"
    _console().print(f"{len(found.drivers):,} drivers fitted{error}", style="bold", soft_wrap=True)
    print(f"  read as: {found.layout}")
    keys: list[tuple[str, ...]] = []
    for key in found.drivers[0].keys:
        values = sorted(each.keys[key] for each in found.drivers)
        keys.append((key, *(f"{values[int(at * len(values))]:.3g}" for at in (0.1, 0.5, 0.9))))
    _print_table(wording.TextTable(("key", "10%", "median", "90%"), keys), "The drivers")
    rows: list[tuple[str, ...]] = [
        (
            "all" if each.lane is None else str(each.lane),
            each.measure,
            *("-" if x is None else f"{x:.3g}" for x in (each.recorded, each.simulated)),
        )
        for each in found.comparison
    ]
    headings = "lane", "measure", "recorded", "simulated"
    _print_table(wording.TextTable(headings, rows, 2), "Their traffic")
    for note in found.notes:
        _console().print(f"\n{note}", soft_wrap=True)


def print_run(run: Run, origin: str = "seed") -> None:
    _console().print(wording.ending(run), style="bold", soft_wrap=True)
    print(f"  {run.scenario.name}, {origin} {run.seed}")
    if run.scenario._recipe.parameters.groups:
        parameters = run.scenario._recipe.parameters
        drawn = {k: v for k, v in run.model.parameters.items() if k not in parameters.constants}
        print(f"  {wording.point_label(dict(drawn))}")
    if run.found_anew:
        print("  found anew: this version cannot repeat the stored path")
    if run.splits:
        print(f"  the estimator split this path at {', '.join(f'{t:.2f}' for t in run.splits)} s")
    _print_table(wording.story(run))


def print_replay(run: Run) -> None:
    print_run(run, "from the stored collisions, draw")


def print_scenarios(scenarios: dict[str, str]) -> None:
    _print_table(wording.TextTable(("name", "what it shows"), list(scenarios.items()), 2))
