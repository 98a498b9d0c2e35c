"""How near pairs of vehicles came, from recorded trajectories."""

from collections.abc import Callable
from itertools import combinations
from math import inf

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from traffic.physics.constants import ELLIPSE_SEMI_AXIS
from traffic.physics.outlines import SEPARATIONS
from traffic.physics.ttc import Motion, footprint_ttc

type Track = NDArray[np.float64]  # a row for each time: x, vx, y, vy, length, width, heading

_FIELDS = ["x", "vx", "y", "vy", "length", "width", "heading"]


def tracks_of(trajectories: pd.DataFrame) -> tuple[NDArray[np.float64], dict[str, Track]]:
    """The recorded times, and each vehicle's track, which is NaN while it is off the road."""
    times = np.unique(trajectories["time"].to_numpy())
    return times, {
        str(name): rows.set_index("time")[_FIELDS].reindex(times).to_numpy(float)
        for name, rows in trajectories.groupby("vehicle", sort=False)
    }


def pair_series(first: Track, second: Track, shape: str) -> tuple[list[float], list[float]]:
    """A pair's separation and footprint TTC (s) at each time."""
    separation, ttc = _measures(first, second, shape)
    return list(map(separation, range(len(first)))), list(map(ttc, range(len(first))))


def closest_encounters(trajectories: pd.DataFrame, shape: str) -> pd.DataFrame:
    """Each pair's least separation and least footprint TTC, with their times; nearest first."""
    times, tracks = tracks_of(trajectories)
    rows = []
    for (name1, first), (name2, second) in combinations(tracks.items(), 2):
        row: list[object] = [name1, name2]
        for measure, bounds in zip(
            _measures(first, second, shape), _bounds(first, second, shape), strict=True
        ):
            least, index = _least(measure, bounds)
            row += [least, times[index] if least < inf else np.nan]
        rows.append(row)
    columns = [
        "first",
        "second",
        "min_separation",
        "min_separation_time",
        "min_ttc",
        "min_ttc_time",
    ]
    return pd.DataFrame(rows, columns=columns).sort_values("min_separation", ignore_index=True)


def _measures(
    first: Track, second: Track, shape: str
) -> tuple[Callable[[int], float], Callable[[int], float]]:
    def motions(index: int) -> list[Motion]:
        rows = (track[index].tolist() for track in (first, second))
        return [Motion((x, vx), (y, vy), (a, b, c)) for x, vx, y, vy, a, b, c in rows]

    def separation(index: int) -> float:
        one, other = motions(index)
        return SEPARATIONS[shape](
            other.x[0] - one.x[0], other.y[0] - one.y[0], one.body, other.body
        )

    return separation, lambda index: footprint_ttc(*motions(index))


def _bounds(first: Track, second: Track, shape: str) -> tuple[Track, Track]:
    """Lower bounds on both measures, from boxes along the road that hold the outlines."""
    offset, velocity = (second - first)[:, [0, 2]], (second - first)[:, [1, 3]]
    boxes = sum(
        0.5 * (track[:, 4:6] + track[:, 5:3:-1] * np.abs(np.sin(track[:, 6:])))
        for track in (first, second)
    )
    outlines = ELLIPSE_SEMI_AXIS * (first + second)[:, 4:6] if shape == "ellipse" else boxes
    with np.errstate(divide="ignore", invalid="ignore"):
        ends = np.stack([(-boxes - offset) / velocity, (boxes - offset) / velocity])
    enter, leave = ends.min(axis=0).max(axis=1).clip(min=0.0), ends.max(axis=0).min(axis=1)
    separation = (np.abs(offset) / outlines).max(axis=1)
    ttc = np.where(enter > leave, inf, np.nan_to_num(enter, posinf=inf))
    absent = np.isnan(separation)
    return np.where(absent, inf, separation), np.where(absent, inf, ttc)


def _least(measure: Callable[[int], float], bounds: Track) -> tuple[float, int]:
    """The exact measure is slow, so it is worked out only where its bound leaves a doubt."""
    least, where = inf, 0
    for index in np.argsort(bounds, kind="stable").tolist():
        if bounds[index] >= least:
            break
        if (value := measure(index)) < least:
            least, where = value, index
    return least, where
