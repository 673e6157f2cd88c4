"""Which vertices water reaches, kept up at a cost that does not grow with the network.

Each vertex that is reached has a rank, and a reached predecessor of lower rank. So when a vertex is blocked,
all those ranked below it are safe. From each successor, a search goes backwards for a safe vertex. If it
finds one, the path is ranked anew, just above that vertex. If not, all that it visited is dry.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from simwds.engine.bundle import Bundle, private
from simwds.engine.compiling import Record, at, called, inlined, record
from simwds.engine.hints import out_of_line, rarely
from simwds.model.description import Array
from simwds.topology.supply import ROOT

DRY = np.inf  # the rank of a vertex that is not reached
# Its predecessors are neighbours[first_in:first_out], and its successors neighbours[first_out:end].
VERTEX = record(rank="f8", first_in="u4", first_out="u4", end="u4", blocks="i4", seen="u4", via="u4")
SEARCHES = record(count="u4")  # since the last full search; also the mark that the latest leaves in `seen`


@dataclass(frozen=True, eq=False)
class Reach(Bundle):
    vertices: Array
    first_ranks: Array
    neighbours: Array
    changed: Array  # the vertices that the last call made dry, or reached; and the searches' queue
    searches: Record

    @classmethod
    def of(cls, arcs: sparse.csr_array) -> "Reach":
        count = arcs.shape[0]
        both = sparse.hstack([arcs.T, arcs], format="csr").sorted_indices()
        vertices = np.zeros(count, VERTEX)
        vertices["first_in"], vertices["end"] = both.indptr[:-1], both.indptr[1:]
        vertices["first_out"] = both.indptr[1:] - np.diff(arcs.indptr)
        ranks = csgraph.dijkstra(arcs, indices=ROOT, unweighted=True)
        neighbours, changed = (both.indices % count).astype(np.uint32), np.zeros(count, np.uint32)
        return cls(private(vertices), ranks, neighbours, private(changed), private(np.zeros(1, SEARCHES))[0])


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
    mark, head, tail = reach.searches.count, dry, dry + 1
    queue[at(dry)], vertices[start].seen, vertices[start].via = start, mark, ROOT
    while head < tail:
        index = queue[at(head)]
        for arc in range(vertices[index].first_in, vertices[index].first_out):
            before = vertices[reach.neighbours[arc]]
            if before.rank < bar:
                return dry if _rank_path(vertices, index, before.rank, bar, tail - dry) else -1
            if before.rank < DRY and before.seen != mark:
                before.seen, before.via, queue[at(tail)] = mark, index, reach.neighbours[arc]
                tail += 1
        head += 1
    for place in range(dry, tail):
        vertices[queue[at(place)]].rank = DRY
    return tail


@inlined
def _rank_path(vertices: Array, index: int, rank: float, bar: float, most_steps: int) -> bool:
    step = (bar - rank) / (most_steps + 1)
    if rarely(step < 1e-12 * bar):
        return False
    while index != ROOT:
        rank += step
        vertices[index].rank, index = rank, vertices[index].via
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
