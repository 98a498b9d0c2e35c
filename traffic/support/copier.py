"""The workings of `copy_graph`: a method for each kind of object."""

import copy
import copyreg
import enum
import pickle
import random
import types
import weakref
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from functools import partial
from operator import methodcaller
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from traffic.support.marks import SHARED, CopiedByAttributes, Immutable, is_foreign
from traffic.support.registry import is_bundled

if TYPE_CHECKING:  # only compiled code comes to these, and it has them from the .pxd
    from traffic.support.fields import object_fields, read_field, shallow_copy, write_field

_UNSET = object()
_NEW, _SET = object.__new__, object.__setattr__
_LAYOUTS: dict[type, "Layout"] = {}
_REFUSALS = (TypeError, ValueError, NotImplementedError, pickle.PicklingError)
_REDUCE = methodcaller("__reduce_ex__", 4)


class Seeder(Protocol):
    def at(self, *key: int) -> "Seeder": ...
    def python(self) -> random.Random: ...
    def numpy(self) -> np.random.Generator: ...


class UncopyableError(Exception):
    """Its argument is the object."""


class Layout:
    """How the instances of one class are copied: by a `method`, or else field by field.

    Attributes:
        fields: For a compiled class: those that hold objects.
        slots: For a Python class that is nothing but its attributes.
        blank: Makes an instance without attributes.
        is_bundled: Whether the class is this package's, so that `dismantle` may empty its copies.
    """

    def __init__(self, kind: type) -> None:
        self.method = _METHODS.get(kind)
        self.fields: list[int] | None = None
        members = [pair for base in kind.__mro__ for pair in vars(base).items()]
        self.slots = [name for name, each in members if type(each) is types.MemberDescriptorType]
        self.guards_attributes = getattr(kind, "__setattr__") is not _SET  # noqa: B009
        self.blank = getattr(kind, "blank_instance", None) or partial(_NEW, kind)
        self.is_bundled = is_bundled(kind)
        if self.method is not None:
            return
        if issubclass(kind, Immutable | enum.Enum | type | np.number):
            SHARED.add(kind)
            self.method = Copier.share
        elif is_foreign(kind):
            self.method = Copier.refuse
        elif self.is_bundled and not kind.__flags__ & _DEFINED_IN_PYTHON:
            self.fields = object_fields(kind)
        elif issubclass(kind, tuple) and hasattr(kind, "_make"):
            self.method = Copier.named_tuple
        elif not (issubclass(kind, CopiedByAttributes) or _is_plain(kind)):
            self.method = Copier.delegate if hasattr(kind, "__deepcopy__") else Copier.reduced

    def assign(self, shell: Any, name: str, value: Any) -> None:
        """Without running any of the class's own code."""
        if self.guards_attributes:
            _SET(shell, name, value)
        else:
            setattr(shell, name, value)


class Copier:
    def __init__(self, seed: Seeder | None, memo: dict[int, Any]) -> None:
        self.memo = memo  # the same layout as deepcopy's, which shares it
        self.unfilled: list[Any] = []  # in turn: a layout, an original and its shell
        self.alive: list[Any] = []  # temporaries, whose addresses must not be used again
        self.bundled: list[Any] = []  # the copies of this package's own objects
        self.seed = seed
        self.generators = self.array_bytes = 0
        self.largest: Any = None

    def whole(self, root: Any) -> Any:
        """Copy `root`, and fill every shell that this makes."""
        before = len(self.unfilled)
        twin = self.copy(root)
        while len(self.unfilled) > before:
            shell, original = self.unfilled.pop(), self.unfilled.pop()
            self._fill(self.unfilled.pop(), original, shell)
        return twin

    def copy(self, value: Any) -> Any:
        return value if _is_shared(value) else self._copy_unshared(value)

    def _copy_unshared(self, value: Any) -> Any:
        address = id(value)
        twin = self.memo.get(address)
        if twin is not None:
            return twin
        if type(value) is dict:
            twin = self.memo[address] = {}
            return self._fill_table(value, twin) if value else twin
        if type(value) is list:
            twin = self.memo[address] = list(value)
            return self._replace_items(twin)
        layout = _layout_of(type(value))
        if layout.method is not None:
            twin = layout.method(self, value)
        else:
            fields = layout.fields
            twin = layout.blank() if fields is None else shallow_copy(value, fields)
            if layout.is_bundled:
                self.bundled.append(twin)
            self.unfilled.append(layout)
            self.unfilled.append(value)
            self.unfilled.append(twin)
        self.memo[address] = twin
        return twin

    def _fill(self, layout: Layout, original: Any, shell: Any) -> None:
        if layout.fields is not None:
            for at in layout.fields:
                value = read_field(shell, at)
                if not _is_shared(value):
                    write_field(shell, at, self._copy_unshared(value))
            return
        own = getattr(original, "__dict__", None)
        if own:
            attributes = own.copy() if type(own) is dict else dict(own)
            for name, value in attributes.items():
                if not _is_shared(value):
                    attributes[name] = self._copy_unshared(value)
            layout.assign(shell, "__dict__", attributes)
        for name in layout.slots:
            value = getattr(original, name, _UNSET)
            if value is not _UNSET:
                layout.assign(shell, name, self.copy(value))

    def _fill_table(self, original: Any, twin: Any) -> Any:
        for key, item in original.items():
            twin[self.copy(key)] = self.copy(item)
        return twin

    def _copies(self, items: Any) -> list[Any]:
        return self._replace_items(list(items))

    def _replace_items(self, copies: list[Any]) -> list[Any]:
        for at in range(len(copies)):
            if not _is_shared(copies[at]):
                copies[at] = self._copy_unshared(copies[at])
        return copies

    def queue(self, value: deque[Any]) -> deque[Any]:
        twin = self.memo[id(value)] = deque(maxlen=value.maxlen)
        twin.extend(self._copies(value))
        return twin

    def mapping(self, value: Any) -> Any:
        twin = self.memo[id(value)] = value.copy()
        twin.clear()
        return self._fill_table(value, twin)

    def frozen(self, value: Any) -> Any:
        return type(value)(self._copies(value))

    def named_tuple(self, value: Any) -> Any:
        return value._make(self._copies(value))

    def unordered(self, value: set[Any]) -> set[Any]:
        return set(self._copies(value))

    def method(self, value: types.MethodType) -> Any:
        return types.MethodType(value.__func__, self.copy(value.__self__))

    def builtin(self, value: Any) -> Any:
        owner = self.copy(value.__self__)
        return value if owner is value.__self__ else getattr(owner, value.__name__)

    def partial_call(self, value: partial[Any]) -> Any:
        keywords = self.copy(value.keywords) if value.keywords else value.keywords
        return partial(self.copy(value.func), *self.copy(value.args), **keywords)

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
        if self.seed is not None:
            return self.next_seed(self.seed).python()
        twin = random.Random.__new__(random.Random)  # seeding it first would take as long again
        twin.setstate(value.getstate())
        return twin

    def numpy_random(self, value: np.random.Generator) -> Any:
        return self.reduced(value) if self.seed is None else self.next_seed(self.seed).numpy()

    def next_seed(self, seed: Seeder) -> Seeder:
        self.generators += 1
        return seed.at(self.generators)

    def reduced(self, value: Any) -> Any:
        """Rebuild an object as pickle would, but with this copier for its parts."""
        try:
            recipe: Any = copyreg.dispatch_table.get(type(value), _REDUCE)(value)
        except _REFUSALS as error:
            raise UncopyableError(value) from error
        if isinstance(recipe, str):
            return value
        self.alive.append(recipe)
        make, arguments = recipe[:2]
        state, items, pairs = [*recipe[2:], None, None, None][:3]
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

    def array(self, value: Any) -> Any:
        if value.dtype.hasobject:
            return self.delegate(value)
        self._count_bytes(value)
        return value.copy("K")

    def _count_bytes(self, value: Any) -> None:
        if isinstance(size := getattr(value, "nbytes", None), int):
            self.array_bytes += size
            if size > getattr(self.largest, "nbytes", -1):
                self.largest = value

    def delegate(self, value: Any) -> Any:
        self._count_bytes(value)
        try:
            return copy.deepcopy(value, self.memo)
        except _REFUSALS as error:
            raise UncopyableError(value) from error

    def refuse(self, value: Any) -> Any:
        raise UncopyableError(value)

    def share(self, value: Any) -> Any:
        return value


_METHODS: dict[type, Callable[[Copier, Any], Any]] = {
    deque: Copier.queue,
    defaultdict: Copier.mapping,
    tuple: Copier.frozen,
    frozenset: Copier.frozen,
    set: Copier.unordered,
    partial: Copier.partial_call,
    types.MethodType: Copier.method,
    types.BuiltinMethodType: Copier.builtin,
    types.FunctionType: Copier.function,
    types.CellType: Copier.cell,
    weakref.ref: Copier.weak_reference,
    weakref.WeakMethod: Copier.weak_reference,
    random.Random: Copier.python_random,
    np.random.Generator: Copier.numpy_random,
    np.ndarray: Copier.array,
    types.CodeType: Copier.share,
    property: Copier.share,
}

_MADE_ONLY_IN_C = 1 << 7  # the flag of a type that Python code cannot instantiate, such as a lock
_DEFINED_IN_PYTHON = 1 << 9
_COPY_HOOKS = ("__reduce_ex__", "__reduce__", "__getstate__", "__setstate__", "__deepcopy__")


def dismantle(copies: Iterable[Any]) -> None:
    """Empty the `bundled` objects of a copy that will never be used again.

    That breaks its cycles of references, so it is freed at once. Leaving it to Python's search for
    garbage would cost as much as making it did.
    """
    for each in copies:
        layout = _layout_of(type(each))
        if layout.fields is not None:
            for at in layout.fields:
                write_field(each, at, None)
        else:
            getattr(each, "__dict__", {}).clear()


def _is_shared(value: Any) -> bool:
    if value is None or type(value) is float or type(value) is str:
        return True
    if type(value) is int or type(value) is bool:
        return True
    if type(value) is tuple:  # most hold only numbers
        for item in value:
            if not _is_shared(item):
                return False
        return True
    return type(value) in SHARED


def _layout_of(kind: type) -> Layout:
    layout = _LAYOUTS.get(kind)
    if layout is None:
        layout = _LAYOUTS[kind] = Layout(kind)
    return layout


def _is_plain(kind: type) -> bool:
    """Whether an instance is nothing but its attributes, and can be hashed while still empty."""
    return (
        not kind.__flags__ & _MADE_ONLY_IN_C
        and kind.__new__ is object.__new__  # type: ignore[comparison-overlap]
        and kind.__hash__ in (None, object.__hash__)  # type: ignore[comparison-overlap]
        and all(getattr(kind, hook, None) is getattr(object, hook, None) for hook in _COPY_HOOKS)
    )
