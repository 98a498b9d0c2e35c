"""Writes the reference pages' content from the code, as the site is built."""

from typing import Annotated, Literal, get_args, get_origin

import typer.main

import traffic
from traffic.cli.commands import app
from traffic.scenario import roads, schema
from traffic.scenario.parameters import DataTable

_TABLES = {
    "`[time]`": schema.TimeTable,
    "`[event]`": schema.EventTable,
    "`[road]`": roads.RoadTable,
    "`[fleets.NAME]`": schema.FleetTable,
    "`[flows.NAME]`": schema.FlowTable,
    "`[types.NAME]`": traffic.VehicleType,
    'A parameter with `distribution = "table"`': DataTable,
}
_KINDS = {float: "number", int: "whole number", bool: "true or false", str: "text"}
_BOUNDS = {"gt": "over", "ge": "at least", "lt": "under", "le": "at most"}


def on_page_markdown(markdown, **_):
    for mark, write in {"commands": _commands, "python": _python, "keys": _keys}.items():
        if (comment := f"<!-- {mark} -->") in markdown:
            markdown = markdown.replace(comment, "\n".join(write()))
    return markdown


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"\n## `traffic {name}`\n\n{command.help}\n\n| Argument | Meaning |\n|---|---|"
        for each in command.params:
            word = each.opts[0] if each.opts[0].startswith("-") else each.opts[0].upper()
            meaning = " ".join((each.help or "").split()).replace("|", "\\|")
            yield f"| `{word}` | {meaning} |"


def _python():
    for package in (traffic, traffic.output, traffic.rare):
        yield f"\n## `{package.__name__}`\n"
        for name in package.__all__:
            if getattr(getattr(package, name), "__module__", "").startswith("traffic"):
                yield f"::: {package.__name__}.{name}\n"


def _keys():
    kinds = (getattr(traffic, name) for name in traffic.__all__)
    behaviours = (k for k in kinds if isinstance(k, type) and issubclass(k, traffic.Vehicle))
    for title, table in (_TABLES | {f"`{k.__name__}`": k.Parameters for k in behaviours}).items():
        yield f"\n## {title}\n\n| Key | Takes | Default |\n|---|---|---|"
        for key, field in table.model_fields.items():
            takes = ", ".join([_kind(field.annotation), *_bounds(field.metadata)])
            yield f"| `{key}` | {takes} | {_default(field)} |"


def _kind(annotation):
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        inner = [bound for part in parts[1:] for bound in getattr(part, "metadata", [part])]
        return ", ".join([_kind(parts[0]), *_bounds(inner)])
    if origin is Literal:
        return " or ".join(f"`{each}`" for each in parts)
    if origin in (tuple, list, dict):
        return "table" if origin is dict else "list"
    if parts:
        return " or ".join(_kind(each) for each in parts if each is not type(None))
    if annotation is traffic.Delay:
        return "[delay](scenarios.md#delays)"
    return _KINDS.get(annotation, "table")


def _bounds(metadata):
    for each in metadata:
        for name, words in _BOUNDS.items():
            if (bound := getattr(each, name, None)) is not None:
                yield f"{words} {bound:g}"


def _default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or value in ((), {}):
        return ""
    return f"`{str(value).lower() if isinstance(value, bool) else repr(value)}`"
