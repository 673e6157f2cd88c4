"""The semi-Markov process that moves a system between its operation states."""

import math
from collections.abc import Callable, Container, Mapping
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from simwds.model import units
from simwds.model.derived_laws import equilibrium
from simwds.model.description import (
    Array,
    Count,
    Description,
    Id,
    Number,
    Positive,
    Share,
    identifier,
    normalised,
)
from simwds.model.errors import InputError, under, unknown
from simwds.model.law_forms import TimeLaw
from simwds.model.laws import NEVER, Law
from simwds.model.structure import Structure

MOST_STATES = 500


class Transition(Description):
    p: Share = 1.0
    after: TimeLaw


class State(Description):
    """A state with no `next` lasts for ever."""

    structure: Structure | None = None
    demand: Annotated[Number, Positive] = 1.0  # a factor on all demand, of a plant or a network
    down: bool = False  # The system is down while it lasts, whatever its components do.
    crews: Count | None = None  # in the place of the scenario's own number
    next: dict[Id, Transition] = Field(default_factory=dict)


class Sojourn(NamedTuple):
    """A stay in `state` that lasts a time of `law` and leads to `target`. States go by their index."""

    p: float
    state: int
    target: int
    law: Law


def parse_start(given: object) -> dict[str, float] | None:
    if isinstance(given, str) and given == "stationary":
        return None
    if not isinstance(given, Mapping):
        return {identifier(given): 1.0}
    shares = []
    for state, share in given.items():
        with under(str(state)):
            shares.append(units.share(share))
    return dict(zip(map(str, given), normalised(shares), strict=True))


class Operation(Description):
    start: Annotated[dict[str, float] | None, PlainValidator(parse_start)] = None  # None is stationary
    states: dict[Id, State]

    @property
    def names(self) -> list[str]:
        """The states in sorted order, which gives each its index."""
        return sorted(self.states)

    @property
    def has_down_states(self) -> bool:
        return any(state.down for state in self.states.values())

    @property
    def may_start_down(self) -> bool:
        return self.has_down_states and any(state.down for state in self._first_states())

    @property
    def surely_starts_down(self) -> bool:
        return self.has_down_states and all(state.down for state in self._first_states())

    def _first_states(self) -> list[State]:
        names = self.names
        return [self.states[names[stay.state]] for stay in self.first_sojourns()]

    @property
    def has_shifts(self) -> bool:
        """Whether any state has a number of crews of its own."""
        return any(state.crews is not None for state in self.states.values())

    def sojourns(self) -> list[list[Sojourn]]:
        """For each state, the stays that may follow on entering it."""
        index = {name: i for i, name in enumerate(self.names)}
        sojourns = []
        for name, i in index.items():
            ways = {index[target]: way for target, way in sorted(self.states[name].next.items()) if way.p}
            total = sum(way.p for way in ways.values())
            stays = [Sojourn(way.p / total, i, j, way.after) for j, way in ways.items()]
            sojourns.append(stays or [Sojourn(1.0, i, i, NEVER)])
        return sojourns

    def first_sojourns(self) -> list[Sojourn]:
        """The stays that may be under way at time 0, each with the law of what is left of it."""
        sojourns = self.sojourns()
        if self.start is not None:
            starts = [self.start.get(name, 0.0) for name in self.names]
            return [
                s._replace(p=s.p * starts[s.state]) for stays in sojourns for s in stays if starts[s.state]
            ]
        [members] = self.closed_classes()
        stays = [stay for state in members for stay in sojourns[state]]
        if len(stays) == 1:
            return [stays[0]._replace(law=equilibrium(stays[0].law))]
        embedded = self.embedded_probabilities(members)
        times = np.array([embedded[s.state] * s.p * s.law.mean for s in stays])
        shares = zip(stays, times / times.sum(), strict=True)
        return [s._replace(p=float(share), law=equilibrium(s.law)) for s, share in shares if share]

    def with_laws(self, change: Callable[[Law], Law], chosen: Container[object]) -> "Operation":
        """A copy in which the law of each chosen sojourn, (state, next state), is changed."""
        states = {}
        for name, state in self.states.items():
            ways = {
                to: way.model_copy(update={"after": change(way.after)}) if (name, to) in chosen else way
                for to, way in state.next.items()
            }
            states[name] = state.model_copy(update={"next": ways})
        return self.model_copy(update={"states": states})

    def matrix(self) -> Array:
        """The transition probabilities P of the embedded chain."""
        matrix = np.zeros((len(self.states),) * 2)
        for stays in self.sojourns():
            for stay in stays:
                matrix[stay.state, stay.target] = stay.p
        return matrix

    def closed_classes(self) -> list[list[int]]:
        """The sets of states that, once entered, are never left."""
        reach = self._reach()
        closed = {tuple(np.flatnonzero(row).tolist()) for i, row in enumerate(reach) if reach[row, i].all()}
        return sorted(map(list, closed))

    def reachable_classes(self) -> list[list[int]]:
        """The closed classes that the start can lead to."""
        starts = [self.start is None or bool(self.start.get(name)) for name in self.names]
        reached = np.logical_or.reduce(self._reach()[starts])
        return [members for members in self.closed_classes() if reached[members[0]]]

    def _reach(self) -> Array:
        """[state, other]: whether the one can lead to the other."""
        reach = (self.matrix() > 0) | np.eye(len(self.states), dtype=bool)
        for via in range(len(reach)):
            reach |= np.outer(reach[:, via], reach[via])
        return reach

    def embedded_probabilities(self, members: list[int]) -> Array:
        """The π with πP = π that lives on one closed class.

        By Grassmann, Taksar and Heyman's elimination, which subtracts nothing and so loses no digits.
        """
        p = self.matrix()[np.ix_(members, members)]
        for k in range(len(p) - 1, 0, -1):
            p[:k, k] /= p[k, :k].sum()
            p[:k, :k] += np.outer(p[:k, k], p[k, :k])
        weights = np.ones(len(p))
        for k in range(1, len(p)):
            weights[k] = weights[:k] @ p[:k, k]
        embedded = np.zeros(len(self.states))
        embedded[members] = weights / weights.sum()
        return embedded

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 1 <= len(self.states) <= MOST_STATES:
            raise InputError(f"there are {len(self.states)} states", f"Give 1 to {MOST_STATES}.", ("states",))
        for name, state in self.states.items():
            with under("states", name, "next"):
                for target in state.next:
                    if target not in self.states:
                        raise unknown("state", target, self.states, (target,))
                if state.next:
                    normalised(way.p for way in state.next.values())
        for name in self.start or ():
            if name not in self.states:
                raise unknown("state", name, [*self.states, "stationary"], ("start",))
        self._check_classes()
        return self

    def _check_classes(self) -> None:
        classes = self.closed_classes()
        sojourns = self.sojourns()
        names = self.names
        for members in classes:
            means = [stay.law.mean for state in members for stay in sojourns[state]]
            if not any(means):
                cause = "every sojourn from here on takes no time, so time would never advance"
                raise InputError(cause, "Give one a length.", ("states", names[members[0]]))
            if self.start is None and len(means) > 1 and math.inf in means:
                cause = "a sojourn has no finite mean, so there is no stationary start"
                raise InputError(cause, "Set `start` to a state.", ("start",))
        if self.start is None and len(classes) > 1:
            groups = " and ".join(f"({', '.join(names[i] for i in members)})" for members in classes[:3])
            cause = f"there is no one stationary start, because {groups} never lead to each other"
            raise InputError(cause, "Set `start` to a state, or add transitions between them.", ("start",))


STEADY = Operation(states={"steady": State()})
"""The operation of a scenario that describes none."""
