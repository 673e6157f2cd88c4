"""Which consumers have water, as a layered decision diagram over the segments."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.exact.figures import Chances, Unsolved
from simwds.exact.network.frontier import States, Step, advance, steps_of
from simwds.exact.structure.diagram import CELLS_AT_ONCE
from simwds.model.description import Array
from simwds.topology.supply import SupplyGraph

MOST_STATES = 10_000_000
MOST_IN_A_LAYER = 200_000
MOST_WORK = 2e8  # states × cases in one evaluation


class Move(NamedTuple):
    shut: bool | None  # None where the layer decides no segment
    dry: bool  # whether the layer's consumers go without water
    target: Array  # for each state, its state in the next layer; −1 if the move is impossible


class Layer(NamedTuple):
    step: Step
    moves: list[Move]

    @property
    def states(self) -> int:
        return len(self.moves[0].target)

    def chance(self, move: Move, segments: Chances) -> Array | float:
        if move.shut is None:
            return 1.0
        return (segments.down if move.shut else segments.up)[self.step.segment]


class SupplyDiagram:
    """Chances are given as [segment, case]. Nothing is subtracted, so small ones keep their digits."""

    def __init__(self, graph: SupplyGraph) -> None:
        self.graph = graph
        self.layers = _trimmed(list(_layers(steps_of(graph))))
        self.size = sum(layer.states for layer in self.layers)

    def consumers(self, segments: Chances) -> Chances:
        """Each consumer's chances of having water, as [consumer, case]."""
        cases = segments.up.shape[1]
        check_work(self.size, cases)
        parts = [
            self._vertices(batch)[:, self.graph.consumer_vertex] for batch in batches(segments, self.size)
        ]
        return Chances(*np.concatenate(parts, axis=-1))

    def _vertices(self, segments: Chances) -> Array:
        """A move's chance is that of getting to it, times its own, times that of going on to the end."""
        cases = segments.up.shape[1]
        chances = np.zeros((2, self.graph.vertices, cases))
        before = np.ones((1, cases))
        for layer, after in zip(self.layers, self._onward(segments), strict=True):
            arriving = np.zeros(after.shape)
            for move in layer.moves:
                flow = before * layer.chance(move, segments)
                chances[int(move.dry), layer.step.vertex] += (flow * after[move.target]).sum(axis=0)
                cells = move.target[:, None] % len(after) * cases + np.arange(cases)
                arriving += np.bincount(cells.ravel(), flow.ravel(), after.size).reshape(after.shape)
            before = arriving[:-1]
        return chances

    def _onward(self, segments: Chances) -> list[Array]:
        """After each layer, each state's chance of reaching the end. A last row of 0 stands for −1."""
        onward = [np.outer([1.0, 0.0], np.ones(segments.up.shape[1]))]
        for layer in self.layers[:0:-1]:
            values = np.zeros((layer.states + 1, segments.up.shape[1]))
            for move in layer.moves:
                values[:-1] += layer.chance(move, segments) * onward[-1][move.target]
            onward.append(values)
        return onward[::-1]


def check_work(size: int, cases: int) -> None:
    if size * cases > MOST_WORK:
        raise Unsolved(f"the decision diagram is too large to work out at {cases:,} times")


def batches(segments: Chances, cells: int) -> Iterator[Chances]:
    """Splits the cases into batches that fit in memory, where each case takes that many cells."""
    at_once = max(1, CELLS_AT_ONCE // cells)
    for start in range(0, segments.up.shape[1], at_once):
        yield Chances(*(chance[:, start : start + at_once] for chance in segments))


def _moves(step: Step) -> list[tuple[bool | None, bool]]:
    """Each way to take the step: whether its segment is shut, and whether its consumers are dry."""
    not_shut = None if step.segment is None else False
    moves: list[tuple[bool | None, bool]] = [(not_shut, False)]
    if step.weight:
        moves.append((not_shut, True))
    if step.segment is not None:
        moves.append((True, bool(step.weight)))
    return moves


def _layers(steps: list[Step]) -> Iterator[Layer]:
    states = States.first(1 + max(step.slot for step in steps))
    size = 0
    widths = np.cumsum([1 - len(step.freed) for step in steps])
    for now, step in enumerate(steps):
        moves = _moves(step)
        states, targets = advance(states, step, moves)
        size += len(states.shut)
        # Wider layers to come are taken to hold as many states as this one, to give up early.
        foreseen = len(states.shut) * np.count_nonzero(widths[now:] > widths[now])
        if size + foreseen > MOST_STATES or len(states.shut) > MOST_IN_A_LAYER:
            raise Unsolved(
                f"the network's decision diagram is on course for over {MOST_STATES:,} states, "
                f"or {MOST_IN_A_LAYER:,} in one layer"
            )
        yield Layer(step, [Move(*move, target) for move, target in zip(moves, targets, strict=True)])


def _trimmed(layers: list[Layer]) -> list[Layer]:
    """Without the states whose declarations are all contradicted later."""
    number = np.array([0, -1], np.int32)
    for layer in reversed(layers):
        targets = np.array([number[move.target] for move in layer.moves])
        alive = (targets >= 0).any(axis=0)
        layer.moves[:] = [m._replace(target=t) for m, t in zip(layer.moves, targets[:, alive], strict=True)]
        number = np.append(np.where(alive, np.cumsum(alive) - 1, -1), -1).astype(np.int32)
    return layers
