"""Whether the structure is up: by a truth table for few components, and by counters for many."""

from dataclasses import dataclass

import numpy as np

from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, at, inlined, record
from simwds.engine.planning.plan import Plan
from simwds.model.description import Array
from simwds.model.structure import Gate

LARGEST_TABLE = 1 << 18
GATE = record(
    parent="i8",
    end="i8",  # The gates beneath it are those after it, up to this one.
    place="i8",  # among its parent's members
    group="i8",  # its standby group, or −1
    most_spare="i8",
    spare="i8",  # how many more members may fail. The gate is down while this is below 0.
    in_use="?",
)


@dataclass(frozen=True, eq=False)
class Gates(Bundle):
    truth: Array  # [state, a bit for each failed part]; empty if that would be too large
    gates: Array
    roots: Array  # the top gate in each state
    first_feed: Array  # Part i is a member of the gates feeds[first_feed[i] : first_feed[i + 1]].
    feeds: Array
    running: Array  # by standby group: the place of the member that runs

    @classmethod
    def of(cls, plan: Plan) -> "Gates":
        index = {name: i for i, name in enumerate(plan.fleet.names)}
        structures = plan.scenario.structures
        gates: list[tuple] = []
        groups: dict[Gate, int] = {}
        feeds: list[list[int]] = [[] for _ in index]

        def add(gate: Gate, parent: int, place: int = 0) -> int:
            own, group = len(gates), groups.setdefault(gate, len(groups)) if gate.is_standby else -1
            gates.append(())
            for number, member in enumerate(gate.members):
                if isinstance(member, str) and not gate.is_standby:
                    feeds[index[member]].append(own)
                else:
                    add(Gate(1, (member,)) if isinstance(member, str) else member, own, number)
            gates[own] = (parent, len(gates), place, group, len(gate.members) - gate.need, 0, True)
            return own

        roots = {structure: add(structure, -1) for structure in dict.fromkeys(structures)}
        truth = np.zeros((0, 0), bool)
        if len(structures) << len(index) <= LARGEST_TABLE and not groups:
            truth = np.array(
                [np.resize(_truth(structure, index), 1 << len(index)) for structure in structures]
            )
        return cls(
            truth,
            private(np.array(gates, GATE)),
            np.array([roots[structure] for structure in structures]),
            np.cumsum([0, *map(len, feeds)]),
            np.array([gate for each in feeds for gate in each], np.int64),
            private(np.zeros(len(groups), np.int64)),
        )


def _truth(member: Gate | str, index: dict[str, int]) -> Array:
    if isinstance(member, str):
        return np.arange(1 << len(index)) >> index[member] & 1 == 0
    return np.asarray(sum(_truth(each, index) for each in member.members)) >= member.need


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
    for feed in range(gates.first_feed[part], gates.first_feed[part + 1]):
        index = gates.feeds[feed]
        while index >= 0:
            gate = gates.gates[index]
            was_up = gate.spare >= 0
            gate.spare += step
            index = gate.parent if (gate.spare >= 0) != was_up else -1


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
    for index in range(root, gates.gates[root].end):
        gate = gates.gates[index]
        if gate.group >= 0:
            gates.running[gate.group] = _next_to_run(gates, index)
        if index != root:
            parent = gates.gates[gate.parent]
            gate.in_use = parent.in_use and (parent.group < 0 or gates.running[parent.group] == gate.place)


@inlined
def _next_to_run(gates: Gates, index: int) -> int:
    running, first_working, member = gates.running[gates.gates[index].group], -1, index + 1
    while member < gates.gates[index].end:
        gate = gates.gates[member]
        if gate.spare >= 0 and (first_working < 0 or gate.place == running):
            first_working = gate.place
        member = gate.end
    return running if first_working < 0 else first_working


@inlined
def is_idle(gates: Gates, now: Record, part: int) -> bool:
    """Whether the part is in the structure in force, but only as a standby that is not running."""
    root, is_named = gates.roots[now.state], False
    for feed in range(gates.first_feed[part], gates.first_feed[part + 1]):
        if root <= gates.feeds[feed] < gates.gates[root].end:
            if gates.gates[gates.feeds[feed]].in_use:
                return False
            is_named = True
    return is_named
