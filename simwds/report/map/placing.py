"""Places for the nodes that have no coordinates, such that distances follow the count of links between."""

from __future__ import annotations

import numpy as np
import scipy

from simwds.model.description import Array

PIVOTS = 40
MOST_RELAXED = 500  # nodes; beyond that a table of all distances takes too long
RELAXATIONS = 100


def placed(points: Array, start: Array, end: Array) -> Array:
    """The points, with each NaN filled in. Known points stay where they are."""
    known = ~np.isnan(points[:, 0])
    if known.all():
        return points
    graph = _joined(len(points), start, end)
    free = _laid_out(graph)
    return _pinned(free, points, known, graph) if known.any() else free


def _joined(count: int, start: Array, end: Array) -> scipy.sparse.csr_array:
    """The graph, with its separate parts chained together so that every distance is finite."""
    links = scipy.sparse.csr_array((np.ones(len(start)), (start, end)), (count, count))
    _, firsts = np.unique(
        scipy.sparse.csgraph.connected_components(links, directed=False)[1], return_index=True
    )
    links += scipy.sparse.csr_array((np.ones(len(firsts) - 1), (firsts[:-1], firsts[1:])), (count, count))
    return (links + links.T).sign()


def _laid_out(graph: scipy.sparse.csr_array) -> Array:
    """Classical scaling from the distances to a few far-flung nodes (pivot MDS). A link is about 1 long."""
    count = graph.shape[0]
    hops = [scipy.sparse.csgraph.dijkstra(graph, indices=0)]
    for _ in range(min(PIVOTS, count - 1)):
        hops.append(scipy.sparse.csgraph.dijkstra(graph, indices=int(np.min(hops, axis=0).argmax())))
    squares = np.array(hops).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.broadcast_to(axes[:, :2] * np.sqrt(sizes[:2]), (count, 2))
    points = points * np.max(hops) / (np.ptp(points[:, 0]) or 1)
    # Without a nudge, two leaves of one node would coincide.
    points += np.random.default_rng(0).normal(0, 0.2, points.shape)
    return _relaxed(points, scipy.sparse.csgraph.dijkstra(graph)) if 1 < count <= MOST_RELAXED else points


def _relaxed(points: Array, hops: Array) -> Array:
    """Stress majorisation, which opens out the branches that scaling leaves folded."""
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    places = points @ [1, 1j]  # as complex numbers
    inverse = np.linalg.pinv(scipy.sparse.csgraph.laplacian(weight), 1e-10, hermitian=True)
    pull = weight * hops
    for _ in range(RELAXATIONS):
        apart = places[:, None] - places
        places = inverse @ (pull / np.maximum(abs(apart), 1e-9) * apart).sum(axis=1)
    return np.column_stack([places.real, places.imag])


def _pinned(free: Array, points: Array, known: Array, graph: scipy.sparse.csr_array) -> Array:
    """The free layout, stretched smoothly so that it passes through the known points."""
    spread = np.ptp(points[known], axis=0).max() / np.ptp(free[known], axis=0).max()
    free = free * spread
    rows = scipy.sparse.csr_array(scipy.sparse.csgraph.laplacian(graph))[~known]
    shifts = scipy.sparse.linalg.splu(rows[:, ~known].tocsc()).solve(
        -(rows[:, known] @ (points - free)[known])
    )
    filled = points.copy()
    filled[~known] = free[~known] + shifts
    return filled
