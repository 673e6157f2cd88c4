"""Overhauls, shocks and turns of the calendar. With None for `extras`, none of this is compiled."""

from simwds.engine import events
from simwds.engine.draws import streams
from simwds.engine.draws.times import draw_life, draw_time
from simwds.engine.events import CALENDAR_TURNS, OVERHAUL_BEGINS, OVERHAUL_ENDS, SHOCK_STRIKES
from simwds.engine.jit.compiling import at, called, inlined
from simwds.engine.jit.hints import out_of_line
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.capacities import STOPPED, carry
from simwds.engine.kernel.clocks import turn_calendar
from simwds.engine.kernel.costs import discount
from simwds.engine.kernel.event_queue import log, schedule
from simwds.engine.kernel.network.service import switch_segments
from simwds.engine.kernel.parts import fail
from simwds.engine.kernel.pausing import follow_standby, pause, plan_stop, resume, set_working
from simwds.engine.kernel.programme import follow_return
from simwds.engine.kernel.state.gates import switch_part
from simwds.engine.kernel.state.run import Run
from simwds.engine.kernel.tallying import judge
from simwds.engine.planning import tally


@if_present
def begin_extras(extras: bool, run: Run) -> None:
    for index in run.pausable:
        part = run.parts[at(index)]
        part.working = True
        part.idle = False
        part.overhauls = 0
        plan_stop(part, run.kinds[part.kind])
        resume(run, index)
    for index in range(len(run.shocks)):
        run.shocks[index].count = 0
        expect_shock(run, index)
    follow_standby(extras, run)
    if len(run.calendar.turns):
        turn_calendar(run)


@if_present
def take_extra(extras: bool, run: Run, rank: int, entity: int) -> None:
    if rank == CALENDAR_TURNS:
        turn_calendar(run)
    elif rank == OVERHAUL_BEGINS:
        begin_overhaul(run, entity)
    elif rank == OVERHAUL_ENDS:
        end_overhaul(run, entity)
    else:
        strike(run, entity - run.shock_leaf)


@called
def begin_overhaul(run: Run, index: int) -> None:
    out_of_line()
    part, now = run.parts[at(index)], run.now
    kind = run.kinds[part.kind]
    log(run, now.phase, events.OVERHAUL_BEGINS, index)
    run.row[tally.COST] += kind.overhaul_cost
    discount(run.appraisal, run, kind.overhaul_cost)
    switch_part(run.gates, now, index, -1)
    carry(run.plant, index, STOPPED)
    switch_segments(run.network, run, index, -1)
    set_working(run, index, False)
    takes = draw_time(run.pieces, kind.overhaul, now.origin + part.key, streams.OVERHAUL, part.overhauls)
    schedule(run, index, now.time + takes, OVERHAUL_ENDS)
    part.age = part.hazard = 0.0
    part.overhauls += 1
    draw_life(run.pieces, kind.life, part, now.origin)
    plan_stop(part, kind)


@called
def end_overhaul(run: Run, index: int) -> None:
    out_of_line()
    run.now.events += 1
    log(run, run.now.phase, events.OVERHAUL_ENDS, index)
    switch_part(run.gates, run.now, index, 1)
    carry(run.plant, index, 0)
    switch_segments(run.network, run, index, 1)
    set_working(run, index, True)
    follow_return(run.appraisal, run, index)


@inlined
def expect_shock(run: Run, index: int) -> None:
    shock = run.shocks[at(index)]
    wait = draw_time(run.pieces, shock.every, run.now.origin + shock.key, streams.SHOCK_INTERVAL, shock.count)
    schedule(run, run.shock_leaf + index, run.now.time + wait, SHOCK_STRIKES)


@called
def strike(run: Run, index: int) -> None:
    out_of_line()
    shock = run.shocks[at(index)]
    log(run, run.now.phase, events.SHOCK_STRIKES, index)
    shock.count += 1
    run.now.uncounted += 1
    expect_shock(run, index)
    for place in range(shock.first, shock.end):
        victim = run.victims[place]
        part = run.parts[at(victim)]
        if part.working:
            if run.plant is None and not part.idle:
                pause(run, victim)
            run.now.struck = True
            fail(run, victim)
            run.now.struck = False
            if run.plant is None or not run.shares_work:  # Otherwise the calls wait for the last victim.
                judge(run)
