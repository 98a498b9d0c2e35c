"""Levels for a route that no shift brings out, such as a long run of lucky and unlucky steps."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from traffic.rare.learning.bench import Bench
from traffic.rare.learning.findings import NEGLIGIBLE, Findings, Found, Splitting
from traffic.rare.learning.probes import STREAM, Lead, lead_from
from traffic.rare.learning.workshop import Workshop
from traffic.rare.sampling import Route, RouteLaw, Slide, Space
from traffic.rare.splitting import EVENT, Meter, Path, Split, split
from traffic.support.copying import copy_graph

_SURVIVING_SHARE = 0.2  # near the most efficient fraction for a level
_ENOUGH_HITS = 0.1  # with this fraction hitting, a further level isn't worth its cost
_MOST_LEVELS = 60
_PARTICLES, _RUNS = 60, 4
_LOWEST_FLOOR = 1e-15
_SCOUTING_STEPS = 4000  # for one level of splitting that only looks for a lead
_POOR = 0.04  # the efficiency below which splitting may do better


def with_levels(found: Found, workshop: Workshop) -> Found:
    """The route, with levels if its shifts do poorly and splitting on the score does better."""
    findings = workshop.findings
    anchor = _without_streams(found.route, findings.space)
    is_minor = found.mass < NEGLIGIBLE * findings.risk
    is_sound = found.settled and not _prolongs_a_stream(found.route, findings)
    if (is_sound and found.efficiency > _POOR) or anchor.slots == found.route.slots or is_minor:
        return found
    splits = (each.splitting.route for each in findings.routes if each.splitting)
    if not anchor.slots and any(not route.slots for route in splits):
        return found  # the true law is split already
    climbed = _levels_for(anchor, NEGLIGIBLE * found.mass, workshop)
    # Poor shifts have heavy tails, which their own hits understate.
    if not climbed or (is_sound and 10.0 * findings.path_steps / found.efficiency < climbed.cost):
        return found
    return replace(found, mass=climbed.mass, settled=True, splitting=climbed.splitting)


def _prolongs_a_stream(route: Route, findings: Findings) -> bool:
    """Whether it pushes far more draws than plain paths make, as in a walk that mostly ends early.

    A law stops at its last cell, but such paths don't. The longer ones would hold a share of the
    risk that is almost never sampled, however well the law fits the rest.
    """
    return any(
        route.slots.count(slot) > max(STREAM, 2.0 * family.usual_length)
        for family in findings.families
        for slot in findings.space.families[family.source]
    )


def split_true_law(workshop: Workshop) -> list[Found]:
    """A route for the risk in draws to which no law can be given, if the score sees it."""
    findings = workshop.findings
    if any(each.splitting and not each.splitting.route.slots for each in findings.routes):
        return []
    climbed = _levels_for(Route(), max(NEGLIGIBLE * findings.risk, _LOWEST_FLOOR), workshop)
    if not climbed or climbed.mass < findings.risk:
        return []
    story = "draws that could not be steered, along which the score falls"
    return [Found(Route(), climbed.mass, 1.0, 1.0, True, climbed.splitting, story, story)]


class _Climbed(NamedTuple):
    """`cost` is in model steps, for one effective hit."""

    splitting: Splitting
    mass: float
    cost: float


def _levels_for(anchor: Route, floor: float, workshop: Workshop) -> _Climbed | None:
    law, steps_before = RouteLaw(anchor, workshop.findings.space), workshop.steps
    runs = workshop.run([partial(_climb, law, floor, _PARTICLES)] * _RUNS)
    arrived = sorted((each for each in runs if each[0].hits), key=lambda each: each[1])
    if len(arrived) < _RUNS - 1 or len((run := arrived[len(arrived) // 2][0]).levels) < 2:
        return None
    particle_steps = (workshop.steps - steps_before) / (2 * _RUNS * _PARTICLES)  # and its scout's
    # With a perfect score the divisor would grow with the number of levels. Real scores do far
    # worse, and a route that claims more than it can deliver gives rare, huge trials.
    worth = max(1.0, 1.0 / (run.reach * len(run.levels) ** 3))
    mass = sum(mass for _, mass in runs) / len(runs)
    splitting = Splitting(anchor, tuple(run.levels[:-1]), worth)
    return _Climbed(splitting, mass, particle_steps * 8 * len(run.levels))


def leads_by_splitting(workshop: Workshop) -> list[Lead]:
    """Hits from splitting under the true law. It follows the likeliest way that the score sees.

    Probes have no regard to likelihood, so they may meet only a far less likely way.
    """
    findings = workshop.findings
    if all(each.usual_length < STREAM or each.source.kind == "clock" for each in findings.families):
        return []
    law, floor = RouteLaw(Route(), findings.space), max(0.1 * findings.risk, _LOWEST_FLOOR)
    particles = round(min(max(_SCOUTING_STEPS / findings.path_steps, 15), _PARTICLES))
    runs = workshop.run([partial(_climb, law, floor, particles)] * 2)
    traces = [hit.trace for run, _ in runs for hit in run.hits[:1]]
    return workshop.run([partial(lead_from, trace) for trace in traces])


def _without_streams(route: Route, space: Space) -> Route:
    """Copies of a particle have to differ, so what they draw as they go is left free."""
    kept = [cell for cell, slot in enumerate(route.slots) if space.lengths[slot] < STREAM]
    return replace(
        route,
        slots=tuple(route.slots[cell] for cell in kept),
        occurrences=tuple(route.occurrences[cell] for cell in kept),
        mean=tuple(route.mean[cell] for cell in kept),
        spread=tuple(route.spread[cell] for cell in kept),
        boxes=tuple(
            replace(b, cell=kept.index(b.cell))
            for b in route.boxes
            if b.cell in kept and not b.drift
        ),
        gates=(),
        axes=(),
        slide=Slide(),
    )


def _climb(law: RouteLaw, floor: float, particles: int, bench: Bench) -> tuple[Split, float]:
    """Splitting that chooses its own levels, and the risk that it finds."""
    ladder = _AdaptiveLadder(floor, bench.meter)
    run = split(bench.problem, law, particles, ladder, bench.seeds, bench.meter)
    bench.sightings.paths += 2 * particles * len(run.levels)
    weights = np.exp(-law.log_ratios(law.space.vectors(hit.trace for hit in run.hits)))
    return run, run.reach * float(weights.sum()) / particles


class _AdaptiveLadder:
    """Scouts each path to its end, and sets the level at the score that the best fifth reach.

    A scout is an exact copy, so those that reached the level will do so again when they are run.
    """

    def __init__(self, floor: float, meter: Meter) -> None:
        """It gives up at the probability `floor`."""
        self._floor, self._meter = floor, meter
        self._level, self._reach = inf, 1.0

    def __call__(self, stage: int, population: Iterable[Path]) -> tuple[float, Iterable[Path]]:
        paths = list(population)
        scouts = [copy_graph(path) for path in paths]
        bests = [self._run_out(scout) for scout in scouts]
        hits = [scout for scout, best in zip(scouts, bests, strict=True) if best == EVENT]
        advanced = sorted(best for best in bests if EVENT < best < self._level)
        if len(hits) >= _ENOUGH_HITS * len(paths) or not advanced:
            return EVENT, hits
        if len(advanced) + len(hits) == len(paths) and advanced[0] == advanced[-1]:
            return EVENT, hits
        wanted = ceil(_SURVIVING_SHARE * len(paths)) - len(hits)
        level = _quantile_level(advanced, wanted, len(paths) - len(hits))
        survivors = [path for path, best in zip(paths, bests, strict=True) if best <= level]
        self._reach *= len(survivors) / len(paths)
        if stage >= _MOST_LEVELS or self._reach < self._floor:
            return EVENT, hits
        self._level = level
        return level, survivors

    def _run_out(self, path: Path) -> float:
        """Run a path to its end, and give its best score."""
        particle, best = path.particle, inf
        while not particle.hit:
            best = min(best, path.score())
            if particle.ended:
                return best
            path.step(self._meter)
        return EVENT


def _quantile_level(scores: list[float], wanted: int, missed: int) -> float:
    """The `wanted`-th best score. If all who `missed` tie with it, the next better one."""
    level = scores[min(wanted, len(scores)) - 1]
    better = [score for score in scores if score < level]
    return better[-1] if better and level == scores[-1] and len(scores) == missed else level
