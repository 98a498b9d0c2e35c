"""The errors that the package raises on purpose, and help with wording them."""

from collections.abc import Container, Iterable
from difflib import get_close_matches
from pathlib import Path
from types import FrameType
from typing import Any
from unicodedata import normalize

_SLIP = 0.8  # how alike two spellings of one word are, at least


class InputError(ValueError):
    """A scenario, option or file is wrong. The command line exits with 2."""


class RunError(RuntimeError):
    """The input was accepted but the work failed. The command line exits with 1."""


class ControllerError(RunError):
    """A user's controller or policy failed. That stops the work, however rare the path was."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during an estimate or a sweep. `result` holds what was known by then."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


def suggestion(word: str, known: Iterable[str], in_use: Container[str] = ()) -> str:
    """A sentence that offers the nearest known word, or else lists them.

    One that is already `in_use` is offered only if the word looks like a slip for it.
    """
    by_folded, word = {name.casefold(): name for name in known}, word.casefold()[:100]
    close = get_close_matches(word, by_folded, n=1)
    if close and by_folded[close[0]] in in_use:
        close = get_close_matches(word, close, cutoff=_SLIP)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    names = sorted(by_folded.values())
    return f"Known: {', '.join(names[:30]) or 'none'}{', ...' if len(names) > 30 else ''}."


def match_name(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` spells, forgiving letter case where that is unambiguous."""
    names = list(known)
    if word in names:
        return word
    folded = _folded(word.strip())
    matches = [name for name in names if _folded(name) == folded]
    return matches[0] if len(matches) == 1 else None


def _folded(name: str) -> str:
    return normalize("NFKC", name).casefold()  # macOS stores accents as characters of their own


def file_of(frame: FrameType) -> Path:
    """Where its code was written. Code that is sent to a worker loses that, but its module not."""
    name = frame.f_code.co_filename
    return Path(frame.f_globals.get("__file__") or name if name.startswith("<") else name)
