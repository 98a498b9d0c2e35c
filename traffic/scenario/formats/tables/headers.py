"""Finding the row that names a table's columns."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, pairwise, zip_longest
from typing import NamedTuple
from unicodedata import normalize

from traffic.scenario.formats.tables.numbers import is_number, text_of
from traffic.scenario.formats.tables.sheets import Row, Sheet
from traffic.scenario.formats.tables.units import parted_heading, unit_named
from traffic.support.errors import InputError, suggestion

_TITLE_ROWS = 100  # in which the header must lie, not counting empty ones
_BRACKETED = re.compile(r"\[.*\]|\(\D*\)")
_BESIDE_UNITS = re.compile(r"-?|units?:?|einheit(en)?:?|unités?:?|eenheid:?", re.I)


class Header(NamedTuple):
    """
    Attributes:
        names: Of the columns, as a scenario spells them.
        units: Those that the headings give, or None for each.
    """

    sheet: Sheet
    row: int
    names: list[str]
    units: list[str | None]


def column_name(heading: object) -> str:
    """How a scenario spells it: "Gap (m)" is gap_m."""
    return re.sub(r"\W+", "_", normalize("NFKC", text_of(heading)).casefold()).strip("_")


def filled_rows(sheet: Sheet) -> Iterator[Row]:
    return ((number, cells) for number, cells in sheet.rows() if any(map(text_of, cells)))


def is_data(cells: Sequence[object]) -> bool:
    return any(map(is_number, cells))


def are_units(cells: Sequence[object]) -> bool:
    texts = [text for text in map(text_of, cells) if not _BESIDE_UNITS.fullmatch(text)]
    return bool(texts) and all(unit_named(each) or _BRACKETED.fullmatch(each) for each in texts)


def find_header(sheets: list[Sheet], wanted: set[str]) -> Header:
    """The one that names the `wanted` columns. With none wanted, the first above numbers."""
    exact, likely, failures = list[Header](), list[Header](), list[InputError]()
    for sheet in sheets:
        rows: list[Row] = []
        try:
            rows += islice(filled_rows(sheet), _TITLE_ROWS)
            rows[1:] = [row for row in rows[1:] if wanted or not are_units(row[1])]
        except InputError as error:  # which may be only for want of the right separator
            failures.append(error)
        headers = [_header(sheet, row, wanted) for row in rows]
        stacked = (_header(sheet, _joined(*two, wanted), wanted) for two in pairwise(rows))
        exact += _last_before_numbers(headers, rows, wanted) or _last_before_numbers(
            list(stacked), rows, wanted
        )
        likely += [
            header
            for header, ((_, cells), (_, following)) in zip(headers, pairwise(rows), strict=False)
            if not is_data(cells) and is_data(following)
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
    hint = suggestion(missing, filter(None, nearest.names), wanted)
    raise InputError(f"row {nearest.row}: there is no column {missing}. {hint}")


def _header(sheet: Sheet, row: Row, wanted: set[str]) -> Header:
    """A column may be asked for with or without the unit in its heading."""
    number, cells = row
    if sheet.separator == " " and text_of(cells[0]) in ("#", "%"):  # as NumPy and MATLAB write it
        cells = cells[1:]
    parts, whole = list(map(parted_heading, cells)), list(map(column_name, cells))
    names = [
        short if short in wanted and short not in whole and own not in wanted else own
        for own, short in zip(whole, (column_name(name) for name, _ in parts), strict=True)
    ]
    return Header(sheet, number, names, [unit for _, unit in parts])


def _joined(upper: Row, lower: Row, wanted: set[str]) -> Row:
    """Two rows of headings as one. "Speed" over "Ego" and "Other" gives ego, or speed_ego."""
    cells, group = list[object](), ""
    for above, below in zip_longest(map(text_of, upper[1]), map(text_of, lower[1]), fillvalue=""):
        group = above or group
        both = f"{group} {below}"
        cells.append(both if column_name(both) in wanted else below or above)
    return lower[0], [""] if is_data(lower[1]) or is_data(upper[1]) else cells


def _last_before_numbers(headers: list[Header], rows: list[Row], wanted: set[str]) -> list[Header]:
    """Of those that name all the `wanted` columns, as a title may too."""
    above = [each for each in headers if wanted and wanted <= set(each.names)]
    with suppress(StopIteration):
        first = next(n for n, cells in rows if above and n > above[0].row and is_data(cells))
        above = [each for each in above if each.row < first]
    return above[-1:]
