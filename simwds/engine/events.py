"""The table of events: their kinds, and the order in which they go at one instant.

An instant's events go in rounds, and within a round by kind and then by name. An event that falls due at
once, when its kind has had its turn, waits for the next round. A phase is a kind within a round.
"""

import math
from typing import Literal, NamedTuple

from simwds.engine.jit.compiling import inlined, record

Subject = Literal["component", "state", "shock", "tank", "spare"]


class EventKind(NamedTuple):
    name: str  # as `replay` lists it
    subject: Subject | None


KINDS: list[EventKind] = []


def _kind(name: str, subject: Subject | None = None) -> int:
    """Adds a kind, and returns its rank. No result holds a rank, so a new kind can go anywhere."""
    KINDS.append(EventKind(name, subject))
    return len(KINDS) - 1


BEGINNING = _kind("beginning")
REPAIR_ENDS = _kind("repair_ends", "component")
OVERHAUL_ENDS = _kind("overhaul_ends", "component")
SPARE_ARRIVES = _kind("spare_arrives", "spare")
RENEWAL = _kind("renewal", "component")  # by a programme; or of a working one, by a user's process
STATE_CHANGES = _kind("state", "state")
DEMAND_STEPS = _kind("demand_steps")  # A change of state at the same instant takes it along.
CALENDAR_TURNS = _kind("calendar_turns")
USER_ACTS = _kind("user_acts")
SHOCK_STRIKES = _kind("shock", "shock")
WEAR_FALLS_DUE = _kind("wear_falls_due")  # The kernel moves failures from their age clocks to its queue.
FAILURE = _kind("failure", "component")
OVERHAUL_BEGINS = _kind("overhaul_begins", "component")
STORAGE_EMPTIES = _kind("storage_empty")
TANKS_RUN_DRY = _kind("tank_dry", "tank")
INSPECTION = _kind("inspection", "component")  # Only one that finds a failure is an event.
WAIT_ENDS = _kind("wait_ends", "component")
REPAIR_BEGINS = _kind("repair_begins", "component")
OBSERVATION = _kind("observation")
# These are never scheduled. Each follows at once on the event that causes it.
SYSTEM_DOWN = _kind("system_down")
SYSTEM_UP = _kind("system_up")
STAGE_ENDS = _kind("stage_ends", "component")  # It falls due as a failure would.
FAILS_TO_START = _kind("fails_to_start", "component")  # Its failure is the next event.
FAILURE_SEEN = _kind("failure_seen", "component")  # a hidden one, in a standby member that is to run
SPARE_TAKEN = _kind("spare_taken", "spare")

RANKS = 1 << (len(KINDS) - 1).bit_length()  # in a round. A power of two, so that the kernel need not divide.
LAST_PHASE = 2**38 + OBSERVATION
"""Observations are made after every other event at the same time."""


def next_phase(phase: int, kind: int) -> int:
    """The first phase of that kind after this one."""
    return phase + (kind - phase - 1) % RANKS + 1


compiled_next_phase = inlined(next_phase)


class Event(NamedTuple):
    time: float
    phase: int
    kind: int
    entity: int  # the index of its subject, among those sorted by name


ENTRY = record(time="f8", phase="i8", kind="i8", entity="i8")  # an event, in an array


def in_order(log: list[Event]) -> list[Event]:
    """Crews set out last in a round and all together, so those of one round are listed by name."""
    return sorted(log, key=lambda e: (e.time, e.phase, e.entity if e.kind == REPAIR_BEGINS else math.inf))


# How a replication stands:
RUNNING, FINISHED, STOPPED, TOO_MANY_EVENTS, NEVER_FAILS, TIME_STANDS_STILL = range(6)
PAUSED, BATCH_ENDED = range(6, 8)  # It can go on from these.

NO_LIMIT = 2**62  # on events or steps
MOST_ROUNDS = 50_000


def most_phases(components: int) -> int:
    """An instant with more is a loop that takes no time. One crew may need a round for each component."""
    return (MOST_ROUNDS + 4 * components) * RANKS
