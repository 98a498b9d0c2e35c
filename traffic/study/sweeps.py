"""The same estimate at each combination of some keys' values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from traffic.scenario.loading import ScenarioSource, load_scenario
from traffic.study.options import Options, Request
from traffic.study.paper.published import is_papers_scene
from traffic.study.points import Points, SweepPoint, grid_of
from traffic.study.storage.folders import begun_studies, stored_question
from traffic.support.errors import InputError
from traffic.support.files import PathLike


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
        return {"points": [point.to_dict() for point in self.points], "partial": self.partial}

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each point, with a column for each varied key."""
        return pd.DataFrame([point.to_row() for point in self.points])


def sweep(
    scenario: ScenarioSource,
    vary: Mapping[str, Iterable[Any]],
    **options: Unpack[Options],
) -> Sweep:
    """Estimate at every combination of the values in `vary`, which is keyed by dotted path.

    The options are those of `estimate`, and apply to each point. All points use the same seed, so
    each equals a single estimate with its overrides. All are validated before the first is run.
    """
    request, base, grid = Request.of(options), load_scenario(scenario), grid_of(vary)
    points = Points(base, request)

    def known() -> Sweep:
        return Sweep(tuple(points.begun), len(grid), is_papers_scene(base))

    points.run_grid("sweep", grid, known)
    return known()


def load_sweep(folder: PathLike) -> Sweep:
    """Open the folder of a sweep that was run with `out`, finished or not."""
    grid = stored_question(Path(folder))["points"]
    studies, planned = begun_studies(Path(folder), grid), len(grid)
    points = tuple(SweepPoint(overrides, study.estimate) for overrides, study in studies)
    try:
        return Sweep(points, planned, any(is_papers_scene(s.scenario) for _, s in studies[:1]))
    except InputError:  # it needs a plugin, so it is not the paper's scene
        return Sweep(points, planned)
