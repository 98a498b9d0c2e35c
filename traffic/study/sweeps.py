"""The same estimate at each combination of some keys' values."""

import json
import re
import zlib
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from traffic.rare.settings import Settings
from traffic.scenario.loading import Scenario, ScenarioSource, load_scenario, plain_data
from traffic.study.estimation import Task
from traffic.study.options import Options, Request
from traffic.study.paper.published import is_papers_scene
from traffic.study.results import Estimate
from traffic.study.storage.documents import read_document, write_document
from traffic.study.storage.store import refuse_other_settings, sole_writer
from traffic.study.storage.stored import STUDY_FILE, SWEEP_FILE, Study
from traffic.support import limits
from traffic.support.errors import InputError, Interrupted
from traffic.support.files import PathLike
from traffic.support.options import fresh_seed


@dataclass(frozen=True)
class SweepPoint:
    """The overrides of one point, and its estimate."""

    set: dict[str, Any]
    estimate: Estimate


@dataclass(frozen=True)
class Sweep:
    """The points that were begun, in the order run, and the number that were planned."""

    points: tuple[SweepPoint, ...]
    planned: int
    _of_papers_scene: bool = field(default=False, repr=False)

    @property
    def partial(self) -> bool:
        return len(self.points) < self.planned or any(p.estimate.partial for p in self.points)

    def to_dict(self) -> dict[str, Any]:
        points = [{"set": point.set, **point.estimate.to_dict()} for point in self.points]
        return {"points": points, "partial": self.partial}

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each point, with a column for each varied key."""
        return pd.DataFrame([point.set | _columns(point.estimate) for point in self.points])


def _columns(result: Estimate) -> dict[str, Any]:
    copied = (
        "relative_error",
        "method",
        "trials",
        "nonzero_trials",
        "model_steps",
        "seed",
        "partial",
    )
    return {
        "probability": result.probability,
        "interval_low": result.interval[0],
        "interval_high": result.interval[1],
        **{name: getattr(result, name) for name in copied},
        "warnings": " ".join(result.warnings),
    }


def sweep(
    scenario: ScenarioSource,
    vary: Mapping[str, Iterable[Any]],
    **options: Unpack[Options],
) -> Sweep:
    """Estimate at every combination of the values in `vary`, which is keyed by dotted path.

    The options are those of `estimate`, and apply to each point. All points use the same seed, so
    each equals a single estimate with its overrides. All are validated before the first is run.
    """
    request = Request.of(options)
    settings, folder = request.settings, request.out
    base = load_scenario(scenario)
    grid = _grid(vary)
    tasks = [Task.of(load_scenario(base, overrides), settings, request.score) for overrides in grid]
    points: list[SweepPoint] = []
    with ExitStack() as stack:
        pool = stack.enter_context(request.workplace)
        if folder is not None:
            stack.enter_context(sole_writer(folder))
            settings = _open_folder(folder, base, grid, settings)
        seed = fresh_seed() if settings.seed is None else settings.seed
        for overrides, task in zip(grid, tasks, strict=True):
            seeded = replace(task, settings=replace(settings, seed=seed))
            try:
                result = seeded.run(
                    pool, folder and folder / _folder_name(overrides), request.progress
                )
            except Interrupted as stop:
                points.append(SweepPoint(overrides, stop.result))
                raise Interrupted(Sweep(tuple(points), len(grid))) from None
            points.append(SweepPoint(overrides, result))
    return Sweep(tuple(points), len(grid), is_papers_scene(base))


def load_sweep(folder: PathLike) -> Sweep:
    """Open the folder of a sweep that was run with `out`, finished or not."""
    studies, planned = stored_points(Path(folder))
    points = tuple(SweepPoint(overrides, study.estimate) for overrides, study in studies)
    try:
        return Sweep(points, planned, any(is_papers_scene(s.scenario) for _, s in studies[:1]))
    except InputError:  # it needs a plugin, so it is not the paper's scene
        return Sweep(points, planned)


def stored_points(folder: Path) -> tuple[list[tuple[dict[str, Any], Study]], int]:
    """The points that were begun, and the number planned."""
    grid = read_document(folder / SWEEP_FILE).get("points")
    if not isinstance(grid, list) or not all(isinstance(point, dict) for point in grid):
        raise InputError(f"{folder / SWEEP_FILE}: points: must be a list of tables")
    places = [(overrides, folder / _folder_name(overrides)) for overrides in grid]
    return [(o, Study(place)) for o, place in places if (place / STUDY_FILE).exists()], len(grid)


def _grid(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    axes = {}
    for key, values in vary.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        axes[key] = plain_data(list(values)) if is_list else []
        if not axes[key]:
            raise InputError(f"--vary {key}: needs a list of one or more values")
    if not axes:
        raise InputError("--vary: give at least one key and its values")
    if (size := prod(map(len, axes.values()))) > limits.SWEEP_POINTS:
        raise InputError(
            f"--vary: {size:,} points are more than the limit of {limits.SWEEP_POINTS:,}"
        )
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _folder_name(overrides: Mapping[str, Any]) -> str:
    """Readable, safe on any file system, and the same wherever the point stands in a sweep."""
    values = {k: float(v) if type(v) is int else v for k, v in sorted(overrides.items())}
    label = "_".join(f"{key.rpartition('.')[2]}={value}" for key, value in values.items())
    code = zlib.crc32(json.dumps(values, sort_keys=True).encode())
    return f"{re.sub(r'[^A-Za-z0-9_.=-]', '', label)[:60].lstrip('.-')}-{code:08x}"


def _open_folder(
    folder: Path, base: Scenario, grid: list[dict[str, Any]], settings: Settings
) -> Settings:
    """Check a stored sweep against this one, and add this one's points. Gives the seed too."""
    if (folder / STUDY_FILE).exists():
        raise InputError(f"--out {folder}: holds a single estimate. Choose another folder.")
    stored = read_document(folder / SWEEP_FILE) if (folder / SWEEP_FILE).exists() else None
    if settings.seed is None:
        settings = replace(settings, seed=stored["settings"]["seed"] if stored else fresh_seed())
    shared = {key: getattr(settings, key) for key in ("method", "particles", "seed")}
    shared["keys"] = sorted(grid[0])
    table = base.to_dict() | {"description": ""}
    points = {_folder_name(point): point for point in grid}
    if stored:
        refuse_other_settings(folder, stored["settings"], shared)
        refuse_other_settings(folder, load_scenario(stored["scenario"]).to_dict(), table)
        points = {_folder_name(point): point for point in stored["points"]} | points
    content = {"settings": shared, "points": list(points.values()), "scenario": table}
    write_document(folder / SWEEP_FILE, content)
    return settings
