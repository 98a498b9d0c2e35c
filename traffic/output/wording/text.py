"""Numbers and tables as text."""

from math import inf
from typing import NamedTuple


class TextTable(NamedTuple):
    """The first `labels` columns hold words, and the rest numbers."""

    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    labels: int = 1


def number(value: float | None) -> str:
    if value is None or value == inf:
        return "-"
    if value == 0.0 or 0.01 <= value < 1000.0:
        return f"{value:.3g}" if not 0.99 < value < 1.0 else f"{value:.6g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def span(interval: tuple[float, float | None]) -> str:
    low, high = interval
    return f"{number(low)} or more" if high is None else f"{number(low)} to {number(high)}"
