"""A route's law, from weighted hits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log, sqrt

import numpy as np
from scipy.special import ndtr, ndtri

from traffic.rare.learning.denoising import denoise
from traffic.rare.learning.findings import Findings
from traffic.rare.learning.placing import fit_slide, fit_teams, moving_owners, sliding_slots
from traffic.rare.learning.walking import Trail
from traffic.rare.sampling import UNBOUNDED, Array, Axis, Box, Route, Space

_LEADING_CELLS = 24  # among which axes are looked for, beside the direction of the mean
_WIDEST, _THIN = 6.0, 0.3  # as factors of the spread

type Limits = dict[int, tuple[float, float]]  # the lowest and highest z, by column


@dataclass(frozen=True)
class Hits:
    """Hits as if the route had been where its cells are, with where it really was."""

    vectors: Array
    weights: Array
    offsets: Sequence[int] = ()
    stand_ins: Sequence[dict[str, str]] = ()

    @cached_property
    def drawn(self) -> Array:
        """For each column: the share of the weight that drew it."""
        shares: Array = self.weights @ (self.vectors == self.vectors) / self.weights.sum()
        return shares


def effective_size(weights: Array) -> float:
    """How many equally weighted samples would be as informative."""
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def first_guesses(trail: Trail, findings: Findings) -> list[Route]:
    """Laws to try in turn, until one of them hits: the simplest first."""
    space = findings.space
    vectors = space.vectors(trail.traces)[:, :-1]
    hits = Hits(vectors, np.ones(len(vectors)))
    average, _, sizes = _moments(hits)
    limits = {space.column(at): edges for at, edges in trail.edges.items()}
    slab = _slab(trail, average, space)
    limits = {column: edges for column, edges in limits.items() if box_mass(*edges) < 0.9}
    suspects = list(limits) if trail.edges else [space.column(at) for at in trail.suspects]
    own = np.zeros(space.size)
    own[suspects] = average[suspects]
    rest = average - own
    smooth, _ = denoise(rest, max(1.0, 0.5 * trail.mixing) * (sizes > 0.0) * (own == 0.0), space)
    means = [own + _unshrunk(smooth, rest, sizes) * (own == 0.0), average]
    if suspects:  # they may do alone, if they go further out
        means += [own, 1.4 * own]
    guesses = {
        _assemble(mean, np.ones(space.size), limits, None, hits, findings): None
        for mean in sorted(means, key=lambda each: each @ each)
    }
    return slab + list(guesses)


def _slab(trail: Trail, average: Array, space: Space) -> list[Route]:
    """A law that is thin across the trail's slant, if it has one."""
    if not trail.slant:
        return []
    columns = np.array([space.column(which) for which in trail.slant])
    across = np.array(list(trail.slant.values()))
    thickness = 1.0 / float(np.linalg.norm(across))
    slots = space.slot_at[columns]
    return [
        Route(
            slots=tuple(slots.tolist()),
            occurrences=tuple(which.occurrence for which in trail.slant),
            mean=tuple(average[columns].tolist()),
            spread=(1.0,) * len(columns),
            axes=(Axis(tuple((thickness * across).tolist()), min(0.1 + thickness, 0.9)),),
        )
    ]


def fit(hits: Hits, before: Route, findings: Findings, *, is_tempered: bool) -> tuple[Route, int]:
    """The law, and how many numbers it took."""
    space = findings.space
    average, variance, sizes = _moments(hits)
    known = _limits_of(before, space)
    limits = _limits(hits, average, variance, sizes, known)
    sizes[list(limits)] = 0.0
    excess, widened = denoise(_excess(variance, sizes), 0.35 * sizes, space)
    spread = np.where(excess > 0.1, np.sqrt(1.0 + excess.clip(min=0.0)), 1.0).clip(max=_WIDEST)
    mean, shifted = denoise(average, sizes / spread**2, space)
    if is_tempered:
        mean = _unshrunk(mean, average, sizes)
    mean[np.abs(mean) < 0.02] = 0.0
    mean[list(limits)], spread[list(limits)] = average[list(limits)], 1.0
    route = _assemble(mean, spread, limits, average, hits, findings)
    return route, shifted + widened + len(limits) // 2


def _excess(variance: Array, sizes: Array) -> Array:
    """Over a variance of 1. One far below is no sign that others are above: it is capped."""
    unbiased = variance * sizes / (sizes - 1.0).clip(min=1.0)
    return np.where(sizes > 2.0, np.maximum(unbiased - 1.0, -2.5 / np.sqrt(sizes + 1.0)), 0.0)


def _unshrunk(shrunk: Array, average: Array, sizes: Array) -> Array:
    """As far along its direction as the hits are. Shrinking may have drawn it in short of them."""
    return shrunk * float(sizes * shrunk @ average / (sizes * shrunk @ shrunk + 1e-12))


def _moments(hits: Hits) -> tuple[Array, Array, Array]:
    """For each column, over the hits that drew it: its mean, variance and effective size."""
    drawn, weights = hits.vectors == hits.vectors, hits.weights / hits.weights.max()
    values, totals = np.where(drawn, hits.vectors, 0.0), (weights @ drawn).clip(min=1e-100)
    mean = weights @ values / totals
    variance = weights @ (drawn * (values - mean) ** 2) / totals
    # What few hits drew can matter only as much as those hits do.
    sizes = np.minimum(
        totals**2 / (weights**2 @ drawn).clip(min=1e-150),
        2.0 * effective_size(weights) * totals / weights.sum(),
    )
    return mean, variance, np.where(sizes > 1e-6, sizes, 0.0)


def box_mass(low: float, high: float) -> float:
    mass = ndtr(-low) - ndtr(-high) if low + high > 0.0 else ndtr(high) - ndtr(low)
    return max(float(mass), 1e-300)


def _limits_of(route: Route, space: Space) -> Limits:
    return {
        space.starts[route.slots[box.cell]] + route.occurrences[box.cell]: (box.low, box.high)
        for box in route.boxes
    }


def _limits(hits: Hits, average: Array, variance: Array, sizes: Array, known: Limits) -> Limits:
    """The inputs that the true law between two limits describes better than a shift does."""
    limits = {}
    unusual = np.flatnonzero((sizes >= 4.0) & ((np.abs(average) > 0.4) | (variance < 0.4)))
    for column in dict.fromkeys([*known, *unusual.tolist()]):
        values = hits.vectors[:, column]
        values = values[values == values]
        if not len(values):
            continue
        low, high = _widened(
            float(values.min()), float(values.max()), len(values), known.get(column)
        )
        gain = -log(box_mass(low, high)) - 0.5 * average[column] ** 2
        needed = 0.0 if column in known else (2.0 * log(len(average)) + 4.0) / sizes[column]
        if gain > max(needed, 0.05):
            limits[column] = low, high
    return limits


def _widened(
    low: float, high: float, count: int, known: tuple[float, float] | None
) -> tuple[float, float]:
    """Limits that hold the `known` ones, and that leave room beyond the furthest of the hits."""
    if low + high > 0.0:
        high, low = _widened(-high, -low, count, known and (-known[1], -known[0]))
        return -low, -high
    room = 2.0 * box_mass(low, high) / count
    ends = ndtri(np.clip([ndtr(low) - 2.0 * room, ndtr(high) + room], 0.0, 1.0))
    wide_low, wide_high = ends.clip(-UNBOUNDED, UNBOUNDED).tolist()
    wide_low = wide_low if wide_low < low - 1e-12 else low - 1e-12
    if known is None:
        return wide_low, max(wide_high, high + 1e-12)
    return known[0] if known[0] <= low else wide_low, known[1] if known[1] >= high else wide_high


def _assemble(
    mean: Array,
    spread: Array,
    limits: Limits,
    average: Array | None,
    hits: Hits,
    findings: Findings,
) -> Route:
    """With the hits' `average`, it gets axes too."""
    space = findings.space
    energies = 0.5 * (mean**2 + spread**2 - 1.0) - np.log(spread)
    for column, edges in limits.items():
        energies[column] = -log(box_mass(*edges))
    energies *= hits.drawn.clip(min=1e-9)  # what is never drawn costs nothing
    sliding = sliding_slots(energies, hits.drawn, list(limits), findings)
    # An episode ends where the hits do. A drift goes on, for the longer paths that weren't seen.
    energies[np.isin(space.slot_at, sliding) & (hits.drawn < 0.25)] = 0.0
    owners = moving_owners(energies, space)
    if owners:  # the others of their pools may have to stand in for them
        is_free = np.array([bool(s.pool) and s.owner not in owners for s in space.sources])
        energies[is_free[space.slot_at]] = 0.0
    columns = np.flatnonzero(energies > 0.0)
    boxes = [_box(cell, *limits[c]) for cell, c in enumerate(columns.tolist()) if c in limits]
    mean, spread, axes = mean[columns], spread[columns], list[Axis]()
    for box in boxes:
        mean[box.cell] = min(max(mean[box.cell], box.low), box.high)
    if average is not None:
        axes = _axes(hits, columns, mean, spread, {box.cell: None for box in boxes})
        for axis in axes:  # along a narrow axis, the centre is known well and has to be exact
            miss = np.dot(axis.direction, (average[columns] - mean) / spread)
            mean = mean + (axis.factor < 1.0) * miss * spread * axis.direction
    sliding = tuple(slot for slot in sliding if slot in space.slot_at[columns])
    slide = fit_slide(sliding, energies, hits.offsets, hits.weights, space)
    numbers = max(1, len(columns) * len(slide.shares))
    slots = space.slot_at[columns]
    return Route(
        slots=tuple(slots.tolist()),
        occurrences=tuple((columns - np.array(space.starts)[slots]).tolist()),
        mean=tuple(mean.tolist()),
        spread=tuple(spread.tolist()),
        boxes=tuple(boxes),
        axes=tuple(axes),
        slide=slide,
        teams=fit_teams(owners, hits.stand_ins, hits.weights, space, numbers),
    )


def _box(cell: int, low: float, high: float) -> Box:
    depth = max(low, -high, 0.0)  # a tail from z holds most of its mass within 1 / z
    return Box(cell, low, high, min(1.0, high - low, 2.5 / (1.0 + depth)))


def _axes(
    hits: Hits, columns: np.ndarray, mean: Array, spread: Array, boxed: Mapping[int, None]
) -> list[Axis]:
    """The directions in which the hits are clearly narrower or wider than the law would be."""
    free = mean.copy()
    is_usable = hits.drawn[columns] > 0.9
    is_usable[list(boxed)] = False
    free *= is_usable
    strength = is_usable * (np.abs(free) + spread - 1.0)
    leading = [at for at in np.argsort(-strength)[:_LEADING_CELLS].tolist() if strength[at] > 0.25]
    deviations = np.nan_to_num((hits.vectors[:, columns] - mean) / spread)
    rest = free * spread
    # Hits on a thin sheet show it whatever their weights, so it takes far fewer to see one.
    count, size = len(hits.weights), effective_size(hits.weights)
    thin = _principal_axes(deviations, np.ones(count), leading[: count // 2], rest)
    if thin and thin[0].factor < _THIN:
        return (
            thin[:1]
            if size < 4.0 * len(leading)
            else _principal_axes(deviations, hits.weights, leading, rest)
        )
    return _principal_axes(deviations, hits.weights, leading[: int(size / 4.0)], rest)


def _principal_axes(
    deviations: Array, weights: Array, cells: list[int], shift: Array
) -> list[Axis]:
    """Among those cells and the direction of the rest of the `shift`; the narrowest first."""
    basis = np.zeros((len(cells), len(shift)))
    basis[range(len(cells)), cells] = 1.0
    rest = shift - basis.T @ (basis @ shift)
    if rest @ rest > 0.25:
        basis = np.vstack([basis, rest / sqrt(rest @ rest)])
    if not len(basis) or (size := effective_size(weights)) < 8.0:
        return []
    covariance = np.atleast_2d(np.cov(basis @ deviations.T, aweights=weights))
    variances, directions = np.linalg.eigh(covariance)
    return [
        Axis(tuple((direction @ basis).tolist()), factor)
        for variance, direction in zip(variances.tolist(), directions.T, strict=True)
        if (factor := _factor(variance, sqrt(len(basis) / size))) != 1.0
    ]


def _factor(variance: float, noise: float) -> float:
    """Errs on the wide side, which costs far less."""
    deviation = sqrt(max(variance, 1e-12))
    if deviation > 1.15 + noise:
        return min(deviation, _WIDEST)
    narrowed = 1.3 * deviation / max(1.0 - noise, 0.1)
    return narrowed if narrowed < 0.8 else 1.0
