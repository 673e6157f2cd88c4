"""A stretch of one replication of a plant that is worth drawing: its capacity, demand and storage."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simwds.engine.planning.flows import Flows, steps_by
from simwds.engine.planning.plan import Plan
from simwds.engine.processes.course import Course, Reading
from simwds.engine.processes.engine import UserProcess
from simwds.model.capacity import meets
from simwds.model.description import Array
from simwds.model.scenario import Scenario
from simwds.result import Fields, Shared, plain
from simwds.spells import spells_of
from simwds.studies.history import as_drawn, event_rows

CANDIDATES = 20  # replications that go down. The soonest of them is quick to reach.
LONG_SEARCH, SHORT_SEARCH = 400_000, 20_000  # simpy's steps × the cost of one, in components
COST_OF_A_STEP = 10  # beside its components
MOST_READINGS = 150  # on either side of the focus
MOST_DEMAND_STEPS = 300  # likewise
MARGIN = 0.25  # of an episode's length, on either side of it
STEPS_IN_A_MARGIN = 24  # of the demand at the least, or its cycle if that is shorter


class Piece(NamedTuple):
    """A time in which no flow changes."""

    start: float
    capacity: float
    demand: float
    unserved: float


def of_run(scenario: Scenario, first_failures: Array, processes: Sequence[UserProcess]) -> Fields:
    """The fields that a run's result gains. `first_failures` are the times of its first replications'."""
    if scenario.demand is None:
        return {}
    down = np.flatnonzero(first_failures <= (scenario.simulation.horizon or math.inf))[:CANDIDATES]
    replication = int(down[first_failures[down].argmin()]) if len(down) else 0
    plan = Plan.of(as_drawn(scenario, replication)[0])
    stretch = _stretch(Course(plan, replication, processes), LONG_SEARCH if len(down) else SHORT_SEARCH)
    return _fields(stretch, replication=replication, looked_at=len(first_failures), candidates=len(down))


def of_replay(plan: Plan, replication: int, goes_down: bool, processes: Sequence[UserProcess]) -> Fields:
    """The fields that a replay's result gains."""
    if plan.scenario.demand is None:
        return {}
    stretch = _stretch(Course(plan, replication, processes), LONG_SEARCH if goes_down else SHORT_SEARCH)
    return _fields(stretch, replication=replication, looked_at=0, candidates=0)


def _fields(stretch: Fields | None, **choice: int) -> Fields:
    return {"timeline": Shared(plain(choice | stretch))} if stretch else {}


def _stretch(course: Course, effort: int) -> Fields | None:
    """Around the first shortfall, or else where the plant comes nearest to one. None if no time passes."""
    scenario, flows, readings = course.plan.scenario, course.plan.flows, course.readings
    assert flows is not None
    steps = effort // (COST_OF_A_STEP + len(scenario.fleet.names))
    if not course.advance(steps + 10 * len(scenario.fleet.names)):  # Each component starts at time 0.
        return None
    most_steps = course.steps + steps
    while not readings[-1].unserved and course.advance(most_steps):
        pass
    searched = readings[-1].time
    focus, around = _focus(course, flows)
    start, end = _window(course, flows, focus, around == "least capacity", most_steps + steps)
    if start == end:
        return None
    pieces = list(_pieces(readings, flows, start, end))
    levels = _levels(readings, flows, start, end) if flows.storage else []
    return {
        "around": around,
        "at": readings[focus].time / scenario.unit,
        "searched": searched / scenario.unit,
        "times": [time / scenario.unit for time in [*(piece.start for piece in pieces), end]],
        "capacity": [piece.capacity for piece in pieces],
        "demand": [piece.demand for piece in pieces],
        "unserved": [piece.unserved for piece in pieces],
        "storage": scenario.storage,
        "levels": [[time / scenario.unit, level / scenario.unit] for time, level in levels],
        "spells": _spells(course, start, end),
    }


def _focus(course: Course, flows: Flows) -> tuple[int, str]:
    """The reading that the stretch is to be around, and what is so then."""
    readings = course.readings
    places = range(len(readings))
    if readings[-1].unserved:
        return places[-1], "shortfall"
    levels = [readings[0].level, *(_level_reached(*pair, flows) for pair in pairwise(readings))]
    if min(levels) < flows.storage:
        return levels.index(min(levels)), "least storage"
    return min(places, key=lambda place: readings[place].capacity), "least capacity"


def _level_reached(reading: Reading, following: Reading, flows: Flows) -> float:
    """Just before the following reading, at which an unlimited capacity fills the storage in no time."""
    if not reading.capacity < following.capacity == math.inf:
        return following.level
    change = (reading.capacity - reading.demand) * (following.time - reading.time)
    return min(max(reading.level + change, 0.0), flows.storage)


def _window(
    course: Course, flows: Flows, focus: int, is_about_capacity: bool, most_steps: int
) -> tuple[float, float]:
    """From before the trouble begins until after it is over, as far as a plot has room for."""
    readings = course.readings
    at = readings[focus].time
    peak = float(flows.demands.max())

    def is_calm(reading: Reading) -> bool:
        is_ample = meets(reading.capacity, peak * reading.factor) and reading.level == flows.storage
        return is_ample and not (is_about_capacity and reading.capacity <= readings[focus].capacity)

    def is_read(place: int) -> bool:
        return place < len(readings) or course.advance(most_steps)

    first = last = focus
    while first > max(focus - MOST_READINGS, 0) and not is_calm(readings[first - 1]):
        first -= 1
    while last < focus + MOST_READINGS and not is_calm(readings[last]) and is_read(last + 1):
        last += 1
    cycle = min(len(flows.demands), STEPS_IN_A_MARGIN) * flows.step if flows.step < math.inf else 0.0
    margin = max(MARGIN * (readings[last].time - readings[first].time), cycle)
    reach = MOST_DEMAND_STEPS * flows.step
    start = max(readings[first].time - margin, readings[max(focus - MOST_READINGS, 0)].time, at - reach)
    end = min(readings[last].time + margin, at + reach)
    while last < focus + MOST_READINGS and readings[last].time < end and is_read(last + 1):
        last += 1
    return start, min(end, readings[last].time)


def _between(readings: list[Reading], start: float, end: float) -> list[Reading]:
    """Those in that time, with the ones on either side."""
    times = [reading.time for reading in readings]
    return readings[bisect_right(times, start) - 1 : bisect_left(times, end) + 1]


def _pieces(readings: list[Reading], flows: Flows, start: float, end: float) -> Iterator[Piece]:
    """The engine passes over the steps of a demand that is amply met, so they are put back."""
    for reading, following in pairwise(_between(readings, start, end)):
        time = max(reading.time, start)
        while time < min(following.time, end):
            steps = steps_by(time, flows.step)
            demand = float(flows.demands[steps % len(flows.demands)]) * reading.factor
            yield Piece(time, reading.capacity, demand, reading.unserved)
            time = (steps + 1) * flows.step


def _levels(readings: list[Reading], flows: Flows, start: float, end: float) -> list[tuple[float, float]]:
    """The corners of the storage's level. The engine has no event where it becomes full."""
    corners = []
    for reading, following in pairwise(_between(readings, start, end)):
        corners.append((reading.time, reading.level))
        inflow = reading.capacity - reading.demand
        level = _level_reached(reading, following, flows)
        if inflow > 0 and reading.level < flows.storage <= level:
            full_at = reading.time + (flows.storage - reading.level) / inflow
            corners.append((min(full_at, following.time), flows.storage))
        corners.append((following.time, level))
    times, levels = zip(*corners, strict=True)
    first, last = (float(level) for level in np.interp([start, np.nextafter(end, 0)], times, levels))
    within = [corner for corner in dict.fromkeys(corners) if start < corner[0] < end]
    return [(start, first), *within, (end, last)]


def _spells(course: Course, start: float, end: float) -> list[Fields]:
    """The parts of the components' and the system's spells that lie in the stretch."""
    unit = course.plan.scenario.unit
    start, end = start / unit, end / unit
    return [
        spell._asdict() | {"start": max(spell.start, start), "end": min(spell.end, end)}
        for spell in spells_of(event_rows(course.plan, course.log), course.hidden)
        if spell.start <= end and spell.end > start
    ]
