"""A file as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from traffic.scenario.formats.text import decode
from traffic.support import limits
from traffic.support.errors import InputError, match_name, suggestion

_SEPARATORS = ";\t,| "  # where they fit equally, the first cannot be part of a number
_MOST_LINES = 2 * limits.TABLE_ROWS + 1000  # with titles and empty rows
_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
# Excel's "Strict Open XML" differs from the usual kind, as far as cells go, only in its namespaces.
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/": b"http://schemas.openxmlformats.org/spreadsheetml/2006/",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
    b"http://purl.oclc.org/ooxml/drawingml/": b"http://schemas.openxmlformats.org/drawingml/2006/",
}
_HIDDEN_ROW = re.compile(
    rb"""<(?:\w+:)?row\s[^<>]{0,500}?\bhidden=["'](?:1|true)["'][^<>]{0,500}>"""
)
_ROW_NUMBER = re.compile(rb"""\sr=["'](\d{1,9})["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_SAVED_VALUE = re.compile(rb"</(?:\w+:)?f>\s*<(?:\w+:)?v>[^<]")

UNSAVED_FORMULA = "=formula"  # stands in a cell whose formula has no saved value

type Row = tuple[int, Sequence[object]]  # the number that a spreadsheet shows for it, and its cells


class Sheet(NamedTuple):
    """One way to read a file: a worksheet, or the text cut at one separator.

    Attributes:
        hidden: The numbers of the rows that a spreadsheet would not show.
    """

    rows: Callable[[], Iterator[Row]]
    name: str = ""
    separator: str = ""
    hidden: frozenset[int] = frozenset()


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


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    lines = (line.strip(" \n") + "\n" if separator == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=False)
    try:
        for number, cells in _numbered(reader):
            if reader.line_num > number + 1000 or sum(str(c).count("\n") for c in cells) > 5:
                raise InputError(f"row {number}: a quotation mark is never closed")
            yield number, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _numbered(rows: Iterable[Sequence[object]]) -> Iterator[Row]:
    for number, cells in enumerate(rows, 1):
        if number > _MOST_LINES:
            raise InputError(f"has more than the limit of {limits.TABLE_ROWS:,} rows")
        if len(cells) > limits.TABLE_COLUMNS:
            raise InputError(
                f"row {number}: has more than the limit of {limits.TABLE_COLUMNS:,} cells"
            )
        yield number, cells


def _worksheets(raw: bytes, name: str | None) -> list[Sheet]:
    try:
        archive = _checked_archive(raw)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            pages = _pages(archive, with_formulas=False)
            if name is not None:
                if (title := match_name(name, pages)) is None:
                    raise InputError(f"has no sheet {name!r:.60}. {suggestion(name, pages)}")
                pages = {title: pages[title]}
            return [_worksheet(archive, title, page) for title, page in pages.items()]
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one type for a damaged file
        raise InputError(f"is not a readable .xlsx file: {error}"[:200]) from None


def _checked_archive(raw: bytes) -> io.BytesIO:
    packed = zipfile.ZipFile(io.BytesIO(raw))
    if sum(each.file_size for each in packed.infolist()) > limits.UNPACKED_TABLE_BYTES:
        raise InputError(f"unpacks to more than the limit of {limits.UNPACKED_TABLE_BYTES:,} bytes")
    books = (each for each in packed.namelist() if each.endswith("workbook.xml"))
    if not any(strict in packed.read(book) for book in books for strict in _STRICT):
        return io.BytesIO(raw)
    with zipfile.ZipFile(usual := io.BytesIO(), "w") as archive:
        for name in packed.namelist():
            content = packed.read(name)
            for strict, transitional in _STRICT.items():
                content = content.replace(strict, transitional)
            archive.writestr(name, content)
    return usual


def _pages(archive: io.BytesIO, with_formulas: bool) -> dict[str, Any]:
    import openpyxl  # slow to import, and seldom needed

    book = openpyxl.load_workbook(archive, read_only=True, data_only=not with_formulas)
    return {page.title: page for page in book.worksheets}


def _worksheet(archive: io.BytesIO, title: str, page: Any) -> Sheet:
    rows = _rows_of(page)
    with page._get_source() as source:  # openpyxl's fast reader gives no row's properties
        xml = source.read()
    hidden = (_ROW_NUMBER.search(tag) for tag in _HIDDEN_ROW.findall(xml))
    if _FORMULA.search(xml) and not _SAVED_VALUE.search(xml):
        written = _rows_of(_pages(archive, with_formulas=True)[title])
        rows = [
            (
                number,
                [UNSAVED_FORMULA if f and v is None else v for v, f in zip_longest(own, cells)],
            )
            for (number, own), (_, cells) in zip(rows, written, strict=True)
        ]
    return Sheet(partial(iter, rows), title, hidden=frozenset(int(n[1]) for n in hidden if n))


def _rows_of(page: Any) -> list[Row]:
    page.reset_dimensions()  # some programs write wrong ones
    return list(_numbered(islice(map(_trimmed, page.values), _MOST_LINES)))


def _trimmed(cells: Sequence[object]) -> Sequence[object]:
    """Formatting leaves empty cells far to the right."""
    return cells[: 1 + max((at for at, cell in enumerate(cells) if cell is not None), default=-1)]
