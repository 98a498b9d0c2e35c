"""Trying a route's law and fitting it again, until enough hits stand behind it.

This is the cross-entropy method (Rubinstein and Kroese 2004). While a few weights dwarf the rest,
they are all raised to a power below 1, so that the law moves towards the risk in steps. A route is
fitted only to hits that no earlier route covers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from traffic.randomness import Script, Trace
from traffic.rare.learning.bench import Bench
from traffic.rare.learning.cover import Cover
from traffic.rare.learning.findings import NEGLIGIBLE, Findings, Found, Pushes
from traffic.rare.learning.fitting import Hits, effective_size, fit
from traffic.rare.learning.placing import centred, moved_home
from traffic.rare.learning.workshop import Workshop
from traffic.rare.sampling import Array, Route, RouteLaw, Slide, log_sum

_SMALLEST_BATCH, _LARGEST_BATCH = 40, 800
_FEWEST_HITS = 16
_MOST_ROUNDS = 20
_POOLED_ROUNDS = 3
_MOST_PATHS = 8000
_FEWEST_TO_PIN = 40  # hits, all at about one time, from which a route is taken not to slide
_ENOUGH = 30.0  # effective hits for a route that carries much of the risk


class _Hit(NamedTuple):
    trace: Trace
    cuts: Trace


@dataclass(frozen=True)
class _Batch:
    """The uncovered hits among `paths` that followed one law."""

    law: RouteLaw
    paths: int
    hits: list[_Hit]


def _draw(law: RouteLaw, paths: int, bench: Bench) -> tuple[int, list[_Hit]]:
    hits = []
    for _ in range(paths):
        vector = law.draw(bench.rng)
        script = Script(law.space.trace(vector), watched=True)
        sample = bench.attempt(script, bench.next_seed(), partial(_far, law, vector))
        if sample.hit and sample.tape:
            hits.append(_Hit(sample.trace, sample.tape.nearest_cuts()))
    return paths, hits


def _far(law: RouteLaw, vector: Array) -> Pushes:
    return tuple(
        (law.space.input_at(at), float(vector[at])) for at in np.flatnonzero(abs(vector) > 2)
    )


def refine(guesses: list[Route], cover: Cover, workshop: Workshop) -> Iterator[tuple[Found, Hits]]:
    """Better and better routes, each with the hits that it was fitted to. None, if no law hits."""
    findings, first_path = workshop.findings, workshop.findings.paths
    # The first guess is the least restrictive, and is worth some patience.
    turns = [(guesses[0], 0.006)] if guesses else []
    turns += [(route, least_rate) for least_rate in (0.02, 0.004) for route in guesses[1:]]
    tries = (_gather(route, _SMALLEST_BATCH, cover, workshop, rate) for route, rate in turns)
    batch, batches = next(filter(None, tries), None), list[_Batch]()
    for number in range(_MOST_ROUNDS):
        if batch is None:
            return
        batches = [*batches, batch][-_POOLED_ROUNDS:]
        found, hits, size = _assess(batches, findings.risk, workshop)
        yield found, hits
        if found.settled or findings.paths - first_path > _MOST_PATHS:
            return
        size = min(round(size * max(1.0, number / 5.0)), _LARGEST_BATCH)  # if it drags on
        # A law that fails gives way to the one before, with more hits to fit to.
        batch = _gather(found.route, size, cover, workshop, 0.01) or _gather(
            batch.law.route, min(2 * batch.paths, _LARGEST_BATCH), cover, workshop, 0.003
        )


def blend(routes: list[Route], cover: Cover, workshop: Workshop) -> list[Route]:
    """One law for all that several routes cover, as a guess to refine."""
    tries = (_gather(route, _SMALLEST_BATCH, cover, workshop, 0.02) for route in routes)
    if not (batches := list(filter(None, tries))):
        return []
    traces, logs = _weighed(batches)
    weights = np.exp(tempering_power(logs, 0.3 * len(logs)) * (logs - logs.max()))
    hits = Hits(workshop.findings.space.vectors(traces)[:, :-1], weights.clip(min=1e-100))
    return [fit(hits, Route(), workshop.findings, is_tempered=False)[0]]


def _gather(
    route: Route, paths: int, cover: Cover, workshop: Workshop, least_rate: float
) -> _Batch | None:
    """At least that many paths, and enough hits to fit to. None if it hits too seldom."""
    law = RouteLaw(centred(route, workshop.findings.space), workshop.findings.space)
    done, hits = 0, list[_Hit]()
    while paths:
        results = workshop.run([partial(_draw, law, size) for size in workshop.batches(paths)])
        new = [hit for _, some in results for hit in some]
        hits += compress(new, cover.novelty_of([hit.trace for hit in new]) > 0.0)
        done += sum(count for count, _ in results)
        if workshop.out_of_budget or len(hits) + 1 < least_rate * done:
            return None
        lacking = max(0, _FEWEST_HITS - len(hits))
        paths = lacking and min(round(1.3 * lacking * done / (len(hits) + 0.5)) + 4, 2 * done)
    return _Batch(law, done, hits)


def _assess(
    batches: list[_Batch], known_risk: float, workshop: Workshop
) -> tuple[Found, Hits, int]:
    """Fit the recent batches. Gives the size of the next one too."""
    space, last = workshop.findings.space, batches[-1]
    traces, log_weights = _weighed(batches)
    log_mass = float(log_sum(log_weights))
    size = effective_size(np.exp(log_weights - log_mass))
    latest = _weighed([last])[1]
    proven = effective_size(np.exp(latest - latest.max())) / last.paths
    # Far from the risk, older batches would only hold the law back.
    is_tempered = size < min(0.1 * len(traces), _ENOUGH)
    used, logs = ([last], latest) if is_tempered else (batches, log_weights)
    power = tempering_power(
        logs, min(max(0.2 * len(logs), 10.0), 0.7 * len(logs), _ENOUGH + len(logs) / 20)
    )
    weights = np.exp(power * (logs - logs.max())).clip(min=1e-100)
    route, numbers, hits = _refit(
        last.law, [hit for b in used for hit in b.hits], weights, workshop.findings, is_tempered
    )

    # The new law's second moment, as these hits tell it. They flatter it, having chosen it.
    own = RouteLaw(route, space).log_ratios(space.vectors(traces))
    log_second = float(log_sum(log_weights - own)) + min(numbers / size, 3.0)
    efficiency = float(np.exp(np.clip(2.0 * log_mass - log_second, -7.0, 0.0)))
    mass = max(float(np.exp(log_mass)), 1e-300)
    share = mass / (mass + known_risk)
    needed = (_ENOUGH + numbers) * min(1.0, 0.2 + 2.0 * share**0.5)
    needs_proof = share > 10.0 * NEGLIGIBLE and proven < 0.3 * efficiency and size < 3.0 * needed
    settled = size >= needed and not needs_proof and efficiency > 0.3 * proven

    yield_rate = 0.2 * len(last.hits) / last.paths if is_tempered else max(proven, 0.5 * efficiency)
    lacking = 15.0 + 0.5 * numbers if is_tempered else max(needed - 0.7 * size, 0.4 * needed)
    following = min(max(lacking / yield_rate, _SMALLEST_BATCH), 2.5 * last.paths, _LARGEST_BATCH)
    hit_rate = len(last.hits) / last.paths
    if len(batches) == 1:  # a first guess says little of how often the fitted law will hit
        following = min(following, 80.0 + 3.0 * numbers)
    return (
        Found(route, mass, efficiency, max(hit_rate, efficiency), settled),
        hits,
        round(following),
    )


def _refit(
    law: RouteLaw, found: list[_Hit], weights: Array, findings: Findings, is_tempered: bool
) -> tuple[Route, int, Hits]:
    """Lines the hits up with the law's cells and fits them: at any time, or where they were."""
    space, sliding = findings.space, law.route.slide.slots
    placements = law.best_placements(law.space.vectors(hit.trace for hit in found))
    offsets, stand_ins = zip(*placements, strict=True)

    def fitted(slots: tuple[int, ...] | None, before: Route) -> tuple[Route, int, Hits]:
        vectors, cuts = (
            space.vectors(
                moved_home(trace, *placement, slots or (), space)
                for trace, placement in zip(traces, placements, strict=True)
            )[:, :-1]
            for traces in zip(*found, strict=True)
        )
        hits = Hits(vectors, weights, offsets if slots else (), stand_ins, slots, cuts)
        return *fit(hits, before, findings, is_tempered=is_tempered), hits

    def merit(route: Route, numbers: int, _: Hits) -> float:
        ratios = RouteLaw(route, space).log_ratios(space.vectors(hit.trace for hit in found))
        return float(weights @ ratios / weights.sum()) - numbers / effective_size(weights)

    best = fitted(sliding, law.route)
    if not (best[0].slide.slots or sliding):
        return best
    pinned = fitted(None, _in_place(law.route))
    # Offsets that differ by less than the route is long may be only its own looseness.
    length = sum(abs(mean) > 0.7 for mean in best[0].mean)
    stays = len(found) >= _FEWEST_TO_PIN and np.ptp(offsets) < length
    return pinned if merit(*pinned) - merit(*best) > (-0.5 if stays else 3.0) else best


def _in_place(route: Route) -> Route:
    """Its cells at its likeliest offset."""
    offset = route.slide.first_offset + int(np.argmax(route.slide.shares))
    cells = zip(route.slots, route.occurrences, strict=True)
    moved = (max(0, at + offset * (slot in route.slide.slots)) for slot, at in cells)
    return replace(route, occurrences=tuple(moved), slide=Slide())


def _weighed(batches: list[_Batch]) -> tuple[list[Trace], Array]:
    """The hits, and the logarithms of weights that add up to the risk."""
    traces = [hit.trace for batch in batches for hit in batch.hits]
    ratios = np.column_stack([b.law.log_ratios(b.law.space.vectors(traces)) for b in batches])
    return traces, -log_sum(ratios + np.log([batch.paths for batch in batches]))


def tempering_power(log_weights: Array, size: float) -> float:
    """The largest, up to 1, to which the weights can be raised and still be worth `size` hits."""
    centred, low, high = log_weights - log_weights.max(), 0.0, 1.0
    if effective_size(np.exp(centred)) >= size:
        return 1.0
    for _ in range(12):
        middle = 0.5 * (low + high)
        is_enough = effective_size(np.exp(middle * centred)) >= size
        low, high = (middle, high) if is_enough else (low, middle)
    return low
