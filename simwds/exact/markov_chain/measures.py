"""The measures of a scenario in which everything is exponential, from its Markov chain."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from simwds.exact import figures
from simwds.exact.conditions import Conditions
from simwds.exact.figures import (
    LEAST_COUNT,
    NO_OUTAGE,
    NO_REPAIR,
    STARTS_DOWN,
    Chances,
    Figure,
    Lazy,
    Unsolved,
)
from simwds.exact.flows.delivery import Delivery
from simwds.exact.markov_chain.groups import per_component
from simwds.exact.markov_chain.states import Chain
from simwds.exact.numerics.elimination import Elimination, OutOfRange, among, closed_classes, endings
from simwds.exact.numerics.quadrature import NEVER_FAILS
from simwds.exact.numerics.transient import Transient
from simwds.model.description import Array
from simwds.model.features import Method

METHOD = "markov_chain"
MOST_TOLD_APART = 6  # like members of a standby group, each of which is to have its own count of failures


class _Solver:
    """Holds the chain of all components or, if that is refused, of those that affect the system."""

    def __init__(self, conditions: Conditions, to_first_failure: bool, lumps_banks: bool) -> None:
        conditions.require(Method.MARKOV_CHAIN)
        self._conditions = conditions
        self._left_out: Unsolved | None = None
        relevant = conditions.relevant
        try:
            self._chain = Chain(conditions, list(conditions.components), to_first_failure, lumps_banks)
        except Unsolved as reason:
            if len(relevant) == len(conditions.components):
                raise
            self._chain = Chain(conditions, relevant, to_first_failure, lumps_banks)
            self._left_out = reason

    def chances(self, times: Array) -> Chances:
        chain = self._chain
        laws = Transient(chain.rates).at(chain.start, times)
        return Chances(*np.array([(p[chain.up].sum(), p[~chain.up].sum()) for p in laws]).reshape(-1, 2).T)

    def _time_shares(self, spent: Array) -> Iterator[Figure]:
        """`spent` is the expected time in each of the chain's states."""
        if not self._chain.rules.follows_operation:
            raise Unsolved("a sojourn is not exponential")
        states = np.array([state.stay[0] for state in self._chain.states])
        for index, name in enumerate(self._conditions.scenario.operation.names):
            share = spent[states == index].sum() / spent.sum()
            yield Figure("time_share", share, METHOD, of=name, weight=spent.sum())

    def _failures(self, spent: Array) -> Iterator[Figure]:
        chain = self._chain
        groups = chain.rules.groups
        counts = chain.failures.totals(spent[chain.source] * chain.rate, len(groups))
        each = per_component(groups, counts)
        if self._left_out is None:
            yield Figure("failures", counts.sum(), METHOD)
        for name in sorted(each.keys() - self._in_banks):
            yield Figure("failures", each[name], METHOD, of=name)
        if self._left_out is not None:
            raise self._left_out

    @property
    def _in_banks(self) -> set[str]:
        """Like members of a standby group. They are called in order, so they do not fail equally often."""
        return {name for group in self._chain.rules.groups if group.bank for name in group.names}

    def _failures_in_banks(self, unlumped: Callable[[], Iterator[Figure]]) -> Iterator[Figure]:
        if any(group.bank and len(group.names) > MOST_TOLD_APART for group in self._chain.rules.groups):
            raise Unsolved(f"a standby group has over {MOST_TOLD_APART} like members")
        if names := self._in_banks:
            yield from (figure for figure in unlumped() if figure.of in names)


class ChainLifetime(_Solver):
    """The measures that end at the first system failure."""

    method = METHOD
    kind = "exact"

    def __init__(self, conditions: Conditions, lumps_banks: bool = True) -> None:
        super().__init__(conditions, to_first_failure=True, lumps_banks=lumps_banks)
        self.size = len(self._chain.states)
        self._equations = Lazy(self._eliminate)

    def mean(self) -> float:
        return float(self._spent.sum())

    def variance(self) -> float:
        """E[T²] = 2 p(0) Q⁻² 1. In a chain of n states cv² is at least 1/n, so little cancels."""
        mean = self.mean()
        if mean > 1e150:
            raise OutOfRange("the lifetime's variance is past the range of floating-point numbers")
        return 2 * float(self._equations().time_spent(self._spent[self._chain.up]).sum()) - mean**2

    def time_shares(self) -> Iterator[Figure]:
        return self._time_shares(self._spent)

    def failures(self) -> Iterator[Figure]:
        return self._failures(self._spent)

    def failures_in_banks(self) -> Iterator[Figure]:
        return self._failures_in_banks(lambda: ChainLifetime(self._conditions, lumps_banks=False).failures())

    def _eliminate(self) -> Elimination:
        chain = self._chain
        if not chain.up.any():
            raise Unsolved(STARTS_DOWN)
        if any(chain.up[members[0]] for members in closed_classes(chain.rates)):
            raise Unsolved(NEVER_FAILS)
        return among(chain.rates, chain.up)

    @cached_property
    def _spent(self) -> Array:
        spent = np.zeros(len(self._chain.up))
        up = self._chain.up
        spent[up] = self._equations().time_spent(self._chain.start[up])
        return spent


class ChainHistory(_Solver):
    """The measures that go on past system failures: at given times, over the window, and in the long run."""

    def __init__(self, conditions: Conditions, lumps_banks: bool = True) -> None:
        super().__init__(conditions, to_first_failure=False, lumps_banks=lumps_banks)
        self._simulation = conditions.scenario.simulation

    def point_availability(self) -> Iterator[Figure]:
        times = self._simulation.times
        return figures.point_availability(self.chances(np.array(times)), times, METHOD)

    def availability(self) -> Iterator[Figure]:
        return figures.availability(*self._up_and_down_time, METHOD)

    def outages(self) -> Iterator[Figure]:
        chain = self._chain
        count = self._flow(chain.up[chain.source] & ~chain.up[chain.target])
        yield Figure("system_failures", count, METHOD)
        if count < LEAST_COUNT:
            raise Unsolved(NO_OUTAGE)
        up_time, down_time = self._up_and_down_time
        yield Figure("mean_up_time", up_time / count, METHOD, weight=count)
        yield Figure("mean_down_time", down_time / count, METHOD, weight=count)

    def time_shares(self) -> Iterator[Figure]:
        return self._time_shares(self._spent)

    def failures(self) -> Iterator[Figure]:
        return self._failures(self._spent)

    def failures_in_banks(self) -> Iterator[Figure]:
        return self._failures_in_banks(lambda: ChainHistory(self._conditions, lumps_banks=False).failures())

    def crew_utilisation(self) -> Iterator[Figure]:
        return self._utilisation(self._spent)

    def limit_crew_utilisation(self) -> Iterator[Figure]:
        return self._utilisation(self._limit)

    def _utilisation(self, spent: Array) -> Iterator[Figure]:
        """A crew that is finishing a repair counts as on duty."""
        self._require_all_repairs()
        chain, crews = self._chain, self._conditions.crews
        if self._conditions.crews_change and not chain.rules.follows_operation:
            raise Unsolved("a sojourn is not exponential")
        busy = np.array([len(state.in_repair) for state in chain.states])
        on_duty = np.array([crews[state.stay[0]] for state in chain.states], float)
        return figures.crew_utilisation(spent @ busy, spent @ np.maximum(on_duty, busy), METHOD)

    def mean_crew_wait(self) -> Iterator[Figure]:
        self._require_all_repairs()
        chain = self._chain
        if (begun := self._spent[chain.source] @ (chain.rate * chain.repairs_begun)) < LEAST_COUNT:
            raise Unsolved(NO_REPAIR)
        yield Figure(
            "mean_crew_wait", self._spent @ [len(s.queue) for s in chain.states] / begun, METHOD, weight=begun
        )

    def _require_all_repairs(self) -> None:
        if self._left_out and not self._conditions.crews_are_short:
            raise self._left_out

    def mean_spare_waits(self) -> Iterator[Figure]:
        return self._spare_waits(self._spent)

    def limit_mean_spare_waits(self) -> Iterator[Figure]:
        return self._spare_waits(self._limit)

    def _spare_waits(self, spent: Array) -> Iterator[Figure]:
        """The time spent waiting for each spare, over the number taken."""
        self._require_all_repairs()
        chain, names = self._chain, self._conditions.spares
        taken = chain.spares_taken.totals(spent[chain.source] * chain.rate, len(names))
        waited = np.zeros(len(names))
        for state, time in zip(chain.states, spent, strict=True):
            for group in state.lacking:
                waited[chain.rules.groups[group].rates.spare] += time
        for name, time, count in zip(names, waited, taken, strict=True):
            if count >= LEAST_COUNT:
                yield Figure("mean_spare_wait", time / count, METHOD, of=name, weight=count)
        if taken.min() < LEAST_COUNT:
            raise Unsolved(f"no {names[taken.argmin()]} is expected to be taken")

    def shortfalls(self) -> Iterator[Figure]:
        self._chain.require_constant_demand()
        volume = self._delivery.unserved(self._spent) / self._conditions.scenario.unit
        yield Figure("unserved_volume", volume, METHOD)
        yield from self._delivery.unserved_share(self._spent / self._spent.sum(), "unserved_share")

    def mean_capacity(self) -> Iterator[Figure]:
        return self._delivery.mean_capacity(self._spent / self._spent.sum(), "mean_capacity")

    def capacity_probabilities(self) -> Iterator[Figure]:
        return self._delivery.capacity_probabilities(self._limit)

    def limit_mean_capacity(self) -> Iterator[Figure]:
        return self._delivery.mean_capacity(self._limit, "limit_mean_capacity")

    def limit_unserved_share(self) -> Iterator[Figure]:
        return self._delivery.unserved_share(self._limit, "limit_unserved_share")

    def limit_availability(self) -> Iterator[Figure]:
        """A demand does not act on the components, so in the long run its cycle is independent of them."""
        chain, limit = self._chain, self._limit
        if self._conditions.scenario.demand:
            return self._delivery.limit_availability(limit)
        return figures.limit_availability(Chances(limit[chain.up].sum(), limit[~chain.up].sum()), METHOD)

    def failure_frequency(self) -> Iterator[Figure]:
        chain, limit = self._chain, self._limit
        if self._conditions.scenario.demand:
            met = self._delivery.shares_met
            by_moves = (
                limit[chain.source] * chain.rate @ np.maximum(met[chain.source] - met[chain.target], 0.0)
            )
            frequency = by_moves + self._delivery.failures_by_demand(limit)
        else:
            failing = chain.up[chain.source] & ~chain.up[chain.target]
            frequency = limit[chain.source[failing]] @ chain.rate[failing]
        yield Figure("failure_frequency", frequency, METHOD)

    @cached_property
    def _delivery(self) -> Delivery:
        chain = self._chain
        capacities = np.array([chain.rules.capacity(state) for state in chain.states])
        return Delivery(
            self._conditions, np.array([state.stay[0] for state in chain.states]), capacities, METHOD
        )

    @cached_property
    def _limit(self) -> Array:
        limit = np.zeros(len(self._chain.states))
        for chance, members, shares in endings(self._chain.rates, self._chain.start):
            limit[members] = chance * shares
        return limit

    @cached_property
    def _spent(self) -> Array:
        chain, simulation = self._chain, self._simulation
        return Transient(chain.rates).time_spent(chain.start, simulation.warmup, simulation.horizon or 0.0)

    @property
    def _up_and_down_time(self) -> tuple[float, float]:
        up = self._chain.up
        return self._spent[up].sum(), self._spent[~up].sum()

    def _flow(self, moves: Array) -> float:
        """The expected number of the marked moves in the window."""
        return float(self._spent[self._chain.source[moves]] @ self._chain.rate[moves])
