"""Inspection, overhaul, shocks and tanks that run dry: no formula may call a wrong value exact."""

import numpy as np
import pytest

import simwds
from simwds.exact.solve import reliability_curves
from simwds.studies.check import check

PUMP = {"life": {"law": "exponential", "mean": 100}, "repair": {"law": "exponential", "mean": 5}}
STATES = {"a": {"next": {"b": {"after": 5}}}, "b": {"next": {"a": {"after": 3}}}}
SHOCKS = {"flood": {"every": 50, "fails": ["A", "B"]}}
TOWER = """[JUNCTIONS]
town 0 10
[RESERVOIRS]
works 50
[TANKS]
tower 30 4 1 5 10 0
[PIPES]
A works town 1000 200 100
B tower town 500 200 100
[OPTIONS]
Units LPS
"""
SHAPE = {"minimal_paths", "minimal_cuts", "crossover", "segments", "ring_length", "branch_length"}
OPERATION = {
    "embedded_probability",
    "mean_sojourn",
    "limit_probability",
    "sojourn_distribution",
    "state_probability",
}
TIMES = np.array([3600.0, 36000.0])


@pytest.fixture
def tower(tmp_path):
    (tmp_path / "tower.inp").write_text(TOWER)

    def build(rule=None, storage="finite", **keys):
        rules = [{"breaks": "2/km/year", **(rule or {})}]
        network = {"file": str(tmp_path / "tower.inp"), "failures": rules, "storage": storage}
        return simwds.load({"network": network, "simulation": {"times": [1000]}, **keys})

    return build


@pytest.mark.parametrize(
    ("reason", "keys"),
    [
        ("inspection", {"components": {"A": PUMP | {"inspection": 40}, "B": PUMP}}),
        ("overhauled", {"components": {"A": PUMP | {"overhaul": {"at_age": 40}}, "B": PUMP}}),
        ("shocks", {"shocks": SHOCKS}),
    ],
)
def test_only_the_shape_and_the_operation_are_solved(reason, keys):
    plain = {"components": {"A": PUMP, "B": PUMP}, "structure": {"parallel": ["A", "B"]}}
    scenario = simwds.load(plain | keys | {"operation": {"states": STATES}, "simulation": {"times": [10]}})
    result = simwds.solve(scenario)
    assert {"minimal_cuts", *OPERATION} <= set(result["measure"]) <= SHAPE | OPERATION
    assert any(reason in note and "mean_lifetime" in note for note in result.notes)
    assert reliability_curves(scenario, TIMES) == []


def test_a_network_refuses_them_too(tower):
    for scenario in tower({"overhaul": {"at_age": 40}}), tower(shocks=SHOCKS):
        assert set(simwds.solve(scenario)["measure"]) <= SHAPE
        assert reliability_curves(scenario, TIMES) == []


@pytest.mark.parametrize("rule", [None, {"repair": 20}])
def test_unlimited_storage_is_a_bound(tower, rule):
    finite, unlimited = simwds.solve(tower(rule)), simwds.solve(tower(rule, "unlimited"))
    of_sets = finite["method"] == "paths_and_cuts"  # These say whether pipes work, whatever the tank holds.
    rows = finite[~finite["measure"].isin(SHAPE) & ~of_sets]
    rising = rows["measure"].isin(["unreliability", "limit_unavailability", "limit_unserved_share"])
    assert set(rows["kind"][rising]) == {"lower_bound"} and set(rows["kind"][~rising]) == {"upper_bound"}
    measure = "limit_availability" if rule else "mean_lifetime"
    assert finite.value_of(measure, method="decision_diagram") == unlimited.value_of(measure)
    assert any("can run dry" in note for note in finite.notes)


@pytest.mark.slow
def test_a_tank_leaves_no_curve_and_the_simulation_keeps_the_bounds(tower):
    assert reliability_curves(tower(), TIMES) == []
    assert simwds.validate(tower(), replications=500).attrs["passed"]


def test_check_shows_upkeep_and_tanks(tower):
    rule = {"repair": 20, "repair_cost": 900, "overhaul": {"at_age": 40, "takes": 2, "cost": 70}}
    simulation = {"horizon": 100, "start_date": "2020-03-01"}
    result = check(tower(rule, shocks=SHOCKS, year_factor=2, simulation=simulation))
    lines = dict(result.attrs["understood"])
    assert "6.545 h" in lines["tank tower"]  # 3 m of a tank 10 m across, at 10 l/s
    [said] = [text for name, text in lines.items() if name.endswith("(failures[0])")]
    assert "repair cost: 900" in said and "costs 70" in said
    assert lines["start date"] == "2020-03-01" and {"shock flood", "year factor"} <= lines.keys()
    assert all(any(word in note for note in result.notes) for word in ("refill at once", "An overhaul"))


def test_an_error_that_only_solving_finds_has_its_file_and_line(tmp_path):
    path = tmp_path / "dry.yaml"
    path.write_text(
        """name: dry
network:
  pipes:
    A: {from: works, to: field, length: 1 km}
    B: {from: town, to: farm, length: 1 km}
  sources: [works]
  demand: {town: 1}
  failures: [{breaks: 2/km/year}]
"""
    )
    scenario = simwds.load(path)
    with pytest.raises(simwds.InputError, match=r"dry.yaml, line 2: network: no source reaches"):
        simwds.solve(scenario)
