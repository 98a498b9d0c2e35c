"""From a lead to the likely part of its route.

A probe's hit lies far out, for reasons that mostly don't matter. The walk finds the inputs that do,
by putting groups of the others back. Then it makes Metropolis moves that keep the true law
restricted to hits (pCN: Cotter, Roberts, Stuart and White 2013). Inputs that don't matter relax to
N(0, 1), and those that do stay out. Last, it finds how far each of those can move alone.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import exp, inf, log2, sqrt

import numpy as np
from numpy.typing import NDArray

from traffic.randomness import Input, Script, Trace
from traffic.rare.learning.bench import Bench, Sample
from traffic.rare.learning.cover import Cover
from traffic.rare.learning.findings import Pushes
from traffic.rare.learning.probes import Lead
from traffic.rare.sampling import UNBOUNDED, Array

type Columns = NDArray[np.intp]

_LOOK_EVERY = 12  # moves, between looks at whether the walk has come to a known route
_ORDINARY = 3.0  # a z beyond this is suspect
_MOST_MOVES = 500
_MOST_ACCOMPLICES = 24
_EDGE_STEPS = 3000  # model steps of one path for each suspect, which limits how many get edges


@dataclass(frozen=True)
class Trail:
    """Where a walk ended, outside all known routes.

    Attributes:
        traces: Hits that it went through.
        suspects: The inputs that seem to matter most.
        edges: For some of those: the z between which the last hit stays one.
        slant: If the edges are those of a thin, slanting band: its normal, over its thickness.
        is_spread: Whether the other inputs matter too, each a little.
        mixing: How many independent draws of the other inputs the traces are worth.
    """

    traces: list[Trace]
    suspects: tuple[Input, ...]
    edges: dict[Input, tuple[float, float]]
    slant: dict[Input, float]
    is_spread: bool
    mixing: float

    @property
    def likelihood(self) -> float:
        """Roughly the most risk that could lie on its route."""
        last = self.traces[-1]
        return exp(-0.5 * sum(last[source][at] ** 2 for source, at in self.suspects))


def follow(lead: Lead, cover: Cover, climbing_paths: int, bench: Bench) -> Trail | None:
    """None if the lead comes to nothing, or to a known route."""
    chain = _Chain(lead, cover, bench)
    if not (lead.hit or chain.climb(climbing_paths)):
        return None
    if lead.is_typical:  # it has nothing to shed, but may show what its route's law leaves out
        return chain.walk(4 * _LOOK_EVERY)
    chain.shrink()
    return chain.walk(_LOOK_EVERY)


class _Chain:
    def __init__(self, lead: Lead, cover: Cover, bench: Bench) -> None:
        self._bench, self._rng, self._cover, self._seed = bench, bench.rng, cover, lead.seed
        # With room for the streams to grow, as a changed path may be longer.
        room = {s: len(z) if len(z) < 4 else len(z) * 3 // 2 for s, z in lead.trace.items()}
        self._space = space = cover.space.including(room)
        self._now = Sample(lead.hit, lead.trace, lead.score)
        read = space.vectors([lead.trace])[0]
        self._z = np.where(read == read, read, self._rng.standard_normal(len(read)))
        self._suspects: Columns = np.array([space.column(at) for at in lead.pushed], dtype=np.intp)
        self._sizes: dict[object, float] = {}  # of the steps of each kind of move
        self._mixing = 0.0

    def _sample(self, z: Array, *, scored: bool = False) -> Sample:
        def pushes() -> Pushes:
            return tuple((self._space.input_at(at), float(z[at])) for at in self._suspects)

        return self._bench.attempt(Script(self._space.trace(z)), self._seed, pushes, scored=scored)

    def _try(self, columns: Columns, values: Array) -> bool:
        """Move there, if that is a hit."""
        z = self._z.copy()
        z[columns] = values
        sample = self._sample(z)
        if sample.hit:
            self._z, self._now = z, sample
        return sample.hit

    def _move(
        self,
        kind: object,
        columns: Columns,
        attempt: Callable[[Columns, Array], bool],
    ) -> float:
        """One step that keeps the true law. Gives its size if it was taken, and else 0."""
        size = self._sizes.get(kind, 1.0 if kind == "others" else 0.4)
        fresh = self._rng.standard_normal(len(columns))
        taken = attempt(columns, sqrt(1.0 - size * size) * self._z[columns] + size * fresh)
        self._sizes[kind] = min(1.0, size * (1.6 if taken else 0.75))
        return size * taken

    def _others(self) -> Columns:
        return np.setdiff1d(np.arange(self._space.size), self._suspects)

    def climb(self, paths: int) -> bool:
        """Lower a near miss's score until it hits, keeping off the known routes."""

        def attempt(columns: Columns, values: Array) -> bool:
            z = self._z.copy()
            z[columns] = values
            sample = self._sample(z, scored=True)
            better = sample.hit or sample.score < self._now.score
            if not (better or sample.score == self._now.score < inf):
                return False
            if self._cover.favours([sample.trace])[0]:
                return False
            self._z, self._now = z, sample
            return better

        everything, rng = np.arange(self._space.size), self._rng
        patience, idle = min(25 + len(self._suspects), paths / 4), 0
        for _ in range(paths):
            way = rng.random()
            columns = self._suspects if way < 0.7 and len(self._suspects) else everything
            if way < 0.3 or way > 0.85:
                columns = columns[rng.integers(len(columns), size=1)]
            kind = ("climb", int(columns[0]), len(columns))
            size = self._sizes.get(kind, 0.7) * 10.0 ** -(2.0 * rng.random() ** 3)
            step = size * rng.standard_normal(len(columns))
            better = any(attempt(columns, self._z[columns] + way * step) for way in (1.0, -1.0))
            self._sizes[kind] = min(2.0, self._sizes.get(kind, 0.7) * (1.3 if better else 0.7))
            idle = 0 if better else idle + 2
            if self._now.hit or idle > patience or self._bench.sightings.paths > paths:
                break
        far = np.flatnonzero(np.abs(self._z[:-1]) > _ORDINARY)
        self._suspects = np.array(list(dict.fromkeys([*self._suspects, *far])), dtype=np.intp)
        return self._now.hit

    @staticmethod
    def _culprits(columns: Columns, is_innocent: Callable[[Columns], bool]) -> Columns:
        """Found by halving. If there are many, it gives up and some are bystanders."""
        groups, guilty = deque(np.array_split(columns, 2)), list[Columns]()
        failures = round(4 + 6 * log2(1 + len(columns)))
        while groups and failures:
            group = groups.popleft()
            if not is_innocent(group):
                failures -= 1
                guilty += [group] * (len(group) == 1)
                groups += np.array_split(group, 2) if len(group) > 1 else ()
        return np.concatenate([*guilty, *groups, columns[:0]])

    def _find_accomplices(self) -> None:
        """If the inputs that hold the walk back are few, they become suspects too."""
        read = self._space.vectors([self._now.trace])[0]
        others = np.array([at for at in self._others() if read[at] == read[at]], dtype=np.intp)
        if len(others) < 2:
            self._suspects = np.union1d(self._suspects, others)
            return

        def can_go_both_ways(group: Columns) -> bool:
            sides = (np.where(np.isin(range(len(read)), group), z, self._z) for z in (1.3, -1.3))
            return all(self._sample(side).hit for side in sides)

        far_last = others[np.argsort(np.abs(read[others]) > 1.8, kind="stable")]
        found = self._culprits(far_last, can_go_both_ways)
        if len(found) <= _MOST_ACCOMPLICES:
            self._suspects = np.union1d(self._suspects, found)
            self._sizes["others"], self._mixing = 1.0, 0.0

    def shrink(self) -> None:
        """Clear the suspects that can go to the other side, and draw the rest in."""

        def can_go_opposite(group: Columns) -> bool:
            sizes = 0.7 + 0.5 * np.abs(self._rng.standard_normal(len(group)))
            return self._try(group, -np.sign(self._z[group]) * sizes)

        if (count := len(self._suspects)) > 1:
            self._suspects = self._culprits(self._suspects, can_go_opposite)
        far, low, high = self._z[self._suspects], 0.0, 1.0
        for _ in range(5 if count else 0):
            middle = 0.5 * (low + high)
            low, high = (low, middle) if self._try(self._suspects, middle * far) else (middle, high)

    def walk(self, patience: int) -> Trail | None:
        """Gives up after `patience` moves in a row on known routes."""
        everything, visited, novel = np.arange(self._space.size), list[Trace](), list[bool]()
        moves, searched = self._moves_needed(), False
        while len(visited) < moves:
            if len(novel) >= patience and not any(novel[-patience:]):
                return None
            others = self._others()
            for _ in range(_LOOK_EVERY):
                if len(visited) % _LOOK_EVERY in (5, 9) and self._rotate():
                    others = self._others()
                else:
                    self._step(len(visited) % 4, others, everything)
                visited.append(self._now.trace)
            novel += (self._cover.novelty_of(visited[-_LOOK_EVERY:]) > 0.0).tolist()
            is_held_back = self._sizes.get("others", 1.0) < 0.5
            if (
                is_held_back
                and len(visited) >= 3 * _LOOK_EVERY
                and not searched
                and any(novel[-3:])
            ):
                self._find_accomplices()
                searched, moves = (
                    True,
                    len(visited) + self._moves_needed(),
                )
            elif is_held_back:  # many inputs matter, which takes longer
                moves = max(moves, min(4 * self._space.size, _MOST_MOVES // 2))
            far = np.flatnonzero(np.abs(self._z[:-1]) > 1.0 + _ORDINARY)
            self._suspects = np.union1d(self._suspects, far)
        later = range(len(visited) // 3, len(visited))
        traces = [visited[at] for at in later if novel[at]]
        if len(traces) < 0.1 * len(later):
            return None
        read = self._space.vectors(traces[-1:])[0]
        self._z = np.where(read == read, read, self._z)
        self._suspects = self._suspects[~np.isnan(read[self._suspects])]
        sightings = self._bench.sightings
        path_steps = self._bench.meter.steps / sightings.paths
        edged = len(self._suspects) <= min(max(_EDGE_STEPS / (1.0 + path_steps), 12), 64)
        inputs = {int(column): self._space.input_at(column) for column in self._suspects}
        edges = {at: (self._edge(c, -1.0), self._edge(c, 1.0)) for c, at in inputs.items() if edged}
        is_spread = self._sizes.get("others", 1.0) < 0.6 or not edged
        return Trail(
            traces,
            tuple(inputs.values()),
            edges,
            self._slant(edges),
            is_spread,
            1.0 + 0.25 * self._mixing,
        )

    def _moves_needed(self) -> int:
        """Several inputs may make up for each other, which takes long to show."""
        return min(10 + 45 * len(self._suspects), _MOST_MOVES)

    def _step(self, turn: int, others: Columns, everything: Columns) -> None:
        suspects = self._suspects
        if turn == 0 and len(others):
            self._mixing += self._move("others", others, self._try) ** 2
        elif turn == 2 or not len(suspects):
            self._mixing += self._move("everything", everything, self._try) ** 2
        elif turn == 1 and len(suspects) > 1:
            self._move("suspects", suspects, self._try)
        else:
            one = suspects[self._rng.integers(len(suspects), size=1)]
            self._move(int(one[0]), one, self._try)

    def _rotate(self) -> bool:
        """Move the draws of some suspect sources one place earlier. Says whether that was tried.

        That can drop a first failure that came and went, and that later ones only seem to need.
        """
        space, rng = self._space, self._rng
        slots = np.unique(space.slot_at[self._suspects]).tolist()
        clocks = [s for s in slots if space.sources[s].kind == "clock" and space.lengths[s] > 1]
        chosen = [slot for slot in clocks if rng.random() < 0.5]
        if not chosen or all(column in space.starts for column in self._suspects):
            return False
        origins = np.arange(len(self._z))
        for span in map(space.span, chosen):
            origins[span] = np.roll(origins[span], -1)
        if self._try(np.arange(len(origins)), self._z[origins]):
            self._suspects = np.argsort(origins)[self._suspects]
        return True

    def _slant(self, edges: dict[Input, tuple[float, float]]) -> dict[Input, float]:
        """Edges are not a box's if one input can pass its own while another makes up for it."""
        widths = {at: high - low for at, (low, high) in edges.items() if high - low < _ORDINARY}
        if len(widths) < 2:
            return {}
        first, *others = sorted(widths, key=widths.__getitem__)
        slant = {first: 1.0 / widths[first]}
        for other, way in product(others, (1.0, -1.0)):
            z = self._z.copy()
            z[self._space.column(first)] += widths[first]
            z[self._space.column(other)] -= way * widths[other]
            if other not in slant and self._sample(z).hit:
                slant[other] = way / widths[other]
        return slant if len(slant) > 1 else {}

    def _edge(self, column: int, way: float) -> float:
        """The first z, going one way from the present one, at which the path no longer hits."""
        start, z = float(self._z[column]), self._z.copy()

        def hits(distance: float) -> bool:
            z[column] = start + way * distance
            return self._sample(z).hit

        inside, outside = 0.0, 0.25
        while hits(outside):
            if way * z[column] > max(3.5, way * start + 1.5):  # next to nothing lies beyond
                return way * UNBOUNDED
            inside, outside = outside, min(3.0 * outside, outside + 2.0)
        while outside - inside > min(0.015, 0.06 * outside) and outside > 1e-12:
            middle = 0.5 * (inside + outside) if inside else 0.25 * outside
            inside, outside = (middle, outside) if hits(middle) else (inside, middle)
        return start + way * outside
