"""The inputs seen so far, laid out in a row, so that a trace becomes a vector."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import nan

import numpy as np
from numpy.typing import NDArray

from traffic.randomness import Input, Source, Trace

type Array = NDArray[np.float64]


@dataclass(frozen=True)
class Space:
    """Each source has a slot, which it keeps as the space grows, and a column for each occurrence.

    A vector has NaN where its path didn't draw. Its last column is always NaN, and stands for any
    input outside the space.
    """

    sources: tuple[Source, ...] = ()
    lengths: tuple[int, ...] = ()

    @cached_property
    def slots(self) -> dict[Source, int]:
        return {source: slot for slot, source in enumerate(self.sources)}

    @cached_property
    def starts(self) -> list[int]:
        return [0, *accumulate(self.lengths)]

    @property
    def size(self) -> int:
        return self.starts[-1]

    @cached_property
    def pools(self) -> dict[str, list[str]]:
        """The members of each pool."""
        members: dict[str, dict[str, None]] = {}
        for source in self.sources:
            if source.pool:
                members.setdefault(source.pool, {})[source.owner] = None
        return {pool: list(owners) for pool, owners in members.items()}

    @cached_property
    def pool_of(self) -> dict[str, str]:
        return {owner: pool for pool, members in self.pools.items() for owner in members}

    @cached_property
    def families(self) -> dict[Source, list[int]]:
        """The slots of each source's family, which has one unless it is a pool's."""
        slots: dict[Source, list[int]] = {}
        for slot, source in enumerate(self.sources):
            slots.setdefault(source.family, []).append(slot)
        return slots

    @cached_property
    def slot_at(self) -> NDArray[np.intp]:
        """For each column."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    def including(self, counts: Mapping[Source, int]) -> "Space":
        """With room for that many draws. What one member of a pool has drawn, any may."""
        lengths = dict(zip(self.sources, self.lengths, strict=True))
        if all(count <= lengths.get(source, 0) for source, count in counts.items()):
            return self
        lengths |= {source: max(count, lengths.get(source, 0)) for source, count in counts.items()}
        grown = Space(tuple(lengths), tuple(lengths.values()))
        for family, slots in grown.families.items():
            longest = max(grown.lengths[slot] for slot in slots)
            for owner in grown.pools.get(family.pool, ()):
                lengths[family._replace(owner=owner)] = longest
        return Space(tuple(lengths), tuple(lengths.values()))

    def span(self, slot: int) -> slice:
        return slice(self.starts[slot], self.starts[slot + 1])

    def column(self, which: Input) -> int:
        slot = self.slots.get(which.source)
        if slot is None or not 0 <= which.occurrence < self.lengths[slot]:
            return self.size
        return self.starts[slot] + which.occurrence

    def columns(self, slots: NDArray[np.intp], occurrences: NDArray[np.intp]) -> NDArray[np.intp]:
        inside = (occurrences >= 0) & (occurrences < np.array(self.lengths)[slots])
        return np.where(inside, np.array(self.starts)[slots] + occurrences, self.size)

    def input_at(self, column: int | np.intp) -> Input:
        slot = int(self.slot_at[column])
        return Input(self.sources[slot], int(column) - self.starts[slot])

    def vectors(self, traces: Iterable[Trace]) -> Array:
        """A row for each trace."""
        slots, starts, lengths, rows = self.slots, self.starts, self.lengths, []
        for trace in traces:
            row = [nan] * (self.size + 1)
            for source, values in trace.items():
                if (slot := slots.get(source)) is not None:
                    count = min(len(values), lengths[slot])
                    row[starts[slot] : starts[slot] + count] = values[:count]
            rows.append(np.array(row))
        return np.array(rows).reshape(len(rows), self.size + 1)

    def trace(self, vector: Array) -> Trace:
        values, starts = vector.tolist(), self.starts
        return {
            source: values[starts[slot] : starts[slot + 1]]
            for slot, source in enumerate(self.sources)
        }
