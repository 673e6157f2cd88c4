"""Large structures: modules and the library's diagram, held against the plain diagram and closed forms."""

import math

import numpy as np
import pytest

from simwds.exact.figures import Chances, Unsolved
from simwds.exact.independent import system
from simwds.exact.markov_chain.states import Chain
from simwds.exact.structure import diagram, large
from simwds.exact.structure.diagram import Diagram
from simwds.exact.structure.modules import Tree
from simwds.exact.structure.polynomials import coefficients
from simwds.exact.structure.shape import Sets
from simwds.model.structure import ALWAYS_UP, Gate, never_up, parse_structure
from tests.exact.building import alike, close, exp, has, solved, why_not


def random_tree(rng, gates=12):
    """Gates that share some members, and have others to themselves."""
    unused, used = [], []
    for number in range(gates):
        members = []
        for place in range(rng.integers(1, 5)):
            if (kind := rng.random()) < 0.2 and used:
                members.append(used[rng.integers(len(used))])
            else:
                members.append(unused.pop() if kind < 0.6 and unused else f"c{number}_{place}")
        used += members
        need = rng.choice([1, len(members), rng.integers(1, len(members) + 1)])
        unused.append(Gate(int(need), tuple(members)))
    return Gate(int(rng.choice([1, len(unused)])), tuple(unused))


def far_pairs(count):
    """Pairs in parallel, and then in series. By first mention, its diagram has over 2^count nodes."""
    left, right = ([f"{side}{i}" for i in range(count)] for side in "ab")
    pairs = [{"parallel": [a, b]} for a, b in zip(left, right, strict=True)]
    return left + right, {"series": [{"parallel": left + right}, *pairs]}


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_the_plain_diagram(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    structure = random_tree(rng)
    failing = {name: rng.random(2) ** 4 for name in structure.names}
    plain = Diagram(structure)
    monkeypatch.setattr(diagram, "FEW_STEPS", 0)
    split = Diagram(structure)
    ours, wanted = (each.chances(lambda n: Chances(1 - failing[n], failing[n]), 2) for each in (split, plain))
    assert np.ravel(ours) == close(np.ravel(wanted), rel=1e-12)
    assert coefficients(split) == coefficients(plain)
    for are_paths in (True, False):
        assert Sets(split, are_paths).masks == Sets(plain, are_paths).masks


def test_every_row_is_kept(monkeypatch):
    names, structure = far_pairs(3)
    structure = {"series": [structure, {"parallel": ["x", "y"]}]}
    components = {name: {"life": exp(9 + i), "repair": exp(1)} for i, name in enumerate([*names, "x", "y"])}
    plain = solved(components, structure, times=[2])
    monkeypatch.setattr(diagram, "FEW_STEPS", 0)
    split = solved(components, structure, times=[2])
    assert has(split, "failure_frequency")
    assert list(split["measure"]) == list(plain["measure"])
    assert list(split["value"]) == close(list(plain["value"]))


def test_a_module_that_is_always_up_or_down_is_no_variable(monkeypatch):
    monkeypatch.setattr(diagram, "FEW_STEPS", 0)
    sure, lost = Gate(1, (ALWAYS_UP, "x")), never_up(Gate(2, ("y", "z")))
    split = Diagram(Gate(3, ("a", "b", "c", sure, lost)))
    assert list(Sets(split, are_paths=True).listed(9).values()) == [["a", "b"], ["a", "c"], ["b", "c"]]


def test_members_that_always_stand_together_become_a_module():
    tree = Tree(parse_structure({"paths": [["a", "b", "c"], ["a", "b", "d"], ["c", "d"]]}))
    assert [tree.gates[number].members for number in tree.modules - {tree.top}] == [["a", "b"]]


def test_a_structure_written_in_a_bad_order_is_solved(monkeypatch):
    monkeypatch.setattr(Chain, "_explore", lambda _: pytest.fail("the chain is plainly too large"))
    names, structure = far_pairs(40)
    result = solved({name: {"life": exp(1)} for name in names}, structure, times=[0.1])
    assert result.value_of("unreliability", at=0.1) == close(1 - (1 - math.expm1(-0.1) ** 2) ** 40)
    assert result.value_of("minimal_cuts") == 40
    assert "20,000 states" in why_not(result, "failures")


@pytest.mark.parametrize(
    ("name", "limit", "words"),
    [("ROUNDS", ((6, 100), (1, 2_000)), "2,000 nodes to build"), ("MOST_NODES", 3_000, "over 3,000 nodes")],
)
def test_gives_up_by_a_count(monkeypatch, name, limit, words):
    monkeypatch.setattr(diagram, "FEW_STEPS", 0)
    monkeypatch.setattr(large, name, limit)
    with pytest.raises(Unsolved, match=words):
        Diagram(parse_structure(alike(120, 60)[1]))


def test_the_mean_of_a_large_diagram_is_left_out_with_a_note(monkeypatch):
    monkeypatch.setattr(system, "MOST_NODES", 5)
    result = solved(*alike(5, 3, life={"law": "weibull", "shape": 2, "scale": 1}), times=[1])
    assert has(result, "reliability")
    assert "too large to integrate" in why_not(result, "mean_lifetime")


def test_a_long_chain_with_no_modules_takes_few_nodes(monkeypatch):
    """Its first component comes again at its end. Taken depth first, it needs nodes by its length squared."""
    monkeypatch.setattr(diagram, "FEW_STEPS", 0)
    monkeypatch.setattr(large, "ROUNDS", large.ROUNDS[:1])
    chain = Gate(1, ("x0",))
    for i in range(1, 1001):
        chain = Gate(1, (Gate(2, (chain, f"x{i % 1000}")), Gate(2, (chain, f"y{i}"))))
    up, _ = Diagram(chain).chances(lambda _: Chances(np.array([0.99]), np.array([0.01])), 1)
    assert up[0] == close(0.99 * 0.9999**999)
