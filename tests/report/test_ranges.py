"""What is said, drawn and written of a result in doubt is true of its rows."""

import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import simwds
from simwds.report.answer import answer
from simwds.report.brief import brief
from simwds.report.files import write
from simwds.report.page import page
from simwds.report.plots.style import PLAUSIBLE
from simwds.report.tables import tables
from simwds.result import SAMPLING_ALONE

ENDS = ["plausible_low", "plausible_high"]
NUMBER = r"(\d[\d,]*\.?\d*)"
PUMP = {
    "time_unit": "year",
    "parameters": {"life": {"law": "lognormal", "median": "4 years", "sigma": 0.3}, "factor": 1},
    "components": {"pump": {"life": {"law": "exponential", "mean": "$life * $factor"}}},
    "structure": "pump",
    "simulation": {"replications": 12_800, "draws": 64, "times": [1, 2, 5], "quantiles": [0.05, 0.5]},
}
TRUE_RANGE = 4 * np.exp(0.3 * 1.96 * np.array([-1, 1]))  # of the mean lifetime


@pytest.fixture(scope="module")
def run():
    return simwds.simulate(PUMP)


def numbers(pattern, text):
    return [float(each.replace(",", "")) for each in re.search(pattern.replace("#", NUMBER), text).groups()]


def assert_rounded(said, ends):
    """Rounding moves an end by at most a tenth of the width."""
    low, high = ends
    assert said == pytest.approx([low, high], abs=(high - low) / 10)


def test_the_answer_keeps_the_range_the_numerical_error_and_the_quantile_apart(run):
    said = answer(run)
    row = run.row("mean_lifetime")
    assert_rounded(numbers("first fails after between # and # years", said[0]), row[ENDS])
    mean, margin = numbers("The first has a mean of # ± # years", said[-1])
    assert row["low"] < mean < row["high"]
    assert margin == pytest.approx(row["high"] - row["value"], rel=0.2)
    early = run.row("lifetime", quantile=0.05)
    [within] = numbers("In one history, .* 5% chance that it fails within # ± .* days", said[1])
    assert early["low"] <= within / 365 <= early["high"]
    assert_rounded(numbers("5 years is between #% and #%", said[2]), 100 * run.row("reliability", at=5)[ENDS])
    assert SAMPLING_ALONE not in run.notes


def test_with_no_range_the_answer_says_that_its_margin_is_none():
    result = simwds.simulate(PUMP, replications=64)
    assert result["plausible_low"].isna().all()
    assert "between" not in " ".join(answer(result))
    assert "not a plausible range" in answer(result)[-1]


def test_the_table_leads_with_the_range_and_sets_quantiles_apart(run):
    means, histories = tables(run)
    assert means.headings[1] == "plausible range"
    assert means.cells[0][0] == "mean_lifetime (year)"
    assert_rounded(numbers("# to #", means.cells[0][1]), run.row("mean_lifetime")[ENDS])
    assert len(histories.cells) == run["quantile"].notna().sum() == len(run) - len(means.cells)


def band(axes):
    [drawn] = [each for each in axes.collections if each.get_label().startswith(PLAUSIBLE)]
    return drawn.get_paths()[0].vertices


def panel(result, title):
    return next(axes for axes in result.plot().axes if axes.get_title("left").startswith(title))


def test_the_reliability_curve_has_the_true_band(run):
    time, reliability = band(panel(run, "Reliability")).T
    near = time[np.abs(time - 4).argmin()]
    assert sorted(set(reliability[time == near])) == pytest.approx(np.exp(-near / TRUE_RANGE), abs=0.04)


def test_formulas_answer_with_the_range_and_draw_it():
    result = simwds.solve(PUMP)
    assert_rounded(numbers("between # and # years", answer(result)[0]), TRUE_RANGE)
    time, reliability = band(panel(result, "Reliability")).T
    assert sorted(set(reliability[time == 5])) == pytest.approx(np.exp(-5 / TRUE_RANGE), abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("study", [simwds.simulate, simwds.solve])
def test_a_sweep_gives_the_range_at_each_point(study):
    result = study(PUMP, vary={"factor": [1, 2]})
    rows = result[result["measure"] == "mean_lifetime"].set_index("factor")
    said = brief(result).answer[0]
    assert said.startswith("Mean lifetime")
    assert_rounded(numbers(r"least at factor=1 \(between # and #", said), rows.loc[1, ENDS])
    assert_rounded(numbers(r"greatest at factor=2 \(between # and #", said), rows.loc[2, ENDS])
    assert_rounded(numbers("# to #", next(tables(result)).cells[1][1]), rows.loc[2, ENDS])
    assert set(band(panel(result, "Mean lifetime"))[:, 1]) == set(rows[ENDS].to_numpy().ravel())


@pytest.mark.slow
def test_files_hold_the_range_and_a_saved_result_gives_the_same_page(run, tmp_path):
    for ending in ("csv", "xlsx", "json"):
        write(run, tmp_path / f"run.{ending}")
    headings, *cells = openpyxl.load_workbook(tmp_path / "run.xlsx")["rows"].values
    saved = simwds.read_result(tmp_path / "run.json")
    for rows in (pd.read_csv(tmp_path / "run.csv"), pd.DataFrame(cells, columns=headings), saved):
        np.testing.assert_allclose(rows[ENDS].astype(float), run[ENDS])
    assert page(saved) == page(run)
    assert "not doubt about the inputs" not in page(run)


@pytest.mark.slow
def test_a_consumers_range_is_in_the_geojson(tmp_path):
    (tmp_path / "main.inp").write_text(
        "[JUNCTIONS]\ntown 0 1\n[RESERVOIRS]\nworks 50\n[PIPES]\np works town 1000 200 100\n"
        "[COORDINATES]\nworks 0 0\ntown 1 0\n[OPTIONS]\nUnits LPS\n"
    )
    result = simwds.simulate(
        {
            "parameters": {"rate": {"law": "gamma", "mean": "5/km/year", "cv": 0.3}},
            "network": {
                "file": str(tmp_path / "main.inp"),
                "failures": [{"breaks": "$rate", "repair": "9 h"}],
            },
            "simulation": {"replications": 640, "draws": 32, "horizon": "5 years"},
        }
    )
    write(result, tmp_path / "run.geojson")
    features = json.loads((tmp_path / "run.geojson").read_text())["features"]
    [town] = [each["properties"] for each in features if each["properties"]["id"] == "town"]
    assert [town[f"node_availability {end}"] for end in ENDS] == [
        *result.row("node_availability", "town")[ENDS]
    ]
    assert_rounded(
        numbers("loses between # and # minutes", answer(result)[0]), result.row("minutes_lost")[ENDS]
    )
