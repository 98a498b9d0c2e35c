"""How a class tells the copier what to do with its instances."""

import types
from typing import Any

import numpy as np

SHARED: set[type] = {
    type(None),
    object,
    bool,
    int,
    float,
    complex,
    str,
    bytes,
    range,
    types.ModuleType,
    np.ufunc,
    type(np.sum),
    types.MethodDescriptorType,
    types.WrapperDescriptorType,
}


class Immutable:
    """Marks a class whose instances never change, so that copies share them."""

    __slots__ = ()

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Any:
        return self


def mark_immutable[T](kind: type[T]) -> type[T]:
    """Marks a class that cannot inherit from `Immutable`, such as a named tuple, as one."""
    SHARED.add(kind)
    return kind


class CopiedByAttributes:
    """Marks a class that is copied attribute by attribute, whatever hooks it has."""

    __slots__ = ()
