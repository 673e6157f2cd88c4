"""How `renew` orders the pipes and spends the money, with no simulation of its own."""

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.studies.renew.breaks import expected_breaks
from simwds.studies.renew.losses import LossPerBreak
from simwds.studies.renew.steady import steady_budget
from simwds.studies.renew.strategies import BY_BENEFIT, BY_BREAK_RATE, OLDEST, Outlook, Pipes, programme
from simwds.topology.supply import supply_graph
from tests.conftest import ROOT

WEARING = {"law": "weibull", "shape": 3, "scale": "4 years"}


def years_of(costs, budget, years):
    return programme(lambda year: np.arange(len(costs)), np.array(costs, float), budget, years).tolist()


def test_money_is_saved_for_the_next_pipe_though_a_later_one_is_cheaper():
    assert years_of([25, 1, 10], budget=10, years=4) == [2, 2, 3]


def test_a_pipe_that_all_the_money_to_come_would_not_cover_is_passed_over():
    assert years_of([31, 8, 23, 22], budget=10, years=3) == [-1, 0, -1, 2]


def test_rounding_does_not_put_a_pipe_off():
    assert years_of([0.1, 0.2], budget=0.3, years=1) == [0, 0]


def pipes(old, new, minutes=None, laid=None):
    count = len(old)
    dates = np.array(laid or ["NaT"] * count, "datetime64[s]")
    breaks = Outlook(np.array(old, float), np.array(new, float))
    lost = minutes and Outlook(*(each * np.array(minutes)[:, None] for each in (breaks.old, breaks.new)))
    return Pipes(np.arange(count), np.ones(count), np.ones(count), None, dates, breaks, lost)


def test_pipes_are_ranked_afresh_each_year():
    orders = pipes(old=[[3, 1], [1, 2]], new=[[0, 0]] * 2).orders()
    for strategy in (BY_BENEFIT, BY_BREAK_RATE):
        assert [orders[strategy](year).tolist() for year in (0, 1)] == [[0, 1], [1, 0]]
    assert OLDEST not in orders


def test_benefit_is_net_of_the_new_pipe_and_leaves_out_those_with_none():
    old, new = [[5], [2], [9], [1], [3], [8]], [[4], [0], [0], [2], [3], [0]]
    assert pipes(old, new, minutes=[1, 1, 0, 1, 1, 0]).orders()[BY_BENEFIT](0).tolist() == [1, 0, 2, 5]


def test_undated_pipes_come_last_and_ties_keep_their_order():
    alike = pipes([[0.3], [0.1 + 0.2], [0.3]], [[0]] * 3, laid=["NaT", "1990-01-01", "1950-01-01"]).orders()
    assert alike[OLDEST](0).tolist() == [2, 1, 0]
    assert alike[BY_BREAK_RATE](0).tolist() == [0, 1, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "within"),
    [
        ({}, 0.002),
        ({"after_repair": "new"}, 0.02),
        ({"after_repair": {"age_factor": 0.9}}, 0.25),
        ({"repair": None}, 0.002),
        ({"seasons": [0.5] * 6 + [1] * 6}, 0.02),
    ],
)
def test_expected_breaks_are_those_simulated(rule, within):
    rule = {key: value for key, value in {"life": WEARING, "repair": "1 h", **rule}.items() if value}
    scenario = simwds.load(
        {
            "network": {"pipes": {"a": {"length": "1.5 km", "laid": 2028}}, "failures": [rule]},
            "simulation": {"horizon": "4 years", "period": "1 year", "start_date": "2030-01-01"},
        }
    )
    run = simwds.simulate(scenario, replications=20_000)
    yearly = run[(run["measure"] == "failures") & run["at"].notna()]
    [expected] = expected_breaks(scenario, scenario.fleet, 4)
    assert (abs(yearly["value"] - expected) <= 4 * yearly["stderr"] + within * expected).all()


def loss_per_break(scenario):
    segments = supply_graph(scenario.layout).segment_of_component
    lost = LossPerBreak(scenario, lambda: None).of(scenario.fleet, segments)
    return dict(zip(scenario.fleet.names, lost, strict=True))


def test_a_break_loses_its_outage_for_the_customers_below_it():
    ends = {"1": ("works", "a"), "2": ("a", "b"), "3": ("a", "b"), "4": ("b", "c")}
    network = {
        "pipes": {name: {"from": a, "to": b, "length": "1 km"} for name, (a, b) in ends.items()},
        "sources": ["works"],
        "demand": {"a": 1, "b": 1, "c": 1},
        "customers": {"a": 10, "b": 60, "c": 30},
        "failures": [{"breaks": "1/km/year", "wait": "1 h", "repair": {"law": "exponential", "mean": "2 h"}}],
    }
    scenario = simwds.load({"network": network, "simulation": {"horizon": "1 year"}})
    assert loss_per_break(scenario) == pytest.approx({"1": 180, "2": 0, "3": 0, "4": 54})
    assert loss_per_break(scenario.replace({"network.failures.0.shut": "repair"}))["1"] == pytest.approx(120)
    # A valve that sticks at a puts everyone out, and one at b nine in ten.
    sticking = loss_per_break(scenario.replace({"network.stuck_valves": "1%"}))
    assert sticking["2"] == pytest.approx(0.01 * 180 * 1.9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("service", "within"), [("connectivity", 0.03), ("pressure", 0.03), ("extended", 0.25)]
)
def test_losses_per_break_add_up_to_the_minutes_simulated(service, within):
    pytest.importorskip("epanet_plus")
    settings = {"network.service": service, "network.stuck_valves": 0, "crews": None}
    town = simwds.load(ROOT / "scenarios" / "town.yaml", settings | {"simulation.horizon": "1 year"})
    town = town.at({})
    row = simwds.simulate(town, replications=300 if service == "extended" else 10_000).row("minutes_lost")
    planned = expected_breaks(town, town.fleet, 1)[:, 0] @ list(loss_per_break(town).values())
    assert abs(planned - row["value"]) <= 4 * row["stderr"] + within * row["value"]


def rises(**by_budget):
    return {
        float(budget[1:]): pd.Series({"value": rise, "stderr": 0.5, "low": rise - 1, "high": rise + 1})
        for budget, rise in by_budget.items()
    }


def test_the_steady_budget_lies_on_the_line_between_two():
    row = steady_budget(rises(b0=20, b100=6, b200=-4, b300=-5))
    assert row == pytest.approx({"value": 160, "stderr": 5, "low": 150, "high": 170})


def test_the_steady_budget_at_the_ends_of_those_tried():
    assert steady_budget(rises(b0=-2, b100=-3)) == {"value": 0, "stderr": 0, "low": 0, "high": 0}
    assert steady_budget(rises(b0=9.5, b100=-0.5))["high"] == np.inf
    assert np.isnan(steady_budget(rises(b0=9, b100=1))["value"])


@pytest.mark.parametrize(("shut", "hours_shut"), [("failure", 12), ("link", 12), ("repair", 6)])
def test_a_tank_drains_through_the_wait_unless_the_water_stays_on(shut, hours_shut, tmp_path):
    (path := tmp_path / "tank.inp").write_text(
        "[RESERVOIRS]\ns 50\n[TANKS]\nt 20 2 0 3 8 0\n[JUNCTIONS]\na 0 6\n"
        "[PIPES]\nsa s a 1000 200 100\nat a t 1000 200 100\n[OPTIONS]\nUnits LPS\n"
    )
    rule = {"breaks": "1/km/year", "wait": "6 h", "repair": "6 h", "shut": shut}
    network = {"file": str(path), "failures": [rule]}
    scenario = simwds.load({"network": network, "simulation": {"horizon": "1 year"}})
    hours_in_the_tank = np.pi * 4**2 * 2 / (0.006 * 3600)
    assert loss_per_break(scenario)["sa"] == pytest.approx(60 * (hours_shut - hours_in_the_tank))
