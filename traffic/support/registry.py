"""The names by which scenario files refer to classes."""

import re

from traffic.support.errors import InputError, match_name, suggestion


class Registry[T]:
    """Classes by name. Defining a class again, as one does in a notebook, replaces it."""

    def __init__(self, noun: str, reserved: str) -> None:
        """Only the bundled names that are `reserved` cannot be taken over. One that came in a later
        release may have been a user's own before it."""
        self._noun, self._reserved = noun, reserved.split()
        self.classes: dict[str, type[T]] = {}

    def add(self, cls: type[T], name: str | None) -> str:
        """Register `cls` under `name`, or else under its own name in snake case."""
        name = name or re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
        if name.startswith("_"):  # a private class is nothing for a scenario to name
            return name
        if name in self.classes and name in self._reserved:
            raise InputError(
                f"'{name}' is a bundled {self._noun}. Give yours another name: "
                f'class {cls.__name__}(..., name="my_{name}")'
            )
        self.classes[name] = cls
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


def is_bundled(code: object) -> bool:
    """Whether a class or function is part of this package."""
    return str(getattr(code, "__module__", "")).startswith("traffic.")
