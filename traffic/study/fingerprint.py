"""Telling whether the code, the user's own and ours, is the same as when a study was begun."""

import ast
import hashlib
import inspect
import platform
from collections.abc import Iterator
from importlib.metadata import version
from textwrap import dedent
from typing import Any

from traffic.agents import Vehicle
from traffic.hybrid.delays import Delay
from traffic.registry import is_bundled
from traffic.scenario import Scenario
from traffic.study.problem import SceneProblem

_LIBRARIES = ("rare-traffic", "mesa", "numpy", "scipy")


def current_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def users_classes(scenario: Scenario) -> list[type]:
    """The behaviours and delay laws in a scenario, and their bases, that are not bundled."""
    used: list[type] = []
    for role in scenario._roles:
        used += [role.behaviour, *(type(v) for _, v in role.typical if isinstance(v, Delay))]
    bases = (base for kind in used for base in kind.__mro__ if issubclass(base, Vehicle | Delay))
    return [base for base in dict.fromkeys(bases) if not is_bundled(base)]


def code_fingerprints(problem: SceneProblem) -> dict[str, str]:
    """A hash of each piece of the user's code, which comments and layout don't affect."""
    pieces: list[Any] = users_classes(problem.scenario)
    if not is_bundled(problem.score):
        pieces.append(problem.score)
    return {
        getattr(piece, "__name__", type(piece).__name__): hashlib.sha256(
            "\n".join(_text_of(piece)).encode()
        ).hexdigest()[:16]
        for piece in pieces
    }


def _text_of(piece: Any) -> Iterator[str]:
    """Its source, where Python can find it, and the plain constants of its module that it names."""
    try:
        tree = ast.parse(dedent(inspect.getsource(piece)))
    except (OSError, TypeError, SyntaxError):
        return
    yield ast.unparse(tree)
    constants = getattr(inspect.getmodule(piece), "__dict__", {})
    for name in sorted({node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}):
        if name.isupper() and isinstance(constants.get(name), int | float | str):
            yield f"{name} = {constants[name]!r}"
