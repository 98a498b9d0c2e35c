"""Finding the header of a table, and reading the columns that are wanted."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import dropwhile, islice, pairwise
from math import isclose
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from traffic.scenario.formats.tables.numbers import MARKS, is_number, number_in, text_of
from traffic.scenario.formats.tables.sheets import Sheet, sheets_of
from traffic.scenario.formats.text import read_bytes
from traffic.support import limits
from traffic.support.errors import InputError, suggestion

type Columns = dict[str, list[float]]

_TITLE_ROWS = 100  # in which the header must lie, not counting empty ones
_UNIT = re.compile(r"\[.*\]|\(\D*\)|k?m(/[sh](\^?[23]|²)?)?|m?s|kph|mph|g|kg|rad|deg|%", re.I)
_SUMMARY = re.compile(
    r"((grand |sub)?total[se]?|sum(me|a)?|somm[ae]|gesamt(summe)?|totaal|合[计計]"
    r"|mean|average|median|mittelwert|durchschnitt|moyenne|promedio|gemiddelde|平均[值値]?"
    r"|std?\.? ?dev\.?|stabw):?",
    re.I,
)
_ROWS_OF_A_SUM = 8  # among fewer, a row may be the sum of the others by chance


class _Header(NamedTuple):
    sheet: Sheet
    row: int
    names: list[str]


class _Cell(NamedTuple):
    row: int
    column: str
    content: object

    def error(self, cause: str) -> InputError:
        return InputError(f"row {self.row}, column {self.column}: {cause}")


def column_name(heading: object) -> str:
    """How a scenario spells it: "Gap (m)" is gap_m."""
    return re.sub(r"\W+", "_", normalize("NFKC", text_of(heading)).casefold()).strip("_")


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
        header = _find_header(sheets_of(raw, sheet), set(wanted))
        cells = list(_cells_below(header, set(wanted)))
        columns: Columns = {}
        for cell, number in zip(cells, _numbers(cells, header.sheet, mark), strict=True):
            columns.setdefault(cell.column, []).append(number)
        if not columns:
            raise InputError(f"has no rows of numbers below its header, which is row {header.row}")
        if all(map(_ends_in_its_sum, columns.values())):
            raise InputError(
                f"row {cells[-1].row}: is a summary, the sum of the others. Delete it."
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return columns


def _ends_in_its_sum(column: Sequence[float]) -> bool:
    *others, last = column
    is_large = len(others) >= _ROWS_OF_A_SUM and abs(last) > 3.0 * max(map(abs, others))
    return is_large and isclose(last, sum(others), rel_tol=0.005)  # cells may be shown rounded


def _filled_rows(sheet: Sheet) -> Iterator[tuple[int, Sequence[object]]]:
    return ((number, cells) for number, cells in sheet.rows() if any(map(text_of, cells)))


def _find_header(sheets: list[Sheet], wanted: set[str]) -> _Header:
    exact, likely, failures = list[_Header](), list[_Header](), list[InputError]()
    for sheet in sheets:
        rows: list[tuple[int, Sequence[object]]] = []
        try:
            rows += islice(_filled_rows(sheet), _TITLE_ROWS)
            rows[1:] = [row for row in rows[1:] if wanted or not _are_units(row[1])]
        except InputError as error:  # which may be only for want of the right separator
            failures.append(error)
        headers = [_Header(sheet, number, list(map(column_name, cells))) for number, cells in rows]
        # A title may name the columns too, so the header is the last that comes before numbers.
        above = [h for h in headers if wanted and wanted <= set(h.names)]
        with suppress(StopIteration):
            first = next(n for n, cells in rows if above and n > above[0].row and _is_data(cells))
            above = [each for each in above if each.row < first]
        exact += above[-1:]
        likely += [
            header
            for header, ((_, cells), (_, following)) in zip(headers, pairwise(rows), strict=False)
            if not any(map(is_number, cells)) and _is_data(following)
        ][:1]
    if len(names := [each.sheet.name for each in (exact if wanted else likely)]) > 1 and names[0]:
        raise InputError(f"the sheets {', '.join(names)} all fit. Choose one with the key sheet.")
    if found := exact if wanted else likely:
        # A name may hold a space, so spaces separate only if nothing else does.
        return max(found, key=lambda each: (each.sheet.separator != " ", len(each.names)))
    if not likely:
        raise failures[0] if failures else InputError("has no header with rows of numbers below it")
    nearest = max(likely, key=lambda each: (len(wanted & set(each.names)), len(each.names)))
    missing = min(wanted - set(nearest.names))
    hint = suggestion(missing, filter(None, nearest.names))
    raise InputError(f"row {nearest.row}: there is no column {missing}. {hint}")


def _is_data(cells: Sequence[object]) -> bool:
    return any(map(is_number, cells))


def _are_units(cells: Sequence[object]) -> bool:
    texts = [text for text in map(text_of, cells) if text not in ("", "-")]  # a dash for none
    return bool(texts) and all(map(_UNIT.fullmatch, texts))


def _cells_below(header: _Header, wanted: set[str]) -> Iterator[_Cell]:
    names, count = header.names, 0
    for number, cells in dropwhile(lambda row: row[0] <= header.row, _filled_rows(header.sheet)):
        texts = list(map(text_of, cells))
        if not _is_data(cells):
            is_units = not count and _are_units(cells)
            is_comment = texts[0].startswith(("# ", "##", "```"))
            if is_units or is_comment or list(map(column_name, cells)) == names:
                continue
        if any(map(_SUMMARY.fullmatch, texts[:2])):
            raise InputError(f"row {number}: is a summary, not a recorded scene. Delete it.")
        if header.sheet.separator and any(texts[len(names) :]):
            raise InputError(
                f"row {number}: has {len(cells)} cells, but the header has {len(names)}. Is "
                f"{header.sheet.separator!r} both the separator and part of a cell?"
            )
        if header.sheet.separator == " " and len(cells) < len(names):  # any of them may be missing
            raise InputError(f"row {number}: has only {len(cells)} of {len(names)} cells")
        if not count:
            wanted = wanted or {
                n for n, cell in zip(names, cells, strict=False) if n and is_number(cell)
            }
            if twice := sorted(name for name in wanted if names.count(name) > 1):
                raise InputError(f"row {header.row}: two columns are called {twice[0]}")
            if len(wanted) > limits.JOINT_VALUES:
                raise InputError(f"more than the limit of {limits.JOINT_VALUES} columns are in use")
        if (count := count + 1) > limits.TABLE_ROWS:
            raise InputError(f"has more than the limit of {limits.TABLE_ROWS:,} rows")
        for at, name in enumerate(names):
            if name in wanted:
                yield _Cell(number, name, cells[at] if at < len(cells) else None)


def _numbers(cells: list[_Cell], sheet: Sheet, mark: str | None) -> list[float]:
    """With the one decimal mark that suits every cell."""
    readings = {m: [number_in(cell.content, m) for cell in cells] for m in mark or MARKS}
    mark = min(readings, key=lambda each: readings[each].count(None))
    for cell, number in zip(cells, readings[mark], strict=True):
        if number is None:
            shown = f"{text_of(cell.content)!r:.60}"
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
