"""Columns of numbers from CSV or .xlsx, however a spreadsheet saved them.

`read_columns` finds the header in the `sheets` of cells that a file may be, and reads the `numbers`
below it.
"""

from traffic.scenario.formats.tables.columns import Columns, column_name, read_columns

__all__ = ["Columns", "column_name", "read_columns"]
