"""The keys that say how the rest of a scenario is read: its format and its unit of time."""

from collections.abc import Iterator
from contextlib import contextmanager

from simwds.model import units
from simwds.model.description import validating
from simwds.model.errors import InputError, shown
from simwds.model.parameters import Parameters

FORMAT = 1
TIME_UNITS = {units.HOUR: "h", units.DAY: "day", units.YEAR: "year"}


def check_format(version: int) -> int:
    if version != FORMAT:
        raise InputError(
            f"this simwds reads format {FORMAT}, not {version}", "Upgrade simwds, or correct the number."
        )
    return version


def time_unit_named(given: object) -> str:
    """The time unit, from any of its spellings."""
    if (unit := TIME_UNITS.get(units.SECONDS.get(str(given).lower(), 0))) is None:
        raise InputError(f"{shown(given)} is not a choice here", "Use h, day or year.")
    return unit


@contextmanager
def checking(time_unit: str, parameters: Parameters) -> Iterator[None]:
    """Values are read in that unit and with those parameters, and the first fault is an `InputError`."""
    token = units.bare_unit.set(time_unit)
    try:
        with validating(), parameters.in_force():
            yield
    finally:
        units.bare_unit.reset(token)
