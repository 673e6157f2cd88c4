"""Results saved and read again, as workbooks, and in notebooks."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import simwds
from simwds.report import files
from simwds.result import ESTIMATE, Result, document

STORED = Path(__file__).parents[1] / "stored"
NAMES = ["=1+1", "#N/A", "<b>A&B</b>", "bell\x07"]


@pytest.fixture
def odd():
    rows = [{"measure": "failures", "of": name, "value": 0.123456789} for name in NAMES]
    return Result.of_rows(rows, ESTIMATE, command="run", scenario="=<i>", seed=2**60 + 1, notes=["=<u>"])


def test_a_stored_result_of_format_1_opens_whole():
    result = simwds.read_result(STORED / "result-1.json")
    assert document(result) == json.loads((STORED / "result-1.json").read_text())
    assert result.attrs["scenario"] == "A stored pair"
    assert 0.99 < result.value_of("availability") < 1


@pytest.mark.parametrize("command", ["solve", "check", "replay", "validate", "rank"])
def test_results_come_back_as_they_were_saved(simwds_cli, command):
    scenario = [STORED / "scenario-1.yaml", "--set", "simulation.horizon=2 years"]
    assert simwds_cli(command, *scenario, "--out", "first.json", "--out", "first.xlsx")[0] == 0
    assert files.as_json(simwds.read_result("first.json")) + "\n" == Path("first.json").read_text()


def test_a_result_with_no_rows_keeps_its_columns(tmp_path):
    empty = Result.of_rows([], ["name", "value"], command="check")
    files.write(empty, tmp_path / "empty.json")
    saved = simwds.read_result(tmp_path / "empty.json")
    pd.testing.assert_frame_equal(saved, empty)
    assert saved.attrs == empty.attrs


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade simwds"),
        ({"format": None}, "not a result"),
        ({"rows": 3}, "rows: it is damaged"),
        ({"rows": [{"value": "much"}]}, r"rows\[0\].value: 'much' is not a number"),
        ({"rows": [{"value": 1}, {}]}, r"rows\[1\].value: it is missing"),
        ({"rows": [{"value": 1}]}, r"rows\[0\].measure: it is missing"),
        ({"map": {"nodes": ["a"], "links": ["p"]}}, "map.x: it is damaged"),
    ],
)
def test_damage_is_named(tmp_path, change, message):
    (path := tmp_path / "bad.json").write_text(
        json.dumps(json.loads((STORED / "result-1.json").read_text()) | change)
    )
    with pytest.raises(simwds.InputError, match=f"bad.json: .*{message}"):
        simwds.read_result(path)


def test_a_file_cut_short_is_refused(tmp_path):
    (path := tmp_path / "cut.json").write_bytes((STORED / "result-1.json").read_bytes()[:500])
    with pytest.raises(simwds.InputError, match="cut short"):
        simwds.read_result(path)


def test_a_workbook_keeps_text_as_text(odd, tmp_path):
    files.write(odd, tmp_path / "odd.xlsx")
    book = openpyxl.load_workbook(tmp_path / "odd.xlsx")
    assert [cell.value for cell in book["rows"]["B"]] == ["of", *NAMES[:3], "bell\\x07"]
    assert book["rows"]["F2"].value == 0.123456789
    assert list(book["notes"].values)[1] == ("note", "=<u>")
    assert dict(book["facts"].values)["seed"] == str(2**60 + 1)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_a_notebook_shows_rows_and_notes_as_text(odd):
    html = odd._repr_html_()
    assert all(text in html for text in ("&lt;b&gt;A&amp;B", "=&lt;u&gt;", "=&lt;i&gt;", "0.123457"))
    assert not any(tag in html for tag in ("<b>", "<u>", "<i>"))


def test_plot_is_ours_without_arguments_and_that_of_pandas_with_them():
    result = simwds.read_result(STORED / "result-1.json")
    assert isinstance(figure := result.plot(), Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert isinstance(result.plot(y="value", ax=Figure().subplots()), Axes)
    assert isinstance(result.plot.bar(y="value", ax=Figure().subplots()), Axes)
