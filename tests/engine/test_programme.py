"""Pipes that are renewed in set years: histories by hand, shared random numbers and a closed form."""

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.model.drawn import under_programme
from simwds.model.errors import InputError
from simwds.studies.running.fingerprint import fingerprint
from tests.engine.test_costs import ENGINES, HOURS, town, worth, worth_of_hours

NEW = {"life": 6000, "repair": 10, "after_repair": "new", "repair_cost": 5}


def line(old, renewed=NEW, programme=None, **keys):
    pipes = {"a": {"from": "s", "to": "m", "length": "1 km"}, "b": {"from": "m", "to": "n", "length": "2 km"}}
    network = {
        "pipes": pipes,
        "sources": ["s"],
        "demand": {"n": 1},
        "defaults": {"renewal_cost": 1000},
        "failures": old if isinstance(old, list) else [{"where": {"id": "a"}} | old, {"breaks": "0/km/year"}],
        "renewed": renewed,
        "programme": {"a": 1} if programme is None else programme,
    }
    return simwds.load({"network": network, "simulation": {"horizon": "2 years"}} | keys)


def events(scenario, engine="simpy", of="a", kinds=("failure", "repair_ends", "renewal", "overhaul_ends")):
    rows = simwds.replay(scenario, engine=engine)
    rows = rows[(rows["of"] == of) & rows["event"].isin(kinds)]
    return list(zip(rows["time"], rows["event"], strict=True))


def fixed(life, repair):
    return {"life": life, "repair": repair, "after_repair": "new", "repair_cost": 70}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("old", "before", "renewed_at"),
    [
        (fixed(HOURS, 50), [], HOURS),
        (fixed(8700, 60), [(8700, "failure"), (HOURS, "repair_ends")], HOURS),
        (fixed(8700, 100), [(8700, "failure"), (8800, "repair_ends")], 8800),
        ({"life": 100}, [(100, "failure")], HOURS),
        ({"life": 9000, "overhaul": {"at_age": 8700, "takes": 200}}, [(8900, "overhaul_ends")], 8900),
    ],
)
def test_a_pipe_is_renewed_once_it_is_not_being_worked_on(engine, old, before, renewed_at):
    after = [(renewed_at, "renewal"), (renewed_at + 6000, "failure"), (renewed_at + 6010, "repair_ends")]
    assert events(line(old), engine) == before + after


@pytest.mark.parametrize("engine", ENGINES)
def test_a_renewal_is_paid_for_in_the_year_that_it_opens(engine):
    costs, simulation = (
        {"discount_rate": "8%", "per_hour_down": 1},
        {"horizon": "2 years", "period": "1 year"},
    )
    scenario = line(fixed(8700, 100), programme={"a": 1, "b": 2}, costs=costs, simulation=simulation)
    result = simwds.simulate(scenario, replications=3, engine=engine)
    first = 70 * worth(8700) + worth_of_hours(8700, HOURS)
    second = 1000 / 1.08 + worth_of_hours(HOURS, 8800) + 5 * worth(14_800) + worth_of_hours(14_800, 14_810)
    assert [result.value_of("present_cost", at=at) for at in (HOURS, 2 * HOURS)] == pytest.approx(
        [first, second]
    )
    assert result.value_of("cost") == pytest.approx(75)
    assert "These are not renewed, as their year begins at the horizon or later: b." in result.notes


def test_all_sections_of_a_pipe_are_renewed():
    scenario = line(fixed(HOURS, 1), programme={"b": 0}).replace({"network.valves": {"every": "500 m"}})
    rows = simwds.replay(scenario, engine="simpy")
    assert list(rows[rows["event"] == "renewal"]["time"]) == [0] * 4


def test_programmes_share_their_random_numbers():
    rule = {"breaks": "9/km/year", "repair": {"law": "exponential", "mean": 3}}
    none, early, late = (
        line([rule], rule, programme, simulation={"horizon": "4 years"})
        for programme in ({}, {"a": 1}, {"a": 2})
    )
    assert events(none, of="b") == events(early, of="b") == events(late, of="b")
    as_it_was = [event for event in events(none) if event[0] < 2 * HOURS]
    assert events(late)[: len(as_it_was)] == as_it_was
    since_renewal = [
        [time - year * HOURS for time, _ in events(scenario) if time > year * HOURS][:12]
        for scenario, year in ((early, 1), (late, 2))
    ]
    assert len(since_renewal[0]) == 12
    assert since_renewal[0] == pytest.approx(since_renewal[1])


@pytest.mark.slow
def test_breaks_are_the_integral_of_each_rule_s_hazard_in_its_own_years():
    """The old pipe is 20 years old. The new one does all its ageing in the first half of each year."""
    old = {"life": {"law": "weibull", "shape": 2, "scale": "5 years"}, "age": "20 years", "repair": 0}
    new = {
        "life": {"law": "weibull", "shape": 3, "scale": "2 years"},
        "seasons": [2] * 6 + [0] * 6,
        "repair": 0,
    }
    scenario = line([old], new, {"a": 1, "b": 3}, simulation={"horizon": "5 years"})
    result = simwds.simulate(scenario, replications=20_000)
    for pipe, km, year in (("a", 1, 1), ("b", 2, 3)):
        row = result.row("failures", of=pipe)
        exact = km * (((20 + year) ** 2 - 20**2) / 25 + ((5 - year) / 2) ** 3)
        assert abs(row["value"] - exact) < 4 * row["stderr"]


@pytest.mark.slow
def test_a_run_that_goes_on_from_a_checkpoint_equals_an_unbroken_one(tmp_path):
    rule = {"breaks": "9/km/year", "repair": 300, "repair_cost": 4, "seasons": [3, *[1] * 11]}
    scenario = line([rule], rule, costs={"discount_rate": "8%", "per_hour_down": 1}, crews=1)
    simwds.simulate(scenario, replications=30_000, checkpoint=tmp_path / "run.npz")
    resumed = simwds.simulate(scenario, replications=50_000, checkpoint=tmp_path / "run.npz")
    pd.testing.assert_frame_equal(resumed, simwds.simulate(scenario, replications=50_000), check_exact=True)
    with pytest.raises(InputError, match="checkpoint"):
        simwds.simulate(scenario.replace({"network.programme.a": 0}), checkpoint=tmp_path / "run.npz")


def test_under_extended_service_a_renewal_ends_an_outage_and_changes_when_valves_shut(tmp_path):
    keys = town(tmp_path, "extended")
    keys["network"]["failures"][1] = {"life": 8750}
    renewed = {"life": 100, "wait": 7, "repair": 4, "shut": "repair", "after_repair": "new", "elements": 1}
    keys["network"] |= {"renewed": renewed, "programme": {2: 1}}
    keys |= {"costs": None, "simulation": {"horizon": 8900}}
    result = simwds.simulate(keys, replications=2, engine="simpy")
    assert result.value_of("customer_hours") == pytest.approx(450 * (10 + 4))


def test_a_programme_from_an_array_holds_in_every_draw():
    parameters = {"life": {"law": "uniform", "low": 10, "high": 20}}
    scenario = line(fixed(HOURS, 1), NEW | {"life": "$life"}, {}, parameters=parameters)
    renewing = under_programme(scenario, np.array([1, -1]))
    assert fingerprint(renewing) == fingerprint(scenario.replace({"network.programme": {"a": 1}}))
    assert fingerprint(renewing) != fingerprint(under_programme(scenario, np.array([0, -1])))
    drawn = renewing.at({"life": scenario.doubt.laws["life"].quantile(0.9)})
    assert drawn.programme.new.kinds[0].life.mean == pytest.approx(19 * 3600)


def test_stress_swaps_the_laws_of_the_renewed_pipe_too():
    scenario = line(fixed(8000, 100))
    for what, longer in (("network.renewed.repair", 10), ("repair", 110)):
        result = simwds.stress(scenario, what=what, scale=[2], replications=2, engine="simpy")
        rows = result[(result["measure"] == "down_time") & (result["scale"] == 2)]
        assert list(rows["value"]) == pytest.approx([longer])


def test_a_table_gives_the_years_and_a_blank_is_no_renewal():
    scenario = line(fixed(9, 1), programme=pd.DataFrame({"id": ["a", "b"], "year": [None, 3]}))
    assert (scenario.programme.new.names, list(scenario.programme.year)) == (["b"], [3])


def test_one_programme_is_chosen_among_the_rows_of_renew(tmp_path):
    (path := tmp_path / "plans.csv").write_text(
        "scenario,budget,measure,of,value\n"
        "by benefit,5,failures,,2.5\nby benefit,5,renewal_year,a,1.0\n"
        "by benefit,9,renewal_year,b,0.0\noldest first,9,renewal_year,a,0.0\n"
    )
    scenario = line(fixed(9, 1), programme={"file": path, "strategy": "by benefit", "budget": 9})
    assert scenario.network.programme == {"b": 0}
    with pytest.raises(InputError, match=r"Give a `budget`.*5.*9"):
        line(fixed(9, 1), programme={"file": path, "strategy": "by benefit"})
    with pytest.raises(InputError, match="no programme 'best'"):
        line(fixed(9, 1), programme={"file": path, "strategy": "best"})


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"network.programme": {"c": 1}}, "unknown pipe 'c'"),
        ({"network.programme": {"a": 2031}}, "Count whole years from 0"),
        ({"network.programme": {"a": 1.5}}, "not a whole number"),
        ({"network.programme": pd.DataFrame({"id": ["a"], "year": [-1]})}, "Count whole years from 0"),
        ({"network.renewed": None}, "how a renewed pipe fails"),
        ({"network.renewed.shut": "link"}, "shut: link"),
        ({"network.renewed.needs": "collar"}, "network.renewed.*collar"),
        ({"network.renewed.wear": {"peak": 2}}, "network.renewed.wear"),
        ({"network.defaults.renewal_cost": None, "costs.currency": "EUR"}, "no renewal_cost"),
    ],
)
def test_bad_programmes_are_refused(changes, said):
    with pytest.raises(InputError, match=said):
        simwds.load(line(fixed(9, 1)), changes)


def test_methods_that_cannot_follow_a_programme_name_it():
    scenario = line({"breaks": "1/km/year", "repair": 5})
    named = "a programme renews pipes"
    with pytest.raises(InputError, match=named):
        simwds.rank(scenario)
    for method in ("steady", "rare"):
        with pytest.raises(InputError, match=named):
            simwds.simulate(scenario.simulating(method=method), engine="simpy")
    solved = simwds.solve(scenario)
    assert any(named in note for note in solved.notes)
    assert "limit_availability" not in set(solved["measure"])
