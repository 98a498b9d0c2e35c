"""How a class tells the copier what to do with its instances."""

import ctypes
import types
from multiprocessing.process import BaseProcess
from subprocess import Popen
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
    """Marks a class that is copied attribute by attribute, whatever hooks it has.

    One with a base that is written in C needs a class method `blank_instance`.
    """

    __slots__ = ()


def is_foreign(kind: type) -> bool:
    """Whether an instance is a C library or another process, whose state is out of reach."""
    is_native = issubclass(kind, ctypes.CDLL | Popen | BaseProcess)
    return is_native or (kind.__name__ in ("Lib", "FFILibrary") and "cffi" in kind.__module__)
