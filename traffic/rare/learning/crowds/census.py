"""Who is in a crowd, and what kinds of clock they have."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import cast

from traffic.randomness import Chance, LoggedTrace, Script, Trace
from traffic.rare.learning.bench import Bench
from traffic.rare.problem import Crowd
from traffic.rare.sampling import IncidentLaw
from traffic.rare.splitting import Path
from traffic.support.errors import RunError

_FAILURE_RATE = 0.1  # hazard in a beat, below which a clock is a failure rather than a delay

type ClockKind = tuple[str, str]  # a pool, and a name


@dataclass
class Census:
    """
    Attributes:
        members: The pool of each; empty for one of none.
        places: What those around a member are called.
        beats: The most in a path.
        usage: For each kind of clock: the hazard that it used, and in how many beats.
        is_shifting: Whether anyone's neighbours change in the course of a path.
        slacks: Of every member in every beat.
    """

    members: dict[str, str] = field(default_factory=dict)
    places: tuple[str, ...] = ()
    beats: int = 0
    usage: dict[ClockKind, tuple[float, int]] = field(default_factory=dict)
    is_shifting: bool = False
    slacks: list[float] = field(default_factory=list)

    def rate_of(self, kind: ClockKind) -> float:
        hazard, beats = self.usage[kind]
        return hazard / beats

    def is_failure(self, kind: ClockKind) -> bool:
        return self.rate_of(kind) < _FAILURE_RATE

    def joined(self, other: "Census") -> "Census":
        members = self.members | other.members | {k: v for k, v in self.members.items() if v}
        both = replace(other, members=members, usage=dict(self.usage))
        both.is_shifting |= self.is_shifting
        both.slacks = self.slacks + other.slacks
        both.places, both.beats = self.places or other.places, max(self.beats, other.beats)
        for kind, usage in other.usage.items():
            both._add(kind, *usage)
        return both

    def note(self, trace: Trace) -> None:
        if not (isinstance(trace, LoggedTrace) and trace.beats):
            return
        self.beats = max(self.beats, len(trace.beats))
        first, last = ([each.cast for each in trace.beats[at].values()] for at in (0, -1))
        self.is_shifting |= first != last
        for owner in trace.beats[0]:
            self.members.setdefault(owner, "")
        self.members |= {s.owner: s.pool for s in trace if s.pool and s.owner in self.members}
        for source, entries in trace.entries.items():
            used = [hazard for hazard in entries.hazard if hazard > 0.0]
            if used and source.owner in self.members:
                self._add((source.pool, source.name), sum(used), len(used))

    def _add(self, kind: ClockKind, hazard: float, beats: int) -> None:
        before = self.usage.get(kind, (0.0, 0))
        self.usage[kind] = before[0] + hazard, before[1] + beats


def take_census(paths: int, bench: Bench) -> Census:
    """Of paths under the true law."""
    census = Census(places=cast(Crowd, bench.problem(Chance(bench.seeds))).places)
    for trace in (bench.run(Script()).trace for _ in range(paths)):
        census.note(trace)
        beats = trace.beats if isinstance(trace, LoggedTrace) else ()
        census.slacks += [each.slack for beat in beats for each in beat.values()]
    return census


def census_of_shoots(law: IncidentLaw, bench: Bench) -> Census:
    census = Census()
    for shoot in shoots_of_one_trunk(law, bench):
        census.note(shoot.chance.finished_trace())
    return census


def shoots_of_one_trunk(law: IncidentLaw, bench: Bench) -> Iterator[Path]:
    """Their cost is entered as so many whole paths."""
    paths, beats = 1.0, len(law.incident.beat_shares)
    with suppress(RunError):  # the probes tell how likely such a breakdown is
        for shoot in law.shoots(bench.problem, 1, bench.next_seed(), bench.meter):
            paths += min(1.0, law.incident.length / beats)
            yield shoot
    bench.sightings.paths += round(paths)
