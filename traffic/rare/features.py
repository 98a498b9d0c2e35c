"""The state of a particle as named values, found wherever a programmer would keep it.

Whole numbers, flags, text and enums are *discrete*, and floats are *quantities*. Helper objects,
dictionaries and small containers are opened, so that a value has a name such as `ego.voter.up[2]`.
"""

import random
from collections import OrderedDict, deque
from collections.abc import Collection, Mapping
from enum import Enum
from functools import cache, lru_cache
from inspect import isroutine
from types import ModuleType
from typing import Any
from zlib import crc32

import numpy as np

from traffic.rare import tuning
from traffic.rare.problem import Particle
from traffic.support.errors import RunError
from traffic.support.marks import CopiedByAttributes, Immutable
from traffic.support.registry import is_bundled

Value = float | int | str
State = dict[str, Value]

SCORE = "score"
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
_AS_THEY_ARE = {float, int, str, bool}
_NAMES: dict[str, dict[str, str]] = {}  # by owner and attribute, so that all states share them


def state_of(particle: Particle, ignored: Collection[str] = ()) -> State:
    """Without what is `ignored`: the names of counters of time, and of logs."""
    state: State = dict(particle.measures()) if hasattr(particle, "measures") else {}
    for name, agent in agents_of(particle).items():
        _read_attributes(agent, name, state, ignored, tuning.DEEPEST_STATE)
    state[SCORE] = score = float(particle.score())
    if score != score:
        raise RunError("the score is NaN")
    return state


def discrete_state_of(agent: object) -> State:
    """Of one agent, by the names of its own attributes."""
    state: State = {}
    _read_attributes(agent, "", state, (), tuning.DEEPEST_STATE)
    return {name: value for name, value in state.items() if type(value) is not float}


def agents_of(particle: Particle) -> Mapping[str, object]:
    return particle.agents() if hasattr(particle, "agents") else {"": particle}


def discrete_part(state: State) -> int:
    """A number that stands for all the discrete values together, in any process."""
    words: list[object] = []
    for name, value in state.items():
        if type(value) is not float:
            words.append(name)
            words.append(value)
    return code_of(tuple(words))


@lru_cache(maxsize=2**15)
def code_of(value: object) -> int:
    return crc32(repr(value).encode())


def attributes_of(owner: object) -> dict[str, Any]:
    """Its own, and the plain class attributes that it has not yet overwritten."""
    kind: type = type(owner)
    defaults, slots = _layout(kind)
    found = defaults.copy()
    found.update(getattr(owner, "__dict__", ()))
    for name in slots:
        found[name] = getattr(owner, name, None)
    for name in getattr(kind, "_identity", ()):  # what tells it apart, but is no state
        found.pop(name, None)
    return found


def _read_attributes(
    owner: object, path: str, state: State, ignored: Collection[str], depth: int
) -> None:
    names = _NAMES.setdefault(path, {})
    for attribute, value in attributes_of(owner).items():
        kind: type = type(value)
        if kind in _AS_THEY_ARE or not is_opaque(kind):
            name = names.get(attribute)
            if name is None:
                name = names[attribute] = f"{path}.{attribute}" if path else attribute
            _read(value, name, state, ignored, depth)


def _read(value: Any, name: str, state: State, ignored: Collection[str], depth: int) -> None:
    if name in ignored:
        return
    kind: type = type(value)
    if kind in _AS_THEY_ARE:
        state[name] = value
    elif value is None or isinstance(value, Enum):
        state[name] = getattr(value, "name", "None")
    elif isinstance(value, np.generic | float | int | str):
        plain = value.item() if isinstance(value, np.generic) else value
        state[name] = _plain(plain)
    elif not depth or is_opaque(kind) or isroutine(value):
        return
    elif isinstance(value, set | frozenset):
        state[f"len({name})"] = len(value)
        if len(value) <= tuning.MOST_CELLS:
            state[name] = _text_of_set(value)
    elif isinstance(value, Mapping):
        state[f"len({name})"], has_order = len(value), isinstance(value, OrderedDict)
        for place, (key, item) in enumerate(
            value.items() if len(value) <= tuning.MOST_CELLS else ()
        ):
            if isinstance(key := getattr(key, "name", key), int | str | tuple):
                if has_order:  # as in a cache, from which the least recent entry is the next to go
                    state[f"place of {name}[{key!r}]"] = place
                _read(item, f"{name}[{key!r}]", state, ignored, depth - 1)
    elif isinstance(value, list | tuple | deque | bytes | bytearray | np.ndarray):
        _read_cells(value, name, state, ignored, depth)
    elif hasattr(value, "shown_state"):
        _read(value.shown_state(), name, state, ignored, depth)
    else:
        _read_attributes(value, name, state, ignored, depth - 1)


def _plain(value: Any) -> Value:
    kinds = [kind for kind in (bool, int, float) if isinstance(value, kind)]
    return kinds[0](value) if kinds else str(value)


def _text_of_set(value: Any) -> str:
    members = (getattr(each, "name", each) for each in value)
    return repr(sorted(str(each) for each in members if isinstance(each, int | str | tuple)))


def _read_cells(value: Any, name: str, state: State, ignored: Collection[str], depth: int) -> None:
    if isinstance(value, bytes | bytearray):  # the fields of a C structure, most likely
        value = np.frombuffer(value[: len(value) // 4 * 4], np.int32)
    size = value.size if isinstance(value, np.ndarray) else len(value)
    state[f"len({name})"] = size
    if size > tuning.MOST_CELLS:
        return
    cells = value.ravel().tolist() if isinstance(value, np.ndarray) else list(value)
    if all(isinstance(cell, int | float | np.bool_) and cell % 1 == 0 for cell in cells):
        cells = [int(cell) for cell in cells]  # as in a vector of flags
        state[f"sum({name})"] = sum(cells)
    for at, cell in enumerate(cells):
        _read(cell, f"{name}[{at}]", state, ignored, depth - 1)


@cache
def is_opaque(kind: type) -> bool:
    """Generators, constants, other agents and this package's machinery hold no state to read."""
    if hasattr(kind, "shown_state"):
        return False
    is_constant = issubclass(kind, Immutable | type | ModuleType)
    is_machinery = issubclass(kind, (CopiedByAttributes, *_GENERATORS)) or is_bundled(kind)
    return not issubclass(kind, float | np.ndarray) and (is_constant or is_machinery)


@cache
def _layout(kind: type) -> tuple[dict[str, Any], list[str]]:
    defaults, slots = {}, list[str]()
    for base in reversed(kind.__mro__):
        for name, value in vars(base).items():
            if name.startswith("__") or name.isupper():
                continue
            if value is None or isinstance(value, bool | int | float | str | Enum):
                defaults[name] = value
            elif type(value).__name__ == "member_descriptor" and not is_bundled(base):
                slots.append(name)
    return defaults, slots
