"""The measures of a scenario in which everything is exponential, from its Markov chain."""

from collections.abc import Iterator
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
from simwds.exact.markov_chain.states import NO_GROUP, Chain, per_component
from simwds.exact.numerics.elimination import Elimination, OutOfRange, among, closed_classes, endings
from simwds.exact.numerics.quadrature import NEVER_FAILS
from simwds.exact.numerics.transient import Transient
from simwds.model.description import Array
from simwds.model.features import Method

METHOD = "markov_chain"


class _Solver:
    """Holds the chain of all components or, if that is refused, of those that affect the system."""

    def __init__(self, conditions: Conditions, to_first_failure: bool) -> None:
        conditions.require(Method.MARKOV_CHAIN)
        self._conditions = conditions
        self._left_out: Unsolved | None = None
        relevant = conditions.relevant
        try:
            self._chain = Chain(conditions, list(conditions.components), to_first_failure)
        except Unsolved as reason:
            if len(relevant) == len(conditions.components):
                raise
            self._chain = Chain(conditions, relevant, to_first_failure)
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
        failing = chain.fails != NO_GROUP
        counts = np.bincount(chain.fails[failing], (spent[chain.source] * chain.rate)[failing], len(groups))
        each = per_component(groups, counts)
        if self._left_out is None:
            yield Figure("failures", counts.sum(), METHOD)
        for name in sorted(each):
            yield Figure("failures", each[name], METHOD, of=name)
        if self._left_out is not None:
            raise self._left_out


class ChainLifetime(_Solver):
    """The measures that end at the first system failure."""

    method = METHOD
    kind = "exact"

    def __init__(self, conditions: Conditions) -> None:
        super().__init__(conditions, to_first_failure=True)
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

    def __init__(self, conditions: Conditions) -> None:
        super().__init__(conditions, to_first_failure=False)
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

    def limit_availability(self) -> Iterator[Figure]:
        chain, limit = self._chain, self._limit
        return figures.limit_availability(Chances(limit[chain.up].sum(), limit[~chain.up].sum()), METHOD)

    def failure_frequency(self) -> Iterator[Figure]:
        chain = self._chain
        failing = chain.up[chain.source] & ~chain.up[chain.target]
        yield Figure("failure_frequency", self._limit[chain.source[failing]] @ chain.rate[failing], METHOD)

    @cached_property
    def _limit(self) -> Array:
        limit = np.zeros(len(self._chain.up))
        for chance, members, shares in endings(self._chain.rates, self._chain.start):
            limit[members] = chance * shares
        return limit

    @cached_property
    def _spent(self) -> Array:
        chain, simulation = self._chain, self._simulation
        return Transient(chain.rates).time_spent(chain.start, simulation.warmup, simulation.horizon or 0.0)

    @property
    def _up_and_down_time(self) -> tuple[float, float]:
        return self._spent[self._chain.up].sum(), self._spent[~self._chain.up].sum()

    def _flow(self, moves: Array) -> float:
        """The expected number of the marked moves in the window."""
        return float(self._spent[self._chain.source[moves]] @ self._chain.rate[moves])
