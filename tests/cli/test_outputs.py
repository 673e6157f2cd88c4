"""No output takes the place of an input, and one that fails costs no other."""

import codecs
import csv
import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import simwds
from simwds.cli.examples import FOLDER
from simwds.report import files

FEW = ["--replications", "4"]
PUMP = """\
components: {Pompe à eau: {life: {law: exponential, mean: 50}, repair: 1}}
structure: Pompe à eau
operation: {states: {été: {next: {hiver: {after: 9}}}, hiver: {next: {été: {after: 9}}}}}
simulation: {horizon: 100, replications: 20}
"""
needs_a_full_disk = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def assert_refused(simwds_cli, *words, saying="would replace it"):
    before = contents()
    status, printed, errors = simwds_cli(*words)
    assert (status, printed) == (2, "")
    assert saying in errors
    assert contents() == before


@pytest.fixture
def town(simwds_cli):
    simwds_cli("example", "town")


@pytest.fixture
def pump(simwds_cli):
    Path("pump.yaml").write_text(PUMP, encoding="utf-8")


@pytest.mark.parametrize("command", ["run", "solve", "validate", "stress", "rank", "check", "replay"])
def test_no_command_writes_over_a_table_of_its_scenario(simwds_cli, town, command):
    assert_refused(simwds_cli, command, "town.yaml", "--out", "a.json", "--out", "town-pipes.csv")


@pytest.mark.parametrize("flag", ["--out", "--samples", "--checkpoint"])
@pytest.mark.parametrize("name", ["sub/../town-pipes.csv", "soft.csv", "hard.csv", "here/town-pipes.csv"])
def test_no_spelling_or_link_gets_by(simwds_cli, town, flag, name):
    Path("sub").mkdir()
    Path("soft.csv").symlink_to("town-pipes.csv")
    Path("hard.csv").hardlink_to("town-pipes.csv")
    Path("here").symlink_to(Path.cwd())
    assert_refused(simwds_cli, "run", "town.yaml", flag, name)


def test_files_named_by_an_include_or_a_flag_are_kept(simwds_cli, town):
    shutil.copy("town-pipes.csv", "b.csv")
    Path("top.yaml").write_text("include: town.yaml")
    Path("network.json").symlink_to("town.inp")
    assert_refused(simwds_cli, "run", "top.yaml", "--out", "network.json")
    assert_refused(simwds_cli, "run", "top.yaml", "--set", "network.attributes=b.csv", "--out", "b.csv")
    varied = "network.attributes=town-pipes.csv,b.csv"
    assert_refused(simwds_cli, "compare", "top.yaml", "--vary", varied, "--out", "b.csv")
    assert_refused(simwds_cli, "init", "town.inp", "--out", "network.json")
    assert_refused(simwds_cli, "example", "town", "--out", "town-pipes.csv", saying="uses this file")
    assert simwds_cli("check", "top.yaml", "--out", "b.csv")[0] == 0  # A copy is not the file.


def test_records_and_saved_results_are_kept(simwds_cli):
    Path("lives.csv").write_text("time\n3\n5\n8\n13\n")
    Path("piece.yaml").symlink_to("lives.csv")
    assert_refused(simwds_cli, "fit", "lifetimes", "lives.csv", "--out", "lives.csv")
    assert_refused(simwds_cli, "fit", "lifetimes", "lives.csv", "--out", "piece.yaml")
    simwds_cli("fit", "lifetimes", "lives.csv", "--out", "fit.json")
    assert_refused(simwds_cli, "report", "fit.json", "--out", Path("fit.json").absolute())


def test_two_outputs_are_never_one_file(simwds_cli, pump):
    Path("b.json").symlink_to("a.csv")
    for flag, name in [("--samples", "./a.csv"), ("--checkpoint", "a.csv"), ("--out", "b.json")]:
        assert_refused(simwds_cli, "run", "pump.yaml", "--out", "a.csv", flag, name, saying="uses this file")


def test_a_link_to_itself_is_refused(simwds_cli, pump):
    Path("a.csv").symlink_to("a.csv")
    assert_refused(simwds_cli, "run", "pump.yaml", "--out", "a.csv", saying="cannot be written")


@pytest.mark.parametrize("study", ["simulate", "validate"])
def test_python_keeps_the_files_too_from_any_folder(town, tmp_path, monkeypatch, study):
    scenario, before = simwds.load("town.yaml"), Path("town-pipes.csv").read_bytes()
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(simwds.InputError, match="would replace it"):
        getattr(simwds, study)(scenario, replications=2, samples=tmp_path / "town-pipes.csv")
    assert (tmp_path / "town-pipes.csv").read_bytes() == before


def test_each_output_is_tried_whatever_became_of_the_last(simwds_cli, pump, monkeypatch):
    def fill(result, path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    Path("a.csv").write_text("old")
    monkeypatch.setitem(files.WRITERS, ".csv", fill)
    outputs = ["--out", "a.csv", "--out", "b.json", "--out", "c.csv"]
    status, printed, errors = simwds_cli("run", "pump.yaml", "--json", *outputs)
    assert status == 2
    assert "a.csv: it cannot be written" in errors and "c.csv: it cannot be written" in errors
    assert Path("b.json").read_text() == printed
    assert Path("a.csv").read_text() == "old"
    assert {path.name for path in contents()} == {"pump.yaml", "a.csv", "b.json"}


def child(*words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, "-m", "simwds", *map(str, words)], text=True, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("flag", "name"), [("--samples", "s.csv"), ("--checkpoint", "c.npz")])
def test_a_disk_that_fills_during_the_run_does_not_cost_the_result(pump, flag, name):
    resource = pytest.importorskip("resource")
    whole = simwds.simulate(simwds.load("pump.yaml"), replications=100_000)
    Path("s.csv").write_text("old")
    done = child(
        *["run", "pump.yaml", "--replications", "1e5", flag, name, "--out", "a.csv"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
    )
    assert done.returncode == 2
    assert f"{name}: it cannot be written" in done.stderr and "Traceback" not in done.stderr
    assert pd.read_csv("a.csv")["value"].tolist() == pytest.approx(whole["value"].tolist(), nan_ok=True)
    assert Path("s.csv").read_text() == "old"
    assert {path.name for path in contents()} == {"pump.yaml", "a.csv", "s.csv"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.xlsx", "a.png", "a.html"])
def test_each_writer_meets_a_full_disk_with_a_message(pump, name):
    resource = pytest.importorskip("resource")
    done = child(
        *["solve", "pump.yaml", "--out", name],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
    )
    assert done.returncode == 2
    assert f"{name}: it cannot be written" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.slow
@needs_a_full_disk
@pytest.mark.parametrize(
    "words", ["--version", "run --help", "schema", "example --json", "example --out a.csv"]
)
def test_a_full_standard_output_gives_a_message(simwds_cli, words):
    with Path("/dev/full").open("w") as full:
        done = child(*words.split(), stdout=full)
    assert done.returncode == 2
    assert done.stderr.startswith("simwds: standard output cannot be written (No space")
    assert done.stderr.count("\n") == 1
    assert Path("a.csv").exists() == ("--out" in words)


@pytest.mark.slow
@needs_a_full_disk
def test_closed_or_full_streams_leave_the_status_as_it_is(simwds_cli):
    reader, writer = os.pipe()
    os.close(reader)
    assert child("example", stdout=writer).returncode == 0
    os.close(writer)
    assert child("schema", preexec_fn=lambda: os.close(1)).returncode == 0
    with Path("/dev/full").open("w") as full:
        assert child("check", "absent.yaml", stderr=full).returncode == 2


def test_a_csv_is_marked_for_excel_when_its_name_asks(simwds_cli, pump):
    outputs = ["--out", "a.csv", "--out", "a.excel.csv", "--samples", "s.excel.csv"]
    status, _, errors = simwds_cli("run", "pump.yaml", *outputs)
    assert status == 0
    assert errors == "simwds: note on a.csv: Excel will garble its accents. For Excel, name it a.excel.csv.\n"
    assert Path("a.excel.csv").read_bytes() == codecs.BOM_UTF8 + Path("a.csv").read_bytes()
    assert Path("s.excel.csv").read_bytes().startswith(codecs.BOM_UTF8 + b"replication,")
    with Path("a.csv").open(encoding="utf-8", newline="") as file:
        assert ("failures", "Pompe à eau") in {(row["measure"], row["of"]) for row in csv.DictReader(file)}
    assert simwds_cli("solve", FOLDER / "ring.yaml", "--out", "b.csv")[2] == ""


def test_geojson_says_that_it_does_not_know_its_crs(simwds_cli, town):
    errors = simwds_cli("run", "town.yaml", *FEW, "--out", "a.geojson")[2]
    written = json.loads(Path("a.geojson").read_text())
    assert "crs" not in written
    assert "coordinates are not that" in written["description"] and written["description"] in errors


def test_geojson_names_its_crs_from_a_saved_result_too(simwds_cli, town):
    simwds_cli("run", "town.yaml", *FEW, "--set", "network.crs=epsg:27700", "--out", "a.json")
    assert simwds_cli("report", "a.json", "--out", "a.geojson")[0] == 0
    named = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    assert json.loads(Path("a.geojson").read_text())["crs"] == named


@pytest.mark.parametrize(("crs", "saying"), [("4326", "no longitudes"), ("British", "not the code of a CRS")])
def test_a_crs_that_cannot_be_right_is_refused(simwds_cli, town, crs, saying):
    words = ["run", "town.yaml", "--set", f"network.crs={crs}", "--out", "a.geojson"]
    assert_refused(simwds_cli, *words, saying=saying)
