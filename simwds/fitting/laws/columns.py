"""Columns of times and of names, as `fit lifetimes` and `fit states` read them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.fitting.records import Records
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, under
from simwds.model.network.attributes import folded

MOST_NAMES = 100
STARTS = ("start", "started", "start date", "start time", "began", "begin", "from")
ENDS = ("end", "ended", "end date", "end time", "finish", "finished", "to")
UNITS = {units.SECONDS[name]: name for name in ("s", "min", "h", "day", "week", "month", "year")}


class Moments(NamedTuple):
    """Columns of dates as seconds since 1970, or of numbers as they are. A blank is NaN."""

    columns: list[Array]
    dated: bool


def moments(records: Records, headings: Sequence[str]) -> Moments:
    if not any(records.table.looks_like_dates(heading) for heading in headings):
        return Moments([records.numbers(heading) for heading in headings], dated=False)
    epoch, second = np.datetime64(0, "s"), np.timedelta64(1, "s")
    return Moments([(records.dates(heading) - epoch) / second for heading in headings], dated=True)


def unit_named(given: str) -> str:
    with under("--unit"):
        return UNITS[units.seconds_in(str(given))]


def unit_of_numbers(given: str | None, heading: str, notes: list[str]) -> str:
    """The unit that was given, or that ends a heading such as `age (years)`, or else hours."""
    if given:
        return unit_named(given)
    last = "".join(re.findall(r"[^\W\d_]+", heading.lower())[-1:])
    unit = unit_named(last if last in units.SECONDS else "h")
    why = "as its heading says" if last in units.SECONDS else "since it names no unit"
    notes.append(f"The column {heading!r} is taken to be in {unit}, {why}. --unit gives another.")
    return unit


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
