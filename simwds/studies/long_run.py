"""Runs long enough to be held against limits, which a scenario's own window need not be."""

import math
from typing import NamedTuple

import numpy as np

from simwds.model.component import Component
from simwds.model.operation import Operation
from simwds.model.scenario import Scenario
from simwds.model.simulation import Simulation
from simwds.model.structure import Gate

OF_OPERATION = {"limit_probability": "time_share"}
OF_COMPONENTS = {f"limit_{name}": name for name in ("availability", "node_availability", "unserved_share")}
"""The measure of a long run that each limit is held against."""

EVENTS = 10**7  # in all replications together
MOST_EVENTS = 5 * 10**6  # in one
SETTLING_CYCLES = 20


class LongRun(NamedTuple):
    scenario: Scenario
    slack: float  # the relative error of ending in mid-cycle, where cycles are fixed and so never average out


def of_operation(scenario: Scenario, stretch: float) -> LongRun | None:
    """The operation process alone."""
    states = {
        name: state.model_copy(update={"structure": None})
        for name, state in scenario.operation.states.items()
    }
    bare = Scenario(components={"none": {"life": Component().life}}, structure=Gate(1, ("none",)))
    update = {"operation": Operation.model_construct(start=scenario.operation.start, states=states)}
    return of_components(bare.model_copy(update=update | {"simulation": scenario.simulation}), stretch)


def of_components(scenario: Scenario, stretch: float) -> LongRun | None:
    """The whole system, past the time that it takes to forget its start. None if that is too long to run."""
    operation = _stationary_if_possible(scenario.operation)
    cycles = [*_component_cycles(scenario), *_operation_cycles(operation)]
    warmup = stretch * max((cycle.settling for cycle in cycles), default=1.0)
    horizon = 5 * warmup
    events = 1 + sum(cycle.events * horizon / cycle.mean for cycle in cycles)
    if not events <= MOST_EVENTS:
        return None
    simulation = Simulation().model_copy(
        update={
            "replications": int(min(max(EVENTS / events, 32), 100_000)),
            "seed": scenario.simulation.seed,
            "warmup": warmup,
            "horizon": horizon,
        }
    )
    slack = max((cycle.mean for cycle in cycles if cycle.cv == 0), default=0.0) / (horizon - warmup)
    return LongRun(scenario.model_copy(update={"operation": operation, "simulation": simulation}), slack)


class Cycle(NamedTuple):
    mean: float
    cv: float
    events: float

    @property
    def settling(self) -> float:
        """Heavy tails settle slowly, and so do cycles so regular that they stay in step."""
        return self.mean * (SETTLING_CYCLES * (1 + self.cv**2) + (self.cv**-2 if self.cv else 0))


def _component_cycles(scenario: Scenario) -> list[Cycle]:
    fleet, cycles = scenario.fleet, []
    for index, kind in enumerate(fleet.kinds):
        pace = np.mean([kind.pace(state) for state in scenario.operation.names])
        if not pace or kind.life.mean == math.inf:
            continue
        spread = math.sqrt(kind.life.variance) / (kind.life.mean or 1)
        for life in kind.life.age_at(1 / fleet.elements[fleet.kind == index]) / pace:
            if kind.repair is None:
                cycles.append(Cycle(life or 1.0, max(spread, 1.0), 0))
                continue
            mean = life + kind.wait.mean + kind.repair.mean
            variance = (spread * life) ** 2 + kind.wait.variance + kind.repair.variance
            cycles.append(Cycle(mean, math.sqrt(variance) / mean, 2))
    return cycles


def _operation_cycles(operation: Operation) -> list[Cycle]:
    """A round of as many sojourns as there are states."""
    stays = [stay for each in operation.sojourns() for stay in each if stay.law.mean < math.inf]
    if not (mean := sum(stay.p * stay.law.mean for stay in stays)):
        return []
    if operation.start is None:  # There is no start to forget.
        return [Cycle(mean, 1.0, len(operation.states))]
    return [
        Cycle(
            mean, math.sqrt(sum(stay.p * stay.law.variance for stay in stays)) / mean, len(operation.states)
        )
    ]


def _stationary_if_possible(operation: Operation) -> Operation:
    try:
        return Operation(states=operation.states)
    except ValueError:
        return operation
