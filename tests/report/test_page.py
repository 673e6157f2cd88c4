"""What a report says, and what it records of its run."""

import hashlib
import json
import math

import pytest

import simwds
from simwds.report.page import page
from simwds.result import ESTIMATE, Result
from simwds.rounding import rounded, with_margin
from simwds.studies.running.fingerprint import fingerprint

SCENARIO = """\
include: parts/pump.yaml
structure: A
simulation: {replications: 20, seed: 7}
"""
PART = "components: {A: {life: {law: exponential, mean: 100 h}}}\n"


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/pump.yaml").write_bytes(PART.encode())
    (path := tmp_path / "one.yaml").write_bytes(SCENARIO.encode())
    return path


def run_of(*rows, **facts):
    return Result.of_rows(
        [{"unit": ""} | row for row in rows], ESTIMATE, command="run", time_unit="year", **facts
    )


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ((41.23, 37.1, 45.4), "41 ± 4"),
        ((41.23, 40.2, 42.3), "41.2 ± 1.1"),
        ((925093.3, 912000, 938400), "925,000 ± 13,000"),
        ((0.01, 0.002, 0.05), "0.01 (0.00 to 0.05)"),
        ((3.0, 3.0, 3.0), "3"),
        ((123.4, 108.9, math.inf), "at least 100"),
        ((123.4, math.nan, math.nan), "about 120"),
        ((0.52, 0.41, 100), "0.52 (0.41 to 100)"),
    ],
)
def test_digits_follow_the_interval(figures, said):
    assert with_margin(*figures) == said


def test_a_high_percentage_does_not_round_to_100():
    assert rounded(99.99912345, 4) == "99.999123"


def test_a_partial_run_is_marked():
    assert 'id="partial"' in page(run_of(partial=True))
    assert 'id="partial"' not in page(run_of(partial=False))


def test_a_long_table_is_cut():
    rows = [{"name": f"row {number}", "title": ""} for number in range(20_000)]
    text = page(Result.of_rows(rows, ["name", "title"], command="example"))
    assert "19,500 further rows" in text
    assert len(text) < 50_000


def test_load_records_what_it_read(scenario):
    hashes = [hashlib.sha256(text.encode()).hexdigest() for text in (SCENARIO, PART)]
    assert simwds.load(scenario, iter(["crews=2"])).provenance == {
        "file": "one.yaml",
        "text": SCENARIO,
        "set": ["crews=2"],
        "files": dict(zip(["one.yaml", "parts/pump.yaml"], hashes, strict=True)),
    }
    assert simwds.load(scenario, {"name": "a b"}).provenance["set"] == ['name="a b"']


def test_provenance_has_no_say_in_what_a_scenario_is(scenario):
    before = simwds.load(scenario)
    scenario.write_text(SCENARIO + "# a remark\n")
    after = simwds.load(scenario)
    assert before.provenance != after.provenance
    assert before._origin == after._origin
    assert fingerprint(before) == fingerprint(after)


def test_a_saved_result_makes_the_same_report(simwds_cli, scenario, tmp_path):
    status, shown, _ = simwds_cli("run", scenario, "--engine=simpy", "--out=a.json", "--out=a.html")
    assert status == 0
    assert "The system first fails after" in shown
    scenario.unlink()
    assert simwds_cli("report", "a.json", "--out", "b.html")[0] == 0
    first, second = ((tmp_path / name).read_text("utf-8") for name in ("a.html", "b.html"))
    assert first == second
    assert hashlib.sha256(PART.encode()).hexdigest() in first
    assert str(tmp_path) not in first


def test_compare_records_each_alternative(simwds_cli, scenario):
    _, shown, _ = simwds_cli("compare", scenario, "--vary", "crews=1,2", "--engine=simpy", "--json")
    assert [each["set"] for each in json.loads(shown)["provenances"].values()] == [["crews=1"], ["crews=2"]]


def test_a_fit_records_its_files_and_options(simwds_cli, tmp_path):
    (tmp_path / "lives.csv").write_text("age\n3\n5\n8\n13\n21\n")
    _, shown, _ = simwds_cli("fit", "lifetimes", "lives.csv", "--time", "age", "--as", "repair", "--json")
    facts = json.loads(shown)
    assert list(facts["provenance"]["files"]) == ["lives.csv"]
    assert facts["options"] == ["--time", "age", "--as", "repair"]
