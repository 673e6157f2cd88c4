"""The approximation of Kołowrocki et al.: R(t) ≈ Σ pᵦ Rᵦ(t), over the operation states b.

pᵦ is the limit probability of the state, and Rᵦ the reliability if it lasted for ever. That is right
only where a stationary process changes its state far more slowly than the system fails.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np

from simwds.exact.conditions import Conditions
from simwds.exact.figures import Chances, Figure, Lazy, Lifetime, Unsolved, weighted
from simwds.exact.independent.system import IndependentLifetime
from simwds.exact.markov_chain.measures import ChainLifetime
from simwds.exact.operation import limit_shares
from simwds.model.description import Array
from simwds.model.features import Method
from simwds.model.operation import Operation, State
from simwds.model.scenario import Scenario
from simwds.model.structure import Gate

# Each state is within its own limits, but there may be hundreds of them. A state's work counts as the square
# of its size, up to that of a large one.
LARGE = 1000
MOST_WORK = 10 * LARGE**2
TOO_MANY = "solving each state by itself is past the limit on work"

# A state's structure, its demand, and the pace of each component in it. States that share these are alike.
Behaviour = tuple[Gate, float, tuple[float, ...]]
Held = IndependentLifetime | ChainLifetime
Answer = TypeVar("Answer")


def held_in(scenario: Scenario, state: str) -> Held:
    """The lifetime if that operation state lasted for ever."""
    own = scenario.operation.states[state]
    only = State.model_construct(structure=own.structure, demand=own.demand)
    operation = Operation.model_construct(start={state: 1.0}, states={state: only})
    conditions = Conditions(scenario.model_copy(update={"operation": operation}))
    try:
        return IndependentLifetime(conditions)
    except Unsolved as first:
        try:
            return ChainLifetime(conditions)
        except Unsolved as second:
            raise Unsolved(f"{first} and {second}") from None


class Allowance:
    """Builds the lifetimes of held states, until they come to more than the limit on work."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._work = 0

    def held_in(self, state: str) -> Lifetime:
        if self._work >= MOST_WORK:
            raise Unsolved(TOO_MANY)
        size = LARGE  # A refusal may take as long to reach.
        try:
            lifetime = held_in(self._scenario, state)
            size = min(lifetime.size, LARGE)
        finally:
            self._work += size**2
        return lifetime


class HeldStates:
    """Each operation state's own figures, as if it lasted for ever."""

    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        scenario = conditions.scenario
        alike: dict[Behaviour, Lazy[Lifetime]] = {}
        allowance = Allowance(scenario)
        self._lifetimes = {}
        for name, structure in zip(scenario.operation.names, scenario.structures, strict=True):
            paces = tuple(component.pace(name) for component in scenario.components.values())
            behaviour = (structure, scenario.operation.states[name].demand, paces)
            self._lifetimes[name] = alike.setdefault(behaviour, Lazy(partial(allowance.held_in, name)))

    def reliability(self, times: tuple[float, ...]) -> Iterator[Figure]:
        for state, method, chances in self._each(lambda lifetime: lifetime.chances(np.array(times))):
            for at, up in zip(times, chances.rounded().up, strict=True):
                yield Figure("reliability", up, method, of=state, at=at)

    def mean_lifetimes(self) -> Iterator[Figure]:
        for state, method, mean in self._each(lambda lifetime: lifetime.mean()):
            yield Figure("mean_lifetime", mean, method, of=state)

    def _each(self, ask: Callable[[Lifetime], Answer]) -> Iterator[tuple[str, str, Answer]]:
        """Yields the answer of each state that has one, and then raises for the first state that has none."""
        self._conditions.require(Method.MIXTURE)
        refusals = []
        for state, lifetime in self._lifetimes.items():
            try:
                yield state, lifetime().method, ask(lifetime())
            except Unsolved as reason:
                refusals.append(f"if {state} lasts for ever, {reason}")
        if refusals:
            raise Unsolved(refusals[0])


class MixedLifetime:
    method = "mixture"
    kind = "approximation"

    def __init__(self, conditions: Conditions) -> None:
        conditions.require(Method.MIXTURE)
        self._allowance = Allowance(conditions.scenario)
        self._lifetimes: dict[str, Lifetime] = {}
        self._weights: dict[str, float] = {}
        alike: dict[Behaviour, str] = {}
        limits = limit_shares(conditions)
        for column, (state, name) in enumerate(conditions.states.items()):
            if limits[state]:
                paces = tuple(own[column] for own in conditions.paces.values())
                behaviour = (conditions.structures[state], conditions.demand_factors[state], paces)
                first = alike.setdefault(behaviour, name)
                self._weights[first] = self._weights.get(first, 0.0) + limits[state]

    def chances(self, times: Array) -> Chances:
        return weighted(self._each(lambda lifetime: lifetime.chances(times)))

    def mean(self) -> float:
        return sum(weight * mean for weight, mean in self._each(lambda lifetime: lifetime.mean()))

    def variance(self) -> float:
        mean = self.mean()
        spreads = self._each(lambda lifetime: lifetime.variance() + (lifetime.mean() - mean) ** 2)
        return sum(weight * spread for weight, spread in spreads)

    def _each(self, ask: Callable[[Lifetime], Answer]) -> list[tuple[float, Answer]]:
        answers = []
        for state, weight in self._weights.items():
            try:
                if state not in self._lifetimes:
                    self._lifetimes[state] = self._allowance.held_in(state)
                answers.append((weight, ask(self._lifetimes[state])))
            except Unsolved as reason:
                raise Unsolved(f"if {state} lasts for ever, {reason}") from None
        return answers
