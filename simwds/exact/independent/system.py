"""Components that do not affect one another: their chances go through the structure's decision diagram."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache

import numpy as np

from simwds.exact import figures, operation
from simwds.exact.conditions import Conditions, constant_rate
from simwds.exact.figures import Chances, Figure, Unsolved, weighted
from simwds.exact.independent.lives import (
    Alternation,
    Life,
    LifetimeOfLives,
    check_digits,
    survivals,
)
from simwds.exact.numerics.quadrature import edges_between, integrate
from simwds.exact.structure.diagram import Diagram
from simwds.model.description import Array
from simwds.model.features import Method
from simwds.model.structure import Gate

METHOD = "independent"
MOST_WORK = 3e8  # times × nodes in one integral
MOST_NODES = 100_000  # for the moments of the lifetime, whose integrals take about a thousand points
NODES_PER_STATE = 10  # what a state of a Markov chain costs, in nodes
NODES_PER_LAW = 5  # what it costs to evaluate one law, in nodes


class System:
    """Independent components in structures that each hold for a share of the time."""

    def __init__(
        self, conditions: Conditions, shares: Mapping[Gate, float], parts: Mapping[str, Life | Alternation]
    ) -> None:
        self._diagrams = [
            (share, Diagram.of(structure, conditions.shared)) for structure, share in shares.items()
        ]
        kinds: dict[Life | Alternation, int] = {}
        self._kind_of = {name: kinds.setdefault(part, len(kinds)) for name, part in parts.items()}
        self._kinds = list(kinds)
        self.corners = np.concatenate([np.zeros(0), *(kind.corners for kind in kinds)])
        self.nodes = sum(diagram.size for _, diagram in self._diagrams)
        self.size = self.nodes + NODES_PER_LAW * len(kinds) * len(self._diagrams)
        self.most_points = MOST_WORK / self.size

    def chances(self, times: Array) -> Chances:
        return weighted((share, diagram.over_time(self._at, times)) for share, diagram in self._diagrams)

    def check_digits(self, times: Array) -> None:
        check_digits((kind for kind in self._kinds if isinstance(kind, Life)), times)

    def _at(self, times: Array) -> Callable[[str], Chances]:
        of_kind = cache(lambda kind: self._kinds[kind].chances(times))
        return lambda name: of_kind(self._kind_of[name])


class IndependentLifetime(LifetimeOfLives):
    """Where no repair can prevent a system failure, the system has lasted to t if it is up at t."""

    method = METHOD

    def __init__(self, conditions: Conditions) -> None:
        conditions.require(Method.INDEPENDENT)
        if len(conditions.distinct_structures) > 1:
            raise Unsolved("the structure changes with the operation state")
        for name in conditions.named:
            if name in conditions.repaired and not conditions.is_vital(name):
                raise Unsolved(f"{name} can be repaired before the system fails")
        [self._structure] = conditions.distinct_structures
        if self._structure.is_never_up or not conditions.named:
            raise Unsolved("the system's state does not depend on any component")
        self._lives = {name: life_of(conditions, name) for name in conditions.named}
        self._system = System(conditions, {self._structure: 1.0}, self._lives)
        self.size = math.ceil(self._system.size / NODES_PER_STATE)
        super().__init__(self._lives.values())

    def components(self, times: Array, names: list[str]) -> Chances:
        """The chances that each has lasted, as [component, time]."""
        check_digits(self._distinct_lives, times)
        return survivals((self._lives[name] for name in names), times)

    def _curve(self, times: Array) -> Chances:
        return self._system.chances(times)

    def _most_points(self) -> float:
        if self._system.nodes > MOST_NODES:
            raise Unsolved(f"a decision diagram of over {MOST_NODES:,} nodes is too large to integrate")
        return self._system.most_points

    def _check_tails(self, power: int) -> None:
        """A tail that cannot be integrated is harmless if the other components can fail the system alone."""
        is_sound = cache(lambda law: Life(law).has_sound_tail(power))
        sound = {name for name, life in self._lives.items() if is_sound(life.law)}
        if self._structure.works(failed=sound):
            name = next(name for name in self._lives if name not in sound)
            raise Unsolved(f"the life of {name} has a tail too heavy to integrate")


def point_availability(conditions: Conditions) -> Iterator[Figure]:
    times = conditions.scenario.simulation.times
    system = _running(conditions)
    system.check_digits(np.array(times))
    return figures.point_availability(system.chances(np.array(times)), times, METHOD)


def availability(conditions: Conditions, start: float, end: float) -> Iterator[Figure]:
    system = _running(conditions)
    system.check_digits(np.array([end]))
    edges = edges_between(start, end, system.corners)
    up, edges = integrate(lambda t: system.chances(t).up, edges, system.most_points)
    down, _ = integrate(lambda t: system.chances(t).down, edges, system.most_points)
    return figures.availability(up, down, METHOD)


def check_no_queue(conditions: Conditions) -> None:
    if conditions.crews_are_short and conditions.repaired.intersection(conditions.named):
        raise Unsolved("components may queue for a crew")


def _running(conditions: Conditions) -> System:
    """The system over its whole history, and not only up to its first failure."""
    conditions.require(Method.INDEPENDENT)
    check_no_queue(conditions)
    if len(conditions.distinct_structures) > 1 and conditions.scenario.operation.start is not None:
        raise Unsolved("the structure changes with the operation state, whose start is not stationary")
    parts = {name: _life_or_alternation(conditions, name) for name in conditions.named}
    return System(conditions, operation.structure_shares(conditions), parts)


def life_of(conditions: Conditions, name: str) -> Life:
    return Life.of(conditions.components[name], conditions.even_pace(name))


def _life_or_alternation(conditions: Conditions, name: str) -> Life | Alternation:
    component = conditions.components[name]
    if component.repair is None or name not in conditions.repaired:
        return life_of(conditions, name)
    if component.wait.mean == component.repair.mean == 0:
        return Life()  # Its outages take no time.
    life = life_of(conditions, name)
    failure_rate, repair_rate = constant_rate(life.law), constant_rate(component.repair)
    if failure_rate is None or repair_rate is None or component.wait.mean:
        raise Unsolved(f"{name} does not fail and come back at constant rates")
    return Alternation(failure_rate * life.elements * life.pace, repair_rate)
