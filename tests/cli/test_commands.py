import json
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from simwds.cli.examples import FOLDER, titles

RING = FOLDER / "ring.yaml"


@pytest.mark.parametrize("name", titles())
def test_every_example_copies_and_runs(simwds_cli, name):
    assert simwds_cli("example", name)[0] == 0
    assert simwds_cli("check", f"{name}.yaml")[0] == 0
    status, out, _ = simwds_cli("run", f"{name}.yaml", "--replications", "2e1", "--json")
    assert status == 0
    assert json.loads(out)["replications"] == 20


def test_an_example_never_overwrites_an_edited_copy(simwds_cli):
    Path("ring.yaml").write_text("mine")
    assert simwds_cli("example", "ring")[0] == 2
    assert Path("ring.yaml").read_text() == "mine"


def test_files_hold_what_json_prints(simwds_cli):
    _, out, _ = simwds_cli(
        "run", RING, "--replications", 50, "--set", "crews=1", "--json", "--out", "a.json", "--out", "a.csv"
    )
    printed = json.loads(out)
    assert printed == json.loads(Path("a.json").read_text())
    assert "crew_utilisation" in {row["measure"] for row in printed["rows"]}
    assert pd.read_csv("a.csv")["value"].tolist() == pytest.approx([row["value"] for row in printed["rows"]])
    assert sorted(path.name for path in Path().iterdir()) == ["a.csv", "a.json"]


def test_names_stay_text(simwds_cli):
    Path("s.yaml").write_text(
        'components: {"=1+1": {life: 1}, "[red]x\\e[2J": {life: 2}}\nstructure: "=1+1"\n'
    )
    _, out, _ = simwds_cli("run", "s.yaml", "--all-rows", "--out", "a.csv")
    assert "[red]x\\x1b[2J" in out
    assert "'=1+1" in pd.read_csv("a.csv")["of"].tolist()


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["run", "nothing.yaml"], "nothing.yaml"),
        (["run", RING, "--replications", "0"], "replications"),
        (["run", RING, "--seed", "x"], "seed"),
        (["run", RING, "--threads", "0"], "threads"),
        (["run", RING, "--out", "a.doc"], ".csv"),
        (["run", RING, "--out", "no/a.csv"], "folder"),
        (["run", RING, "--set", "crew=1"], "crews"),
        (["replay", RING, "--replication=-1"], "replication"),
        (["example", "rign"], "ring"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(simwds_cli, words, said):
    status, out, err = simwds_cli(*words)
    assert (status, out) == (2, "")
    assert said in err


def test_several_scenarios_validate_as_one_result(simwds_cli):
    status, out, _ = simwds_cli("validate", RING, FOLDER / "kolowrocki.yaml", "--replications", 300, "--json")
    assert status == 0
    assert len({row["scenario"] for row in json.loads(out)["rows"]}) == 2


def test_help_loads_nothing_slow():
    code = "import sys, simwds.cli.main as m; m.parser(); print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.slow
def test_ctrl_c_prints_what_there_is_so_far():
    code = """if True:
        import contextlib, signal, sys
        from simwds.cli.main import main
        from simwds.report import terminal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        tell = lambda *_: print("going", file=sys.stderr, flush=True)
        terminal.progress_bar = lambda: contextlib.nullcontext(tell)
        sys.exit(main(sys.argv[1:]))"""
    words = [sys.executable, "-c", code, "run", RING, "--replications", "1e10", "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        assert "going\n" in child.stderr
        child.send_signal(signal.SIGINT)
        printed = json.loads(child.communicate(timeout=30)[0])
    assert child.returncode == 130
    assert printed["partial"]
    assert 0 < printed["replications"] < 1e10
    assert printed["notes"][0].startswith("Partial")


@pytest.mark.slow
def test_a_small_run_imports_only_what_it_needs():
    unwanted = [
        "matplotlib",
        "scipy.sparse",
        "scipy.optimize",
        "scipy.stats",
        "simwds.exact",
        "simwds.fitting",
    ]
    code = "import sys; from simwds.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "run", RING, "--replications", "40"]
    subprocess.run(command, check=True, capture_output=True)  # A compile imports more.
    imported = subprocess.check_output(command, text=True).split()
    assert "numba" in imported
    assert [name for name in unwanted if name in imported] == []
