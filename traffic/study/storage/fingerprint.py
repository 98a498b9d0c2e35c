"""Telling whether the code, the user's own and ours, is the same as when a study was begun."""

import ast
import hashlib
import inspect
import platform
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from textwrap import dedent
from typing import Any

from traffic.scenario import users_classes
from traffic.scenario.formats.text import SourceFile
from traffic.study.problem import SceneProblem
from traffic.support.registry import is_bundled

OWN_SOURCE = "the source of rare-traffic"
_LIBRARIES = ("rare-traffic", "mesa", "numpy", "scipy")


def current_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def code_fingerprints(problem: SceneProblem) -> dict[str, str]:
    """A hash of each piece of the user's code, which comments and layout don't affect."""
    return {
        getattr(piece, "__name__", type(piece).__name__): hashlib.sha256(
            "\n".join(_text_of(piece)).encode()
        ).hexdigest()[:16]
        for piece in _users_code(problem)
    }


def _text_of(piece: Any) -> Iterator[str]:
    """Its source, where Python can find it, and the plain constants of its module that it names."""
    if file := vars(piece).get("_file") if isinstance(piece, type) else None:
        yield file.digest  # it was made from an ONNX file or an FMU
        return
    try:
        tree = ast.parse(dedent(inspect.getsource(piece)))
    except (OSError, TypeError, SyntaxError):
        return
    yield ast.unparse(tree)
    constants = getattr(inspect.getmodule(piece), "__dict__", {})
    for name in sorted({node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}):
        if name.isupper() and isinstance(constants.get(name), int | float | str):
            yield f"{name} = {constants[name]!r}"


def files_behind(problem: SceneProblem) -> Iterator[SourceFile]:
    """Those of the scenario, those of the user's code, and this package's source as one."""
    yield from problem.scenario._origin.files.values()
    for path in code_paths(problem):
        yield SourceFile(path.name, hashlib.sha256(path.read_bytes()).hexdigest())
    yield SourceFile(OWN_SOURCE, _own_digest())


def code_paths(problem: SceneProblem) -> list[Path]:
    """The user's Python files, ONNX files and FMUs."""
    paths: list[Path] = []
    for piece in _users_code(problem):
        file = vars(piece).get("_file") if isinstance(piece, type) else None
        with suppress(TypeError, OSError):  # it was typed into a notebook
            paths.append(file.path if file else Path(inspect.getfile(piece)))
    return list(filter(Path.is_file, dict.fromkeys(paths)))


def _users_code(problem: SceneProblem) -> list[Any]:
    return [*users_classes(problem.scenario), *[problem.score] * (not is_bundled(problem.score))]


@cache
def _own_digest() -> str:
    sources = sorted(Path(__file__).parents[2].rglob("*.py"))
    return hashlib.sha256(b"".join(each.read_bytes() for each in sources)).hexdigest()
