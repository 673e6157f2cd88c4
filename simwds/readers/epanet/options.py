"""The options and times that bear on mean demand or on a steady solution at time 0."""

import re
from dataclasses import dataclass, field

from simwds.hydraulics.clean_copy import Row
from simwds.model.errors import InputError, shown, unknown
from simwds.model.units import DAY, METRES
from simwds.readers.epanet.rows import amount, keyword, placed, word_at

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
_NUMBERS = {"SPECIFIC": "SPECIFIC GRAVITY", "VISCOSITY": "VISCOSITY", "EMITTER": "EMITTER EXPONENT"}
_TIMES = {
    "PATT TIME": "PATTERN TIMESTEP",
    "PATT STAR": "PATTERN START",
    "STAR CLOC": "START CLOCKTIME",
}
_CLOCK = re.compile(r"(\d{1,8}(\.\d*)?|\.\d+)(:\d{1,8}(\.\d*)?){0,2}", re.ASCII)


@dataclass
class Options:
    units: str | None = None
    headloss: str = "H-W"
    pattern: str = "1"
    multiplier: float = 1.0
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


def options_of(rows: list[Row]) -> Options:
    options = Options()
    for row in rows:
        name = next((name for stem, name in _STEMS.items() if row.words[0].upper().startswith(stem)), None)
        if name is None:
            raise placed(unknown("option", row.words[0], _OPTIONS), row.line)
        if (row.words[1:] or name == "UNITS") and (words := _take(options, name, row)):
            options.copy.append(Row(row.line, words))
    return options


def _take(options: Options, name: str, row: Row) -> list[str]:
    """Notes an option, and returns what the copy says of it."""
    second = word_at(row, 1, "value").upper()
    if name == "UNITS":
        options.units = keyword(row, 1, "unit of flow", list(FLOWS))
        return [name, options.units]
    if name == "HEADLOSS":
        options.headloss = keyword(row, 1, "headloss formula", ("H-W", "D-W", "C-M"))
        return [name, options.headloss]
    if name == "PRESSURE" and not second.startswith("EXP"):
        return [name, keyword(row, 1, "unit of pressure", ("PSI", "KPA", "METERS", "BAR", "FEET"))]
    if name in _NUMBERS:
        words = _NUMBERS[name].split()
        return [*words, repr(amount(row, len(words), _NUMBERS[name].lower(), zero=False))]
    if name == "PATTERN":
        options.pattern = row.words[1]
    elif name == "DEMAND" and not second.startswith("MODEL"):
        options.multiplier = amount(row, 2, "demand multiplier", zero=False)
    return []


def times_copy(rows: list[Row]) -> list[Row]:
    """The times that say where in their patterns, and at what hour, things stand at time 0."""
    named = ((row, _TIMES.get(" ".join(word.upper()[:4] for word in row.words[:2]))) for row in rows)
    return [Row(row.line, [*name.split(), *clock(row, 2)]) for row, name in named if name]


def clock(row: Row, place: int) -> list[str]:
    """A time, with its unit if it has one."""
    word = word_at(row, place, "time")
    if len(word) > 40 or not _CLOCK.fullmatch(word):
        raise InputError(f"{shown(word)} is not a time", "Write it like 6.5 or 6:30.", line=row.line)
    if not row.words[place + 1 :]:
        return [word]
    unit = keyword(row, place + 1, "unit of time", ("SEC", "MIN", "HOU", "DAY", "AM", "PM"))
    return [word, unit]
