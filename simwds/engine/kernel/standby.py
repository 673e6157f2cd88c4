"""A plant's calls on standby, and the loads that follow. With None for the plant, none is compiled."""

from simwds.engine import events
from simwds.engine.draws import streams
from simwds.engine.draws.streams import random_bits, uniform
from simwds.engine.jit.compiling import at, called, inlined
from simwds.engine.jit.hints import out_of_line, rarely
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.capacities import mark_groups
from simwds.engine.kernel.event_queue import log
from simwds.engine.kernel.parts import begin_wait, fail
from simwds.engine.kernel.pausing import call_for_review, set_load
from simwds.engine.kernel.state.gates import IDLE, IN_USE, Gates, choose_running, switch_part, use_of
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.run import Run
from simwds.engine.kernel.state.stations import entries
from simwds.engine.kernel.state.upkeep import NOBODY, Upkeep


@if_present
def review_standby(plant: Plant, run: Run) -> None:
    """Call it before the system is judged."""
    if rarely(plant.upkeep.review.is_due):
        _review(plant.upkeep.known, plant.upkeep, run)
        mark_groups(plant.delivery, plant.upkeep.review.station)


@called
def _review(known: Gates | None, upkeep: Upkeep, run: Run) -> None:
    out_of_line()
    if known is None:
        return
    review = upkeep.review
    review.is_calling = True
    while True:
        choose_running(known, run.now, review.station)
        if _all_start(known, upkeep, run):
            break
    review.is_due = review.is_calling = False
    review.returning = NOBODY
    _share_load(known, upkeep, run)


@inlined
def _all_start(known: Gates, upkeep: Upkeep, run: Run) -> bool:
    """Tries the parts that are no longer idle. Returns False if that brings any failure to light."""
    all_start = True
    for entry in entries(known.station_parts, 0, upkeep.review.station):
        index = known.station_parts.items[at(entry)]
        part, use = run.parts[at(index)], use_of(known, run.now, index)
        is_called = part.idle and use == IN_USE
        part.idle = use == IDLE
        if upkeep.parts[at(index)].is_hidden:
            if is_called or (use == IN_USE and upkeep.on_standby[run.now.state, at(index)]):
                reveal(upkeep, run, index, events.FAILURE_SEEN)
                all_start = False
        elif is_called and part.working and index != upkeep.review.returning:
            all_start &= _try_to_start(upkeep, run, index)
    return all_start


@inlined
def _try_to_start(upkeep: Upkeep, run: Run, index: int) -> bool:
    part, own = run.parts[at(index)], upkeep.parts[at(index)]
    luck = uniform(random_bits(run.now.origin + part.key, streams.START, own.starts_drawn))
    own.starts_drawn += 1
    if luck >= upkeep.kinds[part.kind].fails_to_start:
        return True
    log(run, run.now.phase, events.FAILS_TO_START, index)
    run.now.struck = True
    fail(run, index)
    run.now.struck = False
    return False


@called
def reveal(upkeep: Upkeep, run: Run, index: int, event: int) -> None:
    """The part's hidden failure comes to light."""
    out_of_line()
    log(run, run.now.phase, event, index)
    upkeep.parts[at(index)].is_hidden = False
    switch_part(upkeep.known, run.now, index, -1)
    call_for_review(upkeep, run, index)
    begin_wait(run, index)


@inlined
def _share_load(known: Gates, upkeep: Upkeep, run: Run) -> None:
    station, parts = upkeep.review.station, known.station_parts
    for entry in entries(parts, 0, station):
        upkeep.parts[at(parts.items[at(entry)])].next_load = 1.0
    for entry in entries(upkeep.station_sharing, run.now.state, station):
        gate, stopped = upkeep.sharing[at(upkeep.station_sharing.items[at(entry)])], 0
        for place in range(gate.first_member, gate.end_member):
            stopped += not run.parts[upkeep.sharers[place]].working
        factor = upkeep.factors[min(gate.first_factor + stopped, gate.last_factor)]
        for place in range(gate.first_member, gate.end_member):
            upkeep.parts[upkeep.sharers[place]].next_load *= factor
    for entry in entries(parts, 0, station):
        index = parts.items[at(entry)]
        part, own = run.parts[at(index)], upkeep.parts[at(index)]
        load = upkeep.kinds[part.kind].idle_wear if part.idle else own.next_load
        if part.working and load != own.load:
            set_load(upkeep, run, index, load)
