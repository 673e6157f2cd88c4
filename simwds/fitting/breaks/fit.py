"""From a log and an inventory to a result."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from simwds.fitting.breaks import calendar, rates
from simwds.fitting.breaks.ageing import PowerLaw, add_ageing
from simwds.fitting.breaks.findings import Report
from simwds.fitting.breaks.inventory import PIPE_NAMES, Inventory, read_inventory, stock_of_lengths
from simwds.fitting.breaks.log import id_column, pipes_of, places, register_of, split_day, when_of, window
from simwds.fitting.breaks.piece import NO_REPAIR, Fitted, piece_of
from simwds.fitting.breaks.register import Register, Stock
from simwds.fitting.breaks.renewal import TimeColumns, add_renewal, read_times
from simwds.fitting.records import Records
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, under
from simwds.result import ESTIMATE, Result

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Names = str | Sequence[str]
DATE_NAMES = ("date", "break date", "incident date", "reported", "failed")
YEAR_NAMES = ("year", "break year")


class _Usual(str):
    """A default that gives way to a column's heading, as a unit that the user gave does not."""


USUAL_UNIT = _Usual("h")


def fit_breaks(
    log: Source,
    *,
    pipes: Source | None = None,
    total_length: Names = (),
    date: str | None = None,
    pipe: str | None = None,
    id: str | None = None,
    length: str | None = None,
    length_unit: str | None = None,
    laid: str | None = None,
    by: Names = (),
    start: Any = None,
    end: Any = None,
    split: Any = None,
    ageing: bool = False,
    steady: bool = False,
    wait: str | None = None,
    repair: str | None = None,
    started: str | None = None,
    restored: str | None = None,
    duration_unit: str = USUAL_UNIT,
    precision: float | str = 0.1,
    where: Names = (),
    pipes_where: Names = (),
    sheet: str | None = None,
    pipes_sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Result:
    """Break rates per km and year, and how they vary. `attrs["piece"]` is YAML for a scenario to include.

    The arguments are the flags of `simwds fit breaks`, with `start` and `end` for --from and --to.
    """
    by, total_length, pipes_where = _list(by), _list(total_length), _list(pipes_where)
    of_pipes = {"--pipe": pipe, "--id": id, "--length": length, "--length-unit": length_unit, "--laid": laid}
    of_pipes |= {"--pipes-where": " ".join(pipes_where), "--pipes-sheet": pipes_sheet}
    _check_lengths(pipes is not None, bool(total_length), of_pipes)
    with under("--precision"):
        precision = units.positive(units.share(precision))
    report, inventory = Report(), None
    columns = TimeColumns(wait, repair, started, restored)
    records = Records(log, _list(where), (date, pipe, wait, repair, restored), sheet, decimal, date_order)
    if pipes is not None:
        mains = Records(pipes, pipes_where, (id, length, laid), pipes_sheet, decimal, date_order, by)
        id = id or id_column(records, pipe, mains)
        inventory = read_inventory(mains, id, length, length_unit, laid, by)
    if ageing and not (inventory and inventory.laid_column):
        raise InputError("--ageing needs the pipes' ages", "Give --pipes, and their dates with --laid.")

    date = _date_column(records, date)
    when = when_of(records, date, report.notes)
    span = window(records, when, start, end, date_order, report.notes)
    between = int(records.kept.sum())
    stock, broken = _matched(records, inventory, pipe, total_length, by, report.notes)
    register = register_of(records, stock, when, broken, span, report.notes)
    if not stock.exposure(*register.span).any():
        raise InputError("no pipe with a length was in the ground then", "Check --laid, --from and --to.")
    unit = None if duration_unit is USUAL_UNIT else duration_unit
    times = read_times(records, date, columns, unit, report.notes)

    rates.add_rates(report, register, between - len(register.time))
    rates.add_limits(report, register)
    rates.add_needs(report, register, precision)
    if split is not None:
        rates.add_split(report, register, split_day(split, date_order, when))
    fitted, curves = _fitted(report, register, times, precision, ageing)
    if split is not None and fitted.year_cv:
        report.notes.append("Years differ by more than chance, so a ratio of rates may only show hard years.")
    if steady:
        fitted = replace(fitted, seasons=None, year_cv=None)
    read_plainly = not isinstance(pipes, pd.DataFrame) and decimal is None and date_order is None
    notes = [*_notes_on_rows(records, inventory), *report.notes]
    piece, files = piece_of(fitted, inventory, read_plainly, pipes_sheet)
    return Result.of_rows(
        report.rows,
        ESTIMATE,
        command="fit breaks",
        scenario=Path(records.table.file).name,
        time_unit="year",
        notes=notes,
        findings=report.findings,
        piece=piece,
        piece_files=files,
        breaks={"limits": rates.LIMITS, "ageing": curves},
    )


def _fitted(
    report: Report, register: Register, times: dict[str, Array], precision: float, ageing: bool
) -> tuple[Fitted, list[dict[str, Any]]]:
    """What a scenario needs beyond the rates, and the curves of ageing to plot."""
    laws: dict[int, PowerLaw]
    curves: list[dict[str, Any]]
    laws, curves = add_ageing(report, register) if ageing else ({}, [])
    months = calendar.months_of(register, laws)
    year_cv, seasons = calendar.add_years(report, months), calendar.add_seasons(report, months)
    mending = add_renewal(report, register, times, precision)
    if "repair" not in mending.get(None, {}):
        report.notes.append(NO_REPAIR)
    return Fitted(register, laws, mending, seasons, year_cv), curves


def _list(given: Names) -> list[str]:
    return list(dict.fromkeys(given)) if isinstance(given, list | tuple) else [str(given)]


def _date_column(log: Records, given: str | None) -> str:
    usual = DATE_NAMES if log.candidates(DATE_NAMES) else YEAR_NAMES
    return log.column(given, "--date", usual)


def _check_lengths(has_pipes: bool, has_total: bool, of_pipes: dict[str, Any]) -> None:
    if has_pipes and has_total:
        raise InputError("--pipes and --total-length both give the length of the pipes", "Keep one.")
    if not has_pipes and not has_total:
        remedy = "Give an inventory with --pipes, or a total such as --total-length '600 km'."
        raise InputError("a rate per km needs the length of the pipes", remedy)
    if has_total and (flag := next((flag for flag, given in of_pipes.items() if given), None)):
        raise InputError(f"{flag} needs an inventory", "Take it out, or give --pipes for --total-length.")


def _matched(
    log: Records,
    inventory: Inventory | None,
    pipe: str | None,
    totals: list[str],
    by: list[str],
    notes: list[str],
) -> tuple[Stock, Array]:
    """The pipes, and the place among them of each row of the log."""
    if inventory:
        column = log.column(pipe, "--pipe", (*PIPE_NAMES, inventory.id_column))
        return inventory.stock, pipes_of(log, column, inventory, notes)
    stock, names = stock_of_lengths(totals, by)
    notes.append("The total length is taken to have been the same throughout.")
    if not by:
        return stock, np.zeros(len(log.table), np.int64)
    broken = places(log.table.text(by[0]), names)
    log.leave_out(broken < 0, f"the break's {by[0]} has no --total-length")
    return stock, broken


def _notes_on_rows(log: Records, inventory: Inventory | None) -> list[str]:
    return [*log.notes, *inventory.records.notes, *inventory.notes] if inventory else log.notes
