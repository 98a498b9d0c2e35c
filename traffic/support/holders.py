"""Finding which attribute leads to an object, so that a message about it can say where it is."""

import gc
from collections import deque
from types import FunctionType, ModuleType
from typing import Any


def holder_of(value: object, root: object, owners: type) -> str:
    """Such as "ego.policy": the last attribute of one of the `owners` on the way from `root`."""
    waiting: deque[tuple[Any, str]] = deque([(root, "the model")])
    seen = {id(root)}
    while waiting:
        here, label = waiting.popleft()
        if here is value:
            return label
        if isinstance(here, owners):
            name = getattr(here, "name", type(here).__name__)
            inner = [(item, f"{name}.{key}") for key, item in vars(here).items()]
        elif isinstance(here, FunctionType):  # its globals are not copied
            inner = [(item, label) for item in (here.__closure__, here.__defaults__)]
        else:
            inner = [(item, label) for item in gc.get_referents(here)]
        for item, label in inner:
            if id(item) not in seen and not isinstance(item, type | ModuleType):
                seen.add(id(item))
                waiting.append((item, label))
    return "the model"
