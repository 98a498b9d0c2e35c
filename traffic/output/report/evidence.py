"""The parts of a report that let a reader check it: the question, the sources and the command."""

import shlex
from collections.abc import Iterator, Sequence
from os.path import relpath
from pathlib import Path

from traffic.output.wording import TextTable, is_rate
from traffic.study.problem import SceneProblem
from traffic.study.sensitivity import Check
from traffic.study.storage.fingerprint import OWN_SOURCE, code_paths
from traffic.study.storage.stored import Study
from traffic.support.errors import InputError

_NEARBY = 3  # parts of a relative path
_REPEATED = ("method", "seed", "particles", "trials", "rel_error", "max_steps")


def question(study: Study) -> str:
    event, time = study._event, study._table["time"]
    names = event.between or ()
    who = f"that involves {' or '.join(names)}" if len(names) == 1 else "between any two vehicles"
    who = f"between any two of {', '.join(names)}" if len(names) > 2 else who
    who = f"between {' and '.join(names)}" if len(names) == 2 else who
    who += f", in which {event.striker} strikes," if event.striker else ""
    if is_rate(study.estimate):
        asked = f"How often, in a million km, is there a {event.name} {who}?"
    else:
        until = (
            "before its story ends" if "story" in study._table else f"within {time['horizon']} s"
        )
        asked = f"How likely is a {event.name} {who} {until}?"
    outline = "the ellipses round them" if event.shape == "ellipse" else "their rectangles"
    often = f" The scene occurs {event.per_hour:g} times an hour." if event.per_hour else ""
    touching = "" if event.ttc else f" Vehicles collide when {outline} touch."
    about = str(study._table.get("description", "")).strip()
    about += "." * about[-1:].isalnum()
    return f"{about} {asked}{touching}{often}".strip()


def source_table(study: Study) -> TextTable:
    """A study of an earlier format has only the fingerprints of the user's classes."""
    rows: list[tuple[str, ...]] = [
        (each.name, each.sha256, "" if each.rows is None else f"{each.rows:,}")
        for each in study._series.files
    ]
    if not any(each.rows for each in study._series.files):
        rows += [(f"the table {n}", "", f"{len(t.recorded):,}") for n, t in study._tables.items()]
    code = study._header.get("code", {})
    rows += [(f"{name}, without comments or layout", str(own), "") for name, own in code.items()]
    return TextTable(("source", "SHA-256", "rows"), rows, 2)


def command(study: Study, within: Path) -> str:
    """It gives the same result again, from the folder of the report, on the same versions."""
    path = f"./{study.folder.relative_to(within).as_posix()}".removesuffix("/.")
    words = ["traffic", "rate" if is_rate(study.estimate) else "estimate", path]
    paths = {each.name: each for each in _code_paths(study)}
    for name in (each.name for each in study._series.files if each.name != OWN_SOURCE):
        ending = Path(name).suffix.lower()
        words += (
            ["--plugin", _from_within(paths.get(name), within) or name]
            if ending in (".py", ".onnx", ".fmu")
            else []
        )
    settings = study.settings
    if trials := study.estimate.trials:  # a run to an error might be cut short at another place
        settings = {**settings, "trials": trials, "rel_error": None}
    if not study._header.get("certain"):
        for key in (each for each in _REPEATED if settings.get(each) is not None):
            words += [f"--{key.replace('_', '-')}", str(settings[key])]
        if settings["method"] in ("auto", "ensemble") and settings.get("score") != "approach":
            words += ["--score", str(settings.get("score"))]
    return shlex.join(words)


def _code_paths(study: Study) -> list[Path]:
    """Of the user's code, if that is loaded."""
    try:
        return code_paths(SceneProblem(study.scenario))
    except InputError:
        return []


def _from_within(path: Path | None, folder: Path) -> str:
    """Empty if it lies far away, since a report is passed on and should not map a machine."""
    relative = Path(relpath(path, folder)) if path else Path()
    return relative.as_posix() if 0 < len(relative.parts) <= _NEARBY else ""


def check_table(checks: Sequence[Check]) -> TextTable:
    rows: list[tuple[str, ...]] = []
    for each in checks:
        if (own := each.verdicts) is None:
            rows.append((each.change, f"not tried: {each.obstacle}", ""))
        else:
            rows.append((each.change, f"{own.lost} of {own.hits}", f"{own.gained} of {own.misses}"))
    return TextTable(("with", "hits that now miss", "near misses that now hit"), rows, 3)


def check_warnings(checks: Sequence[Check]) -> Iterator[str]:
    for each in checks:
        if each.verdicts and each.verdicts.matters:
            yield (
                f"With {each.change}, many paths end otherwise. So the result depends on "
                f"{each.key}: run it again with that value."
            )
