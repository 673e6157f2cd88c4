"""A sweep over a network, with a slot for each vertex for as long as it is on the frontier."""

from collections.abc import Iterator
from typing import NamedTuple

from simwds.exact.figures import Unsolved
from simwds.topology.dominators import neighbours
from simwds.topology.supply import ROOT, SupplyGraph
from simwds.topology.sweep import sweep

MOST_VERTICES = 5_000
SLOTS = 14  # With two flags they fill 16 bits.
TOO_WIDE = f"the network is too densely looped for a decision diagram (over {SLOTS} vertices on its frontier)"


class Step(NamedTuple):
    """Taking one vertex."""

    vertex: int
    slot: int
    inlets: list[int]  # the slots with an arc to it
    outlets: list[int]  # and from it
    freed: list[int]  # the slots that have no neighbour to come after it
    is_source: bool
    sources_remain: bool
    weight: float  # of its consumers
    segment: int | None  # its segment, if that can fail and this is the first of its vertices
    memory: int  # a bit that holds whether its segment is shut, if that has several vertices; or 0
    forgets: bool  # whether it is the last of them


def steps_of(graph: SupplyGraph) -> list[Step]:
    if graph.vertices - 1 > MOST_VERTICES:
        raise Unsolved(
            f"the network is too large for a decision diagram ({graph.vertices - 1:,} vertices, "
            f"and the limit is {MOST_VERTICES:,})"
        )
    if (order := sweep(graph, SLOTS - 1)) is None:
        raise Unsolved(TOO_WIDE)
    return list(_steps(graph, order))


def _steps(graph: SupplyGraph, order: list[int]) -> Iterator[Step]:
    heads, tails = neighbours(graph.arcs), neighbours(graph.arcs.T.tocsr())
    place = {vertex: i for i, vertex in enumerate(order)}
    needed_until = {v: max(place.get(other, 0) for other in (v, *heads[v], *tails[v])) for v in order}
    last_source = max(place[source] for source in heads[ROOT])
    weight = graph.weight_by_vertex()
    slots: dict[int, int] = {}
    for now, (vertex, segment) in enumerate(zip(order, _segments(graph, order), strict=True)):
        slots[vertex] = slot = _free(slots)
        inlets, outlets = ([slots[v] for v in arcs[vertex] if v in slots] for arcs in (tails, heads))
        freed = [slots.pop(v) for v in list(slots) if needed_until[v] == now]
        is_source = ROOT in tails[vertex]
        yield Step(
            vertex, slot, inlets, outlets, freed, is_source, now < last_source, weight[vertex], *segment
        )


def _segments(graph: SupplyGraph, order: list[int]) -> Iterator[tuple[int | None, int, bool]]:
    """The last three fields of each step."""
    segments, failing = graph.segment_of_vertex[order].tolist(), set(graph.segment_of_component.tolist())
    last = {segment: now for now, segment in enumerate(segments)}
    bits: dict[int, int] = {}
    for now, segment in enumerate(segments):
        is_first = segment in failing and segment not in bits
        if is_first and now < last[segment]:
            bits[segment] = _free(bits)
        yield (
            segment if is_first else None,
            1 << bits[segment] if segment in bits else 0,
            now == last[segment],
        )
        if now == last[segment]:
            bits.pop(segment, None)


def _free(used: dict[int, int]) -> int:
    if len(used) == SLOTS:
        raise Unsolved(TOO_WIDE)
    return min(set(range(SLOTS)).difference(used.values()))
