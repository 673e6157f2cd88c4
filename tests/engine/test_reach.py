"""The kernel's connectivity against a plain search, on graphs large enough for its ranks to crowd."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from simwds.engine.jit.compiling import entry
from simwds.engine.kernel.state.reach import DRY, Reach, block, reset_reach, unblock


@entry
def start(reach):
    reset_reach(reach)


@entry
def switch(reach, vertex, is_blocked):
    return block(reach, vertex) if is_blocked else unblock(reach, vertex)


def searched(successors, blocked):
    found, waiting = {0}, [0]
    while waiting:
        for vertex in successors[waiting.pop()]:
            if vertex not in found and vertex not in blocked:
                found.add(vertex)
                waiting.append(vertex)
    return found


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(2, 14), st.sampled_from([0, 0.2, 0.7]), st.sampled_from([1, 4, 30]))
def test_reach_matches_a_plain_search(seed, side, one_way, at_once):
    rng, count = np.random.default_rng(seed), side * side + 1
    pairs = [
        (v, v + step)
        for v in range(1, count)
        for step in (1, side)
        if v + step < count and rng.random() < 0.8
    ]
    arcs = {
        (0, 1),
        (0, int(rng.integers(1, count))),
        *pairs,
        *((b, a) for a, b in pairs if rng.random() >= one_way),
    }
    successors = [[b for a, b in arcs if a == vertex] for vertex in range(count)]
    reach = Reach.of(sparse.csr_array((np.ones(len(arcs)), tuple(zip(*arcs, strict=True))), (count, count)))
    start(reach)
    blocked, before = [], searched(successors, [])
    for _ in range(600):
        is_blocked = rng.random() * 2 * at_once >= len(blocked)
        vertex = int(rng.integers(1, count)) if is_blocked else blocked.pop(rng.integers(len(blocked)))
        blocked += [vertex] * is_blocked
        changed = switch(reach, vertex, is_blocked)
        after = searched(successors, blocked)
        assert set(np.flatnonzero(reach.vertices["rank"] < DRY)) == after
        assert sorted(reach.changed[:changed]) == sorted(before ^ after)
        before = after
