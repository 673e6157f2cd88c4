"""The course of one planned shutdown, in the shape in which every `service` gives it."""

from typing import NamedTuple

from simwds.model.description import Array
from simwds.model.units import DAY

AFTERWARDS = round(7 * DAY)  # for which a course goes on past the reopening


class Course(NamedTuple):
    """From the shutting until a week after the reopening, in n steps."""

    times: Array  # [n + 1], in seconds
    levels: Array  # [n + 1, tank]: above the minimum, in m through the day and otherwise in m³
    wanted: Array  # [n], in m³/s
    unserved: Array  # [n], in m³/s
    out: Array  # [n, consumer]
    unsolved: Array  # [n]
