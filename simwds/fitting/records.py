"""A table of records to fit: which rows are kept, why the others are not, and which column holds what."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from simwds.model.description import Array
from simwds.model.errors import InputError, listed, shown
from simwds.model.headings import without_unit
from simwds.model.network.attributes import folded, is_clipped_from
from simwds.readers.tables import Table, read_table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Table

NO_NAME = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL")
_FILTER = re.compile(r"(?P<column>[^=]+?)\s*(?P<sign>!=|==?)(?P<value>.*)", re.DOTALL)
_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)[.,]0{1,2}")


class Records:
    """Every array has an entry for each row of the table, kept or not.

    `where` holds filters, `COL=VALUE` or `COL!=VALUE`. A row must pass them all, except that several
    `COL=VALUE` on one column keep any of those values. `having` lists the columns that the user named for a
    purpose; they are never guessed for another. The columns to group `by` may still be guessed for one.
    """

    def __init__(
        self,
        source: Source,
        where: str | Iterable[str] | None = (),
        having: Collection[str | None] = (),
        sheet: str | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
        by: Collection[str | None] = (),
    ) -> None:
        filters = _filters([where] if isinstance(where, str) else where or ())
        self.table = read_table(source, [name for name in (*having, *by) if name], sheet)
        self._named = {folded(name) for name in having if name}
        self.kept = np.ones(len(self.table), bool)
        self._decimal, self._date_order = decimal, date_order
        self._left_out: dict[str, Array] = {}
        self._remarks: list[str] = []
        self._flag_of: dict[str, str] = {}  # the flag that each guessed column was taken for
        for (column, wanted), values in filters.items():
            self._filter(self.table.heading(column), wanted, values)

    @property
    def notes(self) -> list[str]:
        """The columns that were guessed, and every row that was left out, counted by cause."""
        name = Path(self.table.file).name
        lead = f"In {name}: "
        notes = [lead + note.removeprefix(lead) for note in [*self.table.notes, *self._remarks]]
        if guessed := [f"{column!r} for {flag}" for column, flag in self._flag_of.items()]:
            notes.append(f"Columns of {name} taken by their headings: {', '.join(guessed)}.")
        for cause, lines in self._left_out.items():
            rows, place = ("1 row", "line") if len(lines) == 1 else (f"{len(lines):,} rows", "lines")
            first = ", ".join(map(str, lines[:3])) + (", ..." if len(lines) > 3 else "")
            notes.append(f"Left out {rows} of {name}: {cause} ({place} {first}).")
        return notes

    def leave_out(self, mask: Array, cause: str) -> int:
        """Drops the kept rows in `mask`, and returns how many. `cause` is a phrase: "the date is blank"."""
        lines = self.table.lines[mask & self.kept]
        if len(lines):
            self._left_out[cause] = np.union1d(self._left_out.get(cause, lines[:0]), lines)
            self.kept = self.kept & ~mask
        return len(lines)

    def column(self, given: str | None, flag: str, usual_names: Collection[str]) -> str:
        """The heading that was `given`, or else the only one with a usual name."""
        if given is not None:
            return self.table.heading(given)
        found = self.candidates(usual_names)
        if len(found) == 1:
            return self.guess(found[0], flag)
        if found:
            cause = f"more than one column could be meant for {flag}: {listed([*map(shown, found)])}"
        else:
            names = [shown(name) for name in self.table.columns if name]
            cause = f"no column is plainly the one for {flag}, among {listed(names, 100)}"
        raise InputError(cause, f"Name it with {flag} COLUMN.", file=self.table.file)

    def optional_column(self, given: str | None, flag: str, usual_names: Collection[str]) -> str | None:
        """As `column`, but None if no heading was given and none has a usual name."""
        is_absent = given is None and not self.candidates(usual_names)
        return None if is_absent else self.column(given, flag, usual_names)

    def candidates(self, usual_names: Collection[str]) -> list[str]:
        """The free columns with one of those names, or else with one and a unit, as in `age (years)`."""
        usual = set(map(_bare, usual_names))
        free = [name for name in self.table.columns if name and folded(name) not in self._named]
        exact = [name for name in free if _bare(name) in usual]
        exact += [
            name for name in free if any(is_clipped_from(each, name, self.table) for each in usual_names)
        ]
        exact = list(dict.fromkeys(exact))
        return exact or [name for name in free if _bare(without_unit(name)) in usual]

    def guess(self, column: str, flag: str) -> str:
        """Takes the column for a flag that was not given, and says so in the notes."""
        self._flag_of[column] = flag
        return column

    def is_blank(self, column: str) -> Array:
        """Whether each cell is empty, or is `NA` or the like. `none` and `unknown` may be names."""
        return np.isin(self.table.text(column), ("", *NO_NAME))

    def numbers(self, column: str) -> Array:
        """Floats, with NaN for a blank and in the rows that are not kept."""
        with self._reading(column):
            return self.table.numbers(column, self._decimal, self.kept)

    def quantities(self, column: str) -> tuple[Array, Array]:
        """As `numbers`, with the unit after each number, or ""."""
        with self._reading(column):
            return self.table.quantities(column, self._decimal, self.kept)

    def dates(self, column: str, wall_clock: bool = False) -> Array:
        """As `Table.dates`, with NaT for a blank and in the rows that are not kept."""
        with self._reading(column):
            return self.table.dates(column, self._date_order, self.kept, wall_clock)

    def periods(self, column: str, wall_clock: bool = True) -> tuple[Array, Array]:
        """As `Table.periods`. By default in local time, so that a record keeps the day that it names."""
        with self._reading(column):
            return self.table.periods(column, self._date_order, self.kept, wall_clock)

    @contextmanager
    def _reading(self, column: str) -> Iterator[None]:
        """Adds a hint to errors in a guessed column: one named `date` may hold only the day of the month."""
        try:
            yield
        except InputError as error:
            if flag := self._flag_of.get(column):
                error.remedy += f" If this is the wrong column, name the right one with {flag}."
            raise

    def _filter(self, column: str, wanted: bool, values: list[str]) -> None:
        codes, cells = pd.factorize(self.table.text(column))
        keys, chosen = [_key(cell) for cell in cells], set(map(_key, values))
        matching = np.array([key in chosen for key in keys], bool)[codes]
        for value in (value for value in values if _key(value) not in keys):
            cause = f"no row has {shown(value)} in column {column!r}"
            if wanted and not matching.any():
                remedy = f"Use one of: {listed([*map(shown, cells)], 20)}."
                raise InputError(cause, remedy, file=self.table.file)
            self._remarks.append(f"{cause}.")
        either = " or ".join(value or "blank" for value in values)
        self.leave_out(matching != wanted, f"{column} is {'not ' if wanted else ''}{either}")


def _filters(where: Iterable[str]) -> dict[tuple[str, bool], list[str]]:
    """The values, by their column and whether they are wanted."""
    filters: dict[tuple[str, bool], list[str]] = {}
    spelled: dict[str, str] = {}
    for text in where:
        if not (match := _FILTER.fullmatch(str(text))):
            cause = f"{shown(text)} is not a filter"
            raise InputError(cause, "Write it like status=done or status!=cancelled.")
        column = spelled.setdefault(folded(match["column"]), match["column"].strip())
        filters.setdefault((column, match["sign"] != "!="), []).append(match["value"].strip())
    return filters


def _key(value: str) -> str:
    """A value without its case and padding, and a whole number without the `.0` that some programs add."""
    return re.split("[.,]", value)[0] if _NUMBER.fullmatch(value) else folded(value)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", folded(name))
