"""Exponential components under an operation with any sojourn laws: one Markov chain for each state."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.exact.conditions import Conditions
from simwds.exact.figures import STARTS_DOWN, Unsolved
from simwds.exact.markov_chain.configuration import State
from simwds.exact.markov_chain.rules import ComponentRules
from simwds.model.description import Array
from simwds.model.laws import NEVER
from simwds.model.operation import Sojourn

MOST_IN_STATE = 250
MOST_IN_ALL = 2000
TOO_LARGE = (
    f"the components can be {{}} in more than {MOST_IN_STATE} ways in one operation state, "
    f"or {MOST_IN_ALL:,} in all"
)
DOWN = -1
TINY = 1e-140  # Dropping what is smaller keeps products clear of the slow subnormal numbers.


class Regime(NamedTuple):
    """One operation state's chain, over its configurations (all working first), then DOWN."""

    rates: Array
    failing: Array  # each group's failure rate in each configuration but DOWN
    place: slice  # of those configurations, among those of all regimes

    @property
    def size(self) -> int:
        return len(self.failing)

    @property
    def pace(self) -> float:
        """The highest rate at which a configuration is left."""
        return float(self.rates.sum(axis=1).max())

    def after(self, times: Array) -> Array:
        """exp(Qt) for each time, by uniformisation and squaring, so that small entries keep their digits."""
        pace = 2 * self.pace or TINY
        squarings = int(np.ceil(np.log2(max(pace * times.max(), 1.0))))
        step = self.rates / pace + np.diag(1 - self.rates.sum(axis=1) / pace)
        powers = [np.eye(len(step))]
        orders = np.arange(20 + min(self.size, 60))
        for order in orders[1:]:
            powers.append(powers[-1] @ step / order)
        matrices = stochastic(np.tensordot((pace * times[:, None] / 2.0**squarings) ** orders, powers, 1))
        for _ in range(squarings):
            matrices = stochastic(matrices @ matrices)
        return matrices


def stochastic(matrices: Array) -> Array:
    """Scales the rows to sum to 1. Otherwise the rounding of that sum would double at each squaring."""
    return np.where(matrices < TINY, 0.0, matrices / matrices.sum(axis=-1, keepdims=True))


class Switching:
    """The configurations of the named components that can be reached.

    Up to the first system failure, all that are down are the one configuration DOWN, a down state has no
    regime, and the system is taken to start up. Past it all are kept, and DOWN is never entered.
    """

    def __init__(self, conditions: Conditions, names: list[str], to_first_failure: bool) -> None:
        self.rules = ComponentRules(conditions, names, to_first_failure)
        self.stops = to_first_failure
        self.groups = self.rules.groups
        states = [b for b in conditions.states if not (self.stops and conditions.structures[b].is_never_up)]
        first = [stay for stay in conditions.first_sojourns if stay.state in states]
        if not first:
            raise Unsolved(STARTS_DOWN)
        self.starts_down = sum(stay.p for stay in conditions.first_sojourns if stay.state not in states)
        self.starts_up = sum(stay.p for stay in first) if self.starts_down else 1.0
        self.first = [stay._replace(p=stay.p / self.starts_up) for stay in first]
        self.stationary = conditions.scenario.operation.start is None
        self._stays = {state: conditions.sojourns[state] for state in states}
        self.stays = [stay for stays in self._stays.values() for stay in stays]
        self._index: dict[int, dict[State, int]] = {state: {} for state in states}
        self._explore()
        self.regimes: dict[int, Regime] = {}
        self.size = 0
        for state, index in self._index.items():
            self.regimes[state] = self._regime(index, slice(self.size, self.size + len(index)))
            self.size += len(index)

    def carry(self, stay: Sojourn) -> Array:
        """The 0-1 matrix from the chain of the stay's state to that of its target, at the change of state."""
        if stay.target not in self._index:
            return np.full((self.regimes[stay.state].size + 1, 1), float(stay.law != NEVER))
        target = self._index[stay.target]
        landings = [target.get(self.entered(stay.target, state), DOWN) for state in self._index[stay.state]]
        return np.eye(len(target) + 1)[[*landings, DOWN]]

    def configurations(self, state: int) -> list[State]:
        return list(self._index[state])

    def entered(self, operation_state: int, state: State) -> State:
        """The configuration just after a change to that operation state."""
        return self.rules.entering(state, (operation_state, operation_state))

    def landing(self, stay: Sojourn) -> slice:
        """The place of the target's configurations. A down state, or one never reached, has none."""
        return self.regimes[stay.target].place if stay.target in self.regimes else slice(0, 0)

    def _explore(self) -> None:
        pending = [State((state, state)) for state in self._index]
        seen = set(pending)
        count = 0
        for state in pending:  # The list grows as configurations are found.
            if not self.stops or self.rules.is_up(state):
                index = self._index[state.stay[0]]
                count += 1
                index[state] = len(index)
                if len(index) > MOST_IN_STATE or count > MOST_IN_ALL:
                    raise Unsolved(TOO_LARGE.format("up" if self.stops else "working or failed"))
                found = [to for to in dict.fromkeys(self._following(state)) if to not in seen]
                pending += found
                seen.update(found)

    def _following(self, state: State) -> Iterator[State]:
        yield from (move.to for move in self.rules.moves(state))
        for stay in self._stays[state.stay[0]]:
            if stay.law != NEVER:
                yield self.entered(stay.target, state)

    def _regime(self, index: dict[State, int], place: slice) -> Regime:
        rates = np.zeros((len(index) + 1,) * 2)
        failing = np.zeros((len(index), len(self.groups)))
        for state, source in index.items():
            for move in self.rules.moves(state):
                rates[source, index.get(move.to, DOWN)] += move.rate
                for group in move.fails:
                    failing[source, group] += move.rate
        return Regime(rates, failing, place)
