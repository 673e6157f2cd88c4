"""Whether the structure is up: by a truth table for few components, and by counters for many."""

from dataclasses import dataclass

import numpy as np

from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, at, called, inlined, record, signed
from simwds.engine.jit.hints import out_of_line, rarely
from simwds.engine.planning.plan import Plan
from simwds.model.description import Array
from simwds.model.structure import Gate

LARGEST_TABLE = 1 << 18
CASES_AT_ONCE = 1 << 14  # Each gate's truth is held for this many, while the table is made.
GATE = record(
    parent="i8",  # the first gate that it is a member of, or −1
    first_other="i8",  # A block has further parents, which are others[first_other:end_other].
    end_other="i8",
    first_member="i8",  # The gates among its members are members[first_member:end_member].
    end_member="i8",
    group="i8",  # its standby group, or −1
    runs="i8",  # in a standby group: the gate of the member that runs
    most_spare="i8",
    spare="i8",  # how many more members may fail. The gate is down while this is below 0.
    in_use="?",
)


@dataclass(frozen=True, eq=False)
class Gates(Bundle):
    truth: Array  # [state, a bit for each failed part]; empty if that would be too large
    gates: Array  # those of each structure together, every gate before its members
    others: Array
    members: Array
    roots: Array  # the top gate in each state
    ends: Array  # The gates in force in a state are those from its root up to its end.
    first_feed: Array  # Part i is a member of the gates feeds[first_feed[i] : first_feed[i + 1]].
    feeds: Array
    running: Array  # by standby group: the place of the member that runs
    waiting: Array  # room for the further parents that a change has yet to reach

    @classmethod
    def of(cls, plan: Plan) -> "Gates":
        index = {name: i for i, name in enumerate(plan.fleet.names)}
        structures = plan.scenario.structures
        wiring = _Wiring(index)
        spans = {structure: wiring.add(structure) for structure in dict.fromkeys(structures)}
        truth = np.zeros((0, 0), bool)
        if len(structures) << len(index) <= LARGEST_TABLE and not wiring.groups:
            truth = np.array([_truth(structure, index) for structure in structures])
        others = _joined([parents[1:] for parents in wiring.parents])
        return cls(
            truth=truth,
            gates=private(wiring.records()),
            others=others,
            members=_joined(wiring.members),
            roots=np.array([spans[structure].start for structure in structures]),
            ends=np.array([spans[structure].stop for structure in structures]),
            first_feed=_starts(wiring.feeds),
            feeds=_joined(wiring.feeds),
            running=private(np.zeros(len(wiring.groups), np.int64)),
            waiting=private(np.zeros(len(others), np.int64)),
        )


class _Wiring:
    """Numbers the gates, and notes what is a member of what. Equal standby groups are one group."""

    def __init__(self, index: dict[str, int]) -> None:
        self._index = index
        self._gates: list[Gate] = []
        self.parents: list[list[int]] = []
        self.members: list[list[int]] = []
        self.feeds: list[list[int]] = [[] for _ in index]
        self.groups: dict[Gate, int] = {}

    def add(self, structure: Gate) -> range:
        """Returns the numbers of its gates."""
        root = len(self._gates)
        top_down = structure.bottom_up()[::-1]
        number = {id(gate): self._new(gate) for gate in top_down}
        for own, gate in enumerate(top_down, root):
            for member in gate.members:
                if isinstance(member, Gate):
                    self._link(own, number[id(member)])
                elif gate.is_standby:  # Each of its members needs a gate, to be in use or not.
                    alone = self._new(Gate(1, (member,)))
                    self._link(own, alone)
                    self.feeds[self._index[member]].append(alone)
                else:
                    self.feeds[self._index[member]].append(own)
        return range(root, len(self._gates))

    def _new(self, gate: Gate) -> int:
        if gate.is_standby:
            self.groups.setdefault(gate, len(self.groups))
        self._gates.append(gate)
        self.parents.append([])
        self.members.append([])
        return len(self._gates) - 1

    def _link(self, parent: int, member: int) -> None:
        self.members[parent].append(member)
        self.parents[member].append(parent)

    def records(self) -> Array:
        others, members = _starts([parents[1:] for parents in self.parents]), _starts(self.members)
        records = np.zeros(len(self._gates), GATE)
        records["parent"] = [parents[0] if parents else -1 for parents in self.parents]
        records["first_other"], records["end_other"] = others[:-1], others[1:]
        records["first_member"], records["end_member"] = members[:-1], members[1:]
        records["group"] = [self.groups.get(gate, -1) for gate in self._gates]
        records["most_spare"] = [len(gate.members) - gate.need for gate in self._gates]
        records["in_use"] = True
        return records


def _starts(lists: list[list[int]]) -> Array:
    return np.cumsum([0, *map(len, lists)])


def _joined(lists: list[list[int]]) -> Array:
    return np.array([item for each in lists for item in each], np.int64)


def _truth(structure: Gate, index: dict[str, int]) -> Array:
    def of_cases(failed: Array) -> Array:
        return structure.evaluate(
            lambda name: failed >> index[name] & 1 == 0,
            lambda gate, members: sum(members, np.zeros(len(failed), int)) >= gate.need,
        )

    cases = np.arange(1 << len(index))
    return np.concatenate([of_cases(each) for each in np.split(cases, max(len(cases) // CASES_AT_ONCE, 1))])


@inlined
def reset_gates(gates: Gates | None, now: Record) -> None:
    if gates is None:
        return
    now.failed = 0
    if not len(gates.truth):
        for gate in gates.gates:
            gate.spare = gate.most_spare
        for group in range(len(gates.running)):
            gates.running[group] = 0


@inlined
def switch_part(gates: Gates | None, now: Record, part: int, step: int) -> None:
    """`step` is −1 when the part stops working and 1 when it works again."""
    if gates is None:
        return
    if len(gates.truth):
        now.failed ^= at(1) << at(part)
        return
    if rarely(len(gates.others) > 0):
        _switch_through_blocks(gates, signed(part), signed(step))
        return
    for feed in range(gates.first_feed[part], gates.first_feed[part + 1]):
        index = gates.feeds[feed]
        while index >= 0:
            gate = gates.gates[index]
            was_up = gate.spare >= 0
            gate.spare += step
            index = gate.parent if (gate.spare >= 0) != was_up else -1


@called
def _switch_through_blocks(gates: Gates, part: int, step: int) -> None:
    """The same where a gate may have several parents. To look for them in a tree would slow it by a tenth."""
    out_of_line()
    for feed in range(gates.first_feed[part], gates.first_feed[part + 1]):
        index, waiting = gates.feeds[feed], 0
        while index >= 0:  # All counters move the same way, so no gate changes twice.
            gate = gates.gates[index]
            was_up = gate.spare >= 0
            gate.spare += step
            index = -1
            if (gate.spare >= 0) != was_up:
                index = gate.parent
                for other in range(gate.first_other, gate.end_other):
                    gates.waiting[waiting] = gates.others[other]
                    waiting += 1
            if index < 0 and waiting:
                waiting -= 1
                index = gates.waiting[waiting]


@inlined
def is_up_in(gates: Gates | None, state: int, failed: int) -> bool:
    if gates is None:
        return True
    return gates.truth[state, failed] if len(gates.truth) else gates.gates[gates.roots[state]].spare >= 0


@inlined
def structure_is_up(gates: Gates | None, now: Record) -> bool:
    return is_up_in(gates, now.state, now.failed)


@inlined
def choose_running(gates: Gates, now: Record) -> None:
    """Chooses the running member of each standby group in force, and notes which gates are then in use."""
    root = gates.roots[now.state]
    for index in range(root, gates.ends[now.state]):
        gate = gates.gates[index]
        if gate.group >= 0:
            gates.running[gate.group] = running = _next_to_run(gates, gate)
            gate.runs = gates.members[gate.first_member + running]
        if index != root:
            in_use = _uses(gates.gates[gate.parent], index)
            for other in range(gate.first_other, gate.end_other):
                in_use |= _uses(gates.gates[gates.others[other]], index)
            gate.in_use = in_use


@inlined
def _uses(parent: Record, member: int) -> bool:
    return parent.in_use and (parent.group < 0 or parent.runs == member)


@inlined
def _next_to_run(gates: Gates, group: Record) -> int:
    running = gates.running[group.group]
    if gates.gates[gates.members[group.first_member + running]].spare < 0 <= group.spare:
        running = 0
        while gates.gates[gates.members[group.first_member + running]].spare < 0:
            running += 1
    return running


@inlined
def is_idle(gates: Gates, now: Record, part: int) -> bool:
    """Whether the part is in the structure in force, but only as a standby that is not running."""
    root, end, is_named = gates.roots[now.state], gates.ends[now.state], False
    for feed in range(gates.first_feed[part], gates.first_feed[part + 1]):
        if root <= gates.feeds[feed] < end:
            if gates.gates[gates.feeds[feed]].in_use:
                return False
            is_named = True
    return is_named
