"""Networks against answers worked out another way."""

import itertools

import numpy as np
import pytest

import simwds
from simwds.engine.kernel.state import store
from simwds.engine.planning import service, shortfalls
from simwds.hydraulics.pressure import PressureService
from simwds.studies.check import check
from simwds.topology.supply import supply_graph
from tests.engine.test_agreement import assert_engines_agree

# Either of two mains carries the load nearly alone, so single outages do not add up to a double one.
TWIN = """[JUNCTIONS]
a 10 25
b 12 25
[RESERVOIRS]
r 40
[PIPES]
1 r a 1000 250 110
2 r a 1000 250 110
3 r a 1000 125 110
4 a b 1000 250 110
[OPTIONS]
Units LPS
"""


@pytest.fixture
def twin(tmp_path):
    (tmp_path / "twin.inp").write_text(TWIN)
    rule = {"readiness_per_km": 0.9, "repair": {"law": "exponential", "mean": 5}}
    states = {
        "base": {"next": {"peak": {"after": 18}}},
        "peak": {"demand": 1.5, "next": {"base": {"after": 6}}},
    }
    network = {
        "file": tmp_path / "twin.inp",
        "service": "pressure",
        "required_pressure": "20 m",
        "failures": [rule],
    }
    simulation = {"warmup": 60, "horizon": 300, "times": [70], "replications": 20_000}
    return simwds.load({"network": network, "operation": {"states": states}, "simulation": simulation})


def enumerated(scenario):
    """The long-run unserved share and each consumer's availability, over every set of shut pipes."""
    graph = supply_graph(scenario.layout)
    solver, lost, supplied, available = PressureService(graph, [1, 1.5]), 0, 0, 0
    for level, (demand, time_share) in enumerate([(1, 0.75), (1.5, 0.25)]):
        for shut in map(np.array, itertools.product([False, True], repeat=4)):
            chance, usual = time_share * np.where(shut, 0.1, 0.9).prod(), solver.baseline[level]
            shares = solver.shares(graph.segment_of_component[shut].tolist(), level)
            lost, supplied = (
                lost + chance * demand * (usual - shares).sum(),
                supplied + chance * demand * usual.sum(),
            )
            available = available + chance * (shares >= 0.99 * usual)
    return lost / supplied, dict(zip(graph.consumers, available, strict=True))


def gap(result, expected, measure, of=None):
    return abs(result.value_of(measure, of) - expected) / result.row(measure, of)["stderr"]


@pytest.fixture
def sampled(monkeypatch):
    monkeypatch.setattr(service, "MOST_EXACT_WORK", 0)
    monkeypatch.setattr(service, "LEAST_SAMPLED_SHARE", 0.1)


def assert_matches_enumeration(scenario):
    result, (unserved, available) = simwds.simulate(scenario), enumerated(scenario)
    assert gap(result, unserved, "unserved_share") < 4
    assert max(gap(result, value, "node_availability", name) for name, value in available.items()) < 4
    return result


def test_pressure_from_stored_solutions(twin):
    assert not any("scored" in note for note in assert_matches_enumeration(twin).notes)


def test_pressure_corrected_by_sampling(twin, sampled):
    assert any("scored" in note for note in assert_matches_enumeration(twin).notes)


def test_without_the_correction_the_score_is_biased(twin, monkeypatch):
    monkeypatch.setattr(service, "_sampled_share", lambda *_: 1e-12)
    assert gap(simwds.simulate(twin), enumerated(twin)[0], "unserved_share") > 10


def test_both_engines_agree_under_pressure(twin, sampled):
    assert_engines_agree(twin, range(10))
    kernel, processes = (simwds.simulate(twin, replications=60, engine=name) for name in ("numba", "simpy"))
    assert any("scored" in note for note in kernel.notes)
    np.testing.assert_allclose(kernel["value"], processes["value"], rtol=1e-9)


def test_a_store_that_keeps_starting_again_changes_nothing(twin, monkeypatch):
    roomy = simwds.simulate(twin, replications=50)
    monkeypatch.setattr(store, "POOL", 3)
    monkeypatch.setattr(shortfalls, "MOST_REMEMBERED", 300)
    assert simwds.simulate(twin, replications=50, threads=3).equals(roomy)


def test_an_outage_with_no_solution_loses_everything(twin, monkeypatch):
    solve = PressureService.shares

    def in_pairs(answer):
        monkeypatch.setattr(
            PressureService,
            "shares",
            lambda self, shut, *rest: solve(self, shut, *rest) if len(shut) != 2 else answer,
        )

    in_pairs(np.zeros(len(supply_graph(twin.layout).consumers)))
    unserved, available = enumerated(twin)
    in_pairs(None)
    result = simwds.simulate(twin, replications=2000)
    assert any("no solution for 12 sets" in note and "no water for anyone" in note for note in result.notes)
    assert gap(result, unserved, "unserved_share") < 4
    assert max(gap(result, value, "node_availability", name) for name, value in available.items()) < 4
    assert_engines_agree(twin, range(3))


def test_a_consumer_with_no_pressure_changes_no_figure(twin, tmp_path):
    hill = "[JUNCTIONS]\nhill 900 50\n[PIPES]\nspur {} hill 10 100 100\n"
    source = twin.layout.pipework.nodes[twin.layout.sources[0]]
    rules = [{"where": {"id": ["spur"]}, "breaks": "0/km/year"}, {"readiness_per_km": 0.9, "repair": 5}]

    def results(text):
        (path := tmp_path / "hill.inp").write_text(text.format(source) + TWIN)
        network = {"file": path, "service": "pressure", "required_pressure": "20 m", "failures": rules}
        simulation = {"horizon": 300, "replications": 20}
        scenario = simwds.load({"network": network | {"customers": 100}, "simulation": simulation})
        runs = [simwds.simulate(scenario, engine=engine) for engine in ("numba", "simpy")]
        return [*runs, simwds.solve(scenario)], check(scenario)

    (with_hill, checked), (without, _) = results(hill), results(hill.replace("900 50", "900 0"))
    for found, expected in zip(with_hill, without, strict=True):
        np.testing.assert_allclose(found["value"], expected["value"], rtol=1e-6)
    assert all(any("left out: hill" in note for note in each.notes) for each in [*with_hill, checked])
    assert checked.value_of("cut_off_consumers") == 1


def test_a_valve_saves_nothing_for_a_consumer_with_no_pressure(tmp_path):
    def saved(hill_demand):
        (path := tmp_path / "hill.inp").write_text(
            f"[JUNCTIONS]\nA 0 1\nB 0 1\nhill 900 {hill_demand}\n[RESERVOIRS]\nR 50\n[PIPES]\n"
            "1 R A 900 200 100\n2 A B 900 200 100\n3 B hill 900 200 100\n[OPTIONS]\nUnits LPS\n"
        )
        network = {"file": path, "service": "pressure", "required_pressure": "20 m"}
        network |= {
            "valves": [{"link": "1", "node": "R"}],
            "failures": [{"readiness_per_km": 0.9, "repair": 5}],
        }
        rows = simwds.rank(
            simwds.load({"network": network, "simulation": {"horizon": 300, "replications": 50}})
        )
        return rows[rows["measure"] == "valve_loss_avoided"]["value"].tolist()

    assert saved(50) == pytest.approx(saved(0)) != []


@pytest.mark.parametrize("engine", ["numba", "simpy"])
def test_overlapping_outages_by_hand(engine):
    """Pipe 1 is out from 10 h to 12 h. Pipe 2 fails at 10 h too, and is shut only from 11 h to 14 h."""
    network = {
        "sources": ["s"],
        "demand": {"a": 3, "b": 1},
        "customers": 400,
        "pipes": {
            1: {"from": "s", "to": "a", "length": "1 km"},
            2: {"from": "a", "to": "b", "length": "1 km"},
        },
        "defaults": {"after_repair": "new", "life": 10},
        "failures": [{"where": {"id": 1}, "repair": 2}, {"wait": 1, "repair": 3, "shut": "repair"}],
        "down_when": {"unserved_over": "25%"},
    }
    scenario = simwds.Scenario(network=network, simulation={"horizon": 20, "times": [9, 10]})
    result = simwds.simulate(scenario, replications=2, engine=engine)
    expected = {"unserved_share": 2.5 / 20, "customer_hours": 1000, "unavailability": 0.1}
    assert {measure: result.value_of(measure) for measure in expected} == pytest.approx(expected)
    assert (result.value_of("node_availability", "b"), result.value_of("node_interruptions", "b")) == (0.8, 1)
    assert [result.value_of("node_reliability", "a", at=at) for at in (9, 10)] == [1, 0]
