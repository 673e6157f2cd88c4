"""Which vertices water reaches, kept up at a cost that does not grow with the network.

Each vertex that is reached has a rank, and a reached predecessor of lower rank. So when a vertex is blocked,
all those ranked below it are safe. From each successor, a search goes backwards for a safe vertex. If it
finds one, the path is ranked anew, below the blocked one. If not, all that it visited is dry.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, at, called, inlined, record
from simwds.engine.jit.hints import either, out_of_line, rarely
from simwds.model.description import Array
from simwds.topology.supply import ROOT

DRY = np.inf  # the rank of a vertex that is not reached
# Its predecessors are neighbours[first_in:first_out], and its successors neighbours[first_out:end].
VERTEX = record(rank="f8", first_in="u4", first_out="u4", end="u4", blocks="i4", seen="u4", via="u4")
ROOM = 1e-6  # A path starts at least this far below the blocked vertex, so that its ranks can differ.
SEARCHES = record(count="u4")  # since the last full search. Each search writes its number in `seen`.


@dataclass(frozen=True, eq=False)
class Reach(Bundle):
    vertices: Array
    first_ranks: Array
    neighbours: Array
    changed: Array  # the vertices that the last call made dry, or reached; and the searches' queue
    searches: Record

    @classmethod
    def of(cls, arcs: scipy.sparse.csr_array) -> Reach:
        count, arcs = arcs.shape[0], _without_ways_back(arcs)
        both = scipy.sparse.hstack([arcs.T, arcs], format="csr").sorted_indices()
        vertices = np.zeros(count, VERTEX)
        vertices["first_in"], vertices["end"] = both.indptr[:-1], both.indptr[1:]
        vertices["first_out"] = both.indptr[1:] - np.diff(arcs.indptr)
        ranks = scipy.sparse.csgraph.dijkstra(arcs, indices=ROOT, unweighted=True)
        neighbours, changed = (both.indices % count).astype(np.uint32), np.zeros(count, np.uint32)
        return cls(private(vertices), ranks, neighbours, private(changed), private(np.zeros(1, SEARCHES))[0])


def _without_ways_back(arcs: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """Water never comes back out of a dead-end branch, so no search need go into one."""
    tails, heads = arcs.nonzero()
    joined = (arcs + arcs.T).tocsr()
    degree, peeled = np.diff(joined.indptr), np.full(arcs.shape[0], arcs.shape[0])
    degree[ROOT] += 2
    tips = np.flatnonzero(degree == 1).tolist()
    for turn, tip in enumerate(tips):
        peeled[tip] = turn
        for other in joined.indices[joined.indptr[tip] : joined.indptr[tip + 1]].tolist():
            degree[other] -= 1
            if degree[other] == 1:
                tips.append(other)
    kept = peeled[tails] >= peeled[heads]
    return scipy.sparse.csr_array((np.ones(kept.sum()), (tails[kept], heads[kept])), arcs.shape)


@inlined
def reset_reach(reach: Reach) -> None:
    reach.searches.count = 0
    for index in range(len(reach.vertices)):
        vertex = reach.vertices[index]
        vertex.rank, vertex.blocks, vertex.seen = reach.first_ranks[index], 0, 0


@called
def block(reach: Reach, index: int) -> int:
    """Returns how many vertices went dry. They are the first of `changed`."""
    out_of_line()
    vertices, bar = reach.vertices, reach.vertices[at(index)].rank
    vertices[at(index)].blocks += 1
    if bar == DRY:
        return 0
    vertices[at(index)].rank, reach.changed[0] = DRY, index
    done, dry = 0, 1
    while done < dry:
        vertex = vertices[reach.changed[at(done)]]
        for arc in range(vertex.first_out, vertex.end):
            if bar < vertices[reach.neighbours[arc]].rank < DRY:
                found = _search_back(reach, reach.neighbours[arc], bar, dry)
                # Ranks crowd together as they are lowered, which makes searches longer.
                if rarely(found < 0 or reach.searches.count > len(vertices)):
                    return _search_all(reach, max(found, dry))
                dry = found
        done += 1
    return dry


@inlined
def _search_back(reach: Reach, start: int, bar: float, dry: int) -> int:
    """Returns the new number of dry vertices, or −1 if a path had no room for its ranks."""
    vertices, queue = reach.vertices, reach.changed
    reach.searches.count += 1
    stamp = reach.searches.count
    head, tail = dry, dry + 1
    low_enough = max(bar - ROOM, bar / 2)
    queue[at(dry)] = start
    vertices[start].seen, vertices[start].via = stamp, ROOT
    while head < tail:
        index = queue[at(head)]
        for arc in range(vertices[index].first_in, vertices[index].first_out):
            after, before = index, reach.neighbours[arc]
            # The predecessor of lowest rank is the likeliest to lead to a safe vertex, so it is tried first.
            while vertices[before].rank < DRY and vertices[before].seen != stamp:
                if vertices[before].rank < low_enough:
                    return dry if _rank_path(vertices, after, vertices[before].rank, bar) else -1
                vertices[before].seen, vertices[before].via = stamp, after
                queue[at(tail)] = before
                after, before = before, _lowest_predecessor(reach, vertices[before])
                tail += 1
        head += 1
    for place in range(dry, tail):
        vertices[queue[at(place)]].rank = DRY
    return tail


@inlined
def _lowest_predecessor(reach: Reach, vertex: Record) -> int:
    """Three are compared even where there are fewer, which spares a branch that is hard to predict."""
    lowest, last = reach.neighbours[vertex.first_in], vertex.first_out - 1
    lowest = _lower(reach, lowest, min(vertex.first_in + 1, last))
    lowest = _lower(reach, lowest, last)
    if rarely(last > vertex.first_in + 2):
        for arc in range(vertex.first_in + 2, last):
            lowest = _lower(reach, lowest, arc)
    return lowest


@inlined
def _lower(reach: Reach, vertex: int, arc: int) -> int:
    other = reach.neighbours[at(arc)]
    return either(reach.vertices[other].rank < reach.vertices[vertex].rank, other, vertex)


@inlined
def _rank_path(vertices: Array, index: int, rank: float, bar: float) -> bool:
    steps, along = 1, index
    while along != ROOT:
        steps, along = steps + 1, vertices[along].via
    step = (bar - rank) / steps
    if rarely(step < 1e-14 * bar):
        return False
    while index != ROOT:
        rank += step
        vertices[index].rank, index = min(rank, vertices[index].rank), vertices[index].via
    return True


@called
def _search_all(reach: Reach, dry: int) -> int:
    """Ranks every vertex by its distance from the root. The queue is a chain of `via`."""
    out_of_line()
    vertices = reach.vertices
    for vertex in vertices:
        vertex.seen = 0
    reach.searches.count = vertices[ROOT].seen = 1
    head = tail = np.uint32(ROOT)
    while True:
        for arc in range(vertices[head].first_out, vertices[head].end):
            after = vertices[reach.neighbours[arc]]
            if after.rank < DRY and not after.seen:
                after.rank, after.seen = vertices[head].rank + 1, 1
                vertices[tail].via = reach.neighbours[arc]
                tail = reach.neighbours[arc]
        if head == tail:
            break
        head = vertices[head].via
    for index in range(len(vertices)):
        if vertices[index].rank < DRY and not vertices[index].seen:
            vertices[index].rank, reach.changed[dry] = DRY, index
            dry += 1
    return dry


@called
def unblock(reach: Reach, index: int) -> int:
    """Returns how many vertices are reached again. They are the first of `changed`."""
    out_of_line()
    vertices, opened, least = reach.vertices, reach.vertices[at(index)], DRY
    opened.blocks -= 1
    for arc in range(opened.first_in, opened.first_out):
        least = min(least, vertices[reach.neighbours[arc]].rank)
    if opened.blocks or least == DRY:
        return 0
    opened.rank, reach.changed[0] = least + 1, index
    head, tail = 0, 1
    while head < tail:
        vertex = vertices[reach.changed[at(head)]]
        for arc in range(vertex.first_out, vertex.end):
            after = vertices[reach.neighbours[arc]]
            if after.rank == DRY and not after.blocks:
                after.rank, reach.changed[at(tail)] = vertex.rank + 1, reach.neighbours[arc]
                tail += 1
        head += 1
    return tail
