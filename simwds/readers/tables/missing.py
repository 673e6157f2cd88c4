"""Cells that mean "not known": words such as `NA`, and stand-in dates such as 9999-12-31 or 1800."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array

_MISSING = re.compile(
    r"(?=\D)[<(\[#]?(?:n[/.]?a\.?|n[/.]?d\.?|na[nt]|null|nil|none|unk(?:nown)?|missing|blank|tbd|no dat[ae]"
    r"|not (?:known|available|recorded)|brak(?: danych)?|b[./]d\.?|unbekannt|k\. ?a\.|inconnue?"
    r"|desconocid[oa])[>)\]]?|[-–—?]+|\.|\\N",
    re.IGNORECASE,
)
# What databases and spreadsheets write for a missing date. None of these can be read as a real one.
_NO_DATE = re.compile(
    r"(?:0|-1|-?9{3,4}|2999|9999(?:1231|9999)|401768)(?:[.,]0+)?|2958465(?:[.,]\d+)?|0{4,8}|00?:00(?::00)?"
    r"|(?:(?:0000|0001|9999|2999)[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:0000|0001|9999|2999)"
    r"|1900[-/.]01[-/.]00|(?:00?[-/.]0?1|0?1[-/.]00?)[-/.]1900)(?:[ T].*)?"
)
_SINCE_1970 = re.compile(r"-?\d{9,}")
# The first and last days of spreadsheets and databases, and the round years that people type.
_USUAL = np.array(
    [
        *("1700-01-01", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01"),
        *("2099-01-01", "2099-12-31", "2100-01-01", "2100-12-31", "2199-12-31", "2200-01-01"),
    ],
    "datetime64[D]",
)
_EPOCH = np.datetime64("1970-01-01")
FAR = 25  # years
MANY = 0.05  # With this share of a column's dates, a day counts as shared by many rows.


class StandIn(NamedTuple):
    day: str
    rows: Array
    is_sure: bool


def is_missing(cells: Array) -> Array:
    return _matching(cells, _MISSING)


def is_missing_date(cells: Array) -> Array:
    """Whether each cell stands for a missing date. In a column of seconds since 1970, 0 is a real date."""
    counted = _matching(cells[cells != ""][:200], _SINCE_1970).any()
    return is_missing(cells) | (_matching(cells, _NO_DATE) & ~(counted & (cells == "0")))


def stand_ins(dates: Array) -> Iterator[StandIn]:
    """Days at either end of a column that look like a way of writing "not known".

    A day is surely a stand-in if it is a usual one and lies far from the other dates. It may be one if only
    one of those holds and many rows share it. Far means 25 years, and three times any gap among the others.
    """
    all_days = dates.astype("datetime64[D]")
    days, counts = np.unique(all_days[~np.isnat(dates)], return_counts=True)
    new_year = days == days.astype("datetime64[Y]")
    usual = np.isin(days, _USUAL) | ((days == _EPOCH) & (new_year.mean() < 0.5 if len(days) else False))
    at_an_end = np.isin(np.arange(len(days)), [0, len(days) - 1])
    for place in np.flatnonzero(usual | at_an_end):
        others = days[~usual & (days != days[place])].astype(float) / 365.25
        if not len(others):
            continue
        year = days[place].astype(float) / 365.25
        gap = max(others[0] - year, year - others[-1])
        is_far = gap >= max(FAR, 3 * np.diff(others).max(initial=0)) and len(others) > 2
        # No record is of those years, so the gaps among the other dates do not matter.
        is_far |= usual[place] and gap >= FAR and not 1801 < 1970 + year < 2099
        is_common = counts[place] >= max(3, MANY * counts.sum())
        if (usual[place] and is_far) or (is_common and (usual[place] or is_far)):
            day = str(days[place])
            yield StandIn(day.removesuffix("-01-01"), all_days == days[place], bool(usual[place] and is_far))


def _matching(cells: Array, pattern: re.Pattern[str]) -> Array:
    """One search through all the lines is many times faster than a match of each cell."""
    lines = "\n".join(["", *map(str, cells), ""])
    found = set(re.findall(f"\n({pattern.pattern})(?=\n)", lines, pattern.flags))
    return np.array([cell in found for cell in cells], bool) if found else np.zeros(len(cells), bool)
