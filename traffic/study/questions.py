"""Reading back the answer to any question with several points."""

from pathlib import Path

from traffic.study.comparing import Comparison
from traffic.study.points import SweepPoint
from traffic.study.solving import Solution
from traffic.study.storage.folders import begun_studies, stored_question
from traffic.study.sweeps import Sweep, load_sweep
from traffic.support.errors import InputError
from traffic.support.files import PathLike


def load_answer(folder: PathLike) -> Sweep | Comparison | Solution:
    """Open the folder of a sweep, a comparison or a solution, finished or not."""
    question = stored_question(Path(folder))
    kind, grid = question.pop("kind", None), question.pop("points")
    if kind == "sweep":
        return load_sweep(folder)
    points = [SweepPoint(at, study.estimate) for at, study in begun_studies(Path(folder), grid)]
    if kind == "compare":
        return Comparison.of(points if points and points[0].set == grid[0] else [], len(grid))
    try:
        return Solution.of(points, **question)
    except (TypeError, KeyError, IndexError) as error:
        raise InputError(f"{folder}: is not a study as this version writes them: {error}") from None
