"""Reads the columns of dates, durations and names that the fits need, and settles their units."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.fitting.records import Records
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, under
from simwds.model.headings import time_unit_of, unit_spelled
from simwds.model.network.attributes import folded
from simwds.readers.tables.dates import has_serial_stand_ins, may_be_serial, may_be_years

MOST_NAMES = 100
STARTS = ("start", "started", "start date", "start time", "began", "begin", "from")
ENDS = ("end", "ended", "end date", "end time", "finish", "finished", "to")
UNITS = {units.SECONDS[name]: name for name in ("s", "min", "h", "day", "week", "month", "year")}
_DOUBTFUL = re.compile(r"[(\[_, ](ms?)[)\]]?$", re.IGNORECASE)  # minutes, months or milliseconds


class Moments(NamedTuple):
    """Columns of dates as seconds since 1970, or of numbers in one unit. A blank is NaN."""

    columns: list[Array]
    unit: str | None  # None for dates


def moments(records: Records, headings: Sequence[str], unit: str | None, notes: list[str]) -> Moments:
    """Reads the columns on one common scale. `unit` is the one that the user gave, if any."""
    if not any(records.table.looks_like_dates(heading) for heading in headings):
        columns = [records.numbers(heading) for heading in headings]
        if not _are_serial_dates(records, headings, columns, unit, notes):
            return _in_one_unit(records, headings, columns, unit, notes)
    epoch, second = np.datetime64(0, "s"), np.timedelta64(1, "s")
    return Moments([(records.dates(heading) - epoch) / second for heading in headings], None)


def _are_serial_dates(
    records: Records, headings: Sequence[str], columns: list[Array], unit: str | None, notes: list[str]
) -> bool:
    """Whether numbers such as 43090.5 are a spreadsheet's dates, which a unit of a day or less rules out."""
    if not may_be_serial(columns):
        return False
    said = unit or next(filter(None, (time_unit_of(each, records.table.columns) for each in headings)), None)
    if said is None:
        notes.append("If those numbers are readings of an hour meter and not dates, give --unit h.")
    elif units.SECONDS[unit_named(said)] < units.DAY and unit:
        notes.append(f"The times could be a spreadsheet's dates, but --unit {unit} says otherwise.")
    return said is None or units.SECONDS[unit_named(said)] > units.DAY


def _in_one_unit(
    records: Records, headings: Sequence[str], columns: list[Array], given: str | None, notes: list[str]
) -> Moments:
    own_units = [time_unit_of(heading, records.table.columns) for heading in headings]
    telling = next((heading for heading, own in zip(headings, own_units, strict=True) if own), headings[0])
    are_years = may_be_years(columns)
    if are_years and not given and not any(own_units):
        unit = "year"
        notes.append(
            f"The numbers in {telling!r} are read as years of the calendar. --unit gives another unit."
        )
    else:
        unit = unit_of_numbers(records, telling, given, "--unit", notes)
    are_days = unit == "day" and may_be_serial(columns) and any(map(has_serial_stand_ins, columns))
    if are_days or (are_years and unit == "year"):
        columns = [_without_stand_ins(records, *each) for each in zip(headings, columns, strict=True)]
    elif not given:
        sizes = [units.SECONDS[own or unit] / units.SECONDS[unit] for own in own_units]
        columns = [column * size for column, size in zip(columns, sizes, strict=True)]
    return Moments(columns, unit)


def _without_stand_ins(records: Records, heading: str, dates: Array) -> Array:
    """The dates, with NaN for each stand-in for an unknown date."""
    return np.where(np.isnat(records.dates(heading)), np.nan, dates)


def unit_named(given: str, flag: str = "--unit") -> str:
    with under(flag):
        return UNITS[units.seconds_in(unit_spelled(str(given)))]


def unit_of_numbers(
    records: Records, heading: str, given: str | None, flag: str, notes: list[str], usual: str = "h"
) -> str:
    """The unit that was given, or that of a heading such as `age (years)`, or else the usual one."""
    own = time_unit_of(heading, records.table.columns) or (heading if heading in units.SECONDS else "")
    if given:
        unit = unit_named(given, flag)
        if own and unit_named(own) != unit:
            notes.append(
                f"The column {heading!r} is taken to be in {unit}, as {flag} says and its heading does not."
            )
        return unit
    if not own and (doubtful := _DOUBTFUL.search(heading)):
        cause = f"the unit {doubtful[1]!r} of the column {heading!r} is not clear"
        raise InputError(cause, f"Give it with {flag}, such as min or months.", file=records.table.file)
    why = "as its heading says" if own else "since it names no unit"
    notes.append(
        f"The column {heading!r} is taken to be in {unit_named(own or usual)}, {why}. {flag} gives another."
    )
    return unit_named(own or usual)


def durations(
    records: Records, heading: str, given: str | None, flag: str, notes: list[str], usual: str = "h"
) -> tuple[Array, str]:
    """The column in one unit, and that unit. A cell's own unit overrides the flag's and the heading's."""
    numbers, own_units = records.quantities(heading)
    if ((own_units == "") & ~np.isnan(numbers)).any():
        unit = unit_of_numbers(records, heading, given, flag, notes, usual)
    else:
        unit = unit_named(given or time_unit_of(heading, records.table.columns) or usual, flag)
    codes, spellings = pd.factorize(own_units)
    sizes = np.array([units.SECONDS.get(own.lower() or unit, np.nan) for own in spellings])[codes]
    refuse(records, np.isnan(sizes), heading, "has no unit of time", "Write it like 9 h or 8:30.")
    return np.where(own_units == "", numbers, numbers * sizes / units.SECONDS[unit]), unit


def categories(records: Records, heading: str, what: str) -> tuple[Array, list[str]]:
    """Each kept row's index among the sorted names. Case is ignored, and the first spelling kept."""
    codes, spellings = pd.factorize(records.table.text(heading)[records.kept])
    first: dict[str, str] = {}
    for spelling in spellings:
        first.setdefault(folded(spelling), spelling)
    if len(first) > MOST_NAMES:
        cause = f"the column {heading!r} has {len(first):,} different {what}s"
        raise InputError(cause, f"Use a column with {MOST_NAMES} or fewer.", file=records.table.file)
    order = sorted(first)
    index = np.array([order.index(folded(spelling)) for spelling in spellings], int)
    return index[codes], [first[name] for name in order]


def refuse(records: Records, wrong: Array, heading: str, cause: str, remedy: str) -> None:
    """Raises the error of the first kept row that is wrong."""
    if (wrong := wrong & records.kept).any():
        row = int(wrong.argmax())
        raise records.table.error(row, heading, f"{records.table.text(heading)[row][:60]!r} {cause}", remedy)


def time_in_unit(given: str | float, unit: str) -> float:
    """A value of --at, as a number of `unit`."""
    with under("--at"):
        amount, own = units.quantity(given, "24h")
        return float(amount * units.seconds_in(own or unit) / units.SECONDS[unit])
