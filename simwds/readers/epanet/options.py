"""The [OPTIONS] and [TIMES] that bear on demand or on a hydraulic solution, and EPANET's times."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from simwds.hydraulics.clean_copy import Row
from simwds.model.errors import InputError, shown, unknown
from simwds.model.units import DAY, HOUR, METRES, METRES_OF_WATER
from simwds.readers.epanet.rows import amount, keyword, placed, value_of, word_at

FOOT, INCH, GALLON = METRES["ft"], METRES["in"], 3.785411784e-3
US_FLOWS = {
    "CFS": FOOT**3,
    "GPM": GALLON / 60,
    "MGD": 1e6 * GALLON / DAY,
    "IMGD": 4546.09 / DAY,
    "AFD": 43_560 * FOOT**3 / DAY,
}
SI_FLOWS = {"LPS": 1e-3, "LPM": 1e-3 / 60, "MLD": 1e3 / DAY, "CMH": 1 / 3600, "CMD": 1 / DAY, "CMS": 1.0}
FLOWS = US_FLOWS | SI_FLOWS | {"SI": SI_FLOWS["LPS"]}
_OPTIONS = (
    *("UNITS", "PRESSURE", "HEADLOSS", "PATTERN", "DEMAND", "SPECIFIC", "VISCOSITY", "EMITTER"),
    *("HYDRAULICS", "QUALITY", "MAP", "VERIFY", "UNBALANCED", "BACKFLOW", "SEGMENTS", "MINIMUM", "REQUIRED"),
    *("PRECISION", "TOLERANCE", "DIFFUSIVITY", "DAMPLIMIT", "FLOWCHANGE", "HEADERROR", "TRIALS", "ACCURACY"),
    *("HTOL", "QTOL", "RQTOL", "CHECKFREQ", "MAXCHECK"),
)
_STEMS = {name[: 5 if name.startswith("HEAD") else 3 if name == "REQUIRED" else 4]: name for name in _OPTIONS}
_OF_TWO_WORDS = ("DEMAND", "SPECIFIC", "EMITTER", "MINIMUM", "REQUIRED", "BACKFLOW")
_NUMBERS = {"SPECIFIC": "SPECIFIC GRAVITY", "VISCOSITY": "VISCOSITY", "EMITTER": "EMITTER EXPONENT"}
_PRESSURES = {"PSI": "psi", "KPA": "kpa", "METERS": "m", "BAR": "bar", "FEET": "ft"}
# EPANET writes this as the required pressure, in any unit, where the modeller gave none.
UNSET_PRESSURE = 0.1

MOST_HOURS = 1e8
_SECONDS = {"SEC": 1, "MIN": 60, "HOU": HOUR, "DAY": DAY}
_PLAIN = re.compile(r"[\d.]{1,20}(:[\d.]{1,20}){0,2}", re.ASCII)
_TIME_OPTIONS = (
    "DURATION",
    "PATTERN",
    "START",
    "HYDRAULIC",
    "QUALITY",
    "RULE",
    "REPORT",
    "MINIMUM",
    "STATISTIC",
)


@dataclass
class Options:
    units: str | None = None
    headloss: str = "H-W"
    pattern: str = "1"
    accuracy: float = 0.001
    pressure_units: str | None = None
    required: float = 0.0  # in those units
    multipliers: dict[int, float] = field(default_factory=lambda: {0: 1.0})  # by line; the last counts
    copy: list[Row] = field(default_factory=list)

    @property
    def flow(self) -> float:
        """m³/s in one of the file's units of flow."""
        return FLOWS[self.units or "GPM"]

    @property
    def is_us(self) -> bool:
        return (self.units or "GPM") in US_FLOWS

    @property
    def length(self) -> float:
        return FOOT if self.is_us else 1.0

    @property
    def diameter(self) -> float:
        return INCH if self.is_us else 1e-3

    @property
    def required_pressure(self) -> float | None:
        """In metres of water, if the modeller gave one."""
        unit = _PRESSURES[self.pressure_units or ("PSI" if self.is_us else "METERS")]
        return self.required * METRES_OF_WATER[unit] if self.required > UNSET_PRESSURE else None


def options_of(rows: list[Row]) -> Options:
    options = Options()
    for row in rows:
        if has_value(row) and (words := _take(options, row)):
            options.copy.append(Row(row.line, words))
    return options


def name_of(row: Row) -> str | None:
    return next((name for stem, name in _STEMS.items() if row.words[0].upper().startswith(stem)), None)


def has_value(row: Row) -> bool:
    """EPANET passes over an option with no value, whatever its name."""
    return len(row.words) > (2 if name_of(row) in _OF_TWO_WORDS else 1)


def _take(options: Options, row: Row) -> list[str]:
    """Records the row's option in `options`, and returns its words for the clean copy, if it needs any."""
    name = name_of(row)
    second = row.words[1].upper()
    if name is None:
        raise placed(unknown("option", row.words[0], _OPTIONS), row.line)
    if name == "UNITS":
        options.units = keyword(row, 1, "unit of flow", list(FLOWS))
        return [name, options.units]
    if name == "HEADLOSS":
        options.headloss = keyword(row, 1, "headloss formula", ("H-W", "D-W", "C-M"))
        return [name, options.headloss]
    if name == "PRESSURE" and not second.startswith("EXP"):
        options.pressure_units = keyword(row, 1, "unit of pressure", list(_PRESSURES))
        return [name, options.pressure_units]
    if name in _NUMBERS:
        words = _NUMBERS[name].split()
        return [*words, repr(amount(row, len(words), _NUMBERS[name].lower(), zero=False))]
    if name == "PATTERN":
        options.pattern = row.words[1]
    elif name == "ACCURACY":
        options.accuracy = value_of(row.words[1]) or options.accuracy
    elif name == "REQUIRED":
        options.required = value_of(row.words[2]) or 0.0
    elif name == "DEMAND" and not second.startswith("MODEL"):
        options.multipliers[row.line] = amount(row, 2, "demand multiplier", zero=False)
    return []


class Time(NamedTuple):
    seconds: float
    words: list[str]  # in the copy


class Times(NamedTuple):
    duration: float
    hydraulic_step: float
    rule_step: float  # 0 if it is not given
    copy: list[Row]  # the patterns' step and start, and the clock time at time 0


def times_of(rows: list[Row]) -> Times:
    seconds = {"DURATION": 0.0, "HYDRAULIC": 0.0, "RULE": 0.0}
    copy = []
    for row in rows:
        name = next((name for name in _TIME_OPTIONS if row.words[0].upper().startswith(name[:4])), None)
        if name is None:
            raise placed(unknown("time option", row.words[0], _TIME_OPTIONS), row.line)
        if name == "STATISTIC":
            continue
        time = _last_time(row)
        if name in seconds:
            seconds[name] = time.seconds
        elif name == "START":
            copy.append(Row(row.line, [name, "CLOCKTIME", *time.words]))
        elif name == "PATTERN":
            is_step = keyword(row, 1, "time of a pattern", ("TIME", "STAR")) == "TIME"
            copy.append(Row(row.line, [name, "TIMESTEP" if is_step else "START", *time.words]))
    return Times(seconds["DURATION"], seconds["HYDRAULIC"] or HOUR, seconds["RULE"], copy)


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
