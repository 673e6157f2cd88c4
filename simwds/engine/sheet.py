"""The row of numbers that a replication leaves behind: which column holds what."""

from dataclasses import dataclass

import numpy as np

from simwds.engine.compiling import record
from simwds.model.description import Array
from simwds.model.scenario import Scenario

# Every row starts with these. A system that outlives the horizon has twice that as its first failure.
FIRST_FAILURE, DOWN_TIME, SYSTEM_FAILURES, FAILURES, CREW_TIME, QUEUE_TIME, REPAIRS = range(7)
FIXED = 7

# Marks are the moments at which the system is looked at. At one instant they go in this order.
LOOK, WARMUP_ENDS, HORIZON = range(3)
END_OF_TIME = 1e300  # With no horizon, the one mark stands here until the first system failure calls it in.
MARK = record(time="f8", purpose="i8", number="i8")


@dataclass(frozen=True)
class Sheet:
    time_in_state: range
    failures: range
    window: range  # the columns so far, but for the first: the end of the warmup clears them
    failed_by: range  # for each of `times`
    down_at: range
    width: int
    pairs: Array  # the columns whose ratios are wanted, and so their covariance
    marks: Array

    @classmethod
    def of(cls, scenario: Scenario, components: int) -> "Sheet":
        simulation, width = scenario.simulation, FIXED

        def columns(count: int) -> range:
            nonlocal width
            width += count
            return range(width - count, width)

        time_in_state, failures = columns(len(scenario.operation.states)), columns(components)
        window = range(DOWN_TIME, width)
        failed_by = columns(len(simulation.times))
        down_at = columns(len(simulation.times) if simulation.horizon else 0)
        pairs = [(QUEUE_TIME, REPAIRS)] if scenario.crews else []
        if simulation.horizon:
            pairs.append((DOWN_TIME, SYSTEM_FAILURES))
        else:
            shares = [*time_in_state] * scenario.has_states + [CREW_TIME] * bool(scenario.crews)
            pairs += [(column, FIRST_FAILURE) for column in shares]
        pair_array = np.array(pairs, np.int64).reshape(-1, 2)
        return cls(time_in_state, failures, window, failed_by, down_at, width, pair_array, _marks(scenario))


def _marks(scenario: Scenario) -> Array:
    simulation = scenario.simulation
    if simulation.horizon is None:
        return np.array([(END_OF_TIME, HORIZON, 0)], MARK)
    marks = [(time, LOOK, number) for number, time in enumerate(simulation.times)]
    marks += [(simulation.warmup, WARMUP_ENDS, 0)] if simulation.warmup else []
    return np.array(sorted([*marks, (simulation.horizon, HORIZON, 0)]), MARK)
