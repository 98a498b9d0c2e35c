"""Naming a generator's draws after the call that makes them, so that users needn't name them."""

import sys
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import lru_cache, wraps
from itertools import accumulate
from types import CodeType
from typing import Any, ClassVar

import numpy as np

from traffic.randomness.choices import steerable_order
from traffic.randomness.inputs import Kind, Reading, Source
from traffic.randomness.normal import z_to_uniform
from traffic.randomness.tape import Tape

# A whole number from a wider range is a seed. Nothing that follows from it can be steered.
WIDEST_CHOICE = 2**30
_LONGEST_TEXT = 40


class SteeredGenerator:
    """What the stand-ins for Python's and NumPy's generators share."""

    prefix: ClassVar[str]

    def attach(self, tape: Tape, owner: str, pool: str) -> None:
        self._tape, self._owner, self._pool = tape, owner, pool
        self._source: Source | None = None  # of the call that is under way

    def _z(self) -> float:
        assert self._source is not None
        return self._tape.draw(self._source)

    def _uniform(self) -> float:
        assert self._source is not None
        return self._tape.watch(self._source, z_to_uniform(self._tape.draw(self._source)))

    def _pick(self, odds: Sequence[float]) -> int:
        """An option's index, with one draw."""
        order = steerable_order(odds)
        sums = list(accumulate(odds[at] for at in order))
        return order[bisect_right([part / sums[-1] for part in sums[:-1]], self._uniform())]

    def _give_up(self) -> None:
        """The call that is under way cannot be steered."""
        assert self._source is not None
        self._tape.unsteered[self._source] = None


def at_call_site(name: str, method: Callable[..., Any], kind: Kind = "uniform") -> Any:
    """Wrap a method, so that all that it draws belongs to the call in the user's code."""

    @wraps(method)
    def wrapped(self: SteeredGenerator, /, *arguments: Any, **keywords: Any) -> Any:
        if self._source is not None:  # one method of the generator is calling another
            return method(self, *arguments, **keywords)
        caller, tape = sys._getframe(1), self._tape
        key = id(caller.f_code), caller.f_lasti, name
        _, text, site = _SITES.get(key) or _describe(key, caller.f_code, self.prefix)
        self._source = source = _source(self._owner, text, kind, self._pool, site)
        try:
            if tape.readings is None:
                return method(self, *arguments, **keywords)
            before = tape.count(source)
            result = method(self, *arguments, **keywords)
            _narrate(tape, source, range(before, tape.count(source)), result, caller.f_lineno)
            return result
        finally:
            self._source = None

    return wrapped


_source = lru_cache(maxsize=2**16)(Source)
# Hashing a code object is slow, so its address is the key. The value keeps it at that address.
_SITES: dict[tuple[int, int, str], tuple[CodeType, str, int]] = {}


def _describe(key: tuple[int, int, str], code: CodeType, prefix: str) -> tuple[CodeType, str, int]:
    """A call is known by its rank in its function, which comments and layout don't change."""
    _, offset, name = key
    positions = list(code.co_positions())
    rank = list(dict.fromkeys(positions)).index(positions[offset // 2])
    function = ".".join([part for part in code.co_qualname.split(".") if part[0] != "<"][-2:])
    _SITES[key] = code, f"{prefix}.{name}() in {function or 'a lambda'}", rank
    return _SITES[key]


def _narrate(tape: Tape, source: Source, drawn: range, result: Any, line: int) -> None:
    is_each = isinstance(result, list | np.ndarray) and len(result) == len(drawn)
    for occurrence, value in zip(drawn, result if is_each else [result] * len(drawn), strict=True):
        value = value.item() if isinstance(value, np.generic) else value
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        shown = value if is_number else _text_of(value)
        tape.tell(source, Reading(shown, line=line), occurrence)


def _text_of(value: Any) -> str:
    """Without an address in it, which would differ from one process to the next."""
    text = repr(getattr(value, "name", value))
    return type(value).__name__ if " at 0x" in text else text[:_LONGEST_TEXT]
