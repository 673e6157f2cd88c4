"""A plant's capacities, demand and storage, as either engine reads them. Volumes are flows × seconds."""

import math
from dataclasses import dataclass

import numpy as np

from simwds.model.capacity import MET, capacity_of
from simwds.model.description import Array
from simwds.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Flows:
    capacities: Array  # [component, stage]
    demands: Array  # over one cycle; a single 0 if there is no demand
    step: float  # Infinite if the demand never changes.
    factors: Array  # on the demand, by operation state
    storage: float

    @classmethod
    def of(cls, scenario: Scenario) -> "Flows":
        demand, operation, fleet = scenario.demand, scenario.operation, scenario.fleet
        by_stage = [fleet.kinds[kind].capacities for kind in fleet.kind]
        capacities = np.zeros((len(by_stage), max(map(len, by_stage), default=1)))
        for row, own in zip(capacities, by_stage, strict=True):
            row[: len(own)] = own
        step, demands = math.inf, np.zeros(1)
        if demand:
            step = demand.step if demand.varies else math.inf
            demands = np.array(demand.values if demand.varies else [demand.peak])
        return cls(
            capacities=_with_exact_sums(capacities),
            demands=demands,
            step=step,
            factors=np.array([operation.states[name].demand for name in operation.names]),
            storage=scenario.storage * scenario.unit,
        )

    def wanted_by(self, time: float) -> float:
        """The volume that is asked for from time 0, without the states' factors."""
        if self.step == math.inf:
            return float(self.demands[0]) * time
        steps = steps_by(time, self.step)
        cycles, place = divmod(steps, len(self.demands))
        whole_steps = cycles * self.demands.sum() + self.demands[:place].sum()
        return float(whole_steps * self.step + self.demands[place] * (time - steps * self.step))


def _with_exact_sums(capacities: Array) -> Array:
    """Rounds them in the 16th digit of their total, so that no sum of them is rounded.

    Then a running total never drifts, and the order in which an engine adds them does not matter.
    """
    total = np.where(np.isfinite(capacities), capacities, 0.0).max(axis=1).sum()
    grain = 2 * math.ulp(total)
    return np.where(capacities > 0, np.maximum(np.round(capacities / grain), 1.0) * grain, 0.0)


def greatest_capacity(scenario: Scenario) -> float:
    """No state passes more. It is infinite if components with no limit can carry the flow alone."""
    components = scenario.components
    return max(
        capacity_of(
            structure,
            lambda name: max(components[name].capacities),
            {group: range(len(group.members)) for group in structure.standby_groups()},
        )
        for structure in scenario.structures
    )


def time_to_empty(level: float, outflow: float) -> float:
    """Within a relative 1e-9 of a whole second, it is that second.

    Otherwise storage that is just large enough for a peak could, by a rounding, empty just before its end.
    """
    lasts = level / outflow
    whole = float(np.rint(lasts))
    return whole if abs(lasts - whole) <= (1 - MET) * lasts else lasts


def steps_by(time: float, step: float) -> int:
    """How many steps of the demand have ended by that time. The n-th ends at exactly n × step."""
    steps = int(time / step)
    if steps and steps * step > time:
        return steps - 1
    return steps + 1 if (steps + 1) * step <= time else steps
