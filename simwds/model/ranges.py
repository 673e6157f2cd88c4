"""Values spaced evenly between two ends, which may carry units."""

import numpy as np

from simwds.model import units
from simwds.model.errors import InputError


def spaced(first: str, last: str, count: int, is_log: bool = False) -> list[str]:
    """The values as a scenario would write them, in the first's unit. `is_log` gives a geometric range."""
    if count < 2:
        raise InputError(f"a range of {count} has no two ends", "Give a count of 2 or more.")
    start, unit = _signed(first)
    end, last_unit = _signed(last)
    if not start:  # Zero is the same in any unit, so it needs none.
        unit = unit or last_unit
    if not end:
        last_unit = last_unit or unit
    end_in_unit = end if last_unit == unit else end * _ratio(last_unit, unit)
    if is_log and min(start, end) <= 0:
        raise InputError("a range with :log cannot reach 0", "Give two ends above 0.")
    values = (np.geomspace if is_log else np.linspace)(start, end_in_unit, count)
    if not is_log:  # A range that crosses 0 misses it by a rounding error.
        values[abs(values) < 1e-12 * abs(end_in_unit - start)] = 0
    return [f"{value:.10g}{unit}" for value in values]


def _signed(text: str) -> tuple[float, str]:
    amount, unit = units.quantity(text.removeprefix("-"), "10 h")
    return float(-amount if text.startswith("-") else amount), unit


def _ratio(own_unit: str, unit: str) -> float:
    """One unit of duration, rate or length, as a number of another of the same kind."""
    if own_unit and unit:
        for measure in (units.duration, units.rate, units.length):
            try:
                return measure(f"1{own_unit}") / measure(f"1{unit}")
            except InputError:
                continue
    cause = f"its ends are in {unit or 'no unit'} and in {own_unit or 'no unit'}"
    raise InputError(cause, "Give both ends the same unit.")
