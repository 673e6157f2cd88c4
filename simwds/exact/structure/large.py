"""The diagram of a large structure, built by the library OxiDD in the best of several orders.

Each module is built by itself, and is a single variable to the gates that use it.
"""

from contextlib import suppress

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from simwds.exact.figures import Unsolved
from simwds.exact.structure.modules import Member, Tree, Vote
from simwds.exact.structure.nodes import DOWN, UP, Node
from simwds.model.structure import Gate

# In each round: how many of the orders that got furthest are tried, and how many nodes each may make.
ROUNDS = ((7, 30_000), (4, 100_000), (3, 400_000), (2, 1_200_000), (1, 5_000_000))
MOST_STEPS = 500_000  # Each takes one more member of a gate into account.
MOST_NODES = 1_000_000  # of the finished diagram


def build(structure: Gate) -> tuple[list[str | int], list[Node], int]:
    """The `variables`, `nodes` and `root` of a `Diagram`."""
    tree = Tree(structure)
    if sum(gate.need * (len(gate.members) - gate.need + 1) for gate in tree.gates.values()) > MOST_STEPS:
        raise Unsolved(f"the decision diagram takes more than {MOST_STEPS:,} steps to build")
    progress = dict.fromkeys(map(tuple, tree.orders()), 0)
    for count, most_nodes in ROUNDS:
        for order in sorted(progress, key=lambda each: -progress[each])[:count]:
            attempt = Attempt(tree, order, most_nodes)
            with suppress(DDMemoryError):
                return attempt.read_out(attempt.top())
            progress[order] = len(attempt.steps)
    raise Unsolved(f"the decision diagram takes more than {ROUNDS[-1][1]:,} nodes to build")


class Attempt:
    """One order of the variables. It raises `DDMemoryError` once it has made `most_nodes`."""

    def __init__(self, tree: Tree, order: tuple[Member, ...], most_nodes: int) -> None:
        self._tree = tree
        self._order = order
        self._levels = {member: level for level, member in enumerate(order)}
        self._manager = BDDManager(most_nodes, most_nodes // 4, 1)
        self._manager.add_vars(len(order))
        self._down, self._up = self._manager.false(), self._manager.true()
        self._gates: dict[Member, BDDFunction] = {}
        # All are kept. If the library could free nodes, where it stops would depend on timing.
        self.steps: list[BDDFunction] = []

    def top(self) -> BDDFunction:
        for number, gate in self._tree.gates.items():
            self._gates[number] = self._gate(gate)
        return self._gates[self._tree.top]

    def _gate(self, gate: Vote) -> BDDFunction:
        """Takes members from the deepest up; `at_least[k]` says that k of those taken so far work."""
        members = sorted(map(self._member, gate.members), key=lambda each: -self._level(each))
        at_least = [self._up] + [self._down] * gate.need
        for taken, member in enumerate(members, 1):
            fewest = max(1, gate.need - (len(members) - taken))
            for k in range(min(taken, gate.need), fewest - 1, -1):
                at_least[k] = member.ite(at_least[k - 1], at_least[k])
                self.steps.append(at_least[k])
        return at_least[gate.need]

    def _member(self, member: Member) -> BDDFunction:
        if member in self._levels and self._gates.get(member) not in (self._down, self._up):
            return self._manager.var(self._levels[member])
        return self._gates[member]

    def _level(self, function: BDDFunction) -> int:
        level = function.node_level()
        return len(self._order) if level is None else level

    def read_out(self, top: BDDFunction) -> tuple[list[str | int], list[Node], int]:
        """The nodes that the top leads to, numbered as they are met. A module's variable leads to its top."""
        modules = (self._gates[number] for number in self._tree.modules)
        if sum(module.node_count() for module in modules) > MOST_NODES:
            raise Unsolved(f"the decision diagram has over {MOST_NODES:,} nodes")
        met = [self._down, self._up]
        numbers = {self._down: DOWN, self._up: UP}

        def number(function: BDDFunction) -> int:
            found = numbers.setdefault(function, len(met))
            if found == len(met):
                met.append(function)
            return found

        root = number(top)
        variables: list[str | int] = [each if isinstance(each, str) else DOWN for each in self._order]
        nodes = []
        for function in met:  # It grows on the way.
            level = self._level(function)
            working, failed = function.cofactors() or (function, function)
            nodes.append((level, number(failed), number(working)))
            if level < len(variables) and variables[level] == DOWN:
                variables[level] = number(self._gates[self._order[level]])
        return variables, nodes, root
