"""The diagram of a large structure, built by the library OxiDD in the best of several orders.

Each module is built by itself, and is a single variable to the gates that use it.
"""

from contextlib import suppress

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from simwds.exact.figures import Unsolved
from simwds.exact.structure.modules import Member, Tree, Vote
from simwds.model.structure import Gate

# In each round: how many of the orders that got furthest are tried, and how many nodes each may make.
ROUNDS = ((6, 30_000), (4, 100_000), (3, 400_000), (2, 1_200_000), (1, 5_000_000))
MOST_STEPS = 500_000  # Each takes one more member of a gate into account.
MOST_NODES = 1_000_000  # of the finished diagram

Node = tuple[int, int, int]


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
                return attempt.laid_out(attempt.top())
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

    def laid_out(self, top: BDDFunction) -> tuple[list[str | int], list[Node], int]:
        """Numbers the nodes from the deepest level up. A module's own levels lie beneath its variable."""
        layers = self._layers(top)
        numbers = {self._down: 0, self._up: 1}
        nodes = [(len(layers), 0, 0), (len(layers), 1, 1)]
        for level in reversed(range(len(layers))):
            for function, (working, failed) in layers[level].items():
                numbers[function] = len(nodes)
                nodes.append((level, numbers[failed], numbers[working]))
        variables = [m if isinstance(m, str) else numbers.get(self._gates[m], 0) for m in self._order]
        return variables, nodes, numbers[top]

    def _layers(self, top: BDDFunction) -> list[dict[BDDFunction, tuple[BDDFunction, BDDFunction]]]:
        """At each level, the nodes that the top leads to, with their children."""
        modules = (self._gates[number] for number in self._tree.modules)
        if sum(module.node_count() for module in modules) > MOST_NODES:
            raise Unsolved(f"the decision diagram has over {MOST_NODES:,} nodes")
        reached: list[dict[BDDFunction, None]] = [{} for _ in range(len(self._order) + 1)]
        reached[self._level(top)][top] = None
        layers = []
        for member, functions in zip(self._order, reached, strict=False):
            layer = {function: pair for function in functions if (pair := function.cofactors())}
            beneath = [child for pair in layer.values() for child in pair]
            if layer and isinstance(member, int):
                beneath.append(self._gates[member])
            for function in dict.fromkeys(beneath):
                reached[self._level(function)][function] = None
            layers.append(layer)
        return layers
