"""Quantities as a reader says them: in units that suit their size, to the digits that are sure.

Each function takes the ends of a 95% interval, if the value has one: `duration(50, "h", 44, 56)` is
`50 ± 6 hours`.
"""

import math
from typing import NamedTuple

from simwds.model.errors import counted
from simwds.model.units import DAY, HOUR, SECONDS, YEAR
from simwds.rounding import plausible, rounded, with_margin

EXACT_DIGITS = 4  # of a value that has no interval
# Each unit of time, and the seconds from which it is used:
TIME_UNITS = (("years", 2 * YEAR), ("days", 4 * DAY), ("hours", 2 * HOUR), ("minutes", 60), ("seconds", 0))
LARGE = (("billion", 1e9), ("million", 1e6))


class Scale(NamedTuple):
    """A factor on a value, and the unit that it then has. Figures that are compared should share one."""

    factor: float = 1.0
    unit: str = ""

    def number(self, value: float, low: float = math.nan, high: float = math.nan) -> str:
        """Without the unit, for a column that has it in its heading."""
        if math.isinf(value) or (math.isnan(low) and math.isnan(high)):
            return rounded(self.factor * value, EXACT_DIGITS)
        return with_margin(self.factor * value, self.factor * low, self.factor * high)

    def say(self, value: float, low: float = math.nan, high: float = math.nan) -> str:
        return self.after(self.number(value, low, high))

    def roughly(self, value: float, digits: int = 2) -> str:
        return self.after(rounded(self.factor * value, digits))

    def ends(self, low: float, high: float, joint: str = "to") -> str:
        """A range: `2.7 to 5.3 hours`."""
        first, last, _ = plausible(self.factor * low, self.factor * high)
        if first == last:
            return self.after(last)
        return f"{self.after(first) if self.unit == '%' else first} {joint} {self.after(last)}"

    def after(self, number: str) -> str:
        """A number that is already scaled and rounded, with the unit after it."""
        if number == "-":
            return number
        if self.unit == "%":
            return number.replace(" (", "% (").replace(")", "%)") if number.endswith(")") else f"{number}%"
        is_one = number == "1" and self.unit in (*dict(TIME_UNITS), "litres")
        return f"{number} {self.unit.removesuffix('s') if is_one else self.unit}".rstrip()


BARE = Scale()  # for a sentence that names the unit itself
PERCENT = Scale(100, "%")


def time_scale(size: float, time_unit: str) -> Scale:
    """For durations of about that size, which is in `time_unit`."""
    if time_unit not in SECONDS:
        return Scale(1, time_unit)
    seconds = SECONDS[time_unit] * (abs(size) if 0 < abs(size) < math.inf else 2)
    unit = next(unit for unit, least in TIME_UNITS if seconds >= least * (1 - 1e-9))
    return Scale(SECONDS[time_unit] / SECONDS[unit], unit)


def count_scale(size: float, unit: str = "") -> Scale:
    """In millions or billions, where they suit. For money, the unit is the currency."""
    for word, least in LARGE:
        if least <= abs(size) < 1000 * least:
            return Scale(1 / least, f"{word} {unit}".rstrip())
    return Scale(1, unit)


def volume_scale(size: float) -> Scale:
    """For volumes of about that many m³."""
    return Scale(1000, "litres") if 0 < abs(size) < 1 else count_scale(size, "m³")


def duration(value: float, time_unit: str, low: float = math.nan, high: float = math.nan) -> str:
    return time_scale(value, time_unit).say(value, low, high)


def money(value: float, currency: str | None, low: float = math.nan, high: float = math.nan) -> str:
    return count_scale(value, currency or "").say(value, low, high)


def span(value: float, time_unit: str) -> str:
    """A time that the user chose, such as a horizon. It is not rounded, so its unit divides it."""
    if time_unit not in SECONDS:
        return f"{value:,.6g} {time_unit}".rstrip()
    seconds = value * SECONDS[time_unit]
    for unit, least in (("year", 1), ("month", 1), ("day", 2), ("hour", 1)):
        count = seconds / SECONDS[unit]
        if least <= round(count, 6) < math.inf and math.isclose(count, round(count), rel_tol=1e-9):
            return counted(round(count), unit)
    scale = time_scale(value, time_unit)
    return scale.after(f"{scale.factor * value:,.6g}")
