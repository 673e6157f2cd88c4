"""The order of events at one instant.

They go in rounds, and within a round by rank and then by name. An event that falls due at once, when its
rank has had its turn, waits for the next round. A phase is a rank in a round.
"""

from simwds.engine.compiling import inlined

RANKS = 16
(
    BEGINNING,
    REPAIR_ENDS,
    OVERHAUL_ENDS,
    STATE_CHANGES,
    CALENDAR_TURNS,
    USER_ACTS,
    SHOCK_STRIKES,
    WEAR_FALLS_DUE,  # the kernel alone: failures move from their age clocks to the agenda
    FAILURE,
    OVERHAUL_DUE,
    TANKS_RUN_DRY,
    WAIT_ENDS,
    CREWS_SET_OUT,
    MARK,
) = range(14)
LAST_PHASE = 2**34 * RANKS + MARK
"""Marks look at the system once all else at their instant is done."""


def next_phase(phase: int, rank: int) -> int:
    """The first phase of that rank after this one."""
    return phase + (rank - phase - 1) % RANKS + 1


compiled_next_phase = inlined(next_phase)
