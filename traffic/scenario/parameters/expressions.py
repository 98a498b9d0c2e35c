"""`$name`, and arithmetic in `${...}`, as OpenSCENARIO spells them.

Text is cut into known tokens, Python's parser arranges their stand-ins as a tree, and a few kinds
of node are taken from that. Nothing is ever compiled or run.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from traffic.support import limits
from traffic.support.errors import InputError, suggestion

type Value = float | str | bool
type Values = Mapping[str, Value]

NAME = r"[^\W\d]\w*"
_REFERENCE = rf"\${NAME}(?:\.\w+)?"
_TOKEN = re.compile(
    rf"\s*(?:(?P<name>{_REFERENCE})|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"""|(?P<text>'[^']*'|"[^"]*")|(?P<word>[A-Za-z]\w*)|(?P<sign>\*\*|[<>=!]=|[-+*/%<>(),]))"""
)
_CONSTANTS: dict[str, Value] = {"pi": math.pi, "true": True, "false": False}
_OF_ONE = ("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "floor", "ceil")
_FUNCTIONS: dict[str, tuple[Callable[..., float], range]] = {
    **{name: (getattr(math, name), range(1, 2)) for name in _OF_ONE},
    "abs": (abs, range(1, 2)),
    "sign": (lambda x: (x > 0) - (x < 0), range(1, 2)),
    "round": (lambda x: math.copysign(math.floor(abs(x) + 0.5), x), range(1, 2)),
    "pow": (math.pow, range(2, 3)),
    "min": (min, range(2, limits.EXPRESSION_PARTS)),
    "max": (max, range(2, limits.EXPRESSION_PARTS)),
}
_OPERATORS: dict[str, Callable[..., Value]] = {
    "Add": operator.add,
    "Sub": operator.sub,
    "Mult": operator.mul,
    "Div": operator.truediv,
    "Mod": math.fmod,
    "Pow": math.pow,
    "USub": operator.neg,
    "UAdd": operator.pos,
    "Not": operator.not_,
    "Lt": operator.lt,
    "LtE": operator.le,
    "Gt": operator.gt,
    "GtE": operator.ge,
    "Eq": operator.eq,
    "NotEq": operator.ne,
    **{name: function for name, (function, _) in _FUNCTIONS.items()},
}


class _Node(NamedTuple):
    """An operation on its `parts`. A "value" has only its `leaf`, and a "name" that name."""

    operation: str
    parts: tuple["_Node", ...] = ()
    leaf: Value = ""


@dataclass(frozen=True)
class Expression:
    text: str
    names: frozenset[str]
    _tree: _Node

    def __call__(self, values: Values) -> Value:
        try:
            return _evaluate(self._tree, values)
        except InputError as error:
            cause = str(error)
        except ZeroDivisionError:
            cause = "divides by zero"
        except OverflowError:
            cause = "is too large"
        except ValueError:
            cause = "has no real value"
        raise InputError(f"{self.text!r:.100} {cause}")


def is_reference(value: object) -> bool:
    return isinstance(value, str) and bool(re.match(rf"\s*(\$\{{|\${NAME})", value))


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """Names are kept as they are spelt, without the dollar sign."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"is longer than the limit of {limits.EXPRESSION_LENGTH:,} characters")
    body = text.strip()
    try:
        if body.startswith("${") and body.endswith("}"):
            body = body[2:-1].strip()
        elif not re.fullmatch(_REFERENCE, body):
            raise InputError("must be one $name, or arithmetic inside ${...}")
        leaves: list[_Node] = []
        source = " ".join(_stand_ins(body, leaves))
        tree = _tree_of(ast.parse(source, mode="eval").body, leaves)
    except (SyntaxError, RecursionError, MemoryError):
        cause = "has a sign or a bracket too many or too few"
        hint = ". Write a decimal point, not a comma" if re.search(r"\d,\d", text) else ""
        raise InputError(f"{text!r:.100} {cause}{hint}") from None
    except InputError as error:
        raise InputError(f"{text!r:.100} {error}") from None
    return Expression(text, frozenset(str(x.leaf) for x in leaves if x.operation == "name"), tree)


def _stand_ins(body: str, leaves: list[_Node]) -> Iterator[str]:
    """Each token as Python would have it. A value or a name is added to `leaves`, and numbered."""
    position = 0
    for _ in range(limits.EXPRESSION_PARTS + 1):
        if position == len(body):
            return
        if not (match := _TOKEN.match(body, position)):
            sign = body[position:].lstrip()[0]
            raise InputError(f"cannot hold {sign!r}" + ". Write a power as **" * (sign == "^"))
        position, kind, token = match.end(), match.lastgroup, match[0].strip()
        if kind == "sign" or token in ("and", "or", "not", *_FUNCTIONS):
            yield token
            continue
        if kind == "word" and token not in _CONSTANTS:
            hint = suggestion(token, [*_FUNCTIONS, *_CONSTANTS])
            raise InputError(f"has the unknown word {token!r:.40}. A parameter needs a $. {hint}")
        yield f"_{len(leaves)}"
        if kind == "name":
            leaves.append(_Node("name", leaf=token[1:]))
        elif kind == "number":
            leaves.append(_Node("value", leaf=float(token)))
        else:
            leaves.append(_Node("value", leaf=_CONSTANTS.get(token, token[1:-1])))
    raise InputError(f"has more than the limit of {limits.EXPRESSION_PARTS} parts")


def _tree_of(node: ast.expr, leaves: list[_Node]) -> _Node:
    def applied(operation: ast.AST | str, *parts: ast.expr) -> _Node:
        name = operation if isinstance(operation, str) else type(operation).__name__
        return _Node(name, tuple(_tree_of(part, leaves) for part in parts))

    match node:
        case ast.Name(name) if name.startswith("_"):
            return leaves[int(name[1:])]
        case ast.UnaryOp(sign, operand):
            return applied(sign, operand)
        case ast.BinOp(left, sign, right):
            return applied(sign, left, right)
        case ast.BoolOp(word, parts):
            return applied(word, *parts)
        case ast.Compare(first, signs, rest):
            pairs = zip(signs, [first, *rest], rest, strict=False)
            return _Node("And", tuple(applied(*pair) for pair in pairs))
        case ast.Call(ast.Name(name), parts, []) if name in _FUNCTIONS:
            if len(parts) not in _FUNCTIONS[name][1]:
                raise InputError(f"gives {name} the wrong number of values")
            return applied(name, *parts)
    raise SyntaxError


def _evaluate(node: _Node, values: Values) -> Value:
    operation, parts, leaf = node
    result: Any
    if operation == "name":
        return values[str(leaf)]
    if operation == "value":
        result = leaf
    elif operation in ("And", "Or"):
        result = (all if operation == "And" else any)(_number(_evaluate(p, values)) for p in parts)
    else:
        operands = [_evaluate(part, values) for part in parts]
        are_texts = operation in ("Eq", "NotEq") and all(type(x) is str for x in operands)
        result = _OPERATORS[operation](*(operands if are_texts else map(_number, operands)))
    if isinstance(result, str | bool):
        return result
    if not math.isfinite(result):
        raise OverflowError
    return float(result)


def _number(value: Value) -> float:
    """A number may be quoted, as anywhere in a scenario."""
    try:
        if math.isfinite(number := float(value)):
            return number
    except ValueError:
        pass
    raise InputError(f"needs a number where it has {value!r:.40}")
