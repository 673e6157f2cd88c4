"""The states and rates of the Markov chain of a scenario in which everything is exponential."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from simwds.exact.conditions import Conditions
from simwds.exact.figures import Unsolved
from simwds.exact.markov_chain.configuration import State
from simwds.exact.markov_chain.rules import Rules
from simwds.exact.numerics.elimination import without_loops
from simwds.model.description import Array

MOST_STATES = 20_000
MOST_MOVES = 300_000
# Testing a state takes longer the more often the structure names its failed components. This many such
# mentions, or spares on order, count as one more move.
MOVE_SIZE = 50
TOO_LARGE = f"the Markov chain has more than {MOST_STATES:,} states or {MOST_MOVES:,} moves"
STOPPED = State((-1, -1))


class Tallies(NamedTuple):
    """Things that happen along with moves: failures of groups, or the taking of spares."""

    moves: list[int]
    subjects: list[int]

    def add(self, move: int, subjects: tuple[int, ...]) -> None:
        self.moves.extend([move] * len(subjects))
        self.subjects.extend(subjects)

    def totals(self, flows: Array, count: int) -> Array:
        """By subject, from how often each move is made."""
        return np.bincount(np.array(self.subjects, int), flows[self.moves], count)


class Chain:
    """Every state that can be reached. Up to the first failure, all down states are the one state STOPPED."""

    def __init__(
        self, conditions: Conditions, names: list[str], to_first_failure: bool, lumps_banks: bool
    ) -> None:
        demand = conditions.scenario.demand
        self._demand_varies = demand is not None and demand.varies
        if to_first_failure:
            self.require_constant_demand()
        self.rules = Rules(conditions, names, to_first_failure, lumps_banks)
        self.failures, self.spares_taken = Tallies([], []), Tallies([], [])
        self._stops = to_first_failure
        self._mentions_each = conditions.mentions_each
        start = self.rules.start()
        self._check_size(next(iter(start)))
        self.states: list[State] = []
        self._index: dict[State, int] = {}
        self._up: list[bool] = []
        first = [self._add(state) for state in start]
        moves = np.array(list(self._explore())).reshape(-1, 4).T
        # The moves, as parallel arrays.
        self.source, self.target = moves[:2].astype(int)
        self.rate, self.repairs_begun = moves[2:]
        count = len(self.states)
        self.rates = without_loops(sparse.coo_array((self.rate, (self.source, self.target)), (count, count)))
        self.start = np.bincount(first, list(start.values()), count)
        self._is_up = np.array(self._up)

    @property
    def up(self) -> Array:
        """Whether the system is up in each state."""
        self.require_constant_demand()
        return self._is_up

    def require_constant_demand(self) -> None:
        if self._demand_varies:
            raise Unsolved("the demand changes with time")

    def _check_size(self, start: State) -> None:
        """If the chain goes on after some set of failures, then each part of that set is a state too."""
        rules = self.rules
        sizes = {i: len(group.names) for i, group in enumerate(rules.groups) if rules.may_always_fail(i)}
        if math.prod(size + 1 for size in sizes.values()) <= MOST_STATES:
            return
        state, count = start, 1
        for group, size in sizes.items():
            while size:
                further = state._replace(failed=state.failed + (group,) * size)
                if not self._stops or self.rules.is_up(further):
                    state, count = further, count * (size + 1)
                    break
                size //= 2
            if count > MOST_STATES:
                raise Unsolved(TOO_LARGE)

    def _explore(self) -> Iterator[tuple[float, ...]]:
        work, count = 0.0, 0
        for source, state in enumerate(self.states):  # The list grows as states are found.
            for to, rate, fails, repairs_begun, taken in self.rules.moves(state) if state != STOPPED else ():
                work += 1 + (len(to.failed) * self._mentions_each + len(to.on_order)) / MOVE_SIZE
                if work > MOST_MOVES:
                    raise Unsolved(TOO_LARGE)
                self.failures.add(count, fails)
                self.spares_taken.add(count, taken)
                count += 1
                yield source, self._add(to), rate, repairs_begun

    def _add(self, state: State) -> int:
        if (index := self._index.get(state)) is not None:
            return index
        up = state != STOPPED and self.rules.is_up(state)
        if self._stops and not up and state != STOPPED:
            index = self._add(STOPPED)
        elif (index := len(self.states)) < MOST_STATES:
            self.states.append(state)
            self._up.append(up)
        else:
            raise Unsolved(TOO_LARGE)
        self._index[state] = index
        return index
