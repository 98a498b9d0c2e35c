"""A sliding route that has to meet a drawn time, such as lost packets and the leader's braking."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from traffic.rare.learning.probes import STREAM
from traffic.rare.sampling import Array, Box, Route, Space

_TIGHT = 0.45  # the share of an input's spread that may be left, once the offset is known
_FEWEST_OFFSETS = 4


def with_coincidences(route: Route, vectors: Array, offsets: Sequence[int], space: Space) -> Route:
    """The route, with a moving box on each input that follows the hits' offsets closely."""
    if not route.slide.slots or len(set(offsets)) < _FEWEST_OFFSETS:
        return route
    for slot, source in enumerate(space.sources):
        if slot in route.slide.slots or (space.lengths[slot] >= STREAM and source.kind != "clock"):
            continue
        if source.pool and route.teams.owners and source.owner not in route.teams.owners:
            continue
        z = vectors[:, space.starts[slot]]
        if np.isnan(z).any() or abs(np.corrcoef(z, offsets)[0, 1]) < 0.6:
            continue
        if box := _moving_box(z, np.array(offsets)):
            route = _with_box(route, slot, box, float(z.mean()))
    return route


def _moving_box(z: Array, offsets: Array) -> Box | None:
    """A straight line through the hits, in z or in rank, whichever leaves less."""
    fits, middle = [], int(np.median(offsets))
    for is_by_rank, values in ((False, z), (True, ndtr(z))):
        # Theil and Sen's line, which a few misplaced hits don't tilt.
        rises, runs = (np.subtract.outer(each, each) for each in (values, offsets))
        drift = np.median(rises[runs > 0] / runs[runs > 0])
        centre = np.median(values - drift * (offsets - middle))
        misses = values - centre - drift * (offsets - middle)
        low, high = np.quantile(misses, [0.05, 0.95])
        left = (high - low) / (np.ptp(np.quantile(values, [0.05, 0.95])) + 1e-300)
        fits.append((left, is_by_rank, drift, centre + 0.5 * (low + high), 0.65 * (high - low)))
    left, is_by_rank, drift, centre, reach = min(fits)
    if not 0.0 < left < _TIGHT:
        return None
    ends = np.array([centre - reach, centre + reach])
    low, high = (ndtri(ends.clip(1e-300, 1.0 - 1e-16)) if is_by_rank else ends).tolist()
    return Box(-1, low, high, float(drift), middle, is_by_rank)


def _with_box(route: Route, slot: int, box: Box, mean: float) -> Route:
    cells = list(zip(route.slots, route.occurrences, strict=True))
    if (slot, 0) not in cells:
        axes = (replace(axis, direction=(*axis.direction, 0.0)) for axis in route.axes)
        route = replace(
            route,
            slots=(*route.slots, slot),
            occurrences=(*route.occurrences, 0),
            mean=(*route.mean, mean),
            spread=(*route.spread, 1.0),
            axes=tuple(axes),
        )
        cells.append((slot, 0))
    cell = cells.index((slot, 0))
    return replace(
        route,
        boxes=(*(each for each in route.boxes if each.cell != cell), replace(box, cell=cell)),
        gates=tuple(gate for gate in route.gates if gate.cell != cell),
        axes=tuple(axis for axis in route.axes if abs(axis.direction[cell]) < 1e-12),
    )
