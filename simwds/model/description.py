"""What every part of a scenario has in common: known keys, checked values, and no changes afterwards."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from simwds.model import units
from simwds.model.errors import InputError, check_keys, shown

Raw = Any
"""Input that has not been checked yet, in code that finds out its shape as it goes."""

TOLERANCE = 1e-6  # How far from 1 probabilities may sum.


def identifier(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral) or value == "":
        raise InputError(f"{shown(value)} is not a name", "Write a name, such as pump1.")
    return str(value)


def as_list(value: object) -> list[Raw]:
    """A list, where one value stands for a list of one."""
    if isinstance(value, Mapping):
        raise InputError("a mapping stands where a list belongs", "Write it like [a, b].")
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def normalised(probabilities: Iterable[float]) -> list[float]:
    values = list(probabilities)
    if abs((total := sum(values)) - 1) > TOLERANCE:
        raise InputError(f"the probabilities sum to {total:.9g}", "Make them sum to 1.")
    return [value / total for value in values]


Array = np.ndarray
Id = Annotated[str, BeforeValidator(identifier)]
Number = Annotated[float, BeforeValidator(units.number)]
Flow = Annotated[float, BeforeValidator(units.flow)]
Count = Annotated[int, BeforeValidator(units.count)]
Share = Annotated[float, BeforeValidator(units.share)]
Duration = Annotated[float, BeforeValidator(units.duration)]
Positive = AfterValidator(units.positive)
Listed = BeforeValidator(as_list)


class Description(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        """A key with no value counts as left out, so that `--set crews=null` lifts the limit."""
        if not isinstance(given, Mapping):
            return {} if given is None else given
        check_keys(given, [field.alias or name for name, field in cls.model_fields.items()])
        return {key: value for key, value in given.items() if value is not None}

    def fields_given(self) -> dict[str, Raw]:
        """The fields that were set, as opposed to those left at their defaults."""
        return {name: value for name, value in self if name in self.model_fields_set}


@contextmanager
def validating() -> Iterator[None]:
    """Turns a failure of pydantic's inside into an `InputError`."""
    try:
        yield
    except ValidationError as failure:
        raise _first_fault(failure) from None


def _first_fault(failure: ValidationError) -> InputError:
    """Pydantic's first error, as an `InputError` with a cause and a remedy."""
    fault = failure.errors()[0]
    key = tuple(part for part in fault["loc"] if part != "[key]")
    context = fault.get("ctx", {})
    given = shown(fault["input"])
    if isinstance(error := context.get("error"), InputError):
        error.key = (*key, *error.key)
        return error
    if fault["type"] == "missing":
        return InputError("it is missing", f"Add {key[-1]!r}.", key)
    if fault["type"] == "literal_error":
        return InputError(f"{given} is not a choice here", f"Use {context['expected']}.", key)
    if fault["type"] in ("dict_type", "model_type"):
        return InputError(f"{given} stands where a mapping belongs", "Write it like {key: value}.", key)
    return InputError(f"{given} does not fit here", f"{fault['msg']}.", key)
