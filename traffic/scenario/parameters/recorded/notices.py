"""Signs that a table's rows are not what the scenario takes them for."""

import re
from collections.abc import Iterable, Iterator, Mapping
from math import isclose

import numpy as np

from traffic.scenario.formats.tables import column_name, si_factor
from traffic.scenario.parameters.expressions import Expression
from traffic.scenario.parameters.recorded.law import DataTable

_FAR_OUT = 10.0  # interquartile ranges beyond a quartile
_ROWS_FOR_QUARTILES = 12
_MOST_NAMED = 3
_CODE = re.compile(r"-?9{3,}(\.9+|\.0)?|-99(\.9+|\.0)|-(32768|1000+)\.0|(65535|32767)\.0")


def about_the_rows(name: str, law: DataTable) -> Iterator[str]:
    if left_out := law.rows.left_out:
        rows = ", ".join(map(law.row_label, left_out[:_MOST_NAMED]))
        rows += " and more" * (len(left_out) > _MOST_NAMED)
        yield (
            f"{len(left_out):,} of the {len(law.recorded):,} rows of '{name}' lie outside its min "
            f"and max, and are left out: {rows}. If they are real scenes, their risk is missing"
        )
    smoothed = [each for each, own in zip(law.names, law.is_discrete, strict=True) if not own]
    points = dict(zip(smoothed, law.smoothed_part(law.rows.values).T, strict=True))
    for at, column in enumerate(law.names):
        recorded = law.data[column]
        if code := _missing_value_code(recorded):
            yield (
                f"{name}.{column} is {code:g} in data row {recorded.index(code) + 1}, and "
                f"in {recorded.count(code):,} rows in all. That looks like a code for a missing "
                "value: delete those rows"
            )
        elif len(values := points.get(column, np.zeros(0))) >= _ROWS_FOR_QUARTILES:
            low, high = np.quantile(values, [0.25, 0.75])
            beyond = np.maximum(low - values, values - high)
            if beyond.max() > _FAR_OUT * (high - low) > 0.0:
                row = law.recorded[:, at].tolist().index(law.rows.values[beyond.argmax(), at])
                yield (
                    f"{name}.{column} is {recorded[row]:g} in data row {row + 1}, far from "
                    "nearly all the others. Such a row can decide the risk: delete it if it is a "
                    "slip, a total or a code for a missing value"
                )


def _missing_value_code(column: Iterable[object]) -> float | None:
    """A value such as -999, if it lies further from the others than those do from each other."""
    values = {each for each in column if isinstance(each, float)}
    codes = {each for each in values if _CODE.fullmatch(repr(each))}
    if not (others := values - codes):
        return None
    least, most = min(others), max(others)
    return next((x for x in sorted(codes) if max(least - x, x - most) > most - least), None)


def about_the_units(
    name: str, law: DataTable, given: Mapping[str, str], expressions: Iterable[Expression]
) -> Iterator[str]:
    """`given` are the units that the file names, and `expressions` all those of the scenario."""
    expressions, unconverted = list(expressions), dict[str, str | None]()
    for column in law.names:
        unit, asked = given.get(column), law.units.get(column)
        factor = si_factor(asked or unit or "m") or 1.0
        uses = [each for each in expressions if _refers_to(each, name, column)]
        converting = [each for each in uses if factor != 1.0 and _has_factor(each, factor)]
        if asked and unit and si_factor(unit) != factor:
            yield f"{name}.units has {column} in {asked}, but the table says that it is in {unit}"
        elif asked and converting:
            yield (
                f"{name}.units converts {column} from {asked}, and {converting[0].text!r:.60} "
                "seems to do so again"
            )
        elif not asked and factor != 1.0 and len(converting) < len(uses):
            unconverted[column] = unit
    if unconverted:
        columns = " and ".join(
            f"{name}.{column} is in {own}" for column, own in unconverted.items()
        )
        keys = ", ".join(f'{column} = "{own}"' for column, own in unconverted.items())
        yield (
            f"{columns}, but nothing converts that to metres, seconds and radians. Give {name} the "
            f"key units = {{ {keys} }}"
        )


def _refers_to(expression: Expression, name: str, column: str) -> bool:
    parts = (each.partition(".") for each in expression.names)
    return any(
        own.casefold() == name.casefold() and column_name(c) == column for own, _, c in parts
    )


def _has_factor(expression: Expression, factor: float) -> bool:
    """Whether it holds the factor or its inverse, as one number or as the ratio of two."""
    numbers = [1.0, *filter(None, map(float, re.findall(r"(?<![\w.])\d*\.?\d+", expression.text)))]
    numbers += [np.pi] * ("pi" in expression.text)
    return any(isclose(a / b, factor, rel_tol=0.02) for a in numbers for b in numbers)
