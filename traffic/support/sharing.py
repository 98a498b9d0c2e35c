"""Large things that never change, which clones and workers should not each copy."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from traffic.support.marks import Immutable


class Shared[T](Immutable):
    """What `load(*arguments)` gives: loaded on first use, once in each process, and never copied.

    Example:
        >>> squares = Shared(lambda count: [n * n for n in range(count)], 1000)
        >>> squares.value[12]
        144
    """

    def __init__(self, load: Callable[..., T], *arguments: Any) -> None:
        self._load, self._arguments = load, arguments

    @cached_property
    def value(self) -> T:
        """All clones see this one object, so nothing may change it."""
        return self._load(*self._arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._load, *self._arguments)
