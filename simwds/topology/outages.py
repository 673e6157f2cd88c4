"""Who loses water when one segment is shut, for all segments at once."""

from functools import cached_property

import numpy as np

from simwds.model.description import Array
from simwds.topology.dominators import dominators
from simwds.topology.supply import ROOT, SupplyGraph, most_unserved


class SingleOutages:
    """A segment of one vertex cuts off what that vertex dominates. One of several takes a plain search."""

    def __init__(self, graph: SupplyGraph) -> None:
        self._graph, self._tree = graph, dominators(graph.arcs)
        vertices = np.bincount(graph.segment_of_vertex[1:], minlength=graph.segments)
        failing = np.unique(graph.segment_of_component)
        self.searched: Array = failing[vertices[failing] > 1]

    @cached_property
    def lost(self) -> Array:
        """The weight of the consumers cut off by each segment that can fail."""
        graph, lost = self._graph, np.zeros(self._graph.segments)
        beneath = graph.weight_by_vertex().tolist()
        for vertex in reversed(self._tree.order):
            beneath[self._tree.nearest[vertex]] += beneath[vertex]
        lost[graph.segment_of_vertex[1:]] = beneath[1:]
        lost[self.searched] = [graph.weight[self._cut_off(segment)].sum() for segment in self.searched]
        return lost

    @cached_property
    def vital(self) -> Array:
        """Whether shutting each segment alone brings the system down."""
        return self.lost > most_lost(self._graph)

    def totals(self, values: Array) -> Array:
        """For each consumer, the sum of `values[segment, case]` over the segments that cut it off."""
        graph, single = self._graph, values.copy()
        single[self.searched] = 0
        above = single[graph.segment_of_vertex]
        above[ROOT] = 0
        for vertex in self._tree.order:
            above[vertex] += above[self._tree.nearest[vertex]]
        totals = above[graph.consumer_vertex]
        for segment in self.searched:
            totals[self._cut_off(segment)] += values[segment]
        return totals

    def _cut_off(self, segment: int) -> Array:
        return ~self._graph.reached([segment])[self._graph.consumer_vertex]


def most_lost(graph: SupplyGraph) -> float:
    """The weight of consumers that may be out while the system is up."""
    down_when = graph.layout.network.down_when
    return 0.0 if down_when is None else most_unserved(down_when.unserved_over) * graph.weight.sum()
