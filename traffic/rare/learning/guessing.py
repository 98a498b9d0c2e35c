"""A first law for a route, from the one walk that found it."""

import numpy as np

from traffic.rare.learning.denoising import denoise
from traffic.rare.learning.findings import Findings
from traffic.rare.learning.fitting import (
    Hits,
    Limits,
    assemble,
    box_mass,
    moments,
    unshrunk,
    widened,
)
from traffic.rare.learning.gates import Odds
from traffic.rare.learning.probes import STREAM
from traffic.rare.learning.walking import Trail
from traffic.rare.sampling import UNBOUNDED, Array, Axis, Route, Space

_COINCIDENCE = 0.01  # a window that holds this much of its input's probability is not itself rare
_ALL_GATES = 0.5  # the share of a first guess's draws that pass all of its gates


def first_guesses(trail: Trail, findings: Findings) -> list[Route]:
    """Laws to try in turn, until one of them hits: the least restrictive first.

    Edges hold for the walk's last hit only. A law that took them all for hard limits would never
    see the hits beyond them.
    """
    space = findings.space
    hits = Hits(space.vectors(trail.traces)[:, :-1], np.ones(len(trail.traces)))
    average, _, sizes = moments(hits)
    limits = {
        (column := space.column(at)): widened(hits.vectors[:, column], edges)
        for at, edges in trail.edges.items()
    }
    limits = {column: edges for column, edges in limits.items() if box_mass(*edges) < 0.9}
    suspects = list(limits) if trail.edges else [space.column(at) for at in trail.suspects]
    own = np.zeros(space.size)
    own[suspects] = average[suspects]
    rest = average - own
    smooth, _ = denoise(rest, max(1.0, 0.5 * trail.mixing) * (sizes > 0.0) * (own == 0.0), space)
    means = [own + unshrunk(smooth, rest, sizes) * (own == 0.0), average]
    if suspects:  # they may do alone, if they go further out
        means += [own, 1.4 * own]
    means.sort(key=lambda mean: float(mean @ mean))

    odds = _as_gates(limits, space)
    firm = {column: edges for column, edges in limits.items() if column not in odds}
    drafts: list[tuple[Array, Limits, Odds]] = [(mean, firm, odds) for mean in means]
    drafts.append((own, limits, {}))
    # A window in an ordinary range may only match the time of something else, and move with it.
    loose = [
        c for c, e in firm.items() if box_mass(*e) > _COINCIDENCE and np.ptp(e) < UNBOUNDED / 2
    ]
    if loose and len(limits) > 1:
        kept = {column: edges for column, edges in firm.items() if column not in loose}
        drafts.insert(0, (np.where(np.isin(np.arange(space.size), loose), 0.0, own), kept, odds))
    routes = (
        assemble(mean.copy(), np.ones(space.size), boxes, gates, None, hits, findings)
        for mean, boxes, gates in drafts
    )
    return list(dict.fromkeys([*_slab(trail, average, space), *routes]))


def _as_gates(limits: Limits, space: Space) -> Odds:
    """Several draws of streams that must each pass one limit. Some may make up for others."""
    one_sided = {
        column: (low, high)
        for column, (low, high) in limits.items()
        if UNBOUNDED in (-low, high) and space.lengths[space.slot_at[column]] >= STREAM
    }
    if len(one_sided) <= STREAM:
        return {}
    passing = _ALL_GATES ** (1.0 / len(one_sided))
    return {
        column: (low, passing) if high == UNBOUNDED else (high, 1.0 - passing)
        for column, (low, high) in one_sided.items()
    }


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
