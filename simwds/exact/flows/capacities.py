"""The law of a structure's capacity, where its components are independent.

The components are taken one by one, and each is passed up to the gates that name it. A table holds the joint
law of the totals so far of some gates. Two tables are joined only when one gate needs both, so a plain tree
takes one convolution for each member, and a shared component ties together only the gates that share it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simwds.exact.figures import Chances, Unsolved
from simwds.exact.shared import Shared
from simwds.exact.structure.diagram import Diagram
from simwds.model.capacity import takes_least
from simwds.model.description import Array
from simwds.model.structure import Gate

MOST_CAPACITIES = 100_000
MOST_WORK = 100_000_000  # cells of tables
COLUMN_OVERHEAD = 500  # what handling a column costs in Python, in cells
ROWS_AT_ONCE = 500_000
ROUNDING = 1e-12  # Capacities that differ by less than this, relatively, are the same.
TOO_MANY = (
    f"there are over {MOST_CAPACITIES:,} distinct capacities, or joint values of gates that share a member"
)
TOO_SLOW = f"adding up the capacities takes over {MOST_WORK:,} steps"

Node = Gate | str


class CapacityLaw(NamedTuple):
    """Weights are chances. They may have an imaginary step, which is carried through to give a slope."""

    capacities: Array
    weights: Array


class Table(NamedTuple):
    columns: dict[Hashable, Array]
    weights: Array

    def rows(self, chosen: Array | slice) -> "Table":
        return Table({key: column[chosen] for key, column in self.columns.items()}, self.weights[chosen])

    def joined(self, other: "Table") -> "Table":
        """The joint law of two that are independent."""
        columns = {key: np.repeat(column, len(other.weights)) for key, column in self.columns.items()}
        columns |= {key: np.tile(column, len(self.weights)) for key, column in other.columns.items()}
        return Table(columns, np.outer(self.weights, other.weights).ravel())

    def followed_by(self, other: "Table") -> "Table":
        columns = {key: np.append(column, other.columns[key]) for key, column in self.columns.items()}
        return Table(columns, np.append(self.weights, other.weights))

    def merged(self) -> "Table":
        """In ascending order, with like rows made one."""
        table = self.rows(np.lexsort(list(self.columns.values())))
        differs = np.zeros(len(table.weights) - 1, bool)
        for column in table.columns.values():
            before, after = column[:-1], column[1:]
            differs |= (after > before * (1 + ROUNDING)) | (after < before * (1 - ROUNDING))
        firsts = np.flatnonzero(np.append(True, differs))
        if len(firsts) > MOST_CAPACITIES:
            raise Unsolved(TOO_MANY)
        weights = np.add.reduceat(table.weights, firsts)
        return Table(table.rows(firsts[weights != 0]).columns, weights[weights != 0])


class Total:
    """A gate's total so far. Its columns are itself, and the count of members that pass anything."""

    def __init__(self, gate: Gate) -> None:
        self.takes_least = takes_least(gate)
        self.left = len(gate.members)
        self._need = 1 if self.takes_least else gate.need
        self._count = (self, "count")

    def take(self, columns: dict[Hashable, Array], member: Array) -> None:
        if self.takes_least:
            columns[self] = np.minimum(columns.get(self, math.inf), member)
        else:
            columns[self] = columns.get(self, 0.0) + member
        if self._need > 1:
            columns[self._count] = np.minimum(columns.get(self._count, 0.0) + (member > 0), self._need)

    def close(self, columns: dict[Hashable, Array]) -> None:
        if self._need > 1:
            columns[self] = np.where(columns.pop(self._count) >= self._need, columns[self], 0.0)


class Capacities:
    """The laws of structures over the same components. The limit on work covers them all together."""

    def __init__(self, of_component: Callable[[str], CapacityLaw], shared: Shared) -> None:
        self._of_component = of_component
        self._shared = shared
        self._work = 0
        self._laws: dict[Gate, CapacityLaw] = {}

    def law(self, structure: Gate) -> CapacityLaw:
        if structure.is_never_up:
            return CapacityLaw(np.zeros(1), np.ones(1))
        if structure not in self._laws:
            [capacities], weights = self._sweep([structure])
            self._laws[structure] = CapacityLaw(capacities, weights)
        return self._laws[structure]

    def joint_law(self, one: Gate, other: Gate) -> tuple[Sequence[Array], Array]:
        """The two capacities in each case, and the cases' weights."""
        if one == other:
            capacities, weights = self.law(one)
            return (capacities, capacities), weights
        if one.is_never_up or other.is_never_up:
            first, second = self.law(one), self.law(other)
            return np.broadcast_arrays(first.capacities, second.capacities), first.weights * second.weights
        return self._sweep([one, other])

    def _sweep(self, structures: list[Gate]) -> tuple[list[Array], Array]:
        users: dict[Node | Total, list[Total]] = defaultdict(list)
        results = [Total(Gate(1, (structure,))) for structure in structures]
        leaves = self._connect(dict(zip(results, structures, strict=True)), users)
        tables: list[Table] = []
        for leaf in leaves:
            capacities, weights = self._of_leaf(leaf)
            table = Table({leaf: capacities}, weights).merged()
            known: list[Node | Total] = [leaf]
            while known:
                member = known.pop()
                for place, total in enumerate(users[member], 1):
                    table = self._passed_up(table, member, total, tables, place == len(users[member]))
                    total.left -= 1
                    if not total.left:
                        total.close(table.columns)
                        known.append(total)
            tables.append(table)
        whole = tables[0].merged()
        for table in tables[1:]:
            self._count_work(len(whole.weights) * len(table.weights), len(results))
            if len(whole.weights) * len(table.weights) > MOST_CAPACITIES:
                raise Unsolved(TOO_MANY)
            whole = whole.joined(table)
        return [whole.columns[total] for total in results], whole.weights

    def _connect(self, tops: dict[Total, Gate], users: dict[Node | Total, list[Total]]) -> list[Node]:
        """Fills in the totals that take each member. Returns the leaves, in the order of first mention."""
        modules = _unlimited_modules(Gate(1, tuple(tops.values())), self._is_unlimited)
        leaves: list[Node] = []
        seen: dict[Node, Node | Total] = {}
        waiting: list[tuple[Total, Node]] = list(tops.items())
        while waiting:
            user, node = waiting.pop()
            if node not in seen:
                if isinstance(node, str) or node in modules:
                    seen[node] = node
                    leaves.append(node)
                else:
                    seen[node] = total = Total(node)
                    waiting += [(total, member) for member in reversed(node.members)]
            users[seen[node]].append(user)
        return leaves

    def _is_unlimited(self, name: str) -> bool:
        return bool(np.isin(self._of_component(name).capacities, (0.0, math.inf)).all())

    def _of_leaf(self, leaf: Node) -> CapacityLaw:
        """A module passes all or nothing, so its decision diagram serves."""
        if isinstance(leaf, str):
            return self._of_component(leaf)

        def chances(name: str) -> Chances:
            capacities, weights = self._of_component(name)
            return Chances(*(weights[side].sum(keepdims=True) for side in (capacities > 0, capacities == 0)))

        diagram = Diagram.of(leaf, self._shared)
        has_step = any(np.iscomplexobj(self._of_component(name).weights) for name in diagram.names)
        weights = np.concatenate(diagram.chances(chances, 1, complex if has_step else float))
        return CapacityLaw(np.array([math.inf, 0.0]), weights)

    def _passed_up(
        self, table: Table, member: Hashable, total: Total, tables: list[Table], is_last_use: bool
    ) -> Table:
        """The table once that total has taken the member. If another table had the total, it is taken in."""
        holder = next((place for place, other in enumerate(tables) if total in other.columns), None)
        other = Table({}, np.ones(1)) if holder is None else tables.pop(holder)
        if total.takes_least and is_last_use and len(table.columns) == len(other.columns) == 1:
            self._count_work(len(table.weights) + len(other.weights), 1)
            return _least(table.merged(), other.merged(), total)
        self._count_work(len(table.weights) * len(other.weights), len(table.columns) + len(other.columns))
        whole = None
        for part in _products(table, other):
            total.take(part.columns, part.columns.pop(member) if is_last_use else part.columns[member])
            whole = (part if whole is None else whole.followed_by(part)).merged()
        assert whole is not None
        return whole

    def _count_work(self, rows: int, columns: int) -> None:
        self._work += (rows + COLUMN_OVERHEAD) * columns
        if self._work > MOST_WORK:
            raise Unsolved(TOO_SLOW)


def _products(table: Table, other: Table) -> Iterator[Table]:
    """Their joint law, a part at a time."""
    step = max(ROWS_AT_ONCE // len(other.weights), 1)
    for start in range(0, len(table.weights), step):
        yield table.rows(slice(start, start + step)).joined(other)


def _least(one: Table, other: Table, key: Hashable) -> Table:
    """The lesser of two independent capacities, each in ascending order. A tie counts for the first."""
    [first], [second] = one.columns.values(), other.columns.values()
    not_below = _tails(other.weights)[np.searchsorted(second, first, "left")]
    above = _tails(one.weights)[np.searchsorted(first, second, "right")]
    weights = np.append(one.weights * not_below, other.weights * above)
    return Table({key: np.append(first, second)}, weights).rows(weights != 0).merged()


def _tails(weights: Array) -> Array:
    return np.append(np.cumsum(weights[::-1])[::-1], 0.0)


def _unlimited_modules(whole: Gate, is_unlimited: Callable[[str], bool]) -> set[Gate]:
    """The gates over unlimited components alone, within which nothing is used from outside."""
    gates = list(dict.fromkeys(whole.bottom_up()))
    bits = {gate: 1 << place for place, gate in enumerate(gates)}
    users: dict[Node, int] = defaultdict(int)
    for gate in gates:
        for member in gate.members:
            users[member] |= bits[gate]
    unlimited: set[Node] = {node for node in users if isinstance(node, str) and is_unlimited(node)}
    within: dict[Node, int] = defaultdict(int)  # the gate itself, and those beneath it
    using: dict[Node, int] = defaultdict(int)  # the gates that use anything beneath it
    modules = set()
    for gate in gates:
        if unlimited.issuperset(gate.members):
            unlimited.add(gate)
            within[gate] = bits[gate]
            for member in gate.members:
                within[gate] |= within[member]
                using[gate] |= using[member] | users[member]
            if not using[gate] & ~within[gate]:
                modules.add(gate)
    return modules
