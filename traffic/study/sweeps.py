"""The same estimate at each combination of some keys' values."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from traffic.scenario.loading import ScenarioSource, load_scenario
from traffic.study.options import Options, Request
from traffic.study.paper.published import is_papers_scene
from traffic.study.points import Points, SweepPoint, grid_of
from traffic.study.storage.folders import begun_studies, stored_question
from traffic.study.variations import Selection, select
from traffic.support.errors import InputError
from traffic.support.files import PathLike


@dataclass(frozen=True)
class Sweep:
    """The points that were begun, in the order run, and the number that were planned.

    For a variation file, `selection` says which of its combinations those are.
    """

    points: tuple[SweepPoint, ...]
    planned: int
    _of_papers_scene: bool = field(default=False, repr=False)
    selection: Selection | None = None

    @property
    def partial(self) -> bool:
        return len(self.points) < self.planned or any(p.estimate.partial for p in self.points)

    def to_dict(self) -> dict[str, Any]:
        data = {"points": [point.to_dict() for point in self.points], "partial": self.partial}
        return data | asdict(self.selection) if self.selection else data

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each point, with a column for each varied key."""
        return pd.DataFrame([point.to_row() for point in self.points])


def sweep(
    scenario: ScenarioSource,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    sample: int | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """Estimate at every combination of the values in `vary`, which is keyed by dotted path.

    The options are those of `estimate`, and apply to each point. All points use the same seed, so
    each equals a single estimate with its overrides. All are validated before the first is run.

    An OpenSCENARIO variation file brings its own combinations, or a `sample` of that many.
    """
    request, base = Request.of(options), load_scenario(scenario)
    points, selection = Points(base, request), None
    if base._origin.variation:
        grid, selection = select(base, grid_of(vary) if vary else [{}], sample, points.task_at)
    elif sample is not None:
        raise InputError("--sample: applies to an OpenSCENARIO variation file only")
    else:
        grid = grid_of(vary or {})

    def known() -> Sweep:
        return Sweep(tuple(points.begun), len(grid), is_papers_scene(base), selection)

    points.run_grid("sweep", grid, known, selection=selection and asdict(selection))
    return known()


def load_sweep(folder: PathLike) -> Sweep:
    """Open the folder of a sweep that was run with `out`, finished or not."""
    question = stored_question(Path(folder))
    studies, chosen = begun_studies(Path(folder), question["points"]), question.get("selection")
    points = tuple(SweepPoint(overrides, study.estimate) for overrides, study in studies)
    try:
        is_papers = any(is_papers_scene(study.scenario) for _, study in studies[:1])
    except InputError:  # it needs a plugin
        is_papers = False
    return Sweep(points, len(question["points"]), is_papers, chosen and Selection(**chosen))
