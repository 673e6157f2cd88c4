"""A programme of renewals. With None for the appraisal, none of this is compiled.

The programme has one leaf in the event queue, for the next year in which it renews any pipe. Its pipes are
`pausable`. A renewal that has had to wait for a repair or an overhaul to end takes the pipe's own leaf.
"""

from simwds.engine.draws.times import draw_life
from simwds.engine.events import OVERHAUL_ENDS, RANKS, RENEWAL
from simwds.engine.jit.compiling import Record, at, called, inlined
from simwds.engine.jit.hints import out_of_line
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.event_queue import ENTITY_BITS, cancel, log, schedule
from simwds.engine.kernel.network.service import switch_segments
from simwds.engine.kernel.parts import draw_first_cycle
from simwds.engine.kernel.pausing import pause, plan_stop, set_working
from simwds.engine.kernel.prefetching import fetch_leaves, fetch_part
from simwds.engine.kernel.state.appraisal import NOT_DUE, Appraisal
from simwds.engine.kernel.state.gates import switch_part
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.run import NEVER, Run
from simwds.engine.kernel.state.shutdowns import Shutdowns
from simwds.engine.kernel.tallying import judge
from simwds.engine.planning.appraisal import FIRST_DRAW_WHEN_NEW
from simwds.engine.planning.plan import STEADY_CLOCK

AHEAD = 4  # renewals


@if_present
def lay_old_pipes(appraisal: Appraisal, run: Run) -> None:
    """Undoes the last replication's renewals. Call it before the first lives are drawn."""
    for number in range(appraisal.now.begun):
        renewal = appraisal.renewals[number]
        fetch_part(run, appraisal.renewals[min(number + 4 * AHEAD, appraisal.now.begun - 1)].part)
        _build(run.parts[at(renewal.part)], renewal.old)
        appraisal.put_off[at(renewal.part)] = NOT_DUE
        if renewal.new.clock != STEADY_CLOCK:
            clock = run.clocks[renewal.new.clock]
            run.event_queue[at(clock.root + clock.size + renewal.new.seat)].time = NEVER
    appraisal.now.begun = 0


@if_present
def expect_renewals(appraisal: Appraisal, run: Run) -> None:
    if appraisal.now.begun < len(appraisal.renewals):
        schedule(run, run.programme_leaf, appraisal.renewals[appraisal.now.begun].time, RENEWAL)
    else:
        cancel(run, run.programme_leaf)


@if_present
def follow_return(appraisal: Appraisal, run: Run, index: int) -> None:
    """The part is back at work, so a renewal that has waited for that can go ahead."""
    if appraisal.put_off[at(index)] != NOT_DUE:
        schedule(run, index, run.now.time, RENEWAL)


@if_present
def take_renewal(appraisal: Appraisal, run: Run, rank: int, entity: int) -> bool:
    """Returns whether the event was a renewal."""
    if rank == RENEWAL and entity == run.programme_leaf:
        _open_year(appraisal, run)
    elif rank == RENEWAL:
        _renew(run, appraisal.renewals[appraisal.put_off[at(entity)]])
        appraisal.put_off[at(entity)] = NOT_DUE
    return rank == RENEWAL


@called
def _open_year(appraisal: Appraisal, run: Run) -> None:
    out_of_line()
    own, renewals = appraisal.now, appraisal.renewals
    while own.begun < len(renewals) and renewals[own.begun].time <= run.now.time:
        renewal = renewals[own.begun]
        fetch_part(run, renewals[min(own.begun + 2 * AHEAD, len(renewals) - 1)].part)
        fetch_leaves(run, renewals[min(own.begun + AHEAD, len(renewals) - 1)].part)
        if _is_coming_back(run, renewal.part):
            appraisal.put_off[at(renewal.part)] = own.begun
        else:
            _renew(run, renewal)
        own.begun += 1
    expect_renewals(appraisal, run)


@inlined
def _is_coming_back(run: Run, index: int) -> bool:
    part = run.parts[at(index)]
    if part.working:
        return False
    next_event = (run.event_queue[at(run.leaves + index)].tag >> ENTITY_BITS) & (RANKS - 1)
    return run.kinds[part.kind].repairable or next_event == OVERHAUL_ENDS


@called
def _renew(run: Run, renewal: Record) -> None:
    """The part is working, or else has failed for good."""
    out_of_line()
    index, now = renewal.part, run.now
    part = run.parts[at(index)]
    log(run, now.phase, RENEWAL, index)
    if not part.working:
        switch_part(run.gates, now, index, 1)
        if not run.kinds[part.kind].shuts_late:
            switch_segments(run.network, run, index, 1)
        judge(run)
    if part.clock != STEADY_CLOCK:  # `set_working` clears its leaf in the event queue.
        pause(run, index)
    _forget_upkeep(run.plant, index)
    _forget_shutdowns(run.shutdowns, index)
    _build(part, renewal.new)
    part.age = part.hazard = part.next_hazard = 0.0
    part.lives = part.repairs = part.overhauls = FIRST_DRAW_WHEN_NEW
    draw_life(run.pieces, run.kinds[part.kind].life, part, now.origin)
    draw_first_cycle(run, index)
    plan_stop(part, run.kinds[part.kind])
    set_working(run, index, True)


@inlined
def _build(part: Record, build: Record) -> None:
    part.per_element, part.kind = build.per_element, build.kind
    part.clock, part.seat = build.clock, build.seat


@if_present
def _forget_upkeep(plant: Plant, index: int) -> None:
    own = plant.upkeep.parts[at(index)]
    own.load, own.is_hidden = 0.0, False


@if_present
def _forget_shutdowns(shutdowns: Shutdowns, index: int) -> None:
    shutdowns.parts[at(index)].ended = FIRST_DRAW_WHEN_NEW
