"""A replication from start to end, and a block of them."""

from simwds.engine import events
from simwds.engine.draws.streams import origin_of
from simwds.engine.draws.times import draw_life
from simwds.engine.events import (
    BATCH_ENDED,
    FINISHED,
    PAUSED,
    RUNNING,
    STOPPED,
    TIME_STANDS_STILL,
    TOO_MANY_EVENTS,
)
from simwds.engine.jit.compiling import announce, at, bits_of, called, entry, inlined
from simwds.engine.jit.hints import is_set, out_of_line, rarely
from simwds.engine.kernel.clocks import take_seat
from simwds.engine.kernel.costs import price_outage, reset_costs
from simwds.engine.kernel.delivery import reset_delivery, take_delivery
from simwds.engine.kernel.event_queue import (
    ENTITY,
    ENTITY_BITS,
    advance,
    build_tree,
    cancel,
    log,
    schedule_observation,
)
from simwds.engine.kernel.maintenance import begin_extras, take_extra
from simwds.engine.kernel.network.prefetching import fetch_ahead
from simwds.engine.kernel.network.service import begin_pass, needs_second_pass, reset_network, run_tanks_dry
from simwds.engine.kernel.network.shutdowns import reset_shutdowns
from simwds.engine.kernel.operation import begin_operation, take_change
from simwds.engine.kernel.parts import call_crew, end_repair, fail, send_crews
from simwds.engine.kernel.programme import expect_renewals, follow_return, lay_old_pipes, take_renewal
from simwds.engine.kernel.spares import queues_for_spare
from simwds.engine.kernel.standby import review_standby
from simwds.engine.kernel.state.gates import reset_gates
from simwds.engine.kernel.state.run import NEVER, Run
from simwds.engine.kernel.tallying import close_tally, judge, observe
from simwds.engine.kernel.upkeep import ends_a_stage, reset_upkeep, take_upkeep
from simwds.engine.planning import tally
from simwds.engine.tallies import Sums, add_row

STEPS_BETWEEN_CHECKS = 4096


@inlined
def begin(run: Run, replication: int) -> None:
    now = run.now
    now.origin = origin_of(run.seed_key, replication)
    now.status = RUNNING
    now.phase = events.BEGINNING
    now.up = True
    now.time = now.state_since = now.spell_began = now.spell_tallied = now.crews_since = 0.0
    now.events = now.observations = now.changes = now.turns = now.uncounted = 0
    now.busy = now.queue_head = now.queue_tail = 0
    now.crews = run.crews
    for column in range(len(run.row)):
        run.row[column] = 0.0
    run.row[tally.FIRST_FAILURE] = 2 * run.horizon
    reset_gates(run.gates, now)
    reset_network(run.network)
    reset_shutdowns(run.shutdowns)
    reset_delivery(run.plant)
    reset_upkeep(run.plant, run)
    begin_pass(run.network, run)
    reset_costs(run.appraisal)
    lay_old_pipes(run.appraisal, run)
    draw_first_lives(run)
    expect_renewals(run.appraisal, run)
    if not begin_operation(run.varies, run):
        log(run, now.phase, events.STATE_CHANGES, 0)
    begin_extras(run.extras, run)
    review_standby(run.plant, run)
    judge(run)  # The first state may be a down state.
    price_outage(run.appraisal, run)


@inlined
def draw_first_lives(run: Run) -> None:
    leaves = run.leaves
    for index in range(len(run.parts)):
        part, leaf = run.parts[index], run.event_queue[at(leaves + index)]
        part.age, part.hazard = part.first_age, part.first_hazard
        part.lives = part.repairs = 0
        part.next_hazard = 0.0
        draw_life(run.pieces, run.kinds[part.kind].life, part, run.now.origin)
        leaf.time = bits_of(part.fail_age - part.age)
        leaf.tag = events.FAILURE << ENTITY_BITS | index
        take_seat(run.varies, run, index)
    for index in range(len(run.parts), run.observation_leaf):
        run.event_queue[at(leaves + index)].time = NEVER
    observation = run.event_queue[at(leaves + run.observation_leaf)]
    observation.time = bits_of(run.observations[0].time)
    observation.tag = events.LAST_PHASE << ENTITY_BITS
    for clock in run.clocks:
        clock.reading = clock.since = 0.0
        build_tree(run.event_queue, clock.root, clock.size, clock.used)


@inlined
def step(run: Run) -> None:
    now, head = run.now, run.event_queue[1]
    if not take_change(run.varies, run):
        advance(now, head)
        entity = head.tag & ENTITY
        take_from_queue(run, now.phase & (events.RANKS - 1), entity)
        fetch_ahead(run.fetches_ahead, run, entity)
    review_standby(run.plant, run)
    judge(run)
    price_outage(run.appraisal, run)


@inlined
def take_from_queue(run: Run, rank: int, entity: int) -> None:
    if rank == events.REPAIR_ENDS:
        end_repair(run, entity)
        follow_return(run.appraisal, run, entity)
    elif rarely(rank != events.FAILURE):
        take_other(run, rank, entity)
    elif not ends_a_stage(run.plant, run, entity):
        fail(run, entity)


@called
def take_other(run: Run, rank: int, entity: int) -> None:
    out_of_line()
    if rank == events.WAIT_ENDS:
        if not queues_for_spare(run.plant, run, entity):
            call_crew(run, entity)
    elif rank == events.REPAIR_BEGINS:
        cancel(run, entity)
        send_crews(run)
    elif rank == events.OBSERVATION:
        observe(run)
    elif rank == events.TANKS_RUN_DRY:
        run_tanks_dry(run.network, run)
    elif run.plant is not None and rank in (events.DEMAND_STEPS, events.STORAGE_EMPTIES):
        take_delivery(run.plant, run, rank)
    elif not (take_upkeep(run.plant, run, rank, entity) or take_renewal(run.appraisal, run, rank, entity)):
        take_extra(run.extras, run, rank, entity)


@inlined
def go_on(run: Run) -> None:
    if run.now.status == BATCH_ENDED:
        schedule_observation(run, run.observations[0].time)
    run.now.status = RUNNING


@inlined
def run_leg(run: Run, steps: int) -> None:
    now = run.now
    while now.status == RUNNING:
        for _ in range(min(STEPS_BETWEEN_CHECKS, steps, run.max_events + 1 - now.events)):
            step(run)
            if now.status != RUNNING:
                break
        steps -= STEPS_BETWEEN_CHECKS
        if is_set(run.stop):
            now.status = STOPPED
        elif now.events + now.uncounted > run.max_events:
            now.status = TOO_MANY_EVENTS
        elif now.status == RUNNING and run.most_phases < now.phase < events.LAST_PHASE:
            now.status = TIME_STANDS_STILL
        elif now.status == RUNNING and steps <= 0:
            now.status = PAUSED


@entry
def run_block(run: Run, sums: Sums, first: int, count: int, steps: int, goes_on: bool) -> tuple[int, int]:
    """Returns how many replications finished, and their events. `run.now.status` says why no more did.

    A replication pauses after that many steps. With `goes_on`, the first is the one that `run` holds.
    """
    now = run.now
    done = event_count = 0
    now.is_first_pass |= not goes_on
    while done < count:
        if not goes_on:
            begin(run, first + done * run.stride)
        else:
            go_on(run)
            goes_on = False
        run_leg(run, steps)
        if now.status != FINISHED:
            break
        close_tally(run)
        now.is_first_pass = not needs_second_pass(run.network, run)
        if now.is_first_pass:
            add_row(sums, run.row, done)
            done += 1
            event_count += now.events
    return done, event_count


announce(run_block)
