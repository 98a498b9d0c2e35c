"""Where a simulated path gets its randomness.

Plain generators serve any purpose, and splitting works with them. The named inputs (clocks, drawn
values and noise) can also be shifted towards the rare event, with the weight kept here.
"""

from functools import cached_property
from math import inf

import numpy as np

from traffic.copying import copy_graph
from traffic.randomness.proposal import (
    DRAWN,
    Proposal,
    Record,
    hazard_to_z,
    input_key,
    is_pooled,
    sample_shift,
    z_to_hazard,
)
from traffic.randomness.seeds import Seed


class Clock:
    """The paper's remaining local time: Exp(1) worth of hazard, used up at a transition's rate."""

    def __init__(self, chance: "Chance", name: str | None) -> None:
        """Start the clock. One without a name is never shifted."""
        self._chance = chance
        self._hazard = 0.0
        self.key = None if name is None else chance._next_key(name)
        chance._running[self] = None
        self._set_threshold(chance._draw_threshold(self.key, 0.0))

    @property
    def hazard(self) -> float:
        """The integral of the rate since the clock started."""
        return self._hazard

    @property
    def remaining(self) -> float:
        """The hazard still to be used up: the paper's q."""
        return self.threshold - self.hazard

    def advance(self, hazard: float) -> bool:
        """Use up `hazard` (rate times time). If that runs the clock out, stop it and say so."""
        self._hazard += hazard
        fired = self._hazard >= self.threshold
        if fired:
            self.stop(fired=True)
        return fired

    def stop(self, *, fired: bool = False) -> None:
        """End the clock, because it has run out or because its transition no longer applies."""
        chance = self._chance
        if chance._running.pop(self, True) is None and self.key is not None:
            self._write(chance._record, fired)

    def _write(self, record: Record, fired: bool) -> None:
        assert self.key is not None
        if fired or self.hazard >= self.threshold:
            record.seen[self.key] = hazard_to_z(self.threshold)
        else:
            record.outlasted[self.key] = hazard_to_z(self.hazard)

    def _set_threshold(self, threshold: float) -> None:
        self.threshold = threshold


class Noise:
    """A stream of independent standard normal draws, shifted in blocks of equal mean."""

    def __init__(self, chance: "Chance", name: str, block: int) -> None:
        self._chance = chance
        self._name = name
        self._block = block
        chance._noises.append(self)
        self._open_block()

    def draw(self) -> float:
        if self._count == self._block:
            self._write(self._chance._record)
            self._open_block()
        value = self._chance.random.gauss(self._mean)
        self._count += 1
        self._sum += value
        return value

    def _open_block(self) -> None:
        self._key = None if is_pooled(self._name) else self._chance._next_key(self._name)
        self._mean = self._chance._drift_of(self._key)
        self._count: int = 0
        self._sum: float = 0.0

    def _write(self, record: Record) -> None:
        if self._key is not None and self._count:
            record.noise[self._key] = (self._count, self._sum)


class Chance:
    """One path's randomness.

    Attributes:
        random: A standard-library generator.
        rng: A NumPy generator, independent of it.
    """

    def __init__(self, seed: Seed, proposal: Proposal | None = None) -> None:
        """Without a `proposal`, inputs follow their true laws and no record is kept."""
        self.random = seed.python()
        self._seed = seed
        self._proposal = proposal
        self._drift = proposal.sample_drift(self.random) if proposal else None
        self._uses: dict[str, int] = {}
        self._running: dict[Clock, None] = {}
        self._noises: list[Noise] = []
        self._record = Record({}, {}, {})

    @cached_property
    def rng(self) -> np.random.Generator:
        """Made on first use, since that takes longer than copying a small model."""
        return self._seed.numpy()

    def clock(self, name: str) -> Clock:
        """Start a clock. Call its `advance(rate * dt)` at each step."""
        return Clock(self, name)

    def noise(self, name: str, block: int = 20) -> Noise:
        """Open a stream of white noise. Every `block` draws in a row share one shift."""
        return Noise(self, name, block)

    def normal(self, name: str) -> float:
        """Draw one standard normal value, such as an uncertain initial condition."""
        key = self._next_key(name + DRAWN)
        shift = self._proposal.shift_of(key) if self._proposal and key else ()
        z = sample_shift(shift, -inf, self.random) if shift else self.random.gauss()
        if key is not None:
            self._record.seen[key] = z
        return z

    def record(self) -> Record:
        """The named inputs of the path so far."""
        seen, outlasted, noise = self._record
        record = Record(dict(seen), dict(outlasted), dict(noise))
        for clock in self._running:
            if clock.key is not None:
                clock._write(record, fired=False)
        for stream in self._noises:
            stream._write(record)
        return record

    def reseed(self, seed: Seed | None) -> None:
        """Start both generators from `seed`, or else their own again, and redraw the clocks."""
        self._seed = seed or self._seed
        self.random.setstate(self._seed.python().getstate())
        self.rng = self._seed.numpy()
        self.redraw_clocks()

    def redraw_clocks(self) -> None:
        """Draw every running clock's remaining local time again (Algorithm 1, step 0)."""
        for clock in self._running:
            clock._set_threshold(self._draw_threshold(clock.key, clock.hazard))

    def _next_key(self, name: str) -> str | None:
        if self._proposal is None:
            return None
        self._uses[name] = use = self._uses.get(name, 0) + 1
        return input_key(name, use)

    def _draw_threshold(self, key: str | None, used: float) -> float:
        shift = self._proposal.shift_of(key) if self._proposal and key else ()
        if not shift:
            return used + self.random.expovariate(1.0)
        return z_to_hazard(sample_shift(shift, hazard_to_z(used), self.random))

    def _drift_of(self, key: str | None) -> float:
        return self._drift.means.get(key, 0.0) if self._drift and key else 0.0


def branch[T](state: T, chance: Chance, seed: Seed) -> tuple[T, Chance]:
    """Copy a simulation and its randomness, and give the copy a future of its own."""
    # The generators go first, so that no `__deepcopy__` can get to them before they are reseeded.
    generators = chance.random, vars(chance).get("rng")
    _, chance, state = copy_graph((generators, chance, state), seed)
    chance._seed = seed
    chance.redraw_clocks()
    return state, chance
