"""Which members of the standby groups run, and what may come of calling the others."""

import math
from collections.abc import Collection, Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

from simwds.exact.conditions import Conditions
from simwds.exact.figures import Unsolved
from simwds.exact.markov_chain.configuration import Members, Running, State
from simwds.exact.markov_chain.groups import Group
from simwds.model.structure import Gate

MOST_OUTCOMES = 20_000  # of the calls at one instant


class Outcome(NamedTuple):
    chance: float
    running: Running
    failed_starts: Members = ()


class Uses(NamedTuple):
    """Groups of one component each. One that the structure in force does not name is in neither set."""

    in_use: frozenset[int]
    idle: frozenset[int]  # named only within members that do not run


class Standby:
    """In a bank, only the number that work matters. A state lists the runners of every other group."""

    def __init__(self, conditions: Conditions, groups: list[Group]) -> None:
        self._groups = groups
        self._structures = conditions.structures
        self._banks = {index: group.bank for index, group in enumerate(groups) if group.bank}
        self._gates = [
            gate for gate in conditions.standby_groups if groups and gate not in self._banks.values()
        ]
        if any(len(list(gate.standby_groups())) > 1 for gate in self._gates):
            raise Unsolved("one standby group stands within another")
        within = {name for gate in self._gates for name in gate.names}
        self._index = {group.names[0]: i for i, group in enumerate(groups) if group.names[0] in within}
        self._in_force = {state: set(own.standby_groups()) for state, own in self._structures.items()}
        # In these it cannot matter which of the failed members keep a place, so the states do not say.
        self._plain = {
            gate
            for gate in self._gates
            if tuple(gate.names) == gate.members and all(gate in own for own in self._in_force.values())
        }
        self._uses = cache(self._find_uses)
        self.start: Running = tuple(tuple(range(gate.running)) for gate in self._gates)
        self.members = {*self._banks, *self._index.values()}

    def idle(self, state: State) -> dict[int, int]:
        """How many of each group's working members are idle."""
        counts = {bank: self._in_reserve(bank, state) for bank in self._banks}
        if self._gates:
            counts |= dict.fromkeys(self._uses(state.stay[0], state.running).idle.difference(state.failed), 1)
        return counts

    def runners(self, state: State, failed: Collection[str]) -> dict[Gate, Collection[int]]:
        """The places of the members that run, where `failed` names those that the state only counts."""
        runners: dict[Gate, Collection[int]] = dict(zip(self._gates, state.running, strict=True))
        for gate in self._banks.values():
            working = [place for place, name in enumerate(gate.members) if name not in failed]
            runners[gate] = working[: gate.running]
        return runners

    def outcomes(self, before: State, after: State, stopped: int | None) -> Iterator[Outcome]:
        """What the calls that follow an event may lead to. `stopped` is the group of a runner that failed."""
        if stopped in self._banks:
            return self._calls_in_bank(before, stopped)
        return self._calls(before, after) if self._gates else iter([Outcome(1.0, ())])

    def _in_reserve(self, bank: int, state: State) -> int:
        gate = self._banks[bank]
        return max(len(gate.members) - state.failed.count(bank) - gate.running, 0)

    def _calls_in_bank(self, before: State, bank: int) -> Iterator[Outcome]:
        fails = self._groups[bank].rates.fails_to_start
        reserve = self._in_reserve(bank, before)
        for count in range(reserve + 1):
            if not (reached := fails**count):
                return
            if chance := reached * (1 - fails if count < reserve else 1.0):
                yield Outcome(chance, before.running, (bank,) * count)

    def _calls(self, before: State, after: State) -> Iterator[Outcome]:
        """Round by round, all that go from idle to in use are tried. One straight from its repair is not."""
        state = after.stay[0]
        pending = [(Outcome(1.0, after.running), self._uses(before.stay[0], before.running).idle)]
        count = 0
        while pending:
            (chance, running, failed_starts), was_idle = pending.pop()
            failed = {*after.failed, *failed_starts}
            running = self._relieved(state, running, failed)
            uses = self._uses(state, running)
            called = sorted((was_idle & uses.in_use).difference(failed, before.failed))
            for own_chance, failing in self._starts(called):
                if (count := count + 1) > MOST_OUTCOMES:
                    raise Unsolved(
                        f"the calls on standby at one instant may go in over {MOST_OUTCOMES:,} ways"
                    )
                outcome = Outcome(chance * own_chance, running, failed_starts + failing)
                if failing:
                    pending.append((outcome, uses.idle))
                else:
                    yield outcome

    def _starts(self, called: list[int]) -> Iterator[tuple[float, Members]]:
        """Each set of them that may fail to start, with its chance."""
        ways = []
        for group in called:
            fails = self._groups[group].rates.fails_to_start
            ways.append([(chance, own) for chance, own in ((1 - fails, ()), (fails, (group,))) if chance])
        for way in product(*ways):
            yield math.prod(chance for chance, _ in way), tuple(group for _, own in way for group in own)

    def _relieved(self, state: int, running: Running, failed_groups: set[int]) -> Running:
        """In each group in force, a runner that has stopped keeps its place until one that works takes it."""
        failed = {self._groups[group].names[0] for group in failed_groups}
        relieved = list(running)
        for index, (gate, places) in enumerate(zip(self._gates, running, strict=True)):
            if gate not in self._in_force[state]:
                continue
            works = [_works(member, failed) for member in gate.members]
            stopped = [place for place in places if not works[place]]
            idle = [place for place in range(len(works)) if works[place] and place not in places]
            ready = idle[: len(stopped)]
            runners = [place for place in places if works[place]] + ready
            if gate in self._plain:
                stopped = [place for place in range(len(works)) if not works[place]][: len(stopped)]
            relieved[index] = tuple(sorted(runners + stopped[len(ready) :]))
        return tuple(relieved)

    def _find_uses(self, state: int, running: Running) -> Uses:
        structure = self._structures[state]
        runners = dict(zip(self._gates, running, strict=True))
        used: set[Gate | str] = {structure}
        for gate in reversed(structure.bottom_up()):
            if gate in used:
                used.update(gate.members[place] for place in runners.get(gate, range(len(gate.members))))
        named = frozenset(self._index[name] for name in structure.names if name in self._index)
        in_use = frozenset(index for name, index in self._index.items() if name in used)
        return Uses(in_use, named - in_use)


def _works(member: Gate | str, failed: Collection[str]) -> bool:
    return member not in failed if isinstance(member, str) else member.works(failed)
