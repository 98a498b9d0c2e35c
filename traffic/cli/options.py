"""The options that several commands share, and their meaning."""

import re
import sys
from os.path import isfile, join
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import traffic
from traffic.support.bundle import bundled_names
from traffic.support.errors import InputError, match_name

_EFFORT, _WHERE, _FILES = "Method and effort", "Where it runs", "Files to write"

Source = Annotated[
    str,
    Argument(metavar="SCENARIO", help="A TOML or OpenSCENARIO file, a bundled name, or a study."),
]
Folder = Annotated[Path, Argument(metavar="DIR", help="A folder written by --out.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key by its dotted path. Repeatable."),
]
Plugins = Annotated[
    list[str] | None,
    Option("--plugin", metavar="FILE_OR_MODULE", help="Load your own behaviours. Repeatable."),
]
VARY = Option(metavar="KEY=V1,V2,...", help="Values to try. Repeat for a grid.")
Vary = Annotated[list[str], VARY]
Ego = Annotated[
    str | None, Option(metavar="BEHAVIOUR", help="Who drives the ego: a name, .onnx or .fmu.")
]
EgoFile = Annotated[
    str | None, Option("--ego", metavar="FILE", help="The .onnx or .fmu that the study used.")
]
Seed = Annotated[int | None, Option(help="Fixes the result. One is drawn if none is given.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]


def _option(panel: str, text: str, metavar: str) -> Any:
    return Option(help=text, rich_help_panel=panel, metavar=metavar)


Method = Annotated[
    str, _option(_EFFORT, "ips-fas is the paper's algorithm.", "auto|ensemble|ips-fas|mc")
]
Particles = Annotated[int | None, _option(_EFFORT, "In each trial: 100, or auto's choice.", "N")]
Trials = Annotated[int | None, _option(_EFFORT, "Repeats: 100, or until --rel-error.", "N")]
RelError = Annotated[float | None, _option(_EFFORT, "Where auto stops: 0.1 by default.", "X")]
MaxSteps = Annotated[float | None, _option(_EFFORT, "A budget of model steps.", "N")]
MaxTime = Annotated[float | None, _option(_EFFORT, "A budget of time: 600 for auto.", "SECONDS")]
Score = Annotated[
    str | None, _option(_EFFORT, "For auto: approach, separation or a plugin's function.", "NAME")
]
Workers = Annotated[int | None, _option(_WHERE, "Local processes: all cores by default.", "N")]
Scheduler = Annotated[str | None, _option(_WHERE, "A Dask scheduler to use instead.", "ADDRESS")]
Out = Annotated[Path | None, _option(_FILES, "Store the study here, or carry it on.", "DIR")]
Csv = Annotated[Path | None, _option(_FILES, "The table or trajectories as CSV.", "FILE")]
Pairs = Annotated[Path | None, _option(_FILES, "Each pair's least TTC and separation.", "FILE")]
Fcd = Annotated[Path | None, _option(_FILES, "Trajectories as SUMO's FCD XML.", "FILE")]
Plot = Annotated[Path | None, _option(_FILES, "A plot: .png, .svg or .pdf.", "FILE")]
Animate = Annotated[Path | None, _option(_FILES, "An animation: .gif, .mp4 or .html.", "FILE")]
Show = Annotated[bool, Option("--show", help="Play the animation in a window.")]
Follow = Annotated[str | None, Option(metavar="VEHICLE", help="Whom the animation follows.")]


def scenario_from(source: str, overrides: list[str] | None, ego: str | None) -> "traffic.Scenario":
    from traffic.scenario.overrides import parse_value
    from traffic.scenario.plugins import with_controllers_loaded

    (ego,) = with_controllers_loaded("ego", [ego])  # first, since a stored study may name it
    values: dict[str, Any] = {}
    for key, text in (_assignment("--set", each) for each in overrides or ()):
        values.pop(key, None)  # they apply in order, so a repeated key moves to the end
        (values[key],) = with_controllers_loaded(key, [parse_value(text)])
    return traffic.load_scenario(_stored_or_named(source), values, ego=ego)


def _stored_or_named(source: str) -> "traffic.Scenario | str":
    """A study's folder stands for its scenario, unless it bears the name of a bundled one."""
    from traffic.study.storage.stored import STUDY_FILE

    if isfile(join(source, STUDY_FILE)) and not match_name(source, bundled_names()):
        return traffic.load_study(source).scenario
    return source


def axes_from(varied: list[str]) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for key, text in (_assignment("--vary", each) for each in varied):
        if key in axes:
            raise InputError(f"--vary {key}: is given twice")
        axes[key] = values_from(text)
    return axes


def values_from(text: str) -> list[Any]:
    from traffic.scenario.overrides import parse_value

    values = parse_value(f"[{text}]")
    return values if isinstance(values, list) else list(map(parse_value, text.split(",")))


def load_ego(ego: str | None) -> None:
    from traffic.scenario.plugins import with_controllers_loaded

    with_controllers_loaded("ego", [ego])


def load_plugins(plugins: list[str] | None, score: str | None = None) -> Any:
    """Load them. Gives the function called `score` if one of them has it, else `score` itself."""
    modules = [traffic.load_plugin(plugin) for plugin in plugins or ()]
    functions = (getattr(module, score or "", None) for module in reversed(modules))
    return next(filter(callable, functions), score)


def mention_if_unused(plugins: list[str] | None, scenario: "traffic.Scenario") -> None:
    """Someone who forgets --ego would take a bundled driver's risk for that of their own."""
    from traffic.agents.vehicle import BEHAVIOURS
    from traffic.scenario import users_classes
    from traffic.support.registry import is_bundled

    own = [name for name, kind in BEHAVIOURS.classes.items() if not is_bundled(kind)]
    if plugins and own and not users_classes(scenario):
        print(
            f"note: no vehicle has a behaviour of yours. To use one, add --ego {own[-1]}.",
            file=sys.stderr,
        )


def _assignment(option: str, text: str) -> tuple[str, str]:
    match = re.fullmatch(r'((?:"[^"]*"|[^="])+)=(.*\S.*)', text, re.DOTALL)
    if match is None:
        raise InputError(f"{option} {text}: write it as KEY=VALUE")
    return match[1].strip(), match[2]
