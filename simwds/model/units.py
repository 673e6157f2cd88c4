"""Numbers and quantities as users write them, turned into plain numbers and seconds."""

import re
from contextvars import ContextVar
from datetime import date
from fractions import Fraction
from numbers import Real

from simwds.model.errors import InputError, shown

HOUR, DAY, YEAR = 3600, 86400, 8760 * 3600
SECONDS = {"s": 1, "min": 60, "h": HOUR, "d": DAY} | {
    name + plural: size
    for name, size in {
        "second": 1,
        "minute": 60,
        "hour": HOUR,
        "day": DAY,
        "week": 7 * DAY,
        "month": YEAR // 12,
        "year": YEAR,
    }.items()
    for plural in ("", "s")
}
METRES = {
    "m": 1.0,
    "km": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
    "ft": 0.3048,
    "in": 0.0254,
    "yd": 0.9144,
    "mi": 1609.344,
}
METRES_OF_WATER = {
    "m": 1.0,
    "ft": 0.3048,
    "bar": 1e5 / 9806.65,
    "kpa": 1e3 / 9806.65,
    "psi": 6894.757 / 9806.65,
}
LARGEST, SMALLEST = 1e30, 1e-30  # Between these, fourth powers neither overflow nor vanish.

bare_unit: ContextVar[str] = ContextVar("bare_unit", default="h")
"""The unit of a time that is written without one, while a scenario is being checked."""


class InUnit(str):
    """Text from an included file, in which a time with no unit is in that file's `time_unit`."""

    time_unit: str

    @classmethod
    def of(cls, text: str, time_unit: str) -> "InUnit":
        tied = cls(text)
        tied.time_unit = time_unit
        return tied


class Converted(float):
    """A value from a checked scenario, which is already in seconds or metres."""


_QUANTITY = re.compile(r"([-+]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:[eE][-+]?\d{1,3})?)\s*([^\d.,]*)")
_TIME_UNITS = "s, min, h, days, weeks, months or years"


def quantity(value: object, example: str) -> tuple[Fraction, str]:
    """Splits `1.5 h` into an exact number and its unit, so that whole hours add up exactly in any unit."""
    text = str(value).strip() if isinstance(value, str | Real) and not isinstance(value, bool) else ""
    if not (match := _QUANTITY.fullmatch(text)):
        hint = " Use a decimal point, and no separator of thousands." if re.search(r"\d[, _]\d", text) else ""
        raise InputError(f"{shown(value)} is not a finite number", f"Write it like {example}.{hint}")
    amount = Fraction(match[1])
    if amount < 0:
        raise InputError(f"{text} is negative", "Give a value of 0 or more.")
    if amount and not SMALLEST <= amount <= LARGEST:
        raise InputError(f"{text} is out of range", f"Keep it between {SMALLEST:g} and {LARGEST:g}.")
    return amount, match[2].replace(" ", "")


def number(value: object) -> float:
    amount, unit = quantity(value, "1.5")
    if unit:
        raise InputError(f"{shown(value)} is not a plain number", f"Leave out {unit!r}.")
    return float(amount)


def signed(value: object) -> float:
    """A plain number that may be below 0."""
    text = str(value).strip() if isinstance(value, str | Real) else ""
    return -number(text[1:]) if re.match(r"-[\d.]", text) else number(value)


def count(value: object) -> int:
    """A whole number of 0 or more, which may be written `2e5`."""
    amount, unit = quantity(value, "3 or 2e5")
    if unit or amount.denominator != 1:
        raise InputError(f"{shown(value)} is not a whole number", "Write it like 3 or 2e5.")
    return int(amount)


def share(value: object) -> float:
    amount, unit = quantity(value, "0.25 or 25%")
    amount /= 100 if unit == "%" else 1
    if unit not in ("", "%") or amount > 1:
        raise InputError(f"{shown(value)} is not between 0 and 1", "Write it like 0.25 or 25%.")
    return float(amount)


def seconds_in(unit: str) -> int:
    if (size := SECONDS.get(unit.lower() or bare_unit.get())) is None:
        raise InputError(f"{unit!r} is not a unit of time", f"Use {_TIME_UNITS}.")
    return size


def _own_unit(value: object) -> str:
    return value.time_unit if isinstance(value, InUnit) else ""


def duration(value: object) -> float:
    if isinstance(value, Converted):
        return float(value)
    amount, unit = quantity(value, "40 h")
    return float(amount * seconds_in(unit or _own_unit(value)))


def rate(value: object) -> float:
    """Events per second."""
    if isinstance(value, Converted):
        return float(value)
    amount, unit = quantity(value, "0.2/year")
    if unit and (not unit.startswith("/") or unit.count("/") > 1 or unit == "/"):
        raise InputError(f"{shown(value)} is not a rate", "Write it like 0.2/year or 1e-5/h.")
    return float(amount / seconds_in(unit.removeprefix("/") or _own_unit(value)))


def rate_per_km(value: object) -> float:
    """Events per km and second."""
    if isinstance(value, Converted):
        return float(value)
    amount, unit = quantity(value, "0.3/km/year")
    per = unit.lower().split("/")[1:] if unit.startswith("/") else []
    lengths = [part for part in per if part in METRES]
    times = [part for part in per if part not in METRES]
    if len(lengths) != 1 or len(times) > 1:
        raise InputError(f"{shown(value)} is not a rate per length", "Write it like 0.3/km/year.")
    return float(amount / seconds_in("".join(times) or _own_unit(value))) * 1000 / METRES[lengths[0]]


def length(value: object) -> float:
    """Metres."""
    return _measured(value, METRES, "450 m")


def head(value: object) -> float:
    """A pressure, as metres of water."""
    return _measured(value, METRES_OF_WATER, "20 m")


def _measured(value: object, sizes: dict[str, float], example: str) -> float:
    if isinstance(value, Converted):
        return float(value)
    amount, unit = quantity(value, example)
    if unit.lower() not in sizes:
        cause = f"{unit!r} is not a unit that fits here" if unit else f"{shown(value)} has no unit"
        raise InputError(cause, f"Write it like {example}, in any of {', '.join(sizes)}.")
    return float(amount) * sizes[unit.lower()]


def day(value: object) -> date:
    """A date as 2025-01-31. A bare year is 1 January."""
    text = str(value).strip()
    try:
        return date(int(text), 1, 1) if len(text) == 4 else date.fromisoformat(text[:10].replace("/", "-"))
    except ValueError:
        raise InputError(
            f"{shown(value)} is not a date", "Write it like 2025-01-31, or give a year."
        ) from None


def is_number(text: str) -> bool:
    """Whether it is meant as one, though it may be badly written."""
    return bool(re.fullmatch(r"[-+\d.,eE _]*\d", text.strip()))


def positive(amount: float) -> float:
    if amount <= 0:
        raise InputError("it is 0", "Give a value above 0.")
    return amount


def spoken(seconds: float) -> str:
    """A duration in the unit that a person would choose."""
    if seconds == YEAR:
        return "1 year"
    for name, least in (("years", YEAR), ("days", 4 * DAY), ("h", HOUR), ("min", 60)):
        if seconds >= least:
            return f"{seconds / SECONDS[name]:.4g} {name}"
    return f"{seconds:.4g} s"
