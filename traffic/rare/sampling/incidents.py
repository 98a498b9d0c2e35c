"""An incident: a few clocks of a few neighbours run fast or slow, somewhere in a crowd.

In a crowd the risk is spread over every member and every moment, and the members that matter are
whoever happen to be close together then. So an incident names its cast by their places around an
*anchor*, and its times by beats after the anchor's. A *trunk* follows the true law, and anchors
fall on it at random, mostly on members with little slack. Each starts a *shoot*: a copy in which
those clocks have other rates, and which is run only until the incident is over.

A hit could have come from any anchor in the beats before it. The sum over those, of each one's
expected number of shoots times its likelihood ratio, takes the place of a law's ratio.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from math import inf

import numpy as np
from numpy.typing import NDArray

from traffic.randomness import Beat, LoggedTrace, Neighbours, Script, Seed, Source, Trace
from traffic.rare.problem import Problem
from traffic.rare.sampling.laws import log_sum
from traffic.rare.sampling.routes import Incident, Pull
from traffic.rare.sampling.space import Array
from traffic.rare.splitting import EVENT, Meter, Path, Split
from traffic.support.marks import Immutable

SHOOTS = 16.0  # on a trunk, on average. Together they cost a few times as much as it does
_MOST_AT_ONE_ANCHOR = 4.0


def pull_of(slacks: Array, pull: Pull) -> Array:
    return np.exp(np.interp(slacks, pull.slacks, np.log(pull.strengths)))


def _slacks(beat: Beat, members: Iterable[str]) -> list[float]:
    return [beat[owner].slack if owner in beat else inf for owner in members]


class CrowdTables:
    """The end of a logbook as arrays: the last `length` beats, and as many empty ones.

    Attributes:
        beats: The numbers of those last ones. Any before the path began are negative.
        cast: By place, member and beat: the member who is there, or -1.
        slacks: By member, for the last beats.
    """

    def __init__(self, trace: LoggedTrace, members: Mapping[str, str], length: int) -> None:
        """`members` gives the pool of each."""
        self._trace, self._members, self._length = trace, members, length
        self._index = index = {owner: at for at, owner in enumerate(members)}
        self.beats = np.arange(len(trace.beats) - length, len(trace.beats))
        places = max((len(each.cast) for each in trace.beats[0].values()), default=1)
        nobody = Neighbours(("",) * places, inf)
        self.cast = np.full((places, len(members), 2 * length), -1, dtype=np.intp)
        self.slacks = np.full((len(members), length), inf)
        for at in np.flatnonzero(self.beats >= 0):
            beat = trace.beats[self.beats[at]]
            found = [index.get(name, -1) for one in members for name in beat.get(one, nobody).cast]
            self.cast[:, :, at] = np.reshape(found, (-1, places)).T
            self.slacks[:, at] = _slacks(beat, members)
        self._tables: dict[tuple[str, str], Array] = {}

    @cached_property
    def _sources(self) -> dict[tuple[str, str], list[Source]]:
        sources: dict[tuple[str, str], list[Source]] = {}
        for source in self._trace.entries:
            if source.owner in self._members:
                sources.setdefault((self._members[source.owner], source.name), []).append(source)
        return sources

    def of(self, pool: str, name: str) -> Array:
        """Firings, hazard and delays (s) of one kind of clock, by member and beat.

        The last member is nobody, who has none.
        """
        if (pool, name) not in self._tables:
            length = self._length
            table = np.zeros((3, len(self._members) + 1, len(self._trace.beats) + 2 * length))
            for source in self._sources.get((pool, name), ()):
                entries, own = (
                    self._trace.entries[source],
                    table[:, self._index[source.owner], length:],
                )
                own[1, : len(entries.hazard)] += entries.hazard
                for beat in entries.firings:
                    own[0, beat] += 1.0
                for beat, seconds in entries.delays:
                    own[2, beat] = seconds
            self._tables[pool, name] = table[..., -2 * length :]
        return self._tables[pool, name]


class IncidentLaw(Immutable):
    def __init__(self, incident: Incident) -> None:
        self.incident = incident
        self.members = {each.owner: each.pool for each in incident.members}
        shares = np.outer([each.share for each in incident.members], incident.beat_shares)
        self._shoots = SHOOTS * shares / shares.sum()

    def __call__(self, seed: Seed) -> Script:
        """A trunk's."""
        return Script()

    def expected_shoots(
        self, members: NDArray[np.intp], beats: NDArray[np.intp], slacks: Array
    ) -> Array:
        usual = self._shoots[members, beats.clip(0, self._shoots.shape[1] - 1)]
        pulled = np.minimum(usual * pull_of(slacks, self.incident.pull), _MOST_AT_ONE_ANCHOR)
        return np.where(beats >= 0, pulled, 0.0)

    def by_anchor(self, tables: CrowdTables) -> Array:
        """The logarithm of each anchor's part of the ratio, by member and beat."""
        members = np.arange(len(self.members))[:, None]
        with np.errstate(divide="ignore"):
            logs = np.log(self.expected_shoots(members, tables.beats, tables.slacks))
        for place, pool, name, beat, factor in self.incident.paces:
            beats = np.arange(beat, beat + self.incident.length)
            firings, hazard, _ = tables.of(pool, name)[:, tables.cast[place][:, beats], beats]
            logs += firings * np.log(factor) - (factor - 1.0) * hazard
        return logs

    def split(self, problem: Problem, trunks: int, seeds: Seed, meter: Meter) -> Split:
        """As `splitting.split` has it. A trunk survives if one of its shoots hits."""
        before, shoots = meter.steps, self.shoots(problem, trunks, seeds, meter)
        hits = [shoot.as_hit() for shoot in shoots if shoot.particle.hit]
        survivors = len({hit.ancestor for hit in hits})
        return Split(trunks, [EVENT], [survivors], [meter.steps - before], hits)

    def shoots(self, problem: Problem, trunks: int, seeds: Seed, meter: Meter) -> Iterator[Path]:
        """Each, once it is over."""
        rng, numbers, members = seeds.at(2, 0).numpy(), count(), np.arange(len(self.members))
        for index in range(trunks):
            trunk = Path.start(problem, self, seeds, index)
            while trunk.keeps_logbook and not (trunk.particle.hit or trunk.particle.ended):
                if trunk.keep_the_beat():
                    beats = trunk.chance.logbook().beats
                    slacks = np.array(_slacks(beats[-1], self.members))
                    expected = self.expected_shoots(members, np.array(len(beats) - 1), slacks)
                    for anchor in np.repeat(members, rng.poisson(expected)).tolist():
                        shoot = self.branch(trunk, seeds, next(numbers) * len(members) + anchor)
                        yield _run_out(shoot, len(beats) - 1 + self.incident.length, meter)
                trunk.step(meter)

    def branch(self, trunk: Path, seeds: Seed, index: int) -> Path:
        """A shoot. Its `index` tells its anchor too, so that its lineage is enough to repeat it."""
        trunk.keep_the_beat()
        shoot = trunk.branch(seeds, index)
        logbook, anchor = shoot.chance.logbook(), self.incident.members[index % len(self.members)]
        logbook.follow(_Anchored(self, anchor.owner, len(logbook.beats)))
        return shoot


def _run_out(shoot: Path, beats: int, meter: Meter) -> Path:
    particle, marked = shoot.particle, shoot.chance.logbook().beats
    while not (particle.hit or particle.ended or (shoot.keep_the_beat() and len(marked) > beats)):
        shoot.step(meter)
    return shoot


@dataclass(frozen=True)
class _Anchored(Immutable):
    """An incident as a `Tempo`, from the moment at which there are so many `beats`."""

    law: IncidentLaw
    owner: str
    beats: int

    def __call__(self, beats: list[Beat]) -> dict[tuple[str, str], float]:
        cast = beats[-1][self.owner].cast if self.owner in beats[-1] else ()
        return {
            (cast[pace.place], pace.name): pace.factor
            for pace in self.law.incident.paces
            if pace.beat == len(beats) - self.beats
            and pace.place < len(cast)
            and self.law.members.get(cast[pace.place]) == pace.pool
        }


def incident_log_ratios(laws: Sequence[IncidentLaw], trace: Trace) -> Array:
    """One for each law, of a hit. One with no logbook is no shoot's."""
    ratios = np.full(len(laws), -inf)
    if isinstance(trace, LoggedTrace) and trace.beats:
        tables: dict[object, CrowdTables] = {}
        for at, law in enumerate(laws):
            if (key := (*law.members, law.incident.length)) not in tables:
                tables[key] = CrowdTables(trace, law.members, law.incident.length)
            ratios[at] = log_sum(law.by_anchor(tables[key]).ravel())
    return ratios
