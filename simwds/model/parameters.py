"""Values that a scenario names once, and uses as `$name` or in a product such as `993 h * $slow`."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

from simwds.model import units
from simwds.model.doubt import Doubt, InDoubt, JointDraws, is_law
from simwds.model.errors import InputError, listed, shown, under, unknown
from simwds.model.units import Quantity, plain_value

MOST_PARAMETERS = 1000
MOST_FACTORS = 20
MOST_LINKS = 30  # in a chain of parameters that are defined by one another
MOST_BITS = 400  # Past this, a product is rounded, so that its exact fraction cannot grow without end.
_NAME = re.compile(r"[^\W\d]\w*")


class Parameters:
    """A scenario's parameters while it is being checked. It notes which of them are `used`.

    The `values` of those in doubt are each law's median, and each table's most central row.
    """

    def __init__(self, given: object, tables: Sequence[JointDraws] = ()) -> None:
        self.values: dict[str, Quantity] = {}
        self.used: set[str] = set()
        self.notes: list[str] = []
        self._laws: dict[str, InDoubt] = {}
        self._tables: list[JointDraws] = []
        self._faults: dict[str, InputError] = {}
        self._in_doubt: set[str] = set()  # with the products of those
        self._unfinished: list[str] = []
        self._is_blamed = False
        with under("parameters"):
            self._given = _named(given)
        for table in tables:
            self._add(table)
        with under("parameters"):
            for name in self._given:
                self._define(name)
        self.values = {name: self.values[name] for name in self._given}

    def _add(self, table: JointDraws) -> None:
        if len(table.columns) > MOST_PARAMETERS:
            cause = f"it has {len(table.columns):,} columns"
            raise InputError(cause, f"Keep at most {MOST_PARAMETERS:,}.", ("parameter_draws",))
        if overruled := [name for name in table.columns if name in self._given]:
            self.notes.append(
                f"These are given elsewhere, so a table's draws are left out: {listed(overruled)}."
            )
        self.notes += table.notes
        self._faults |= table.faults
        if len(table := table.only([name for name in table.columns if name not in overruled])):
            self._tables.append(table)
            self._given |= table.row(table.central_row)
            self._in_doubt.update(table.columns)

    def doubt(self, used: Collection[str]) -> Doubt | None:
        """Of a table, it has only the columns that are `used`."""
        tables = tuple(kept for table in self._tables if len(kept := table.only(list(used))))
        laws = {name: self._laws[name] for name in self._given if name in self._laws}
        return Doubt(laws, tables) if laws or tables else None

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
            raise self._faults.get(name) or unknown("parameter", name, self._given)
        self.used.add(name)
        value = self.values[name] if name in self.values else self._define(name)
        if name in self._in_doubt:
            self._in_doubt.update(self._unfinished)
        return value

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
            self.values[name] = self._median(name) if is_law(given) else self._read(given)
        except InputError as error:
            if not self._is_blamed:  # The fault is with the innermost definition.
                error.key = (name, *error.key)
                self._is_blamed = True
            raise
        finally:
            self._unfinished.pop()
        return self.values[name]

    def _read(self, given: object) -> Quantity:
        return self.product(str(given)) if units.is_product(given) else plain_value(given)

    def _median(self, name: str) -> Quantity:
        if name not in self._laws:
            with self.in_force():
                self._laws[name] = InDoubt.of(self._given[name], self._read)
            if name in self._in_doubt:
                remedy = "Parameters in doubt are independent. Give joint draws in `parameter_draws`."
                raise InputError("its law rests on another parameter in doubt", remedy)
            self._in_doubt.update(self._unfinished)
        return self._laws[name].median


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


def _within_range(value: Quantity, text: str) -> Quantity:
    size = abs(value.amount)
    highest_power = max(map(abs, value.dimension))
    if (size and not units.SMALLEST <= size <= units.LARGEST) or highest_power > MOST_FACTORS:
        remedy = f"Keep it between {units.SMALLEST:g} and {units.LARGEST:g}."
        raise InputError(f"{shown(text)} is out of range", remedy)
    if size.denominator.bit_length() > MOST_BITS:
        return replace(value, amount=Fraction(float(value.amount)))
    return value
