"""Ageing at a pace that changes.

Parts that age alike share an age clock. Its tree sorts them by the reading at which each will fail, so a
change of pace updates the clock and none of its parts. When the clock reaches that reading, the failure is
moved to the event queue.
"""

from simwds.engine.draws import streams
from simwds.engine.draws.times import draw_time
from simwds.engine.events import CALENDAR_TURNS, WEAR_FALLS_DUE
from simwds.engine.jit.compiling import Record, at, bits_of, called, float_of, inlined
from simwds.engine.jit.hints import out_of_line, rarely
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.event_queue import cancel, schedule, set_leaf, tag_for
from simwds.engine.kernel.prefetching import fetch_next_on_clock
from simwds.engine.kernel.state.run import NEVER, Run
from simwds.engine.planning.plan import STEADY_CLOCK
from simwds.model.units import YEAR

_MARGIN = 1 + 1e-9  # a factor larger than any rounding error


@inlined
def first_reading(run: Run, clock: Record) -> float:
    return float_of(run.event_queue[at(clock.root + 1)].time)


@inlined
def reading_now(clock: Record, now: Record) -> float:
    return clock.reading + clock.pace * (now.time - clock.since)


@inlined
def next_due(run: Run, clock: Record) -> float:
    """When the first part on that clock fails, if the pace holds."""
    left = first_reading(run, clock) - clock.reading
    return run.now.time if rarely(left <= 0) else max(clock.since + left / clock.pace, run.now.time)


@inlined
def stays_short_of(fails_at: float, reading: float, pace: float, start: float, end: float) -> bool:
    """Whether a clock with that reading at `start` is certain not to reach `fails_at` by `end`."""
    return reading + pace * (end * _MARGIN - start) < fails_at * (2 - _MARGIN)


@called
def expect_wear(run: Run, clock: Record) -> None:
    """Brings `now.wear` forward to that clock's first failure."""
    out_of_line()
    now, due = run.now, next_due(run, clock)
    if bits_of(due) < now.wear.time:
        now.wear.time, now.wear.tag = bits_of(due), tag_for(now, due, WEAR_FALLS_DUE, 0)


@inlined
def set_paces(run: Run, until: float) -> None:
    """`until` is the next change of pace. A quick test usually shows that no part fails by then."""
    now = run.now
    now.wear.time = NEVER
    for index in range(1, len(run.clocks)):
        clock = run.clocks[at(index)]
        clock.reading, clock.since = reading_now(clock, now), now.time
        clock.pace = run.paces[now.state, at(index)] * (1.0 if run.extras is None else clock.factor)
        if rarely(not stays_short_of(first_reading(run, clock), clock.reading, clock.pace, now.time, until)):
            expect_wear(run, clock)


@if_present
def take_seat(varies: bool, run: Run, index: int) -> None:
    """Moves a part's first failure from its leaf of the event queue to its clock, if it has one."""
    part, leaf = run.parts[index], run.event_queue[at(run.leaves + index)]
    if part.clock != STEADY_CLOCK:
        clock = run.clocks[part.clock]
        seat = run.event_queue[at(clock.root + clock.size + part.seat)]
        seat.time, seat.tag = leaf.time, index
        leaf.time = NEVER


@if_present
def return_to_clock(varies: bool, run: Run, index: int) -> bool:
    """Returns whether the part, which is just repaired, ages by a clock."""
    part = run.parts[at(index)]
    if part.clock != STEADY_CLOCK:
        cancel(run, index)
        put_on_clock(run, index, part.fail_age - part.age)
    return part.clock != STEADY_CLOCK


@inlined
def put_on_clock(run: Run, index: int, life_left: float) -> None:
    part, now = run.parts[at(index)], run.now
    clock = run.clocks[part.clock]
    set_leaf(
        run.event_queue,
        clock.root,
        clock.size,
        part.seat,
        bits_of(reading_now(clock, now) + life_left),
        index,
    )
    expect_wear(run, clock)


@inlined
def move_due_failures(run: Run) -> None:
    run.now.wear.time = NEVER
    for number in range(1, len(run.clocks)):
        clock = run.clocks[at(number)]
        while next_due(run, clock) <= run.now.time:
            index = run.event_queue[at(clock.root + 1)].tag
            seat = run.parts[at(index)].seat
            set_leaf(run.event_queue, clock.root, clock.size, seat, NEVER, 0)
            fetch_next_on_clock(run.fetches_ahead, run, clock, seat)
            schedule(run, index, run.now.time, run.parts[at(index)].ends_in)
        expect_wear(run, clock)


@called
def turn_calendar(run: Run) -> None:
    out_of_line()
    now, calendar = run.now, run.calendar
    year, turn = divmod(now.turns, len(calendar.turns))
    year_factor = draw_time(
        run.pieces, calendar.year_factor[0], now.origin + calendar.key, streams.YEAR_FACTOR, year
    )
    for index in range(1, len(run.clocks)):
        season = calendar.seasons[calendar.turns[turn].month, index]
        run.clocks[index].factor = season * year_factor if calendar.weathered[index] else season
    set_paces(run, float_of(now.change.time))
    now.turns += 1
    now.uncounted += 1
    year, turn = divmod(now.turns, len(calendar.turns))
    schedule(run, run.calendar_leaf, float(year) * YEAR + calendar.turns[turn].since_new_year, CALENDAR_TURNS)
