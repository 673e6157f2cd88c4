"""Two engines, one history."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simwds
from simwds.engine.events import FINISHED
from simwds.engine.kernel.engine import Kernel
from simwds.engine.running.runner import NO_COLUMNS
from simwds.engine.tallies import Sums
from simwds.model.features import FEATURES
from simwds.studies.running.options import RunOptions
from tests.scenarios import (
    maintained_networks,
    maintained_plants,
    maintained_plants_under_a_demand,
    networks,
    priced,
    renewed_networks,
    systems,
)


def has_a_horizon(keys):
    return "horizon" in keys["simulation"]


def assert_engines_agree(scenario, replications=(0, 7)):
    kernel, processes = (
        RunOptions(engine=name, blaming=True).engine_for(scenario) for name in ("numba", "simpy")
    )
    named = sorted(column for columns in kernel.plan.columns.named().values() for column in columns)
    assert named == list(range(kernel.plan.columns.width))
    for replication in replications:
        events, row, status = kernel.history(replication, 10_000)
        unlogged = Sums.empty(np.zeros(len(row)), kernel.plan.columns.pairs, NO_COLUMNS, 1)
        if status == FINISHED and not kernel.plan.is_corrected:  # With no log to keep it takes shortcuts.
            kernel.run(unlogged, replication, 1)
            np.testing.assert_array_equal(unlogged.powers[0], row)
        their_events, their_row, their_status = processes.history(replication, 10_000)
        assert status == their_status
        if status == FINISHED:
            assert [(e.time, e.kind, e.entity) for e in events] == [
                (e.time, e.kind, e.entity) for e in their_events
            ]
            np.testing.assert_allclose(row, their_row, rtol=1e-11, atol=1e-8)


@settings(max_examples=200)
@given(systems())
def test_both_engines_give_the_same_events(keys):
    assert_engines_agree(simwds.Scenario(**keys))


@pytest.mark.slow
@settings(max_examples=80)
@given(networks())
def test_both_engines_give_the_same_events_on_networks(keys):
    """The simpy engine makes a plain search at each event, so this also tests the kernel's connectivity."""
    assert_engines_agree(simwds.Scenario(**keys))


@settings(max_examples=150)
@given(st.one_of(maintained_plants(), maintained_plants_under_a_demand()))
def test_both_engines_give_the_same_events_in_a_maintained_plant(keys):
    assert_engines_agree(simwds.Scenario(**keys))


@pytest.mark.slow
@settings(max_examples=40)
@given(maintained_networks())
def test_both_engines_give_the_same_events_on_a_maintained_network(keys):
    assert_engines_agree(simwds.Scenario(**keys))


@pytest.mark.slow
@settings(max_examples=40)
@given(priced(st.one_of(systems(), maintained_plants_under_a_demand()).filter(has_a_horizon)))
def test_both_engines_give_the_same_costs(keys):
    assert_engines_agree(simwds.Scenario(**keys))


@pytest.mark.slow
@settings(max_examples=40)
@given(priced(renewed_networks()))
def test_both_engines_give_the_same_events_and_costs_under_a_programme(keys):
    assert_engines_agree(simwds.Scenario(**keys))


@pytest.mark.slow
@settings(max_examples=15)
@given(systems().filter(has_a_horizon))
def test_threads_change_no_bit(keys):
    scenario = simwds.Scenario(**keys)
    usual, Kernel.events_per_block = Kernel.events_per_block, 2000
    try:
        one, *others = (simwds.simulate(scenario, replications=1500, threads=n) for n in (1, 2, 5))
    finally:
        Kernel.events_per_block = usual
    for other in others:
        pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_draws_go_by_name_and_not_by_position():
    pump = {"life": {"law": "weibull", "shape": 2, "scale": 50}, "repair": {"law": "exponential", "mean": 5}}

    def failures_of_pump(components):
        events = simwds.replay(
            simwds.Scenario(components=components, structure="pump", simulation={"horizon": 900}), 3
        )
        return events[(events["of"] == "pump") & (events["event"] == "failure")]["time"].tolist()

    alone = failures_of_pump({"pump": pump})
    assert len(alone) > 5
    assert alone == failures_of_pump({"another": pump, "pump": pump})


# These are settled before a plan is made, or need EPANET. Other tests cover them.
NOT_FOR_THE_ENGINES = {
    *("types", "type", "file", "attributes", "extra_valves", "links", "storage", "service"),
    *("breaks", "readiness_per_km", "defaults", "one_section"),
    *("need", "members", "is_standby", "adds_all"),
}


def without(name, keys):
    if isinstance(keys, dict):
        return {key: without(name, value) for key, value in keys.items() if key != name}
    return [without(name, each) for each in keys] if isinstance(keys, list) else keys


def history_in_the_kernel(keys):
    try:
        log, row, _ = RunOptions().engine_for(simwds.Scenario(**keys)).history(0, 1000)
    except simwds.InputError:
        return None
    return log, row[row != 0].tolist()  # A column that nothing fills proves nothing.


@pytest.mark.slow
def test_every_key_is_among_the_random_scenarios_and_changes_a_history():
    """Otherwise the engines could agree on a feature by both ignoring it."""
    entries = [entry for feature in FEATURES for entry in feature.keys.split()]
    unproven = {re.split("[.=]", entry)[1] for entry in entries} - NOT_FOR_THE_ENGINES

    plain = [systems(), networks(), maintained_plants(), maintained_plants_under_a_demand()]
    with_costs = priced(st.one_of(renewed_networks(), maintained_plants_under_a_demand()))

    @settings(max_examples=900)
    @given(st.one_of(*plain, with_costs))
    def try_each(keys):
        usual = history_in_the_kernel(keys) if unproven else None
        for name in list(unproven):
            if (plainer := without(name, keys)) != keys and history_in_the_kernel(plainer) != usual:
                unproven.remove(name)

    try_each()
    assert unproven == set(), "Add these to tests/scenarios.py, to the plan and to both engines."
