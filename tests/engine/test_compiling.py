import tracemalloc

import numba
import numpy as np

import simwds
from simwds.engine.jit.compiling import entry, inlined


def test_the_kernel_counts_no_references():
    """numba shows no code that it has loaded from its cache, so a small entry stands in for the kernel."""

    @inlined
    def larger(a, b):
        chosen = a if a[0] > b[0] else b
        return chosen[1]

    def pick(a, b):
        return larger(a, b)

    def counts_references(compiled):
        assert compiled(np.array([1.0, 2.0]), np.array([3.0, 4.0])) == 4
        return "call void @NRT_" in compiled.inspect_llvm(compiled.signatures[0])

    assert counts_references(numba.njit(pick))
    assert not counts_references(numba.jit(**entry(pick).targetoptions)(pick))


def test_memory_does_not_grow_with_replications():
    scenario = simwds.Scenario(components={"A": {"life": {"law": "exponential", "mean": 1}}}, structure="A")

    def peak(replications):
        tracemalloc.start()
        simwds.simulate(scenario, replications=replications, threads=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    simwds.simulate(scenario, replications=1)
    assert peak(20_000_000) < 1.5 * peak(2_000_000) + 1e6
