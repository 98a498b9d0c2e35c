"""A route's law, from weighted hits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log, sqrt

import numpy as np
from scipy.special import ndtr, ndtri

from traffic.rare.learning.coincidences import with_coincidences
from traffic.rare.learning.denoising import denoise
from traffic.rare.learning.findings import Findings
from traffic.rare.learning.gates import Odds, find_gates, gate_energy, gate_mean
from traffic.rare.learning.placing import fit_slide, fit_teams, moving_owners, sliding_slots
from traffic.rare.sampling import UNBOUNDED, Array, Axis, Box, Gate, Route, Space

_LEADING_CELLS = 24  # among which axes are looked for, beside the direction of the mean
_SOFT_ROOM = 0.5  # as a share of what a box holds
_WIDEST, _THIN = 6.0, 0.3  # as factors of the spread

type Limits = dict[int, tuple[float, float]]  # the lowest and highest z, by column


@dataclass(frozen=True)
class Hits:
    """Hits as if the route had been where its cells are, with where it really was."""

    vectors: Array
    weights: Array
    offsets: Sequence[int] = ()
    stand_ins: Sequence[dict[str, str]] = ()
    sliding: tuple[int, ...] | None = ()  # the slots that were moved; None if none may be
    cuts: Array | None = None  # the z at which the outcome of each draw changes

    @cached_property
    def drawn(self) -> Array:
        """For each column: the share of the weight that drew it."""
        shares: Array = self.weights @ (self.vectors == self.vectors) / self.weights.sum()
        return shares


def effective_size(weights: Array) -> float:
    """How many equally weighted samples would be as informative."""
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def fit(hits: Hits, before: Route, findings: Findings, *, is_tempered: bool) -> tuple[Route, int]:
    """The law, and how many numbers it took."""
    space = findings.space
    average, variance, sizes = moments(hits)
    gates = find_gates(hits.vectors, hits.cuts, hits.weights, average, sizes, space)
    limits = _limits(hits, average, variance, sizes, _limits_of(before, space))
    # A gate costs little more than a box, and can find out that its other side hits too.
    limits = {c: edges for c, edges in limits.items() if not gates.is_better(c, edges)}
    gates = gates.without(list(limits))
    sizes[list(limits)] = 0.0
    observed = average.copy()
    observed[gates.columns], variance[gates.columns] = gates.lean, 1.0
    excess, spreads = denoise(_excess(variance, sizes), 0.35 * sizes, space)
    spread = np.where(excess > 0.1, np.sqrt(1.0 + excess.clip(min=0.0)), 1.0).clip(max=_WIDEST)
    mean, shifted = denoise(observed, sizes / spread**2, space)
    if is_tempered:
        mean = unshrunk(mean, observed, sizes)
    mean[np.abs(mean) < 0.02] = 0.0
    odds = gates.odds(mean, sizes)
    mean[gates.columns], spread[gates.columns] = 0.0, 1.0
    mean[list(limits)], spread[list(limits)] = average[list(limits)], 1.0
    route = assemble(mean, spread, limits, odds, average, hits, findings)
    route = with_coincidences(route, hits.vectors, hits.offsets, space)
    return route, shifted + spreads + len(limits) // 2


def _excess(variance: Array, sizes: Array) -> Array:
    """Over a variance of 1. One far below is no sign that others are above: it is capped."""
    unbiased = variance * sizes / (sizes - 1.0).clip(min=1.0)
    return np.where(sizes > 2.0, np.maximum(unbiased - 1.0, -2.5 / np.sqrt(sizes + 1.0)), 0.0)


def unshrunk(shrunk: Array, average: Array, sizes: Array) -> Array:
    """As far along its direction as the hits are. Shrinking may have drawn it in short of them."""
    return shrunk * float(sizes * shrunk @ average / (sizes * shrunk @ shrunk + 1e-12))


def moments(hits: Hits) -> tuple[Array, Array, Array]:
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
    """Its boxes, and the sides of its gates that nearly all draws are on."""
    cells = {box.cell: (box.low, box.high) for box in route.boxes if not box.drift}
    for gate in (each for each in route.gates if abs(each.above - 0.5) > 0.25):
        cells[gate.cell] = (gate.cut, UNBOUNDED) if gate.above > 0.5 else (-UNBOUNDED, gate.cut)
    return {
        space.starts[route.slots[at]] + route.occurrences[at]: edges
        for at, edges in cells.items()
        if route.occurrences[at] < space.lengths[route.slots[at]]
    }


def _limits(hits: Hits, average: Array, variance: Array, sizes: Array, known: Limits) -> Limits:
    """The inputs that the true law between two limits describes better than a shift does."""
    limits = {}
    unusual = np.flatnonzero((sizes >= 4.0) & ((np.abs(average) > 0.4) | (variance < 0.4)))
    for column in dict.fromkeys([*known, *unusual.tolist()]):
        values = hits.vectors[:, column]
        if not (drawn := values == values).any():
            continue
        edges = widened(values, known.get(column))
        if sizes[column] >= 8.0:
            edges = _trimmed(edges, values[drawn], hits.weights[drawn])
        gain = -log(box_mass(*edges)) - 0.5 * average[column] ** 2
        needed = 0.0 if column in known else (2.0 * log(len(average)) + 4.0) / sizes[column]
        if gain > max(needed, 0.05):
            limits[column] = edges
    return limits


def widened(values: Array, known: tuple[float, float] | None) -> tuple[float, float]:
    """Limits that hold the `known` ones, and leave room beyond the furthest of the values."""
    count = int(np.count_nonzero(values == values))
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if low + high > 0.0:
        high, low = widened(-values, known and (-known[1], -known[0]))
        return -low, -high
    # A limit that hits have passed is soft, and the risk may go on well beyond them.
    room = box_mass(low, high) * (_SOFT_ROOM if known else 2.0 / count)
    ends = ndtri(np.clip([ndtr(low) - 2.0 * room, ndtr(high) + room], 0.0, 1.0))
    wide_low, wide_high = ends.clip(-UNBOUNDED, UNBOUNDED).tolist()
    wide_low, wide_high = min(wide_low, low - 1e-12), max(wide_high, high + 1e-12)
    if known is None:
        return wide_low, wide_high
    return known[0] if known[0] <= low else wide_low, known[1] if known[1] >= high else wide_high


def _trimmed(edges: tuple[float, float], values: Array, weights: Array) -> tuple[float, float]:
    """Where the risk crowds into part of a box, the thin rest is left to its skirt."""
    low, high = np.quantile(values, [0.03, 0.97], weights=weights, method="inverted_cdf")
    room = 0.4 * float(high - low) + 1e-12
    core = max(edges[0], float(low) - room), min(edges[1], float(high) + room)
    return core if box_mass(*core) < 0.5 * box_mass(*edges) else edges


def assemble(
    mean: Array,
    spread: Array,
    limits: Limits,
    odds: Odds,
    average: Array | None,
    hits: Hits,
    findings: Findings,
) -> Route:
    """With the hits' `average`, it gets axes too."""
    space = findings.space
    energies = 0.5 * (mean**2 + spread**2 - 1.0) - np.log(spread)
    for column, edges in limits.items():
        energies[column] = -log(box_mass(*edges))
    for column, (cut, above) in odds.items():
        energies[column], mean[column] = gate_energy(cut, above), gate_mean(cut, above)
    energies *= hits.drawn.clip(min=1e-9)  # what is never drawn costs nothing
    sliding = sliding_slots(energies, hits.drawn, [*limits, *odds], findings)
    sliding = () if hits.sliding is None else tuple(sorted({*sliding, *hits.sliding}))
    # An episode ends where the hits do. A drift goes on, for the longer paths that weren't seen.
    energies[np.isin(space.slot_at, sliding) & (hits.drawn < 0.25)] = 0.0
    is_clock = np.array([source.kind == "clock" for source in space.sources])[space.slot_at]
    energies[is_clock & (hits.drawn < 0.05)] = 0.0
    owners = moving_owners(energies, space)
    if owners:  # the others of their pools may have to stand in for them
        is_free = np.array([bool(s.pool) and s.owner not in owners for s in space.sources])
        energies[is_free[space.slot_at]] = 0.0
    columns = np.flatnonzero(energies > 0.0)
    boxes = [Box(cell, *limits[c]) for cell, c in enumerate(columns.tolist()) if c in limits]
    gates = [Gate(cell, *odds[c]) for cell, c in enumerate(columns.tolist()) if c in odds]
    mean, spread, axes = mean[columns], spread[columns], list[Axis]()
    for box in boxes:
        mean[box.cell] = min(max(mean[box.cell], box.low), box.high)
    if average is not None:
        axes = _axes(
            hits,
            columns,
            mean,
            spread,
            [*(box.cell for box in boxes), *(gate.cell for gate in gates)],
        )
        for axis in axes:  # along a narrow axis, the centre is known well and has to be exact
            miss = np.dot(axis.direction, (average[columns] - mean) / spread)
            mean = mean + (axis.factor < 1.0) * miss * spread * axis.direction
    sliding *= bool(np.isin(space.slot_at[columns], sliding).any())
    slide = fit_slide(sliding, energies, hits.offsets, hits.weights, space)
    numbers = max(1, len(columns) * len(slide.shares))
    slots = space.slot_at[columns]
    return Route(
        slots=tuple(slots.tolist()),
        occurrences=tuple((columns - np.array(space.starts)[slots]).tolist()),
        mean=tuple(mean.tolist()),
        spread=tuple(spread.tolist()),
        boxes=tuple(boxes),
        gates=tuple(gates),
        axes=tuple(axes),
        slide=slide,
        teams=fit_teams(owners, hits.stand_ins, hits.weights, space, numbers),
    )


def _axes(
    hits: Hits, columns: np.ndarray, mean: Array, spread: Array, limited: list[int]
) -> list[Axis]:
    """The directions in which the hits are clearly narrower or wider than the law would be."""
    free = mean.copy()
    is_usable = hits.drawn[columns] > 0.9
    is_usable[limited] = False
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
