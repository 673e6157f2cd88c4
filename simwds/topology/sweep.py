"""An order of the vertices that keeps the frontier narrow.

The frontier holds the vertices already taken that have a neighbour still to come. Trees and series chains
are set aside, the junctions that remain are ordered greedily, and the rest are put back beside them.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import product

from simwds.topology.supply import ROOT, SupplyGraph, neighbours

STARTS = 24
GROWTH = 3.0  # about how many times more states each further vertex on the frontier makes

Chains = dict[int, list[tuple[int, list[int]]]]
"""From each junction: the junction at the far end of each chain, and the vertices on the way there."""


def sweep(graph: SupplyGraph, widest: int) -> list[int] | None:
    """Orders the vertices that water reaches. None if every try had over `widest` frontier junctions."""
    sources = sorted(neighbours(graph.arcs)[ROOT])
    wet = graph.reached()
    wet[ROOT] = False
    adjacent = {
        vertex: {other for other in others if wet[other]}
        for vertex, others in enumerate(neighbours((graph.arcs + graph.arcs.T).tocsr()))
        if wet[vertex]
    }
    children = _remove_trees(adjacent, set(sources))
    chains = _chains(adjacent, set(sources))
    linked = {own: sorted({far for far, _ in each} - {own}) for own, each in chains.items()}
    starts = dict.fromkeys([sources[0], *list(chains)[:: -(1 + len(chains) // STARTS)]])
    tries = (_greedy(linked, start, age, widest) for start, age in product(starts, (1, -1)))
    if not (found := list(filter(None, tries))):
        return None
    _, junctions = min(found, key=lambda each: each[0])
    return [
        vertex for parent in _with_chains(junctions, chains) for vertex in _with_subtrees(parent, children)
    ]


def _remove_trees(adjacent: dict[int, set[int]], kept: set[int]) -> dict[int, list[int]]:
    """Takes the trees out of `adjacent`. Returns each vertex's children, the largest subtree first."""
    children: dict[int, list[int]] = {vertex: [] for vertex in adjacent}
    size = dict.fromkeys(adjacent, 1)
    leaves = [vertex for vertex, others in adjacent.items() if len(others) == 1 and vertex not in kept]
    for leaf in leaves:
        [parent] = adjacent.pop(leaf)
        adjacent[parent].remove(leaf)
        children[parent].append(leaf)
        size[parent] += size[leaf]
        if len(adjacent[parent]) == 1 and parent not in kept:
            leaves.append(parent)
    return {parent: sorted(own, key=size.__getitem__, reverse=True) for parent, own in children.items()}


def _chains(adjacent: dict[int, set[int]], kept: set[int]) -> Chains:
    chains: Chains = {vertex: [] for vertex, others in adjacent.items() if len(others) != 2 or vertex in kept}
    for junction, own in chains.items():
        for vertex in sorted(adjacent[junction]):
            way = [junction]
            while vertex not in chains:
                way.append(vertex)
                [vertex] = adjacent[vertex] - {way[-2]}
            if vertex != junction or way[1] < way[-1]:  # A loop is walked from both its ends.
                own.append((vertex, way[1:]))
    return chains


def _greedy(
    linked: dict[int, list[int]], start: int, age: int, widest: int
) -> tuple[float, list[int]] | None:
    """An order and its cost. Each step takes the junction that widens the frontier least.

    Ties go to the oldest candidate if `age` is 1, and to the newest if it is −1.
    """
    to_come = {own: len(others) for own, others in linked.items()}
    taken: dict[int, None] = {}
    candidates = {start: 0}
    width = 0
    cost = 0.0

    def widening(own: int) -> int:
        return (to_come[own] > 0) - sum(to_come[other] == 1 for other in linked[own] if other in taken)

    while len(taken) < len(linked):
        candidates = candidates or {next(own for own in linked if own not in taken): 0}
        best = min(candidates, key=lambda own: (widening(own), age * candidates[own]))
        if (width := width + widening(best)) > widest:
            return None
        cost += GROWTH**width
        del candidates[best]
        taken[best] = None
        for other in linked[best]:
            to_come[other] -= 1
            if other not in taken:
                candidates.setdefault(other, len(taken))
    return cost, list(taken)


def _with_chains(junctions: list[int], chains: Chains) -> Iterator[int]:
    """Each junction is reached along one chain, and then its other chains back are closed."""
    taken: set[int] = set()
    closed: Counter[int] = Counter()
    for junction in junctions:
        back = [chain for chain in chains[junction] if chain[0] in taken]
        back.sort(key=lambda chain: len(chains[chain[0]]) - closed[chain[0]])
        back += [chain for chain in chains[junction] if chain[0] == junction]
        if back and back[0][0] != junction:
            yield from reversed(back[0][1])
            back[0] = back[0][0], []
        yield junction
        for far, way in back:
            yield from reversed(way)
            closed.update({far, junction})
        taken.add(junction)


def _with_subtrees(parent: int, children: dict[int, list[int]]) -> Iterator[int]:
    """Depth first with the largest subtree last, so a tree of n vertices holds at most log₂ n at once."""
    pending = [parent]
    while pending:
        yield (vertex := pending.pop())
        pending += children[vertex]
