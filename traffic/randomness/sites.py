"""Naming a generator's draws after the call that makes them, so that users needn't name them."""

import random
import sys
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import lru_cache, wraps
from itertools import accumulate
from types import CodeType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from traffic.randomness.choices import steerable_order
from traffic.randomness.inputs import Kind, Reading, Source
from traffic.randomness.normal import z_to_uniform
from traffic.randomness.tape import Tape
from traffic.support.errors import file_of
from traffic.support.marks import CopiedByAttributes

if TYPE_CHECKING:
    from traffic.randomness.chance import Chance

WIDEST_CHOICE = 2**30  # a whole number from a wider range is a seed
MOST_OUTCOMES = 16  # of a whole number whose outcomes are told apart
_PLAIN_UNIFORM = ("random.random()", "rng.random()")
_LIBRARIES = ("scipy.", "numpy.")  # a draw in one of these belongs to whoever called that
_MOST_SITES = 100_000
_LONGEST_TEXT = 40


class SteeredGenerator(CopiedByAttributes):
    """What the stand-ins for Python's and NumPy's generators share."""

    prefix: ClassVar[str]

    def attach(self, chance: "Chance", owner: str, pool: str) -> None:
        self._chance, self._owner, self._pool = chance, owner, pool
        self._source: Any = None  # of the call that is under way, as the tape knows it
        self._own_source: Any = None

    @classmethod
    def blank_instance(cls) -> Self:
        return cls(None, "", "")  # type: ignore[call-arg]

    @property
    def _tape(self) -> Tape:
        return self._chance.tape  # type: ignore[return-value]

    def _z(self, cuts: Sequence[float] | None = None) -> float:
        tape = self._tape
        return tape.report(self._own_source, tape.draw(self._source, cuts))

    def _uniform(self) -> float:
        """One that the user's code may compare with a threshold."""
        uniform = z_to_uniform(self._z())
        return self._tape.watch(self._source, uniform, None) if self._is_users_uniform else uniform

    @property
    def _is_users_uniform(self) -> bool:
        return bool(self._source.name.startswith(_PLAIN_UNIFORM))

    def _normal(self, mean: float, deviation: float) -> float:
        return self._tape.watch(self._source, mean + deviation * self._z(), (mean, deviation))

    def _pick(self, odds: Sequence[float]) -> int:
        """An option's index, with one draw."""
        order, cuts = _layout(tuple(odds))
        return order[bisect_right(cuts, z_to_uniform(self._z(cuts)))]

    def _below(self, count: int) -> int:
        """A whole number from 0 up to `count`. One from a very wide range is a seed."""
        if count > WIDEST_CHOICE:
            free = random.Random(self._chance._free_rng.bytes(16)).randrange(count)
            self._tape.seeds += ((self._source, free),)
            return free
        cuts = _layout((1.0,) * count)[1] if count <= MOST_OUTCOMES else None
        return int(count * z_to_uniform(self._z(cuts)))

    def _give_up(self) -> None:
        """The call that is under way cannot be steered."""
        if self._source not in self._tape.unsteered:
            self._tape.unsteered += (self._source,)

    def __reduce__(self) -> tuple[Any, ...]:
        """Its chance may refer back to it, so that comes after it is made."""
        return type(self), (None, self._owner, self._pool), {"_chance": self._chance}

    def __setstate__(self, state: Any) -> None:
        self._chance = state["_chance"]


@lru_cache(maxsize=4096)
def _layout(odds: tuple[float, ...]) -> tuple[list[int], tuple[float, ...]]:
    """The possible options in their order along a uniform value, and the cuts between them."""
    order = [at for at in steerable_order(odds) if odds[at]]
    sums = list(accumulate(odds[at] for at in order))
    return order, tuple(part / sums[-1] for part in sums[:-1])


def at_call_site(name: str, method: Callable[..., Any], kind: Kind = "uniform") -> Any:
    """Wrap a method, so that all that it draws belongs to the call in the user's code."""

    @wraps(method)
    def wrapped(self: SteeredGenerator, /, *arguments: Any, **keywords: Any) -> Any:
        if self._source is not None:  # one method of the generator is calling another
            return method(self, *arguments, **keywords)
        caller = sys._getframe(1)
        tape: Tape = self._chance.tape  # type: ignore[assignment]
        key = id(caller.f_code), caller.f_lasti, name, self._owner, self._pool
        if (site := _SITES.get(key)) is None:
            while caller.f_back and caller.f_globals.get("__name__", "").startswith(_LIBRARIES):
                caller = caller.f_back
            key = id(caller.f_code), caller.f_lasti, *key[2:]
            site = _SITES.get(key) or _describe(key, caller.f_code, self.prefix, kind)
        self._own_source = site[1]
        self._source = source = tape.named(site[1])
        try:
            if tape.readings is None:
                return method(self, *arguments, **keywords)
            before = tape.count(source)
            result = method(self, *arguments, **keywords)
            place = f"{file_of(caller).name}, line {caller.f_lineno}"
            _narrate(tape, source, range(before, tape.count(source)), result, place)
            return result
        finally:
            self._source = None

    return wrapped


# Hashing a code object is slow, so its address is in the key. The value keeps it at that address.
_SITES: dict[tuple[int, int, str, str, str], tuple[CodeType, Source]] = {}


def _describe(
    key: tuple[int, int, str, str, str], code: CodeType, prefix: str, kind: Kind
) -> tuple[CodeType, Source]:
    """A call is known by its rank in its function, which comments and layout don't change."""
    _, offset, name, owner, pool = key
    positions = list(code.co_positions())
    rank = list(dict.fromkeys(positions)).index(positions[offset // 2])
    function = ".".join([part for part in code.co_qualname.split(".") if part[0] != "<"][-2:])
    if len(_SITES) > _MOST_SITES:  # each vehicle of an endless flow has its own
        _SITES.clear()
    text = f"{prefix}.{name}() in {function or 'a lambda'}"
    _SITES[key] = code, Source(owner, text, kind, pool, rank)
    return _SITES[key]


def _narrate(tape: Tape, source: Source, drawn: range, result: Any, place: str) -> None:
    result = result.item() if isinstance(result, np.ndarray) and not result.ndim else result
    is_each = isinstance(result, list | np.ndarray) and len(result) == len(drawn)
    for occurrence, value in zip(drawn, result if is_each else [result] * len(drawn), strict=True):
        value = value.item() if isinstance(value, np.generic) else value
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        shown = float(value) if is_number else _text_of(value)
        tape.tell(source, Reading(shown, place=place), occurrence)


def _text_of(value: Any) -> str:
    """Without an address in it, which would differ from one process to the next."""
    text = repr(getattr(value, "name", value))
    return type(value).__name__ if " at 0x" in text else text[:_LONGEST_TEXT]
