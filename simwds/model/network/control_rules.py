"""The rules by which an EPANET file works its links, in the file's own units."""

from typing import NamedTuple

from simwds.model.units import DAY

Orders = tuple[tuple[int, str], ...]  # links, each with OPEN, CLOSED or a number


class Premise(NamedTuple):
    is_alternative: bool  # It begins with OR.
    quantity: str  # TIME or CLOCKTIME; a tank's LEVEL or HEAD; a junction's PRESSURE; or else OTHER
    relation: str = "="  # or <>, <, <=, > or >=
    value: float = 0.0  # Times are in seconds.
    node: int = -1


class ControlRule(NamedTuple):
    name: str
    premises: tuple[Premise, ...]
    then: Orders
    otherwise: Orders
    priority: float


def is_in_run(time: float, duration: float) -> bool:
    """Whether a timer ever acts. The end of a run of whole days is the start of the next."""
    return not duration or time < duration or (time == duration and duration % DAY > 0)
