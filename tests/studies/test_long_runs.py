"""Precision, checkpoints and clusters."""

import json
import subprocess
import sys
import time

import pandas as pd
import pytest

import simwds
from simwds.cli.examples import FOLDER
from simwds.studies.running import stopping

KEYS = {"simulation.quantiles": [0.1, 0.9], "simulation.horizon": "1 year", "simulation.times": ["1 year"]}


@pytest.fixture
def ring():
    return simwds.load(FOLDER / "ring.yaml", KEYS)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True)
    assert {**one.attrs, "seconds": 0} == {**other.attrs, "seconds": 0}


def test_precision_is_reached_whatever_the_threads(ring):
    one, three = (simwds.simulate(ring, precision="0.8%", threads=threads) for threads in (1, 3))
    assert_same(one, three)
    row = one.row("unavailability")
    assert 0.007 < (row["high"] - row["low"]) / 2 / row["value"] <= 0.008


def test_precision_never_stops_on_a_count_of_zero(monkeypatch):
    unit = {"life": {"law": "exponential", "mean": 1e6}, "repair": 0.1}
    scenario = simwds.Scenario(
        components={"A": unit}, structure="A", simulation={"horizon": 5, "precision": "90%"}
    )
    result = simwds.simulate(scenario)
    assert result.value_of("system_failures") * result.attrs["replications"] >= 100
    never = simwds.Scenario(
        components={"A": {"life": 9}}, structure="A", simulation={"horizon": 5, "precision": "5%"}
    )
    assert "time limit" in simwds.simulate(never, time_limit="0.2 s").notes[0]
    monkeypatch.setattr(stopping, "MOST_IN_VAIN", 10**6)
    assert "seen nothing" in simwds.simulate(never).notes[0]


def test_a_finished_run_extends_to_the_result_of_a_longer_one(ring, tmp_path):
    simwds.simulate(ring, replications=30_000, checkpoint=tmp_path / "c")
    first = []
    extended = simwds.simulate(
        ring, replications=70_000, checkpoint=tmp_path / "c", progress=lambda done, _: first.append(done)
    )
    assert_same(extended, simwds.simulate(ring, replications=70_000))
    assert first[0] > 30_000


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_result(ring, tmp_path):
    code = f"""if True:
        import simwds, simwds.studies.running.checkpoint as checkpoint
        checkpoint.SECONDS_BETWEEN = checkpoint.RUNNING_PER_SAVING = 0
        scenario = simwds.load({str(FOLDER / "ring.yaml")!r}, {KEYS})
        simwds.simulate(scenario, replications=10**9, threads=1, checkpoint={str(tmp_path / "c")!r})"""
    simwds.simulate(ring, replications=2)
    for delay in (0.05, 0.13):
        before = (tmp_path / "c").stat().st_mtime_ns if (tmp_path / "c").exists() else 0
        with subprocess.Popen([sys.executable, "-c", code]) as child:
            while child.poll() is None and not (
                (tmp_path / "c").exists() and (tmp_path / "c").stat().st_mtime_ns > before
            ):
                time.sleep(0.01)
            time.sleep(delay)
            child.kill()
    first = []
    resumed = simwds.simulate(
        ring, replications=600_000, checkpoint=tmp_path / "c", progress=lambda done, _: first.append(done)
    )
    assert_same(resumed, simwds.simulate(ring, replications=600_000))
    assert first[0] > 15_000


@pytest.mark.parametrize("fault", ["seed", "law", "cut", "flipped", "text"])
def test_a_wrong_or_damaged_checkpoint_is_refused_and_left(ring, tmp_path, fault):
    simwds.simulate(ring, replications=20_000, checkpoint=(path := tmp_path / "c"))
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= fault == "flipped"
    path.write_bytes(content := {"cut": content[:-99], "text": b"format: 1"}.get(fault, content))
    changes = {"seed": {"simulation.seed": 1}, "law": {"types.pipe.repair.mean": 41}}.get(fault, {})
    with pytest.raises(simwds.InputError, match="another scenario" if changes else "damaged"):
        simwds.simulate(simwds.load(FOLDER / "ring.yaml", KEYS | changes), checkpoint=path)
    assert path.read_bytes() == content


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.mark.slow
def test_a_cluster_gives_the_same_studies_pressure_included(client, ring):
    town = simwds.load(
        FOLDER / "town.yaml", {"network.service": "pressure", "simulation.horizon": "13 months"}
    )
    other = simwds.load(FOLDER / "ring.yaml", KEYS | {"crews": 1})
    for study in [
        lambda **keys: simwds.simulate(town, replications=5, **keys),
        lambda **keys: simwds.stress(ring, scale=2, what="life", replications=500, **keys),
        lambda **keys: simwds.compare([ring, other], replications=500, **keys),
        lambda **keys: simwds.rank(simwds.load(FOLDER / "town.yaml"), replications=20, **keys),
    ]:
        assert_same(study(cluster=client), study())


@pytest.mark.slow
def test_a_worker_that_dies_half_way_changes_nothing(client, ring):
    import os

    import psutil

    victim = [psutil.Process(next(iter(client.run(os.getpid).values())))]

    def kill(done, total):
        if done > total / 4 and victim:
            victim.pop().kill()

    result = simwds.simulate(ring, replications=700_000, cluster=client.scheduler.address, progress=kill)
    assert not victim
    assert_same(result, simwds.simulate(ring, replications=700_000))


@pytest.mark.slow
def test_cluster_local_from_the_command_line():
    pytest.importorskip("distributed")
    words = [sys.executable, "-m", "simwds", "run", FOLDER / "ring.yaml", "--replications", "3000", "--json"]
    there = subprocess.run(
        [*words, "--cluster", "local", "--threads", "1"], capture_output=True, text=True, check=True
    )
    assert json.loads(there.stdout)["rows"] == json.loads(subprocess.check_output(words))["rows"]
    assert "Traceback" not in there.stderr


def test_a_precision_with_nothing_seen_says_what_it_waits_for(monkeypatch, caplog):
    monkeypatch.setattr("simwds.studies.running.stopping.QUIET_SECONDS", 0.0)
    never_down = simwds.Scenario(components={"A": {"life": 1e9}}, structure="A", simulation={"horizon": 10})
    simwds.simulate(never_down, precision="1%", replications=1_000_000)
    [said] = [message for message in caplog.messages if "precision" in message]
    assert "waiting for the system to go down" in said
    assert "Ctrl-C" in said
