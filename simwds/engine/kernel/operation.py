"""The operation process."""

from simwds.engine import streams
from simwds.engine.compiling import Record, at, bits_of, inlined
from simwds.engine.draws import draw_sojourn, draw_time
from simwds.engine.history import Happening
from simwds.engine.kernel.agenda import tag_for
from simwds.engine.kernel.books import book_state_time, log
from simwds.engine.kernel.clocks import set_paces
from simwds.engine.kernel.state import Run
from simwds.engine.phases import STATE_CHANGES


@inlined
def begin_sojourn(run: Run, choices: Record) -> None:
    now = run.now
    key = now.origin + run.operation_key
    sojourn = run.sojourns[at(draw_sojourn(run.sojourns, choices, key, now.changes))]
    end = now.time + draw_time(run.pieces, sojourn.law, key, streams.SOJOURN, now.changes)
    now.state, now.target = sojourn.state, sojourn.target
    now.change.time, now.change.tag = bits_of(end), tag_for(now, end, STATE_CHANGES, 0)
    log(run, now.phase, Happening.STATE, sojourn.state)
    set_paces(run)


@inlined
def change_state(run: Run) -> None:
    book_state_time(run)
    run.now.events += 1
    run.now.changes += 1
    begin_sojourn(run, run.states[run.now.target])
