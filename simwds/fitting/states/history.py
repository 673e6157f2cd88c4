"""A history of states, from a row for each change or a row for each outage."""

from typing import NamedTuple

import numpy as np

from simwds.fitting.laws.columns import categories, moments, unit_named
from simwds.fitting.records import Records
from simwds.model import units
from simwds.model.description import Array

OUTAGE_STATES = ["satisfactory", "part_faulty"]
SATISFACTORY, PART_FAULTY = 0, 1


class History(NamedTuple):
    """Stay i is in `names[state[i]]`, lasts `sojourn[i]` and leads to `state[i + 1]`."""

    names: list[str]
    state: Array
    sojourn: Array  # one fewer than `state`
    unfinished: float  # how long the last stay was seen to last
    unit: str

    @property
    def time_shares(self) -> Array:
        times = np.bincount(self.state, np.r_[self.sojourn, self.unfinished], len(self.names))
        return times / times.sum()


def read_changes(records: Records, time: str, state: str, unit: str | None, notes: list[str]) -> History:
    [when], size, unit = _times(records, [time], unit, notes)
    records.leave_out(records.is_blank(state), f"{state!r} is blank")
    rows = np.flatnonzero(records.kept)
    steps = np.diff(when[rows])
    if (steps < 0).any():
        notes.append("The rows are not in order of time, and were sorted.")
        rows = rows[::-1] if (steps <= 0).all() else rows  # Newest first: so too among equal times.
        rows = rows[np.argsort(when[rows], kind="stable")]
    replaced = np.zeros(len(when), bool)
    replaced[rows[:-1][np.diff(when[rows]) == 0]] = True
    records.leave_out(replaced, "the next row has the same time")
    rows = rows[~replaced[rows]]
    codes = np.zeros(len(when), int)
    codes[records.kept], names = categories(records, state, "state")
    changes = rows[np.diff(codes[rows], prepend=-1) != 0]
    if repeats := len(rows) - len(changes):
        notes.append(f"Rows that repeat the state before them continue its stay: {repeats:,}.")
    notes.append("The last stay is cut short, so it gives no transition.")
    unfinished = float(when[rows[-1]] - when[changes[-1]]) if len(rows) else 0.0
    return History(names, codes[changes], np.diff(when[changes]) / size, unfinished / size, unit)


def read_outages(records: Records, start: str, end: str, unit: str | None, notes: list[str]) -> History:
    """Kwietniewski's two states: the system is part-faulty while any outage lasts."""
    (began, ended), size, unit = _times(records, [start, end], unit, notes)
    records.leave_out(ended < began, f"{end!r} is before {start!r}")
    records.leave_out(ended == began, f"{end!r} is the same as {start!r}")
    order = np.argsort(began[records.kept], kind="stable")
    began, ended = began[records.kept][order], np.maximum.accumulate(ended[records.kept][order])
    opens = began > np.r_[-np.inf, ended[:-1]]
    if joined := int((~opens).sum()):
        notes.append(f"Outages that overlap or touch an earlier one are joined to it: {joined:,}.")
    changes = np.column_stack([began[opens], ended[np.roll(opens, -1)]]).ravel()
    state = np.tile([PART_FAULTY, SATISFACTORY], int(opens.sum()))
    notes.append("The record runs from the start of the first outage to the end of the last.")
    return History(OUTAGE_STATES, state, np.diff(changes) / size, 0.0, unit)


def _times(
    records: Records, headings: list[str], unit: str | None, notes: list[str]
) -> tuple[list[Array], float, str]:
    """The columns, how much of their scale makes one of the results' unit, and that unit."""
    columns, counted_in = moments(records, headings, unit, notes)
    for heading, column in zip(headings, columns, strict=True):
        records.leave_out(np.isnan(column), f"{heading!r} is blank")
    if counted_in:
        return columns, 1.0, counted_in
    unit = unit_named(unit or "h")
    return columns, units.SECONDS[unit], unit
