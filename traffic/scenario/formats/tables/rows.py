"""Telling the recorded scenes below a header from units, comments, notes and summaries."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import dropwhile, pairwise
from math import isclose
from statistics import fmean, median, pstdev, stdev

from traffic.scenario.formats.tables.headers import (
    Header,
    are_units,
    column_name,
    filled_rows,
    is_data,
)
from traffic.scenario.formats.tables.numbers import text_of
from traffic.scenario.formats.tables.sheets import Row
from traffic.scenario.formats.tables.units import unit_named
from traffic.support import limits
from traffic.support.errors import InputError

_SUMMARY = re.compile(
    r"((grand |sub)?total[se]?|sum(me|a)?|somm[ae]|gesamt(summe)?|totaal|合[计計]"
    r"|mean|average|median|mittelwert|durchschnitt|moyenne|promedio|gemiddelde|平均[值値]?"
    r"|std?\.? ?dev\.?|stabw):?",
    re.I,
)
# These could also be a driver, a state or a direction.
_PERHAPS_A_SUMMARY = re.compile(
    r"(m(in|ax)(imum|\.)?|s\.?d\.?|std|sigma|standard (deviation|error)|var(iance)?|avg\.?|n"
    r"|count|range|p\d\d?|q[13]|\d\d?(%|th percentile)):?",
    re.I,
)
_NOTE = re.compile(r"(sources?|notes?|quelle|anmerkung(en)?|bron)\b|\*", re.I)
_STATISTICS: dict[str, Callable[[Sequence[float]], float]] = {
    "mean": fmean,
    "median": median,
    "least": min,
    "greatest": max,
    "standard deviation": stdev,
    "spread": pstdev,
    "number": len,
}
_ROWS_OF_A_SUM = 8  # among fewer, a row may be the sum of the others by chance
_MOST_SUMMARIES = 12


@dataclass
class Body:
    """
    Attributes:
        units: For each column: what its heading or a row of units gives, or None.
        notices: What the user should know of rows that were, or were not, passed over.
    """

    rows: list[Row]
    units: list[str | None]
    notices: list[str] = field(default_factory=list)


def body_below(header: Header) -> Body:
    body, names, sheet = Body([], list(header.units)), header.names, header.sheet
    for number, cells in dropwhile(lambda row: row[0] <= header.row, filled_rows(sheet)):
        texts = list(map(text_of, cells))
        is_plain_comment = texts[0].startswith(("# ", "##", "```"))
        if is_plain_comment or (sheet.separator == " " and texts[0] == "#"):
            continue
        if not is_data(cells) and not body.rows and are_units(cells):
            given = [*map(unit_named, cells), *[None] * len(names)]
            body.units = [own or other for own, other in zip(body.units, given, strict=False)]
        elif is_data(cells) or not _repeats(header, cells):
            body.rows.append((number, cells))
        if len(body.rows) > limits.TABLE_ROWS + _MOST_SUMMARIES:
            break
    _drop_the_foot(body, header)
    if len(body.rows) > limits.TABLE_ROWS:
        raise InputError(f"has more than the limit of {limits.TABLE_ROWS:,} rows")
    if _has_row_names(body.rows, header):
        body.rows = [(number, cells[1:]) for number, cells in body.rows]
    for row in body.rows:
        _check(row, header)
    if hidden := [number for number, _ in body.rows if number in sheet.hidden]:
        body.notices.append(
            f"{len(hidden):,} rows, from row {hidden[0]} on, are hidden or filtered out in "
            "the sheet. They are used all the same: delete them if they are not meant"
        )
    return body


def _repeats(header: Header, cells: Sequence[object]) -> bool:
    names = list(map(column_name, cells))
    pairs = zip(names, header.names, strict=False)
    return len(names) == len(header.names) and all(own.startswith(name) for own, name in pairs)


def _has_row_names(rows: list[Row], header: Header) -> bool:
    """R's `write.table` puts one before each row, and gives them no heading."""
    is_longer = all(len(cells) == len(header.names) + 1 for _, cells in rows)
    firsts = [text_of(cells[0]) for _, cells in rows]
    is_counted = firsts == [str(at) for at in range(1, len(rows) + 1)]
    is_named = header.sheet.separator in (" ", "\t") and len(set(firsts)) == len(rows)
    is_whole = not any(mark in first for first in firsts for mark in ".,")
    is_filled = all(text_of(cells[-1]) for _, cells in rows)
    return len(rows) > 2 and is_longer and is_filled and (is_counted or (is_named and is_whole))


def _drop_the_foot(body: Body, header: Header) -> None:
    """The notes and the labelled statistics that follow the last scene."""
    rows = body.rows
    steps = [later[0] - earlier[0] for earlier, later in pairwise(rows)]
    last_gap = max((at + 1 for at, step in enumerate(steps) if step > min(steps)), default=0)
    is_set_apart = 0 < len(rows) - last_gap <= _MOST_SUMMARIES and last_gap > 0
    dropped = []
    while len(rows) > 1:
        texts = [text for text in map(text_of, rows[-1][1]) if text]
        is_apart = is_set_apart and len(rows) > last_gap
        is_words = not is_data(texts) and (len(texts) == 1 or header.sheet.separator != "")
        if is_words and (_NOTE.match(texts[0]) or (is_apart and " ".join(texts).count(" ") > 1)):
            rows.pop()
        elif label := _own_label(rows, is_apart):
            dropped.append(f"{rows.pop()[0]} ({label})")
        else:
            break
    if dropped:
        body.notices.append(
            f"these rows are summaries, and are passed over: {', '.join(reversed(dropped))}"
        )


def _own_label(rows: list[Row], is_apart: bool) -> str:
    """The last row's word for a statistic, unless it could be one of a column of names."""
    *others, (_, cells) = rows
    for at, text in enumerate(map(text_of, cells)):
        if _is_label(text):
            above = [text_of(own[at]) for _, own in others if at < len(own)]
            words = {each for each in above if each and not (is_data([each]) or _is_label(each))}
            is_value = text in above or (is_data([text]) and is_data(above))
            is_plain = is_apart or not words or _SUMMARY.fullmatch(text)
            if not is_value and (is_plain or (len(words) == 1 and len(text) > 2)):
                return text
    return ""


def _is_label(text: str) -> bool:
    return bool(_SUMMARY.fullmatch(text) or _PERHAPS_A_SUMMARY.fullmatch(text))


def _check(row: Row, header: Header) -> None:
    (number, cells), count, separator = row, len(header.names), header.sheet.separator
    texts = list(map(text_of, cells))
    if any(map(_SUMMARY.fullmatch, texts[:2])):
        raise InputError(f"row {number}: is a summary, not a recorded scene. Delete it.")
    if separator and any(texts[count:]):
        raise InputError(
            f"row {number}: has {len(cells)} cells, but the header has {count}. Is "
            f"{separator!r} both the separator and part of a cell?"
        )
    if separator == " " and len(cells) < count:  # any of them may be missing
        raise InputError(f"row {number}: has only {len(cells)} of {count} cells")


def unlabelled_summaries(numbers: Sequence[int], columns: list[list[float]]) -> Iterator[str]:
    """Notices of last rows that are a statistic of the others in every column. A sum is refused."""
    if columns and all(map(_ends_in_its_sum, columns)):
        raise InputError(f"row {numbers[-1]}: is a summary, the sum of the others. Delete it.")
    varied = [each for each in columns if len(set(each)) > _ROWS_OF_A_SUM]
    for end in (
        range(max(_ROWS_OF_A_SUM, len(numbers) - 4), len(numbers)) if len(varied) > 1 else ()
    ):
        for name, statistic in _STATISTICS.items():
            if all(isclose(statistic(own[:end]), own[end], rel_tol=0.002) for own in varied):
                yield (
                    f"row {numbers[end]} holds the {name} of the rows above, and is used as a "
                    "scene. Delete it, and any like it, if it is a summary"
                )
                return


def _ends_in_its_sum(column: Sequence[float]) -> bool:
    *others, last = column
    is_large = len(others) >= _ROWS_OF_A_SUM and abs(last) > 3.0 * max(map(abs, others))
    return is_large and isclose(last, sum(others), rel_tol=0.005)  # cells may be shown rounded
