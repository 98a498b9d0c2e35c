"""Seeing a route through, from a first guess to a law, levels if it needs them, and its story."""

from dataclasses import replace

from traffic.rare.learning.cover import Cover
from traffic.rare.learning.findings import Findings, Found
from traffic.rare.learning.levels import with_levels
from traffic.rare.learning.refining import blend, refine
from traffic.rare.learning.stories import Storyteller, typical_ranges
from traffic.rare.learning.workshop import Workshop
from traffic.rare.sampling import Route

_HOPELESS, _PATIENCE = 0.02, 6  # an efficiency, and the rounds below it before levels are tried
_CROWDS = (4, 7, 12, 20, 32)  # numbers of routes on the same inputs at which to try merging them


def fitted_route(
    guesses: list[Route], cover: Cover, workshop: Workshop, *, is_optional: bool = False
) -> Found | None:
    """None if no guess hits, or if it `is_optional` and no good law is found quickly."""
    findings, found, poor_rounds = workshop.findings, None, 0
    for found, hits in refine(guesses, cover, workshop):
        ranges = typical_ranges(found.route, hits, findings.space)
        poor_rounds = (poor_rounds + 1) * (found.efficiency < _HOPELESS)
        if is_optional and poor_rounds > 2 and found.efficiency < 0.25 * _HOPELESS:
            return None
        if (
            poor_rounds == _PATIENCE
            and not is_optional
            and (found := with_levels(found, workshop)).splitting
        ):
            break
    if found is None or (is_optional and not found.settled):
        return None
    if poor_rounds < _PATIENCE and not is_optional:
        found = with_levels(found, workshop)
    teller = Storyteller(found.route, ranges, findings.space, findings.families)
    ((story, signature),) = workshop.run([teller]) or [("a route that is not yet told", "")]
    return replace(found, story=story, signature=signature)


def merge_last(workshop: Workshop) -> None:
    """Put one wide law in the place of many routes on the same inputs, if that does well.

    A limit that curves round the origin, such as on a sum of squares, has no end of routes.
    """
    findings = workshop.findings
    crowd = _crowd_of_last(findings)
    if len(crowd) not in _CROWDS:
        return
    rest = [found for found in findings.routes if found not in crowd]
    cover = Cover(replace(findings, routes=rest))
    guesses = blend([found.route for found in crowd], cover, workshop)
    merged = fitted_route(guesses, cover, workshop, is_optional=True)
    if merged and merged.mass > 0.8 * sum(found.mass for found in crowd):
        findings.routes = [*rest, merged]


def _crowd_of_last(findings: Findings) -> list[Found]:
    """The routes that are linked to the last by the sources that they move most."""

    def main_slots(found: Found) -> set[int]:
        cells = zip(found.route.slots, found.route.mean, found.route.spread, strict=True)
        return {slot for slot, mean, spread in cells if abs(mean) + spread > 2.0}

    plain = [found for found in findings.routes if not found.splitting]
    slots = main_slots(findings.routes[-1])
    while True:
        crowd = [found for found in plain if main_slots(found) & slots]
        wider = slots.union(*map(main_slots, crowd))
        if wider == slots:
            return crowd
        slots = wider
