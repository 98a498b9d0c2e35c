"""An incident as arrays, and fitting it to weighted hits.

The best factor for a clock is its firings over its hazard, among the hits. That is the
cross-entropy method; for a mixture, each hit is shared out among the laws and anchors that could
have made it (Cappe, Douc, Guillin, Marin and Robert 2008).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import log1p
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d, gaussian_filter1d

from traffic.randomness import LoggedTrace
from traffic.rare.learning.crowds.census import Census, ClockKind
from traffic.rare.sampling import (
    Array,
    CrowdTables,
    Incident,
    IncidentLaw,
    Member,
    Pace,
    Pull,
    pull_of,
)

LENGTH = 8  # beats, from the first failure to the collision
ONSET = 2  # beats in which a first guess has its failures
_ANCHORS = 16  # of each hit; the others explain it too poorly to count in a fit
_HELD_BACK = 0.1  # a first guess at the factor of the anchor's own delays
_SLOWEST = 0.03
# The shares of the anchors that are spread evenly, whatever the hits say.
_OVER_MEMBERS, _OVER_BEATS = 0.2, 0.7
# A member's pull is its slack's rank among all, to minus this power. A law that is free to follow
# a few hits leaves out the many looser spots that together hold as much of the risk.
_POWERS = (0.5, 0.65, 0.8)
_RANKS = (1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.6, 1.0)

type Failure = tuple[int, int]  # a place, and the index of a kind of clock


class Evidence(NamedTuple):
    """What hits show. Each array is indexed by hit and by anchor, and then as a pattern's factors.

    Attributes:
        members, beats, slacks: Of the anchors.
    """

    members: NDArray[np.intp]
    beats: NDArray[np.intp]
    slacks: Array
    firings: Array
    hazard: Array
    delays: Array

    @classmethod
    def joined(cls, parts: Sequence["Evidence"]) -> "Evidence":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True, eq=False)
class Pattern:
    """`factors` is indexed by place, kind of clock and beat."""

    census: Census
    failures: frozenset[Failure]
    factors: Array
    member_shares: Array
    beat_shares: Array
    pull: Pull

    @classmethod
    def guess(cls, census: Census, failures: frozenset[Failure], chance: float) -> "Pattern":
        """Each of the `failures` comes with that chance, and the anchor is slow in all it does."""
        kinds = list(census.usage)
        factors = np.ones((1 + len(census.places), len(kinds), LENGTH))
        factors[0, [not census.is_failure(kind) for kind in kinds]] = _HELD_BACK
        for place, at in failures:
            factors[place, at, :ONSET] = max(
                1.0, -log1p(-chance) / ONSET / census.rate_of(kinds[at])
            )
        shares = (np.full(n, 1.0 / n) for n in (len(census.members), census.beats))
        return cls(census, failures, factors, next(shares), next(shares), _pull(census, _POWERS[1]))

    @property
    def kinds(self) -> list[ClockKind]:
        return list(self.census.usage)

    @cached_property
    def law(self) -> IncidentLaw:
        paces = (
            Pace(place, *self.kinds[kind], beat, float(self.factors[place, kind, beat]))
            for place, kind, beat in np.argwhere(self.factors != 1.0).tolist()
        )
        members = zip(self.census.members.items(), self.member_shares.tolist(), strict=True)
        cast = tuple(Member(owner, pool, share) for (owner, pool), share in members)
        beat_shares = tuple(self.beat_shares.tolist())
        return IncidentLaw(Incident(tuple(paces), LENGTH, cast, beat_shares, self.pull))

    def by_anchor(self, hits: Evidence) -> Array:
        """As `IncidentLaw.by_anchor`, for each hit's few anchors."""
        with np.errstate(divide="ignore"):
            chances = np.log(self.law.expected_shoots(hits.members, hits.beats, hits.slacks))
        gained = np.tensordot(hits.firings, np.log(self.factors), 3)
        return np.asarray(chances + gained - np.tensordot(hits.hazard, self.factors - 1.0, 3))

    def fitted(self, hits: Evidence, weights: Array, size: float) -> "Pattern":
        """`weights` are by hit and anchor, add up to 1, and are worth `size` equal hits."""
        firings, hazard = (np.tensordot(weights, each, 2) for each in (hits.firings, hits.hazard))
        doubt = 1.0 / size  # one more hit, which is as the true law has it
        factors = ((firings + doubt) / (hazard + doubt)).clip(min=_SLOWEST)
        factors[firings * np.log(factors) - (factors - 1.0) * hazard < doubt] = 1.0
        factors[:, [self.census.is_failure(kind) for kind in self.kinds]] = 1.0
        for place, at in self.failures:
            # A failure that was seen in one beat may as well come in the next.
            blurred = convolve1d(firings[place, at], [0.1, 0.8, 0.1], mode="constant")
            # A clock that has just run out used little, and tells little of its rate.
            least = 0.1 * self.census.rate_of(self.kinds[at])
            factors[place, at] = np.maximum(1.0, blurred / np.maximum(hazard[place, at], least))
        beats = hits.beats.ravel().clip(0, len(self.beat_shares) - 1)
        by_beat = np.bincount(beats, weights.ravel(), len(self.beat_shares))
        by_member = np.bincount(hits.members.ravel(), weights.ravel(), len(self.member_shares))
        pools = np.array(list(self.census.members.values()))
        for pool in filter(None, set(pools)):
            by_member[pools == pool] = by_member[pools == pool].mean()
        return replace(
            self,
            factors=factors,
            member_shares=_evened(by_member, _OVER_MEMBERS),
            beat_shares=_evened(gaussian_filter1d(by_beat, 0.1 * len(by_beat)), _OVER_BEATS),
            pull=_fitted_pull(self.census, hits.slacks.ravel(), weights.ravel()),
        )


def _pull(census: Census, power: float) -> Pull:
    seen = np.clip(census.slacks, 1e-9, 1e9)
    slacks = np.quantile(seen, _RANKS, method="lower")
    # Of equal slacks the last rank counts. One of half the least seen is taken as rarer still.
    ranks = {0.5 * slacks[0]: 1e-3 * _RANKS[0]} | dict(zip(slacks, _RANKS, strict=True))
    strengths = np.array(list(ranks.values())) ** -power
    strengths /= pull_of(seen, Pull(tuple(ranks), tuple(strengths))).mean()
    return Pull(tuple(map(float, ranks)), tuple(strengths.tolist()))


def _fitted_pull(census: Census, slacks: Array, weights: Array) -> Pull:
    """The one under which anchors with those slacks are likeliest."""
    pulls = [_pull(census, power) for power in _POWERS]
    return max(pulls, key=lambda pull: float(weights @ np.log(pull_of(slacks, pull))))


def _evened(shares: Array, even_share: float) -> Array:
    return np.asarray((1.0 - even_share) * shares / shares.sum() + even_share / len(shares))


def evidence_of(
    trace: LoggedTrace, laws: Sequence[IncidentLaw], kinds: list[ClockKind]
) -> Evidence:
    """Of one hit, at the anchors that explain it best."""
    tables = CrowdTables(trace, laws[0].members, LENGTH)
    logs = np.array([law.by_anchor(tables) for law in laws], dtype=float).max(axis=0)
    best = np.argsort(-logs.ravel(), kind="stable")[:_ANCHORS]
    members, ats = best // LENGTH, best % LENGTH
    during = ats[:, None] + np.arange(LENGTH)
    cast = tables.cast[:, members[:, None], during]
    # From kind, quantity, place, anchor and beat.
    seen = np.array([tables.of(*kind)[:, cast, during] for kind in kinds]).transpose(1, 3, 2, 0, 4)
    beats, slacks = tables.beats[ats], tables.slacks[members, ats]
    return Evidence(members[None], beats[None], slacks[None], *seen[:, None])
