"""The partial review, state by state."""

import math

import pytest

import simwds
from simwds import InputError, Scenario
from simwds.exact.network import outage_table
from simwds.report.tables import tables
from tests.conftest import ROOT
from tests.exact.building import close, exp

VILLAGE = ROOT / "scenarios" / "dawidowicz.yaml"
READY = {"main": 0.9, "left": 0.8, "right": 0.7}


def fork(failures=({"p": {"column": "p"}},), **keys):
    """A main in transit to a fork, with a branch of 1 km and one of 3 km."""
    ends = {"main": ("s", "a", 2), "left": ("a", "b", 1), "right": ("a", "c", 3)}
    pipes = {
        name: {"from": a, "to": b, "length": f"{km} km", "p": READY[name], "transit": name == "main"}
        for name, (a, b, km) in ends.items()
    }
    network = {"pipes": pipes, "sources": ["s"], "demand": {"b": 1, "c": 3}, "failures": list(failures)}
    return Scenario(network=network | {"down_when": {"unserved_over": 0.3}} | keys)


def column(result, measure):
    rows = result[result["measure"] == measure]
    return dict(zip(rows["of"], rows["value"], strict=True))


def check_sums(result):
    reviewed = result.value_of("limit_availability", method="partial_review")
    assert sum(column(result, "partial_readiness").values()) == close(reviewed, 1e-12)
    left_out = result.value_of("left_out_probability")
    assert sum(column(result, "outage_probability").values()) == close(1 - left_out, 1e-12)


def test_a_fork_by_hand():
    result = simwds.solve(fork(customers={"b": 50, "c": 7}))
    expected = {
        "outage_consumers": [0, 2, 1, 1],
        "outage_customers": [0, 57, 50, 7],
        "outage_demand": [0, 4, 1, 3],
        "outage_share": [0, 1, 0.25, 0.75],
        "outage_probability": [0.504, 0.056, 0.126, 0.216],
        "partial_readiness": [0.504, 0, 0.126, 0],
    }
    for measure, values in expected.items():
        assert column(result, measure) == close(dict(zip(["nothing shut", *READY], values, strict=True)))
    assert result.value_of("unserved_threshold") == 0.3
    check_sums(result)


def test_a_segment_that_holds_one_way_pipes():
    result = simwds.solve(
        fork(directed=True, valves=[{"link": "main", "node": "a"}, {"link": "left", "node": "a"}])
    )
    assert column(result, "outage_consumers") == {"nothing shut": 0, "main": 2, "left": 1, "right": 2}


def test_outages_past_the_limit_are_summed(monkeypatch):
    monkeypatch.setattr(outage_table, "MOST_OUTAGES", 2)
    result = simwds.solve(fork())
    assert column(result, "partial_readiness")["the other 1"] == close(0.126)
    check_sums(result)
    assert [line[0] for line in list(tables(result))[-1].cells][-2:] == ["the other 1", "total"]
    check_sums(simwds.solve(VILLAGE))


@pytest.mark.parametrize(("least", "threshold", "readiness"), [(0, 0.25, 0.63), (0.8, 0.8, 0.846)])
def test_the_threshold_is_at_least_one_sections_share(least, threshold, readiness):
    scenario = fork(down_when={"unserved_over": least, "one_section": "1 km"})
    result = simwds.solve(scenario)
    assert result.value_of("unserved_threshold") == threshold
    assert result.value_of("limit_availability", method="partial_review") == close(readiness)
    plain = fork(down_when={"unserved_over": threshold})
    for engine in ("numba", "simpy"):
        runs = [simwds.simulate(each, replications=50, engine=engine) for each in (scenario, plain)]
        assert runs[0].value_of("availability") == runs[1].value_of("availability") < 1


def test_a_section_longer_than_the_network_is_refused():
    with pytest.raises(InputError, match="only 4,000 m"):
        fork(down_when={"unserved_over": 0.1, "one_section": "5 km"})


def test_the_village_with_pressure():
    result = simwds.solve(VILLAGE)
    check_sums(result)
    flow, share = column(result, "outage_flow"), column(result, "outage_share")
    assert flow["1.1a, 1.1b"] == close(1.6 * 5.7, 1e-5)
    assert flow["7.2a, 7.2b"] == close(2 * 0.48, 1e-4)
    ready, probability = column(result, "partial_readiness"), column(result, "outage_probability")
    assert all(ready[name] == probability[name] * (share[name] <= 0.1) for name in share)
    by_connectivity = simwds.solve(simwds.load(VILLAGE, {"network.service": "connectivity"}))
    assert column(by_connectivity, "outage_share")["2.1a, 2.1b"] < 0.1 < share["2.1a, 2.1b"]
    assert column(by_connectivity, "outage_flow")["7.2a, 7.2b"] == close(2 * 0.48)


def test_each_level_of_demand_has_its_own_states():
    states = {
        "night": {"demand": 0.5, "next": {"peak": {"p": 1, "after": exp(3)}}},
        "peak": {"next": {"night": {"p": 1, "after": exp(1)}}},
    }
    result = simwds.solve(simwds.load(VILLAGE, {"operation": {"states": states}}))
    check_sums(result)
    ready, flow = column(result, "partial_readiness"), column(result, "outage_flow")
    assert ready["2.1a, 2.1b, at 0.5 × demand"] > ready["2.1a, 2.1b, at 1 × demand"] == 0
    assert flow["1.1a, 1.1b, at 0.5 × demand"] == close(0.8 * 5.7, 1e-5)


def test_a_long_table_shows_its_worst_ten_and_the_total_of_all():
    repaired = {"breaks": "1/km/year", "repair": exp(10)}
    result = simwds.solve(fork([repaired], valves={"every": "100 m"}, demand="length"))
    *worst, total = list(tables(result))[-1].cells
    assert [line[0].split("/")[0] for line in worst] == ["main"] * 10
    reviewed = result.value_of("limit_availability", method="partial_review")
    assert math.isclose(float(total[-1]), reviewed, rel_tol=1e-7)


def test_the_plot_parts_the_fit_from_the_unfit():
    axes = simwds.solve(fork()).plot().axes[0]
    bars = {each.get_label(): [bar.get_height() for bar in each] for each in axes.containers}
    assert bars == {"unfit": [100, 75], "fit": [25]}
    assert axes.lines[0].get_ydata()[0] == 30
