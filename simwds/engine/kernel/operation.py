"""The operation process."""

import numpy as np

from simwds.engine import events
from simwds.engine.draws.times import draw_sojourn, sojourn_for, sojourn_luck
from simwds.engine.events import REPAIR_BEGINS, STATE_CHANGES
from simwds.engine.jit.compiling import at, bits_of, float_of, inlined
from simwds.engine.jit.hints import rarely
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.clocks import first_reading, move_due_failures, set_paces, stays_short_of
from simwds.engine.kernel.event_queue import ENTITY_BITS, advance, log, precedes, schedule, tag_for
from simwds.engine.kernel.network.service import follow_state, nothing_is_shut
from simwds.engine.kernel.pausing import follow_standby
from simwds.engine.kernel.state.gates import is_up_in
from simwds.engine.kernel.state.run import Run
from simwds.engine.kernel.tallying import count_sojourn, tally_crew_time, tally_state_time

MOST_IN_A_ROW = 256


@if_present
def begin_operation(varies: bool, run: Run) -> bool:
    begin_sojourn(run, at(len(run.states) - 1))
    return True


@if_present
def take_change(varies: bool, run: Run) -> bool:
    """Takes a change of state or of wear, and returns whether one was next.

    They are frequent and cheap, so they are kept out of the event queue.
    """
    now, head = run.now, run.event_queue[1]
    if precedes(now.change, head) and precedes(now.change, now.wear):
        change_state(run)
        return True
    if precedes(now.wear, head):
        advance(now, now.wear)
        move_due_failures(run)
        return True
    return False


@inlined
def begin_sojourn(run: Run, state: int) -> None:
    now = run.now
    index, length = draw_sojourn(
        run.pieces, run.sojourns, run.states[at(state)], now.origin + run.operation_key, now.changes
    )
    sojourn, end = run.sojourns[index], now.time + length
    now.state, now.target = sojourn.state, sojourn.target
    now.change.time, now.change.tag = bits_of(end), tag_for(now, end, STATE_CHANGES, 0)
    log(run, now.phase, events.STATE_CHANGES, now.state)
    set_paces(run, end)
    if has_shifts(run):
        begin_shift(run)


@inlined
def has_shifts(run: Run) -> bool:
    return run.extras is not None and len(run.shifts) > 0


@inlined
def begin_shift(run: Run) -> None:
    """The state's crews come on duty. A repair that is under way goes on."""
    now = run.now
    now.crews = int(min(run.shifts[now.state], float(len(run.parts))))
    if now.busy < now.crews and now.queue_head < now.queue_tail:
        schedule(run, run.crews_leaf, now.time, REPAIR_BEGINS)


@inlined
def change_state(run: Run) -> None:
    now = run.now
    if run.allows_quiet_sojourns and nothing_is_shut(run.network):
        run_quiet_sojourns(run)
    advance(now, now.change)
    now.events += 1
    now.changes += 1
    tally_state_time(run)
    count_sojourn(run, now.state)
    if has_shifts(run):
        tally_crew_time(run)
    begin_sojourn(run, now.target)
    follow_standby(run.extras, run)
    follow_state(run.network, run)


@inlined
def run_quiet_sojourns(run: Run) -> None:
    """Takes one change of state after another, for as long as nothing else happens in the next sojourn.

    Most events may be these. They touch only local variables, so the processor can overlap them.
    """
    now, last = run.now, at(len(run.clocks) - 1)
    clock = run.clocks[last]
    key = now.origin + run.operation_key
    next_event = float_of(run.event_queue[1].time)
    fails_at = first_reading(run, clock) if last else np.inf
    state, target = now.state, now.target
    since, due = now.state_since, float_of(now.change.time)
    reading, read_at, pace = clock.reading, clock.since, clock.pace
    failed, up = now.failed, now.up
    factor = clock.factor
    changes = now.changes
    most = changes + MOST_IN_A_ROW
    choice, hazard = sojourn_luck(key, changes + 1)
    while changes < most:
        index, length = sojourn_for(run.pieces, run.sojourns, run.states[target], choice, hazard)
        choice, hazard = sojourn_luck(key, changes + 2)
        end = due + length
        next_pace = run.paces[target, last] * (1.0 if run.extras is None else factor)
        next_reading = reading + pace * (due - read_at)
        is_quiet = due < end < next_event and stays_short_of(fails_at, next_reading, next_pace, due, end)
        if rarely(not (is_quiet and is_up_in(run.gates, target, failed) == up)):
            break
        run.row[at(run.columns.time_in_state) + state] += due - since
        count_sojourn(run, state)
        state, target = target, at(run.sojourns[index].target)
        since, due = due, end
        reading, read_at, pace = next_reading, since, next_pace
        changes += 1
    if changes > now.changes:
        now.events += changes - now.changes
        now.changes = changes
        now.state, now.target, now.state_since = state, target, since
        now.change.time, now.change.tag = bits_of(due), STATE_CHANGES << ENTITY_BITS
        clock.reading, clock.since, clock.pace = reading, read_at, pace
