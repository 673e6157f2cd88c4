"""The result of `fit states`: its rows, its findings and its piece of scenario."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from simwds.engine.estimation.intervals import Estimate
from simwds.fitting.laws.choice import FEWEST_FOR_A_SHAPE, law_named
from simwds.fitting.laws.columns import ENDS, STARTS
from simwds.fitting.laws.writing import quoted, row, with_unit
from simwds.fitting.records import Records
from simwds.fitting.states import process
from simwds.fitting.states.history import OUTAGE_STATES, SATISFACTORY, History, read_changes, read_outages
from simwds.fitting.states.outages import indices
from simwds.fitting.states.process import Way
from simwds.model.description import as_list
from simwds.model.errors import InputError, listed
from simwds.result import ESTIMATE, Result, Row

TIMES = ("time", "since", "date", "timestamp", "datetime", *STARTS)
STATES = ("state", "mode", "operation state", "operating mode")
FEWEST = 3  # finished stays
MOST_DESCRIBED = 12  # transitions, in the findings and the plot
METHOD = (
    "Intervals are 95%: Clopper and Pearson's for a probability, a gamma interval for a mean, "
    "and from the cycles between returns to one state for a limit probability."
)


def fit_states(
    table: str | os.PathLike[str] | pd.DataFrame,
    *,
    time: str | None = None,
    state: str | None = None,
    start: str | None = None,
    end: str | None = None,
    at: Sequence[str | float] = (),
    unit: str | None = None,
    law: str | None = None,
    where: Sequence[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Result:
    """Fits a semi-Markov process to changes of state (`time`, `state`) or to outages (`start`, `end`).

    The keywords are the flags of `simwds fit states`. `attrs["piece"]` is the process as YAML for a
    scenario to include.
    """
    law, at = law_named(law), as_list(at)
    having = [heading for heading in (time, state, start, end) if heading]
    records = Records(table, where=where, having=having, sheet=sheet, decimal=decimal, date_order=date_order)
    notes: list[str] = []
    if of_outages := _is_outage_log(records, bool(time or state), bool(start or end or at)):
        first, last = records.column(start, "--start", STARTS), records.column(end, "--end", ENDS)
        history = read_outages(records, first, last, unit, notes)
    else:
        when, what = records.column(time, "--time", TIMES), records.column(state, "--state", STATES)
        history = read_changes(records, when, what, unit, notes)
    _check_enough(history, records)
    ways = process.ways_of(history, law)
    recurring = {history.names[index] for index in set(history.state[: process.recurring(history)].tolist())}
    lasting = [way for way in ways if {way.state, way.target} <= recurring]
    limits = process.with_intervals(process.limit_probabilities(lasting), history)
    own_rows = indices(history, limits[OUTAGE_STATES[SATISFACTORY]], at) if of_outages else ()
    file, commonest = Path(records.table.file).name, sorted(ways, key=lambda way: -len(way.sojourns))
    return Result.of_rows(
        [*own_rows, *_rows(history, ways, limits, of_outages)],
        ESTIMATE,
        command="fit states",
        scenario=file,
        time_unit=history.unit,
        notes=[*records.notes, *notes, *_cautions(history, ways, limits, law), METHOD],
        findings=[_finding(way, history.unit) for way in commonest[:MOST_DESCRIBED]],
        piece=_piece(file, lasting, history.unit, of_outages),
        survival=[way.choice.plot(way.name) for way in commonest[:MOST_DESCRIBED] if way.choice],
    )


def _is_outage_log(records: Records, changes_asked: bool, outages_asked: bool) -> bool:
    if changes_asked and outages_asked:
        remedy = "Give --time and --state for a history, or --start, --end and --at for a log of outages."
        raise InputError("changes of state and outages are both asked for", remedy)
    has_state, has_end = (bool(records.candidates(usual)) for usual in (STATES, ENDS))
    return outages_asked or (not changes_asked and has_end and not has_state)


def _check_enough(history: History, records: Records) -> None:
    if len(history.sojourn) < FEWEST or not process.recurring(history):
        cause = f"there are too few changes of state to fit: {len(history.sojourn)}"
        remedy = f"It takes {FEWEST}, and a return to an earlier state."
        raise InputError(cause, " ".join([remedy, *records.notes]), file=records.table.file)


def _rows(history: History, ways: list[Way], limits: dict[str, Estimate], of_outages: bool) -> Iterator[Row]:
    for name, share in zip(history.names, history.time_shares, strict=True):
        yield row("time_share", name, share)
        if name in limits:
            yield row("limit_probability", name, limits[name])
    for way in ways:
        yield row("transitions", way.name, len(way.sojourns))
        if not of_outages:
            yield row("transition_probability", way.name, way.probability)
        yield row("mean_sojourn", way.name, process.mean_of(way.sojourns), history.unit)
        if way.choice:
            *shapes, _ = way.choice.best.parameters.items()
            yield from (row(name, f"{way.name}: {way.choice.best.name}", value) for name, value in shapes)


def _cautions(
    history: History, ways: list[Way], limits: dict[str, Estimate], law: str | None
) -> Iterator[str]:
    if few := [way.name for way in ways if way.choice and len(way.sojourns) < FEWEST_FOR_A_SHAPE]:
        yield f"Too few stays (under {FEWEST_FOR_A_SHAPE}) for any law but the exponential: {listed(few)}."
    if others := [way.name for way in ways if law and way.choice and way.choice.best.name != law]:
        yield f"The {law} law could not be fitted to {listed(others)}."
    if unended := [name for name in history.names if name not in limits]:
        yield (
            f"The history ends in {listed(unended)}, with no way back seen. "
            "The limit probabilities and the piece of scenario leave that out."
        )
    if passing := [name for name, limit in limits.items() if limit.value == 0]:
        yield f"The later states never lead back to {listed(passing)}, so the limit probability there is 0."


def _finding(way: Way, unit: str) -> str:
    if way.choice is None:
        return f"{way.name}: always {with_unit(way.mean, unit)}."
    return f"{way.name}: {way.choice.best.name}, mean {with_unit(way.mean, unit)}; {way.choice.verdict}."


def _law_yaml(way: Way, unit: str) -> str:
    """The fitted shape with the observed mean, on which alone the limit probabilities depend."""
    mean = f"{way.mean:.7g} {unit}"
    if way.choice is None:
        return mean
    fit, shape = way.choice.best, ""
    if "shape" in fit.parameters:
        shape = f", shape: {fit.parameters['shape'].value:.6g}"
    elif "sigma" in fit.parameters:
        median = fit.parameters["median"].value * way.mean / fit.law.mean
        return f"{{law: lognormal, median: {median:.7g} {unit}, sigma: {fit.parameters['sigma'].value:.7g}}}"
    return f"{{law: {fit.name}, mean: {mean}{shape}}}"


def _piece(file: str, ways: list[Way], unit: str, of_outages: bool) -> str:
    lines = [
        f"# Fitted to {quoted(file)} by `simwds fit states`. Add this file to a scenario's `include`.",
        "# Each law has the fitted shape and the observed mean.",
        "operation:",
        "  start: stationary",
        "  states:",
    ]
    for state, out in process.chances(ways).items():
        lines += [f"    {quoted(state)}:", "      next:"]
        for way, p in out:
            verdict = way.choice.verdict if way.choice else "all of one length"
            lines += [
                f"        # {len(way.sojourns):,} seen; {verdict}.",
                f"        {quoted(way.target)}: {{p: {p:.12g}, after: {_law_yaml(way, unit)}}}",
            ]
    if of_outages:
        life, repair = (_law_yaml(way, unit) for way in ways)
        lines += ["# The same laws for the system as one component, with `type: outages`.", "types:"]
        lines += ["  outages:", f"    life: {life}", f"    repair: {repair}"]
    return "\n".join(lines) + "\n"
