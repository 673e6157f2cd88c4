"""The states and rates of the Markov chain of a scenario in which everything is exponential."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from simwds.exact.conditions import Conditions, rate_of
from simwds.exact.figures import Unsolved
from simwds.exact.numerics.elimination import without_loops
from simwds.model.laws import NEVER
from simwds.model.operation import Sojourn

MOST_STATES = 20_000
MOST_MOVES = 300_000
# Testing a state takes longer the more often the structure names its failed components. This many such
# mentions count as one more move.
MOVE_SIZE = 50
TOO_LARGE = f"the Markov chain has more than {MOST_STATES:,} states or {MOST_MOVES:,} moves"
NO_GROUP = -1

Members = tuple[int, ...]  # for each component, the index of its group


class Rates(NamedTuple):
    failure: tuple[float, ...]  # in each operation state that can be reached
    wait: float | None = None  # None where there is no wait
    repair: float | None = None  # None where it stays failed
    priority: float = 0.0


class Group(NamedTuple):
    """Components with the same rates in the same gates. Only how many have failed matters, not which."""

    names: list[str]
    rates: Rates


def lump(conditions: Conditions, names: Iterable[str], to_first_failure: bool) -> list[Group]:
    groups = defaultdict(list)
    for name in names:
        repaired = name in conditions.repaired and not (to_first_failure and conditions.is_vital(name))
        groups[_rates(conditions, name, repaired), conditions.place(name)].append(name)
    return [Group(members, rates) for (rates, _), members in groups.items()]


def per_component(groups: list[Group], totals: Iterable[float]) -> dict[str, float]:
    """Each group's total, shared equally among its members."""
    return {
        name: total / len(group.names)
        for group, total in zip(groups, totals, strict=True)
        for name in group.names
    }


def _rates(conditions: Conditions, name: str, repaired: bool) -> Rates:
    component, paces = conditions.components[name], conditions.paces[name]
    rate = rate_of(component.life, f"the life of {name}") if any(paces) else 0.0
    failure = tuple(rate * component.elements * pace for pace in paces)
    if component.repair is None or not repaired:
        return Rates(failure)
    wait = rate_of(component.wait, f"the wait of {name}") if component.wait.mean else None
    priority = component.priority if conditions.crews_are_short else 0.0
    return Rates(failure, wait, rate_of(component.repair, f"the repair of {name}"), priority)


class State(NamedTuple):
    """A sojourn's rate depends on where it leads, so a state holds the next operation state too."""

    stay: tuple[int, int]
    failed: Members = ()  # sorted; all of them, whatever they are waiting for
    waiting: Members = ()  # sorted
    queue: Members = ()  # in the order in which crews will take them
    in_repair: Members = ()  # sorted


STOPPED = State((-1, -1))


class Move(NamedTuple):
    to: State
    rate: float
    fails: int = NO_GROUP
    repairs_begun: int = 0


class ComponentRules:
    """The failures and repairs of the named components, within one operation state."""

    def __init__(self, conditions: Conditions, names: list[str], to_first_failure: bool) -> None:
        self.groups = lump(conditions, names, to_first_failure)
        self._conditions = conditions
        self._crews = conditions.crews
        self._wearing = {  # in each operation state, the groups that can fail and the rate of one member
            state: [(i, rate) for i, group in enumerate(self.groups) if (rate := group.rates.failure[column])]
            for column, state in enumerate(conditions.states)
        }

    def is_up(self, state: State) -> bool:
        failed = {self.groups[group].names[0]: count for group, count in Counter(state.failed).items()}
        return not self._conditions.cuts[state.stay[0]].down(failed)

    def moves(self, state: State) -> Iterator[Move]:
        failed = Counter(state.failed)
        for group, rate in self._wearing[state.stay[0]]:
            if working := len(self.groups[group].names) - failed[group]:
                yield self._failure(state, group, working * rate)
        for group, count in Counter(state.waiting).items():
            if rate := count * (self.groups[group].rates.wait or 0.0):
                yield self._call_crew(state._replace(waiting=_less(state.waiting, group)), group, rate)
        for group, count in Counter(state.in_repair).items():
            if rate := count * (self.groups[group].rates.repair or 0.0):
                yield self._repair(state, group, rate)

    def entering(self, state: State, stay: tuple[int, int]) -> State:
        """The state once that stay has begun, and its crews have set out."""
        return self._send_crews(state._replace(stay=stay))

    def _send_crews(self, state: State) -> State:
        """Where fewer are on duty than are busy, the repairs under way go on."""
        free = int(min(max(self._crews[state.stay[0]] - len(state.in_repair), 0), len(state.queue)))
        if not free:
            return state
        in_repair = tuple(sorted(state.in_repair + state.queue[:free]))
        return state._replace(queue=state.queue[free:], in_repair=in_repair)

    def _failure(self, state: State, group: int, rate: float) -> Move:
        state = state._replace(failed=_plus(state.failed, group))
        rates = self.groups[group].rates
        if rates.repair is None:
            return Move(state, rate, group)
        if rates.wait is not None:
            return Move(state._replace(waiting=_plus(state.waiting, group)), rate, group)
        return self._call_crew(state, group, rate)._replace(fails=group)

    def _call_crew(self, state: State, group: int, rate: float) -> Move:
        if len(state.in_repair) < self._crews[state.stay[0]]:
            return Move(state._replace(in_repair=_plus(state.in_repair, group)), rate, repairs_begun=1)
        place = bisect_right(state.queue, self._rank(group), key=self._rank)
        return Move(state._replace(queue=(*state.queue[:place], group, *state.queue[place:])), rate)

    def _repair(self, state: State, group: int, rate: float) -> Move:
        failed, in_repair = _less(state.failed, group), _less(state.in_repair, group)
        after = self._send_crews(State(state.stay, failed, state.waiting, state.queue, in_repair))
        return Move(after, rate, repairs_begun=len(state.queue) - len(after.queue))

    def _rank(self, group: int) -> float:
        return -self.groups[group].rates.priority


class Rules(ComponentRules):
    """The moves of the components and of the operation."""

    def __init__(self, conditions: Conditions, names: list[str], to_first_failure: bool) -> None:
        super().__init__(conditions, names, to_first_failure)
        self._stays = conditions.sojourns
        self._first = conditions.first_sojourns
        self.follows_operation = True
        try:
            self._stay_rates = self._sojourn_rates()
        except Unsolved:
            if conditions.states_matter(names):
                raise
            # All states have the same structure and wear, so any one of them may stand for all.
            state = self._first[0].state
            self._first = [Sojourn(1.0, state, state, NEVER)]
            self._stay_rates = {(state, state): 0.0}
            self.follows_operation = False

    def start(self) -> dict[State, float]:
        return {State((stay.state, stay.target)): stay.p for stay in self._first}

    def moves(self, state: State) -> Iterator[Move]:
        if rate := self._stay_rates[state.stay]:
            for stay in self._stays[state.stay[1]]:
                after = self.entering(state, (stay.state, stay.target))
                yield Move(after, rate * stay.p, repairs_begun=len(state.queue) - len(after.queue))
        yield from super().moves(state)

    def _sojourn_rates(self) -> dict[tuple[int, int], float]:
        return {
            (state, stay.target): rate_of(stay.law, f"a sojourn in {name}")
            for state, name in self._conditions.states.items()
            for stay in self._stays[state]
        }


class Chain:
    """Every state that can be reached. Up to the first failure, all down states are the one state STOPPED."""

    def __init__(self, conditions: Conditions, names: list[str], to_first_failure: bool) -> None:
        self.rules = Rules(conditions, names, to_first_failure)
        self._stops = to_first_failure
        self._mentions_each = conditions.mentions_each
        start = self.rules.start()
        self._check_size(next(iter(start)))
        self.states: list[State] = []
        self._index: dict[State, int] = {}
        self._up: list[bool] = []
        first = [self._add(state) for state in start]
        moves = np.array(list(self._explore())).reshape(-1, 5).T
        # The moves, as parallel arrays.
        self.source, self.target, self.fails = moves[:3].astype(int)
        self.rate = moves[3]
        self.repairs_begun = moves[4]
        count = len(self.states)
        self.rates = without_loops(sparse.coo_array((self.rate, (self.source, self.target)), (count, count)))
        self.start = np.bincount(first, list(start.values()), count)
        self.up = np.array(self._up)

    def _check_size(self, start: State) -> None:
        """If the chain goes on after some set of failures, then each part of that set is a state too."""
        sizes = {i: len(group.names) for i, group in enumerate(self.rules.groups) if all(group.rates.failure)}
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
        work = 0.0
        for source, state in enumerate(self.states):  # The list grows as states are found.
            for to, rate, fails, repairs_begun in self.rules.moves(state) if state != STOPPED else ():
                work += 1 + len(to.failed) * self._mentions_each / MOVE_SIZE
                if work > MOST_MOVES:
                    raise Unsolved(TOO_LARGE)
                yield source, self._add(to), fails, rate, repairs_begun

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


def _plus(members: Members, group: int) -> Members:
    place = bisect_right(members, group)
    return (*members[:place], group, *members[place:])


def _less(members: Members, group: int) -> Members:
    place = members.index(group)
    return members[:place] + members[place + 1 :]
