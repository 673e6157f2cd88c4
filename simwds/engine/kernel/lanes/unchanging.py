"""With no operation states, a gate fails at a time that is picked from those of its members."""

import numpy as np

from simwds.engine.jit.compiling import Record, at, bits_of, inlined
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.lanes.state import Lanes, Unchanging
from simwds.engine.planning import tally
from simwds.engine.planning.plan import STEADY_CLOCK


@if_present
def run_unchanging(unchanging: Unchanging, lanes: Lanes, used: int) -> bool:
    """Fills the rows. Returns False if a replication never ends."""
    for index in range(len(lanes.parts)):
        if lanes.parts[index].clock != STEADY_CLOCK:
            pace = lanes.paces[lanes.parts[index].clock, 0]
            for lane in range(used):
                life = lanes.lives[at(index), at(lane)]
                lanes.lives[at(index), at(lane)] = life / pace if life > 0 else 0.0
    for index in range(len(unchanging.gates)):
        time_gate(unchanging, lanes, unchanging.gates[index], at(len(lanes.parts) + index), used)
    has_ended = tally_system(lanes, used)
    tally_parts(lanes, used)
    return has_ended


@inlined
def time_gate(unchanging: Unchanging, lanes: Lanes, gate: Record, own: int, used: int) -> None:
    """An insertion sort that keeps only the first few. To count from the last, it sorts the negatives."""
    sign = -1.0 if gate.from_last else 1.0
    for place in range(gate.place + 1):
        for lane in range(used):
            unchanging.earliest[at(place), at(lane)] = np.inf
    for entry in range(gate.first, gate.end):
        member = at(unchanging.members[entry])
        for lane in range(used):
            unchanging.passed_over[at(lane)] = sign * lanes.lives[member, at(lane)]
        for place in range(min(gate.place, entry - gate.first) + 1):
            for lane in range(used):
                kept, new = unchanging.earliest[at(place), at(lane)], unchanging.passed_over[at(lane)]
                unchanging.earliest[at(place), at(lane)] = min(kept, new)
                unchanging.passed_over[at(lane)] = max(kept, new)
    for lane in range(used):
        lanes.lives[own, at(lane)] = sign * unchanging.earliest[at(gate.place), at(lane)]


@inlined
def tally_system(lanes: Lanes, used: int) -> bool:
    """The last gate is the whole structure. Returns whether every replication ends."""
    columns, horizon, whole = lanes.columns, lanes.horizon, at(len(lanes.lives) - 1)
    latest = 0
    for lane in range(used):
        fails_at = float(lanes.lives[whole, at(lane)])
        end = horizon if horizon < np.inf else fails_at
        latest = max(latest, bits_of(end))
        lanes.rows[tally.FIRST_FAILURE, at(lane)] = fails_at if fails_at <= end else 2 * horizon
        lanes.rows[tally.DOWN_TIME, at(lane)] = max(end - fails_at, 0.0)
        lanes.rows[tally.SYSTEM_FAILURES, at(lane)] = fails_at <= end
        lanes.rows[tally.FAILURES, at(lane)] = 0.0
        lanes.rows[at(columns.time_in_state), at(lane)] = end
    for number in range(len(lanes.times) if horizon < np.inf else 0):
        for lane in range(used):
            lanes.rows[at(columns.down_at + number), at(lane)] = (
                lanes.lives[whole, at(lane)] <= lanes.times[number]
            )
            lanes.rows[at(columns.state_at + number), at(lane)] = 1.0
    return latest < bits_of(tally.END_OF_TIME)


@inlined
def tally_parts(lanes: Lanes, used: int) -> None:
    """The time in the one state is the length of the replication."""
    for index in range(len(lanes.parts)):
        for lane in range(used):
            end = lanes.rows[at(lanes.columns.time_in_state), at(lane)]
            has_failed = 1.0 if lanes.lives[at(index), at(lane)] <= end else 0.0
            lanes.rows[at(lanes.columns.failures + index), at(lane)] = has_failed
            lanes.rows[tally.FAILURES, at(lane)] += has_failed
