"""Fitting IDM to one driver.

The model follows the recorded leader, and its gap is compared with the recorded one, as Treiber
and Kesting (2013) advise. A weak prior keeps the keys that the data say nothing about at usual
values. How much narrower the data make it tells which those are.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import least_squares

from traffic.physics.following import followed

type Array = NDArray[np.float64]


class _Key(NamedTuple):
    """`spread` is the prior's standard deviation of the logarithm."""

    usual: float
    spread: float
    least: float
    most: float


# In the order of a `Style`. The usual desired speed is a multiple of the driver's top speed.
KEYS = {
    "desired_speed": _Key(1.15, 0.25, 1.0, 70.0),
    "time_headway": _Key(1.2, 0.5, 0.2, 5.0),
    "minimum_gap": _Key(2.0, 0.6, 0.3, 12.0),
    "comfortable_acceleration": _Key(1.2, 0.6, 0.2, 5.0),
    "comfortable_braking": _Key(2.0, 0.6, 0.3, 6.0),
}
_SHORTEST, _LONGEST = 4.0, 40.0  # s of one episode
_FAR, _TOUCHING = 100.0, 0.5  # m of gap
_MEMORY = 4.0  # s, after which an error of the gap counts as a new one
_STARTS = 0.0, -1.0, 1.0  # times the spread of the time headway
_CLOSER = 0.07  # the spread of the logarithm of a headway below the closest that was seen
_UNDETERMINED = 0.7  # of the prior's spread is left


class Episode(NamedTuple):
    """A stretch behind one leader, or none. Places are measured from its own first (m)."""

    speed: float
    places: Array
    leaders_rear: list[float]
    leaders_speed: list[float]
    gaps: Array


@dataclass(frozen=True)
class Driver:
    """
    Attributes:
        lane: The one that it spent most time in.
        keys: Of the behaviour `human`.
        gap_error: The root mean square of the gap's error, over that of the gap. None if it never
            followed anyone.
        seconds: Of driving that it was fitted to.
        undetermined: The keys that its track says little about, and that stay near usual values.
    """

    vehicle: str
    lane: int
    keys: dict[str, float]
    gap_error: float | None
    seconds: float
    undetermined: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        own = {key: value for key, value in vars(self).items() if key != "keys"}
        return own | self.keys | {"undetermined": list(self.undetermined)}


def episodes_in(track: pd.DataFrame, step: float) -> Iterator[Episode]:
    """Those of one vehicle. Where boxes overlap, the recording is wrong."""
    marks = track[["piece", "leader"]].assign(is_valid=~(track["gap"] < _TOUCHING))
    starts = np.flatnonzero((marks != marks.shift()).any(axis=1))
    columns = track[["speed", "front", "gap", "leader_speed"]].to_numpy()
    for stretch in np.split(columns, starts[1:]):
        if len(stretch) * step >= _SHORTEST and not stretch[0, 2] < _TOUCHING:
            for part in np.array_split(stretch, int(len(stretch) * step // _LONGEST) + 1):
                speeds, fronts, gaps, ahead = np.nan_to_num(part, nan=1e6).T
                places, ahead = fronts - fronts[0], np.where(gaps < 1e6, ahead, speeds)
                yield Episode(speeds[0], places, (places + gaps).tolist(), ahead.tolist(), gaps)


def fit_driver(name: str, lane: int, episodes: list[Episode], step: float) -> Driver:
    usual, spreads, least, most = np.array(list(KEYS.values())).T
    usual[0] *= max(5.0, *(np.quantile(np.diff(each.places), 0.95) / step for each in episodes))
    prior, bounds = np.log(usual.clip(1.01 * least, 0.99 * most)), np.log([least, most])
    places = np.concatenate([each.places for each in episodes])
    gaps = np.concatenate([each.gaps for each in episodes])
    is_following = gaps < _FAR
    scale = np.sqrt(np.mean(gaps[is_following] ** 2)) if is_following.any() else _FAR
    scales, seconds = np.where(is_following, scale, _FAR), len(gaps) * step

    # A short headway with a low desired speed can mimic a longer one, and would then bring the
    # driver far closer to a slow leader than it was ever seen to go.
    speeds = np.concatenate([np.gradient(each.places, step) for each in episodes]).clip(1.0)
    closest = np.log(np.clip(((gaps - usual[2]) / speeds).min(), least[1], usual[1]))

    def surprises(logs: Array) -> Array:
        return np.append((logs - prior) / spreads, max(0.0, closest - logs[1]) / _CLOSER)

    def errors(logs: Array) -> Array:
        style: Any = tuple(np.exp(logs).tolist())
        paths = (followed(e.speed, e.leaders_rear, e.leaders_speed, step, style) for e in episodes)
        return np.asarray((np.concatenate(list(paths)) - places) / scales)

    def fitted(start: Array, noise: float) -> Any:
        """With errors of the size `noise`, of which there is one in each `_MEMORY`."""

        def residuals(logs: Array) -> Array:
            return np.append(np.sqrt(step / _MEMORY) / noise * errors(logs), surprises(logs))

        return least_squares(
            residuals,
            start.clip(bounds[0] + 1e-6, bounds[1] - 1e-6),
            bounds=(bounds[0], bounds[1]),
            ftol=1e-4,
        )

    starts = (prior + np.array([0.0, shift * spreads[1], 0.0, 0.0, 0.0]) for shift in _STARTS)
    first = min((fitted(start, 0.01) for start in starts), key=lambda each: each.cost)
    best = fitted(first.x, max(float(np.sqrt(np.mean(errors(first.x) ** 2))), 1e-4))
    left = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac))) / spreads
    following = errors(best.x)[is_following]
    return Driver(
        name,
        lane,
        {key: float(f"{value:.4g}") for key, value in zip(KEYS, np.exp(best.x), strict=True)},
        float(np.sqrt(np.mean(following**2))) if len(following) * step >= _SHORTEST else None,
        round(seconds, 1),
        tuple(key for key, share in zip(KEYS, left, strict=True) if share > _UNDETERMINED),
    )
