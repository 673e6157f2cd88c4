"""A vertex dominates another if every way to it from the root passes through it."""

from typing import NamedTuple

from scipy import sparse

from simwds.topology.supply import ROOT


class Dominators(NamedTuple):
    order: list[int]  # the vertices that the root reaches, each after its dominators; the root is not listed
    nearest: list[int]  # for each vertex, its nearest dominator; the root for one that is not reached


def dominators(arcs: sparse.csr_array) -> Dominators:
    """Lengauer and Tarjan's method with path compression, on vertices numbered by a depth-first search."""
    order, parent = _depth_first(neighbours(arcs))
    number, tails = {vertex: i for i, vertex in enumerate(order)}, neighbours(arcs.T.tocsr())
    forest, nearest = _Forest(len(order)), [0] * len(order)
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


def neighbours(arcs: sparse.csr_array) -> list[list[int]]:
    """The heads of the arcs from each vertex."""
    heads, starts = arcs.indices.tolist(), arcs.indptr.tolist()
    return [heads[starts[vertex] : starts[vertex + 1]] for vertex in range(len(starts) - 1)]


def _depth_first(heads: list[list[int]]) -> tuple[list[int], list[int]]:
    """The vertices in the order of discovery, and the place in it of each one's parent."""
    order: list[int] = []
    parent, seen, pending = [], set(), [(ROOT, 0)]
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
        self.above, self.semi, self._label = [-1] * count, list(range(count)), list(range(count))

    def lowest(self, vertex: int) -> int:
        """The vertex of least semi-dominator on the way up to, but short of, the top of its tree."""
        above, label, path, top = self.above, self._label, [], vertex
        while above[top] >= 0 and above[above[top]] >= 0:
            path.append(top)
            top = above[top]
        for own in reversed(path):
            if self.semi[label[above[own]]] < self.semi[label[own]]:
                label[own] = label[above[own]]
            above[own] = above[above[own]]
        return label[vertex]
