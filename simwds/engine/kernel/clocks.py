"""Ageing at a pace that changes.

Parts that age alike share a clock, and wait in its tree under the reading at which they fail. So a change of
pace moves one clock and no part. When the reading comes, the failure moves to the agenda.
"""

import numpy as np

from simwds.engine.compiling import Record, at, bits_of, float_of, inlined
from simwds.engine.hints import rarely
from simwds.engine.kernel.agenda import NEVER, schedule, set_leaf, tag_for
from simwds.engine.kernel.state import Run
from simwds.engine.phases import FAILURE, WEAR_FALLS_DUE


@inlined
def reading_now(clock: Record, now: Record) -> float:
    return clock.reading + clock.pace * (now.time - clock.since)


@inlined
def next_due(run: Run, clock: Record) -> float:
    """When the first part on that clock fails, if the pace holds."""
    left = float_of(run.agenda[at(clock.root + 1)].time) - clock.reading
    return run.now.time if rarely(left <= 0) else max(clock.since + left / clock.pace, run.now.time)


@inlined
def expect_wear(now: Record, due: float) -> None:
    now.wear.time, now.wear.tag = bits_of(due), tag_for(now, due, WEAR_FALLS_DUE, 0)


@inlined
def set_paces(run: Run) -> None:
    now, due = run.now, np.inf
    for index in range(1, len(run.clocks)):
        clock = run.clocks[at(index)]
        clock.reading, clock.since, clock.pace = (
            reading_now(clock, now),
            now.time,
            run.paces[now.state, at(index)],
        )
        due = min(due, next_due(run, clock))
    expect_wear(now, due)


@inlined
def put_on_clock(run: Run, index: int, life_left: float) -> None:
    part, now = run.parts[at(index)], run.now
    clock = run.clocks[part.clock]
    set_leaf(
        run.agenda, clock.root, clock.size + part.seat, bits_of(reading_now(clock, now) + life_left), index
    )
    expect_wear(now, min(float_of(now.wear.time), next_due(run, clock)))


@inlined
def move_due_failures(run: Run) -> None:
    due = np.inf
    for number in range(1, len(run.clocks)):
        clock = run.clocks[at(number)]
        while next_due(run, clock) <= run.now.time:
            index = run.agenda[at(clock.root + 1)].tag
            set_leaf(run.agenda, clock.root, clock.size + run.parts[at(index)].seat, NEVER, 0)
            schedule(run, index, run.now.time, FAILURE)
        due = min(due, next_due(run, clock))
    expect_wear(run.now, due)
