import numpy as np
from scipy import sparse

from simwds.topology.outages import dominators
from simwds.topology.supply import ROOT, reached


def test_a_vertex_dominates_what_is_lost_without_it():
    rng = np.random.default_rng(0)
    for _ in range(60):
        arcs = sparse.csr_array((rng.random((25, 25)) < rng.uniform(0.05, 0.15)).astype(float))
        tree, wet = dominators(arcs), reached(arcs, np.zeros(25, bool))
        above = {ROOT: set()}
        for vertex in tree.order:
            above[vertex] = above[tree.nearest[vertex]] | {vertex}
        assert sorted(above) == np.flatnonzero(wet).tolist()
        for vertex in tree.order:
            lost = wet & ~reached(arcs, np.arange(25) == vertex)
            assert set(np.flatnonzero(lost)) == {other for other in above if vertex in above[other]}
