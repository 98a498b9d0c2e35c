"""The base of every validated table in a scenario, ours and users' alike."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from traffic.support import limits
from traffic.support.errors import match_name, suggestion
from traffic.support.marks import Immutable


class BadKeyError(ValueError):
    """A validator's complaint about one key of its table."""

    def __init__(self, key: str, cause: str, *inner_keys: str) -> None:
        super().__init__(cause)
        self.keys = (key, *inner_keys)


def _lane_exists(lane: int, info: ValidationInfo) -> int:
    lanes = (info.context or {}).get("lanes")
    if lanes is not None and lane not in lanes:
        raise ValueError(f"there is no lane {lane}: the road has lanes {lanes[0]} to {lanes[-1]}")
    return lane


Lane = Annotated[int, AfterValidator(_lane_exists)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
SpellRate = Annotated[float, Field(ge=0, le=limits.SPELL_RATE)]  # 1/s


def spell_keys(table: Mapping[Any, Any], known: Mapping[str, str]) -> dict[str, Any]:
    """The table under its proper keys. `known` leads from each accepted spelling to its key."""
    spelt: dict[str, Any] = {}
    for given, value in table.items():
        name = given if given in known else match_name(str(given), known)
        if name is None:
            raise BadKeyError(str(given), f"unknown key. {suggestion(str(given), known, table)}")
        if known[name] in spelt:
            raise BadKeyError(str(given), f"sets '{known[name]}' a second time")
        spelt[known[name]] = value
    return spelt


def _leaves(annotation: Any) -> tuple[Any, ...]:
    """The plain types and literal values of which an annotation is made."""
    arguments = get_args(annotation)
    if get_origin(annotation) is Literal:
        return arguments
    if get_origin(annotation) is Annotated:
        return _leaves(arguments[0])
    return tuple(leaf for part in arguments for leaf in _leaves(part)) or (annotation,)


class Table(Immutable, BaseModel):
    """Typed, frozen parameters. Unknown keys, NaN and infinities are refused.

    Letter case is forgiven in keys and choices, a number may be quoted, and "none" switches off
    an optional key, since TOML has no null.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True, defer_build=True
    )

    @classmethod
    def _spellings(cls) -> dict[str, str]:
        return {name: name for name in cls.model_fields}

    def _completing(self, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """What `given` means for a key whose default is this table."""
        return given

    @model_validator(mode="before")
    @classmethod
    def _forgive_spelling(cls, data: Any) -> Any:
        if type(data) is cls or not isinstance(data, Mapping):
            return data
        spellings, keys = _keys_of(cls)
        table = dict(data) if data.keys() <= keys.keys() else spell_keys(data, spellings)
        for name, value in table.items():
            if type(value) is float:  # tables with drawn values are validated anew for each path
                continue
            key = keys[name]
            if isinstance(value, str):
                table[name] = (match_name(value, key.choices) if key.choices else None) or value
                if key.is_optional and value.casefold() == "none":
                    table[name] = None
            elif key.default is not None and isinstance(value, Mapping):
                try:
                    table[name] = key.default._completing(value)
                except BadKeyError as error:
                    raise BadKeyError(name, str(error), *error.keys) from None
            elif not key.takes_flags and _has_flag(value):
                raise BadKeyError(name, "cannot be true or false")
        return table


def _has_flag(value: object) -> bool:
    return bool in map(type, value) if isinstance(value, list) else type(value) is bool


class _Key(NamedTuple):
    """What a key's annotation allows. `default` is its default if that is a table."""

    choices: list[str]
    is_optional: bool
    takes_flags: bool
    default: Table | None


@cache
def _keys_of(kind: type[Table]) -> tuple[dict[str, str], dict[str, _Key]]:
    """A table's spellings, and its keys."""
    keys = {}
    for name, field in kind.model_fields.items():
        leaves = _leaves(field.annotation)
        keys[name] = _Key(
            [leaf for leaf in leaves if isinstance(leaf, str)],
            type(None) in leaves,
            bool in leaves or Any in leaves,
            field.default if isinstance(field.default, Table) else None,
        )
    return kind._spellings(), keys
