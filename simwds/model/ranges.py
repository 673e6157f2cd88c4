"""Values spaced evenly between two ends, which may carry units."""

import numpy as np

from simwds.model import units
from simwds.model.errors import InputError


def spaced(first: str, last: str, count: int, is_log: bool = False) -> list[str]:
    """The values as a scenario would write them, in the first's unit. `is_log` gives a geometric range."""
    if count < 2:
        raise InputError(f"a range of {count} has no two ends", "Give a count of 2 or more.")
    start, unit = units.quantity(first, "10 h")
    end, last_unit = units.quantity(last, "10 h")
    end_in_unit = float(end) if last_unit == unit else _in_unit(last, last_unit, unit)
    if is_log and not (start and end):
        raise InputError("a range with :log cannot reach 0", "Give two ends above 0.")
    values = (np.geomspace if is_log else np.linspace)(float(start), end_in_unit, count)
    return [f"{value:.10g}{unit}" for value in values]


def _in_unit(value: str, own_unit: str, unit: str) -> float:
    """A duration, rate or length, as a number of another unit of the same kind."""
    if own_unit and unit:
        for measure in (units.duration, units.rate, units.length):
            try:
                return measure(value) / measure(f"1{unit}")
            except InputError:
                continue
    cause = f"its ends are in {unit or 'no unit'} and in {own_unit or 'no unit'}"
    raise InputError(cause, "Give both ends the same unit.")
