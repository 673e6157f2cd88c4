"""Links that trip, and sources and tanks that fail, against answers worked out another way."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.engine.estimation import outcomes, summary
from simwds.hydraulics.pressure import PressureService
from simwds.report import files
from simwds.report.map.shading import shadings
from simwds.studies.check import check
from simwds.studies.running import layout
from simwds.topology.supply import supply_graph
from tests.engine.test_agreement import assert_engines_agree

# An invented network. The tower holds 36 m³, which is 10 h of the demand beyond the pump.
HILL = """[JUNCTIONS]
low 0 3
high 30 0.5
top 30 0.5
[RESERVOIRS]
north 40
south 39
[TANKS]
tower 55 4.6 1 5 3.5682482323 0
[PIPES]
1 north low 500 100 120
2 south low 2500 50 120
3 high tower 500 100 120
4 tower top 500 100 120
[PUMPS]
P low high HEAD lift
[CURVES]
lift 3 30
[OPTIONS]
Units LPS
[COORDINATES]
north 0 1
south 0 -1
low 1 0
high 2 0
tower 3 0
top 4 0
"""
DEMAND = {"low": 3, "high": 0.5, "top": 0.5}
OUT_A_TENTH = {"life": {"law": "exponential", "mean": 90}, "repair": {"law": "exponential", "mean": 10}}
ALL_FAIL = [
    {"where": {"kind": "pump"}, "shut": "link", **OUT_A_TENTH},
    {"where": {"kind": ["source", "tank"]}, **OUT_A_TENTH},
    {"where": {"id": 3}, "elements": 1, **OUT_A_TENTH},
]
ONE_VALVE = [{"link": 3, "node": "tower"}]
BY_PRESSURE = {"service": "pressure", "required_pressure": "20 m"}
ENGINES = ["numba", "simpy"]


@pytest.fixture
def hill(tmp_path):
    (tmp_path / "hill.inp").write_text(HILL)

    def scenario(rules=ALL_FAIL, simulation=None, **keys):
        network = {"file": tmp_path / "hill.inp", "valves": ONE_VALVE, **keys}
        network["failures"] = [*rules, {"breaks": "0/km/year"}]
        simulation = {"warmup": 100, "horizon": 600, "replications": 2000} | (simulation or {})
        return simwds.load({"network": network, "simulation": simulation})

    return scenario


def enumerated():
    """Each consumer's long-run chance of being out. Pipe 3 shuts all but the tower and the top."""
    out = dict.fromkeys(DEMAND, 0.0)
    for works in itertools.product([True, False], repeat=5):
        pump, north, south, tower, pipe = works
        low = pipe and (north or south)
        high = pipe and (tower or (low and pump))
        for name, is_wet in {"low": low, "high": high, "top": tower or high}.items():
            out[name] += 0 if is_wet else np.where(works, 0.9, 0.1).prod()
    return out


def assert_near(result, measure, wanted, of=None):
    row = result.row(measure, of)
    assert abs(row["value"] - wanted) < 4 * row["stderr"]


def test_simulation_and_formula_agree_with_all_states_enumerated(hill):
    scenario, out = hill(storage="unlimited"), enumerated()
    run, solved = simwds.simulate(scenario), simwds.solve(scenario)
    for name, chance in out.items():
        assert_near(run, "node_availability", 1 - chance, name)
        assert solved.value_of("limit_node_availability", name) == pytest.approx(1 - chance, rel=1e-12)
    assert_near(run, "unserved_volume", sum(DEMAND[name] * out[name] for name in out) * 3.6 * 500)
    assert solved.value_of("segments") == check(scenario).value_of("segments") == 2


def once(kind, fails_at, lasts, **keys):
    """It is out for one spell, and its next life outlasts the horizon."""
    return {"where": {"kind": kind}, "life": 1000, "age": 1000 - fails_at, "repair": lasts, **keys}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("pump", "tank", "hours_out"),
    [
        ((10, 30), (500, 1), 20),  # The tower lasts 10 h.
        ((10, 12), (14, 3), 3),  # It keeps 6 h through its failure, and only 5 h are left to cover.
        ((10, 30), (14, 3), 3 + 17),
        ((10, 30), (5, 10), 5 + 15),  # It fails full.
        ((10, 30), (25, 5), 20),  # It fails empty.
    ],
)
def test_a_failed_tank_keeps_its_water(hill, engine, pump, tank, hours_out):
    rules = [once("pump", *pump, shut="link"), once("tank", *tank)]
    result = simwds.simulate(hill(rules, {"warmup": 0, "horizon": 100}), replications=1, engine=engine)
    assert result.value_of("unserved_volume") == pytest.approx(3.6 * hours_out)
    assert result.value_of("node_availability", "low") == 1


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("repaired_after", "hours_out"), [(21, 5 + 5 + 5), (10, 5 + 6)])
def test_a_tank_fills_only_once_it_is_repaired(hill, engine, repaired_after, hours_out):
    """The pump stops from 10 to 19 and the sources from 30 to 46. The tower fails at 14, with 6 h left."""
    rules = [once("pump", 10, 9, shut="link"), once("source", 30, 16), once("tank", 14, repaired_after)]
    result = simwds.simulate(hill(rules, {"warmup": 0, "horizon": 100}), replications=1, engine=engine)
    assert result.value_of("node_availability", "top") == pytest.approx(1 - hours_out / 100)


@pytest.mark.parametrize("keys", [{}, BY_PRESSURE, {"demand": "length"}])
def test_both_engines_agree(hill, keys):
    rules = [*ALL_FAIL, {"where": {"id": 4}, "shut": "link", **OUT_A_TENTH}]
    assert_engines_agree(hill(rules, **keys))


def shares_without(scenario, *names):
    graph = supply_graph(scenario.layout)
    shut = [graph.segment_of_component[scenario.fleet.names.index(name)] for name in names]
    return PressureService(graph, [1]).shares(shut, 0)


def test_pressure_is_that_of_the_file_without_what_has_failed(hill, tmp_path):
    rules = [*ALL_FAIL, {"where": {"id": 1}, "shut": "link", **OUT_A_TENTH}]
    scenario = hill(rules, **BY_PRESSURE)
    by_source, by_pipe = (shares_without(scenario, name, "tank tower") for name in ("source north", "1"))
    plainer = HILL.replace("north 40\n", "").replace("[TANKS]\ntower 55 4.6 1 5 3.5682482323 0\n", "")
    (tmp_path / "hill.inp").write_text(plainer.replace("top 30 0.5", "top 30 0.5\nnorth 40 0\ntower 55 0"))
    wanted = shares_without(hill([], **BY_PRESSURE))
    assert 0 < wanted.min() < 0.99
    np.testing.assert_allclose([by_source, by_pipe], [wanted, wanted], rtol=1e-3)


def test_a_closure_tells_what_is_shut_from_what_has_only_stopped(hill):
    scenario = hill()
    graph, pipework = supply_graph(scenario.layout), scenario.layout.pipework

    def closure(*names):
        shut = [graph.segment_of_component[scenario.fleet.names.index(name)] for name in names]
        links, nodes, failed = graph.closure(shut)
        return set(np.array(pipework.links)[links]), *(
            set(np.array(pipework.nodes)[n]) for n in (nodes, failed)
        )

    assert closure("P", "tank tower") == ({"P"}, set(), {"tower"})
    assert closure("3") == ({"1", "2", "3", "P"}, {"north", "south", "low", "high"}, set())


def test_a_pipe_that_trips_is_out_and_so_is_one_whose_segment_is_shut():
    ends = {"a": ("s", "x"), "b": ("x", "y"), "c": ("y", "s")}
    network = {
        "pipes": {name: {"from": a, "to": b, "length": "1 km"} for name, (a, b) in ends.items()},
        "sources": ["s"],
        "demand": "length",
        "valves": [{"link": "a", "node": "s"}, {"link": "b", "node": "y"}],
        "failures": [
            {"where": {"id": "b"}, "p": 0.8, "shut": "link"},
            {"where": {"id": "a"}, "p": 0.9},
            {"p": 1},
        ],
    }
    solved = simwds.solve({"network": network})
    assert [solved.value_of("node_reliability", name, at=1) for name in ends] == pytest.approx([0.9, 0.72, 1])


def test_volumes_by_period_and_quantile_follow_the_share(hill):
    result = simwds.simulate(hill(simulation={"period": 250, "quantiles": [0.9]}), replications=50)
    share, volume = (result[result["measure"] == name] for name in ("unserved_share", "unserved_volume"))
    hours = np.where(share["at"].isna(), 500, 250)
    assert len(volume) == 6
    np.testing.assert_allclose(volume["value"], share["value"] * hours * 4 * 3.6)


def test_weights_give_no_volume(hill):
    assert "unserved_volume" not in set(simwds.simulate(hill(demand=DEMAND), replications=2)["measure"])


@pytest.mark.slow
def test_a_checkpoint_from_before_the_volume_lacks_only_its_quantiles(hill, tmp_path, monkeypatch):
    scenario = hill(simulation={"period": 250, "quantiles": [0.5, 0.9], "horizon": 100_100})
    path = tmp_path / "checkpoint"
    with monkeypatch.context() as earlier:
        for module in (summary, layout):
            earlier.setattr(
                module,
                "outcomes",
                lambda plan: [each for each in outcomes.outcomes(plan) if each.measure != "unserved_volume"],
            )
        simwds.simulate(scenario, checkpoint=path, replications=100)
    for replications in (200, 300):
        resumed = simwds.simulate(scenario, checkpoint=path, replications=replications)
        unbroken = simwds.simulate(scenario, replications=replications)
        is_blank = (resumed["measure"] == "unserved_volume") & resumed["quantile"].notna()
        assert resumed["value"][is_blank].isna().all()
        pd.testing.assert_frame_equal(resumed[~is_blank], unbroken[~is_blank])
        assert any("no quantiles of unserved_volume" in note for note in resumed.attrs["notes"])


def test_rank_blames_sources_and_tanks_and_maps_them(hill, tmp_path):
    ranked = simwds.rank(hill(storage="unlimited"))
    # The other source is out and pipe 3 is open. Then low is dry, and the rest are if the tower is out too.
    assert_near(ranked, "loss_avoided", 0.1 * 0.1 * 0.9 * (0.75 + 0.25 * 0.1 * 0.9), "source north")
    [shading] = shadings(ranked)
    assert set(shading.marks_of_sources(ranked.attrs["map"]["failing"])) == {"north", "south", "tower"}
    files.write(ranked, tmp_path / "ranked.geojson")
    features = json.loads((tmp_path / "ranked.geojson").read_text())["features"]
    [tower] = [each["properties"] for each in features if each["properties"]["id"] == "tower"]
    assert tower["loss_avoided"] == ranked.value_of("loss_avoided", "tank tower")


def test_a_budget_renews_only_pipes(hill):
    keys = {"defaults": {"renewal_cost": 10}, "renewed": {"breaks": "0/km/year"}}
    ranked = simwds.rank(hill(**keys), budget=1000, replications=100)
    assert set(ranked["of"][ranked["measure"] == "renewal_cost"].dropna()) == {"3"}
    assert (ranked["value"][ranked["measure"] == "unserved_volume_saved"] > 0).all()


def test_a_source_does_not_wait_for_valves_that_the_defaults_shut_late(hill):
    defaults, simulation = {"shut": "repair", "wait": 5}, {"warmup": 0, "horizon": 100}
    for keys, hours in (({}, 7), ({"shut": "repair"}, 2)):
        scenario = hill([once("source", 10, 2, **keys)], simulation, defaults=defaults)
        result = simwds.simulate(scenario, replications=1)
        assert result.value_of("node_availability", "low") == pytest.approx(1 - hours / 100)


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ({"where": {"kind": "source"}, "breaks": "1/km/year"}, "Give a life or p"),
        ({"where": {"id": "north"}, "life": 5}, "Add `kind: source`"),
        ({"where": {"kind": "source", "id": "low"}, "life": 5}, "source or tank"),
        ({"where": {"kind": "tank", "diameter": "3 m"}, "life": 5}, "have no attributes"),
        ({"where": {"kind": "tank"}, "life": {"column": "life"}}, "no row in the pipes' table"),
    ],
)
def test_rules_that_cannot_apply_to_a_node_are_refused(hill, rule, said):
    with pytest.raises(simwds.InputError, match=said):
        hill([rule])


def test_a_link_cannot_take_the_name_of_a_source():
    network = {
        "pipes": {"source s": {"from": "s", "to": "t", "length": "1 km"}},
        "sources": ["s"],
        "demand": {"t": 1},
        "failures": [{"where": {"kind": ["pipe", "source"]}, "p": 0.5}],
    }
    with pytest.raises(simwds.InputError, match="Rename the link"):
        simwds.load({"network": network})
