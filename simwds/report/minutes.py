"""A consumer's availability as the minutes that it loses a year."""

from typing import TypeVar

from simwds.model.description import Array
from simwds.model.units import YEAR

Numbers = TypeVar("Numbers", float, Array)
MINUTES_A_YEAR = YEAR / 60
AVAILABILITIES = ("node_availability", "limit_node_availability")  # A run has one or the other.


def minutes_lost(availability: Numbers, is_change: bool = False) -> Numbers:
    """The minutes lost a year at an availability, or the change in them for a change in it."""
    return ((0 if is_change else 1) - availability) * MINUTES_A_YEAR
