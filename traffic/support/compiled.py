"""Importing the compiled core in place of its source.

A module with a `.pxd` file beside it is part of the core. Cython compiles it from the same `.py`,
with the C types that the `.pxd` adds. The compiled modules share their memory layout, so either all
are used or none is: none if they are missing, were made from other source, or are switched off.
"""

import os
import sys
import zlib
from collections.abc import Sequence
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
FOLDER = PACKAGE / "compiled"
_SWITCH = "TRAFFIC_UNCOMPILED"
_SAID = "TRAFFIC_SAID_UNCOMPILED"  # workers inherit it, and so keep quiet


def core_modules() -> dict[str, Path]:
    """The source of each, by name."""
    declarations = sorted([*PACKAGE.glob("*/*.pxd"), *PACKAGE.glob("*/*/*.pxd")])
    return {
        ".".join(each.relative_to(PACKAGE.parent).with_suffix("").parts): _source(each)
        for each in declarations
    }


def _source(declarations: Path) -> Path:
    plain = declarations.with_suffix(".py")
    return plain if plain.exists() else declarations.with_suffix(".pyx")


def stamp() -> str:
    """The name of the file that marks a finished build of this source, for this Python."""
    files = (file for each in core_modules().values() for file in (each, each.with_suffix(".pxd")))
    return f"{zlib.crc32(b''.join(map(Path.read_bytes, files))):08x}{EXTENSION_SUFFIXES[0]}.built"


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, _: object = None) -> ModuleSpec | None:
        if not name.startswith("traffic."):
            return None
        file = FOLDER / f"{name}{EXTENSION_SUFFIXES[0]}"
        return spec_from_file_location(name, file) if file.exists() else None


def use_compiled_core() -> None:
    if not os.environ.get(_SWITCH) and (FOLDER / stamp()).exists():
        sys.meta_path.insert(0, _Finder)


def is_compiled() -> bool:
    return _Finder in sys.meta_path


@cache
def mention_if_uncompiled() -> None:
    if not (is_compiled() or os.environ.get(_SWITCH) or os.environ.get(_SAID)):
        os.environ[_SAID] = "1"
        print(
            "note: the core is not compiled, so runs give the same results about ten times more "
            f"slowly. Install a C compiler and then this package again, or set {_SWITCH}=1.",
            file=sys.stderr,
        )
