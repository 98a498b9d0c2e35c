"""Where a simulated path gets its randomness.

Without a script, a `Chance` hands out the standard generators and records nothing. With one, every
draw goes through a `Tape`, whichever way it is asked for.
"""

import random
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from traffic.randomness.clock import Clock
from traffic.randomness.inputs import Kind, Reading, Script, Source
from traffic.randomness.numpy_random import SteeredRng
from traffic.randomness.python_random import SteeredRandom
from traffic.randomness.seeds import Seed
from traffic.randomness.tape import Noise, Tape, gauss
from traffic.support.copying import copy_graph

_POOLED = " (any)"  # in a name: each use of it is by another member of one pool
_OF_THE_BACKGROUND = 2  # in the key of a seed


class Chance:
    """One path's randomness.

    Attributes:
        random: A standard-library generator.
        rng: A NumPy generator, independent of it.
        tape: Where a steered path's inputs come from, and are recorded.
    """

    def __init__(self, seed: Seed, script: Script | None = None) -> None:
        self._seed, self._free = seed, seed.python()
        self.tape = None if script is None else Tape(script, self._free)
        self._running: dict[Clock, None] = {}
        self._members: dict[str, int] = {}
        self._randoms: dict[str, random.Random] = {}
        self._rngs: dict[str, np.random.Generator] = {}
        self.random = self._free if self.tape is None else SteeredRandom(self, "", "")

    @cached_property
    def rng(self) -> np.random.Generator:
        if self.tape is None:
            return self._free_rng
        return SteeredRng(self, "", "")

    @cached_property
    def _free_rng(self) -> np.random.Generator:
        """Made on first use, since that takes longer than copying a small model."""
        return self._seed.numpy()

    def clock(self, name: str) -> Clock:
        """Start a clock. Call its `advance(rate * dt)` at each step."""
        return Clock(self, self._source(name, "clock"))

    def noise(self, name: str, block: int = 20) -> Noise:
        """Open a stream of white noise. Each draw is steered alone, so `block` has no effect."""
        return self.stream(self._source(name, "normal"))

    def stream(self, source: Source) -> Noise:
        return Noise(self._free, self.tape, source)

    def normal(self, name: str) -> float:
        """Draw one standard normal value, such as an uncertain initial condition."""
        return self.draw(self._source(name, "normal"))

    def draw(self, source: Source, cuts: Sequence[float] | None = None) -> float:
        """The next z of a source. A choice has `cuts`: the uniform values between options."""
        if (tape := self.tape) is None:
            return gauss(self._free)
        return tape.report(source, tape.draw(tape.named(source), cuts))

    def tell(self, source: Source, value: float | str, unit: str = "") -> None:
        """Say what the source's latest draw came to, for the causes of a result."""
        if self.tape is not None and self.tape.readings is not None:
            self.tape.tell(self.tape.named(source), Reading(value, unit))

    def random_of(self, owner: str, pool: str) -> random.Random:
        """Like `random`, but what it draws is the owner's, whatever others draw."""
        if self.tape is None:
            return self.random
        if owner not in self._randoms:
            self._randoms[owner] = SteeredRandom(self, owner, pool)
        return self._randoms[owner]

    def rng_of(self, owner: str, pool: str) -> np.random.Generator:
        """Like `rng`, but what it draws is the owner's, whatever others draw."""
        if self.tape is None:
            return self.rng
        if owner not in self._rngs:
            self._rngs[owner] = SteeredRng(self, owner, pool)
        return self._rngs[owner]

    def steer_only(self, roles: Mapping[str, str], left_alone: Collection[str] = ()) -> None:
        """Let only those owners' draws be inputs, under the names of their `roles`.

        All other draws, and any whose name is `left_alone`, follow from the seed.
        """
        assert self.tape is not None
        self.tape.roles, self.tape.left_alone = roles, left_alone
        self.tape.background = self._seed.at(_OF_THE_BACKGROUND).python()

    @property
    def running_clocks(self) -> list[Clock]:
        return list(self._running)

    def finished_tape(self) -> Tape:
        """The tape of a steered path that is over, with the clocks that were still running."""
        assert self.tape is not None
        for clock in self._running:
            clock._write(fired=False)
        return self.tape

    def fingerprint(self) -> object:
        """Something that changes with every draw."""
        drawn = self.tape and sum(map(len, self.tape.trace.values()))
        return drawn, self._free.getstate(), self._free_rng.bit_generator.state

    def reseed(self, seed: Seed | None) -> None:
        """Start both generators from `seed`, or else their own again, and redraw the clocks."""
        self._seed = seed or self._seed
        self._free.setstate(self._seed.python().getstate())
        self._free_rng.bit_generator.state = self._seed.numpy().bit_generator.state
        self.redraw_clocks()

    def redraw_clocks(self) -> None:
        """Draw every free clock's remaining local time again (Algorithm 1, step 0)."""
        for clock in self._running:
            clock._redraw()

    def _source(self, name: str, kind: Kind) -> Source:
        if _POOLED not in name:
            return _unowned(name, kind)
        self._members[name] = member = self._members.get(name, 0) + 1
        pool, _, rest = name.partition(_POOLED)
        return Source(f"{pool} {member}", rest.lstrip(": ") or pool, kind, pool or name)


@lru_cache(maxsize=2**14)
def _unowned(name: str, kind: Kind) -> Source:
    return Source("", name, kind)


def guided_copy[T](state: T, chance: Chance) -> tuple[T, Chance, list[Any]]:
    """An exact copy of a path whose guide decides every draw, so that it needs no new generator.

    It comes with the parts by which `dismantle` frees it.
    """
    # The owners' generators are made again when they are asked for, which few of them will be.
    memo = {id(chance._free): chance._free, id(chance._randoms): {}, id(chance._rngs): {}}
    parts: list[Any] = []
    twin = copy_graph([chance, state], memo=memo, parts=parts)
    return twin[1], twin[0], parts  # type: ignore[return-value]


def branch[T](state: T, chance: Chance, seed: Seed) -> tuple[T, Chance]:
    """Copy a simulation and its randomness, and give the copy a future of its own."""
    # The generators go first, so that no `__deepcopy__` can get to them before they are reseeded.
    parts: list[Any] = [chance._free, vars(chance).get("_free_rng"), chance, state]
    _, _, chance, state = copy_graph(parts, seed)
    chance._seed = seed
    chance.redraw_clocks()
    return state, chance


def transplant[T](state: T, old: Chance, new: Chance, clocks: Sequence[Clock]) -> T:
    """A copy of a path that has steered nothing, which takes its randomness from `new`.

    `clocks` are all that are running in it. They are drawn again.
    """
    pairs = (old, new), (old.tape, new.tape), (old._free, new._free)
    parts: list[Any] = [list(clocks), state]
    copied, state = copy_graph(parts, memo={id(one): other for one, other in pairs})
    for clock in copied:
        clock.start_anew()
    return state
