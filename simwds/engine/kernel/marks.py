"""Looking at the system at set times, and closing the books."""

from simwds.engine import sheet
from simwds.engine.compiling import at, called, inlined
from simwds.engine.hints import out_of_line
from simwds.engine.history import FINISHED, NEVER_FAILS
from simwds.engine.kernel.agenda import set_mark
from simwds.engine.kernel.books import book_crew_time, book_spell, book_state_time
from simwds.engine.kernel.network.service import close_network, settle_network
from simwds.engine.kernel.state import Run


@inlined
def settle(run: Run) -> None:
    """Brings every running total up to now."""
    book_spell(run)
    book_state_time(run)
    book_crew_time(run)
    settle_network(run.network, run)


@called
def pass_mark(run: Run) -> None:
    out_of_line()
    now, mark, columns = run.now, run.marks[run.now.mark], run.columns
    if mark.purpose == sheet.HORIZON:
        now.status = FINISHED if now.time < sheet.END_OF_TIME else NEVER_FAILS
        return
    if mark.purpose == sheet.LOOK:
        run.row[columns.down_at + mark.number] = not now.up
        run.row[at(columns.state_at + mark.number * len(run.paces)) + now.state] = 1.0
    else:
        settle(run)
        if mark.purpose == sheet.PERIOD_ENDS:
            end_period(run, mark.number)
        else:
            for column in range(sheet.DOWN_TIME, columns.failed_by):
                run.row[at(column)] = 0.0
    now.mark += 1
    set_mark(run, run.marks[now.mark].time)


@inlined
def end_period(run: Run, period: int) -> None:
    """A period's totals are those of the window at its end, less those at its start."""
    totals = run.columns.time_in_state - sheet.DOWN_TIME
    own = run.columns.periods + period * totals
    for total in range(totals):
        so_far = run.row[sheet.DOWN_TIME + total]
        run.row[own + total] += so_far
        if own + totals < len(run.row):
            run.row[own + totals + total] = -so_far


@inlined
def close_books(run: Run) -> None:
    settle(run)
    close_network(run.network, run)
    for number in range(len(run.times)):
        run.row[at(run.columns.failed_by + number)] = run.row[sheet.FIRST_FAILURE] <= run.times[number]
