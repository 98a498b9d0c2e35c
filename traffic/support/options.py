"""Checking the options that the command line and Python share."""

import secrets
from numbers import Integral

from traffic.support.errors import InputError


def fresh_seed() -> int:
    return secrets.randbits(32)


def flag(name: str) -> str:
    """An option's name as both the command line and Python spell it."""
    return f"--{name.replace('_', '-')}" + (f" ({name})" if "_" in name else "")


def whole_number(name: str, value: object, lowest: int, highest: int) -> int:
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not lowest <= value <= highest:  # type: ignore[operator]
        most = f"{highest:,}" if highest < 10**12 else f"{highest:.0e}"
        raise InputError(
            f"{flag(name)}: must be a whole number from {lowest} to the limit of {most}, "
            f"but is {value!r:.40}"
        )
    return int(value)  # type: ignore[call-overload, no-any-return]
