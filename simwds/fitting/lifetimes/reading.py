"""Spells from a table: a column of durations, or a start and an end."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.fitting.laws.columns import ENDS, STARTS, durations, moments, refuse, unit_named
from simwds.fitting.laws.spells import Spells
from simwds.fitting.records import Records
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, under
from simwds.model.headings import time_unit_of
from simwds.model.network.attributes import folded
from simwds.readers.blanks import say_nothing
from simwds.readers.dates import parse_date

TIMES = ("time", "duration", "lifetime", "life", "age", "hours", "days", "years")
EVENTS = ("event", "failed", "failure", "censored")
ENTRIES = ("entry", "entry age", "entry_age")
ANSWERS = dict.fromkeys(("1", "true", "yes", "y"), 1.0) | dict.fromkeys(("0", "false", "no", "n"), 0.0)
OUTCOMES = {"failed": 1.0, "failure": 1.0, "censored": 0.0, "working": 0.0}


class Wanted(NamedTuple):
    """The flags that say where the spells are."""

    time: str | None
    event: str | None
    entry: str | None
    start: str | None
    end: str | None
    since: str | date | float | None
    until: str | date | float | None
    unit: str | None
    date_order: str | None


def read_spells(records: Records, wanted: Wanted, notes: list[str]) -> tuple[Spells, str]:
    """The spells of the rows that can be used, and their unit. The other rows are left out of `records`."""
    bounded = wanted.start or wanted.end or wanted.since is not None or wanted.until is not None
    if bounded and (wanted.time or wanted.entry):
        remedy = "Give ages with --time and --entry, or dates with --start, --end, --from and --to."
        raise InputError("ages and dates are both asked for", remedy)
    if not (bounded or wanted.time or wanted.entry or records.candidates(TIMES)):
        bounded = all(records.candidates(usual) for usual in (STARTS, ENDS))
    event = records.column(wanted.event, "--event", EVENTS, required=False)
    spells, unit = (_between if bounded else _of_ages)(records, wanted, event, notes)
    if records.leave_out(spells.failed & (spells.time == 0), "it ended at age 0, which no law here allows"):
        notes.append("Without the spells of length 0 the fitted times are too long. Record them more finely.")
    # Rounding can put a failure at its age of entry. To drop it would make lives look longer.
    entry = np.where(spells.failed, np.minimum(spells.entry, spells.time * (1 - 1e-12)), spells.entry)
    records.leave_out(spells.time <= entry, "watched for no time at all")
    return Spells(spells.time, spells.failed, entry)[records.kept], unit


def _of_ages(records: Records, wanted: Wanted, event: str | None, notes: list[str]) -> tuple[Spells, str]:
    heading = records.column(wanted.time, "--time", TIMES)
    time, unit = _ages(records, heading, wanted.unit, "h", notes)
    entry = np.zeros(len(records.table))
    records.leave_out(np.isnan(time), f"{heading!r} is blank")
    if entered := records.column(wanted.entry, "--entry", ENTRIES, required=False):
        entry = _entries(records, heading, entered, wanted.unit, unit, notes)
        remedy = "Both are ages: when the record began, and when it ended."
        refuse(records, entry > time, entered, f"is later than its {heading!r}", remedy)
        if blank := int((np.isnan(entry) & records.kept).sum()):
            notes.append(f"Rows with a blank {entered!r} are taken as watched from new: {blank:,}.")
    failed = _failed(records, event, notes)
    if not event:
        notes.append("Every row is taken to end in a failure. --event marks those that were still working.")
    return Spells(time, failed, np.nan_to_num(entry)), unit


def _entries(
    records: Records, time: str, heading: str, given: str | None, unit: str, notes: list[str]
) -> Array:
    """In the unit of the times. --unit speaks for both columns, unless their headings differ."""
    of_time, own = (time_unit_of(each, records.table.columns) for each in (time, heading))
    entry, own = _ages(records, heading, given if own == of_time else None, unit, notes)
    return entry if own == unit else entry * units.SECONDS[own] / units.SECONDS[unit]


def _ages(
    records: Records, heading: str, given: str | None, usual: str, notes: list[str]
) -> tuple[Array, str]:
    try:
        ages, unit = durations(records, heading, given, "--unit", notes, usual)
    except InputError as error:
        if records.table.looks_like_dates(heading):
            error.remedy = "For durations between two columns of dates, give --start and --end."
        raise
    refuse(records, ages < 0, heading, "is negative", "Correct it, or leave it out with --where.")
    extreme = (ages > units.LARGEST) | ((ages > 0) & (ages < units.SMALLEST))
    refuse(records, extreme, heading, "is out of range", "Correct it, or leave it out with --where.")
    return ages, unit


def _between(records: Records, wanted: Wanted, event: str | None, notes: list[str]) -> tuple[Spells, str]:
    first, last = records.column(wanted.start, "--start", STARTS), records.column(wanted.end, "--end", ENDS)
    (start, end), counted_in = moments(records, [first, last], wanted.unit, notes)
    dated = counted_in is None
    since = -np.inf if wanted.since is None else _moment(wanted.since, "--from", dated, wanted.date_order)
    until = np.inf if wanted.until is None else _moment(wanted.until, "--to", dated, wanted.date_order)
    if until <= since:
        raise InputError("--to is not after --from", "Swap them.")
    records.leave_out(np.isnan(start), f"{first!r} is blank")
    records.leave_out(end < start, f"{last!r} is before {first!r}")
    if wanted.until is None:
        remedy = "If it had not ended, give the records' last day with --to."
        refuse(records, np.isnan(end), last, "is blank or stands for a blank", remedy)
    records.leave_out(end < since, "ended before --from")
    records.leave_out(start >= until, "began after --to")
    ended = end < until if dated else end <= until
    failed = _failed(records, event, notes, ended) & ended
    time, entry = np.fmin(end, until) - start, np.maximum(since - start, 0.0)
    if wanted.since is None and wanted.until is not None:
        notes.append(
            "Each is taken as watched from new. If the records began later, give that day with --from."
        )
    if counted_in:
        return Spells(time, failed, entry), counted_in
    long = records.kept.any() and np.median(time[records.kept]) > units.YEAR
    unit = unit_named(wanted.unit or ("year" if long else "h"))
    return Spells(time / units.SECONDS[unit], failed, entry / units.SECONDS[unit]), unit


def _moment(given: str | date | float, flag: str, dated: bool, order: str | None) -> float:
    """On the scale of the columns. The whole of the day of --to counts."""
    with under(flag):
        if not dated:
            return units.signed(given)
        seconds = float(parse_date(given, order).astype(np.int64))
    whole_day = flag == "--to" and seconds % units.DAY == 0 and ":" not in str(given)
    return seconds + units.DAY * whole_day


def _failed(records: Records, heading: str | None, notes: list[str], ended: Array | bool = True) -> Array:
    if heading is None:
        return np.ones(len(records.table), bool)
    answers = ANSWERS
    if folded(heading) == "censored":
        answers = {word: 1 - answer for word, answer in ANSWERS.items()}
        notes.append(f"In the column {heading!r}, 1 or yes is taken to mean that it had not failed.")
    meanings = answers | OUTCOMES
    codes, spellings = pd.factorize(cells := records.table.text(heading))
    words = (folded(spelling).removesuffix(".0").removesuffix(",0") for spelling in spellings)
    failed = np.array([meanings.get(word, np.nan) for word in words])[codes]
    records.leave_out(((cells == "") | say_nothing(cells)) & ended, f"{heading!r} is blank")
    remedy = "Write 1 or 0, yes or no, true or false, or failed or censored."
    refuse(records, np.isnan(failed) & ended, heading, "does not say whether it failed", remedy)
    return failed == 1
