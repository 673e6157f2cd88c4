"""Numbers and quantities as users write them, turned into plain numbers and seconds."""

import re
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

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


class Dimension(NamedTuple):
    """The power of each unit."""

    time: int = 0
    length: int = 0
    pressure: int = 0


PLAIN = Dimension()
DURATION = Dimension(time=1)
RATE = Dimension(time=-1)
PER_LENGTH = Dimension(length=-1)
RATE_PER_LENGTH = Dimension(time=-1, length=-1)
LENGTH = Dimension(length=1)
PRESSURE = Dimension(pressure=1)
_DIMENSION_NAMES = {
    PLAIN: "a plain number",
    DURATION: "a duration",
    RATE: "a rate",
    PER_LENGTH: "a number per length",
    RATE_PER_LENGTH: "a rate per length",
    LENGTH: "a length",
    PRESSURE: "a pressure",
}


@dataclass(frozen=True)
class Quantity:
    """The value of a parameter or a product, in seconds, metres and metres of water."""

    amount: Fraction
    dimension: Dimension = PLAIN
    is_unbounded: bool = field(default=False, compare=False)  # It stands for a law with no greatest value.

    def times(self, other: "Quantity") -> "Quantity":
        powers = (own + its for own, its in zip(self.dimension, other.dimension, strict=True))
        return Quantity(
            self.amount * other.amount, Dimension(*powers), self.is_unbounded or other.is_unbounded
        )

    def inverse(self) -> "Quantity":
        return Quantity(1 / self.amount, Dimension(*(-power for power in self.dimension)))

    def in_units(self, time_unit: str) -> float:
        """As a plain number, with times in that unit and lengths in km."""
        size = Fraction(SECONDS[time_unit]) ** self.dimension.time * Fraction(1000) ** self.dimension.length
        return float(self.amount / size)

    def unit_name(self, time_unit: str, length_unit: str = "km") -> str:
        """By default the unit of `in_units`, such as `/km/year`."""
        time, length, pressure = self.dimension
        powers = [(length_unit, length), (time_unit, time), ("m", pressure)]
        above = " ".join(name for name, power in powers for _ in range(power))
        return above + "".join(f"/{name}" for name, power in powers for _ in range(-power))

    def written_in(self, time_unit: str) -> str:
        return f"{self.in_units(time_unit):.6g} {self.unit_name(time_unit)}".strip().replace(" /", "/")


def _outside_a_scenario(text: str) -> Quantity:
    raise InputError(f"{shown(text)} is not a finite number", "A parameter cannot stand here.")


product_of: ContextVar[Callable[[str], Quantity]] = ContextVar("product_of", default=_outside_a_scenario)
"""Gives the value of `$name` or of a product, while a scenario is being checked."""

_FRACTION = re.compile(r"\s*(\d{1,40}(?:\.\d{1,40})?)\s*/\s*(\d{1,40}(?:\.\d{1,40})?)\s*")
_PARAMETER = re.compile(r"\$[^\W\d]")
_QUANTITY = re.compile(r"([-+]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:[eE][-+]?\d{1,3})?)\s*([^\d.,]*)")
_TIME_UNITS = "s, min, h, days, weeks, months or years"


def quantity(value: object, example: str) -> tuple[Fraction, str]:
    """Splits `1.5 h` into an exact number and its unit, so that whole hours add up exactly in any unit."""
    text = str(value).strip() if isinstance(value, str | Real) and not isinstance(value, bool) else ""
    if not (match := _QUANTITY.fullmatch(text)):
        hint = " Use a decimal point, and no separator of thousands." if re.search(r"\d[, _]\d", text) else ""
        raise InputError(f"{shown(value)} is not a finite number", f"Write it like {example}.{hint}")
    amount, size = _exactly(match[1]), float(match[1])  # A fraction is slow to compare.
    if size < 0:
        raise InputError(f"{text} is negative", "Give a value of 0 or more.")
    if amount and not SMALLEST <= size <= LARGEST:
        raise InputError(f"{text} is out of range", f"Keep it between {SMALLEST:g} and {LARGEST:g}.")
    return amount, match[2].replace(" ", "")


@lru_cache(maxsize=1024)  # A fraction is slow to read, and a large scenario repeats most of its numbers.
def _exactly(digits: str) -> Fraction:
    return Fraction(Decimal(digits))


def ratio(value: object, example: str) -> tuple[Fraction, str]:
    """As `quantity`, but it also takes a fraction such as `2/3`."""
    if not (match := _FRACTION.fullmatch(str(value)) if isinstance(value, str | Fraction) else None):
        return quantity(value, example)
    if not Fraction(match[2]):
        raise InputError(f"{shown(value)} divides by 0", f"Write it like {example}.")
    return Fraction(match[1]) / Fraction(match[2]), ""


def plain_value(given: object) -> Quantity:
    """A number, share, duration, rate, length or pressure, with any sign."""
    if isinstance(given, Quantity):
        return given
    is_negative = bool(re.match(r"\s*-[\d.]", str(given)))
    amount, unit = ratio(str(given).strip()[1:] if is_negative else given, "3, 40 h or 0.2/year")
    first, *divisors = unit.lower().split("/")
    value = Quantity(-amount if is_negative else amount).times(_unit(first))
    for divisor in divisors:
        if divisor not in SECONDS and divisor not in METRES:
            raise InputError(f"{unit!r} is not a unit", "Write a rate like 0.2/year or 0.3/km/year.")
        value = value.times(_unit(divisor).inverse())
    return value


def _unit(name: str) -> Quantity:
    if name in ("", "%"):
        return Quantity(Fraction(1, 100 if name else 1))
    if name in SECONDS:
        return Quantity(Fraction(SECONDS[name]), Dimension(time=1))
    if name in METRES:
        return Quantity(Fraction(str(METRES[name])), Dimension(length=1))
    if name in METRES_OF_WATER:
        return Quantity(Fraction(METRES_OF_WATER[name]), Dimension(pressure=1))
    raise InputError(f"{name!r} is not a unit", "Write it like 3, 25%, 40 h, 0.2/year or 450 m.")


def is_product(value: object) -> bool:
    """Whether it names a parameter."""
    return isinstance(value, str) and bool(_PARAMETER.search(value))


def quantity_or_product(value: object, example: str) -> tuple[Fraction, str]:
    """As `quantity`, but it may name parameters. Their product comes in metres and seconds."""
    if not is_product(value):
        return quantity(value, example)
    product = product_of.get()(str(value))
    if product.amount < 0:
        raise InputError(f"{value} is negative", "Give a value of 0 or more.")
    return product.amount, product.unit_name("s", "m")


def _product(value: object, *dimensions: Dimension, may_be_negative: bool = False) -> Quantity:
    """The value of a product that must have one of those dimensions. The first is the usual one."""
    product = product_of.get()(str(value))
    if product.dimension not in dimensions:
        found = _DIMENSION_NAMES.get(product.dimension, f"in {product.unit_name('h')}")
        cause = f"{value} is {found}, but {_DIMENSION_NAMES[dimensions[0]]} belongs here"
        raise InputError(cause, "Check the units of its parameters.")
    if product.amount < 0 and not may_be_negative:
        raise InputError(f"{value} is negative", "Give a value of 0 or more.")
    return product


def number(value: object) -> float:
    if is_product(value):
        return float(_product(value, PLAIN).amount)
    amount, unit = quantity(value, "1.5")
    if unit:
        raise InputError(f"{shown(value)} is not a plain number", f"Leave out {unit!r}.")
    return float(amount)


def flow(value: object) -> float:
    """A volume per `time_unit`. An included file's is per its own unit of time."""
    return number(value) * (seconds_in("") / seconds_in(_own_unit(value)))


def signed(value: object) -> float:
    """A plain number that may be below 0."""
    if is_product(value):
        return float(_product(value, PLAIN, may_be_negative=True).amount)
    text = str(value).strip() if isinstance(value, str | Real) else ""
    return -number(text[1:]) if re.match(r"-[\d.]", text) else number(value)


def count(value: object) -> int:
    """A whole number of 0 or more, which may be written `2e5`."""
    amount, unit = (_product(value, PLAIN).amount, "") if is_product(value) else quantity(value, "3 or 2e5")
    if unit or amount.denominator != 1:
        subject = f"{value} is {float(amount):.15g}, which" if is_product(value) else shown(value)
        raise InputError(f"{subject} is not a whole number", "Write it like 3 or 2e5.")
    return int(amount)


def share(value: object) -> float:
    return float(exact_share(value))


def exact_share(value: object) -> Fraction:
    example = "0.25, 25% or 1/4"
    if is_product(value) and _product(value, PLAIN).is_unbounded:
        cause = f"{value} is in doubt by a law with no greatest value, so it can be above 1"
        raise InputError(cause, "Give it a uniform law, or a table of draws.")
    amount, unit = (_product(value, PLAIN).amount, "") if is_product(value) else ratio(value, example)
    amount /= 100 if unit == "%" else 1
    if unit not in ("", "%") or amount > 1:
        raise InputError(f"{shown(value)} is not between 0 and 1", f"Write it like {example}.")
    return amount


def seconds_in(unit: str) -> int:
    if (size := SECONDS.get(unit.lower() or bare_unit.get())) is None:
        raise InputError(f"{unit!r} is not a unit of time", f"Use {_TIME_UNITS}.")
    return size


def _own_unit(value: object) -> str:
    return value.time_unit if isinstance(value, InUnit) else ""


def _in_seconds(value: object, dimension: Dimension) -> Fraction:
    """A product that has no unit of time takes the unit of a bare number."""
    product = _product(value, dimension, dimension._replace(time=0))
    if product.dimension.time:
        return product.amount
    return product.amount * Fraction(seconds_in(_own_unit(value))) ** dimension.time


def duration(value: object) -> float:
    if isinstance(value, Converted):
        return float(value)
    if is_product(value):
        return float(_in_seconds(value, DURATION))
    amount, unit = quantity(value, "40 h")
    return float(amount * seconds_in(unit or _own_unit(value)))


def rate(value: object) -> float:
    """Events per second."""
    if isinstance(value, Converted):
        return float(value)
    if is_product(value):
        return float(_in_seconds(value, RATE))
    amount, unit = quantity(value, "0.2/year")
    if unit and (not unit.startswith("/") or unit.count("/") > 1 or unit == "/"):
        raise InputError(f"{shown(value)} is not a rate", "Write it like 0.2/year or 1e-5/h.")
    return float(amount / seconds_in(unit.removeprefix("/") or _own_unit(value)))


def rate_per_km(value: object) -> float:
    """Events per km and second."""
    if isinstance(value, Converted):
        return float(value)
    if is_product(value):
        return float(_in_seconds(value, RATE_PER_LENGTH) * 1000)
    amount, unit = quantity(value, "0.3/km/year")
    per = unit.lower().split("/")[1:] if unit.startswith("/") else []
    lengths = [part for part in per if part in METRES]
    times = [part for part in per if part not in METRES]
    if len(lengths) != 1 or len(times) > 1:
        raise InputError(f"{shown(value)} is not a rate per length", "Write it like 0.3/km/year.")
    return float(amount / seconds_in("".join(times) or _own_unit(value))) * 1000 / METRES[lengths[0]]


def length(value: object) -> float:
    """Metres."""
    if is_product(value):
        return float(_product(value, LENGTH).amount)
    return _measured(value, METRES, "450 m")


def head(value: object) -> float:
    """A pressure, as metres of water."""
    if is_product(value):
        return float(_product(value, PRESSURE, LENGTH).amount)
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
    if is_product(text):
        return not re.search(r"\.[A-Za-z]{3,4}$", text)  # A file's name may have a $ in it.
    return bool(re.fullmatch(r"[-+\d.,eE _]*\d", text.strip()))


def positive(amount: float) -> float:
    if amount <= 0:
        raise InputError("it is 0", "Give a value above 0.")
    return amount


def spoken(seconds: float) -> str:
    """A duration in the unit that a person would choose."""
    if seconds == YEAR:
        return "1 year"
    if 1e4 <= seconds / YEAR < 1e9:
        return f"{seconds / YEAR:,.0f} years"
    for name, least in (("years", YEAR), ("days", 4 * DAY), ("h", HOUR), ("min", 60)):
        if seconds >= least:
            return f"{seconds / SECONDS[name]:.4g} {name}"
    return f"{seconds:.4g} s"
