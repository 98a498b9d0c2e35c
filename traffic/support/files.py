"""Writing files so that a failure leaves the old one, and never half a new one."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from traffic.support.errors import InputError, RunError

type PathLike = str | os.PathLike[str]

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
ANIMATION_SUFFIXES = (".gif", ".mp4", ".html")


def check_writable(path: PathLike, suffixes: Collection[str] = ()) -> Path:
    """Refuse, before any work is done, a file that could not be written or is of unknown kind."""
    path = Path(path)
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: unknown kind of file. End its name in {', '.join(suffixes)}.")
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: cannot be written: it is read-only")
        if not _is_special(path):
            draft = _draft_of(path)
            draft.touch()
            draft.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return path


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft with the same suffix to write to. It takes the place of `path` when done."""
    path = Path(path)
    draft = path if _is_special(path) else _draft_of(path)
    try:
        yield draft
        if draft != path:
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path.resolve())
            sync_folder(path.resolve().parent)
    except OSError as error:
        raise RunError(f"{path}: could not be written: {error.strerror or error}") from error
    finally:
        if draft != path:
            draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Make a new name in it survive a power cut. Windows and some network drives cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def make_folder(folder: Path) -> None:
    """With its parents, so that all survive a power cut."""
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for each in missing:
        sync_folder(each.parent)


def _is_special(path: Path) -> bool:
    """A pipe or a device must be written to, not replaced."""
    return path.exists() and not path.is_file()


def _draft_of(path: Path) -> Path:
    return path.resolve().with_name(f".{path.stem[:100]}.{os.getpid()}{path.suffix}")
