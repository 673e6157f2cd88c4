"""The replication's row, kept as events happen."""

import numpy as np

from simwds.engine import sheet
from simwds.engine.compiling import at, bits_of, inlined
from simwds.engine.hints import rarely
from simwds.engine.history import FINISHED, Happening
from simwds.engine.kernel.agenda import set_mark
from simwds.engine.kernel.gates import structure_is_up
from simwds.engine.kernel.log import log
from simwds.engine.kernel.network.consumers import has_lasted
from simwds.engine.kernel.network.service import network_is_up
from simwds.engine.kernel.state import Run


@inlined
def judge(run: Run) -> None:
    now, row = run.now, run.row
    if not rarely((structure_is_up(run.gates, now) and network_is_up(run.network)) != now.up):
        return
    book_spell(run)
    now.up, now.spell_began = not now.up, now.time
    log(run, now.phase, Happening.SYSTEM_UP if now.up else Happening.SYSTEM_DOWN, 0)
    if not now.up:
        row[sheet.SYSTEM_FAILURES] += 1
        row[sheet.FIRST_FAILURE] = min(row[sheet.FIRST_FAILURE], now.time)
        if run.horizon == np.inf:
            end_with_this_instant(run)


@inlined
def end_with_this_instant(run: Run) -> None:
    now = run.now
    if rarely(min(run.agenda[1].time, now.change.time, now.wear.time) == bits_of(now.time) or not run.prompt):
        set_mark(run, now.time)
    else:
        now.status = FINISHED


@inlined
def reaches(began: float, booked: float, now: float, threshold: float) -> bool:
    """Whether what began then has reached the threshold since it was last booked."""
    return has_lasted(began, now, threshold) and not has_lasted(began, booked, threshold)


@inlined
def book_spell(run: Run) -> None:
    now = run.now
    if not now.up:
        run.row[sheet.DOWN_TIME] += now.time - now.spell_booked
    if rarely(len(run.thresholds) > 0):
        first = run.columns.up_spells if now.up else run.columns.down_spells
        for number, threshold in enumerate(run.thresholds):
            run.row[first + number] += reaches(now.spell_began, now.spell_booked, now.time, threshold)
    now.spell_booked = now.time


@inlined
def book_state_time(run: Run) -> None:
    now = run.now
    run.row[at(run.columns.time_in_state) + now.state] += now.time - now.state_since
    now.state_since = now.time


@inlined
def book_crew_time(run: Run) -> None:
    now = run.now
    if run.limited:
        run.row[sheet.CREW_TIME] += now.busy * (now.time - now.crews_since)
        run.row[sheet.QUEUE_TIME] += (now.queue_tail - now.queue_head) * (now.time - now.crews_since)
        now.crews_since = now.time
