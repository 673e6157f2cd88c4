"""The replication's row and log, kept as events happen."""

import numpy as np

from simwds.engine import sheet
from simwds.engine.compiling import at, bits_of, inlined
from simwds.engine.hints import rarely
from simwds.engine.history import FINISHED, NEVER_FAILS, Happening
from simwds.engine.kernel.agenda import set_mark
from simwds.engine.kernel.gates import structure_is_up
from simwds.engine.kernel.state import Run


@inlined
def log(run: Run, phase: int, happening: Happening, entity: int) -> None:
    if rarely(run.now.logged < len(run.log)):
        entry = run.log[run.now.logged]
        entry.time, entry.phase, entry.happening, entry.entity = run.now.time, phase, happening.value, entity
        run.now.logged += 1


@inlined
def judge(run: Run) -> None:
    now, row = run.now, run.row
    if not rarely(structure_is_up(run.gates, now) != now.up):
        return
    book_down_time(run)
    now.up = not now.up
    log(run, now.phase, Happening.SYSTEM_UP if now.up else Happening.SYSTEM_DOWN, 0)
    if not now.up:
        row[sheet.SYSTEM_FAILURES] += 1
        row[sheet.FIRST_FAILURE] = min(row[sheet.FIRST_FAILURE], now.time)
        if run.horizon == np.inf:
            end_with_this_instant(run)


@inlined
def end_with_this_instant(run: Run) -> None:
    now = run.now
    if rarely(min(run.agenda[1].time, now.change.time, now.wear.time) == bits_of(now.time)):
        set_mark(run, now.time)
    else:
        now.status = FINISHED


@inlined
def book_down_time(run: Run) -> None:
    if not run.now.up:
        run.row[sheet.DOWN_TIME] += run.now.time - run.now.down_since
    run.now.down_since = run.now.time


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


@inlined
def settle(run: Run) -> None:
    """Brings every running total up to now."""
    book_down_time(run)
    book_state_time(run)
    book_crew_time(run)


@inlined
def look(run: Run) -> None:
    """Does what the mark that is due asks for."""
    mark = run.marks[at(run.now.mark)]
    if mark.purpose == sheet.LOOK:
        run.row[at(run.columns.down_at + mark.number)] = not run.now.up
    elif mark.purpose == sheet.WARMUP_ENDS:
        settle(run)
        for column in range(sheet.DOWN_TIME, run.columns.failed_by):
            run.row[at(column)] = 0.0
    else:
        run.now.status = FINISHED if run.now.time < sheet.END_OF_TIME else NEVER_FAILS


@inlined
def close_books(run: Run) -> None:
    settle(run)
    for number in range(len(run.times)):
        run.row[at(run.columns.failed_by + number)] = run.row[sheet.FIRST_FAILURE] <= run.times[number]
