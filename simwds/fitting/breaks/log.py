"""Which rows of a log count, and the pipe of each."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.fitting.breaks.register import (
    DAY,
    ID_NAMES,
    PIPE_NAMES,
    Inventory,
    Register,
    in_years,
    stock_of_lengths,
)
from simwds.fitting.records import Records
from simwds.model.description import Array
from simwds.model.errors import InputError, under
from simwds.model.network.attributes import folded
from simwds.readers.tables.dates import parse_date

# With fewer breaks than these, all may fall on 1 January, or on the first of a month, by chance.
FEWEST_NEW_YEARS = 6
FEWEST_FIRST_DAYS = 12

Span = tuple[np.datetime64, np.datetime64]


def day_of(given: object, flag: str, order: str | None = None, last: bool = False) -> np.datetime64:
    """The day that a flag gives. A bare year is its 1 January, or with `last` its 31 December."""
    text = str(given).strip()
    with under(flag):
        day = parse_date(text, order, wall_clock=True).astype("datetime64[D]")
    return np.datetime64(f"{text}-12-31") if last and len(text) == 4 and text.isdigit() else day


class BreakDates(NamedTuple):
    """The date of each row's break. A bare year or month is a period, from `first` up to `end`."""

    first: Array
    months: Array  # 12 for a year alone, 1 for a month, and 0 for a day

    @property
    def end(self) -> Array:
        later = self.first.astype("datetime64[M]") + self.months.astype("timedelta64[M]")
        return np.where(self.months > 0, later.astype("datetime64[s]"), self.first)

    def period_around(self, day: np.datetime64) -> Span | None:
        """The year or month that this midnight cuts, if the log does not say on which side breaks fell."""
        dated = self.months[~np.isnat(self.first)]
        cut = self.months[(self.first < day) & (day < self.end)]
        if not (months := max(dated.min(), cut.max(initial=0))):
            return None
        start = day.astype("datetime64[Y]" if months == 12 else "datetime64[M]")
        return None if start == day else (start.astype("datetime64[D]"), (start + 1).astype("datetime64[D]"))


def read_break_dates(log: Records, column: str, notes: list[str]) -> BreakDates:
    """Dates that are all a first day count as bare years or months, which databases often store so."""
    first, months = log.periods(column)
    dated = first[~np.isnat(first)]
    repeat = len(np.unique(dated)) < len(dated)
    for unit, span, fewest in (("Y", 12, FEWEST_NEW_YEARS), ("M", 1, FEWEST_FIRST_DAYS)):
        if repeat and len(dated) >= fewest and (dated == dated.astype(f"datetime64[{unit}]")).all():
            months = np.where(np.isnat(first), 0, np.maximum(months, span))
    for span, name in ((12, "year"), (1, "month")):
        if count := int((months == span).sum()):
            notes.append(
                f"Breaks dated only to the {name}, or its first day, count at its middle: {count:,}."
            )
    return BreakDates(first, months)


def window(
    log: Records, dates: BreakDates, start: object, end: object, order: str | None, notes: list[str]
) -> Span:
    """The two midnights between which breaks count. Leaves the other rows out of the log."""
    log.leave_out(np.isnat(dates.first), "the break has no date")
    if not log.kept.any():
        raise InputError("no break with a date is left", "Check --date and --where.", file=log.table.file)
    earliest = dates.first[log.kept].min().astype("datetime64[D]")
    latest = np.maximum(dates.first, dates.end - DAY)[log.kept].max().astype("datetime64[D]")
    first = earliest if start is None else day_of(start, "--from", order)
    last = latest if end is None else day_of(end, "--to", order, last=True)
    if first > last or first > latest or last < earliest:
        cause = f"no break falls from {first} to {last}"
        remedy = f"Check --from and --to: the log runs from {earliest} to {latest}."
        raise InputError(cause, remedy, file=log.table.file)
    first, last = _whole_periods(log, dates, first, last, notes)
    if start is None or end is None:
        notes.append(
            f"The log is taken to be complete from {first} to {last}; --from and --to set the dates."
        )
    outside = (dates.first < first) | (dates.first >= last + DAY)
    log.leave_out(outside, f"the break is not from {first} to {last}")
    return first, last + DAY


def _whole_periods(
    log: Records, dates: BreakDates, first: np.datetime64, last: np.datetime64, notes: list[str]
) -> Span:
    """The first and last day, moved inwards where they cut a year or month whose breaks have no day."""
    opening, closing = dates.period_around(first), dates.period_around(last + DAY)
    if not (opening or closing):
        return first, last
    inner = opening[1] if opening else first, closing[0] - DAY if closing else last
    why = "the log gives only the year or the month of its breaks"
    if inner[0] > inner[1]:
        cause = f"{why}, and no whole one lies from {first} to {last}"
        raise InputError(cause, "Give --from and --to as whole years or months.", file=log.table.file)
    notes.append(f"Since {why}, only the whole ones count: from {inner[0]} to {inner[1]}.")
    return inner


def id_column(log: Records, pipe: str | None, mains: Records) -> str | None:
    """Guesses --id: the column headed as --pipe is. None if a usual id column matches more breaks."""
    if pipe is None or pipe not in mains.table:
        return None
    wanted = log.table.text(pipe)[log.kept]
    same = mains.table.heading(pipe)

    def matches(column: str) -> int:
        ids = pd.unique(mains.table.text(column)[mains.kept])
        return int((places(wanted[wanted != ""], ids) >= 0).sum())

    better = any(matches(column) > matches(same) for column in mains.candidates(ID_NAMES))
    return None if better else mains.guess(same, "--id")


def places(wanted: Array, known: Array) -> Array:
    """The index of each name among those known, or −1. Case and padding matter only to break a tie."""
    codes, names = pd.factorize(wanted)
    found = pd.Index(known, dtype=object).get_indexer(names)
    if len(missing := np.flatnonzero(found < 0)):
        loose: dict[str, int] = {}
        for place, name in enumerate(map(folded, known)):
            loose[name] = -1 if name in loose else place
        found[missing] = [loose.get(folded(name), -1) for name in names[missing]]
    return found[codes]


def _pipes_of(log: Records, column: str, inventory: Inventory, notes: list[str]) -> Array:
    ids = log.table.text(column)
    pipe = places(ids, inventory.ids)
    log.leave_out(ids == "", "the break names no pipe")
    if len(dropped := inventory.records.table.text(inventory.id_column)[~inventory.records.kept]):
        log.leave_out((pipe < 0) & pd.Index(ids).isin(dropped), "the break's pipe is itself left out")
    if strays := set(ids[log.kept & (pipe < 0)]):
        bare = {name.lstrip("0") for name in inventory.ids}
        if close := sum(name.lstrip("0") in bare for name in strays):
            notes.append(f"Ids in the log that differ from a pipe's only in their leading zeros: {close:,}.")
    log.leave_out(pipe < 0, "the break matches no pipe")
    return pipe


def split_day(given: object, order: str | None, dates: BreakDates, flag: str = "--split") -> np.datetime64:
    day = day_of(given, flag, order)
    if period := dates.period_around(day):
        cause = f"the log does not say which breaks from {period[0]} to {period[1] - DAY} came before {day}"
        raise InputError(cause, f"Give {period[0]} or {period[1]}.", (flag,))
    return day


def read_register(
    log: Records,
    dates: BreakDates,
    span: Span,
    inventory: Inventory | None,
    pipe_column: str | None,
    total_length: list[str],
    by: list[str],
    notes: list[str],
) -> Register:
    """Matches each break to a pipe of the inventory or, without one, to its group's total length."""
    in_period = int(log.kept.sum())
    if inventory:
        stock = inventory.stock
        column = log.column(pipe_column, "--pipe", (*PIPE_NAMES, inventory.id_column))
        pipe = _pipes_of(log, column, inventory, notes)
    else:
        stock, names = stock_of_lengths(total_length, by)
        notes.append("The total length is taken to have been the same throughout.")
        pipe = np.zeros(len(log.table), np.int64)
        if by:
            pipe = places(log.table.text(by[0]), names)
            log.leave_out(pipe < 0, f"the break's {by[0]} has no --total-length")
    first, end, laid = in_years(dates.first), in_years(dates.end), stock.laid[pipe]
    log.leave_out((first < laid) & (end <= laid), "the break came before its pipe was laid")
    if not log.kept.any():
        remedy = " ".join(["Check that the log names the pipes as they are given.", *log.notes, *notes])
        raise InputError("too few breaks to fit: none is left", remedy, file=log.table.file)
    time = ((np.fmax(first, laid) + end) / 2)[log.kept]
    year_only = dates.months[log.kept] == 12
    register = Register(stock, time, pipe[log.kept], *span, year_only, unmatched=in_period - len(time))
    if not stock.exposure(*register.span).any():
        raise InputError("no pipe with a length was in the ground then", "Check --laid, --from and --to.")
    return register
