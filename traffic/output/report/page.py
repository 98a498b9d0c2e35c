"""One offline HTML page with all that a stored study or sweep has to show."""

import logging
from collections.abc import Callable, Iterator, Mapping
from math import log
from pathlib import Path
from textwrap import shorten
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from traffic.output import wording
from traffic.output.pages import figure_address, player_data, render
from traffic.output.pictures.estimate_plots import plot_convergence, plot_levels
from traffic.output.pictures.figures import answer_figure, run_figure
from traffic.output.pictures.film import Film
from traffic.output.pictures.hit_plots import plot_data, plot_impact_speeds
from traffic.output.pictures.mode_graph import graph_inches, plot_modes
from traffic.output.pictures.style import new_figure
from traffic.output.report import evidence
from traffic.study.questions import load_answer
from traffic.study.replaying import replay
from traffic.study.sensitivity import sensitivity_of
from traffic.study.solving import Solution
from traffic.study.storage.folders import begun_studies, stored_question
from traffic.study.storage.stored import SWEEP_FILE, Study, load_study
from traffic.support.errors import InputError, RunError
from traffic.support.files import PathLike, check_writable, replacing


def write_report(folder: PathLike) -> Path:
    """Write `report.html` into the folder of a stored study or sweep, and give its path."""
    folder = Path(folder)
    is_sweep = (folder / SWEEP_FILE).is_file()
    study = None if is_sweep else load_study(folder)
    path = check_writable(folder / "report.html")
    content = _sweep_content(folder) if study is None else _study_content(study)
    with replacing(path) as draft:
        draft.write_text(render("report.html", **content), encoding="utf-8")
    return path


def _study_content(study: Study) -> dict[str, Any]:
    result, plots = study.estimate, {}
    if result._value:
        plots["Convergence"] = _picture(lambda ax: plot_convergence(study, ax))
    if result.method == "ips-fas" and any(row.probability for row in result.levels):
        plots["Probability by level"] = _picture(lambda ax: plot_levels(result, ax))
    scene = _scene_content(study, study.folder, "")
    return {
        "title": result.scenario,
        "headline": wording.headline(result),
        "facts": wording.facts(result),
        "warnings": [*result.warnings, *scene["doubts"]],
        "tables": wording.explanations(result)
        | {"Earlier trials, by another version": wording.earlier_table(study.earlier)},
        "plots": plots | _hit_plots(study, ""),
        **scene,
    }


def _sweep_content(folder: Path) -> dict[str, Any]:
    answer, studies = load_answer(folder), begun_studies(folder, stored_question(folder)["points"])
    if not answer.points:
        raise InputError(f"{folder}: no point has been begun")
    # The point that shows the most: that nearest to a solution, or else the rarest.
    goal = answer.risk if isinstance(answer, Solution) else 1e-300
    overrides, rarest = min(studies, key=lambda s: abs(log((s[1].estimate._value or 1e9) / goal)))
    scene = _scene_content(rarest, folder, f" at {wording.point_label(overrides)}")
    return {
        "title": rarest.estimate.scenario,
        "headline": f"{wording.answer_heading(answer)}. {wording.answer_headline(answer)}",
        "facts": wording.selection_facts(answer),
        "warnings": [*wording.answer_warnings(answer), *scene["doubts"]],
        "tables": {
            "Points": wording.point_table(answer),
            "What kind": wording.kinds_by_point(answer),
            f"The result at {wording.point_label(overrides)}": wording.TextTable(
                ("", ""), list(wording.facts(rarest.estimate)), 2
            ),
            f"Why they collide at {wording.point_label(overrides)}": wording.cause_table(
                rarest.estimate
            ),
        },
        "plots": {"Risk": figure_address(answer_figure(answer))}
        | _hit_plots(rarest, f" at {wording.point_label(overrides)}"),
        **scene,
    }


def _hit_plots(study: Study, which: str) -> dict[str, str]:
    plots = {}
    if study.estimate._value:
        plots[f"Risk against impact speed{which}"] = _picture(
            lambda ax: plot_impact_speeds(study, ax)
        )
    for name in study._tables:
        plots[f"The data of {name}{which}"] = figure_address(plot_data(study, name))
    return plots


def _scene_content(study: Study, folder: Path, which: str) -> dict[str, Any]:
    """The parts that need the model. Without its plugins, the rest of the report still stands."""
    settings = {key: value for key, value in study.settings.items() if value is not None}
    content: dict[str, Any] = {
        "which": which,
        "question": evidence.question(study),
        "sources": evidence.source_table(study),
        "command": evidence.command(study, folder),
        "checks": None,
        "doubts": [],
        "settings": _listing("option", settings | study.versions),
        "scenario": _listing("key", study._table),
        "graphs": {},
        "replay": None,
        "no_replay": "",
    }
    try:
        for kind in dict.fromkeys(role.behaviour for role in study.scenario._roles):
            if kind.transitions:
                figure = new_figure(*graph_inches(kind))
                plot_modes(kind, figure.subplots())
                content["graphs"][kind.behaviour] = figure_address(figure)
        checks = sensitivity_of(study)
        content["checks"] = evidence.check_table(checks)
        content["doubts"] = list(evidence.check_warnings(checks))
        run = replay(study)
    except (InputError, RunError) as error:
        reason = str(error).removeprefix(f"{study.folder}: ")
        logging.getLogger("traffic").warning("The report has no replay: %s", reason)
        return content | {"no_replay": reason}
    content["replay"] = {
        "ending": wording.ending(run),
        "found_anew": run.found_anew,
        "story": wording.story(run),
        "player": player_data(Film(run, Figure())),
        "plot": figure_address(run_figure(run)),
    }
    return content


def _picture(plot: Callable[[Axes], object]) -> str:
    figure = new_figure(6.0, 3.8)
    plot(figure.subplots())
    return figure_address(figure)


def _listing(heading: str, table: Mapping[str, Any]) -> wording.TextTable:
    return wording.TextTable((heading, "value"), list(_flattened(table, "")), 2)


def _flattened(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, ...]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield (
                f"{prefix}{key}",
                "none"
                if value is None
                else shorten(str(value), 300, placeholder=" ...")
                if isinstance(value, list)
                else str(value),
            )
