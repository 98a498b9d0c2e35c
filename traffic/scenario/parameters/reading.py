"""From the table as it is written to `Parameters`: names, files, order and groups."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from math import isfinite
from pathlib import Path
from typing import Any

from traffic.scenario.distributions import KEY
from traffic.scenario.formats.tables import Columns
from traffic.scenario.overrides import dotted
from traffic.scenario.parameters.expressions import NAME, Expression, Value, parse
from traffic.scenario.parameters.recorded import DataTable
from traffic.scenario.parameters.recorded.files import with_rows
from traffic.scenario.parameters.recorded.notices import about_the_units
from traffic.scenario.parameters.table import (
    CONDITIONS,
    SECTION,
    Group,
    Parameter,
    Parameters,
    read_law,
)
from traffic.scenario.parameters.template import Template, at_key
from traffic.support import limits
from traffic.support.errors import InputError, match_name, suggestion


def read_parameters(section: object, user: Template, folders: Sequence[Path]) -> Parameters:
    """`user` is the rest of the scenario. Files are looked for in the `folders`, in turn."""
    if not isinstance(section, dict):
        raise InputError(f"{SECTION}: must be a table")
    if len(section) > limits.PARAMETERS:
        raise InputError(f"{SECTION}: there are more than the limit of {limits.PARAMETERS:,}")
    written = dict(section)
    conditions = _conditions(written.pop(match_name(CONDITIONS, written) or CONDITIONS, []))
    templates = {name: _template(name, value) for name, value in written.items()}
    uses = {
        name: (*each.path, *keys)
        for each in (user, *templates.values())
        for keys, expression in each.blanks.items()
        for name in expression.names
    } | {name: (SECTION, CONDITIONS) for each in conditions for name in each.names}
    owners = {name: _owner(name, templates, keys) for name, keys in uses.items()}

    constants: dict[str, Value] = {}
    spellings: dict[str, str] = {}
    drawn: list[Parameter] = []
    notices: list[str] = []
    expressions = [
        *conditions,
        *(e for t in (user, *templates.values()) for e in t.blanks.values()),
    ]
    for name in _in_order(templates, owners):
        own = sorted(use for use in uses if owners[use] == name)
        known = Parameters({}, constants, (), spellings)
        is_fixed = not any(map(known.is_drawn, templates[name].names))
        parameter, read = _parameter(name, templates[name], own, known, folders)
        if parameter.has_law and is_fixed:
            table = parameter.template.filled(known.spelt(constants))
            parameter = replace(parameter, law=read_law(table, name))
        if isinstance(law := parameter.law, DataTable):
            notices += [f"In the table '{name}': {each}" for each in read.notices] if read else []
            notices += about_the_units(name, law, read.units if read else {}, expressions)
        written[name] = parameter.template.table
        spellings |= {use: _output(use, parameter, uses[use]) for use in own}
        if is_fixed and not parameter.has_law:
            constants |= parameter.draw(known.spelt(constants), None)
        else:
            drawn.append(parameter)

    *groups, fixed = _groups(drawn, conditions, owners)
    fixed.draw(constants, None, spellings)
    if conditions:
        written[CONDITIONS] = [each.text for each in conditions]
    return Parameters(written, constants, groups, spellings, notices)


def _conditions(given: object) -> list[Expression]:
    texts: list[Any] = given if isinstance(given, list) else [given]
    if not all(isinstance(text, str) for text in texts) or len(texts) > limits.PARAMETERS:
        raise InputError(f'{SECTION}.{CONDITIONS}: must be a list such as ["${{$a < $b}}"]')
    whole = (text if text.strip().startswith("${") else f"${{{text}}}" for text in texts)
    return [at_key((SECTION, CONDITIONS), parse, text) for text in whole]


def _template(name: str, value: object) -> Template:
    place = dotted(SECTION, name)
    if not re.fullmatch(NAME, name):
        raise InputError(f"{place}: a name is letters, digits and _, and begins with no digit")
    if isinstance(value, dict):
        if match_name(KEY, value) is None:
            raise InputError(f"{place}.{KEY}: is missing")
    elif not isinstance(value, str | int | float):
        raise InputError(f"{place}: must be a number, a text, or a table with a {KEY}")
    elif not isinstance(value, str) and not (abs(value) < 1e308 and isfinite(value)):
        raise InputError(f"{place}: must be a finite number")
    return Template.of(value, SECTION, name)


def _owner(use: str, names: Collection[str], keys: Sequence[object]) -> str:
    given = use.partition(".")[0]
    if (name := match_name(given, names)) is None:
        raise InputError(
            f"{dotted(*keys)}: there is no parameter {given}. {suggestion(given, names)}"
        )
    return name


def _in_order(templates: Mapping[str, Template], owners: Mapping[str, str]) -> list[str]:
    """Each after those that it needs."""
    sorter = TopologicalSorter[str](dict.fromkeys(templates, ()))
    for name, template in templates.items():
        sorter.add(name, *sorted(owners[use] for use in template.names))
    try:
        return list(sorter.static_order())
    except CycleError as error:
        circle = error.args[1]
        raise InputError(f"{SECTION}.{circle[0]}: needs itself: {' -> '.join(circle)}") from None


def _parameter(
    name: str, template: Template, uses: list[str], known: Parameters, folders: Sequence[Path]
) -> tuple[Parameter, Columns | None]:
    """And for a table of data, what was read."""
    if not isinstance(template.table, dict):
        return Parameter(name, template, (name,)), None
    table, read = dict(template.table), None
    if str(table[match_name(KEY, table) or KEY]).strip().casefold() == "table":
        if any(map(known.is_drawn, template.names)):
            raise InputError(f"{dotted(SECTION, name)}: a table cannot depend on drawn values")
        filled = template.filled(known.spelt(known.constants))
        columns = [use.partition(".")[2] for use in uses]
        table, read = with_rows(table, filled, columns, folders, (SECTION, name))
        template = Template.of(table, SECTION, name)
    parts = table.get(match_name("data", table) or match_name("mean", table) or "")
    if not isinstance(parts, dict):
        return Parameter(name, template, (name,)), read
    weights = table.get(match_name("weights", table) or "")
    return Parameter(name, template, tuple(f"{name}.{p}" for p in parts if p != weights)), read


def _output(use: str, parameter: Parameter, keys: Sequence[object]) -> str:
    if (name := match_name(use, parameter.outputs)) is None:
        hint = suggestion(use, parameter.outputs)
        raise InputError(f"{dotted(*keys)}: {parameter.name} has no value called {use}. {hint}")
    return name


def _groups(
    drawn: list[Parameter], conditions: list[Expression], owners: Mapping[str, str]
) -> list[Group]:
    """The last has no members, and the conditions on constants."""
    group_of = {each.name: {each.name} for each in drawn}

    def drawn_among(uses: Collection[str]) -> set[str]:
        return {owners[use] for use in uses} & group_of.keys()

    ties = [{each.name} | drawn_among(each.template.names) for each in drawn]
    for tie in ties + [drawn_among(each.names) for each in conditions]:
        joined = set[str]().union(*(group_of[name] for name in tie))
        group_of |= dict.fromkeys(joined, joined)
    groups = [
        Group(
            [each for each in drawn if each.name in names],
            [each for each in conditions if drawn_among(each.names) & names],
        )
        for names in dict.fromkeys(map(frozenset, group_of.values()))
    ]
    return [*groups, Group((), [each for each in conditions if not drawn_among(each.names)])]
