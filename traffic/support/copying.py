"""Deep copies of object graphs, made right for splitting and several times faster than `deepcopy`.

It differs from `copy.deepcopy` where that would quietly spoil an estimate:

- closures and bound built-in methods are copied, so `lambda: self.x` follows the copy;
- given a seed, every random generator in the graph gets a new stream of its own;
- plain objects are filled from a work list, so a long chain of references cannot overflow the
  stack.

A class's own `__deepcopy__`, `__reduce__` or `__getstate__` is respected.
"""

import gc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from traffic.support.copier import Copier, Seeder, UncopyableError
from traffic.support.errors import RunError
from traffic.support.holders import holder_of
from traffic.support.marks import CopiedByAttributes

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_SLOW_BYTES = 4_000_000
_SLOW = "{} holds large arrays, which slow every clone. If they never change, use traffic.Shared."


def copy_graph[T](
    root: T,
    seed: Seeder | None = None,
    memo: dict[int, Any] | None = None,
    parts: list[Any] | None = None,
) -> T:
    """Copy `root` and all that it refers to.

    Args:
        seed: Gives the copy a random future of its own.
        memo: What stands in for some objects, by their ids, as in `copy.deepcopy`.
        parts: Is extended by what `dismantle` needs to free the copy.
    """
    copier = Copier(seed, {} if memo is None else memo)
    try:
        twin: T = copier.whole(root)
    except UncopyableError as error:
        (value,) = error.args
        raise RunError(
            f"{holder_of(value, root, CopiedByAttributes)} holds a {type(value).__name__}, which "
            "cannot be cloned. If it has state, as a library, a solver or a process does, put it "
            "in the Controller of a traffic.External. If it never changes, use a traffic.Shared."
        ) from error.__cause__
    if copier.array_bytes > _SLOW_BYTES:
        warnings.warn(
            _SLOW.format(holder_of(copier.largest, root, CopiedByAttributes)), stacklevel=2
        )
    if parts is not None:
        parts += copier.bundled
    return twin


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """While many copies are alive, Python's search for garbage would take a third of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], _OBJECTS_BETWEEN_COLLECTIONS))
    try:
        yield
    finally:
        gc.set_threshold(*usual)
