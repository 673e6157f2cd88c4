"""With operation states, all the lanes take their first sojourn together, then their second, and so on.

In most sojourns nothing happens. Those in which something may are left to `eventful`.
"""

import numpy as np

from simwds.engine.draws import streams
from simwds.engine.draws.times import choice_of, time_at, which_sojourn
from simwds.engine.jit.compiling import at, inlined, signed
from simwds.engine.jit.hints import either, is_set
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.clocks import stays_short_of
from simwds.engine.kernel.lanes.drawing import draw_bits, hazard_in, in_whole_vectors
from simwds.engine.kernel.lanes.eventful import ENDED, UNSURE, go_through, look_ahead
from simwds.engine.kernel.lanes.state import Lanes, Switching
from simwds.engine.planning import tally


@if_present
def run_switching(switching: Switching, lanes: Lanes, used: int, most_changes: int) -> bool:
    """Fills the rows. Returns False if a replication is too long, or has a sojourn that takes no time."""
    begin(switching, lanes, used)
    number = 0
    while used > 0:
        if number > most_changes or is_set(lanes.stop):
            return False
        draw_sojourns(switching, lanes, number, used)
        mark_eventful(switching, lanes, in_whole_vectors(used))
        ended = 0
        for entry in range(list_eventful(switching, used)):
            place = switching.listed[at(entry)]
            outcome = go_through(switching, lanes, place, number == 0)
            if outcome == UNSURE:
                return False
            switching.listed[at(ended)] = place
            ended += outcome == ENDED
        end_sojourns(switching, in_whole_vectors(used))
        lanes.counts.changes += ended * number
        while ended:  # from the last place down, so that the lane which fills a gap is one that goes on
            used, ended = used - 1, ended - 1
            give_place(switching, lanes, switching.listed[at(ended)], at(used))
        number += 1
    return True


@inlined
def begin(switching: Switching, lanes: Lanes, used: int) -> None:
    for column in lanes.varying:
        for lane in range(used):
            lanes.rows[at(column), at(lane)] = 2 * lanes.horizon if column == tally.FIRST_FAILURE else 0.0
    for state in range(len(switching.time_in_state)):
        for lane in range(used):
            switching.time_in_state[at(state), at(lane)] = 0.0
    for clock in range(len(switching.readings)):
        for lane in range(used):
            switching.readings[at(clock), at(lane)], switching.fails_at[at(clock), at(lane)] = 0.0, np.inf
    for part in range(len(lanes.parts)):
        own = lanes.parts[at(part)].clock
        for lane in range(used):
            life = lanes.lives[at(part), at(lane)]
            switching.fails_at[own, at(lane)] = min(switching.fails_at[own, at(lane)], life)
    for lane in range(used):
        switching.lane_at[at(lane)], switching.since[at(lane)] = lane, 0.0
        switching.target[at(lane)] = len(switching.states) - 1
        history = switching.histories[at(lane)]
        history.ends_at, history.up = np.inf, True
        history.failed = history.observations = 0
        look_ahead(switching, at(lane))


@inlined
def draw_sojourns(switching: Switching, lanes: Lanes, number: int, used: int) -> None:
    draw_bits(lanes, switching.operation_key, streams.SOJOURN, number, used)
    for place in range(in_whole_vectors(used)):
        switching.choice[at(place)] = choice_of(lanes.bits[at(place)])
    for place in range(used):
        entered, choice = switching.states[switching.target[at(place)]], switching.choice[at(place)]
        sojourn = switching.sojourns[which_sojourn(switching.sojourns, entered, choice)]
        switching.state[at(place)], switching.target[at(place)] = sojourn.state, sojourn.target
        switching.until[at(place)] = time_at(lanes.pieces, sojourn.law, hazard_in(lanes, place))
    for place in range(in_whole_vectors(used)):
        switching.until[at(place)] += switching.since[at(place)]


@inlined
def mark_eventful(switching: Switching, lanes: Lanes, used: int) -> None:
    """It uses & and |, since the branches of `and` and `or` would keep the loops from being vectorised."""
    for place in range(used):
        since, until = switching.since[at(place)], switching.until[at(place)]
        is_same = switching.quiet_states[at(place)] >> signed(switching.state[at(place)]) & 1 == 1
        is_quiet = is_same & (since < until) & (until < switching.next_stop[at(place)])
        switching.is_eventful[at(place)] = not is_quiet
    for clock in range(1, len(switching.readings)):
        for state in range(len(switching.time_in_state)):
            pace = lanes.paces[at(clock), at(state)]
            for place in range(used):
                is_in_it = switching.state[at(place)] == at(state)
                switching.pace[at(place)] = either(is_in_it, pace, switching.pace[at(place)])
        for place in range(used):
            since, until = switching.since[at(place)], switching.until[at(place)]
            reading = float(switching.readings[at(clock), at(place)])
            pace = switching.pace[at(place)]
            fails_at = float(switching.fails_at[at(clock), at(place)])
            is_quiet = stays_short_of(fails_at, reading, pace, since, until)
            switching.is_eventful[at(place)] |= not is_quiet
            switching.next_readings[at(clock), at(place)] = reading + pace * (until - since)


@inlined
def list_eventful(switching: Switching, used: int) -> int:
    """Returns how many there are. It has no branch, which the processor could not predict."""
    count = 0
    for place in range(used):
        switching.listed[at(count)] = place
        count += int(switching.is_eventful[at(place)])
    return count


@inlined
def give_place(switching: Switching, lanes: Lanes, new: int, old: int) -> None:
    """The lane at the place `new` has ended, and gives it up to the lane at `old`."""
    for state in range(len(switching.time_in_state)):
        column = at(lanes.columns.time_in_state + state)
        lanes.rows[column, switching.lane_at[new]] = switching.time_in_state[at(state), new]
        switching.time_in_state[at(state), new] = switching.time_in_state[at(state), old]
    lanes.origins[new] = lanes.origins[old]
    switching.lane_at[new] = switching.lane_at[old]
    switching.target[new] = switching.target[old]
    switching.since[new] = switching.since[old]
    switching.quiet_states[new] = switching.quiet_states[old]
    switching.next_stop[new] = switching.next_stop[old]
    for clock in range(len(switching.readings)):
        switching.readings[at(clock), new] = switching.readings[at(clock), old]
        switching.fails_at[at(clock), new] = switching.fails_at[at(clock), old]


@inlined
def end_sojourns(switching: Switching, used: int) -> None:
    for state in range(len(switching.time_in_state)):
        for place in range(used):
            length = switching.until[at(place)] - switching.since[at(place)]
            is_in_it = switching.state[at(place)] == at(state)
            switching.time_in_state[at(state), at(place)] += length if is_in_it else 0.0
    for place in range(used):
        switching.since[at(place)] = switching.until[at(place)]
    for clock in range(1, len(switching.readings)):
        for place in range(used):
            switching.readings[at(clock), at(place)] = switching.next_readings[at(clock), at(place)]
