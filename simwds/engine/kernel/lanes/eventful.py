"""One lane's sojourn in which something may happen, an event at a time."""

import numpy as np

from simwds.engine.jit.compiling import Record, at, inlined, signed
from simwds.engine.jit.hints import either
from simwds.engine.kernel.lanes.state import Lanes, Switching
from simwds.engine.planning import tally
from simwds.engine.planning.plan import STEADY_CLOCK

GOES_ON, ENDED, UNSURE = range(3)


@inlined
def go_through(switching: Switching, lanes: Lanes, place: int, is_first: bool) -> int:
    """At one instant a change of state comes first, then failures, and then observations.

    If the replication ends, the sojourn is cut short there.
    """
    lane, state, until = switching.lane_at[place], switching.state[place], switching.until[place]
    history = switching.histories[lane]
    if not switching.since[place] < until:
        return UNSURE
    judge(switching, lanes, lane, state, switching.since[place], not is_first)
    while True:
        clock, due = next_failure(switching, lanes, place)
        observation = switching.observations[history.observations]
        stop = min(observation.time, history.ends_at)
        if due < until and due <= stop:
            fail(switching, lanes, place, clock)
            judge(switching, lanes, lane, state, due, True)
        elif stop >= until:
            look_ahead(switching, place)
            return GOES_ON
        elif observation.purpose == tally.LISTED_TIME:
            observe(lanes, lane, history, state, observation.number)
        else:
            switching.until[place] = stop
            lanes.rows[tally.DOWN_TIME, lane] += 0.0 if history.up else stop - history.down_since
            return ENDED if stop < tally.END_OF_TIME else UNSURE


@inlined
def look_ahead(switching: Switching, place: int) -> None:
    """Notes what it takes to tell that a sojourn is quiet."""
    history = switching.histories[switching.lane_at[place]]
    observed_at = switching.observations[history.observations].time
    switching.next_stop[place] = min(switching.fails_at[STEADY_CLOCK, place], observed_at)
    works_in = switching.works_in[history.failed]
    switching.quiet_states[place] = works_in if history.up else ~works_in


@inlined
def next_failure(switching: Switching, lanes: Lanes, place: int) -> tuple[int, float]:
    """Its clock, and its time if the state lasts. The arithmetic is that of the loop's `next_due`."""
    first, soonest = STEADY_CLOCK, switching.fails_at[STEADY_CLOCK, place]
    for clock in range(1, len(switching.fails_at)):
        left = switching.fails_at[at(clock), place] - switching.readings[at(clock), place]
        takes = either(left > 0, left / lanes.paces[at(clock), switching.state[place]], 0.0)
        due = switching.since[place] + takes
        first, soonest = either(due < soonest, clock, first), min(soonest, due)
    return first, soonest


@inlined
def fail(switching: Switching, lanes: Lanes, place: int, clock: int) -> None:
    """The first part on that clock fails, and the second becomes the first."""
    lane = switching.lane_at[place]
    failing, least, second = 0, np.inf, np.inf
    for part in range(len(lanes.parts)):
        life = either(lanes.parts[at(part)].clock == clock, lanes.lives[at(part), lane], np.inf)
        failing = either(life < least, part, failing)
        least, second = min(least, life), min(second, max(least, life))
    lanes.lives[at(failing), lane], switching.fails_at[at(clock), place] = np.inf, second
    switching.histories[lane].failed |= at(1) << at(failing)
    lanes.rows[at(lanes.columns.failures + failing), lane] = 1.0
    lanes.rows[tally.FAILURES, lane] += 1


@inlined
def judge(switching: Switching, lanes: Lanes, lane: int, state: int, time: float, counts: bool) -> None:
    """A system that starts down has not failed, so then it `counts` for none."""
    history = switching.histories[lane]
    if (switching.works_in[history.failed] >> signed(state) & 1 == 1) == history.up:
        return
    history.up = not history.up
    if history.up:
        lanes.rows[tally.DOWN_TIME, lane] += time - history.down_since
        return
    history.down_since = time
    lanes.rows[tally.SYSTEM_FAILURES, lane] += counts
    lanes.rows[tally.FIRST_FAILURE, lane] = min(lanes.rows[tally.FIRST_FAILURE, lane], time)
    if lanes.horizon == np.inf:
        history.ends_at = time


@inlined
def observe(lanes: Lanes, lane: int, history: Record, state: int, number: int) -> None:
    lanes.rows[at(lanes.columns.down_at + number), lane] = not history.up
    lanes.rows[at(lanes.columns.state_at + number * lanes.paces.shape[1]) + state, lane] = 1.0
    history.observations += at(1)
