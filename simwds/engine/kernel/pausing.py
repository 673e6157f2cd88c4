"""Parts that may stop ageing before they fail: on standby, due for overhaul or renewal, or open to shocks.

These parts are `pausable`. They keep more state than the others, which are not slowed by it. In a
plant, they also include those that share a load or have any upkeep, and each ages at a load of its own.
"""

from simwds.engine.events import FAILURE, OVERHAUL_BEGINS, RANKS
from simwds.engine.jit.compiling import Record, at, called, inlined
from simwds.engine.jit.hints import out_of_line, rarely
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.clocks import move_due_failures, put_on_clock, reading_now
from simwds.engine.kernel.event_queue import cancel, schedule, set_leaf
from simwds.engine.kernel.state.gates import IDLE, Gates, choose_running, station_for, switch_part, use_of
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.run import NEVER, Run
from simwds.engine.kernel.state.stations import EVERY_STATION, entries
from simwds.engine.kernel.state.upkeep import Upkeep
from simwds.engine.planning.plan import STEADY_CLOCK


@inlined
def plan_stop(part: Record, kind: Record) -> None:
    """Whether the life just drawn ends in a failure or an overhaul, and after how much ageing."""
    part.ends_in = OVERHAUL_BEGINS if kind.overhaul_age < part.fail_age else FAILURE
    part.left = max(min(part.fail_age, kind.overhaul_age) - part.age, 0.0)


@called
def resume(run: Run, index: int) -> None:
    out_of_line()
    part = run.parts[at(index)]
    if part.clock == STEADY_CLOCK:
        part.last_reading = run.now.time + part.left
        schedule(run, index, part.last_reading, part.ends_in)
    else:
        part.last_reading = reading_now(run.clocks[part.clock], run.now) + part.left
        put_on_clock(run, index, part.left)


@called
def pause(run: Run, index: int) -> None:
    out_of_line()
    part = run.parts[at(index)]
    clock, reading = run.clocks[part.clock], run.now.time
    if part.clock != STEADY_CLOCK:
        reading = reading_now(clock, run.now)
        set_leaf(run.event_queue, clock.root, clock.size, part.seat, NEVER, 0)
    part.left = max(part.last_reading - reading, 0.0)
    cancel(run, index)


@if_present
def change_over(gates: Gates, run: Run, subject: int) -> None:
    """In a standby group whose running member has stopped, the first that works takes over."""
    if run.shares_work:
        station = station_for(gates, subject)
        choose_running(gates, run.now, station)
        for entry in entries(gates.station_parts, 0, station):
            index = gates.station_parts.items[at(entry)]
            part = run.parts[at(index)]
            if part.idle != (use_of(gates, run.now, index) == IDLE):
                part.idle = not part.idle
                if part.working and part.idle:
                    pause(run, index)
                elif part.working:
                    resume(run, index)


@called
def set_working(run: Run, index: int, working: bool) -> None:
    """Call it after `switch_part`. With −1 for the part, it only updates the standby groups."""
    out_of_line()
    if set_working_in_plant(run.plant, run, index, working):
        return
    if index >= 0:
        run.parts[at(index)].working = False
    change_over(run.gates, run, index)
    if working:
        run.parts[at(index)].working = True
        cancel(run, index)
        if not run.parts[at(index)].idle:
            resume(run, index)


@if_present
def set_working_in_plant(plant: Plant, run: Run, index: int, working: bool) -> bool:
    """Returns whether there is a plant. Its calls on standby may fail, so they wait for `review_standby`."""
    upkeep = plant.upkeep
    call_for_review(upkeep, run, index)
    if index < 0:
        return True
    part, own = run.parts[at(index)], upkeep.parts[at(index)]
    part.working = working
    if run.shares_work:
        switch_part(upkeep.known, run.now, index, 1 if working else -1)
    if working:
        cancel(run, index)
        own.age, upkeep.review.returning = part.age, index
        if not run.shares_work:
            set_load(upkeep, run, index, 1.0)
    else:
        if run.now.struck:
            set_load(upkeep, run, index, 0.0)
        own.load, own.stage = 0.0, 0
    return True


@inlined
def call_for_review(upkeep: Upkeep, run: Run, index: int) -> None:
    """Of the part's station. If another's is due already, as in a shock, then of them all."""
    review, station = upkeep.review, station_for(run.gates, index)
    review.station = EVERY_STATION if review.is_due and review.station != station else station
    review.is_due = run.shares_work


@called
def set_load(upkeep: Upkeep, run: Run, index: int, load: float) -> None:
    """The part ages at that multiple of its clock's pace. With a load of 0, `part.left` is ageing."""
    out_of_line()
    part, own = run.parts[at(index)], upkeep.parts[at(index)]
    reading = run.now.time if part.clock == STEADY_CLOCK else reading_now(run.clocks[part.clock], run.now)
    before, loaded_at = own.load, own.loaded_at
    own.load, own.loaded_at = load, reading
    if before:
        own.age = own.age + before * reading - before * loaded_at
        if load and part.last_reading <= reading:  # It is due at this instant, and keeps its turn.
            return
        pause(run, index)
        part.left *= before
    if load:
        part.left /= load
        resume(run, index)
        if part.ends_in == OVERHAUL_BEGINS and run.now.phase & (RANKS - 1) == FAILURE:
            move_due_failures(run)  # An overhaul that is due has its turn in this round.


@if_present
def follow_pausable(extras: bool, run: Run, index: int, working: bool) -> bool:
    """Returns whether the part is pausable, in which case its next event has been dealt with here."""
    if rarely(run.parts[at(index)].pausable):
        set_working(run, index, working)
    return run.parts[at(index)].pausable


@if_present
def follow_standby(extras: bool, run: Run) -> None:
    if rarely(run.shares_work):
        set_working(run, -1, False)
