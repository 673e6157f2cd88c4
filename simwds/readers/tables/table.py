"""The `Table`, which gives its columns as text, numbers or dates."""

from collections.abc import Collection

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError, listed, shown, unknown
from simwds.model.headings import time_unit_of
from simwds.model.network.attributes import folded, multiplied
from simwds.readers.tables import layout, missing
from simwds.readers.tables.dates import latest_year, look_like_dates, read_dates
from simwds.readers.tables.layout import Grid
from simwds.readers.tables.numbers import (
    NO_VALUE,
    TWO_PART_CLOCK,
    clock_seconds,
    may_hold_clock_times,
    read_quantities,
)


class Table:
    """Named columns of cells, as typed but unpadded. A column is found whatever its case and padding."""

    def __init__(
        self, file: str, grid: Grid, usual_decimal: str | None = None, named: Collection[str] = ()
    ) -> None:
        self.file = file
        self.columns = grid.names  # "" where the header's cell is blank
        self.lines = grid.lines  # of each row; a DataFrame's rows count from 1
        self.notes = grid.notes  # on rows that were left out, and on all that was guessed
        self.named = {folded(column) for column in named}  # the columns that were asked for by name
        self._grid = grid
        self._usual_decimal = usual_decimal

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return folded(column) in map(folded, self.columns)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def text(self, column: str) -> Array:
        """The cells as an array of `str`, with "" for a blank."""
        return _as_text(self._cells(column))

    def stored(self, column: str) -> Array:
        """As `text`, but a formula with no value is a blank: for a column that may never be used."""
        cells = self._grid.cells[self._index(column)]
        return _as_text(np.where(cells == NO_VALUE, "", cells))

    def with_headings(self) -> tuple[Array, Array]:
        """All cells by row, the headings first, and their lines: for a table that may have no headings."""
        cells = np.array([self.columns, *zip(*self._grid.cells, strict=True)], object)
        return cells, np.append(self._grid.header_line or 0, self.lines)

    def of_cells(self, column: str, cells: Array, lines: Array) -> "Table":
        """Some of its cells as one column, to be read alike."""
        return Table(self.file, Grid([column], None, [cells], lines, []), self._usual_decimal)

    def numbers(self, column: str, decimal: str | None = None, rows: Array | None = None) -> Array:
        """The cells as floats, with NaN for a blank. `decimal` gives the decimal mark: "." or ",".

        With the mask `rows`, the other rows count as blank, whatever they hold.
        """
        numbers, units = self._as_written(column, decimal, rows)
        if (with_unit := units != "").any():
            row = int(with_unit.argmax())
            cause = f"{shown(self._cells(column, rows)[row])} is not a plain number"
            raise self.error(row, column, cause, "Write a number alone, with no unit.")
        return multiplied(self, self.heading(column), numbers, units)[0]

    def quantities(
        self, column: str, decimal: str | None = None, rows: Array | None = None
    ) -> tuple[Array, Array]:
        """The numbers, and the unit that each cell has after its number, or "". `8:30` is in seconds."""
        return multiplied(self, self.heading(column), *self._as_written(column, decimal, rows))

    def _as_written(self, column: str, decimal: str | None, rows: Array | None) -> tuple[Array, Array]:
        if decimal not in (None, ".", ","):
            raise InputError(f"{shown(decimal)} is not a decimal mark", "Use '.' or ','.")
        cells = self._cells(column, rows)
        cells = self._blanked(column, cells, missing.is_missing(cells), rows)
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
        return self.periods(column, order, rows, wall_clock)[0]

    def periods(
        self, column: str, order: str | None = None, rows: Array | None = None, wall_clock: bool = False
    ) -> tuple[Array, Array]:
        """The `dates`, and the months that each spans: 12 for a year alone, 1 for a month, 0 for a day."""
        cells = _as_text(self._cells(column, rows))
        cells = self._blanked(column, cells, missing.is_missing_date(cells), rows)
        dates = read_dates(
            cells,
            np.ones(len(self), bool) if rows is None else rows,
            order,
            wall_clock,
            lambda row, cause, remedy: self.error(row, column, cause, remedy),
        )
        if dates.short_years:
            self.note(
                f"The two-digit years of {column!r} are taken as {latest_year() - 99} to {latest_year()}."
            )
        if dates.serial:
            self.note(f"The numbers in {column!r} are read as a spreadsheet's dates, in days since 1900.")
        known = ~self.stand_ins(column, dates.values)
        return np.where(known, dates.values, np.datetime64("NaT", "s")), np.where(known, dates.months, 0)

    def stand_ins(self, column: str, dates: Array) -> Array:
        """Which of the column's dates stand in for an unknown one. The notes name those in doubt too."""
        found = np.zeros(len(self), bool)
        for day, rows, is_sure in missing.stand_ins(dates):
            seen = f"The date {day} in {_count_of_rows(rows)} of {column!r}"
            if is_sure:
                found |= rows
                self.note(
                    f"{seen} lies far from the other dates, and is read as blank: it is a usual stand-in for "
                    "an unknown date. If it is true, write another day of that year."
                )
            else:
                self.note(f"{seen} is taken as true. If it stands in for an unknown date, leave it blank.")
        return found

    def looks_like_dates(self, column: str) -> bool:
        """Whether the column holds dates, and not durations."""
        cells = self.stored(column)
        cells = cells[(cells != "") & ~missing.is_missing(cells)]
        return look_like_dates(cells[:: max(1, len(cells) // layout.SAMPLE)], column)

    def heading(self, column: str) -> str:
        """The column's name as the table spells it."""
        return self.columns[self._index(column)]

    def error(self, row: int, column: str, cause: str, remedy: str) -> InputError:
        """The error for one cell, with its file and line."""
        return InputError(f"in column {column!r}, {cause}", remedy, file=self.file, line=int(self.lines[row]))

    def _blanked(self, column: str, cells: Array, blank: Array, rows: Array | None) -> Array:
        if (needed := blank if rows is None else blank & rows).any():
            words = listed([*map(shown, dict.fromkeys(cells[needed]))])
            self.note(f"These cells of {column!r} are read as blank: {words}.")
        return np.where(blank, "", cells)

    def _quantities(self, column: str, cells: Array, decimal: str | None) -> tuple[Array, Array]:
        numbers = self._clocks(column, cells)
        units = np.full(len(cells), "", object)
        units[~np.isnan(numbers)] = "s"
        stored = np.array([isinstance(cell, float) and abs(cell) < np.inf for cell in cells], bool)
        numbers[stored] = cells[stored]
        if len(rows := np.flatnonzero(np.isnan(numbers) & (cells != ""))):
            numbers[rows], units[rows] = read_quantities(
                [str(cell) for cell in cells[rows]],
                decimal,
                self._usual_decimal,
                lambda index, cause, remedy: self.error(rows[index], column, cause, remedy),
            )
        return numbers, units

    def _clocks(self, column: str, cells: Array) -> Array:
        """The seconds of each cell such as `8:30`, and NaN for the others."""
        text = _as_text(cells)
        if not may_hold_clock_times(text):
            return np.full(len(cells), np.nan)
        in_minutes = time_unit_of(column, self.columns) in ("min", "s")
        for row, cell in enumerate(text if in_minutes and ":" not in column else ()):
            if TWO_PART_CLOCK.fullmatch(cell):
                cause = f"{cell!r} may be hours and minutes, or minutes and seconds"
                raise self.error(row, column, cause, "End the heading in (hh:mm) or (mm:ss).")
        return np.array([clock_seconds(cell, in_minutes) for cell in text], float)

    def _cells(self, column: str, rows: Array | None = None) -> Array:
        cells = self._grid.cells[self._index(column)]
        uncalculated = cells == NO_VALUE
        if (needed := uncalculated if rows is None else uncalculated & rows).any():
            remedy = "Open the workbook in a spreadsheet and save it, which calculates its formulas."
            raise self.error(int(needed.argmax()), column, "this formula has no stored value", remedy)
        return np.where(uncalculated, "", cells)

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
        present = ", ".join(map(shown, names[:100])) + (", ..." if len(names) > 100 else "")
        hint = unknown("column", column, names).remedy
        remedy = hint if hint.startswith("Did") else "Use one of those, or add it to the row of names."
        return InputError(f"there is no column {shown(column)}, only {present}", remedy)


def _as_text(cells: Array) -> Array:
    return np.array(list(map(str, cells)), object)


def _count_of_rows(rows: Array) -> str:
    return "1 row" if rows.sum() == 1 else f"{rows.sum():,} rows"
