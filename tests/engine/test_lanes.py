"""Replications that run side by side have the rows that they have one at a time."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

import simwds
from simwds.engine.events import FINISHED
from simwds.engine.kernel.engine import Kernel
from simwds.engine.kernel.lanes.block import block_in_lanes, suits_lanes
from simwds.engine.kernel.lanes.state import LANES, Lanes
from simwds.engine.planning.plan import Plan
from simwds.engine.processes.engine import Processes
from simwds.engine.tallies import Sums
from tests.conftest import ROOT
from tests.scenarios import unrepaired_systems

COUNT = LANES + 37
MAIN = ROOT / "scenarios" / "kolowrocki.yaml"


def with_every_row(plan, count):
    columns = plan.columns
    centre = np.zeros(columns.width)
    centre[columns.time_in_state] = 3600.0
    return Sums.empty(centre, columns.pairs, np.arange(columns.width), count)


def in_lanes(plan, count=COUNT):
    kernel = Kernel(plan)
    return block_in_lanes(
        Lanes.of(plan, kernel.stop), with_every_row(plan, count), 5, count, kernel.max_events
    )


def assert_as_one_at_a_time(plan, block):
    singly, _ = Kernel(plan).logged(with_every_row(plan, COUNT), 5, COUNT)
    assert (block.status, block.stop, block.events) == (singly.status, singly.stop, singly.events)
    np.testing.assert_array_equal(block.sums.kept, singly.sums.kept)
    distances = singly.sums.kept - singly.sums.centre
    for power in range(4):
        sizes = (np.abs(distances) ** (power + 1)).sum(axis=0)
        assert (np.abs(block.sums.powers[power] - singly.sums.powers[power]) <= 1e-12 * sizes).all()
    np.testing.assert_allclose(block.sums.products, singly.sums.products, rtol=1e-9)


def test_each_lane_has_the_row_that_the_loop_gives_it():
    ran = []

    @settings(max_examples=200)
    @given(unrepaired_systems())
    def check(keys):
        plan = Plan.of(simwds.Scenario(**keys))
        if suits_lanes(plan) and (block := in_lanes(plan)):
            assert_as_one_at_a_time(plan, block)
            ran.append((plan.scenario.has_states, plan.scenario.simulation.horizon is None))

    check()
    assert len(ran) > 100
    assert len(set(ran)) == 4


def test_the_simpy_engine_gives_the_main_the_same_lifetimes():
    plan = Plan.of(simwds.load(MAIN))
    by_simpy = Processes(plan).run(with_every_row(plan, 40), 5, 40)
    np.testing.assert_array_equal(in_lanes(plan, 40).sums.kept, by_simpy.sums.kept)


@pytest.mark.parametrize("need", [1, 2, 20, 39, 40])
def test_the_lifetime_of_k_out_of_n_is_a_sum_of_spacings(need):
    names = [f"c{number}" for number in range(40)]
    scenario = simwds.Scenario(
        components={name: {"life": {"law": "exponential", "mean": 1}} for name in names},
        structure={"at_least": need, "of": names},
    )
    assert in_lanes(Plan.of(scenario))
    row = simwds.simulate(scenario, replications=20_000).row("mean_lifetime")
    assert row["value"] == pytest.approx(math.fsum(1 / n for n in range(need, 41)), abs=4 * row["stderr"])


def with_states(first_stay, life):
    states = {"a": {"next": {"b": {"after": first_stay}}}, "b": {"next": {"a": {"after": 1}}}}
    operation = {"states": states, "start": "a"}
    return simwds.Scenario(components={"A": {"life": life}}, structure="A", operation=operation)


@pytest.mark.parametrize(
    "scenario",
    [
        with_states({"law": "empirical", "values": [0, 2]}, 10),
        with_states(1, 20_000),
    ],
    ids=["a sojourn of no time", "a long history"],
)
def test_where_lanes_give_up_the_loop_runs_the_block(scenario):
    plan = Plan.of(scenario)
    assert suits_lanes(plan)
    assert in_lanes(plan, 20) is None
    block, (singly, _) = (
        run(with_every_row(plan, 20), 5, 20) for run in (Kernel(plan).run, Kernel(plan).logged)
    )
    assert block.status == FINISHED
    np.testing.assert_array_equal(block.sums.powers, singly.sums.powers)


def test_a_system_that_never_fails_is_still_refused():
    scenario = simwds.Scenario(components={"A": {"life": {"law": "exponential", "rate": 0}}}, structure="A")
    with pytest.raises(simwds.InputError, match="never fails"):
        simwds.simulate(scenario, replications=1000)


def test_threads_and_a_restart_change_no_bit(tmp_path):
    def figures(**options):
        return simwds.simulate(MAIN, **{"replications": 150_000} | options)[["value", "stderr"]].to_numpy()

    whole = figures(threads=1)
    np.testing.assert_array_equal(figures(threads=3), whole)
    figures(replications=70_001, checkpoint=tmp_path / "run.npz")
    np.testing.assert_array_equal(figures(checkpoint=tmp_path / "run.npz"), whole)
