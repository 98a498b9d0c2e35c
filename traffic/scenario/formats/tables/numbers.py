"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import re
from math import isfinite

_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '", "\u200b\u200e\0")
_LOOKALIKES |= {0xFF00 + at: 0x20 + at for at in range(0x0B, 0x1A)}  # full-width + to 9
_WRAPPED = re.compile(r"""="(.*)"|'(.*?)'?""")  # ways of keeping a number as text


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
MARKS = tuple(_PATTERNS)


def text_of(cell: object) -> str:
    return "" if cell is None else str(cell).translate(_LOOKALIKES).strip()


def number_in(cell: object, mark: str) -> float | None:
    """None if, with that decimal mark, it holds no finite number. 5% is 0.05."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        cell, mark = repr(cell), "."
    text = text_of(cell)
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1] or wrapped[2] or ""
    digits = text.removesuffix("%").rstrip()
    if not (match := _PATTERNS[mark].fullmatch(digits)):
        return None
    number = float(digits.replace(match["gap"] or " ", "").replace(mark, "."))
    number /= 100.0 if text.endswith("%") else 1.0
    return number if isfinite(number) else None


def is_number(cell: object) -> bool:
    return any(number_in(cell, mark) is not None for mark in MARKS)
