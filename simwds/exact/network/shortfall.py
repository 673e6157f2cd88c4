"""Whether the system is up: the supply diagram, with a running total of the weight that has gone dry."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.exact.figures import Chances, Unsolved
from simwds.exact.network.diagram import SupplyDiagram, batches, check_work
from simwds.exact.structure.diagram import DOWN, UP, Builder, Diagram
from simwds.model.description import Array
from simwds.topology.outages import most_lost

MOST_CELLS = 150_000_000  # states × totals, over all layers
MOST_IN_A_LAYER = 10_000_000
MOST_TOTALS = 10_000_000
MOST_CONVERTED = 60_000  # cells
ROUNDING = 1e-14  # Totals that differ by less than this share of the limit count as equal.


class Totals(NamedTuple):
    """For each total before a layer, its index after it. The last stands for all that are over the limit."""

    wet: Array
    dry: Array


class Shortfall:
    def __init__(self, diagram: SupplyDiagram, weights: Array, limit: float) -> None:
        """The system is down when the dry layers' `weights` add up to more than `limit`."""
        self._diagram = diagram
        self._totals = []
        self.size = 0
        self._widest = 0
        count = 0
        for layer, totals in zip(diagram.layers, _totals(weights, limit), strict=True):
            self._totals.append(totals)
            cells = layer.states * len(totals.wet)
            count += len(totals.wet)
            self.size += cells
            self._widest = max(self._widest, cells)
            if self.size > MOST_CELLS or self._widest > MOST_IN_A_LAYER or count > MOST_TOTALS:
                raise Unsolved("the unserved demand can take too many values under `unserved_over`")

    @classmethod
    def exact(cls, diagram: SupplyDiagram) -> "Shortfall":
        return cls(diagram, _weights(diagram), most_lost(diagram.graph))

    @classmethod
    def rounded(cls, diagram: SupplyDiagram, rounding: np.ufunc) -> "Shortfall":
        """With weights in whole units, as fine as the limits allow. Rounding up overstates every loss."""
        widest = max(layer.states for layer in diagram.layers)
        room = min(
            MOST_CELLS // 3 // diagram.size, MOST_IN_A_LAYER // widest, MOST_TOTALS // len(diagram.layers)
        )
        units = max(room - 2, 1)
        return cls(diagram, rounding(_weights(diagram) / most_lost(diagram.graph) * units), units)

    def chances(self, segments: Chances) -> Chances:
        """The smaller chance is summed directly, so it keeps its digits."""
        check_work(self.size, segments.up.shape[1])
        down = self._chance(segments, ends=[0.0, 1.0])
        up = 1 - down
        likely = down > 0.5
        if likely.any():
            up[likely] = self._chance(Chances(*(each[:, likely] for each in segments)), ends=[1.0, 0.0])
        return Chances(up, down)

    def both_chances(self, segments: Chances) -> Chances:
        """Each is summed directly, and so the segments' chances may be complex."""
        return Chances(self._chance(segments, ends=[1.0, 0.0]), self._chance(segments, ends=[0.0, 1.0]))

    def _chance(self, segments: Chances, ends: list[float]) -> Array:
        return np.concatenate([self._batch(batch, ends) for batch in batches(segments, self._widest)])

    def _batch(self, segments: Chances, ends: list[float]) -> Array:
        cases = segments.up.shape[1]
        # [state, total, case]
        after = np.multiply.outer([ends, [0.0, 0.0]], np.ones(cases, segments.up.dtype))
        for layer, totals in zip(self._diagram.layers[::-1], self._totals[::-1], strict=True):
            values = np.zeros((layer.states + 1, len(totals.wet), cases), after.dtype)
            for move in layer.moves:
                able = np.flatnonzero(move.target >= 0)
                onward = after[move.target[able]].take(totals[move.dry], axis=1)
                onward *= layer.chance(move, segments)
                values[able] += onward
            after = values
        return after[0, 0]

    def structure(self) -> Diagram:
        """The same as an ordinary diagram over the components."""
        if self.size > MOST_CONVERTED:
            raise Unsolved(f"the network's decision diagram has over {MOST_CONVERTED:,} nodes")
        members = self._members()
        builder = Builder([name for names in members.values() for name in names], 3 * MOST_CONVERTED)
        after = np.array([[UP, DOWN], [DOWN, DOWN]])
        for layer, totals in zip(self._diagram.layers[::-1], self._totals[::-1], strict=True):
            ways = np.full((2, layer.states * len(totals.wet)), DOWN).tolist()  # if open; if shut
            for move in layer.moves:
                nodes = after[move.target][:, totals[move.dry]].ravel().tolist()
                ways[bool(move.shut)] = list(map(builder.either, ways[bool(move.shut)], nodes))
            for name in reversed(members.get(layer.step.segment, [])):
                ways[0] = [builder.node(builder.levels[name], b, a) for a, b in zip(*ways, strict=True)]
            after = np.reshape(ways[0] + [DOWN] * len(totals.wet), (layer.states + 1, -1))
        return Diagram.built(builder, int(after[0, 0]))

    def _members(self) -> dict[int | None, list[str]]:
        graph = self._diagram.graph
        members: dict[int | None, list[str]] = {layer.step.segment: [] for layer in self._diagram.layers}
        for name, segment in zip(graph.layout.fleet.names, graph.segment_of_component.tolist(), strict=True):
            members.get(segment, []).append(name)
        return members


def _weights(diagram: SupplyDiagram) -> Array:
    return np.array([layer.step.weight for layer in diagram.layers])


def _totals(weights: Array, limit: float) -> Iterator[Totals]:
    """A total counts as 0 if the weights still to come cannot take it over the limit."""
    sums = np.zeros(1)
    near = ROUNDING * limit
    for weight, to_come in zip(weights, np.append(np.cumsum(weights[:0:-1])[::-1], 0.0), strict=True):
        both = np.concatenate([sums, [np.inf], sums + weight, [np.inf]])
        both[both + to_come <= limit] = 0.0
        sums = np.sort(both[both <= limit], kind="stable")
        sums = sums[np.diff(sums, prepend=-np.inf) > near]
        index = np.where(both <= limit, np.searchsorted(sums, both, "right") - 1, len(sums))
        yield Totals(*index.astype(np.int32).reshape(2, -1))
