"""A file as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

from traffic.scenario.formats.text import decode
from traffic.support import limits
from traffic.support.errors import InputError, match_name, suggestion

_SEPARATORS = ";\t,| "  # where they fit equally, the first cannot be part of a number
_MOST_LINES = 2 * limits.TABLE_ROWS + 1000  # with titles and empty rows
_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


class Sheet(NamedTuple):
    """One way to read a file: a worksheet, or the text cut at one separator.

    Attributes:
        rows: Gives the number that a spreadsheet shows for each row, and its cells.
    """

    rows: Callable[[], Iterator[tuple[int, Sequence[object]]]]
    name: str = ""
    separator: str = ""


def sheets_of(raw: bytes, name: str | None) -> list[Sheet]:
    """`name` chooses a worksheet."""
    if raw.startswith(_OLD_EXCEL):
        raise InputError("is an old or encrypted Excel file. Save it as plain .xlsx or as CSV.")
    if raw.startswith(_ZIP):
        return _worksheets(raw, name)
    try:
        text = decode(raw)
    except UnicodeDecodeError:  # digits are the same in every code page; a name must then match
        text = raw.decode("cp1252", errors="replace")
    text = re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separators = declared[1] if declared and declared[1] in _SEPARATORS else _SEPARATORS
    return [Sheet(partial(_text_rows, text, each), separator=each) for each in separators]


def _text_rows(text: str, separator: str) -> Iterator[tuple[int, Sequence[object]]]:
    lines = (line.strip(" \n") + "\n" if separator == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=False)
    try:
        for number, cells in _numbered(reader):
            if reader.line_num > number + 1000 or sum(str(c).count("\n") for c in cells) > 5:
                raise InputError(f"row {number}: a quotation mark is never closed")
            yield number, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _numbered(rows: Iterable[Sequence[object]]) -> Iterator[tuple[int, Sequence[object]]]:
    for number, cells in enumerate(rows, 1):
        if number > _MOST_LINES:
            raise InputError(f"has more than the limit of {limits.TABLE_ROWS:,} rows")
        if len(cells) > limits.TABLE_COLUMNS:
            raise InputError(
                f"row {number}: has more than the limit of {limits.TABLE_COLUMNS:,} cells"
            )
        yield number, cells


def _worksheets(raw: bytes, name: str | None) -> list[Sheet]:
    import openpyxl  # slow to import, and seldom needed

    try:
        unpacked = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        if unpacked > limits.UNPACKED_TABLE_BYTES:
            raise InputError(
                f"unpacks to more than the limit of {limits.UNPACKED_TABLE_BYTES:,} bytes"
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            if name is not None:
                if (title := match_name(name, pages)) is None:
                    raise InputError(f"has no sheet {name!r:.60}. {suggestion(name, pages)}")
                pages = {title: pages[title]}
            found = []
            for title, page in pages.items():
                page.reset_dimensions()  # some programs write wrong ones
                rows = list(_numbered(islice(map(_trimmed, page.values), _MOST_LINES)))
                found.append(Sheet(partial(iter, rows), title))
            return found
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one type for a damaged file
        raise InputError(f"is not a readable .xlsx file: {error}"[:200]) from None


def _trimmed(cells: Sequence[object]) -> Sequence[object]:
    """Formatting leaves empty cells far to the right."""
    return cells[: 1 + max((at for at, cell in enumerate(cells) if cell is not None), default=-1)]
