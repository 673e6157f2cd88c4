"""The one reader of tables: xlsx, text as any spreadsheet saves it, or a DataFrame."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError, shown, unknown
from simwds.model.network.attributes import folded
from simwds.readers import layout
from simwds.readers.dates import latest_year, look_like_dates, read_dates
from simwds.readers.delimited import split_text
from simwds.readers.layout import Grid
from simwds.readers.numerals import read_quantities
from simwds.readers.text import decode, read_bytes
from simwds.readers.workbook import cell_of, is_workbook, sheet_rows

if TYPE_CHECKING:
    from pandas import DataFrame


class Table:
    """Named columns of cells, as typed but unpadded. A column is found whatever its case and padding."""

    def __init__(self, file: str, grid: Grid, usual_decimal: str | None = None) -> None:
        self.file = file
        self.columns = grid.names  # "" where the header's cell is blank
        self.lines = grid.lines  # of each row; a DataFrame's rows count from 1
        self.notes = grid.notes  # on the rows that are not empty, and yet were left out
        self._grid, self._usual_decimal = grid, usual_decimal

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return folded(column) in map(folded, self.columns)

    def text(self, column: str) -> Array:
        """The cells as an array of `str`, with "" for a blank."""
        return np.array([str(cell) for cell in self._cells(column)], object)

    def numbers(self, column: str, decimal: str | None = None, rows: Array | None = None) -> Array:
        """The cells as floats, with NaN for a blank. `decimal` gives the decimal mark: "." or ",".

        With the mask `rows`, the other rows count as blank, whatever they hold.
        """
        numbers, units = self.quantities(column, decimal, rows)
        if (with_unit := units != "").any():
            row = int(with_unit.argmax())
            cause = f"{shown(self._cells(column)[row])} is not a plain number"
            raise self.error(row, column, cause, f"Leave out {units[row]!r}.")
        return numbers

    def quantities(
        self, column: str, decimal: str | None = None, rows: Array | None = None
    ) -> tuple[Array, Array]:
        """The numbers, and the unit that each cell has after its number, or ""."""
        if decimal not in (None, ".", ","):
            raise InputError(f"{shown(decimal)} is not a decimal mark", "Use '.' or ','.")
        cells = self._cells(column)
        if rows is None or rows.all():
            return self._quantities(column, cells, decimal)
        try:  # The other rows may be the ones that tell the decimal mark.
            numbers, units = self._quantities(column, cells, decimal)
        except InputError:
            return self._quantities(column, np.where(rows, cells, ""), decimal)
        return np.where(rows, numbers, np.nan), np.where(rows, units, "")

    def dates(
        self, column: str, order: str | None = None, rows: Array | None = None, wall_clock: bool = False
    ) -> Array:
        """The cells as datetime64[s], with NaT for a blank. `order` is "dmy" or "mdy".

        A time with a zone becomes UTC, which keeps durations right. With `wall_clock` it stays as written,
        which keeps its day of the calendar. With the mask `rows`, the other rows count as blank.
        """
        dates = read_dates(
            self.text(column),
            np.ones(len(self), bool) if rows is None else rows,
            order,
            wall_clock,
            lambda row, cause, remedy: self.error(row, column, cause, remedy),
        )
        note = f"The two-digit years of {column!r} are taken as {latest_year() - 99} to {latest_year()}."
        if dates.short_years and note not in self.notes:
            self.notes.append(note)
        return dates.values

    def looks_like_dates(self, column: str) -> bool:
        """Whether the column holds dates, and not durations."""
        cells = self._cells(column)
        cells = cells[cells != ""]
        sample = cells[:: max(1, len(cells) // layout.SAMPLE)]
        return look_like_dates(np.array([str(cell) for cell in sample], object), column)

    def heading(self, column: str) -> str:
        """The column's name as the table spells it."""
        return self.columns[self._index(column)]

    def error(self, row: int, column: str, cause: str, remedy: str) -> InputError:
        """The error for one cell, with its file and line."""
        return InputError(f"in column {column!r}, {cause}", remedy, file=self.file, line=int(self.lines[row]))

    def _quantities(self, column: str, cells: Array, decimal: str | None) -> tuple[Array, Array]:
        numbers, units = np.full(len(cells), np.nan), np.full(len(cells), "", object)
        stored = np.array([isinstance(cell, float) and abs(cell) < np.inf for cell in cells], bool)
        numbers[stored] = cells[stored]
        if len(rows := np.flatnonzero(~stored & (cells != ""))):
            numbers[rows], units[rows] = read_quantities(
                [str(cell) for cell in cells[rows]],
                decimal,
                self._usual_decimal,
                lambda index, cause, remedy: self.error(rows[index], column, cause, remedy),
            )
        return numbers, units

    def _cells(self, column: str) -> Array:
        return self._grid.cells[self._index(column)]

    def _index(self, column: str) -> int:
        alike = [index for index, name in enumerate(self.columns) if folded(name) == folded(column)]
        found = [index for index in alike if self.columns[index] == column] or alike
        if len(found) == 1:
            return found[0]
        if found:
            error = InputError(f"{len(found)} columns are named {column!r}", "Rename all but one.")
        else:
            error = self._missing(column)
        error.file, error.line = self.file, self._grid.header_line
        raise error

    def _missing(self, column: str) -> InputError:
        names = [name for name in self.columns if name]
        listed = ", ".join(map(shown, names[:100])) + (", ..." if len(names) > 100 else "")
        hint = unknown("column", column, names).remedy
        remedy = hint if hint.startswith("Did") else "Use one of those, or add it to the row of names."
        return InputError(f"there is no column {shown(column)}, only {listed}", remedy)


def read_table(
    source: "str | os.PathLike[str] | DataFrame", having: Collection[str] = (), sheet: str | None = None
) -> Table:
    """Reads a table, and finds its encoding, separator and header by itself.

    `having` names columns that the caller expects, which settles the header's row and a workbook's sheet.
    """
    if not isinstance(source, str | os.PathLike):
        return Table("the DataFrame", _grid_of_frame(source), usual_decimal=".")
    file = os.fspath(source)
    try:
        return _read_file(file, having, sheet)
    except InputError as error:
        error.file = file
        raise


def _read_file(file: str, having: Collection[str], sheet: str | None) -> Table:
    content = read_bytes(Path(file), layout.MOST_BYTES)
    if is_workbook(content):
        return Table(file, layout.grid_of(sheet_rows(content, sheet, having), having, open_ended=True))
    if sheet is not None:
        raise InputError("it is text, which has no sheets", "Take out `sheet`.")
    rows, separator = split_text(decode(content, file), having)
    del content
    # Where commas part the cells, 1.234 has a decimal point: no spreadsheet writes both otherwise.
    return Table(file, layout.grid_of(rows, having), usual_decimal="." if separator == "," else None)


def _grid_of_frame(frame: Any) -> Grid:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{shown(frame)} is not a table", "Give the path of a file, or a pandas DataFrame.")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names = [str(name).strip() for name in frame.columns]
    cells = [_cells_of_series(frame.iloc[:, index]) for index in range(len(names))]
    return Grid(names, None, cells, np.arange(1, len(frame) + 1), [])


def _cells_of_series(series: Any) -> Array:
    values = series.astype(object).where(series.notna(), None)
    cells = (cell_of(value) for value in values)
    return np.array([cell.strip() if isinstance(cell, str) else cell for cell in cells], object)
