"""A large structure made ready for its diagram: fewer gates, independent modules, and orders to try."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from simwds.model.structure import Gate

Member = int | str  # the number of a gate, or the name of a component


class Vote(NamedTuple):
    """A gate whose members are given by number or name."""

    need: int
    members: list[Member]

    @property
    def form(self) -> str | None:
        return "series" if self.need == len(self.members) else "parallel" if self.need == 1 else None

    def over(self, members: list[Member]) -> "Vote":
        """A series or a parallel like this one, of other members."""
        distinct = list(dict.fromkeys(members))
        return Vote(len(distinct) if self.form == "series" else 1, distinct)


class Tree:
    """The same structure, simplified. A module is a gate that shares nothing beneath it with the rest."""

    def __init__(self, structure: Gate) -> None:
        numbers: dict[int, int] = {}
        self.gates: dict[int, Vote] = {}
        for gate in structure.bottom_up():
            members: list[Member] = [m if isinstance(m, str) else numbers[id(m)] for m in gate.members]
            numbers[id(gate)] = self.top = len(self.gates)
            self.gates[self.top] = Vote(gate.need, members)
        self._flatten()
        self._group()
        self.modules = self._modules()

    def orders(self) -> Iterator[list[Member]]:
        """Orders for the components and modules. None of these is the best for every structure."""
        users = Counter(member for gate in self.gates.values() for member in gate.members)
        weight: dict[Member, int] = defaultdict(lambda: 1)
        for number, gate in self.gates.items():
            weight[number] = 1 if number in self.modules else sum(weight[m] for m in gate.members)
        ranks: list[Callable[[Member], tuple[int, int]]] = [
            lambda member: (-users[member], 0),
            lambda member: (-weight[member], -users[member]),
            lambda member: (weight[member], -users[member]),
            lambda member: (-users[member], -weight[member]),
            lambda member: (-users[member], weight[member]),
            lambda member: (0, 0),
        ]
        for rank in ranks:
            yield self._variables(member for member, _ in self._walk(rank))
        # From the top down, a gate at a time. This suits a long chain, which depth first would tear apart.
        yield self._variables(member for gate in reversed(self.gates.values()) for member in gate.members)

    def _variables(self, met: Iterable[Member]) -> list[Member]:
        return [member for member in dict.fromkeys(met) if isinstance(member, str) or member in self.modules]

    def _walk(self, rank: Callable[[Member], tuple[int, int]]) -> Iterator[tuple[Member, bool]]:
        """Depth first. Gives a member whenever it is met, and a gate again, with True, when it is done."""
        entered: set[int] = set()
        pending: list[tuple[Member, bool]] = [(self.top, False)]
        while pending:
            yield (step := pending.pop())
            member = step[0]
            if isinstance(member, int) and member not in entered:
                entered.add(member)
                pending.append((member, True))
                pending += [(each, False) for each in sorted(self.gates[member].members, key=rank)[::-1]]

    def _keep_used(self) -> None:
        """Keeps the gates beneath the top, members before their users."""
        done = [int(member) for member, is_done in self._walk(lambda _: (0, 0)) if is_done]
        self.gates = {number: self.gates[number] for number in done}

    def _flatten(self) -> None:
        """A series takes in the members of a series that only it uses, and a parallel likewise."""
        users = Counter(member for gate in self.gates.values() for member in gate.members)
        for number, gate in self.gates.items():
            if gate.form:
                members: list[Member] = []
                for member in gate.members:
                    inner = self.gates[member] if isinstance(member, int) and users[member] == 1 else None
                    members += inner.members if inner and inner.form == gate.form else [member]
                self.gates[number] = gate.over(members)
        self._keep_used()

    def _group(self) -> None:
        """Members that only stand together, always in series or always in parallel, become a module."""
        modules = self._modules()
        users: dict[Member, list[int]] = defaultdict(list)
        for number, gate in self.gates.items():
            for member in gate.members:
                if isinstance(member, str) or member in modules:
                    users[member].append(number)
        together = defaultdict(list)
        for member, numbers in users.items():
            together[tuple(numbers)].append(member)
        for new, (around, members) in enumerate(together.items(), self.top + 1):
            forms = {self.gates[number].form for number in around}
            if len(members) > 1 and forms in ({"series"}, {"parallel"}):
                self.gates[new] = self.gates[around[0]].over(members)
                grouped = set(members)
                for number in around:
                    gate = self.gates[number]
                    self.gates[number] = gate.over([new if m in grouped else m for m in gate.members])
        self._keep_used()

    def _modules(self) -> set[int]:
        """After Dutuit and Rauzy: all beneath a module is met only between entering it and leaving it."""
        first: dict[Member, int] = {}
        last: dict[Member, int] = {}
        left: dict[Member, int] = {}
        for date, (member, is_done) in enumerate(self._walk(lambda _: (0, 0))):
            first.setdefault(member, date)
            last[member] = date
            if is_done:
                left[member] = date
        modules = set()
        for number, gate in self.gates.items():
            earliest = min((first[member] for member in gate.members), default=0)
            latest = max((last[member] for member in gate.members), default=0)
            if first[number] < earliest and latest < left[number]:
                modules.add(number)
            first[number], last[number] = min(first[number], earliest), max(last[number], latest)
        return modules
