"""A user's own formula for a measure, which `solve` and `validate` treat as an approximation."""

import inspect
import keyword
import math
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Annotated

from pydantic import Field, PlainValidator

from simwds.model import arithmetic
from simwds.model.arithmetic import NoValueError
from simwds.model.description import Description, Id
from simwds.model.errors import InputError, shown, under, unknown

Expression = str | Callable[..., float]

OF_THE_ROW = {"t": "at", "quantile": "quantile", "longer_than": "longer_than"}
"""The names that a formula takes from its row, with their columns."""


def _expression(given: object) -> Expression:
    if callable(given):
        return given
    if isinstance(given, bool) or not isinstance(given, str | Real):
        raise InputError(f"{shown(given)} is not a formula", "Write it like 2 * rate * repair_time.")
    arithmetic.parsed(str(given))
    return str(given)


class Formula(Description):
    measure: Id
    of: Id | None = None
    expression: Annotated[Expression, PlainValidator(_expression)] = Field(alias="is")

    def names(self, parameters: Collection[str]) -> list[str]:
        """The parameters that it uses, and the names that it takes from its row."""
        if callable(self.expression):
            return list(_arguments(self.expression, parameters).values())
        names = arithmetic.names_in(arithmetic.parsed(self.expression))
        return [name for name in names if name in parameters or name not in arithmetic.CONSTANTS]

    def check(self, parameters: Collection[str]) -> None:
        with under("is"):
            for name in self.names(parameters):
                if name in OF_THE_ROW and name in parameters:
                    cause = f"{name} is both a parameter and the row's `{OF_THE_ROW[name]}`"
                    raise InputError(cause, "Give the parameter another name.")
                if name not in OF_THE_ROW and name not in parameters:
                    raise unknown("parameter", name, parameters)

    def value(self, values: Mapping[str, float]) -> float:
        """At those values of its names. Where it has none, it raises `NoValueError`."""
        if not callable(self.expression):
            return arithmetic.value_of(arithmetic.parsed(self.expression), values)
        given = {argument: values[name] for argument, name in _arguments(self.expression, values).items()}
        remedy = "Check the function, and the values that it is given."
        by_position = [given.pop(each.name, each.default) for each in _positional(self.expression)]
        try:
            value = self.expression(*by_position, **given)
        except (ArithmeticError, ValueError) as error:
            raise NoValueError(f"it raises {type(error).__name__}: {error}", remedy) from error
        value = value.item() if getattr(value, "size", None) == 1 else value  # type: ignore[attr-defined]
        if not isinstance(value, Real) or not math.isfinite(value):
            raise NoValueError(f"it returns {shown(value)}, which is not a finite number", remedy)
        return float(value)


def _signature(function: Callable[..., float]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except ValueError:
        raise InputError("its arguments have no names", "Wrap it, like lambda rate: f(rate).") from None


def _positional(function: Callable[..., float]) -> list[inspect.Parameter]:
    return [each for each in _signature(function) if each.kind == each.POSITIONAL_ONLY]


def _arguments(function: Callable[..., float], known: Collection[str]) -> dict[str, str]:
    """The name that each argument stands for. `lambda_` is `lambda`, and `**rest` takes the other ones."""
    names: dict[str, str] = {}
    for each in _signature(function):
        name = each.name[:-1] if each.name[-1] == "_" and keyword.iskeyword(each.name[:-1]) else each.name
        if each.kind == each.VAR_KEYWORD:
            names |= {other: other for other in known if other not in (*names.values(), *OF_THE_ROW)}
        elif each.kind != each.VAR_POSITIONAL and (
            name in known or name in OF_THE_ROW or each.default is each.empty
        ):
            names[each.name] = name
    return names
