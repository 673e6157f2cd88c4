"""What a plant delivers in each of many cases, averaged over the cycle of its demand."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from simwds.exact import figures
from simwds.exact.conditions import Conditions
from simwds.exact.figures import Chances, Figure, Unsolved
from simwds.model.capacity import MET
from simwds.model.demand import Demand
from simwds.model.description import Array

DIGITS = 12  # of a capacity as text
UNLIMITED = "unlimited"
SHUT = -1.0  # the level of a down state, which does not meet even a demand of 0


class Cycle:
    """The values of a demand, against levels. A level is a capacity over the state's factor on the demand."""

    def __init__(self, demand: Demand) -> None:
        values = np.array(demand.values)
        following = np.roll(values, -1)
        self.count = len(values)
        self.mean = demand.mean
        self._length = demand.cycle
        self._values = np.sort(values)
        self._rises = [np.sort(ends[following > values]) for ends in (values, following)]
        # For each value, by how much those above it exceed it in all. Gaps are summed, so nothing cancels.
        gaps = np.diff(self._values) * np.arange(self.count - 1, 0, -1)
        self._excess = np.append(np.cumsum(gaps[::-1])[::-1], 0.0)

    def met(self, levels: Array) -> Array:
        """How many of its values each level meets."""
        return _met(self._values, levels)

    def shortfalls(self, levels: Array) -> Array:
        """The mean demand that each level leaves unmet."""
        met = self.met(levels)
        least = np.minimum(met, self.count - 1)  # of the values that are not met
        gaps = np.maximum(self._values[least] - np.maximum(levels, 0.0), 0.0)
        return (self._excess[least] + (self.count - met) * gaps) / self.count

    def crossings(self, levels: Array) -> Array:
        """How often it rises past each level, per second."""
        before, after = self._rises
        return (_met(before, levels) - _met(after, levels)) / self._length


def _met(values: Array, levels: Array) -> Array:
    return np.searchsorted(values * MET, levels, "right")


class Delivery:
    """Each case is an operation state and a capacity. Its weight is the share of time spent in it."""

    def __init__(self, conditions: Conditions, states: Array, capacities: Array, method: str) -> None:
        self._conditions = conditions
        self._capacities = capacities
        self._method = method
        every = range(len(conditions.demand_factors))
        is_shut = [b in conditions.states and conditions.structures[b].is_never_up for b in every]
        self._factors = np.array(conditions.demand_factors)[states]
        self._levels = np.where(np.array(is_shut)[states], SHUT, capacities / self._factors)

    def capacity_probabilities(self, weights: Array) -> Iterator[Figure]:
        distinct, places = np.unique(self._capacities, return_inverse=True)
        chances: dict[str, float] = {}
        for capacity, chance in zip(distinct.tolist(), np.bincount(places, weights).tolist(), strict=True):
            if chance:
                text = as_text(capacity)
                chances[text] = chances.get(text, 0.0) + chance
        for text, chance in chances.items():
            yield Figure("capacity_probability", min(chance, 1.0), self._method, of=text)

    def mean_capacity(self, weights: Array, measure: str) -> Iterator[Figure]:
        mean = weights[weights > 0] @ self._capacities[weights > 0]
        if mean == math.inf:
            raise Unsolved("at times the structure's capacity has no limit")
        yield Figure(measure, mean / self._conditions.scenario.unit, self._method)

    def limit_availability(self, weights: Array) -> Iterator[Figure]:
        count = self._cycle.count
        chances = Chances(weights @ self._met / count, weights @ (count - self._met) / count)
        return figures.limit_availability(chances, self._method)

    def unserved_share(self, weights: Array, measure: str) -> Iterator[Figure]:
        asked = weights @ self._factors * self._cycle.mean
        yield Figure(measure, min(self.unserved(weights) / asked, 1.0), self._method, weight=asked)

    def unserved(self, weights: Array) -> float:
        """The mean flow that is asked for and not delivered."""
        return float(weights @ (self._factors * self._cycle.shortfalls(self._levels)))

    def failures_by_demand(self, weights: Array) -> float:
        """How often a step of the demand brings the system down, per second."""
        return float(weights @ self._cycle.crossings(self._levels))

    @property
    def shares_met(self) -> Array:
        """For each case, the share of the cycle for which the system is up."""
        return self._met / self._cycle.count

    @cached_property
    def _met(self) -> Array:
        return self._cycle.met(self._levels)

    @cached_property
    def _cycle(self) -> Cycle:
        demand = self._conditions.scenario.demand
        assert demand is not None
        return Cycle(demand)


def as_text(capacity: float) -> str:
    """In its shortest form, with no exponent, and without the rounding error of a sum."""
    if capacity == math.inf:
        return UNLIMITED
    return np.format_float_positional(float(f"{capacity:.{DIGITS}g}"), trim="-")
