"""How far the search looked, and so what it has not ruled out."""

from collections.abc import Iterator
from math import expm1

from scipy.special import ndtr

from traffic.rare.inference.result import Gap
from traffic.rare.learning import (
    EVERYTHING,
    STREAM,
    TIMED_SHARE,
    TOGETHER,
    Family,
    Findings,
    listed,
    name_of,
)

_UNEVENNESS = 2.0  # the widest gap between the probes' places, over that of an even grid


def gaps(findings: Findings) -> tuple[Gap, ...]:
    return tuple(_gaps(findings))


def _gaps(findings: Findings) -> Iterator[Gap]:
    space, reach = findings.space, findings.reach
    failures = [each for each in findings.families if each.is_failure]
    lengths = {f.source: space.lengths[space.families[f.source][0]] for f in findings.families}
    others = [each for each in findings.families if not each.is_failure]
    streams = [f for f in others if lengths[f.source] >= STREAM and f.source.kind != "clock"]
    values = [each for each in others if each not in streams]

    def beyond(families: list[Family]) -> float | None:
        inputs = sum(len(space.families[f.source]) * lengths[f.source] for f in families)
        tried = all(each.alone for each in families)
        return min(1.0, 2.0 * inputs * float(ndtr(-reach))) if tried else None

    if findings.incident_paths:
        searched = f"{findings.incident_paths:,} paths with failures forced in a row of three"
        yield Gap("the clocks of neighbours", searched, "failures of two side by side", None)
    if values:
        probes = min(each.alone for each in values)
        yield Gap(
            _names(values), f"pushed out to {reach:.2g} sd", "anything beyond", beyond(values)
        )
        apart = f", about {2.0 * reach / probes:.2g} sd apart" if probes else ""
        yield Gap(
            _names(values), f"each tried at {probes:,} values{apart}", "a narrower window", None
        )
    for family in failures:
        times = int(TIMED_SHARE * family.alone)
        members = len(space.families[family.source])
        window = -expm1(-family.exposure) * members * min(1.0, _UNEVENNESS / max(times, 1))
        searched = f"forced at {times:,} evenly spread times"
        yield Gap(_names([family]), searched, "a window between two", min(window, 1.0))
    if streams:
        alone, runs = (sum(getattr(f, way) for f in streams) for way in ("alone", "runs"))
        searched = f"{alone:,} single draws out to {reach:.2g} sd, and {runs:,} runs"
        yield Gap(_names(streams), searched, "a single draw beyond", beyond(streams))
    if together := findings.mixed.get(TOGETHER, 0):
        everything = findings.mixed.get(EVERYTHING, 0)
        searched = f"{together:,} paths with two to four pushed, {everything:,} with many"
        yield Gap("several inputs at once", searched, "a narrow combination", None)
    for source in findings.unsteered:
        yield Gap(name_of(source), "not steered: left to its true law", "its rare values", None)
    if findings.breakdown:
        searched = f"pushed {findings.breakdown.distance:.2g} sd: {findings.breakdown.message}"
        yield Gap("paths on which the model failed", searched, "what would have followed", None)


def _names(families: list[Family]) -> str:
    return listed([name_of(each.source) for each in families])
