"""Where else a route may stand: at which times, and on which members of a pool."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import permutations, product
from math import perm, prod

import numpy as np
from scipy.ndimage import gaussian_filter1d

from traffic.randomness import Trace
from traffic.rare.learning.findings import Findings
from traffic.rare.learning.probes import STREAM
from traffic.rare.sampling import Array, Route, Slide, Space, Teams

_MATTERS = 1.5  # the energy, or -log of the likelihood, from which a source or an owner does
_CORE = 0.75  # the share of its energy by which an episode's length is measured
_EVERYWHERE = 0.12  # the least share that is spread evenly, whatever the hits say
_MOST_NUMBERS = 1_000_000  # placements times cells


def moved_home(
    trace: Trace, offset: int, stand_ins: dict[str, str], sliding: tuple[int, ...], space: Space
) -> Trace:
    """A hit as if its route had been where the route's cells are."""
    home_of = {actual: home for home, actual in stand_ins.items()}
    if home_of:  # owners whom the stand-ins displace take the places that those leave
        displaced = sorted(stand_ins.keys() - home_of.keys(), key=lambda o: (space.pool_of[o], o))
        vacated = sorted(home_of.keys() - stand_ins.keys(), key=lambda o: (space.pool_of[o], o))
        home_of |= dict(zip(displaced, vacated, strict=True))
    moved = {
        s._replace(owner=home_of[s.owner]) if s.pool and s.owner in home_of else s: values
        for s, values in trace.items()
    }
    for source in (space.sources[slot] for slot in sliding):
        moved[source] = [np.nan] * -offset + [*moved.get(source, ())[max(0, offset) :]]
    return moved


def centred(route: Route, space: Space) -> Route:
    """The same law, with its cells in the middle of their streams, so it can grow both ways."""
    sliding = [
        (s, at)
        for s, at in zip(route.slots, route.occurrences, strict=True)
        if s in route.slide.slots
    ]
    if not sliding:
        return route
    room_before = min(at for _, at in sliding)
    room_after = min(space.lengths[slot] - 1 - at for slot, at in sliding)
    shift = (room_after - room_before) // 2
    moved = (
        at + shift * (s in route.slide.slots)
        for s, at in zip(route.slots, route.occurrences, strict=True)
    )
    slide = replace(route.slide, first_offset=route.slide.first_offset - shift)
    boxes = (replace(box, at_offset=box.at_offset - shift) for box in route.boxes)
    return replace(route, occurrences=tuple(moved), slide=slide, boxes=tuple(boxes))


def sliding_slots(
    energies: Array, drawn: Array, boxed: list[int], findings: Findings
) -> tuple[int, ...]:
    """The sources in which the route is a short episode, and so might come at another time.

    An episode at the very start of a stream, beside one that isn't, is what the other sets off.
    """
    space, starts = findings.space, {}
    usual = {family.source: family.usual_length for family in findings.families}
    for slot in (slot for slot, length in enumerate(space.lengths) if length > 1):
        sums = np.append(0.0, np.cumsum(energies[space.span(slot)]))
        if sums[-1] < _MATTERS:
            continue
        ends = np.searchsorted(sums, sums + _CORE * sums[-1])
        core = int((ends - np.arange(len(sums)))[ends < len(sums)].min())
        ordinarily = usual[space.sources[slot].family] or space.lengths[slot]
        length = max(ordinarily, drawn[space.span(slot)].sum())
        is_boxed = slot in space.slot_at[boxed]  # a run past a threshold may fill most of a stream
        if core == 1 or core < length * (0.95 * _CORE if is_boxed else 0.4 * _CORE):
            starts[slot] = int(np.searchsorted(sums, 0.1 * sums[-1])) - 1
    sliding = [slot for slot, first in starts.items() if first or not any(starts.values())]
    # The owner's other draws in the same frames go along: they may play a smaller part.
    frames = {(space.sources[s].owner, usual[space.sources[s].family]) for s in sliding}
    return (
        *sliding,
        *(
            slot
            for slot, source in enumerate(space.sources)
            if (source.owner, usual[source.family]) in frames
            and usual[source.family] >= 2 * STREAM
            and energies[space.span(slot)].sum() < _MATTERS
        ),
    )


def fit_slide(
    slots: tuple[int, ...], energies: Array, offsets: Sequence[int], weights: Array, space: Space
) -> Slide:
    """`offsets` are those of the hits; with none, the route's own time is the best guess."""
    if not slots:
        return Slide()
    main = max(slots, key=lambda slot: energies[space.span(slot)].sum())
    peak, length = int(energies[space.span(main)].argmax()), space.lengths[main]
    if len(offsets):
        shares = _smoothed(np.clip(np.add(offsets, peak), 0, length - 1), weights, length, True)
    else:
        near = 1.0 / (0.5 + np.abs(np.arange(length) - peak)) ** 1.5
        shares = 0.5 * near / near.sum() + 0.5 / length
    return Slide(slots, -peak, tuple(shares.tolist()))


def moving_owners(energies: Array, space: Space) -> tuple[str, ...]:
    """The members of pools who matter to the route. None, if many of them do, each a little."""
    by_slot = np.bincount(space.slot_at, energies[: space.size], len(space.sources))
    by_owner: dict[str, float] = {}
    for source, energy in zip(space.sources, by_slot, strict=True):
        if source.pool:
            by_owner[source.owner] = by_owner.get(source.owner, 0.0) + energy
    main = tuple(owner for owner, energy in by_owner.items() if energy > _MATTERS)
    rest = sum(energy for owner, energy in by_owner.items() if owner not in main)
    return main if rest < max(_MATTERS, 0.2 * sum(by_owner.values())) else ()


def fit_teams(
    owners: tuple[str, ...],
    stand_ins: Sequence[dict[str, str]],
    weights: Array,
    space: Space,
    numbers_each: int,
) -> Teams:
    """`stand_ins` say who took each owner's place in each hit."""
    if not owners:
        return Teams()
    pool_of = space.pool_of
    owners = tuple(sorted(owners, key=pool_of.__getitem__))
    odds = []
    for owner in owners:
        members = space.pools[pool_of[owner]]
        shares = 0.8 / len(members) + 0.2 * (np.array(members) == owner)
        if len(stand_ins):
            taken = np.array([members.index(each.get(owner, owner)) for each in stand_ins])
            shares = _smoothed(taken, weights, len(members), False)
        odds.append(dict(zip(members, shares.tolist(), strict=True)))
    roles = Counter(pool_of[owner] for owner in owners)
    teams = list(_teams(owners, roles, space, max(1, _MOST_NUMBERS // numbers_each)))
    shares = np.array([prod(o[m] for o, m in zip(odds, team, strict=True)) for team in teams])
    return Teams(owners, tuple(teams), tuple((shares / shares.sum()).tolist()))


def _teams(
    owners: tuple[str, ...], roles: dict[str, int], space: Space, most: int
) -> Iterable[tuple[str, ...]]:
    """Every way to fill the roles, or if there are too many, a fixed sample of them."""
    pools = [(space.pools[pool], count) for pool, count in roles.items()]
    most = min(most, 5000)
    if prod(perm(len(members), count) for members, count in pools) <= most:
        return (sum(parts, ()) for parts in product(*(permutations(*each) for each in pools)))
    rng = np.random.default_rng(0)
    drawn = (
        tuple(
            members[at] for members, count in pools for at in rng.permutation(len(members))[:count]
        )
        for _ in range(most - 1)
    )
    return dict.fromkeys([owners, *drawn])


def _smoothed(places: np.ndarray, weights: Array, count: int, are_ordered: bool) -> Array:
    """Shares for `count` places, smoothed as far as best predicts each hit from the others."""
    weights = weights / weights.sum()
    seen = np.bincount(places, weights, count)
    best, best_score = np.full(count, 1.0 / count), -np.log(count)
    widths = [width for width in (32, 16, 8, 4, 2, 1) if are_ordered and 3 * width < count]
    for width in (*widths, 0):
        smooth = gaussian_filter1d(seen, width) if width else seen
        own = weights / (np.sqrt(2.0 * np.pi) * width if width else 1.0)
        without = (smooth[places] - own).clip(min=0.0) / (1.0 - weights).clip(min=1e-9)
        score = weights @ np.log((1.0 - _EVERYWHERE) * without + _EVERYWHERE / count)
        if score > best_score + 1.5 * (weights @ weights):  # a rougher one has to be clearly better
            best, best_score = smooth, score
    flatter = best**0.8  # too small a share costs more than too large a one
    # The fewer the hits, the more may lie in places that none of them was in.
    places_seen = 1.0 / float(seen @ seen)
    even = min(_EVERYWHERE + 2.0 * places_seen * float(weights @ weights), 0.6)
    shares: Array = (1.0 - even) * flatter / flatter.sum() + even / count
    return shares
