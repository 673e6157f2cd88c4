"""How water gets from the sources to the consumers, and what a failure shuts."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from simwds.model.description import Array
from simwds.model.errors import InputError, listed
from simwds.model.network.layout import Consumers, Layout

ROOT = 0  # the vertex that feeds every source
ENOUGH = 0.99  # A consumer is out if it gets less than this share of what it gets with nothing shut.


@dataclass(frozen=True, eq=False)
class SupplyGraph:
    """A directed graph whose vertices each lie within one segment.

    Elements are the nodes and then the sections. A segment is a largest set of them with no valve inside. A
    vertex is a largest set within a segment through which water passes freely both ways: the whole segment,
    unless it holds a one-way or closed link.
    """

    layout: Layout
    segments: int  # how many there are, lone nodes included
    segment_of_element: Array
    vertex_of_element: Array
    segment_of_vertex: Array  # −1 for the root
    arcs: sparse.csr_array  # [from, to]
    segment_of_component: Array  # in the order of the fleet
    # The consumers that water reaches with nothing shut:
    consumers: list[str]
    consumer_element: Array
    weight: Array
    customers: Array | None
    cut_off: list[str]  # and those that it does not

    @property
    def vertices(self) -> int:
        return len(self.segment_of_vertex)

    @cached_property
    def consumer_vertex(self) -> Array:
        return self.vertex_of_element[self.consumer_element]

    def weight_by_vertex(self) -> Array:
        return np.bincount(self.consumer_vertex, self.weight, self.vertices)

    @property
    def notes(self) -> list[str]:
        notes = list(self.layout.notes)
        if self.cut_off:
            notes.append(
                f"No source reaches {listed(self.cut_off)} even with nothing shut, so they are left out."
            )
        return notes

    def without(self, is_dry: Array) -> "SupplyGraph":
        """The same graph, less some of its consumers, who then draw nothing from tanks either."""
        layout = self.layout
        nodes = self.consumer_element[is_dry]
        names, element, weight, customers = layout.consumers
        kept = ~np.isin(element, nodes)
        consumers = Consumers(
            [names[index] for index in np.flatnonzero(kept)],
            element[kept],
            weight[kept],
            None if customers is None else customers[kept],
        )
        demand = layout.pipework.demand.copy()
        demand[nodes] = np.minimum(demand[nodes], 0.0)
        pipework = replace(layout.pipework, demand=demand)
        return supply_graph(replace(layout, consumers=consumers, pipework=pipework))

    def reached(self, shut: Collection[int] = (), dry: Collection[int] = ()) -> Array:
        """Whether water reaches each vertex with those segments shut, and the tanks at those nodes dry."""
        sources = self.vertex_of_element[np.setdiff1d(self.layout.sources, list(dry))] if len(dry) else None
        return reached(self.arcs, np.isin(self.segment_of_vertex, list(shut)), sources)


def most_unserved(share: float) -> float:
    """The share that may go unserved, plus a margin so that rounding cannot put an equal share over it."""
    return share + 1e-12


def neighbours(arcs: sparse.csr_array) -> list[list[int]]:
    """The heads of the arcs from each vertex."""
    heads, starts = arcs.indices.tolist(), arcs.indptr.tolist()
    return [heads[starts[vertex] : starts[vertex + 1]] for vertex in range(len(starts) - 1)]


def reached(arcs: sparse.csr_array, blocked: Array, sources: Collection[int] | None = None) -> Array:
    """Whether water reaches each vertex, from all the sources or only from the vertices in `sources`."""
    heads = np.where(blocked[arcs.indices], ROOT, arcs.indices).astype(arcs.indices.dtype)
    if sources is not None:
        fed = heads[: arcs.indptr[ROOT + 1]]
        fed[~np.isin(fed, list(sources))] = ROOT
    found = np.zeros(len(blocked), bool)
    open_arcs = sparse.csr_array((arcs.data, heads, arcs.indptr), arcs.shape)
    found[csgraph.breadth_first_order(open_arcs, ROOT, return_predecessors=False)] = True
    return found


@lru_cache(4)
def supply_graph(layout: Layout) -> SupplyGraph:
    sections = layout.sections
    first_section = len(sections.nodes)
    elements = first_section + len(sections.names)
    own = np.broadcast_to(np.arange(first_section, elements)[:, None], sections.ends.shape)
    segments, segment = _joined(elements, own, sections.ends, ~sections.valved)
    two_way = ~sections.one_way & ~sections.closed
    _, vertex = _joined(elements, own, sections.ends, ~sections.valved & two_way[:, None])
    vertex = vertex + 1  # Vertex 0 is the root.
    passes = ~sections.closed
    start, middle, end = vertex[sections.ends[:, 0]], vertex[own[:, 0]], vertex[sections.ends[:, 1]]
    tails = [np.full(len(layout.sources), ROOT), start[passes], middle[passes], end[two_way], middle[two_way]]
    heads = [vertex[layout.sources], middle[passes], end[passes], middle[two_way], start[two_way]]
    arcs, renumbered = _breadth_first(np.concatenate(tails), np.concatenate(heads), vertex.max() + 1)
    vertex = renumbered[vertex]
    segment_of_vertex = np.full(len(renumbered), -1)
    segment_of_vertex[vertex] = segment

    consumers = layout.consumers
    kept = reached(arcs, np.zeros(len(renumbered), bool))[vertex[consumers.element]]
    if not kept.any():
        cause = "no source reaches any consumer"
        raise InputError(cause, "Check the sources, and the links' ends.", ("network",))
    return SupplyGraph(
        layout=layout,
        segments=segments,
        segment_of_element=segment,
        vertex_of_element=vertex,
        segment_of_vertex=segment_of_vertex,
        arcs=arcs,
        segment_of_component=segment[first_section + layout.components.section],
        consumers=[consumers.names[index] for index in np.flatnonzero(kept)],
        consumer_element=consumers.element[kept],
        weight=consumers.weight[kept],
        customers=_customers(layout, kept),
        cut_off=[consumers.names[index] for index in np.flatnonzero(~kept)],
    )


def _customers(layout: Layout, kept: Array) -> Array | None:
    """The number of customers at each consumer that is kept. A total is shared among those alone."""
    consumers = layout.consumers
    if isinstance(total := layout.network.customers, float):
        return total * consumers.weight[kept] / consumers.weight[kept].sum()
    if consumers.customers is None:
        return None
    if not consumers.customers[kept].any():
        raise InputError("no source reaches any of them", "Check the nodes.", ("network", "customers"))
    return consumers.customers[kept]


def _joined(elements: int, sections: Array, nodes: Array, where: Array) -> tuple[int, Array]:
    joints = sparse.coo_array((np.ones(where.sum()), (sections[where], nodes[where])), (elements, elements))
    return csgraph.connected_components(joints, directed=False)


def _breadth_first(tails: Array, heads: Array, count: int) -> tuple[sparse.csr_array, Array]:
    """The arcs, with vertices renumbered outwards from the root, which keeps neighbours near in memory."""

    def matrix(number: Array) -> sparse.csr_array:
        apart = tails != heads
        return sparse.csr_array(
            (np.ones(apart.sum()), (number[tails[apart]], number[heads[apart]])), (count, count)
        )

    order = csgraph.breadth_first_order(matrix(np.arange(count)), ROOT, return_predecessors=False)
    number = np.argsort(np.append(order, np.setdiff1d(np.arange(count), order)))
    return matrix(number), number
