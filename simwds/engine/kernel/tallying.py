"""The replication's tally, kept as events happen and at the set times when the system is observed."""

import numpy as np

from simwds.engine import events
from simwds.engine.events import BATCH_ENDED, FINISHED, NEVER_FAILS
from simwds.engine.jit.compiling import Record, at, bits_of, called, inlined
from simwds.engine.jit.hints import out_of_line, rarely
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.costs import settle_costs
from simwds.engine.kernel.delivery import is_served, settle_delivery
from simwds.engine.kernel.event_queue import log, schedule_observation
from simwds.engine.kernel.network.consumers import has_lasted
from simwds.engine.kernel.network.service import close_network, network_is_up, settle_network
from simwds.engine.kernel.state.gates import structure_is_up
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.run import Run
from simwds.engine.planning import tally


@inlined
def judge(run: Run) -> None:
    is_up = is_served(run.plant, run, structure_is_up(run.gates, run.now)) and network_is_up(run.network)
    if rarely(is_up != run.now.up):
        begin_spell(run)


@called
def begin_spell(run: Run) -> None:
    """The system has just gone down or come up."""
    out_of_line()
    now, row = run.now, run.row
    tally_spell(run)
    now.up, now.spell_began = not now.up, now.time
    log(run, now.phase, events.SYSTEM_UP if now.up else events.SYSTEM_DOWN, 0)
    if not now.up:
        row[tally.SYSTEM_FAILURES] += now.phase != events.BEGINNING  # It may start down.
        row[tally.FIRST_FAILURE] = min(row[tally.FIRST_FAILURE], now.time)
        if run.horizon == np.inf:
            end_with_this_instant(run)


@inlined
def end_with_this_instant(run: Run) -> None:
    """Ends the replication, after any other events that are due at the same time."""
    now = run.now
    if rarely(
        min(run.event_queue[1].time, now.change.time, now.wear.time) == bits_of(now.time) or not run.prompt
    ):
        schedule_observation(run, now.time)
    else:
        now.status = FINISHED


@inlined
def reaches(began: float, tallied: float, now: float, threshold: float) -> bool:
    """Whether a spell has reached the threshold since it was last tallied."""
    return has_lasted(began, now, threshold) and not has_lasted(began, tallied, threshold)


@inlined
def tally_spell(run: Run) -> None:
    now = run.now
    if not now.up:
        run.row[tally.DOWN_TIME] += now.time - now.spell_tallied
    if rarely(len(run.thresholds) > 0):
        first = run.columns.up_spells if now.up else run.columns.down_spells
        for number, threshold in enumerate(run.thresholds):
            run.row[first + number] += reaches(now.spell_began, now.spell_tallied, now.time, threshold)
    now.spell_tallied = now.time


@inlined
def tally_state_time(run: Run) -> None:
    now = run.now
    run.row[at(run.columns.time_in_state) + now.state] += now.time - now.state_since
    now.state_since = now.time


@inlined
def count_sojourn(run: Run, state: int) -> None:
    if rarely(run.columns.counts_sojourns):
        run.row[at(run.columns.sojourns) + state] += 1


@inlined
def tally_crew_time(run: Run) -> None:
    now = run.now
    if run.limited:
        run.row[tally.CREW_TIME] += now.busy * (now.time - now.crews_since)
        run.row[tally.QUEUE_TIME] += (now.queue_tail - now.queue_head) * (now.time - now.crews_since)
        if run.extras is not None and run.columns.duty_time:
            paid = max(run.shifts[now.state], float(now.busy))
            run.row[at(run.columns.duty_time)] += paid * (now.time - now.crews_since)
        now.crews_since = now.time


@inlined
def tally_spare_wait(run: Run, stock: Record, spare: int) -> None:
    run.row[run.columns.spare_wait + spare] += stock.queued * (run.now.time - stock.tallied)
    stock.tallied = run.now.time


@if_present
def settle_spares(plant: Plant, run: Run) -> None:
    for spare, stock in enumerate(plant.upkeep.stocks):
        tally_spare_wait(run, stock, spare)


@called
def settle(run: Run) -> None:
    """Brings every running total up to now."""
    out_of_line()
    tally_spell(run)
    tally_state_time(run)
    tally_crew_time(run)
    settle_network(run.network, run)
    settle_delivery(run.plant, run)
    settle_spares(run.plant, run)
    settle_costs(run.appraisal, run)


@called
def observe(run: Run) -> None:
    out_of_line()
    now, columns = run.now, run.columns
    observation = run.observations[now.observations]
    if observation.purpose == tally.HORIZON:
        now.status = FINISHED if now.time < tally.END_OF_TIME else NEVER_FAILS
        return
    if observation.purpose == tally.BATCH_ENDS:
        settle(run)
        now.status = BATCH_ENDED
        return
    if observation.purpose == tally.LISTED_TIME:
        run.row[columns.down_at + observation.number] = not now.up
        run.row[at(columns.state_at + observation.number * len(run.paces)) + now.state] = 1.0
    else:
        settle(run)
        if observation.purpose == tally.PERIOD_ENDS:
            end_period(run, observation.number)
        else:
            for column in range(tally.DOWN_TIME, columns.window_end):
                run.row[at(column)] = 0.0
    now.observations += 1
    schedule_observation(run, run.observations[now.observations].time)


@inlined
def end_period(run: Run, period: int) -> None:
    """A period's totals are those of the window at its end, less those at its start."""
    totals = run.columns.totals_count
    own = run.columns.periods + period * totals
    for total in range(totals):
        so_far = run.row[tally.DOWN_TIME + total]
        run.row[own + total] += so_far
        if own + totals < run.columns.periods_end:
            run.row[own + totals + total] = -so_far


@inlined
def close_tally(run: Run) -> None:
    settle(run)
    close_network(run.network, run)
    for number in range(len(run.times)):
        run.row[at(run.columns.failed_by + number)] = run.row[tally.FIRST_FAILURE] <= run.times[number]
