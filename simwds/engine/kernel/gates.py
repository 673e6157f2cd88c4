"""Whether the structure is up: by a truth table for few components, and by counters for many."""

from dataclasses import dataclass

import numpy as np

from simwds.engine.bundle import Bundle
from simwds.engine.compiling import Record, at, inlined, record
from simwds.engine.plan import Plan
from simwds.model.description import Array
from simwds.model.structure import Gate

LARGEST_TABLE = 1 << 18
GATE = record(parent="i8", most_spare="i8", spare="i8")  # It is down while `spare` is below 0.


@dataclass(frozen=True, eq=False)
class Gates(Bundle):
    truth: Array  # [state, a bit for each failed part]; empty if that would be too large
    gates: Array
    roots: Array  # the top gate in each state
    first_feed: Array  # Part i is a member of the gates feeds[first_feed[i] : first_feed[i + 1]].
    feeds: Array

    @classmethod
    def of(cls, plan: Plan) -> "Gates":
        index = {name: i for i, name in enumerate(plan.fleet.names)}
        structures = plan.scenario.structures
        gates: list[tuple[int, int, int]] = []
        feeds: list[list[int]] = [[] for _ in index]

        def add(gate: Gate, parent: int) -> int:
            own = len(gates)
            gates.append((parent, len(gate.members) - gate.need, 0))
            for member in gate.members:
                feeds[index[member]].append(own) if isinstance(member, str) else add(member, own)
            return own

        roots = {structure: add(structure, -1) for structure in dict.fromkeys(structures)}
        truth = np.zeros((0, 0), bool)
        if len(structures) << len(index) <= LARGEST_TABLE:
            truth = np.array(
                [np.resize(_truth(structure, index), 1 << len(index)) for structure in structures]
            )
        return cls(
            truth,
            np.array(gates, GATE),
            np.array([roots[structure] for structure in structures]),
            np.cumsum([0, *map(len, feeds)]),
            np.array([gate for each in feeds for gate in each], np.int64),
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
def structure_is_up(gates: Gates | None, now: Record) -> bool:
    if gates is None:
        return True
    if len(gates.truth):
        return gates.truth[now.state, now.failed]
    return gates.gates[gates.roots[now.state]].spare >= 0
