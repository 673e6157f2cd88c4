"""Which rows of a log count, and the pipe of each."""

from typing import Any

import numpy as np
import pandas as pd

from simwds.fitting.breaks.inventory import Inventory
from simwds.fitting.breaks.register import DAY, Register, Stock, in_years
from simwds.fitting.records import Records
from simwds.model.description import Array
from simwds.model.errors import InputError, under
from simwds.model.network.attributes import folded
from simwds.readers.dates import parse_date


def day_of(given: Any, flag: str, order: str | None = None, last: bool = False) -> np.datetime64:
    """With `last`, a bare year is its 31 December."""
    text = str(given).strip()
    with under(flag):
        day = parse_date(text, order, wall_clock=True).astype("datetime64[D]")
    return np.datetime64(f"{text}-12-31") if last and len(text) == 4 and text.isdigit() else day


def window(
    log: Records, dates: Array, start: Any, end: Any, order: str | None, notes: list[str]
) -> tuple[np.datetime64, np.datetime64]:
    """The midnights between which breaks count. The other rows are left out."""
    log.leave_out(np.isnat(dates), "the break has no date")
    if not len(days := dates[log.kept].astype("datetime64[D]")):
        raise InputError("no break with a date is left", "Check --date and --where.", file=log.table.file)
    first = days.min() if start is None else day_of(start, "--from", order)
    last = days.max() if end is None else day_of(end, "--to", order, last=True)
    if first > last or first > days.max() or last < days.min():
        cause = f"no break falls from {first} to {last}"
        remedy = f"Check --from and --to: the log runs from {days.min()} to {days.max()}."
        raise InputError(cause, remedy, file=log.table.file)
    if start is None or end is None:
        notes.append(
            f"The log is taken to be complete from {first} to {last}; --from and --to set the dates."
        )
    log.leave_out((dates < first) | (dates >= last + DAY), f"the break is not from {first} to {last}")
    return first, last + DAY


def places(wanted: Array, known: Array) -> Array:
    """The place of each name among those known, or −1. Case and padding count only to tell two apart."""
    codes, names = pd.factorize(wanted)
    found = pd.Index(known, dtype=object).get_indexer(names)
    if len(missing := np.flatnonzero(found < 0)):
        loose: dict[str, int] = {}
        for place, name in enumerate(map(folded, known)):
            loose[name] = -1 if name in loose else place
        found[missing] = [loose.get(folded(name), -1) for name in names[missing]]
    return found[codes]


def pipes_of(log: Records, column: str, inventory: Inventory, notes: list[str]) -> Array:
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


def register_of(
    log: Records, stock: Stock, dates: Array, pipe: Array, span: tuple[Any, Any], notes: list[str]
) -> Register:
    time = in_years(dates)
    log.leave_out(time < stock.laid[pipe], "the break came before its pipe was laid")
    if not log.kept.any():
        remedy = " ".join(["Check that the log names the pipes as they are given.", *log.notes, *notes])
        raise InputError("too few breaks to fit: none is left", remedy, file=log.table.file)
    return Register(stock, time[log.kept], pipe[log.kept], *span)
