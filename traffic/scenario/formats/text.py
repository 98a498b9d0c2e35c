"""The bytes of a file, and its text in any encoding that marks itself."""

import codecs
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from traffic.support.errors import InputError

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class SourceFile(NamedTuple):
    """A file that a scenario was read from. Of a table, `rows` are the recorded scenes."""

    name: str
    sha256: str
    rows: int | None = None


_FILES_READ: ContextVar[dict[Path, SourceFile] | None] = ContextVar("files read", default=None)


@contextmanager
def noting_files() -> Iterator[dict[Path, SourceFile]]:
    """Gives the files that are read meanwhile."""
    token = _FILES_READ.set(files := dict[Path, SourceFile]())
    try:
        yield files
    finally:
        _FILES_READ.reset(token)


def note_rows(path: Path, rows: int) -> None:
    if files := _FILES_READ.get():
        files[path.absolute()] = files[path.absolute()]._replace(rows=rows)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            raw = b"" if size > limit else file.read(size or limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read: {cause}") from None
    if max(size, len(raw)) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit:,} bytes")
    if (files := _FILES_READ.get()) is not None:
        files[path.absolute()] = SourceFile(path.name, hashlib.sha256(raw).hexdigest())
    return raw


def decode(raw: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32. Anything else raises `UnicodeDecodeError`."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:  # UTF-16 without a mark
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return raw.decode(encoding)
