"""Standby, overhaul, shocks and tanks, on histories worked out by hand, in both engines."""

from dataclasses import replace

import numpy as np
import pytest

import simwds
from simwds.model.network.pipework import parse_pipes
from tests.engine.test_agreement import assert_engines_agree
from tests.engine.test_rules import history

pytestmark = pytest.mark.parametrize("engine", ["numba", "simpy"])


def test_a_repaired_member_waits_its_turn(engine):
    components = {"A": {"life": 10, "repair": 1}, "B": {"life": 4, "repair": 20}, "C": {"life": 3}}
    keys = {
        "components": components,
        "structure": {"standby": ["A", "B", "C"]},
        "simulation": {"horizon": 30},
    }
    assert history(engine, "failure", **keys) == [(10, "A"), (14, "B"), (24, "A"), (27, "C")]


def test_a_spare_ages_in_a_state_that_needs_it(engine):
    peak = {"structure": {"series": ["A", "B"]}, "next": {"base": {"after": 2}}}
    keys = {
        "components": {"A": {"life": 99}, "B": {"life": 5}},
        "structure": {"standby": ["A", "B"]},
        "operation": {"start": "base", "states": {"base": {"next": {"peak": {"after": 8}}}, "peak": peak}},
    }
    assert history(engine, "system_down", **keys) == [(29, None)]


def test_an_overhaul_is_down_time_and_cost_but_no_failure(engine):
    pump = {
        "life": 10,
        "age": 2,
        "repair": 5,
        "repair_cost": 100,
        "overhaul": {"at_age": 6, "takes": 1, "cost": 7},
    }
    scenario = simwds.Scenario(components={"A": pump}, structure="A", simulation={"horizon": 20})
    result = simwds.simulate(scenario, replications=2, engine=engine)
    assert [result.value_of(measure) for measure in ("failures", "cost", "unavailability")] == [0, 21, 3 / 20]


def test_a_shock_fails_those_that_work_and_an_old_repair_keeps_their_age(engine):
    components = {
        "new": {"life": 8, "repair": 1},
        "old": {"life": {"law": "empirical", "values": [8]}, "repair": 1, "after_repair": "old"},
        "out": {"life": 1},
    }
    keys = {"components": components, "structure": "new", "simulation": {"horizon": 9.5}}
    failures = history(engine, "failure", **keys, shocks={"flood": {"every": 5, "fails": list(components)}})
    assert failures == [(1, "out"), (5, "new"), (5, "old"), (9, "old")]


def town(hours_in_tanks, ends, rules, **keys):
    """The main from s fails at 10 h for 20 h. Each of a and b draws one unit."""
    pipes = {name: {"from": name[0], "to": name[1], "length": "1 km"} for name in ends}
    pipework = parse_pipes(pipes)
    storage = np.array([3600.0 * hours_in_tanks.get(node, np.nan) for node in pipework.nodes])
    pipework = replace(pipework, storage=storage, demand=np.isin(pipework.nodes, ["a", "b"]) * 1.0)
    failures = [{"where": {"id": "sa"}, "life": 10, "repair": 20}, *rules, {"life": 999}]
    network = {
        "pipes": pipework,
        "sources": ["s", *hours_in_tanks],
        "defaults": {"after_repair": "new"},
        "failures": failures,
    }
    return {"network": network, "simulation": {"horizon": 50}} | keys


def test_tanks_that_share_consumers_run_dry_together_and_refill(engine):
    keys = town({"T": 2, "U": 10}, ["sa", "ab", "aT", "bU"], [])
    assert history(engine, "tank_dry", **keys) == [(16, "T"), (16, "U"), (46, "T"), (46, "U")]
    keys["network"]["storage"] = "unlimited"
    assert history(engine, "system_down", **keys) == []


def test_a_pool_that_is_parted_keeps_each_tanks_share(engine):
    """At 13 h half of each is left, and each then serves one consumer."""
    keys = town(
        {"T": 2, "U": 10}, ["sa", "ab", "aT", "bU"], [{"where": {"id": "ab"}, "life": 13, "repair": 99}]
    )
    assert history(engine, "tank_dry", **keys)[:2] == [(14, "T"), (18, "U")]


def test_a_tank_drains_at_the_states_demand(engine):
    states = {"low": {"demand": 0.5, "next": {"high": {"after": 12}}}, "high": {"demand": 2}}
    keys = town({"T": 5}, ["sa", "aT"], [], operation={"start": "low", "states": states})
    assert history(engine, "system_down", **keys)[0] == (14, None)


def test_under_pressure_a_consumer_whose_tank_is_empty_gets_nothing(engine, tmp_path):
    (tmp_path / "t.inp").write_text(
        "[JUNCTIONS]\nc 0 10\n[RESERVOIRS]\nr 50\n[TANKS]\nt 40 4 1 6 10 0\n"
        "[PIPES]\nmain r c 1000 300 110\nriser t c 30 200 110\n[OPTIONS]\nUnits LPS\n"
    )
    rules = [
        {"where": {"id": "main"}, "life": 10, "repair": 20, "after_repair": "new"},
        {"breaks": "0/km/year"},
    ]
    network = {
        "file": tmp_path / "t.inp",
        "service": "pressure",
        "required_pressure": "20 m",
        "failures": rules,
    }
    scenario = simwds.load({"network": network, "simulation": {"horizon": 35}})
    hours_stored = np.pi * 25 * 3 / 36
    result = simwds.simulate(scenario, replications=2, engine=engine)
    assert result.value_of("unserved_share") == pytest.approx((20 - hours_stored) / 35, rel=1e-4)
    assert_engines_agree(scenario)
