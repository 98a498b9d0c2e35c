"""Which pair of vehicles a picture of a run is about."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from traffic.output.pictures.style import plain
from traffic.simulation.encounters import pair_series, tracks_of
from traffic.simulation.recording import Run


@dataclass(frozen=True)
class Focus:
    """A pair, and its separation and TTC over time. A lone vehicle has only `names`."""

    names: tuple[str, ...]
    times: NDArray[np.float64]
    separation: NDArray[np.float64]
    ttc: NDArray[np.float64]

    @property
    def label(self) -> str:
        return " and ".join(plain(name, 12) for name in self.names)


def focus_of(run: Run, including: str | None = None) -> Focus:
    """The pair that collided, or else the pair of the event that came closest."""
    times, tracks = tracks_of(run.trajectories)
    names = _pair(run, including) or (including or next(iter(tracks)),)
    if len(names) < 2:
        return Focus(names, times, times * np.nan, times * np.nan)
    separation, ttc = pair_series(tracks[names[0]], tracks[names[1]], run.scenario.event.shape)
    return Focus(names, times, np.array(separation), np.array(ttc))


def _pair(run: Run, including: str | None) -> tuple[str, ...]:
    between = run.scenario.event.between or ()
    obvious = run.collision.vehicles if run.collision else between
    if len(obvious) == 2 and including in (None, *obvious):
        return obvious
    wanted = (including,) if including else between
    for pair in zip(run.encounters["first"], run.encounters["second"], strict=True):
        if sum(name in wanted for name in pair) >= min(len(wanted), 2):
            return pair
    return ()
