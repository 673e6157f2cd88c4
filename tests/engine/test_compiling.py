import tracemalloc

import numba
import numpy as np
import pytest

import simwds
from simwds.engine.jit.compiling import USES_INTERNALS, entry, inlined
from simwds.engine.jit.optional import if_present


@pytest.mark.skipif(not USES_INTERNALS, reason="public numba cannot turn the counting off")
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


@pytest.mark.slow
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


def test_a_compile_removes_the_cache_files_of_other_versions(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    @entry
    def double(number):
        return 2 * number

    @entry
    def halve(number):
        return number / 2

    assert double(1) == 2
    current = set(tmp_path.rglob("*.nb[ic]"))
    [folder] = {path.parent for path in current}
    older = [folder / f"loop.run_block_0123456789abcdef-130.py311.{ending}" for ending in ("nbi", "1.nbc")]
    bytecode = folder / "loop.cpython-311.pyc"
    for path in (*older, bytecode):
        path.touch()
    assert halve(1) == 0.5
    assert not any(path.exists() for path in older)
    assert all(path.exists() for path in (*current, bytecode))


def test_the_code_of_an_absent_feature_is_skipped():
    @if_present
    def takes_one(stock: np.ndarray, kind: int) -> bool:
        stock[kind] -= 1
        return stock[kind] >= 0

    @numba.njit
    def twice(stock):
        return takes_one(stock, 0), takes_one(stock, 0)

    assert twice(np.array([1])) == (True, False)
    assert twice(None) == twice.py_func(None) == (False, False)
