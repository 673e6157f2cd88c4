"""Where one more valve would split a segment, and who loses water when only one side is shut."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from simwds.model.description import Array
from simwds.topology.storage import Storage
from simwds.topology.supply import SupplyGraph, reached, supply_graph


class Split(NamedTuple):
    section: int
    node: int
    sides: tuple[Array, Array]  # the elements of each


def splits(graph: SupplyGraph, segment: int) -> Iterator[Split]:
    """The joints of the segment that are bridges. One more valve on a ring within it would split nothing."""
    sections = graph.layout.sections
    first_section = len(sections.nodes)
    elements = np.flatnonzero(graph.segment_of_element == segment)
    own = elements[elements >= first_section] - first_section
    row, end = np.nonzero(~sections.valved[own])
    section, node = own[row], sections.ends[own[row], end]
    joints = np.searchsorted(elements, [first_section + section, node])
    matrix = scipy.sparse.csr_array((np.ones(len(node)), tuple(joints)), (len(elements),) * 2)
    order, parent = scipy.sparse.csgraph.depth_first_order(matrix, 0, directed=False)
    place = np.argsort(order)
    upper, lower = np.sort(place[joints], axis=0)
    # In a depth-first tree each joint leads to an ancestor, so sums count those that leave a branch.
    leaving = np.bincount(lower, minlength=len(order)) - np.bincount(upper, minlength=len(order))
    size = np.ones(len(order), np.int64)
    for below in range(len(order) - 1, 0, -1):
        above = place[parent[order[below]]]
        leaving[above] += leaving[below]
        size[above] += size[below]
    ordered = elements[order]
    for joint in np.flatnonzero(leaving[lower] == 1):
        branch = slice(lower[joint], lower[joint] + size[lower[joint]])
        yield Split(int(section[joint]), int(node[joint]), (ordered[branch], np.delete(ordered, branch)))


class Loss(NamedTuple):
    weight: float
    after: float  # seconds that tanks last, at the file's mean demand


def valved_everywhere(graph: SupplyGraph) -> SupplyGraph:
    """The same network with a valve at every joint, so that each element is a segment."""
    sections = graph.layout.sections
    valved = replace(sections, valved=np.ones_like(sections.valved))
    return supply_graph(replace(graph.layout, sections=valved))


class Shutdowns:
    """Searches the network as if every joint had a valve, so that any part of a segment can be shut."""

    def __init__(self, graph: SupplyGraph) -> None:
        layout = graph.layout
        self._graph = fine = valved_everywhere(graph)
        self._storage = Storage.of(fine)
        self._lasting = fine.inlet_of_node[np.setdiff1d(layout.sources, self._storage.nodes)].tolist()
        self._weight = fine.weight_by_vertex()

    def weight_within(self, elements: Array) -> float:
        return float(self._weight[self._graph.vertex_of_element[elements]].sum())

    def losses(self, elements: Array) -> list[Loss]:
        """Who loses water when those elements are shut: some at once, and others as each pool runs dry."""
        storage = self._storage
        blocked = np.zeros(self._graph.vertices, bool)
        blocked[self._graph.vertex_of_element[elements]] = True
        fed = reached(self._graph.arcs, blocked, self._lasting)
        served = fed.copy()
        losses = []
        for area, volume in self._pools(blocked | fed):
            served |= area
            if draw := storage.draw[area].sum() * storage.flow_of_a_part:
                losses.append(Loss(float(self._weight[area].sum()), volume / draw))
        return [Loss(float(self._weight[~served].sum()), 0.0), *losses]

    def _pools(self, beyond: Array) -> Iterator[tuple[Array, float]]:
        """The vertices that each pool of tanks alone serves, and what it holds."""
        pools: list[tuple[Array, float]] = []
        for tank in np.flatnonzero(~beyond[self._storage.vertices]):
            area = reached(self._graph.arcs, beyond, [self._storage.inlets[tank]]) & ~beyond
            volume = float(self._storage.volumes[tank])
            apart = []
            for other, held in pools:
                if self._weight[area & other].any():
                    area, volume = area | other, volume + held
                else:
                    apart.append((other, held))
            pools = [*apart, (area, volume)]
        yield from pools
