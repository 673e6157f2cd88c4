"""`fit_breaks`: reads the log and the inventory, runs each analysis, and gathers the result."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from simwds.fitting.breaks import calendar, rates
from simwds.fitting.breaks.ageing import add_ageing, fit_ageing, laws_of
from simwds.fitting.breaks.damage import add_damage
from simwds.fitting.breaks.frailty import frailty_of
from simwds.fitting.breaks.history import add_history, history_table
from simwds.fitting.breaks.later_years import LaterYears, add_test, set_aside
from simwds.fitting.breaks.log import read_break_dates, read_register, split_day, window
from simwds.fitting.breaks.mains import Mains
from simwds.fitting.breaks.piece import NO_REPAIR, piece_of
from simwds.fitting.breaks.register import Inventory, Register
from simwds.fitting.breaks.repairs import TimeColumns, add_renewal, read_times, renewal_curve
from simwds.fitting.breaks.values import DoubtfulValues, Fitted, Values
from simwds.fitting.columns import time_in_unit
from simwds.fitting.records import Records, Source
from simwds.fitting.reporting import Report
from simwds.model import units
from simwds.model.description import Array, as_list
from simwds.model.errors import InputError, under
from simwds.result import ESTIMATE, Fields, Result

Names = str | Sequence[str]
DATE_NAMES = ("date", "break date", "incident date", "reported", "failed")
YEAR_NAMES = ("year", "break year")


class _Usual(str):
    """Marks the default unit. A column's heading overrides the default, but not a unit that the user gave."""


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
    damage: str | None = None,
    start: object = None,
    end: object = None,
    split: object = None,
    ageing: bool = False,
    history: bool = False,
    test_from: object = None,
    steady: bool = False,
    wait: str | None = None,
    repair: str | None = None,
    started: str | None = None,
    restored: str | None = None,
    duration_unit: str = USUAL_UNIT,
    at: str | float | Sequence[str | float] = (),
    precision: float | str = 0.1,
    where: Names = (),
    pipes_where: Names = (),
    sheet: str | None = None,
    pipes_sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    doubt: bool = False,
) -> Result:
    """Break rates per km and year, and how they vary. `attrs["piece"]` is YAML for a scenario to include.

    The arguments are the flags of `simwds fit breaks`, with `start` and `end` for --from and --to. With
    `doubt` the piece's values are parameters in doubt, and `attrs["piece_draws"]` is the CSV table of any
    draws that it names. With `history`, `attrs["piece_history"]` is its CSV table of the pipes.
    """
    by, total_length = _list(by), _list(total_length)
    mains = Mains(pipes, pipe, id, length, length_unit, laid, _list(pipes_where), pipes_sheet)
    mains.check(has_total=bool(total_length))
    with under("--precision"):
        precision = units.positive(units.share(precision))
    hours = _renewal_times(at, has_renewal=bool(repair or restored))
    named = (date, pipe, wait, repair, restored, damage)
    records = Records(log, _list(where), named, sheet, decimal, date_order)
    inventory = mains.read(records, by, decimal, date_order)
    _check_inventory(inventory, ageing, history)

    report = Report()
    date = _date_column(records, date)
    dates = read_break_dates(records, date, report.notes)
    span = window(records, dates, start, end, date_order, report.notes)
    in_period = records.kept
    register = read_register(records, dates, span, inventory, pipe, total_length, by, report.notes)
    register, later = set_aside(test_from, date_order, register, records, dates, in_period)
    unit = None if duration_unit is USUAL_UNIT else duration_unit
    times = read_times(records, date, TimeColumns(wait, repair, started, restored), unit, report.notes)
    split_at = None if split is None else split_day(split, date_order, dates)
    fitted = _analyse(report, register, times, precision, split_at, ageing, history, hours)
    fitted = replace(fitted, steady=steady)
    plotted = _damage_and_renewal(report, register, records, damage, times, hours)
    plotted |= _pipes_and_later_years(report, fitted, inventory, later)
    read_plainly = not isinstance(pipes, pd.DataFrame) and decimal is None and date_order is None
    values = DoubtfulValues(fitted) if doubt else Values(fitted)
    return _result(report, records, inventory, values, read_plainly, pipes_sheet, plotted)


def _check_inventory(inventory: Inventory | None, ageing: bool, history: bool) -> None:
    if ageing and not (inventory and inventory.laid_column):
        raise InputError("--ageing needs the pipes' ages", "Give --pipes, and their dates with --laid.")
    if history and not inventory:
        raise InputError("--history needs the pipes one by one", "Give --pipes in place of --total-length.")


def _analyse(
    report: Report,
    register: Register,
    times: dict[str, Array],
    precision: float,
    split: np.datetime64 | None,
    ageing: bool,
    history: bool,
    at: Sequence[float],
) -> Fitted:
    """Adds every analysis to the report, and returns what a scenario needs of them."""
    rates.add_rates(report, register)
    rates.add_limits(report, register)
    rates.add_needs(report, register, precision)
    if split is not None:
        rates.add_split(report, register, split)
    plain = fit_ageing(register) if ageing else {}
    shapes = {group: shape for group, (shape, _) in plain.items()}
    frailty = frailty_of(register, shapes) if history else None
    fits = frailty.ageing if frailty else plain
    curves = add_ageing(report, register, fits) if ageing else []
    months = calendar.months_of(register, laws_of(plain))
    years = calendar.add_years(report, months)
    seasons = calendar.add_seasons(report, months)
    time_laws = add_renewal(report, register, times, precision, at)
    if at:
        report.notes.append("In the probabilities of renewal, `at` is in hours from the break.")
    if "repair" not in time_laws.get(None, {}):
        report.notes.append(NO_REPAIR)
    if split is not None and years:
        report.notes.append("Years differ by more than chance, so a ratio of rates may only show hard years.")
    return Fitted(register, laws_of(fits), curves, time_laws, seasons, years, shapes, frailty)


def _pipes_and_later_years(
    report: Report, fitted: Fitted, inventory: Inventory | None, later: LaterYears | None
) -> Fields:
    """Adds what --history and --test-from ask for, with their findings first. Returns the curves to plot."""
    findings: list[str] = []
    plotted: Fields = {}
    if later:
        findings, plotted = add_test(report, fitted, later)
    if fitted.frailty and inventory:
        counted = later.counted if later else np.ones(len(inventory.ids), bool)
        findings += add_history(report, fitted.register, fitted.frailty, inventory.ids, counted)
    report.findings[:0] = findings
    return plotted


def _damage_and_renewal(
    report: Report,
    register: Register,
    log: Records,
    damage: str | None,
    times: dict[str, Array],
    at: list[float],
) -> Fields:
    """Adds the kinds of damage to the report, and returns what the plots need of them and of renewal."""
    plotted: Fields = {}
    if damage:
        plotted["damage"] = add_damage(report, register, log, damage, times, at)
    if at:
        plotted["renewal"] = renewal_curve(times["renewal"])
    return plotted


def _result(
    report: Report,
    log: Records,
    inventory: Inventory | None,
    values: Values,
    read_plainly: bool,
    sheet: str | None,
    plotted: Fields,
) -> Result:
    # The notes come first: `piece_of` reads the inventory as a scenario would, and adds unwanted ones.
    inventory_notes = [*inventory.records.notes, *inventory.notes] if inventory else []
    piece, files = piece_of(values, inventory, read_plainly, sheet)
    frailty = values.fitted.frailty
    history = {"piece_history": history_table(frailty, inventory.ids)} if frailty and inventory else {}
    return Result.of_rows(
        report.rows,
        ESTIMATE,
        command="fit breaks",
        scenario=Path(log.table.file).name,
        time_unit="year",
        notes=[*log.notes, *inventory_notes, *report.notes, *values.notes()],
        findings=report.findings,
        piece=piece,
        piece_files=files,
        breaks={"limits": rates.LIMITS, "ageing": values.fitted.ageing_curves, **plotted},
        **values.attrs(),
        **history,
    )


def _list(given: Names) -> list[str]:
    return list(dict.fromkeys(given)) if isinstance(given, list | tuple) else [str(given)]


def _renewal_times(at: object, has_renewal: bool) -> list[float]:
    """The values of --at, in hours."""
    hours = sorted({time_in_unit(each, "h") for each in as_list(() if at is None else at)})
    if hours and not has_renewal:
        raise InputError("--at needs the renewal times", "Name their column with --restored or --repair.")
    return hours


def _date_column(log: Records, given: str | None) -> str:
    usual = DATE_NAMES if log.candidates(DATE_NAMES) else YEAR_NAMES
    return log.column(given, "--date", usual)
