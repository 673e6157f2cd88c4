"""The places at which one more valve would part a segment in two."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from simwds.model.description import Array
from simwds.topology.supply import SupplyGraph


class Split(NamedTuple):
    section: int
    node: int
    sides: tuple[Array, Array]  # the elements of each


def splits(graph: SupplyGraph, segment: int) -> Iterator[Split]:
    """A valve on a ring within the segment parts nothing, so these are the bridges among its joints."""
    sections, first_section = graph.layout.sections, len(graph.layout.sections.nodes)
    elements = np.flatnonzero(graph.segment_of_element == segment)
    own = elements[elements >= first_section] - first_section
    row, end = np.nonzero(~sections.valved[own])
    section, node = own[row], sections.ends[own[row], end]
    joints = np.searchsorted(elements, [first_section + section, node])
    matrix = sparse.csr_array((np.ones(len(node)), tuple(joints)), (len(elements),) * 2)
    order, parent = csgraph.depth_first_order(matrix, 0, directed=False)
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
