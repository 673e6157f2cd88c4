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
    """The vertices that water can reach. None if no order was found with that few junctions at once."""
    wet, sources = graph.reached(), sorted(neighbours(graph.arcs)[ROOT])
    wet[ROOT] = False
    around = {
        vertex: {other for other in others if wet[other]}
        for vertex, others in enumerate(neighbours((graph.arcs + graph.arcs.T).tocsr()))
        if wet[vertex]
    }
    twigs = _peel(around, set(sources))
    chains = _chains(around, set(sources))
    linked = {own: sorted({far for far, _ in each} - {own}) for own, each in chains.items()}
    starts = dict.fromkeys([sources[0], *list(chains)[:: -(1 + len(chains) // STARTS)]])
    tries = (_greedy(linked, start, age, widest) for start, age in product(starts, (1, -1)))
    if not (found := list(filter(None, tries))):
        return None
    _, junctions = min(found, key=lambda each: each[0])
    return [vertex for stem in _with_chains(junctions, chains) for vertex in _with_twigs(stem, twigs)]


def _peel(around: dict[int, set[int]], kept: set[int]) -> dict[int, list[int]]:
    """Takes the trees out of `around`. Returns each vertex's children, the largest subtree first."""
    twigs: dict[int, list[int]] = {vertex: [] for vertex in around}
    size = dict.fromkeys(around, 1)
    leaves = [vertex for vertex, others in around.items() if len(others) == 1 and vertex not in kept]
    for leaf in leaves:
        [stem] = around.pop(leaf)
        around[stem].remove(leaf)
        twigs[stem].append(leaf)
        size[stem] += size[leaf]
        if len(around[stem]) == 1 and stem not in kept:
            leaves.append(stem)
    return {stem: sorted(own, key=size.__getitem__, reverse=True) for stem, own in twigs.items()}


def _chains(around: dict[int, set[int]], kept: set[int]) -> Chains:
    chains: Chains = {vertex: [] for vertex, others in around.items() if len(others) != 2 or vertex in kept}
    for junction, own in chains.items():
        for vertex in sorted(around[junction]):
            way = [junction]
            while vertex not in chains:
                way.append(vertex)
                [vertex] = around[vertex] - {way[-2]}
            if vertex != junction or way[1] < way[-1]:  # A loop is walked from both its ends.
                own.append((vertex, way[1:]))
    return chains


def _greedy(
    linked: dict[int, list[int]], start: int, age: int, widest: int
) -> tuple[float, list[int]] | None:
    """An order and its cost. Each step widens the frontier least; `age` says whether old or new win ties."""
    to_come = {own: len(others) for own, others in linked.items()}
    taken: dict[int, None] = {}
    candidates, width, cost = {start: 0}, 0, 0.0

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


def _with_twigs(stem: int, twigs: dict[int, list[int]]) -> Iterator[int]:
    """Depth first with the largest subtree last, so a tree of n vertices holds at most log₂ n at once."""
    pending = [stem]
    while pending:
        yield (vertex := pending.pop())
        pending += twigs[vertex]
