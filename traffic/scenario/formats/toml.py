"""From the bytes of a TOML file, however an editor saved them, to a table."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from traffic.scenario.formats.text import decode, read_bytes
from traffic.support import limits
from traffic.support.errors import InputError

_TOO_DEEP = f"tables and lists are nested more than {limits.NESTING} deep"
# The parser takes quadratic time over a dotted key, so an absurd one is refused before it starts.
_LONGEST_DOTTED_KEY = 200
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+"""
_ENDLESS_KEY = re.compile(rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY_PART}){{{_LONGEST_DOTTED_KEY}}}", re.M)
_LOOKALIKES = re.compile("[\u2018\u2019\u201c\u201d\u00a0\u2212\u2013\u200b]")


def read_table(path: Path) -> dict[str, Any]:
    """Parse a TOML file in UTF-8, UTF-16, UTF-32 or, where it makes no difference, a code page."""
    raw = read_bytes(path, limits.FILE_BYTES)
    try:
        return parse_table(decode(raw))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except UnicodeDecodeError as error:
        return _read_code_page(path, raw, error)


def parse_table(text: str) -> dict[str, Any]:
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    if _ENDLESS_KEY.search(text):
        raise InputError(_TOO_DEEP)
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"is not valid TOML: {error}{_hint(text, str(error))}") from None
    check_nesting(table)
    return table


def check_nesting(value: object, depth: int = 0) -> None:
    if isinstance(value, Mapping | list | tuple):
        if depth >= limits.NESTING:
            raise InputError(_TOO_DEEP)
        for item in value.values() if isinstance(value, Mapping) else value:
            check_nesting(item, depth + 1)


def _read_code_page(path: Path, raw: bytes, error: UnicodeDecodeError) -> dict[str, Any]:
    """A file doesn't say which code page it uses. That is harmless if only comments need one."""
    try:
        table = parse_table(raw.decode("ascii", errors="replace"))
        if "\ufffd" not in repr(table):
            return table
    except InputError:
        pass
    lines = raw.splitlines()
    outside_comments = (n for n, line in enumerate(lines, 1) if not line.split(b"#")[0].isascii())
    number = next(outside_comments, raw.count(b"\n", 0, error.start) + 1)
    raise InputError(
        f"{path}: line {number} is not valid {error.encoding.upper()}, and a Windows code page "
        "can be read in several ways. Save the file as UTF-8."
    )


def _hint(text: str, complaint: str) -> str:
    """The line at fault, and the likely cause."""
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    line = line.strip()[:100]
    if lookalike := _LOOKALIKES.search(line):
        return f": {line!r}. Retype the typographic character U+{ord(lookalike[0]):04X} in ASCII."
    if re.search(r"=\s*-?\d+,\d+\s*(#|$)", line):
        return f": {line!r}. Write a decimal point, and no thousands separator."
    if re.search(r"=\s*[A-Za-z]", line):
        return f": {line!r}. Text needs quotes, and true and false are in lower case."
    return f": {line!r}"
