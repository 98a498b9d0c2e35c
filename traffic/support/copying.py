"""Deep copies of object graphs, made right for splitting and several times faster than `deepcopy`.

It differs from `copy.deepcopy` where that would quietly spoil an estimate:

- closures and bound built-in methods are copied, so `lambda: self.x` follows the copy;
- given a seed, every random generator in the graph gets a new stream of its own;
- plain objects are filled from a work list, so a long chain of references cannot overflow the
  stack.

A class's own `__deepcopy__`, `__reduce__` or `__getstate__` is respected.
"""

import copy
import copyreg
import enum
import random
import types
import warnings
import weakref
from collections import defaultdict, deque
from collections.abc import Callable
from functools import cache, partial
from operator import methodcaller
from typing import Any, Protocol

import numpy as np

from traffic.support.errors import RunError
from traffic.support.holders import holder_of


class Immutable:
    """Marks a class whose instances never change, so that copies share them."""

    __slots__ = ()

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Any:
        return self


def mark_immutable[T](kind: type[T]) -> type[T]:
    """Marks a class that cannot inherit from `Immutable`, such as a named tuple, as one."""
    _SHARED.add(kind)
    return kind


class CopiedByAttributes:
    """Marks a class that is copied attribute by attribute, whatever hooks it has."""

    __slots__ = ()


class Seeder(Protocol):
    def at(self, *key: int) -> "Seeder": ...
    def python(self) -> random.Random: ...
    def numpy(self) -> np.random.Generator: ...


def copy_graph[T](root: T, seed: Seeder | None = None, memo: dict[int, Any] | None = None) -> T:
    """Copy `root` and all that it refers to; with a `seed`, give the copy its own random future."""
    copier = _Copier(seed, {} if memo is None else memo)
    try:
        twin = copier.whole(root)
    except _UncopyableError as error:
        (value,) = error.args
        raise RunError(
            f"{holder_of(value, root, CopiedByAttributes)} holds a {type(value).__name__}, which "
            "cannot be cloned. Keep it in a traffic.Shared, or outside the model."
        ) from error.__cause__
    if copier.array_bytes > _SLOW_BYTES:
        warnings.warn(
            _SLOW.format(holder_of(copier.largest, root, CopiedByAttributes)), stacklevel=2
        )
    return twin


class _UncopyableError(Exception):
    """Its argument is the object."""


_SLOW_BYTES = 4_000_000
_SLOW = "{} holds large arrays, which slow every clone. If they never change, use traffic.Shared."


_SHARED: set[type] = {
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
_UNSET = object()
_REDUCE = methodcaller("__reduce_ex__", 4)


class _Copier:
    def __init__(self, seed: Seeder | None, memo: dict[int, Any]) -> None:
        self.memo = memo  # the same layout as deepcopy's, which shares it
        self.unfilled: list[tuple[Any, Any]] = []
        self.alive: list[Any] = []  # temporaries, whose addresses must not be used again
        self.seed = seed
        self.generators = self.array_bytes = 0
        self.largest: Any = None

    def whole[T](self, root: T) -> T:
        """Copy `root`, and fill every shell that this makes."""
        unfilled, before = self.unfilled, len(self.unfilled)
        twin: T = self.copy(root)
        shared, copy_value = _SHARED, self.copy
        while len(unfilled) > before:
            original, shell = unfilled.pop()
            if attributes := getattr(original, "__dict__", None):
                attributes = attributes.copy()
                for name, value in attributes.items():
                    if type(value) not in shared:
                        attributes[name] = copy_value(value)
                object.__setattr__(shell, "__dict__", attributes)
            slots, assign = _slots(original.__class__)
            for name in slots:
                value = getattr(original, name, _UNSET)
                if type(value) not in shared:
                    assign(shell, name, copy_value(value))
                elif value is not _UNSET:
                    assign(shell, name, value)
        return twin

    def copy(self, value: Any) -> Any:
        kind = type(value)
        if kind in _SHARED:
            return value
        if kind is tuple:  # most hold only numbers, and can be shared
            for item in value:
                if type(item) not in _SHARED:
                    break
            else:
                return value
        twin = self.memo.get(id(value))
        if twin is None:
            twin = self.memo[id(value)] = (_METHODS.get(kind) or _choose_method(kind))(self, value)
        return twin

    def plain(self, value: Any) -> Any:
        shell = object.__new__(type(value))
        self.unfilled.append((value, shell))
        return shell

    def sequence(self, value: Any) -> Any:
        twin = self.memo[id(value)] = value.copy()
        twin.clear()
        twin.extend([item if type(item) in _SHARED else self.copy(item) for item in value])
        return twin

    def mapping(self, value: Any) -> Any:
        twin = self.memo[id(value)] = value.copy()
        if not value:
            return twin
        if _SHARED.issuperset(map(type, value)):
            for key, item in value.items():
                if type(item) not in _SHARED:
                    twin[key] = self.copy(item)
            return twin
        twin.clear()
        for key, item in value.items():
            twin[self.copy(key)] = item if type(item) in _SHARED else self.copy(item)
        return twin

    def frozen(self, value: Any) -> Any:
        items = [self.copy(item) for item in value]
        return getattr(type(value), "_make", type(value))(items)

    def unordered(self, value: set[Any]) -> set[Any]:
        return {self.copy(item) for item in value}

    def method(self, value: types.MethodType) -> Any:
        return types.MethodType(value.__func__, self.copy(value.__self__))

    def builtin(self, value: Any) -> Any:
        owner = self.copy(value.__self__)
        return value if owner is value.__self__ else getattr(owner, value.__name__)

    def partial_call(self, value: partial[Any]) -> Any:
        return partial(self.copy(value.func), *self.copy(value.args), **self.copy(value.keywords))

    def function(self, value: types.FunctionType) -> Any:
        if not (value.__closure__ or value.__defaults__ or value.__kwdefaults__):
            return value
        twin = self.memo[id(value)] = types.FunctionType(
            value.__code__, value.__globals__, value.__name__, None, self.copy(value.__closure__)
        )
        twin.__defaults__ = self.copy(value.__defaults__)
        twin.__kwdefaults__ = self.copy(value.__kwdefaults__)
        twin.__dict__.update(value.__dict__)
        return twin

    def cell(self, value: types.CellType) -> Any:
        twin = self.memo[id(value)] = types.CellType()
        if value != twin:  # else it is empty too
            twin.cell_contents = self.copy(value.cell_contents)
        return twin

    def weak_reference(self, value: Any) -> Any:
        target = value()
        return value if target is None else type(value)(self.copy(target))

    def python_random(self, value: random.Random) -> Any:
        return copy.copy(value) if self.seed is None else self.next_seed(self.seed).python()

    def numpy_random(self, value: np.random.Generator) -> Any:
        return self.reduced(value) if self.seed is None else self.next_seed(self.seed).numpy()

    def next_seed(self, seed: Seeder) -> Seeder:
        self.generators += 1
        return seed.at(self.generators)

    def reduced(self, value: Any) -> Any:
        """Rebuild an object as pickle would, but with this copier for its parts."""
        try:
            recipe: Any = copyreg.dispatch_table.get(type(value), _REDUCE)(value)
        except TypeError as error:
            raise _UncopyableError(value) from error
        if isinstance(recipe, str):
            return value
        self.alive.append(recipe)
        make, arguments, *rest = recipe
        state, items, pairs = (*rest, None, None, None)[:3]
        twin = self.memo[id(value)] = make(*self.whole(arguments))
        if state is not None and hasattr(twin, "__setstate__"):
            twin.__setstate__(self.whole(state))
        elif state is not None:
            for part in state if isinstance(state, tuple) else (state,):  # (attributes, slots)
                for name, item in (part or {}).items():
                    object.__setattr__(twin, name, self.copy(item))
        for item in items or ():
            twin.append(self.copy(item))
        for key, item in pairs or ():
            twin[self.copy(key)] = self.copy(item)
        return twin

    def delegate(self, value: Any) -> Any:
        if isinstance(size := getattr(value, "nbytes", None), int):
            self.array_bytes += size
            self.largest = max(self.largest, value, key=lambda each: getattr(each, "nbytes", -1))
        try:
            return copy.deepcopy(value, self.memo)
        except TypeError as error:
            raise _UncopyableError(value) from error

    def share(self, value: Any) -> Any:
        return value


_METHODS: dict[type, Callable[[_Copier, Any], Any]] = {
    list: _Copier.sequence,
    deque: _Copier.sequence,
    dict: _Copier.mapping,
    defaultdict: _Copier.mapping,
    tuple: _Copier.frozen,
    frozenset: _Copier.frozen,
    set: _Copier.unordered,
    partial: _Copier.partial_call,
    types.MethodType: _Copier.method,
    types.BuiltinMethodType: _Copier.builtin,
    types.FunctionType: _Copier.function,
    types.CellType: _Copier.cell,
    weakref.ref: _Copier.weak_reference,
    weakref.WeakMethod: _Copier.weak_reference,
    random.Random: _Copier.python_random,
    np.random.Generator: _Copier.numpy_random,
    types.CodeType: _Copier.share,
    property: _Copier.share,
}

_MADE_ONLY_IN_C = 1 << 7  # the flag of a type that Python code cannot instantiate, such as a lock
_COPY_HOOKS = ("__reduce_ex__", "__reduce__", "__getstate__", "__setstate__", "__deepcopy__")


@cache
def _slots(kind: type) -> tuple[list[str], Callable[[Any, str, Any], None]]:
    """A class's slots, and the fastest way to set them that runs none of its own code."""
    members = ((name, member) for base in kind.__mro__ for name, member in vars(base).items())
    slots = [name for name, member in members if isinstance(member, types.MemberDescriptorType)]
    is_usual = getattr(kind, "__setattr__") is object.__setattr__  # noqa: B009
    return slots, setattr if is_usual else object.__setattr__


def _is_plain(kind: type) -> bool:
    """Whether an instance is nothing but its attributes, and can be hashed while still empty."""
    return (
        not kind.__flags__ & _MADE_ONLY_IN_C
        and kind.__new__ is object.__new__  # type: ignore[comparison-overlap]
        and kind.__hash__ in (None, object.__hash__)  # type: ignore[comparison-overlap]
        and all(getattr(kind, hook, None) is getattr(object, hook, None) for hook in _COPY_HOOKS)
    )


def _choose_method(kind: type) -> Callable[[_Copier, Any], Any]:
    method: Callable[[_Copier, Any], Any]
    if issubclass(kind, Immutable | enum.Enum | type | np.number):
        _SHARED.add(kind)
        method = _Copier.share
    elif issubclass(kind, CopiedByAttributes) or _is_plain(kind):
        method = _Copier.plain
    elif issubclass(kind, tuple) and hasattr(kind, "_make"):
        method = _Copier.frozen
    else:
        method = _Copier.delegate if hasattr(kind, "__deepcopy__") else _Copier.reduced
    _METHODS[kind] = method
    return method
