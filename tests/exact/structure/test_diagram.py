import itertools
import math

import numpy as np
import pytest
from scipy import stats

from simwds.exact.conditions import Cuts
from simwds.exact.figures import Chances, Unsolved
from simwds.exact.structure import diagram, large
from simwds.exact.structure.diagram import Diagram
from simwds.model.structure import parse_structure
from tests.exact.building import alike, close, random_structure


def chances(structure, failing):
    return np.ravel(Diagram(structure).chances(lambda name: Chances(1 - failing(name), failing(name)), 1))


@pytest.mark.parametrize("seed", range(30))
def test_agrees_with_enumeration(seed):
    rng, names = np.random.default_rng(seed), list("abcdefg")
    structure, failing = (
        parse_structure(random_structure(rng, names, 4)),
        dict(zip(names, rng.random(7), strict=True)),
    )
    cuts, up = Cuts(structure), 0.0
    for states in itertools.product([False, True], repeat=len(names)):
        failed = dict.fromkeys(itertools.compress(names, states), 1)
        assert cuts.down(failed) != structure.works(failed)
        up += structure.works(failed) * math.prod(q if n in failed else 1 - q for n, q in failing.items())
    assert chances(structure, failing.get) == close([up, 1 - up])


@pytest.mark.parametrize(("count", "need"), [(5000, 5000), (3000, 2998), (50, 45), (12, 1)])
def test_deep_groups_keep_tiny_chances(count, need):
    structure = parse_structure(alike(count, need)[1])
    assert chances(structure, lambda _: 1e-9)[1] == close(stats.binom.sf(count - need, count, 1e-9))
    assert Diagram(structure).size == 2 + need * (count - need + 1)


def test_refuses_past_its_limit(monkeypatch):
    monkeypatch.setattr(diagram, "FEW_STEPS", 10)
    monkeypatch.setattr(large, "MOST_STEPS", 100)
    with pytest.raises(Unsolved, match="100 steps"):
        Diagram(parse_structure(alike(40, 20)[1]))
