"""Values that a scenario names once, and uses as `$name` or in a product such as `993 h * $slow`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction

from simwds.model import units
from simwds.model.errors import InputError, shown, under, unknown
from simwds.model.units import Dimension, Quantity

MOST_PARAMETERS = 1000
MOST_FACTORS = 20
MOST_LINKS = 30  # in a chain of parameters that are defined by one another
MOST_BITS = 400  # Past this, a product is rounded, so that its exact fraction cannot grow without end.
_NAME = re.compile(r"[^\W\d]\w*")


class Parameters:
    """A scenario's parameters while it is being checked. It notes which of them are `used`."""

    def __init__(self, given: object) -> None:
        self.values: dict[str, Quantity] = {}
        self.used: set[str] = set()
        self._unfinished: list[str] = []
        with under("parameters"):
            self._given = _named(given)
            for name in self._given:
                self._define(name)
        self.values = {name: self.values[name] for name in self._given}

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Lets the functions of `units` read `$name`."""
        token = units.product_of.set(self.product)
        try:
            yield
        finally:
            units.product_of.reset(token)

    def product(self, text: str) -> Quantity:
        factors = [factor.strip() for factor in text.split("*")]
        plain = [factor for factor in factors if not factor.startswith("$")]
        names = [factor[1:] for factor in factors if factor.startswith("$")]
        if len(factors) > MOST_FACTORS:
            raise InputError(f"it has {len(factors):,} factors", f"Give at most {MOST_FACTORS}.")
        if len(plain) > 1 or not all(map(_NAME.fullmatch, names)) or any("$" in each for each in plain):
            raise InputError(
                f"{shown(text)} is not a parameter or a product",
                "Write it like $rate or 993 h * $slow: names, and at most one plain value.",
            )
        result = Quantity(Fraction(1))
        for factor in [*map(plain_value, plain), *map(self._value_of, names)]:
            result = result.times(factor)
        return _within_range(result, text)

    def _value_of(self, name: str) -> Quantity:
        if name not in self._given:
            raise unknown("parameter", name, self._given)
        self.used.add(name)
        return self.values[name] if name in self.values else self._define(name)

    def _define(self, name: str) -> Quantity:
        given = self._given[name]
        if name in self._unfinished:
            circle = " > ".join([*self._unfinished[self._unfinished.index(name) :], name])
            raise InputError(f"they are defined by one another: {circle}", "Give one of them a value.")
        if len(self._unfinished) >= MOST_LINKS:
            cause = f"more than {MOST_LINKS} parameters are defined each by the next"
            raise InputError(cause, "Shorten the chain.")
        self._unfinished.append(name)
        try:
            self.values[name] = self.product(str(given)) if units.is_product(given) else plain_value(given)
        except InputError as error:
            error.key = error.key or (name,)  # The fault is with the innermost definition.
            raise
        finally:
            self._unfinished.pop()
        return self.values[name]


def _named(given: object) -> dict[str, object]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{shown(given)} stands where a mapping belongs", "Write it like {rate: 0.2/year}.")
    if len(given) > MOST_PARAMETERS:
        raise InputError(f"there are {len(given):,} of them", f"Give at most {MOST_PARAMETERS:,}.")
    for name in given:
        if not _NAME.fullmatch(name):
            remedy = "Use letters, digits and _, with a letter first. Write the $ only where it is used."
            raise InputError(f"{shown(name)} cannot be the name of a parameter", remedy, (name,))
    return {name: value for name, value in given.items() if value is not None}


def plain_value(given: object) -> Quantity:
    """A number, share, duration, rate, length or pressure, with any sign."""
    if isinstance(given, Quantity):
        return given
    is_negative = bool(re.match(r"\s*-[\d.]", str(given)))
    amount, unit = units.ratio(str(given).strip()[1:] if is_negative else given, "3, 40 h or 0.2/year")
    first, *divisors = unit.lower().split("/")
    value = Quantity(-amount if is_negative else amount).times(_unit(first))
    for divisor in divisors:
        if divisor not in units.SECONDS and divisor not in units.METRES:
            raise InputError(f"{unit!r} is not a unit", "Write a rate like 0.2/year or 0.3/km/year.")
        value = value.times(_unit(divisor).inverse())
    return value


def _unit(name: str) -> Quantity:
    if name in ("", "%"):
        return Quantity(Fraction(1, 100 if name else 1))
    if name in units.SECONDS:
        return Quantity(Fraction(units.SECONDS[name]), Dimension(time=1))
    if name in units.METRES:
        return Quantity(Fraction(str(units.METRES[name])), Dimension(length=1))
    if name in units.METRES_OF_WATER:
        return Quantity(Fraction(units.METRES_OF_WATER[name]), Dimension(pressure=1))
    raise InputError(f"{name!r} is not a unit", "Write it like 3, 25%, 40 h, 0.2/year or 450 m.")


def _within_range(value: Quantity, text: str) -> Quantity:
    size = abs(value.amount)
    if (size and not units.SMALLEST <= size <= units.LARGEST) or max(
        map(abs, value.dimension)
    ) > MOST_FACTORS:
        remedy = f"Keep it between {units.SMALLEST:g} and {units.LARGEST:g}."
        raise InputError(f"{shown(text)} is out of range", remedy)
    if size.denominator.bit_length() > MOST_BITS:
        return Quantity(Fraction(float(value.amount)), value.dimension)
    return value
