"""Putting a table's rows into its scenario, so that a stored study keeps them."""

from collections.abc import Collection, Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import Any, Literal

from traffic.scenario.formats.tables import Columns, column_name, parted_heading, read_columns
from traffic.scenario.overrides import dotted
from traffic.scenario.parameters.expressions import is_reference
from traffic.scenario.schema import validate
from traffic.support.errors import InputError, match_name, suggestion
from traffic.support.parameters import Table

_NAMING_COLUMNS = ("min", "max", "units", "log", "discrete", "continuous", "weights")


class Frame(dict[str, list[Any]]):
    """The columns of a DataFrame. As of a file, only those in use are taken."""


class _File(Table):
    """The keys of a table of data that say where it is."""

    file: str
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None


def with_rows(
    written: Mapping[str, Any],
    filled: Mapping[str, Any],
    uses: Collection[str],
    folders: Sequence[Path],
    keys: tuple[str, str],
) -> tuple[dict[str, Any], Columns | None]:
    """The keys with `data` in the place of a file or a DataFrame, and what was read.

    Args:
        filled: The `written` keys, with their expressions worked out.
        uses: The columns that the scenario refers to.
        keys: The table's place in the scenario.
    """
    where = [key for key in written if match_name(key, _File.model_fields)]
    inline = match_name("data", written)
    if inline and not where and not isinstance(written[inline], Frame):
        return dict(written), None
    table = {key: value for key, value in written.items() if key not in (*where, inline)}
    wanted = set(map(column_name, uses)) - {""}
    for key in filter(None, (match_name(each, table) for each in _NAMING_COLUMNS)):
        table[key], named = _spelt(table[key], filled[key])
        wanted |= named if wanted else set()
    file = None if inline and not where else validate(_File, {k: filled[k] for k in where}, *keys)
    try:
        found = (
            _of_file(file, wanted, folders) if file else _of_frame(written[inline or ""], wanted)
        )
        for name, column in found.values.items():
            if text := next(filter(is_reference, column), None):
                raise InputError(f"column {name}: {text!r:.40} would be taken for a parameter")
    except InputError as error:
        raise InputError(f"{dotted(*keys, 'file' if file else 'data')}: {error}") from None
    return table | {"data": found.values}, found


def _spelt(written: object, filled: object) -> tuple[object, set[str]]:
    """A key's value with its columns named as a scenario spells them, and those names."""
    if isinstance(written, dict):
        spelt = {column_name(name): value for name, value in written.items()}
        return spelt, set(spelt)
    if isinstance(filled, list):
        return list(map(column_name, filled)), set(map(column_name, filled))
    if isinstance(filled, str) and filled.casefold() != "none":
        return column_name(filled), {column_name(filled)}
    return written, set()


def _of_file(file: _File, wanted: set[str], folders: Sequence[Path]) -> Columns:
    places = [folder / file.file.replace("\\", "/") for folder in folders]
    path = next((place for place in places if _exists(place)), places[0])
    return read_columns(path, wanted, file.sheet, file.decimal)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):
        return False


def _of_frame(frame: Frame, wanted: set[str]) -> Columns:
    columns, units = {}, {}
    for heading, column in frame.items():
        short, unit = parted_heading(heading)
        name = column_name(short if column_name(short) in wanted else heading)
        if name in wanted or (not wanted and column and type(column[0]) in (int, float)):
            if name in columns:
                raise InputError(f"two columns are called {name}")
            columns[name], units[name] = column, unit
    if missing := sorted(wanted - set(columns)):
        hint = suggestion(missing[0], map(column_name, frame), wanted)
        raise InputError(f"there is no column {missing[0]}. {hint}")
    for name, column in columns.items():
        for at, cell in enumerate(column, 1):
            if not (isinstance(cell, str) or (isinstance(cell, int | float) and isfinite(cell))):
                raise InputError(f"row {at}, column {name}: {cell!r:.40} is no number and no text")
    return Columns(columns, {name: unit for name, unit in units.items() if unit}, [])
