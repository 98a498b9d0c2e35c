"""Reading the columns of a table that are wanted."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from traffic.scenario.formats.tables.headers import Header, find_header
from traffic.scenario.formats.tables.numbers import MARKS, is_number, number_in, text_of
from traffic.scenario.formats.tables.rows import Body, body_below, unlabelled_summaries
from traffic.scenario.formats.tables.sheets import UNSAVED_FORMULA, Sheet, sheets_of
from traffic.scenario.formats.text import note_rows, read_bytes
from traffic.support import limits
from traffic.support.errors import InputError

_FLAGS = {"true": True, "false": False, "wahr": True, "falsch": False}
_MISSING = {"", "-", "?", "na", "n/a", "nan", "null"}


class Columns(NamedTuple):
    """
    Attributes:
        values: By name. A column holds only numbers, only flags or only text.
        units: Of those columns for which the file gives one.
        notices: What the user should know about its rows.
    """

    values: dict[str, list[float] | list[bool] | list[str]]
    units: dict[str, str]
    notices: list[str]


class _Cell(NamedTuple):
    row: int
    column: str
    content: object

    def error(self, cause: str) -> InputError:
        return InputError(f"row {self.row}, column {self.column}: {cause}")


def read_columns(
    path: Path, wanted: Collection[str], sheet: str | None = None, mark: str | None = None
) -> Columns:
    """The `wanted` columns, in the file's order; with none, all that begin with a number.

    Args:
        sheet: Of a workbook in which several have those columns.
        mark: The decimal mark, if the numbers leave it open.
    """
    raw = read_bytes(path, limits.TABLE_BYTES)
    try:
        header = find_header(sheets_of(raw, sheet), set(wanted))
        body = body_below(header)
        found = _columns(header, body, _places(header, body, set(wanted)), mark)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    note_rows(path, len(body.rows))
    return found


def _places(header: Header, body: Body, wanted: set[str]) -> dict[str, int]:
    names, first = header.names, body.rows[0][1] if body.rows else ()
    wanted = wanted or {n for n, cell in zip(names, first, strict=False) if n and is_number(cell)}
    if not (wanted and body.rows):
        raise InputError(f"has no rows of numbers below its header, which is row {header.row}")
    if twice := sorted(name for name in wanted if names.count(name) > 1):
        raise InputError(f"row {header.row}: two columns are called {twice[0]}")
    if len(wanted) > limits.JOINT_VALUES:
        raise InputError(f"more than the limit of {limits.JOINT_VALUES} columns are in use")
    return {name: at for at, name in enumerate(names) if name in wanted}


def _columns(header: Header, body: Body, places: dict[str, int], mark: str | None) -> Columns:
    cells = {
        name: [_Cell(number, name, own[at] if at < len(own) else None) for number, own in body.rows]
        for name, at in places.items()
    }
    words = {name: _words(own) for name, own in cells.items() if _is_of_words(own)}
    numeric = [name for name in cells if name not in words]
    by_row = [cell for row in zip(*(cells[name] for name in numeric), strict=True) for cell in row]
    flat = _numbers(by_row, header.sheet, mark)
    numbers = {name: flat[at :: len(numeric)] for at, name in enumerate(numeric)}
    summaries = unlabelled_summaries([number for number, _ in body.rows], list(numbers.values()))
    units = {name: unit for name in numeric if (unit := body.units[places[name]])}
    # A cell with a per cent sign has been read as a fraction already.
    units = {n: u for n, u in units.items() if not text_of(cells[n][0].content).endswith("%")}
    values = {name: words[name] if name in words else numbers[name] for name in cells}
    return Columns(values, units, [*body.notices, *summaries])


def _is_of_words(cells: list[_Cell]) -> bool:
    """Not if any begins as a number does, since "20 km/h" is a slip and no category."""
    texts = {text_of(cell.content) for cell in cells}
    if any(map(is_number, texts)) or UNSAVED_FORMULA in texts:
        return False
    is_all_like_numbers = all(each.lstrip("+-<>~ ")[:1].isdigit() for each in texts)
    return not is_all_like_numbers and any(map(_is_word, texts))


def _is_word(text: str) -> bool:
    return text.casefold() not in _MISSING and not text.startswith("#")


def _words(cells: list[_Cell]) -> list[bool] | list[str]:
    texts = [text_of(cell.content) for cell in cells]
    for cell, text in zip(cells, texts, strict=True):
        if not _is_word(text):
            raise cell.error(f"{text!r:.60} stands for no value" if text else "is empty")
    if all(text.casefold() in _FLAGS for text in texts):
        return [_FLAGS[text.casefold()] for text in texts]
    return texts


def _numbers(cells: list[_Cell], sheet: Sheet, mark: str | None) -> list[float]:
    """With the one decimal mark that suits every cell."""
    readings = {m: [number_in(cell.content, m) for cell in cells] for m in mark or MARKS}
    mark = min(readings, key=lambda each: readings[each].count(None))
    for cell, number in zip(cells, readings[mark], strict=True):
        if number is None:
            shown = f"{text_of(cell.content)!r:.60}"
            if cell.content == UNSAVED_FORMULA:
                raise cell.error(
                    "is a formula with no saved value. Open the workbook in a spreadsheet program "
                    "and save it, so that its formulas are worked out."
                )
            if is_number(cell.content):
                raise cell.error(f"{shown} does not have the table's decimal mark, {mark!r}")
            raise cell.error(f"{shown} is not a number" if text_of(cell.content) else "is empty")
    if (
        len(readings) > 1
        and None not in readings["."] + readings[","]
        and readings["."] != readings[","]
    ):
        cell = next(
            c for c, *both in zip(cells, *readings.values(), strict=True) if len({*both}) > 1
        )
        # Programs that separate by semicolons do so because the comma is their decimal mark.
        mark = "," if sheet.separator == ";" else "."
        if mark not in text_of(cell.content):
            raise cell.error(
                f"{text_of(cell.content)!r} may have a decimal mark or a thousands separator. "
                'Say which with decimal = "." or ",".'
            )
    return [number for number in readings[mark] if number is not None]
