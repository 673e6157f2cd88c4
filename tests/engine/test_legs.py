"""One long plain replication: its legs, its progress, its time limit and its checkpoint."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import simwds
from simwds.engine import legs
from simwds.engine.events import FINISHED, PAUSED
from simwds.engine.kernel.engine import Kernel
from simwds.engine.processes.engine import Processes
from simwds.studies.running import checkpoint
from simwds.studies.running.options import RunOptions
from tests.scenarios import networks, systems

PUMP = {"life": {"law": "exponential", "mean": 99}, "repair": 1}


def pump(component=PUMP, **simulation):
    return simwds.Scenario(components={"A": component}, structure="A", simulation=simulation)


def assert_it_can_be_handed_on(keys):
    """After every few steps, a new engine goes on from the state of the last."""
    scenario = simwds.Scenario(**keys)
    engine = RunOptions().engine_for(scenario)
    _, row, status = engine.history(3, 10_000)
    replication = engine.begin(3)
    for _ in range(4):
        if replication.run_leg(7) != PAUSED:
            break
        state, replication = replication.state(), engine.begin(3)
        replication.restore(state)
    else:
        assert replication.run_leg(10**6) == status
    if status == FINISHED:
        np.testing.assert_array_equal(replication.row, row)


@pytest.mark.slow
@settings(max_examples=40)
@given(systems())
def test_a_state_holds_all_that_a_replication_needs(keys):
    assert_it_can_be_handed_on(keys)


@pytest.mark.slow
@settings(max_examples=40)
@given(networks())
def test_a_state_holds_all_that_a_network_needs(keys):
    assert_it_can_be_handed_on(keys)


@pytest.fixture
def at_every_leg(monkeypatch):
    monkeypatch.setattr(legs, "SECONDS_BETWEEN_POINTS", 0.0)


@pytest.mark.slow
@pytest.mark.parametrize("replications", [1, 2])
def test_it_goes_on_from_the_middle_of_a_replication(replications, tmp_path, at_every_leg):
    scenario = pump(horizon=1.5e9, replications=replications, quantiles=[0.5])
    whole = simwds.simulate(scenario)
    cut = simwds.simulate(scenario, time_limit=1e-9, checkpoint=tmp_path / "c")
    assert cut.empty
    assert cut.attrs["partial"]
    assert "does not count" in cut.notes[0]
    done = []
    for _ in range(500):
        result = simwds.simulate(
            scenario, time_limit=1e-9, checkpoint=tmp_path / "c", progress=lambda each, _: done.append(each)
        )
        if result.attrs["replications"] == replications:
            break
    pd.testing.assert_frame_equal(result, whole, check_exact=True)
    assert result.attrs["events"] == whole.attrs["events"]
    assert any(0 < each < 1 for each in done)


@pytest.mark.slow
def test_other_code_runs_the_replication_again(tmp_path, monkeypatch, at_every_leg):
    scenario = pump(horizon=1.5e9, replications=1)
    assert simwds.simulate(scenario, time_limit=1e-9, checkpoint=tmp_path / "c").empty
    monkeypatch.setattr(checkpoint, "own_versions", lambda: {"simwds": "another"})
    result = simwds.simulate(scenario, checkpoint=tmp_path / "c")
    assert checkpoint.OTHER_CODE in result.notes
    pd.testing.assert_frame_equal(result, simwds.simulate(scenario), check_exact=True)


@pytest.mark.parametrize("engine", ["numba", "simpy"])
def test_a_time_limit_ends_a_replication_that_would_take_days(engine, at_every_leg):
    scenario = pump(horizon=1e12, replications=1)
    for command in (simwds.simulate, simwds.validate):
        result = command(scenario, time_limit=1e-9, engine=engine)
        assert result.empty
        assert result.attrs["partial"]


@pytest.mark.parametrize(("engine", "kind"), [("numba", Kernel), ("simpy", Processes)])
def test_a_horizon_lifts_only_the_default_limit_on_events(engine, kind, monkeypatch):
    monkeypatch.setattr(kind, "default_max_events", 100)
    assert simwds.simulate(pump(horizon=1e4, replications=1), engine=engine).attrs["events"] > 150
    with pytest.raises(simwds.InputError, match="passed 100 events"):
        simwds.simulate(pump(horizon=1e4, replications=1, max_events=100), engine=engine)


@pytest.mark.parametrize("engine", ["numba", "simpy"])
def test_a_loop_that_takes_no_time_is_refused(engine, monkeypatch):
    """Past its longest life it fails again at once, and its repair takes no time."""
    monkeypatch.setattr("simwds.engine.events.MOST_ROUNDS", 500)
    worn = {"life": {"law": "empirical", "values": [1, 2]}, "repair": 0, "after_repair": "old"}
    with pytest.raises(simwds.InputError, match="take no time"):
        simwds.simulate(pump(worn, horizon=10), engine=engine)


def test_so_is_a_process_that_never_lets_time_pass(monkeypatch):
    monkeypatch.setattr("simwds.engine.events.MOST_ROUNDS", 500)

    def spin(system):
        while True:
            yield system.env.timeout(0)

    with pytest.raises(simwds.InputError, match="take no time"):
        simwds.simulate(pump(horizon=10), processes=[spin])
