"""The search: paths pushed far out, in many ways and with no regard to their weights."""

from dataclasses import dataclass
from itertools import compress
from math import exp, expm1, inf, log, log1p, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from traffic.randomness import Input, Script, Seed, Source, Trace, hazard_to_z
from traffic.rare.learning.bench import Bench
from traffic.rare.learning.cover import Cover
from traffic.rare.learning.findings import Family, Pushes
from traffic.rare.sampling import Array

ALONE, RUN, TOGETHER, EVERYTHING, BESIDE = "alone", "run", "together", "everything", "beside"
_SAMPLED = "sampled"
TIMED_SHARE = 0.85  # of a failure's probes; the rest look at the first instants
STREAM = 4  # a source with this many draws is one

# Multiples of these fill a line and a square evenly, however many are taken.
_GOLDEN, _PLASTIC = (sqrt(5.0) - 1.0) / 2.0, 0.7548776662466927
_MOST_HITS = 40  # that one job sends back


type _Miss = tuple[float, int, _Probe, Trace, Seed]  # its score and rank first


class Order(NamedTuple):
    """One probe: its kind, and for those of one family which that is and how many came before."""

    kind: str
    family: int = -1
    number: int = 0


@dataclass(frozen=True)
class Lead:
    """A hit that no route covers, or a near miss.

    Attributes:
        pushed: The inputs that were not left to the true law; likely culprits last.
        signature: The same for leads that are likely to have one explanation.
        energy: Half the sum of squares of what was pushed.
    """

    trace: Trace
    seed: Seed
    pushed: tuple[Input, ...]
    signature: tuple[object, ...]
    energy: float
    hit: bool = True
    score: float = 0.0

    @property
    def is_typical(self) -> bool:
        """Whether it was drawn by weight, rather than pushed."""
        return self.signature == (_SAMPLED,)


def lead_from(trace: Trace, bench: Bench) -> Lead:
    """For a hit that no probe made, and that is as likely as others of its route."""
    hit = bench.run(Script(trace), bench.seeds).hit  # which also makes room for it in the space
    far = sorted((abs(z), Input(s, at)) for s, zs in trace.items() for at, z in enumerate(zs))
    pushed = tuple(which for size, which in far[-20:] if size > 2.0)
    return Lead(trace, bench.seeds, pushed, (_SAMPLED,), inf, hit)


@dataclass(frozen=True)
class Search:
    """What a job needs to make probes. `odds` are those of each family in a mixed probe."""

    families: list[Family]
    odds: Array
    cover: Cover
    reach: float
    wants_near_misses: bool

    def probe(self, orders: list[Order], bench: Bench) -> list[Lead]:
        """Run those that no route accounts for already."""
        space, rng = self.cover.space, bench.rng
        probes = [_Probe(self, rng, order) for order in orders]
        novelties = self.cover.novelty(np.array([probe.vector for probe in probes]))
        hits, misses = list[Lead](), list[_Miss]()
        for probe in (each for each, novelty in zip(probes, novelties, strict=True) if novelty > 0):
            seed, script = bench.next_seed(), Script(space.trace(probe.vector), watched=True)
            # Scoring is dear, and near misses are easier to meet than hits.
            is_scored = self.wants_near_misses and rng.random() < 0.4
            sample = bench.attempt(script, seed, probe.pushes, scored=is_scored)
            if sample.hit:
                hits.append(probe.lead(sample.trace, seed, True, 0.0))
            elif sample.score < inf:
                misses.append((sample.score, len(misses), probe, sample.trace, seed))
        novelties = self.cover.novelty_of([lead.trace for lead in hits])
        hits = list(compress(hits, novelties > 0.0))
        hits.sort(key=lambda lead: lead.energy)
        leads = hits[: _MOST_HITS // 2] + hits[_MOST_HITS // 2 :][:: 1 + len(hits) // _MOST_HITS]
        return leads + self._near_misses(sorted(misses))

    def _near_misses(self, misses: list[_Miss]) -> list[Lead]:
        """The best few that beat the usual score, and are not on the way to a known route."""
        best = [m for m in misses[: 1 + len(misses) // 3] if m[0] < misses[len(misses) // 2][0]]
        favoured = self.cover.favours([trace for _, _, _, trace, _ in best])
        chosen = [each for each, known in zip(best, favoured, strict=True) if not known][:3]
        return [probe.lead(trace, seed, False, score) for score, _, probe, trace, seed in chosen]


class _Probe:
    """A vector of ordinary draws, of which some are then pushed."""

    def __init__(self, search: Search, rng: np.random.Generator, order: Order) -> None:
        self._search, self._space, self._rng = search, search.cover.space, rng
        self._kind = order.kind
        self.vector = np.append(rng.standard_normal(self._space.size), np.nan)
        self._pushed: dict[int, None] = {}
        self._window: tuple[int, int] | None = None  # the first draw and the length of a run
        if order.kind in (ALONE, RUN):
            family = search.families[order.family]
            self._bring_out(family)
            if order.kind == ALONE:
                self._push_one(family, order.number * _GOLDEN % 1.0, order.number * _PLASTIC % 1.0)
            else:
                self._push_run(family, order.number * _GOLDEN % 1.0)
        else:
            {TOGETHER: self._together, EVERYTHING: self._everything, BESIDE: self._beside}[
                order.kind
            ]()

    def pushes(self) -> Pushes:
        return tuple((self._space.input_at(at), float(self.vector[at])) for at in self._pushed)

    def lead(self, trace: Trace, seed: Seed, hit: bool, score: float) -> Lead:
        read = [(at, z) for at, z in self.pushes() if at.occurrence < len(trace.get(at.source, ()))]
        ways: set[tuple[Source, bool]] = set()
        if self._kind not in (EVERYTHING, BESIDE):
            ways = {(at.source.family, z > 0.0) for at, z in read}
        energy = 0.5 * sum(z * z for _, z in read)
        signature = (self._kind, *sorted(ways))
        return Lead(trace, seed, tuple(at for at, _ in read), signature, energy, hit, score)

    def _set(self, column: int, z: float) -> None:
        self.vector[column] = z
        self._pushed[column] = None

    def _slot_of(self, family: Family) -> int:
        """For a pool: a member who is pushed already, as that may be what brings the source out."""
        slots = self._space.families[family.source]
        if len(slots) > 1 and self._pushed and self._rng.random() < 0.5:
            owner = self._space.input_at(next(reversed(self._pushed))).source.owner
            if (slot := self._space.slots.get(family.source._replace(owner=owner))) is not None:
                return slot
        return slots[self._rng.integers(len(slots))]

    def _bring_out(self, family: Family) -> None:
        """Push again what once made a path draw from a source that ordinary paths don't reach."""
        if family.is_ordinary or not family.contexts:
            return
        context = family.contexts[self._rng.integers(len(family.contexts))]
        for which, z in context:
            if which.source.family == family.source:
                continue
            if len(context) <= 3 and self._rng.random() < 0.5:  # at another time, or to another z
                other = next(f for f in self._search.families if f.source == which.source.family)
                self._push_one(other, *self._rng.random(2))
            else:
                self._set(self._space.column(which), z)

    def _push_one(self, family: Family, when: float, other: float) -> None:
        """Two numbers from 0 to 1 decide the push. Where it has a time, the first gives that."""
        rng, reach, slot = self._rng, self._search.reach, self._slot_of(family)
        length, occurrence = self._space.lengths[slot], 0
        z = reach * (2.0 * when - 1.0)
        if length >= STREAM and family.source.kind != "clock":
            occurrence = int(when * length) if rng.random() < 0.85 else 0
            z = reach * float(np.clip(4.0 * other - 2.0, -1.0, 1.0))  # half of them at the very end
        elif length > 1 and not family.is_failure and rng.random() < 0.2:
            occurrence = int(length ** rng.random())
        while occurrence < length - 1 and self._space.starts[slot] + occurrence in self._pushed:
            occurrence += 1  # the same thing, a second time
        if family.is_failure:
            z = -reach * (when - TIMED_SHARE) / (1.0 - TIMED_SHARE)
            if when < TIMED_SHARE:
                share = max(when / TIMED_SHARE, 1e-9)
                z = hazard_to_z(-log1p(share * expm1(-family.exposure)))
        if family.bands and rng.random() < 0.3:
            z = float(ndtri(rng.uniform(*family.bands[rng.integers(len(family.bands))])))
        self._set(self._space.starts[slot] + occurrence, z)

    def _push_run(self, family: Family, when: float) -> None:
        """Draws in a row, all one way. Some start with the stream, as its end may not be read."""
        rng, slot = self._rng, self._slot_of(family)
        length = self._space.lengths[slot]
        if self._window is None or rng.random() < 0.3:  # the runs of one probe mostly coincide
            count = min(length, round(exp(rng.uniform(log(2.0), log(2.0 * length)))))
            self._window = int(when * (length - count + 1)) if rng.random() < 0.7 else 0, count
        first, count = self._window
        reach, is_uniform = self._search.reach, family.source.kind == "uniform"
        push, jitter = rng.uniform(1.0, reach if is_uniform else 5.0), 0.0  # all past a threshold
        if rng.random() < (0.25 if is_uniform else 0.6):  # or a drift, which adds up
            push, jitter = rng.uniform(0.6, 1.8) * reach / sqrt(count), 1.0
        push *= rng.choice((-1.0, 1.0))
        for column in range(*self._space.span(slot).indices(self._space.size))[
            first : first + count
        ]:
            self._set(column, push + jitter * self.vector[column])

    def _push_any(self, when: float) -> None:
        rng, families = self._rng, self._search.families
        family = families[rng.choice(len(families), p=self._search.odds)]
        self._bring_out(family)
        if (
            self._space.lengths[self._space.families[family.source][0]]
            >= STREAM
            > rng.uniform(0, 8)
        ):
            self._push_run(family, when)
        else:
            timed = family.is_failure or family.source.kind != "clock"
            self._push_one(family, when if timed else rng.random(), rng.random())

    def _together(self) -> None:
        """A few families at once, and often at nearly the same time."""
        rng = self._rng
        moment, jitter = rng.random(), rng.choice((0.003, 0.03, 10.0, 10.0))
        for _ in range(rng.choice((2, 2, 2, 3, 3, 4))):
            self._push_any((moment + jitter * rng.uniform(-1.0, 1.0)) % 1.0)

    def _everything(self) -> None:
        """All families, or now and then half of them: leaning one way, each far out, or wider."""
        rng, space = self._rng, self._space
        kept = rng.random(len(space.families)) < rng.choice((0.5, 1.0, 1.0, 1.0))
        chosen = np.zeros(len(space.sources), dtype=bool)
        for slots, keep in zip(space.families.values(), kept, strict=True):
            chosen[slots] = keep
        columns = np.flatnonzero(chosen[space.slot_at])
        way = rng.random()
        if way < 0.1:
            self.vector[columns] += rng.uniform(-3.5, 3.5)
        elif way < 0.2:
            self.vector[columns] += rng.normal(0.0, 2.5, len(chosen))[space.slot_at[columns]]
        elif way < 0.6:  # a route through a few inputs has each of them about equally far out
            distance = rng.uniform(1.0, 0.65 * self._search.reach)
            self.vector[columns] *= rng.uniform(0.4, 1.1)
            self.vector[columns] += distance * rng.choice((-1.0, 1.0), len(columns))
        else:
            self.vector[columns] *= rng.uniform(1.7, 0.7 * self._search.reach)
        self.vector.clip(-2.0 * self._search.reach, 2.0 * self._search.reach, out=self.vector)
        self._pushed = dict.fromkeys(columns[np.argsort(np.abs(self.vector[columns]))].tolist())

    def _beside(self) -> None:
        """Near a known route: further round a curved limit, or part of the way and helped along."""
        rng, laws = self._rng, self._search.cover.shifts
        drawn = laws[rng.integers(len(laws))].draw(rng)
        columns, is_helped = np.flatnonzero(drawn == drawn), rng.random() < 0.65
        if is_helped:
            drawn[columns] *= rng.uniform(0.2, 1.0)
        else:
            drawn[columns] += rng.uniform(0.0, 2.5) * self.vector[columns]
        for column in columns[np.argsort(np.abs(drawn[columns]))].tolist():
            self._set(column, drawn[column])
        if len(columns) >= STREAM:
            slots = self._space.slot_at[columns]
            longest = int(np.bincount(slots).argmax())
            occurrences = columns[slots == longest] - self._space.starts[longest]
            self._window = max(0, int(occurrences[0]) - 2), int(np.ptp(occurrences)) + 5
        if is_helped:
            self._push_any(rng.random())
