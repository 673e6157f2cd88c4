"""Who loses water when one segment is shut, for all segments at once.

The answers come from dominators. A vertex dominates another if every path from the root to the other
passes through it.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from simwds.model.description import Array
from simwds.model.network.layout import Layout
from simwds.topology.supply import ROOT, SupplyGraph, most_unserved, neighbours


class SingleOutages:
    """A segment with one vertex cuts off what that vertex dominates. Other segments need a search each."""

    def __init__(self, graph: SupplyGraph) -> None:
        self._graph = graph
        self._tree = dominators(graph.arcs)
        vertices = np.bincount(graph.segment_of_vertex[1:], minlength=graph.segments)
        failing = np.unique(graph.segment_of_component)
        self.searched: Array = failing[vertices[failing] > 1]

    @cached_property
    def lost(self) -> Array:
        """The weight of the consumers cut off by each segment that can fail."""
        return self.lost_of(self._graph.weight, self.searched)

    def lost_of(self, amounts: Array, wanted: Array) -> Array:
        """By segment, the sum of `amounts[consumer]` that it cuts off. Only the `wanted` are searched."""
        graph = self._graph
        lost = np.zeros(graph.segments)
        beneath = np.bincount(graph.consumer_vertex, amounts, graph.vertices).tolist()
        for vertex in reversed(self._tree.order):
            beneath[self._tree.nearest[vertex]] += beneath[vertex]
        lost[graph.segment_of_vertex[1:]] = beneath[1:]
        searched = np.intersect1d(self.searched, wanted)
        lost[searched] = [amounts[self._cut_off(segment)].sum() for segment in searched]
        return lost

    @cached_property
    def vital(self) -> Array:
        """Whether shutting each segment alone brings the system down."""
        return self.lost > most_lost(self._graph)

    def totals(self, values: Array) -> Array:
        """For each consumer, the sum of `values[segment, case]` over the segments that cut it off."""
        graph = self._graph
        single = values.copy()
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


def ring_and_branch_lengths(layout: Layout) -> tuple[float, float]:
    """In metres. A branch is a bridge of the undirected graph whose sources are joined into one node.

    With a vertex at the middle of each section, a bridge is one whose middle dominates another vertex.
    Closed links, and those that no pipe joins to a source, count as neither.
    """
    sections = layout.sections
    node = np.arange(1, len(sections.nodes) + 1)
    node[layout.sources] = ROOT
    middle = len(node) + 1 + np.arange(len(sections.names))
    ends = node[sections.ends[~sections.closed]].ravel()
    middles = middle[~sections.closed].repeat(2)
    joints = scipy.sparse.csr_array((np.ones(len(ends)), (ends, middles)), (middle[-1] + 1,) * 2)
    tree = dominators((joints + joints.T).tocsr())
    branch = np.isin(middle, tree.nearest)
    ring = np.isin(middle, tree.order) & ~branch
    return float(sections.length[ring].sum()), float(sections.length[branch].sum())


class Dominators(NamedTuple):
    order: list[int]  # the vertices that the root reaches, each after its dominators; the root is not listed
    nearest: list[int]  # for each vertex, its nearest dominator; the root for one that is not reached


def dominators(arcs: scipy.sparse.csr_array) -> Dominators:
    """Lengauer and Tarjan's method with path compression, on vertices numbered by a depth-first search."""
    order, parent = _depth_first(neighbours(arcs))
    number = {vertex: i for i, vertex in enumerate(order)}
    tails = neighbours(arcs.T.tocsr())
    forest = _Forest(len(order))
    nearest = [0] * len(order)
    semi = forest.semi
    waiting: list[list[int]] = [[] for _ in order]
    for own in range(len(order) - 1, 0, -1):
        semi[own] = min(semi[forest.lowest(number[tail])] for tail in tails[order[own]] if tail in number)
        waiting[semi[own]].append(own)
        forest.above[own] = above = parent[own]
        while waiting[above]:
            lowest = forest.lowest(other := waiting[above].pop())
            nearest[other] = lowest if semi[lowest] < semi[other] else above
    by_vertex = [ROOT] * len(tails)
    for own in range(1, len(order)):
        if nearest[own] != semi[own]:
            nearest[own] = nearest[nearest[own]]
        by_vertex[order[own]] = order[nearest[own]]
    return Dominators(order[1:], by_vertex)


def _depth_first(heads: list[list[int]]) -> tuple[list[int], list[int]]:
    """The vertices in the order of discovery, and the place in it of each one's parent."""
    order: list[int] = []
    parent = []
    seen = set()
    pending = [(ROOT, 0)]
    while pending:
        vertex, above = pending.pop()
        if vertex not in seen:
            seen.add(vertex)
            pending += [(head, len(order)) for head in heads[vertex]]
            order.append(vertex)
            parent.append(above)
    return order, parent


class _Forest:
    def __init__(self, count: int) -> None:
        self.above = [-1] * count
        self.semi = list(range(count))
        self._label = list(range(count))

    def lowest(self, vertex: int) -> int:
        """The vertex of least semi-dominator on the way up to, but short of, the top of its tree."""
        above, label = self.above, self._label
        path = []
        top = vertex
        while above[top] >= 0 and above[above[top]] >= 0:
            path.append(top)
            top = above[top]
        for own in reversed(path):
            if self.semi[label[above[own]]] < self.semi[label[own]]:
                label[own] = label[above[own]]
            above[own] = above[above[own]]
        return label[vertex]
