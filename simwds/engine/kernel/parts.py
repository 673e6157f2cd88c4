"""A component's cycle: it fails, waits, queues for a crew, is repaired and works again.

Lives and repairs are drawn a cycle ahead of need, and in two halves, so that the processor seldom waits for
one. As a repair begins, the hazards of the next life and repair are drawn. As it ends, they become times.
"""

from simwds.engine import events
from simwds.engine.draws import streams
from simwds.engine.draws.streams import exponential, random_bits
from simwds.engine.draws.times import draw_life, draw_next_hazard, draw_time, set_age_back, time_at
from simwds.engine.events import FAILURE, REPAIR_BEGINS, REPAIR_ENDS, WAIT_ENDS, compiled_next_phase
from simwds.engine.jit.compiling import Record, at, called, inlined
from simwds.engine.jit.hints import out_of_line
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.capacities import STOPPED, carry
from simwds.engine.kernel.clocks import return_to_clock
from simwds.engine.kernel.costs import discount
from simwds.engine.kernel.event_queue import cancel, log, schedule
from simwds.engine.kernel.network.service import switch_segments
from simwds.engine.kernel.pausing import follow_pausable, plan_stop
from simwds.engine.kernel.state.gates import switch_part
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.run import Run
from simwds.engine.kernel.tallying import judge, tally_crew_time
from simwds.engine.planning import tally
from simwds.engine.planning.inspections import compiled_next_inspection


@inlined
def draws_lives_ahead(run: Run) -> bool:
    """Where a life can be paused or cut short, the next one depends on how it ends, and has to wait."""
    return run.extras is None


@inlined
def fail(run: Run, index: int) -> None:
    part, now = run.parts[at(index)], run.now
    kind = run.kinds[part.kind]
    now.events += 1
    run.row[tally.FAILURES] += 1
    run.row[at(run.columns.failures + index)] += 1
    log(run, now.phase, events.FAILURE, index)
    switch_part(run.gates, now, index, -1)
    carry(run.plant, index, STOPPED)
    if not kind.shuts_late:
        switch_segments(run.network, run, index, -1)
    follow_pausable(run.extras, run, index, False)
    # A part that a shock or a start has failed, and that is repaired as old, keeps the life it had drawn.
    if not draws_lives_ahead(run) and kind.repairable and not (now.struck and kind.stays_old):
        draw_next_life(run, index, part, kind)
    if not hide_failure(run.plant, run, index):
        begin_wait(run, index)


@if_present
def hide_failure(plant: Plant, run: Run, index: int) -> bool:
    """Returns whether the failure stays unseen until an inspection. A failed start never does."""
    upkeep = plant.upkeep
    interval = upkeep.kinds[run.parts[at(index)].kind].inspection
    if not interval or upkeep.review.is_calling:
        return False
    upkeep.parts[at(index)].is_hidden = True
    switch_part(upkeep.known, run.now, index, 1)
    schedule(run, index, compiled_next_inspection(run.now.time, interval), events.INSPECTION)
    return True


@inlined
def begin_wait(run: Run, index: int) -> None:
    part, now = run.parts[at(index)], run.now
    kind = run.kinds[part.kind]
    if not kind.repairable:
        cancel(run, index)
    elif run.prompt and not kind.waits:
        call_crew(run, index)
    else:
        wait = draw_time(run.pieces, kind.wait, now.origin + part.key, streams.WAIT, part.repairs)
        schedule(run, index, now.time + wait, WAIT_ENDS)


@if_present
def repair_in_part(plant: Plant, run: Run, index: int) -> bool:
    """Returns whether the part's repair leaves it some of its age, and if so sets that."""
    part = run.parts[at(index)]
    factor = plant.upkeep.kinds[part.kind].age_factor
    if factor:
        age = plant.upkeep.parts[at(index)].age if run.now.struck else part.fail_age
        set_age_back(run.pieces, run.kinds[part.kind].life, part, factor * age)
    return factor > 0


@inlined
def draw_next_life(run: Run, index: int, part: Record, kind: Record) -> None:
    if kind.stays_old:
        part.age = part.fail_age
    elif not repair_in_part(run.plant, run, index):
        part.age = part.hazard = 0.0
    draw_life(run.pieces, kind.life, part, run.now.origin)
    if run.extras is not None and part.pausable:
        plan_stop(part, kind)


@inlined
def draw_repair_hazard(run: Run, part: Record, number: int) -> None:
    part.next_repair = exponential(random_bits(run.now.origin + part.key, streams.REPAIR, number))


@inlined
def turn_hazards_to_times(run: Run, index: int) -> None:
    part = run.parts[at(index)]
    kind = run.kinds[part.kind]
    part.next_repair = time_at(run.pieces, kind.repair, part.next_repair)
    if draws_lives_ahead(run):
        draw_next_life(run, index, part, kind)


@called
def draw_first_cycle(run: Run, index: int) -> None:
    """For a new part, which has had no repair to draw ahead in."""
    out_of_line()
    part = run.parts[at(index)]
    draw_repair_hazard(run, part, part.repairs)
    turn_hazards_to_times(run, index)


@inlined
def call_crew(run: Run, index: int) -> None:
    tally_crew_time(run)
    if run.prompt and run.now.busy < run.now.crews:
        begin_repair(run, index)
        return
    cancel(run, index)
    join_queue(run, index)
    if run.now.busy < run.now.crews:
        schedule(run, run.crews_leaf, run.now.time, REPAIR_BEGINS)


@inlined
def join_queue(run: Run, index: int) -> None:
    """The queue is a ring. A part goes in behind all those of its own or a higher priority."""
    now, ring, place = run.now, len(run.crew_queue) - 1, run.now.queue_tail
    while place > now.queue_head and priority(run, run.crew_queue[at((place - 1) & ring)]) < priority(
        run, index
    ):
        run.crew_queue[at(place & ring)] = run.crew_queue[at((place - 1) & ring)]
        place -= 1
    run.crew_queue[at(place & ring)] = index
    now.queue_tail += 1


@inlined
def priority(run: Run, index: int) -> float:
    return run.kinds[run.parts[at(index)].kind].priority


@inlined
def send_crews(run: Run) -> None:
    now = run.now
    while now.busy < now.crews and now.queue_head < now.queue_tail:
        now.queue_head += 1
        begin_repair(run, run.crew_queue[at((now.queue_head - 1) & (len(run.crew_queue) - 1))])


@inlined
def begin_repair(run: Run, index: int) -> None:
    part, now = run.parts[at(index)], run.now
    now.busy += 1
    run.row[tally.REPAIRS] += 1
    run.row[tally.COST] += run.kinds[part.kind].repair_cost
    discount(run.appraisal, run, run.kinds[part.kind].repair_cost)
    log(run, compiled_next_phase(now.phase - 1, REPAIR_BEGINS), events.REPAIR_BEGINS, index)
    if not part.repairs:
        draw_first_cycle(run, index)
    schedule(run, index, now.time + part.next_repair, REPAIR_ENDS)
    draw_repair_hazard(run, part, part.repairs + 1)
    draw_next_hazard(part, now.origin)
    if run.network is not None and run.kinds[part.kind].shuts_late:
        switch_segments(run.network, run, index, -1)
        judge(run)


@inlined
def end_repair(run: Run, index: int) -> None:
    part, now = run.parts[at(index)], run.now
    now.events += 1
    log(run, now.phase, events.REPAIR_ENDS, index)
    switch_part(run.gates, now, index, 1)
    carry(run.plant, index, 0)
    switch_segments(run.network, run, index, 1)
    if not (follow_pausable(run.extras, run, index, True) or return_to_clock(run.varies, run, index)):
        schedule(run, index, now.time + (part.fail_age - part.age), FAILURE)
    release_crew(run)
    part.repairs += 1
    turn_hazards_to_times(run, index)


@inlined
def release_crew(run: Run) -> None:
    tally_crew_time(run)
    run.now.busy -= 1
    if run.now.queue_head < run.now.queue_tail:
        if run.prompt:
            send_crews(run)
        else:
            schedule(run, run.crews_leaf, run.now.time, REPAIR_BEGINS)
