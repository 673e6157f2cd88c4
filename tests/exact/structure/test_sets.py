"""Each path's and cut's own reliability, and the bounds on R(p) as polynomials and as curves."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import simwds
from simwds.report.plots.structure import curves
from tests.conftest import ROOT
from tests.exact.building import alike, close, exp, random_structure, solved

GUZYNIN = ROOT / "scenarios" / "guzynin.yaml"
METHODS = {"decision_diagram": "", "path_bound": "path_bound_", "cut_bound": "cut_bound_"}


def test_the_paths_and_cuts_of_guzynin_from_the_papers_table():
    result = simwds.solve(simwds.load(GUZYNIN, {"network.failures": [{"p": {"column": "p"}}]}))
    path = result.value_of("path_reliability", "{1, 5, 6, 9}", at=1)
    assert path == close(0.95 * 0.9677 * 0.9181 * 0.9315)
    assert result.value_of("cut_reliability", "{1, 4}", at=1) == close(1 - 0.05 * 0.0628)
    paths, cuts = (result["value"][result["measure"] == f"{kind}_reliability"] for kind in ("path", "cut"))
    assert 1 - np.prod(1 - paths) == close(0.99960470)
    assert np.prod(cuts) == close(0.98431930)
    upper = result.attrs["path_bound_polynomial"]
    assert (upper[::4], sum(map(abs, upper))) == ([0, 5, -10, 10, -5, 1], 31)


def test_the_long_run_of_each_set():
    result = solved(*alike(3, 2, life=exp(9), repair=exp(1)))
    assert result.value_of("path_availability", "{u0, u2}") == close(0.81)
    assert result.value_of("cut_availability", "{u0, u2}") == close(0.99)


@pytest.mark.parametrize("seed", range(8))
def test_polynomials_and_curves_give_the_rows_for_like_components(seed):
    names = list("abcdef")
    result = solved(
        {name: {"p": 0.625} for name in names}, random_structure(np.random.default_rng(seed), names)
    )
    drawn = curves(result.attrs, np.array([0.625]))
    for method, prefix in METHODS.items():
        row = result.value_of("reliability", at=1, **({"method": method} if prefix else {}))
        terms = enumerate(result.attrs[f"{prefix}polynomial"])
        assert float(sum(factor * Fraction(5, 8) ** power for power, factor in terms)) == close(row)
        assert drawn[method][:, 0] == close([row, 1 - row])


def test_a_curve_keeps_its_digits_where_coefficients_cancel():
    result = solved(*alike(80, 1, p=0.5))
    assert curves(result.attrs, np.array([0.75]))["decision_diagram"][1] == close(0.25**80)


def test_a_large_structure_keeps_its_bounds_but_not_its_rows():
    result = solved(*alike(14, 7, p=0.9))
    assert result.attrs["path_sizes"] == [0] * 7 + [3432]
    assert "path_bound_polynomial" not in result.attrs
    assert "path_reliability" not in set(result["measure"])
    assert any(note.startswith("path_reliability is left out") for note in result.notes)


def test_the_plot_marks_each_crossover():
    legend = simwds.solve(GUZYNIN).plot().axes[0].get_legend()
    said = " ".join(text.get_text() for text in legend.get_texts())
    assert all(f"crosses at {p}" in said for p in ("0.7825", "0.6663", "0.8225"))


def test_the_terminal_and_a_saved_result_show_the_same(simwds_cli):
    status, out, _ = simwds_cli("solve", GUZYNIN, "--all-rows", "--out", "a.json")
    assert status == 0
    assert "5p^4 - 5p^6 - 2p^7 + 2p^8 + 2p^9 - p^10" in out
    assert "(1 - (1 - p)^2)^4 (1 - (1 - p)^3)^12" in out
    assert out.count("{1, 5, 6, 9}") == 1
    assert simwds_cli("report", "a.json", "--all-rows")[1] == out


def test_the_terminal_shows_the_weakest_of_many_sets(simwds_cli):
    components = {f"u{n}": {"p": 1 - n / 1000} for n in range(1, 41)}
    keys = {"format": 1, "components": components, "structure": {"series": list(components)}}
    Path("a.yaml").write_text(json.dumps(keys))
    out = simwds_cli("solve", "a.yaml", "--all-rows")[1]
    assert "the 10 weakest of 40" in out
    assert [n for n in range(1, 41) if f"{{u{n}}}" in out] == list(range(31, 41))
