"""Columns from CSV or .xlsx, however a spreadsheet saved them.

`read_columns` finds the `headers` in the `sheets` of cells that a file may be, picks the `rows`
that are recorded scenes, and reads their `numbers`. `units` knows what they may be given in.
"""

from traffic.scenario.formats.tables.columns import Columns, read_columns
from traffic.scenario.formats.tables.headers import column_name
from traffic.scenario.formats.tables.units import UNITS, parted_heading, si_factor, si_unit

__all__ = [
    "UNITS",
    "Columns",
    "column_name",
    "parted_heading",
    "read_columns",
    "si_factor",
    "si_unit",
]
