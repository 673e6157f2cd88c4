import json
from pathlib import Path

import numpy as np
import pytest

from simwds import load, solve
from simwds.exact.solve import reliability_curves

CASES = Path(__file__).parents[3] / "shared" / "cases"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="the shared cases are absent")


@pytest.mark.parametrize(
    "path", sorted([*CASES.glob("core/*.yaml"), *CASES.glob("exact/*.yaml")]), ids=lambda path: path.stem
)
def test_known_answers(path):
    result = solve(load(path))
    assert not result[result["kind"] == "exact"].duplicated(["measure", "of", "at"]).any()
    assert not result.duplicated(["measure", "of", "at", "kind", "method"]).any()
    exact = set(zip(*result[["measure", "of"]][result["kind"] == "exact"].to_numpy().T, strict=True))
    for row in map(json.loads, path.with_suffix(".jsonl").read_text().splitlines()):
        if row["command"] == "solve" or (row["measure"], row.get("of")) in exact:
            keys = {key: row[key] for key in ("at", "method") if key in row}
            assert result.value_of(row["measure"], row.get("of"), **keys) == pytest.approx(
                row["value"], rel=1e-9
            )


def test_curves_match_the_rows():
    scenario = load(CASES / "core" / "main-switching.yaml")
    exact, mixture = reliability_curves(scenario, np.linspace(0, 20, 201) * scenario.unit)
    assert (exact[:2], mixture[:2]) == (("markov_chain", "exact"), ("mixture", "approximation"))
    assert exact.values[[0, 50]] == pytest.approx([1, 0.265435259079], rel=1e-9)
    assert mixture.values[[0, 50]] == pytest.approx([1, 0.356417853414], rel=1e-9)
