"""What a replication's log says, and why a replication may end unfinished."""

import math
from enum import IntEnum
from typing import NamedTuple

from simwds.engine.compiling import record


class Happening(IntEnum):
    FAILURE = 0
    REPAIR_BEGINS = 1
    REPAIR_ENDS = 2
    STATE = 3
    SYSTEM_DOWN = 4
    SYSTEM_UP = 5
    OVERHAUL_BEGINS = 6
    OVERHAUL_ENDS = 7
    SHOCK = 8
    TANK_DRY = 9


class Event(NamedTuple):
    time: float
    phase: int
    happening: Happening
    entity: int  # the index of a component, a state, a shock or a tank


ENTRY = record(time="f8", phase="i8", happening="i8", entity="i8")  # an event, in an array


def in_order(events: list[Event]) -> list[Event]:
    """Crews set out last in a round and all together, so those of one round are listed by name."""
    return sorted(
        events,
        key=lambda e: (e.time, e.phase, e.entity if e.happening == Happening.REPAIR_BEGINS else math.inf),
    )


RUNNING, FINISHED, STOPPED, TOO_MANY_EVENTS, NEVER_FAILS = range(5)
