"""The names by which scenario files refer to classes."""

import re
from dataclasses import dataclass
from inspect import currentframe
from traceback import walk_stack
from typing import Any

from traffic.support.errors import InputError, match_name, suggestion
from traffic.support.marks import Immutable

_REGISTRIES: dict[str, "Registry[Any]"] = {}  # by their nouns


class Registry[T]:
    """Classes by name. Defining a class again, as one does in a notebook, replaces it."""

    def __init__(self, noun: str, reserved: str) -> None:
        """Only the bundled names that are `reserved` cannot be taken over. One that came in a later
        release may have been a user's own before it."""
        self._noun, self._reserved = noun, reserved.split()
        self.classes: dict[str, type[T]] = {}
        _REGISTRIES[noun] = self

    def add(self, cls: type[T], name: str | None) -> str:
        """Register `cls` under `name`, or else under its own name in snake case."""
        name = name or re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
        if name.startswith("_"):  # a private class is nothing for a scenario to name
            return name
        if _is_being_unpickled():  # its `_Registration` follows, with the right class and name
            return name
        if name in self.classes and name in self._reserved:
            raise InputError(
                f"'{name}' is a bundled {self._noun}. Give yours another name: "
                f'class {cls.__name__}(..., name="my_{name}")'
            )
        self.classes[name] = cls
        cls._registration = _Registration(self._noun, name, cls)  # type: ignore[attr-defined]
        return name

    def latest(self, cls: type[T]) -> type[T]:
        """The class itself, unless it has been defined again, in the same place."""
        if is_bundled(cls) or cls in self.classes.values():
            return cls
        place = cls.__module__, cls.__qualname__
        return next(
            (c for c in self.classes.values() if (c.__module__, c.__qualname__) == place), cls
        )

    def find(self, name: object) -> type[T]:
        match = match_name(name, self.classes) if isinstance(name, str) else None
        if match is None:
            raise InputError(
                f"unknown {self._noun} {name!r:.60}. {suggestion(str(name), self.classes)} "
                "To use one of your own, load it with --plugin or import it first."
            )
        return self.classes[match]


def _is_being_unpickled() -> bool:
    """Whether the class being defined is the empty one with which cloudpickle begins a copy.

    That lacks its `name=`, and stays empty in a process that has the real class already.
    """
    frames = walk_stack(currentframe())
    return any(frame.f_code.co_name == "_make_skeleton_class" for frame, _ in frames)


@dataclass(frozen=True)
class _Registration(Immutable):
    """Travels with a user's class to a worker, and registers it there when it is unpickled."""

    noun: str
    name: str
    registered: type

    def __reduce__(self) -> tuple[object, ...]:
        return _register_again, (self.noun, self.name, self.registered)


def _register_again(noun: str, name: str, cls: type) -> _Registration:
    _REGISTRIES[noun].classes[name] = cls
    return _Registration(noun, name, cls)


def is_bundled(code: object) -> bool:
    """Whether a class or function is part of this package."""
    return str(getattr(code, "__module__", "")).startswith("traffic.")
