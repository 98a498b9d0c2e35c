"""How many probes each kind of input gets."""

from math import sqrt

import numpy as np

from traffic.rare.learning.findings import Family, Findings
from traffic.rare.learning.probes import ALONE, BESIDE, EVERYTHING, RUN, STREAM, TOGETHER, Order
from traffic.rare.sampling import Array

# Probes at a depth of 1. A failure's harm may lie in a thousandth of the horizon, and a draw in
# each frame may be such a failure. Most values, and all noise, do more harm the further out.
_VALUE, _FAILURE, _NOISE, _EACH_FRAME, _RUNS, _EACH_INPUT = 200, 1200, 60, 3, 100, 60
_USUAL_PATH_STEPS = 50  # dearer paths get fewer probes, and cheaper ones more
_THRIFT = 0.75  # for dear paths: at 0 the probes would be as many, and at 1 cost as much
_FIRST_PROBES = (400, 1500, 10_000)  # the fewest; the fewest where paths are cheap; the most


def first_depth(findings: Findings) -> float:
    """Of the search before any trial."""
    wanted = needs(findings)
    needed, cheapness = sum(wanted.values()), _USUAL_PATH_STEPS / findings.path_steps
    fewest, if_cheap, most = _FIRST_PROBES
    scale = min(sqrt(cheapness), cheapness**_THRIFT)
    probes = max(needed * scale, fewest, min(if_cheap, if_cheap * cheapness))
    return min(probes, most + 2.5 * wanted.get((EVERYTHING, -1), 0.0)) / max(needed, 1.0)


def needs(findings: Findings) -> dict[tuple[str, int], float]:
    """The probes at a depth of 1, by their kind and family."""
    space, wanted = findings.space, {}
    # Among many values, probes of everything at once find more than probes of each alone.
    crowd = sqrt(max(1.0, len(findings.families) / 4.0))
    inputs, on_routes = 0.0, {slot for found in findings.routes for slot in found.route.slots}
    incidents = filter(None, (found.route.incident for found in findings.routes))
    paced = {(pace.pool, pace.name) for incident in incidents for pace in incident.paces}
    for at, family in enumerate(findings.families):
        slots = space.families[family.source]
        length = space.lengths[slots[0]]
        alone = _need_alone(family, length) + 8.0 * (len(slots) - 1)
        if (family.source.pool, family.source.name) in paced:
            alone = min(alone, _VALUE)  # its incident has tried it at all times
        elif family.is_failure and findings.routes and not on_routes.intersection(slots):
            alone *= 2.0  # a failure that seems harmless is the likeliest to hide a window
        wanted[ALONE, at] = alone / crowd
        if length > 1:
            runs = _RUNS * (
                2.5 if family.source.kind == "uniform" else 1.0
            )  # odds may change with state
            wanted[RUN, at] = runs * min(1.0, length / 2 / STREAM) / crowd
        inputs += sqrt(len(slots)) * max(1.0, family.usual_length / findings.path_steps)
    if space.size > 1:
        wanted[TOGETHER, -1] = 0.35 * sum(wanted.values())
        if not findings.is_chaotic:
            wanted[EVERYTHING, -1] = _EACH_INPUT * min(inputs, 100.0)
        if any(not found.route.incident for found in findings.routes):
            wanted[BESIDE, -1] = 0.1 * sum(wanted.values())
    return wanted


def _need_alone(family: Family, length: int) -> float:
    if family.is_failure:
        return _FAILURE
    if length < STREAM:
        return _VALUE
    per_frame = _EACH_FRAME if family.source.kind == "uniform" else 0.25
    return min(_NOISE + per_frame * length, _FAILURE)


def odds(findings: Findings) -> Array:
    """Of each family, in a probe of several."""
    wanted = needs(findings)
    pulls = np.sqrt([wanted[ALONE, at] for at in range(len(findings.families))])
    shares: Array = pulls / pulls.sum()
    return shares


def orders_up_to(findings: Findings, depth: float) -> list[Order]:
    """The probes that are lacking at that depth, with the kinds mixed. They count as done."""
    ranked: list[tuple[float, Order]] = []
    for (kind, at), need in needs(findings).items():
        goal = round(depth * need)
        if kind == ALONE:
            done, findings.families[at].alone = _advance(findings.families[at].alone, goal)
        elif kind == RUN:
            done, findings.families[at].runs = _advance(findings.families[at].runs, goal)
        else:
            done, findings.mixed[kind] = _advance(findings.mixed.get(kind, 0), goal)
        ranked += [((n - done) / (goal - done), Order(kind, at, n + 1)) for n in range(done, goal)]
    return [order for _, order in sorted(ranked)]


def _advance(done: int, goal: int) -> tuple[int, int]:
    return done, max(done, goal)
