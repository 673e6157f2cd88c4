"""The operation process."""

from typing import Any

from simwds.engine.compiling import at, bits_of, float_of, inlined
from simwds.engine.draws import draw_sojourn
from simwds.engine.history import Happening
from simwds.engine.kernel.agenda import ENTITY_BITS, tag_for
from simwds.engine.kernel.books import book_state_time
from simwds.engine.kernel.clocks import set_paces
from simwds.engine.kernel.gates import structure_is_up
from simwds.engine.kernel.log import log
from simwds.engine.kernel.network.service import follow_state
from simwds.engine.kernel.state import Run
from simwds.engine.kernel.tending import follow_standby
from simwds.engine.phases import STATE_CHANGES

MOST_IN_A_ROW = 256


@inlined
def begin_sojourn(run: Run, state: int, key: Any, number: int) -> int:
    """Returns the state that will follow."""
    now = run.now
    index, length = draw_sojourn(run.pieces, run.sojourns, run.states[at(state)], key, number)
    sojourn, end = run.sojourns[index], now.time + length
    target = now.target = sojourn.target
    now.state = sojourn.state
    now.change.time, now.change.tag = bits_of(end), tag_for(now, end, STATE_CHANGES, 0)
    log(run, now.phase, Happening.STATE, now.state)
    set_paces(run, end)
    return target


@inlined
def change_states(run: Run) -> None:
    """The change that is due, and those after it while nothing else happens. Most events may be these.

    What the next draw needs stays in locals, so that the processor can start on it before this one is done.
    """
    now, first, others = run.now, run.now.changes, run.agenda[1].time
    key, target = now.origin + run.operation_key, at(now.target)
    for changes in range(first + 1, first + MOST_IN_A_ROW):
        now.time, now.phase, now.changes = float_of(now.change.time), now.change.tag >> ENTITY_BITS, changes
        book_state_time(run)
        target = at(begin_sojourn(run, target, key, changes))
        follow_standby(run.upkeep, run)
        if follow_state(run.network, run) or (run.upkeep is not None and run.has_standby):
            break
        if now.change.time >= min(others, now.wear.time) or structure_is_up(run.gates, now) != now.up:
            break
    now.events += now.changes - first
