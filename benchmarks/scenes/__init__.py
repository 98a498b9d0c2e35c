"""Scenes as users write them, one to a module: its behaviours, its `SCENE` and its `truth()`."""

from importlib import import_module
from pkgutil import iter_modules


def all_scenes():
    return {each.name: import_module(f"{__name__}.{each.name}") for each in iter_modules(__path__)}
