"""The long run of independent components with capacities and stages, against a demand."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from simwds.exact import operation
from simwds.exact.conditions import Conditions
from simwds.exact.figures import Figure, Unsolved
from simwds.exact.flows.capacities import Capacities, CapacityLaw
from simwds.exact.flows.delivery import Delivery
from simwds.exact.independent import renewal
from simwds.exact.independent.frequency import LEAST_SHARE, STEP, TOO_SELDOM
from simwds.exact.independent.renewal import METHOD, MOST_CHANGES
from simwds.exact.independent.system import check_no_queue
from simwds.model.description import Array
from simwds.model.features import Method

MOST_CASES = 10_000_000  # capacities × unlike states


class IndependentFlows:
    def __init__(self, conditions: Conditions) -> None:
        conditions.require(Method.RENEWAL)
        check_no_queue(conditions)
        self._conditions = conditions
        self._laws = {name: _law(conditions, name) for name in conditions.named}
        self._uncertain = [name for name, law in self._laws.items() if np.count_nonzero(law.weights) > 1]
        renewal.check_out_of_step(conditions, self._uncertain, len(conditions.distinct_structures) > 1)
        self._capacities = Capacities(self._laws.__getitem__, conditions.shared)
        self._delivery, self._weights = self._cases(self._capacities)

    def capacity_probabilities(self) -> Iterator[Figure]:
        return self._delivery.capacity_probabilities(self._weights)

    def limit_mean_capacity(self) -> Iterator[Figure]:
        return self._delivery.mean_capacity(self._weights, "limit_mean_capacity")

    def limit_availability(self) -> Iterator[Figure]:
        self._check_out_of_step(self._uncertain)
        return self._delivery.limit_availability(self._weights)

    def limit_unserved_share(self) -> Iterator[Figure]:
        self._check_out_of_step(self._uncertain)
        return self._delivery.unserved_share(self._weights, "limit_unserved_share")

    def failure_frequency(self) -> Iterator[Figure]:
        """The system fails when a component passes less, the demand steps up, or the state changes."""
        frequencies = {name: renewal.frequency(self._conditions, name) for name in self._laws}
        self._check_out_of_step([name for name in frequencies if frequencies[name]])
        by_components, cancelled = self._by_components(frequencies)
        total = by_components + self._delivery.failures_by_demand(self._weights) + self._by_changes()
        if total < LEAST_SHARE * cancelled:
            raise Unsolved(TOO_SELDOM)
        yield Figure("failure_frequency", max(total, 0.0), METHOD)

    def _by_components(self, frequencies: dict[str, float]) -> tuple[float, float]:
        """Their part of the frequency, as the slope of `independent.frequency`, and the size of its terms."""
        laws = {name: _stepped(law, frequencies[name]) for name, law in self._laws.items()}
        delivery, weights = self._cases(Capacities(laws.__getitem__, self._conditions.shared))
        # The steps sum to 0, so any constant may be taken from the shares. The median leaves least to cancel.
        order = np.argsort(shares := delivery.shares_met)
        lost = shares[order[np.searchsorted(np.cumsum(weights.real[order]), 0.5)]] - shares
        return weights.imag @ lost / STEP, weights.real @ np.abs(lost) * sum(frequencies.values())

    def _by_changes(self) -> float:
        total = 0.0
        structures = self._conditions.structures
        for (before, after), rate in self._changes().items():
            capacities, weights = self._capacities.joint_law(structures[before], structures[after])
            up_before, up_after = (
                Delivery(self._conditions, np.full(len(own), state), own, METHOD).shares_met
                for state, own in zip((before, after), capacities, strict=True)
            )
            total += rate * weights @ np.maximum(up_before - up_after, 0.0)
        return total

    def _changes(self) -> dict[tuple[int, int], float]:
        """How often each state gives way to each unlike one that can be up, per second."""
        rates: dict[tuple[int, int], float] = defaultdict(float)
        if self._states_matter:
            for state, target, rate in operation.transition_rates(self._conditions):
                before, after = self._first_like[state], self._first_like[target]
                if before != after:
                    rates[before, after] += rate
        if len(rates) > MOST_CHANGES:
            raise Unsolved(
                f"the structure or the demand changes with the state in over {MOST_CHANGES:,} ways"
            )
        return rates

    def _cases(self, capacities: Capacities) -> tuple[Delivery, Array]:
        """Each capacity in each state that is met in the long run, and its weight."""
        shares: dict[int, float] = defaultdict(float)
        if self._states_matter:
            limits = operation.limit_shares(self._conditions)
            for state in np.flatnonzero(limits).tolist():
                shares[self._first_like[state]] += limits[state]
        else:
            shares[min(self._conditions.states)] = 1.0
        laws = {state: capacities.law(self._conditions.structures[state]) for state in shares}
        sizes = [len(law.weights) for law in laws.values()]
        if sum(sizes) > MOST_CASES:
            raise Unsolved(f"the states have over {MOST_CASES:,} capacities between them")
        passed = np.concatenate([law.capacities for law in laws.values()])
        weights = np.concatenate([shares[state] * law.weights for state, law in laws.items()])
        return Delivery(self._conditions, np.repeat(list(laws), sizes), passed, METHOD), weights

    @cached_property
    def _first_like(self) -> dict[int, int]:
        """For each state, the first that has the same structure and demand."""
        firsts: dict[tuple[object, float], int] = {}
        factors = self._conditions.demand_factors
        return {
            state: firsts.setdefault((structure, factors[state]), state)
            for state, structure in self._conditions.structures.items()
        }

    @property
    def _states_matter(self) -> bool:
        return len(set(self._first_like.values())) > 1

    def _check_out_of_step(self, cycling: list[str]) -> None:
        """The demand is a fixed cycle too. A stationary start gives the operation a random phase."""
        conditions, demand = self._conditions, self._conditions.scenario.demand
        renewal.check_out_of_step(conditions, cycling, self._states_matter)
        if not (demand and demand.varies):
            return
        in_step = renewal.with_discrete_times(conditions, cycling)
        has_set_start = conditions.scenario.operation.start is not None
        if self._states_matter and has_set_start and renewal.operation_is_discrete(conditions):
            in_step.append("the operation")
        if in_step:
            raise Unsolved(f"{in_step[0]} has only discrete times, and may stay in step with the demand")


def _law(conditions: Conditions, name: str) -> CapacityLaw:
    """By stage, and then failed."""
    capacities = np.array([*conditions.components[name].capacities, 0.0])
    return CapacityLaw(capacities, renewal.stage_limits(conditions, name))


def _stepped(law: CapacityLaw, frequency: float) -> CapacityLaw:
    """An imaginary weight moves from each stage to the next, where that passes less."""
    falls = np.diff((law.capacities[1:] < law.capacities[:-1]).astype(float), prepend=0.0, append=0.0)
    return CapacityLaw(law.capacities, law.weights - 1j * STEP * frequency * falls)
