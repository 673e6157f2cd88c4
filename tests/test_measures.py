"""The table of measures agrees with what the commands give, and with the manual."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.measures import MEASURES, measures_with
from simwds.result import ESTIMATE, keyed_by, whole_system
from simwds.studies.check import check
from tests.conftest import ROOT
from tests.studies.plants import one_pump

SCENARIOS = ROOT / "scenarios"
COMPONENT = {"life": {"law": "exponential", "mean": 100}, "repair": {"law": "exponential", "mean": 1}}
PAIR = {"components": {"a": COMPONENT, "b": COMPONENT}, "structure": {"parallel": ["a", "b"]}}


def example(name, **simulation):
    settings = {f"simulation.{key}": value for key, value in simulation.items()}
    return simwds.load(SCENARIOS / f"{name}.yaml", settings)


def recording(system):
    system.record("balance", -2.5)
    yield from ()


def of_systems():
    pumps = example("pumps", longer_than=["1 h"])
    yield simwds.simulate(pumps, replications=5)
    yield simwds.simulate(pumps, replications=2, engine="simpy", processes=[recording])
    yield simwds.simulate(
        simwds.Scenario(**PAIR, simulation={"horizon": 50, "method": "rare"}), replications=5
    )
    yield simwds.validate(example("kolowrocki", quantiles=[0.5]), replications=50)
    yield simwds.solve(example("kolowrocki"))
    yield simwds.validate(example("kwietniewski", horizon=200), replications=50)
    yield simwds.solve(pumps)
    yield simwds.simulate(simwds.Scenario(**PAIR, simulation={"method": "steady"}), precision="20%")
    yield simwds.stress(pumps, replications=5, what="repair", laws="fixed")
    yield simwds.compare({"one": pumps, "other": pumps}, replications=5)
    yield simwds.solve(simwds.Scenario(**PAIR))
    yield simwds.solve({"components": {"a": COMPONENT | {"capacity": 5}}, "structure": "a"})
    stocked = {"components": {"a": COMPONENT | {"repair": 1, "needs": "motor"}}, "structure": "a"}
    yield simwds.simulate(stocked | {"spares": {"motor": {"stock": 0, "lead_time": 5}}}, replications=2)
    yield simwds.rank(simwds.Scenario(**PAIR))
    in_doubt = {"parameters": {"life": {"law": "uniform", "low": 50, "high": 150}}, "structure": "a"}
    yield simwds.sensitivity(in_doubt | {"components": {"a": {"life": "$life"}}}, replications=16)
    two_of_three = {"at_least": 2, "of": ["a", "b", "c"]}
    yield simwds.solve(simwds.Scenario(components=dict.fromkeys("abc", COMPONENT), structure=two_of_three))


def of_plants():
    yield simwds.simulate(one_pump(demand=8), replications=5)
    for plant in (one_pump(demand=8), one_pump(), one_pump(simulation={})):
        yield simwds.rank(plant, replications=5)


def of_networks():
    extended = example("town", times=["1 year"])
    town = extended.replace({"network.service": "connectivity", "network.stuck_valves": 0})
    yield simwds.simulate(extended, replications=2)
    yield check(town)
    mains = {"pipes": SCENARIOS / "borough-mains.geojson", "failures": [{"breaks": "0.1/km/year"}]}
    yield check(simwds.load({"network": mains, "simulation": {"horizon": "1 year"}}))
    yield simwds.simulate(town, replications=5)
    priced = {"costs.per_customer_hour": 5, "simulation.horizon": "2 years"}
    yield simwds.rank(town.replace(priced), replications=5, budget=500_000)
    yield simwds.rank(town.replace(priced | {"network.stuck_valves": "10%"}), replications=5)
    yield simwds.renew(town.replace(priced), [100_000, 500_000], replications=4)
    yield simwds.shutdown(town, "rising-main", duration="1 week")
    yield simwds.solve(example("ring"))
    yield simwds.solve(example("guzynin"))
    yield simwds.solve(example("dawidowicz"))
    by_node = {"network.service": "connectivity", "network.demand": {"a": 2}, "network.customers": 100}
    yield simwds.solve(example("dawidowicz").replace(by_node))


def of_records():
    breaks, pipes = SCENARIOS / "register-breaks.csv", SCENARIOS / "register-pipes.csv"
    yield simwds.fit_breaks(breaks, pipes=pipes, split="2018-01-01", started="arrived", restored="finished")
    yield simwds.fit_breaks(breaks, pipes=pipes, ageing=True, restored="finished", damage="damage", at=12)
    yield simwds.fit_breaks(breaks, pipes=pipes, history=True, test_from=2020)
    yield simwds.fit_lifetimes(breaks, start="arrived", end="finished")
    yield simwds.fit_states(breaks, start="arrived", end="finished")
    times = np.random.default_rng(0).exponential(10, 30)
    yield simwds.fit_lifetimes(pd.DataFrame({"time": times, "failed": times < 20}), event="failed")
    yield simwds.fit_states(pd.DataFrame({"time": times.cumsum(), "state": list("abc") * 10}))


@pytest.mark.slow
def test_the_commands_give_the_measures_of_the_table_in_its_units():
    given = set()
    results = [(result, False) for result in (*of_systems(), *of_networks(), *of_records())]
    for result, is_plant in (*results, *((result, True) for result in of_plants())):
        measures = set(result["measure"])
        assert measures - set(MEASURES) == set(), "These need an entry in simwds/measures.py."
        for row in result.to_dict("records"):
            measure = MEASURES[row["measure"]]
            assert (row["unit"] or "") == measure.unit_in(result.attrs.get("time_unit") or "", is_plant), row
            if measure.is_share and "baseline" not in row:
                assert not (row["value"] < 0 or row["value"] > 1), row
            if measure.kind == "count":
                assert row["value"].is_integer(), row
        given |= measures
    assert set(MEASURES) - given == set(), "No command gives these."


def test_related_measures_are_in_the_table_and_agree():
    for measure in MEASURES.values():
        if measure.complement_of:
            assert {measure.better, MEASURES[measure.complement_of].better} == {"higher", "lower"}
        for other in filter(None, [measure.limit_of, measure.multiple_of]):
            assert (measure.better, measure.of) == (MEASURES[other].better, MEASURES[other].of)


def test_measures_are_chosen_in_the_order_of_the_table():
    assert measures_with(leads="maintenance") == (
        "cost",
        "outage_cost",
        "present_cost",
        "mean_crew_wait",
        "failures",
    )
    assert measures_with(leads="network", kind="share") == ("unserved_share",)


def test_rows_are_chosen_by_the_keys_that_they_have():
    keys = [{}, {"of": "a"}, {"at": 0}, {"at": 1, "quantile": 0.5}, {"longer_than": 3}, {"measure": "cost"}]
    rows = simwds.Result.of_rows([{"measure": "failures"} | each for each in keys], ESTIMATE)
    assert list(whole_system(rows).index) == [0, 5]
    assert list(whole_system(rows, "cost", "minutes_lost", "failures").index) == [5, 0]
    assert list(keyed_by(rows, "at").index) == [2]
    assert list(keyed_by(rows, "quantile", "at").index) == [3]


def shown(simwds_cli, rows):
    """The terminal's full tables and the page, for a saved result with those rows added."""
    saved = json.loads((ROOT / "tests" / "stored" / "result-1.json").read_text("utf-8"))
    saved["rows"] += [dict.fromkeys(saved["rows"][0]) | {"unit": ""} | row for row in rows]
    Path("saved.json").write_text(json.dumps(saved), "utf-8")
    status, out, _ = simwds_cli("report", "saved.json", "--all-rows", "--out", "a.html")
    assert status == 0
    return out, Path("a.html").read_text("utf-8")


def test_a_saved_result_with_an_unknown_measure_is_shown(simwds_cli):
    by_pump = [{"measure": "wear", "of": f"pump {number}", "value": number} for number in range(20)]
    for text in shown(simwds_cli, [{"measure": "wear", "value": 1234.5, "unit": "mm"}, *by_pump]):
        assert "wear (mm)" in text
        assert "1,234.5" in text
        assert "wear of pump 19" in text


def test_every_recorded_quantity_is_shown_with_its_sign(simwds_cli):
    estimate = {"measure": "recorded", "value": -2.5, "stderr": 0.1, "low": -2.7, "high": -2.3}
    for text in shown(simwds_cli, [estimate | {"of": f"balance {number}"} for number in range(14)]):
        assert text.count("recorded of balance") == text.count("-2.70 to -2.30") == 14
