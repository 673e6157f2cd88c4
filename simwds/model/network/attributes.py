"""Columns of facts about pipes, from a table or written inline."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, listed, under, unknown
from simwds.model.headings import multiplier_of, name_and_length_unit, time_unit_of

NODE_HEADINGS = ("node", "junction", "node id", "junction id")
LINK_HEADINGS = ("link", "pipe", "link id", "pipe id")
SHAPEFILE_LETTERS = 10  # A shapefile keeps no more of a column's name.
_OF_IDS = re.compile(r"(?<!la)id$", re.IGNORECASE)  # such as FACILITYID, but not `laid`


@runtime_checkable
class Columns(Protocol):
    """What the model needs of a table that a reader has read. Columns match whatever their case."""

    columns: list[str]
    notes: list[str]

    def __len__(self) -> int: ...

    def __contains__(self, column: str) -> bool: ...

    def text(self, column: str) -> Array: ...

    def stored(self, column: str) -> Array:
        """The cells as `text` gives them, but without its checks, since the column may never be used."""

    def quantities(self, column: str) -> tuple[Array, Array]: ...

    def dates(self, column: str, *, wall_clock: bool = False) -> Array: ...

    def error(self, row: int, column: str, cause: str, remedy: str) -> InputError: ...


@runtime_checkable
class Table(Columns, Protocol):
    """A user's table, in which the purpose of a column may have to be guessed."""

    named: set[str]  # the columns that the user asked for, folded

    def note(self, text: str) -> None: ...


def folded(name: object) -> str:
    """A name without its case and padding."""
    return " ".join(str(name).split()).casefold()


class InlineTable:
    """A mapping from ids to mappings, as a table with the ids in the column `id`."""

    def __init__(self, rows: Mapping[str, Mapping[str, object]]) -> None:
        self._ids = list(rows)
        self._rows = [
            {folded(str(k)): v for k, v in row.items()} | {"id": name} for name, row in rows.items()
        ]
        self.columns = list(dict.fromkeys(column for row in self._rows for column in row))
        self.notes: list[str] = []
        self.named = {"id"}

    def __len__(self) -> int:
        return len(self._ids)

    def __contains__(self, column: str) -> bool:
        return folded(column) in self.columns

    def note(self, text: str) -> None:
        """Notes are about guessed columns, and inline keys are never guessed."""

    def text(self, column: str) -> Array:
        cells = [row.get(folded(column)) for row in self._rows]
        return np.array(["" if cell is None else str(cell).strip() for cell in cells], object)

    def stored(self, column: str) -> Array:
        return self.text(column)

    def quantities(self, column: str) -> tuple[Array, Array]:
        numbers = np.full(len(self), np.nan)
        own_units = np.full(len(self), "", object)
        for row, cell in enumerate(self.text(column)):
            if cell:
                with under(self._ids[row], column):
                    amount, own_units[row] = units.quantity_or_product(cell, "450 m")
                numbers[row] = float(amount)
        return multiplied(self, column, numbers, own_units)

    def dates(self, column: str, *, wall_clock: bool = False) -> Array:
        dates = np.full(len(self), "NaT", "datetime64[s]")
        for row, cell in enumerate(self.text(column)):
            with under(self._ids[row], column):
                dates[row] = units.day(cell) if cell else None
        return dates

    def error(self, row: int, column: str, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, (self._ids[row], column))


@dataclass(frozen=True, eq=False)
class Attribute:
    """One column of a table, in the order of the links. `rows` is −1 for a link that it does not list."""

    table: Columns
    column: str
    rows: Array

    def text(self) -> Array:
        return np.append(self.table.text(self.column), "")[self.rows]

    def stored(self) -> Array:
        return np.append(self.table.stored(self.column), "")[self.rows]

    @property
    def is_named(self) -> bool:
        """Whether the user asked for this column by name."""
        return isinstance(self.table, Table) and folded(self.column) in self.table.named

    @cached_property
    def _parsed(self) -> tuple[Array, Array]:
        """Each draw of the parameters in doubt asks for it again."""
        return self.table.quantities(self.column)

    def quantities(self) -> tuple[Array, Array]:
        numbers, own_units = self._parsed
        return np.append(numbers, np.nan)[self.rows], np.append(own_units, "")[self.rows]

    def dates(self) -> Array:
        return np.append(self.table.dates(self.column), np.datetime64("NaT", "s"))[self.rows]

    def years(self) -> Array:
        """Of the dates as they are written, whatever their time zone. NaN for a blank."""
        dates = self.table.dates(self.column, wall_clock=True)
        years = np.where(np.isnat(dates), np.nan, 1970 + dates.astype("datetime64[Y]").astype(np.int64))
        return np.append(years, np.nan)[self.rows]

    def error(self, link: int, cause: str, remedy: str) -> InputError:
        return self.table.error(int(self.rows[link]), self.column, cause, remedy)


class Attributes(dict[str, Attribute]):
    """By folded name. A column whose name a shapefile has clipped is found by its full name too."""

    def __missing__(self, name: str) -> Attribute:
        attribute = super().get(name[:SHAPEFILE_LETTERS].strip())
        if attribute is None or name not in attribute.table:
            raise KeyError(name)
        return attribute

    def __contains__(self, name: object) -> bool:
        return self.get(str(name)) is not None

    def get(self, name: str) -> Attribute | None:  # type: ignore[override]
        try:
            return self[name]
        except KeyError:
            return None


def multiplied(table: Columns, column: str, numbers: Array, own_units: Array) -> tuple[Array, Array]:
    """Under `length (1000 ft)`, a bare 2 is 2000 ft, as if its cell said so."""
    factor = multiplier_of(column).factor
    bare = (own_units == "") & ~np.isnan(numbers)
    if factor == 1 or not bare.any():
        return numbers, own_units
    if np.isnan(factor):
        cause = "the number in the heading may or may not multiply the cells"
        remedy = "Take it out of the heading, or put an x before it, as in (x15 min)."
        raise table.error(int(bare.argmax()), column, cause, remedy)
    unit = name_and_length_unit(column)[1] or time_unit_of(column, table.columns)
    if isinstance(table, Table):
        size = f"{factor:,.10g} {unit}".strip()
        table.note(f"The numbers in {column!r} count units of {size}, as its heading says.")
    return np.where(bare, numbers * factor, numbers), np.where(bare, unit, own_units)


def columns_named(table: Table, names: Sequence[str]) -> list[str]:
    """The columns that have one of those names, with or without a unit, in the order of the names."""
    found = [
        column
        for name in names
        for column in table.columns
        if name_and_length_unit(column)[0] == name or is_clipped_from(name, column, table)
    ]
    return list(dict.fromkeys(found))


def is_clipped_from(name: str, column: str, table: Table) -> bool:
    """As `INSTALL_DA` is from `install date`, in a table that finds a column by its name in full."""
    spellings = (name, name.replace(" ", "_"), name.replace(" ", ""))
    return any(folded(column) == each[:SHAPEFILE_LETTERS] != each and each in table for each in spellings)


def column_named(table: Table, names: Sequence[str]) -> str | None:
    """The first such column. Where others could be meant, the table's notes say which was taken."""
    column, *others = columns_named(table, names) or [""]
    if others:
        table.note(f"The column {column!r} is read as `{names[0]}`, and not {listed([*map(repr, others)])}.")
    elif column and name_and_length_unit(column)[0] != names[0]:
        table.note(f"The column {column!r} is read as `{names[0]}`.")
    return column or None


def required_column(table: Table, names: Sequence[str]) -> str:
    column = column_named(table, names) or names[0]
    table.text(column)  # This raises the table's own error if the column is missing.
    return column


def indexes_of(table: Table, column: str, known: Sequence[str], what: str) -> Array:
    """The place of each of the column's ids among those known."""
    index = {name: place for place, name in enumerate(known)}
    ids = table.text(column)
    for row, name in enumerate(ids):
        if name not in index:
            error = unknown(what, name, known)
            raise table.error(row, column, error.cause, error.remedy)
    return np.array([index[name] for name in ids], np.int64)


def check_ids(table: Table, column: str) -> None:
    """Refuses a blank or repeated id. If the column of ids was guessed, adds a note that names it."""
    if folded(column) not in table.named:
        rivals = [repr(other) for other in table.columns if other != column and _OF_IDS.search(other)]
        if name_and_length_unit(column)[0] not in ("id", "name", *LINK_HEADINGS, *NODE_HEADINGS):
            table.note(f"The ids are read from the first column, {column!r}. To use another, head it `id`.")
        elif rivals:
            table.note(f"The ids are read from the column {column!r}, and not {listed(rivals)}.")
    seen = set()
    for row, name in enumerate(table.text(column)):
        if not name or name in seen:
            cause = f"the id {name!r} is used twice" if name else "the id is blank"
            raise table.error(row, column, cause, "Give each row an id of its own.")
        seen.add(name)
