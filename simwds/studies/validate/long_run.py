"""Scenarios whose window is long enough to estimate long-run values."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simwds.measures import MEASURES, PER_TIME
from simwds.model.component import Component
from simwds.model.laws import AT_ONCE, NEVER, Exponential, Uniform
from simwds.model.operation import Operation, State
from simwds.model.scenario import Scenario
from simwds.model.simulation import Simulation
from simwds.model.structure import Gate
from simwds.result import Result

# The measure of a long run that each limit is held against.
LIMITS = {name: measure.limit_of for name, measure in MEASURES.items() if measure.limit_of}
OF_OPERATION = {name: LIMITS[name] for name in LIMITS if MEASURES[name].of == "state"}
OF_COMPONENTS = {name: LIMITS[name] for name in LIMITS if name not in OF_OPERATION}
# Where a scenario has no horizon, `solve` gives these for the long run.
SPELLS = {name: name for name in ("mean_up_time", "mean_down_time")}

EVENTS = 10**7  # in all replications together
BRIEF_EVENTS = 10**6  # the same, for the operation alone at each point of a sweep
MOST_EVENTS = 5 * 10**6  # in one
EVENTS_OF_PARTS = 2000  # that a window should hold
SETTLING_CYCLES = 20


class LongRun(NamedTuple):
    scenario: Scenario
    slack: float  # the relative error of ending in mid-cycle, where cycles are fixed and so never average out


def as_limits(run: Result, measures: Mapping[str, str], long: LongRun) -> Result:
    """The rows of a long run under the names of the limits, with its counts turned into frequencies."""
    run["measure"] = run["measure"].map({own: limit for limit, own in measures.items()}).astype(object)
    counted = [name for name in measures if MEASURES[name].unit == PER_TIME]
    rates = run["measure"].isin(counted)
    run.loc[rates, ["value", "stderr", "low", "high"]] /= long.scenario.simulation.window / long.scenario.unit
    run.loc[rates, "unit"] = MEASURES["failure_frequency"].unit_in(long.scenario.time_unit)
    return run


def of_operation(scenario: Scenario, stretch: float, in_all: int = EVENTS) -> LongRun | None:
    return of_components(operation_alone(scenario), stretch, in_all)


def operation_alone(scenario: Scenario) -> Scenario:
    """Its states draw the same sojourns as the scenario's, and have no effect."""
    states = {name: State(next=state.next) for name, state in scenario.operation.states.items()}
    bare = Scenario(components={"none": {"life": Component().life}}, structure=Gate(1, ("none",)))
    update = {"operation": Operation.model_construct(start=scenario.operation.start, states=states)}
    return bare.model_copy(update=update | {"simulation": scenario.simulation})


def changes_per_second(operation: Operation) -> float:
    """How often its state changes in the long run."""
    return sum(cycle.rate for cycle in _operation_cycles(operation))


def of_components(scenario: Scenario, stretch: float, in_all: int = EVENTS) -> LongRun | None:
    """The whole system, past the time that it takes to forget its start. None if that is too long to run.

    `in_all` is the number of events that its replications aim at.
    """
    if any(law.mean == math.inf and law != NEVER for law in scenario.laws):
        return None  # A limit is approached only as a power of the time.
    operation = _stationary_if_possible(scenario.operation)
    of_parts = _component_cycles(scenario)
    cycles = [*of_parts, *_operation_cycles(operation)]
    warmup = stretch * max((cycle.settling for cycle in cycles), default=1.0)
    rate, rate_of_parts = (sum(cycle.rate for cycle in each) for each in (cycles, of_parts))
    to_see_failures = min(EVENTS_OF_PARTS / rate_of_parts, EVENTS / 100 / rate) if rate_of_parts else 0.0
    window = max(4 * warmup, to_see_failures)
    if (demand := scenario.demand) and demand.varies:  # Whole cycles leave no error from ending within one.
        window = math.ceil(window / demand.cycle) * demand.cycle if window < math.inf else window
        rate += 1 / demand.step
    events = max(len(scenario.fleet.names), 1) + rate * (warmup + window)
    if not events <= MOST_EVENTS:
        return None
    simulation = Simulation().model_copy(
        update={
            "replications": int(min(max(in_all / events, 32), 100_000)),
            "seed": scenario.simulation.seed,
            "warmup": warmup,
            "horizon": warmup + window,
        }
    )
    slack = max((cycle.mean for cycle in cycles if cycle.cv == 0), default=0.0) / window
    return LongRun(scenario.model_copy(update={"operation": operation, "simulation": simulation}), slack)


class Cycle(NamedTuple):
    """A cycle of failure and repair, or of states. Many must pass before the start has no effect."""

    mean: float
    cv: float
    rate: float  # of events

    @property
    def settling(self) -> float:
        """Heavy tails settle slowly, and so do cycles so regular that they stay in step."""
        return self.mean * (SETTLING_CYCLES * (1 + self.cv**2) + (self.cv**-2 if self.cv else 0))


def _component_cycles(scenario: Scenario) -> list[Cycle]:
    fleet = scenario.fleet
    cycles = []
    for kind, members in fleet.by_kind():
        pace = np.mean([kind.pace(state) for state in scenario.operation.names])
        if pace and kind.life.mean < math.inf:
            lives = (
                np.full(len(members), kind.life.mean)
                if kind.stages
                else kind.life.age_at(1 / fleet.elements[members])
            )
            cycles += [_cycle(kind, life) for life in lives / pace]
    lead_times = (
        spare.lead_time for spare in scenario.spares.values() if 0 < spare.lead_time.mean < math.inf
    )
    return cycles + [Cycle(law.mean, max(math.sqrt(law.variance) / law.mean, 1.0), 0.0) for law in lead_times]


def _cycle(kind: Component, life: float) -> Cycle:
    spread = math.sqrt(kind.life.variance) / (kind.life.mean or 1)
    if kind.repair is None:
        return Cycle(life or 1.0, max(spread, 1.0), 0.0)
    unseen = Uniform(0.0, kind.inspection) if kind.inspection else AT_ONCE
    outage = unseen.mean + kind.wait.mean + kind.repair.mean
    variance = unseen.variance + kind.wait.variance + kind.repair.variance
    if isinstance(kind.life, Exponential) and life > 5 * outage:  # Its life has no memory.
        return Cycle(outage or 1.0, max(math.sqrt(variance) / (outage or 1.0), 1.0), 2 / (life + outage))
    return Cycle(
        life + outage, math.sqrt((spread * life) ** 2 + variance) / (life + outage), 2 / (life + outage)
    )


def _operation_cycles(operation: Operation) -> list[Cycle]:
    """One cycle, which visits every state once."""
    stays = [stay for each in operation.sojourns() for stay in each if stay.law.mean < math.inf]
    if not (mean := sum(stay.p * stay.law.mean for stay in stays)):
        return []
    visits = map(operation.embedded_probabilities, operation.closed_classes())
    stay_means = [sum(each[stay.state] * stay.p * stay.law.mean for stay in stays) for each in visits]
    rate = 1 / min((each for each in stay_means if each), default=math.inf)
    cv = math.sqrt(sum(stay.p * stay.law.variance for stay in stays)) / mean
    return [Cycle(mean, 1.0 if operation.start is None else cv, rate)]


def _stationary_if_possible(operation: Operation) -> Operation:
    try:
        return Operation(states=operation.states)
    except ValueError:
        return operation
