"""Times as EPANET writes them, and the [TIMES] section."""

import re
from typing import NamedTuple

from simwds.hydraulics.clean_copy import Row
from simwds.model.errors import InputError, shown, unknown
from simwds.model.units import DAY
from simwds.readers.epanet.rows import keyword, placed, value_of, word_at

HOUR = 3600
MOST_HOURS = 1e8
_SECONDS = {"SEC": 1, "MIN": 60, "HOU": HOUR, "DAY": DAY}
_PLAIN = re.compile(r"[\d.]{1,20}(:[\d.]{1,20}){0,2}", re.ASCII)
_NAMES = ("DURATION", "PATTERN", "START", "HYDRAULIC", "QUALITY", "RULE", "REPORT", "MINIMUM", "STATISTIC")


class Time(NamedTuple):
    seconds: float
    words: list[str]  # in the copy


class Times(NamedTuple):
    duration: float
    copy: list[Row]  # where in their patterns, and at what hour, things stand at time 0


def times_of(rows: list[Row]) -> Times:
    duration, copy = 0.0, []
    for row in rows:
        name = next((name for name in _NAMES if row.words[0].upper().startswith(name[:4])), None)
        if name is None:
            raise placed(unknown("time option", row.words[0], _NAMES), row.line)
        if name == "STATISTIC":
            continue
        time = _last_time(row)
        if name == "DURATION":
            duration = time.seconds
        elif name == "START":
            copy.append(Row(row.line, [name, "CLOCKTIME", *time.words]))
        elif name == "PATTERN":
            is_step = keyword(row, 1, "time of a pattern", ("TIME", "STAR")) == "TIME"
            copy.append(Row(row.line, [name, "TIMESTEP" if is_step else "START", *time.words]))
    return Times(duration, copy)


def _last_time(row: Row) -> Time:
    """EPANET looks for the time at the end of the row, whatever comes before it."""
    word_at(row, 1, "time")
    has_unit = len(row.words) > 2 and row.words[-1][:1].isalpha()
    return time_at(row, len(row.words) - (2 if has_unit else 1))


def time_at(row: Row, place: int) -> Time:
    """A time, and its unit if a word follows."""
    word = word_at(row, place, "time")
    parts = [value_of(part) for part in word.split(":") if part]
    numbers = [part for part in parts if part is not None and 0 <= part < MOST_HOURS]
    if not 0 < len(numbers) == len(parts) <= 3:
        raise InputError(f"{shown(word)} is not a time", "Write it like 6.5 or 6:30.", line=row.line)
    hours = sum(part / 60**nth for nth, part in enumerate(numbers))
    words = [word if _PLAIN.fullmatch(word) else repr(hours)]
    if not row.words[place + 1 :]:
        return Time(hours * HOUR, words)
    unit = keyword(row, place + 1, "unit of time", (*_SECONDS, "AM", "PM"))
    if unit in _SECONDS and len(numbers) == 1:
        return Time(hours * _SECONDS[unit], [*words, unit])
    if unit not in _SECONDS and hours < 13:
        return Time((hours % 12 + (12 if unit == "PM" else 0)) * HOUR, [*words, unit])
    cause = f"{shown(' '.join(row.words[place : place + 2]))} is not a time"
    raise InputError(cause, "Write it like 18:30, 6:30 PM or 18.5 HOURS.", line=row.line)
