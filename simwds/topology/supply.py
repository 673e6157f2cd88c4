"""How water gets from the sources to the consumers, and what a failure shuts."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from simwds.model.description import Array
from simwds.model.errors import InputError, listed
from simwds.model.network.consumers import Consumers
from simwds.model.network.layout import Layout

ROOT = 0  # the vertex that feeds every source
ENOUGH = 0.99  # A consumer is out if it gets less than this share of what it gets with nothing shut.


class Closure(NamedTuple):
    """What some shut segments come to in the pipework."""

    links: Array  # whether each passes nothing: it has tripped, or lies or ends in a shut segment
    nodes: Array  # whether each lies in a shut segment
    failed: Array  # the nodes of the sources and tanks that have failed. Water still passes through them.


@dataclass(frozen=True, eq=False)
class SupplyGraph:
    """A directed graph whose vertices each lie within one segment.

    Elements are the nodes and then the sections. A segment is a largest set of them with no valve inside. A
    vertex is a largest set within a segment through which water passes freely both ways: the whole segment,
    unless it holds a link that is one-way, is closed or can trip.

    A link that trips, or a source or tank that fails, closes no valves. Each is given a segment of its own,
    numbered after the real ones, which holds no element. Its vertices are gates: one stands between the link
    and its start, or between the root and the source.
    """

    layout: Layout
    segments: int  # how many there are, with the added ones
    real_segments: int  # how many of them are bounded by valves, lone nodes included. They come first.
    segment_of_element: Array  # always a real one
    vertex_of_element: Array
    inlet_of_node: Array  # the vertex at which a source's water enters: its gate, or else its node's
    segment_of_vertex: Array  # −1 for the root
    arcs: scipy.sparse.csr_array  # [from, to]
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

    @property
    def mean_flow(self) -> float | None:
        """The consumers' mean demand in m³/s. None where losses are counted in weights that have no unit."""
        if self.layout.network.service == "extended":
            return float(self.layout.pipework.demand.clip(0).sum())
        return float(self.weight.sum()) if self.layout.has_flows else None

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

    def without(self, is_dry: Array) -> SupplyGraph:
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
        sources = self.inlet_of_node[np.setdiff1d(self.layout.sources, list(dry))] if len(dry) else None
        return reached(self.arcs, np.isin(self.segment_of_vertex, list(shut)), sources)

    def closure(self, shut: Collection[int]) -> Closure:
        pipework, sections, components = self.layout.pipework, self.layout.sections, self.layout.components
        is_shut = np.zeros(self.segments, bool)
        is_shut[list(shut)] = True
        within = is_shut[self.segment_of_element]
        stopped = within[len(sections.nodes) :] | within[sections.ends].any(axis=1)
        is_out = is_shut[self.segment_of_component]
        stopped[components.section[is_out & components.is_link]] = True
        links = np.zeros(len(pipework.links), bool)
        links[sections.link[stopped]] = True
        failed = np.sort(components.node[is_out & ~components.is_link])
        return Closure(links, within[: len(pipework.nodes)], failed)


def most_unserved(share: float) -> float:
    """The share that may go unserved, plus a margin so that rounding cannot put an equal share over it."""
    return share + 1e-12


def neighbours(arcs: scipy.sparse.csr_array) -> list[list[int]]:
    """The heads of the arcs from each vertex."""
    heads, starts = arcs.indices.tolist(), arcs.indptr.tolist()
    return [heads[starts[vertex] : starts[vertex + 1]] for vertex in range(len(starts) - 1)]


def reached(arcs: scipy.sparse.csr_array, blocked: Array, sources: Collection[int] | None = None) -> Array:
    """Whether water reaches each vertex, from all the sources or only from the vertices in `sources`."""
    heads = np.where(blocked[arcs.indices], ROOT, arcs.indices).astype(arcs.indices.dtype)
    if sources is not None:
        fed = heads[: arcs.indptr[ROOT + 1]]
        fed[~np.isin(fed, list(sources))] = ROOT
    found = np.zeros(len(blocked), bool)
    open_arcs = scipy.sparse.csr_array((arcs.data, heads, arcs.indptr), arcs.shape)
    found[scipy.sparse.csgraph.breadth_first_order(open_arcs, ROOT, return_predecessors=False)] = True
    return found


class _Gates(NamedTuple):
    """The vertices of the added segments, numbered from 0. There is −1 where there is no gate."""

    of_joint: Array  # [section, start and end]
    of_node: Array
    component: Array  # by gate: whose failure blocks it

    @classmethod
    def of(cls, layout: Layout) -> _Gates:
        sections, components = layout.sections, layout.components
        tripping, failing = np.flatnonzero(components.trips), np.flatnonzero(~components.is_link)
        section = components.section[tripping]
        # One gate stops the flow. A section that is itself a consumer must not be fed from its end either.
        is_consumer = np.isin(len(sections.nodes) + section, layout.consumers.element)
        twice = tripping[is_consumer & ~sections.one_way[section]]
        component = np.concatenate([tripping, twice, failing])
        numbers = np.split(np.arange(len(component)), np.cumsum([len(tripping), len(twice)]))
        of_joint, of_node = np.full(sections.ends.shape, -1), np.full(len(sections.nodes), -1)
        of_joint[section, 0] = numbers[0]
        of_joint[components.section[twice], 1] = numbers[1]
        of_node[components.node[failing]] = numbers[2]
        return cls(of_joint, of_node, component)


@lru_cache(4)
def supply_graph(layout: Layout) -> SupplyGraph:
    sections, gates = layout.sections, _Gates.of(layout)
    first_section = len(sections.nodes)
    elements = first_section + len(sections.names)
    own = np.broadcast_to(np.arange(first_section, elements)[:, None], sections.ends.shape)
    real_segments, segment = _joined(elements, own, sections.ends, ~sections.valved)
    segment_of_component = segment[first_section + layout.components.section]
    added = np.unique(gates.component)
    segment_of_component[added] = real_segments + np.arange(len(added))

    two_way = ~sections.one_way & ~sections.closed
    is_free = ~sections.valved & two_way[:, None] & (gates.of_joint < 0)
    count, vertex = _joined(elements, own, sections.ends, is_free)
    vertex, first_gate = vertex + 1, count + 1  # Vertex 0 is the root.
    inlet = np.where(gates.of_node < 0, vertex[:first_section], first_gate + gates.of_node)
    joint = np.where(gates.of_joint < 0, vertex[own], first_gate + gates.of_joint)
    tails, heads = _arcs(layout, vertex, inlet, joint)
    arcs, renumbered = _breadth_first(tails, heads, first_gate + len(gates.component))
    vertex = renumbered[vertex]
    segment_of_vertex = np.full(len(renumbered), -1)
    segment_of_vertex[vertex] = segment
    segment_of_vertex[renumbered[first_gate:]] = segment_of_component[gates.component]

    consumers = layout.consumers
    kept = reached(arcs, np.zeros(len(renumbered), bool))[vertex[consumers.element]]
    if not kept.any():
        cause = "no source reaches any consumer"
        raise InputError(cause, "Check the sources, and the links' ends.", ("network",))
    return SupplyGraph(
        layout=layout,
        segments=real_segments + len(added),
        real_segments=real_segments,
        segment_of_element=segment,
        vertex_of_element=vertex,
        inlet_of_node=renumbered[inlet],
        segment_of_vertex=segment_of_vertex,
        arcs=arcs,
        segment_of_component=segment_of_component,
        consumers=[consumers.names[index] for index in np.flatnonzero(kept)],
        consumer_element=consumers.element[kept],
        weight=consumers.weight[kept],
        customers=_customers(layout, kept),
        cut_off=[consumers.names[index] for index in np.flatnonzero(~kept)],
    )


def _arcs(layout: Layout, vertex: Array, inlet: Array, joint: Array) -> tuple[Array, Array]:
    """Their tails and heads. Where there is no gate, a step of a path leads from a vertex to itself."""
    sections, sources = layout.sections, layout.sources
    start, end = vertex[sections.ends.T]
    along = np.column_stack([start, joint[:, 0], vertex[len(sections.nodes) :], joint[:, 1], end])
    paths = [
        np.column_stack([np.full(len(sources), ROOT), inlet[sources], vertex[sources]]),
        along[~sections.closed],
        along[~sections.closed & ~sections.one_way, ::-1],
    ]
    tails = np.concatenate([path[:, :-1].ravel() for path in paths])
    return tails, np.concatenate([path[:, 1:].ravel() for path in paths])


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
    joints = scipy.sparse.coo_array(
        (np.ones(where.sum()), (sections[where], nodes[where])), (elements, elements)
    )
    return scipy.sparse.csgraph.connected_components(joints, directed=False)


def _breadth_first(tails: Array, heads: Array, count: int) -> tuple[scipy.sparse.csr_array, Array]:
    """The arcs, with vertices renumbered outwards from the root, which keeps neighbours near in memory."""

    def matrix(number: Array) -> scipy.sparse.csr_array:
        apart = tails != heads
        return scipy.sparse.csr_array(
            (np.ones(apart.sum()), (number[tails[apart]], number[heads[apart]])), (count, count)
        )

    order = scipy.sparse.csgraph.breadth_first_order(
        matrix(np.arange(count)), ROOT, return_predecessors=False
    )
    number = np.argsort(np.append(order, np.setdiff1d(np.arange(count), order)))
    return matrix(number), number
