"""A structure as a reduced ordered binary decision diagram, and its probability."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from simwds.exact.figures import Chances, Unsolved
from simwds.exact.shared import Shared
from simwds.exact.structure.nodes import DOWN, UP, Node
from simwds.model.description import Array
from simwds.model.structure import Gate

FEW_STEPS = 20_000  # A structure that takes more is a large one.
MOST_STEPS = 500_000
CELLS_AT_ONCE = 4_000_000  # nodes × times held in memory

Choice = tuple[int, int, int]


class Diagram:
    """A node is (level, the node if its variable is down, the node if it is up), and follows those it needs.

    Each level's variable is the name of a component, or the top node of an independent module.
    """

    def __init__(self, structure: Gate) -> None:
        """A small structure has no modules, and is ordered by the first mention of each component."""
        builder = Builder(structure.names, FEW_STEPS)
        try:
            root = builder.gate(structure)
        except Unsolved:
            from simwds.exact.structure import large  # Only these need the library.

            self._lay_out(builder.names, *large.build(structure))
        else:
            self._take(builder, root)

    @classmethod
    def of(cls, structure: Gate, shared: Shared) -> Self:
        return shared.lazy(structure, lambda: cls(structure))()

    @classmethod
    def built(cls, builder: "Builder", root: int) -> Self:
        diagram = cls.__new__(cls)
        diagram._take(builder, root)
        return diagram

    @classmethod
    def of_change(cls, before: Gate, after: Gate) -> Self:
        """Down where the first structure is up and the second is not, so that the change is a failure."""
        builder = Builder(list(dict.fromkeys([*before.names, *after.names])), MOST_STEPS)
        return cls.built(builder, builder.choose((builder.gate(before), UP, builder.gate(after))))

    def _take(self, builder: "Builder", root: int) -> None:
        index = {node: i for i, node in enumerate(builder.beneath(root))}
        used = (builder.nodes[node] for node in index)
        nodes = [(level, index[failed], index[working]) for level, failed, working in used]
        self._lay_out(builder.names, builder.names, nodes, index[root])

    def _lay_out(
        self, names: list[str], variables: Sequence[str | int], nodes: list[Node], root: int
    ) -> None:
        """Numbers the nodes from the deepest level up, so that each level is one slice of them."""
        table = np.array(nodes)
        order = np.argsort(-table[:, 0], kind="stable")
        numbers = np.argsort(order)
        levels, (failed, working) = table[order, 0], numbers[table[order, 1:].T]
        self.names = names
        self.variables = [each if isinstance(each, str) else int(numbers[each]) for each in variables]
        self.nodes = np.column_stack([levels, failed, working])
        self.size = len(nodes)
        self.root = int(numbers[root])
        starts = np.flatnonzero(np.diff(levels)) + 1
        layers = [slice(*ends) for ends in pairwise([*starts.tolist(), self.size])]
        self._layers = [(self.variables[levels[at.start]], at, failed[at], working[at]) for at in layers]

    def chances(self, of: Callable[[str], Chances], count: int, dtype: type = float) -> Chances:
        """The system's chances from those of independent components, in `count` cases at once.

        Shannon's expansion only adds and multiplies, so both chances keep their relative accuracy.
        """
        values: Array = np.zeros((self.size, 2, count), dtype)
        values[UP, 0] = values[DOWN, 1] = 1.0
        for variable, layer, failed, working in self._layers:
            up, down = of(variable) if isinstance(variable, str) else values[variable]
            if_up, if_down = values.take(working, axis=0), values.take(failed, axis=0)
            if_up *= up  # In place, since a large diagram's time goes into moving memory.
            if_down *= down
            np.add(if_up, if_down, out=values[layer])
        return Chances(*values[self.root].copy())

    def over_time(self, at: Callable[[Array], Callable[[str], Chances]], times: Array) -> Chances:
        """The same at many times, a batch at a time. `at(times)` gives the components' chances."""
        batches = np.array_split(times, 1 + len(times) * self.size // CELLS_AT_ONCE)
        return Chances(*np.concatenate([self.chances(at(batch), len(batch)) for batch in batches], axis=1))

    def with_each_settled(self, of: Callable[[str], Chances], count: int, names: list[str]) -> Chances:
        """The chances with each named component surely up, and surely down, as [name, up or down, case]."""
        shape = (len(names), 2, count)
        place_of = {name: place for place, name in enumerate(names)}

        def at(cells: Array) -> Callable[[str], Chances]:
            places, is_down, cases = np.unravel_index(cells, shape)

            def of_component(name: str) -> Chances:
                is_settled, (up, down) = places == place_of[name], of(name)
                return Chances(
                    np.where(is_settled, 1 - is_down, up[cases]), np.where(is_settled, is_down, down[cases])
                )

            return of_component

        return Chances(*(each.reshape(shape) for each in self.over_time(at, np.arange(math.prod(shape)))))


class Builder:
    def __init__(self, names: list[str], most_steps: int) -> None:
        self.names = names
        self.most_steps = most_steps
        self.levels = {name: level for level, name in enumerate(names)}
        # A node is (level, the node if that component has failed, the node if it works).
        self.nodes = [(len(names), DOWN, DOWN), (len(names), UP, UP)]
        self.unique: dict[tuple[int, int, int], int] = {}
        self.chosen: dict[Choice, int] = {}

    def gate(self, structure: Gate) -> int:
        return structure.evaluate(lambda name: self.node(self.levels[name], DOWN, UP), self._vote)

    def _vote(self, gate: Gate, members: list[int]) -> int:
        """Takes members from the deepest up; `at_least[k]` says that k of those taken so far work."""
        members.sort(key=lambda node: -self.nodes[node][0])
        at_least = [UP] + [DOWN] * gate.need
        for taken, member in enumerate(members, 1):
            fewest = max(1, gate.need - (len(members) - taken))
            for k in range(min(taken, gate.need), fewest - 1, -1):
                at_least[k] = self.choose((member, at_least[k], at_least[k - 1]))
        return at_least[gate.need]

    def node(self, level: int, failed: int, working: int) -> int:
        if failed == working:
            return failed
        node = self.unique.setdefault((level, failed, working), len(self.nodes))
        if node == len(self.nodes):
            self.nodes.append((level, failed, working))
        return node

    def either(self, one: int, other: int) -> int:
        return self.choose((one, other, UP))

    def choose(self, choice: Choice) -> int:
        """The if-then-else of (test, if down, if up). It does not recurse, as a diagram may be very deep."""
        pending = [choice]
        while pending:
            if self._known(top := pending[-1]) is not None:
                pending.pop()
                continue
            level, failed, working = self._split(top)
            low, high = self._known(failed), self._known(working)
            if low is None or high is None:
                pending += [failed, working]
                continue
            self.chosen[pending.pop()] = self.node(level, low, high)
            if len(self.chosen) > self.most_steps:
                raise Unsolved(f"the decision diagram takes more than {self.most_steps:,} steps to build")
        return self._known(choice) or DOWN

    def _known(self, choice: Choice) -> int | None:
        test, if_down, if_up = choice
        if test <= UP or if_down == if_up:
            return if_up if test else if_down
        return test if if_down == DOWN and if_up == UP else self.chosen.get(choice)

    def _split(self, choice: Choice) -> tuple[int, Choice, Choice]:
        """The first level that the choice asks about, and what is left of it after each answer."""
        a, b, c = choice
        (i, a0, a1) = self.nodes[a]
        (j, b0, b1) = self.nodes[b]
        (k, c0, c1) = self.nodes[c]
        level = min(i, j, k)
        failed = (a0 if i == level else a, b0 if j == level else b, c0 if k == level else c)
        working = (a1 if i == level else a, b1 if j == level else b, c1 if k == level else c)
        return level, failed, working

    def beneath(self, root: int) -> list[int]:
        """The nodes that `root` leads to, ascending. A node is always made after its children."""
        used = {DOWN, UP, root}
        for node in range(root, UP, -1):
            if node in used:
                used.update(self.nodes[node][1:])
        return sorted(used)
