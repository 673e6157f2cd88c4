"""The pipes that a log is about, from an inventory or only their total length, and their breaks.

Times are in years since 1970.
"""

import re
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import pandas as pd

from simwds.fitting.records import Records
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, shown, under, unknown
from simwds.model.headings import name_and_length_unit, unit_spelled
from simwds.model.network.attributes import columns_named, folded
from simwds.model.network.pipework import HEADINGS

YEAR = 365.25 * 86400
HOURS_A_YEAR = YEAR / 3600
DAY = np.timedelta64(1, "D")

MOST_GROUPS = 500
PIPE_NAMES = ("pipe", "pipe id", "link", "link id", "asset id")
ID_NAMES = ("id", *PIPE_NAMES)


def in_years(dates: Array | np.datetime64) -> Array:
    """Years since 1970, or NaN for a blank date."""
    return (np.asarray(dates) - np.datetime64(0, "s")) / np.timedelta64(1, "s") / YEAR


@dataclass(frozen=True, eq=False)
class Stock:
    """The pipes. Without an inventory, each group is one pipe of its total length."""

    km: Array
    laid: Array  # NaN where it is not known
    group: Array
    values: list[tuple[str, ...]]  # of each group, in the columns `by`
    by: list[str]

    @property
    def names(self) -> list[str]:
        return [" / ".join(value or "(blank)" for value in values) for values in self.values]

    def dated(self, group: int) -> Array:
        """Whether each pipe is of that group, and has a date of laying."""
        return (self.group == group) & ~np.isnan(self.laid)

    def exposure(self, start: float, end: float) -> Array:
        """The km·years of each group between two times."""
        years = np.maximum(end - np.fmax(self.laid, start), 0)
        return np.bincount(self.group, self.km * years, len(self.values))


@dataclass(frozen=True, eq=False)
class Register:
    """The pipes, and the breaks that they had while the log was kept."""

    stock: Stock
    time: Array  # of each break
    pipe: Array
    opens: np.datetime64
    closes: np.datetime64  # the midnight after the last day
    year_only: Array  # of each break: whether its month is not known
    unmatched: int  # how many breaks in the period were left out, for want of a pipe

    @property
    def span(self) -> tuple[float, float]:
        return float(in_years(self.opens)), float(in_years(self.closes))

    @property
    def group(self) -> Array:
        return self.stock.group[self.pipe]

    @property
    def of(self) -> list[str | None]:
        """The values of the result's column `of`: None for all pipes, then each group's name."""
        return [None, *self.stock.names] if self.stock.by else [None]

    def check_divides(self, day: np.datetime64, flag: str, otherwise: str) -> None:
        """Refuses a day that does not cut the log in two. `otherwise` says what it would do."""
        if not self.opens < day < self.closes:
            remedy = f"Give a date after {self.opens}, up to {self.closes - DAY}."
            raise InputError(f"{day} {otherwise}", remedy, (flag,))

    def counts(self, start: float, end: float) -> Array:
        """The breaks of each group between two times."""
        within = (self.time >= start) & (self.time < end)
        return np.bincount(self.group[within], minlength=len(self.stock.values))

    def with_total(self, by_group: Array) -> Array:
        """The total and then each group's value, in the order of `of`."""
        return np.append(by_group.sum(), by_group)[: len(self.of)]


@dataclass(frozen=True, eq=False)
class Inventory:
    records: Records
    stock: Stock  # the kept rows
    ids: Array
    id_column: str
    length_column: str
    length_unit: str
    laid_column: str | None
    notes: list[str]


def read_inventory(
    records: Records, id: str | None, length: str | None, unit: str | None, laid: str | None, by: list[str]
) -> Inventory:
    table = records.table
    id = records.column(id, "--id", ID_NAMES)
    if length is None and len(plain := columns_named(table, ["length"])) > 0:
        length = records.guess(plain[0], "--length")
    length = records.column(length, "--length", ["length", "shape length"])
    laid = records.optional_column(laid, "--laid", HEADINGS["laid"])
    by = [table.heading(column) for column in by]
    notes: list[str] = []
    km, unit = _lengths(records, length, unit, notes)
    ids = table.text(id)
    records.leave_out(ids == "", "the pipe has no id")
    records.leave_out(np.isnan(km), "the pipe has no length")
    rows = np.flatnonzero(records.kept)
    if not km[rows].sum() > 0:
        cause = "no pipe with a length is left"
        raise InputError(cause, "Check --length and --pipes-where.", file=table.file)
    if (twice := pd.Index(ids[rows]).duplicated()).any():
        row = rows[twice.argmax()]
        remedy = "Give each pipe an id of its own, or keep one row of each with --pipes-where."
        raise table.error(row, id, f"the id {shown(ids[row])} is used twice", remedy)
    dates = in_years(records.dates(laid, wall_clock=True))[rows] if laid else np.full(len(rows), np.nan)
    if not laid:
        notes.append("With no --laid, every pipe counts as having been there throughout.")
    elif blank := int(np.isnan(dates).sum()):
        notes.append(f"Pipes with a blank {laid} count as having been there throughout: {blank:,}.")
    stock = Stock(km[rows], dates, *grouped([table.text(column)[rows] for column in by], len(rows)), by)
    return Inventory(records, stock, ids[rows], id, length, unit, laid, notes)


def _lengths(records: Records, column: str, unit: str | None, notes: list[str]) -> tuple[Array, str]:
    """The lengths in km, and the column's unit: the flag's, or else the heading's. Cells may override it."""
    unit = unit and unit_spelled(unit)
    if unit is not None and unit not in units.METRES:
        raise unknown("unit", unit, units.METRES, ("--length-unit",))
    numbers, own_units = records.quantities(column)
    of_heading = name_and_length_unit(column)[1]
    if unit and of_heading not in ("", unit):
        notes.append(
            f"The column {column!r} is read in {unit}, as --length-unit says and its heading does not."
        )
    unit = unit or of_heading
    if not unit and ((own_units == "") & ~np.isnan(numbers)).any():
        notes.append(f"The column {column!r} is read in m; --length-unit gives another unit.")
    unit = unit or "m"
    metres = np.array([units.METRES.get(own.lower() or unit, np.nan) for own in own_units])
    for cause, bad in {"this is no unit of length": np.isnan(metres), "it is negative": numbers < 0}.items():
        if (bad := bad & records.kept).any():
            raise records.table.error(int(bad.argmax()), column, cause, "Give a length such as 450 m.")
    return numbers * metres / 1000, unit


def grouped(
    columns: list[Array], count: int, flag: str = "--by", most: int = MOST_GROUPS
) -> tuple[Array, list[tuple[str, ...]]]:
    """Each row's group, and each group's values as first written."""
    group = np.zeros(count, np.int64)
    for cells in columns:
        codes, spellings = pd.factorize(cells)
        alike = pd.factorize(np.array(_group_keys(list(spellings)), object), sort=True)[0]
        group = np.unique(group * len(spellings) + alike[codes], return_inverse=True)[1]
    first = np.unique(group, return_index=True)[1]
    if len(first) > most:
        remedy = f"Group by columns with fewer values: {most} groups at most."
        raise InputError(f"it makes {len(first):,} groups", remedy, (flag,))
    return group, [tuple(cells[row] for cells in columns) for row in first]


def _group_keys(spellings: list[str]) -> list[str]:
    """A key for each value. Values that a rule's `where` finds equal share one, and numbers sort by size."""
    coded = any(re.match(r"0\d", text) for text in spellings)
    return [
        f"{float(text.replace(',', '.')):040.12f}"
        if not coded and re.fullmatch(r"\d+(\.\d+|,\d\d?)?", text)
        else normalize("NFC", folded(text))
        for text in spellings
    ]


def stock_of_lengths(total_length: list[str], by: list[str]) -> tuple[Stock, Array]:
    """The stock and its groups' names, from one total such as `600 km` or a `VALUE=LENGTH` per group."""
    parts = [str(each).rpartition("=") for each in total_length]
    names = np.array([name.strip() for name, _, _ in parts], object)
    with under("--total-length"):
        km = np.array([units.positive(units.length(length)) / 1000 for _, _, length in parts])
        if len(by) > 1:
            raise InputError("it serves only one column of --by", "Give an inventory with --pipes.")
        if by and not all(equals for _, equals, _ in parts):
            remedy = "Repeat it, like --total-length 'steel=120 km'. For types of damage, use --damage."
            raise InputError("each group needs its own", remedy)
        if not by and (len(parts) > 1 or parts[0][1]):
            raise InputError("there are no groups", "Give one length, or name the log's column with --by.")
        if len({folded(name) for name in names}) < len(names):
            raise InputError("a group is given twice", "Give each one length.")
    values: list[tuple[str, ...]] = [(name,) if by else () for name in names]
    return Stock(km, np.full(len(km), np.nan), np.arange(len(km)), values, by), names
