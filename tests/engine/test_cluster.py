"""A cluster that is lost, or that runs other code. Each test starts its own, on loopback."""

import logging
import re
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import pandas as pd
import pytest

import simwds
from simwds.cli.examples import FOLDER
from simwds.engine.running import cluster, versions
from simwds.studies.running.options import RunOptions

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

MANY = 400_000


@pytest.fixture
def ring():
    return simwds.load(FOLDER / "ring.yaml", {"simulation.horizon": "1 year"})


@pytest.fixture
def started(tmp_path):
    """The address of a scheduler with one worker, and their two processes."""
    with ExitStack() as stack:

        def start(role, *words):
            common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *common, *words]
            log = stack.enter_context((tmp_path / f"{role}.log").open("w"))
            process = stack.enter_context(subprocess.Popen(command, stderr=log))
            stack.callback(process.kill)
            return process

        # Importing simwds for its first task would keep it silent for longer than the tests' short patience.
        scheduler = start("scheduler", "--port", "0", "--preload", cluster.__name__)
        while not (found := re.search(r"Scheduler at: +(\S+)\n", (tmp_path / "scheduler.log").read_text())):
            assert scheduler.poll() is None
            time.sleep(0.1)
        worker = start("worker", found[1], "--nthreads", "1", "--no-nanny")
        with distributed.Client(found[1], set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
        yield found[1], {"scheduler": scheduler, "worker": worker}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("role", "fate", "message"),
    [
        ("scheduler", "kill", "scheduler was lost"),
        ("scheduler", "suspend", "scheduler was lost"),
        ("worker", "kill", "no worker for 3 seconds"),
    ],
)
def test_a_lost_cluster_ends_the_run_and_keeps_its_checkpoint(
    started, ring, tmp_path, monkeypatch, caplog, role, fate, message
):
    address, processes = started
    monkeypatch.setattr(cluster, "PATIENCE", 3)
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    before, after = [], []

    def lose(done, _):
        before.append(done)
        if len(before) == 3:
            getattr(psutil.Process(processes[role].pid), fate)()

    options = {"replications": MANY, "checkpoint": tmp_path / "c"}
    with pytest.raises(simwds.InputError, match=message):
        simwds.simulate(ring, cluster=address, progress=lose, **options)
    resumed = simwds.simulate(ring, progress=lambda done, _: after.append(done), **options)
    assert "Traceback" not in caplog.text
    assert after[0] > before[-1]
    pd.testing.assert_frame_equal(resumed, simwds.simulate(ring, replications=MANY), check_exact=True)


@pytest.mark.slow
def test_a_message_on_its_way_to_a_lost_scheduler_logs_no_traceback(started, ring, monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    written = threading.Event()

    async def write_in_vain(*_, **__):
        written.set()
        raise distributed.comm.CommClosedError

    with cluster.ClusterRunner(RunOptions().engine_for(ring), started[0], None) as runner:
        monkeypatch.setattr(runner.client.scheduler_comm.comm, "write", write_in_vain)
        runner.client.submit(abs, -1)
        assert written.wait(60)
    assert "Traceback" not in caplog.text


@pytest.mark.slow
def test_a_worker_is_refused_whenever_its_versions_differ(started, ring):
    def downgrade():
        from simwds.engine.running.versions import own_versions

        own_versions()["scipy"] = "0.1"

    with distributed.Client(started[0], set_as_default=False) as client:
        for progress in (lambda *_: client.run(downgrade), None):  # half way, and then from the start
            with pytest.raises(simwds.InputError, match=r"scipy 0\.1 in place of"):
                simwds.simulate(ring, replications=MANY, cluster=client, progress=progress)


def test_the_hash_covers_every_module_and_not_line_ends(tmp_path):
    (tmp_path / "model").mkdir()
    hashes = []
    for code in (b"a = 1\n", b"a = 1\r\n", b"a = 2\n"):
        (tmp_path / "model" / "laws.py").write_bytes(code)
        hashes.append(versions.hash_of(tmp_path))
    assert hashes[0] == hashes[1] != hashes[2]


def test_epanet_must_match_under_pressure_alone(ring):
    town = simwds.load(FOLDER / "town.yaml", {"network.service": "pressure"})
    assert versions.deciding(town).keys() - versions.deciding(ring).keys() == {"epanet-plus"}
