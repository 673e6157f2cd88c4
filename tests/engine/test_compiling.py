import dataclasses
import itertools
import tracemalloc

import numba
import numpy as np
import pytest

import simwds
from simwds.engine.events import ENTRY
from simwds.engine.jit.bundle import Bundle
from simwds.engine.jit.compiling import USES_INTERNALS, entry, inlined
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.engine import Kernel
from simwds.engine.kernel.lanes.block import suits_lanes
from simwds.engine.kernel.lanes.state import Lanes
from simwds.engine.kernel.state.gates import Gates
from simwds.engine.planning.plan import Plan
from simwds.engine.rare.state import Branches
from tests.conftest import ROOT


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


def test_two_compiles_at_once_leave_the_right_code_in_the_cache(tmp_path, monkeypatch):
    """Each finds the index empty. The first is the last to write the index, and the second its code."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def in_a_new_process():
        @entry
        def double(number):
            return 2 * number

        return double

    assert in_a_new_process()(1.25) == 2.5
    [index] = tmp_path.rglob("*.nbi")
    written_by_the_first = index.read_bytes()
    index.unlink()
    assert in_a_new_process()(3) == 6
    index.write_bytes(written_by_the_first)

    later = in_a_new_process()
    assert later(1.25) == 2.5
    assert later.stats.cache_hits
    assert later(3) == 6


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


def arrays_in(bundle):
    for field in dataclasses.fields(bundle):
        member = getattr(bundle, field.name)
        if isinstance(member, Bundle):
            yield from arrays_in(member)
        elif isinstance(member, np.ndarray) and member.dtype.fields is None:
            yield field.name, member


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("waterworks", {}),
        ("kolowrocki", {}),
        ("borough", {}),
        ("town", {"network.service": "connectivity"}),
    ],
)
def test_no_array_is_a_member_under_two_names(name, changes):
    """`lowering` tells the compiler so."""
    plan = Plan.of(simwds.load(ROOT / "scenarios" / f"{name}.yaml", changes), blaming=True)
    kernel = Kernel(plan)
    bundles = [kernel.begin(0)._run, *([Lanes.of(plan, kernel.stop)] if suits_lanes(plan) else [])]
    assert_named_once(bundles)


def test_no_array_of_the_rare_sampler_is_a_member_under_two_names():
    plan = Plan.of(simwds.load(ROOT / "scenarios" / "waterworks.yaml"))
    assert_named_once([Branches.of(plan, Gates.of(plan), np.zeros(0, ENTRY), 1, np.zeros(1, np.int64))])


def assert_named_once(bundles):
    members = [member for bundle in bundles for member in arrays_in(bundle)]
    assert len(members) > 15
    for (name, one), (other_name, other) in itertools.combinations(members, 2):
        assert name == other_name or not np.may_share_memory(one, other), (name, other_name)
