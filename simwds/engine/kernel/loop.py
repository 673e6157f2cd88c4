"""A replication from start to end, and a block of them."""

from typing import Any

from simwds.engine import phases, sheet
from simwds.engine.compiling import SOURCES, Record, announce, at, bits_of, entry, float_of, inlined
from simwds.engine.draws import draw_life
from simwds.engine.history import FINISHED, RUNNING, STOPPED, TOO_MANY_EVENTS
from simwds.engine.kernel.agenda import (
    ENTITY,
    ENTITY_BITS,
    cancel,
    play_tournament,
    precedes,
)
from simwds.engine.kernel.books import judge
from simwds.engine.kernel.clocks import move_due_failures
from simwds.engine.kernel.gates import reset_gates
from simwds.engine.kernel.marks import close_books, pass_mark
from simwds.engine.kernel.network.ahead import fetch_ahead
from simwds.engine.kernel.network.service import begin_pass, needs_second_pass, reset_network, run_tanks_dry
from simwds.engine.kernel.operation import begin_sojourn, change_state
from simwds.engine.kernel.parts import call_crew, end_repair, fail, send_crews
from simwds.engine.kernel.state import NEVER, Run
from simwds.engine.kernel.upkeep import begin_upkeep, take_upkeep
from simwds.engine.plan import STEADY_CLOCK
from simwds.engine.streams import origin_of
from simwds.engine.tallies import Sums, add_row

STEPS_BETWEEN_CHECKS = 4096


@inlined
def begin(run: Run, replication: int, is_first_pass: bool) -> None:
    now = run.now
    now.origin = origin_of(run.seed_key, replication)
    now.status, now.phase, now.up = RUNNING, phases.BEGINNING, True
    now.time = now.state_since = now.spell_began = now.spell_booked = now.crews_since = 0.0
    now.events = now.mark = now.changes = now.turns = now.ticks = now.busy = now.queue_head = (
        now.queue_tail
    ) = 0
    for column in range(len(run.row)):
        run.row[column] = 0.0
    run.row[sheet.FIRST_FAILURE] = 2 * run.horizon
    reset_gates(run.gates, now)
    reset_network(run.network)
    begin_pass(run.network, run, is_first_pass)
    draw_first_lives(run)
    begin_sojourn(run, len(run.states) - 1)
    begin_upkeep(run.upkeep, run)


@inlined
def draw_first_lives(run: Run) -> None:
    leaves = run.leaves
    for index in range(len(run.parts)):
        part, leaf = run.parts[index], run.agenda[at(leaves + index)]
        part.age, part.hazard, part.lives, part.repairs = part.first_age, part.first_hazard, 0, 0
        draw_life(run.pieces, run.kinds[part.kind].life, part, run.now.origin)
        leaf.time, leaf.tag = bits_of(part.fail_age - part.age), phases.FAILURE << ENTITY_BITS | index
        if part.clock != STEADY_CLOCK:
            clock = run.clocks[part.clock]
            seat = run.agenda[at(clock.root + clock.size + part.seat)]
            seat.time, seat.tag, leaf.time = leaf.time, index, NEVER
    for index in range(len(run.parts), run.mark_leaf):
        run.agenda[at(leaves + index)].time = NEVER
    mark = run.agenda[at(leaves + run.mark_leaf)]
    mark.time, mark.tag = bits_of(run.marks[0].time), phases.LAST_PHASE << ENTITY_BITS
    for clock in run.clocks:
        clock.reading = clock.since = 0.0
        play_tournament(run.agenda, clock.root, clock.size, clock.used)


@inlined
def advance(now: Record, event: Record) -> None:
    now.time, now.phase = float_of(event.time), event.tag >> ENTITY_BITS


@inlined
def step(run: Run) -> None:
    """Changes of state and of wear are kept off the agenda, which is too slow for events so light."""
    now, head = run.now, run.agenda[1]
    if precedes(now.change, head) and precedes(now.change, now.wear):
        change_state(run)
    elif precedes(now.wear, head):
        advance(now, now.wear)
        move_due_failures(run)
    else:
        advance(now, head)
        entity = head.tag & ENTITY
        take_from_agenda(run, now.phase & (phases.RANKS - 1), entity)
        fetch_ahead(run.network, run, entity)
    judge(run)


@inlined
def take_from_agenda(run: Run, rank: int, entity: int) -> None:
    if rank == phases.FAILURE:
        fail(run, entity)
    elif rank == phases.REPAIR_ENDS:
        end_repair(run, entity)
    elif rank == phases.WAIT_ENDS:
        call_crew(run, entity)
    elif rank == phases.CREWS_SET_OUT:
        cancel(run, entity)
        send_crews(run)
    elif rank == phases.MARK:
        pass_mark(run)
    elif rank == phases.TANKS_RUN_DRY:
        run_tanks_dry(run.network, run)
    else:
        take_upkeep(run.upkeep, run, rank, entity)


@inlined
def replicate(run: Run, replication: int, is_first_pass: bool) -> None:
    now = run.now
    begin(run, replication, is_first_pass)
    while now.status == RUNNING:
        for _ in range(min(STEPS_BETWEEN_CHECKS, run.max_events + 1 - now.events)):
            step(run)
            if now.status != RUNNING:
                break
        if run.stop[0]:
            now.status = STOPPED
        elif now.events + now.ticks > run.max_events:
            now.status = TOO_MANY_EVENTS
    close_books(run)


def _entry(sources: str) -> Any:
    def run_block(run: Run, sums: Sums, first: int, count: int) -> tuple[int, int]:
        """Returns how many replications finished, and their events. `run.now.status` says why no more did."""
        done, events, is_first_pass = 0, 0, count > 0
        while sources and done < count:
            replicate(run, first + done, is_first_pass)
            if run.now.status != FINISHED:
                break
            is_first_pass = not needs_second_pass(run.network, run, is_first_pass)
            if is_first_pass:
                add_row(sums, run.row, done)
                done, events = done + 1, events + run.now.events
        return done, events

    return entry(run_block)


run_block = _entry(SOURCES)
announce(
    run_block,
    "Compiling the simulation kernel. This takes some seconds, once for each kind of scenario.",
)
