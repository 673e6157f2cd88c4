"""Spells from a table: a column of durations, or a start and an end."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.fitting.laws.columns import ENDS, STARTS, moments, refuse, unit_named, unit_of_numbers
from simwds.fitting.laws.spells import Spells
from simwds.fitting.records import Records
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, under
from simwds.model.network.attributes import folded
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
    if not (bounded or wanted.time or wanted.entry or any(name in records.table for name in TIMES)):
        bounded = all(any(name in records.table for name in usual) for usual in (STARTS, ENDS))
    taken = [folded(heading) for heading in (wanted.time, wanted.start, wanted.end) if heading]
    event = records.column(wanted.event, "--event", [n for n in EVENTS if n not in taken], required=False)
    if event and not wanted.event:
        notes.append(f"The column {event!r} is taken to say which failed.")
    spells, unit = (_between if bounded else _of_ages)(records, wanted, event, notes)
    if records.leave_out(spells.failed & (spells.time == 0), "it ended at age 0, which no law here allows"):
        notes.append("Without the spells of length 0 the fitted times are too long. Record them more finely.")
    # Rounding can put a failure at its age of entry. To drop it would make lives look longer.
    entry = np.where(spells.failed, np.minimum(spells.entry, spells.time * (1 - 1e-12)), spells.entry)
    records.leave_out(spells.time <= entry, "watched for no time at all")
    return Spells(spells.time, spells.failed, entry)[records.kept], unit


def _of_ages(records: Records, wanted: Wanted, event: str | None, notes: list[str]) -> tuple[Spells, str]:
    heading = records.column(wanted.time, "--time", TIMES)
    time, entry = _ages(records, heading), np.zeros(len(records.table))
    records.leave_out(np.isnan(time), f"{heading!r} is blank")
    if entered := records.column(wanted.entry, "--entry", ENTRIES, required=False):
        if not wanted.entry:
            notes.append(f"The column {entered!r} is taken as the age at which each record began.")
        entry = _ages(records, entered)
        remedy = "Both are ages: when the record began, and when it ended."
        refuse(records, entry > time, entered, f"is later than its {heading!r}", remedy)
        if blank := int((np.isnan(entry) & records.kept).sum()):
            notes.append(f"Rows with a blank {entered!r} are taken as watched from new: {blank:,}.")
    failed = _failed(records, event, notes)
    if not event:
        notes.append("Every row is taken to end in a failure. --event marks those that were still working.")
    return Spells(time, failed, np.nan_to_num(entry)), unit_of_numbers(wanted.unit, heading, notes)


def _ages(records: Records, heading: str) -> Array:
    try:
        ages = records.numbers(heading)
    except InputError as error:
        if records.table.looks_like_dates(heading):
            error.remedy = "For durations between two columns of dates, give --start and --end."
        raise
    refuse(records, ages < 0, heading, "is negative", "Correct it, or leave it out with --where.")
    extreme = (ages > units.LARGEST) | ((ages > 0) & (ages < units.SMALLEST))
    refuse(records, extreme, heading, "is out of range", "Correct it, or leave it out with --where.")
    return ages


def _between(records: Records, wanted: Wanted, event: str | None, notes: list[str]) -> tuple[Spells, str]:
    first, last = records.column(wanted.start, "--start", STARTS), records.column(wanted.end, "--end", ENDS)
    (start, end), dated = moments(records, [first, last])
    since = -np.inf if wanted.since is None else _moment(wanted.since, "--from", dated, wanted.date_order)
    until = np.inf if wanted.until is None else _moment(wanted.until, "--to", dated, wanted.date_order)
    if until <= since:
        raise InputError("--to is not after --from", "Swap them.")
    records.leave_out(np.isnan(start), f"{first!r} is blank")
    records.leave_out(end < start, f"{last!r} is before {first!r}")
    if wanted.until is None:
        remedy = "If it had not ended, give the records' last day with --to."
        refuse(records, np.isnan(end), last, "is blank", remedy)
    records.leave_out(end < since, "ended before --from")
    records.leave_out(start >= until, "began after --to")
    ended = end < until if dated else end <= until
    failed = _failed(records, event, notes, ended) & ended
    time, entry = np.fmin(end, until) - start, np.maximum(since - start, 0.0)
    if wanted.since is None and wanted.until is not None:
        notes.append(
            "Each is taken as watched from new. If the records began later, give that day with --from."
        )
    if not dated:
        return Spells(time, failed, entry), unit_of_numbers(wanted.unit, last, notes)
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
    records.leave_out((cells == "") & ended, f"{heading!r} is blank")
    remedy = "Write 1 or 0, yes or no, true or false, or failed or censored."
    refuse(records, np.isnan(failed) & ended, heading, "does not say whether it failed", remedy)
    return failed == 1
