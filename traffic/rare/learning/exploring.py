"""Laws that push random inputs far out, to find ways to the event that nobody has named."""

from math import inf

from traffic.randomness.proposal import Normal, Proposal, Shift, is_pooled
from traffic.rare.learning.evidence import Evidence


def rare_failures(evidence: Evidence) -> dict[str, float]:
    """The clocks that are too slow to fire by themselves, and how far they run."""
    return {
        key: seen.furthest
        for key, seen in evidence.sightings.items()
        if -inf < seen.furthest < -1.5 and seen.outlasted > 0.2 * seen.fired and seen.outlasted > 3
    }


def exploring_law(evidence: Evidence, share: float) -> Proposal:
    """Each input is pushed far out with the probability `share`."""
    failures, paths = rare_failures(evidence), sum(each.run.particles for each in evidence.climbs)
    shifts: dict[str, Shift] = {}
    for name, seen in evidence.sightings.items():
        # A pool gets a few members pushed out at once, as a collision often takes neighbours.
        members = (seen.fired + seen.outlasted) / paths if is_pooled(name) else 0.0
        own_share = min(share, 3.0 * share / members) if members else share
        if name in failures:
            shifts[name] = (
                Normal(1.0 - own_share, 0.0, 1.0),
                forcing(failures[name], own_share),
            )
        elif members:
            shifts[name] = _far_out(own_share)
    return Proposal(shifts, others=_far_out(share))


def _far_out(share: float) -> Shift:
    late, early = Normal(0.7 * share, 4.5, 2.5), Normal(0.3 * share, -4.5, 2.0)
    return Normal(1.0 - share, 0.0, 1.0), late, early


def forcing(furthest: float, share: float) -> Normal:
    """A law under which a clock that runs up to `furthest` mostly fires, anywhere on the way."""
    width = 1.0 / max(1.0, -furthest)  # the scale of a normal tail there
    return Normal(share, furthest - 1.2 * width, 1.3 * width)
