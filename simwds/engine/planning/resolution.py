"""Scenarios that ask for more than floating-point times and the tables can hold, and are refused for it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.engine.draws.tables import MANY_ELEMENTS, MOST_TABLES, negligible_time, shape_of
from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.errors import InputError, Key
from simwds.model.fleet import Fleet
from simwds.model.laws import Exponential, Fixed, Law
from simwds.model.scenario import Scenario
from simwds.model.units import spoken

FEWEST_TICKS = 2**10  # of the clock in a mean duration, which keeps its rounding under 0.05%
LONGEST_RUN = 1e60  # seconds, where nothing else bounds it
LARGEST_STOCK = 100_000  # The kernel keeps room for all of it to be on order at once.
MOST_SPENT_HAZARD = 1e9  # of a whole component, to which each life adds about 1


class Duration(NamedTuple):
    mean: float
    what: str
    key: Key


def check_resolution(scenario: Scenario) -> None:
    _check_shapes(scenario)
    _check_stocks(scenario)
    if (horizon := scenario.simulation.horizon) and (brief := too_brief(scenario, horizon)):
        raise InputError(
            f"{brief.what} of {spoken(brief.mean)} is too brief for the clock, which by the horizon of "
            f"{spoken(horizon)} moves in steps of {spoken(math.ulp(horizon))}",
            f"Keep the horizon under {spoken(longest_run(scenario))}, and run more replications.",
            brief.key,
        )
    floor = rough_below(scenario)
    if early := [time for time in scenario.simulation.times if 0 < time < floor]:
        cause = f"lives as short as {spoken(early[0])} are drawn only roughly"
        raise InputError(cause, f"Give times of {spoken(floor)} or more.", ("simulation", "times"))
    for fleet, kind, members, key in _kinds(scenario):
        _check_elements(kind, fleet.elements[members], fleet.age[members], key)


def too_brief(scenario: Scenario, time: float) -> Duration | None:
    """The shortest mean duration, if a clock that has reached `time` would round it badly."""
    shortest = min((each for each in _durations(scenario) if each.mean > 0), default=None)
    return shortest if shortest and shortest.mean < FEWEST_TICKS * math.ulp(time) else None


def longest_run(scenario: Scenario) -> float:
    """The time up to which the clock is fine enough for every duration."""
    shortest = min((each.mean for each in _durations(scenario) if each.mean > 0), default=math.inf)
    return min(shortest / FEWEST_TICKS * 2**52, LONGEST_RUN)


def rough_below(scenario: Scenario) -> float:
    """A time under which lives are drawn only roughly. It is 0 unless they are too short for a float."""
    lives = {kind.lasts[0] for kind in scenario.kinds}
    lives = {life for life in lives if not isinstance(life, Fixed | Exponential)}
    return max((negligible_time(life) for life in lives if _underflows(life)), default=0.0)


def _underflows(law: Law) -> bool:
    return bool(law.survival(0.0) - law.survival(1e-240) > 1e-9)


def _check_shapes(scenario: Scenario) -> None:
    laws = scenario.laws | {stay.law for stay in scenario.operation.first_sojourns()}
    shapes = {shape_of(law)[0] for law in laws if not isinstance(law, Fixed | Exponential)}
    if len(shapes) > MOST_TABLES:
        raise InputError(f"there are over {MOST_TABLES:,} laws of different shapes", "Round their shapes.")


def _check_stocks(scenario: Scenario) -> None:
    for name, spare in scenario.needed_spares.items():
        if spare.stock > LARGEST_STOCK:
            remedy = f"Give at most {LARGEST_STOCK:,}. For a spare that never runs out, leave `needs` out."
            raise InputError("it is too large to keep track of", remedy, ("spares", name, "stock"))


def _durations(scenario: Scenario) -> Iterator[Duration]:
    """Those that may begin late in a replication."""
    for _, kind, _, key in _kinds(scenario):
        if kind.repair:
            yield Duration(kind.life.mean, "a life", (*key, "life"))
            if kind.repair.mean:
                yield Duration(kind.repair.mean, "a repair", (*key, "repair"))
            else:
                yield Duration(kind.wait.mean, "a wait", (*key, "wait"))
        if kind.repair and 0 < kind.age_factor < 1:
            given_back = (1 - kind.age_factor) * kind.life.mean
            yield Duration(given_back, "a life after repair", (*key, "after_repair"))
        for place, stage in enumerate(kind.stages):
            yield Duration(stage.lasts.mean, "a stage", (*key, "stages", place))
        if kind.inspection:
            yield Duration(kind.inspection, "an interval between inspections", (*key, "inspection"))
        if kind.overhaul:
            yield Duration(kind.overhaul.takes.mean, "an overhaul", (*key, "overhaul"))
    if scenario.demand and scenario.demand.varies:
        yield Duration(scenario.demand.step, "a step of the demand", ("demand", "step"))
    for name, spare in scenario.needed_spares.items():
        yield Duration(spare.lead_time.mean, "a lead time", ("spares", name, "lead_time"))
    for name, stays in zip(scenario.operation.names, scenario.operation.sojourns(), strict=True):
        mean = sum(stay.p * stay.law.mean for stay in stays)
        yield Duration(mean, "a sojourn", ("operation", "states", name))


def _check_elements(kind: Component, elements: Array, ages: Array, key: Key) -> None:
    """Many elements, or a great age, leave each life a tiny step along the law's cumulative hazard."""
    life, are_many = kind.lasts[0], elements.max() > MANY_ELEMENTS
    if isinstance(life, Fixed) or not (are_many or isinstance(life, Exponential)):
        return
    if ages.any() and (elements * life.hazard(ages)).max() > MOST_SPENT_HAZARD:
        cause = "what is left of its life is too small a part of its age to be drawn"
        raise InputError(cause, "Lower the age, or the number of elements.", (*key, "age"))
    if are_many:
        hazard = 1 / elements.max()
        before, after = life.hazard(life.age_at(hazard) * np.array([1 - 1e-6, 1 + 1e-6]))
        if not before <= hazard <= after:
            cause = f"the earliest failures of {elements.max():.3g} elements cannot be told from this law"
            raise InputError(cause, "Give the life of the whole component instead.", (*key, "elements"))


def _kinds(scenario: Scenario) -> Iterator[tuple[Fleet, Component, Array, Key]]:
    """Each kind that has members in one of the fleets, with those members and its key."""
    for fleet, rules in zip(scenario.fleets, ("failures", "renewed"), strict=False):
        for kind, members in fleet.by_kind():
            if len(members):
                key = ("network", rules) if scenario.layout else ("components", fleet.names[members[0]])
                yield fleet, kind, members, key
