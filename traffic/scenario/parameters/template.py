"""A table in which some values are expressions."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from traffic.scenario.overrides import dotted
from traffic.scenario.parameters.expressions import Expression, Values, is_reference, parse
from traffic.support.errors import InputError

type Keys = tuple[str | int, ...]


@dataclass(frozen=True)
class Template:
    """`path` leads to the table, for errors, and the keys of `blanks` on from there."""

    table: Any
    blanks: Mapping[Keys, Expression]
    path: Keys = ()

    @classmethod
    def of(cls, table: Any, *path: str, is_strict: bool = True) -> "Template":
        """Unless it `is_strict`, only arithmetic without names counts, and other text stays."""
        blanks = {}
        for keys, text in _texts(table, ()):
            if is_strict:
                blanks[keys] = at_key((*path, *keys), parse, text)
            else:
                with suppress(InputError):
                    blanks |= {} if parse(text).names else {keys: parse(text)}
        return cls(table, blanks, path)

    @property
    def names(self) -> set[str]:
        return {name for each in self.blanks.values() for name in each.names}

    def filled(self, values: Values) -> Any:
        """What has no expression in it is shared with the template."""
        table = self.table
        for keys, expression in self.blanks.items():
            table = _with(table, keys, at_key((*self.path, *keys), expression, values))
        return table


def at_key[T](keys: Keys, function: Callable[[Any], T], argument: object) -> T:
    try:
        return function(argument)
    except InputError as error:
        raise InputError(f"{dotted(*keys)}: {error}") from None


def _texts(value: object, keys: Keys) -> Iterator[tuple[Keys, str]]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if type(item) is not float and (keys or str(key).casefold() != "description"):
                yield from _texts(item, (*keys, key))
    elif is_reference(value):
        yield keys, str(value)


def _with(table: Any, keys: Keys, value: object) -> Any:
    if not keys:
        return value
    copy = table.copy()
    copy[keys[0]] = _with(table[keys[0]], keys[1:], value)
    return copy
