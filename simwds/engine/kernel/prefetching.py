"""Asks the processor for the memory that a part's next event will need. It changes no result.

The parts and trees of a large network do not fit in the processor's cache. A part that comes first in one
of a tree's 64 subtrees is due in about 64 events, and its record is fetched then. That record says where its
leaves are. They are fetched when it comes first in one of the 8 larger subtrees, about 8 events ahead.
"""

from simwds.engine.jit.compiling import Record, at, inlined
from simwds.engine.jit.hints import prefetch
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.state.run import LEAST_LEAVES_TO_FETCH, Run
from simwds.engine.planning.plan import STEADY_CLOCK

COLD_LEVELS = 7  # of a tree. Those above them are used so often that they stay in the cache.


@inlined
def fetch_part(run: Run, index: int) -> None:
    prefetch(run.parts, index)
    prefetch(run.parts, index + 1)  # A part lies across several cache lines.


@inlined
def fetch_leaves(run: Run, index: int) -> None:
    """Its leaves in the event queue and on its clock, with the nodes above them."""
    part = run.parts[at(index)]
    for level in range(COLD_LEVELS):
        prefetch(run.event_queue, (run.leaves + index) >> level)
    if part.clock != STEADY_CLOCK:
        clock = run.clocks[part.clock]
        for level in range(COLD_LEVELS):
            prefetch(run.event_queue, clock.root + ((clock.size + part.seat) >> level))


@if_present
def fetch_next_on_clock(fetches_ahead: bool, run: Run, clock: Record, seat: int) -> None:
    """Call it once that seat is emptied, since its subtrees then have new first parts."""
    if clock.size < LEAST_LEAVES_TO_FETCH:
        return
    far_node = (clock.size + seat) * 64 // clock.size
    fetch_part(run, run.event_queue[at(clock.root + far_node)].tag)
    near = run.event_queue[at(clock.root + (far_node >> 3))].tag
    fetch_leaves(run, near)
    prefetch(run.row, run.columns.failures + near)
