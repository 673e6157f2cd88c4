import pickle
import re

import pytest

import simwds
from simwds.model.units import HOUR, YEAR
from simwds.studies.check import check
from simwds.studies.running.fingerprint import fingerprint
from tests.model.every_key import PLANT, town


def pump(parameters, **keys):
    return simwds.Scenario(parameters=parameters, components={"A": {"life": 5, **keys}}, structure="A")


@pytest.mark.parametrize(
    ("parameters", "written", "hours"),
    [
        ({"a": "2 days"}, "$a", 48),
        ({"a": 3}, "$a", 3),
        ({"a": 3}, "2 days * $a", 144),
        ({"a": 3}, "$a*2", 6),
        ({"a": "50%", "b": "1 day"}, "$a * $b * $a", 6),
        ({"a": "2/3"}, "$a * 1 day", 16),
        ({"a": "2/day", "b": "1 day"}, "$a * $b * 5 h", 10),
        ({"a": "0.5/km/h", "b": "4000 m", "c": "1 h"}, "$a * $b * $c * 1 day", 48),
        ({"b": "2 * $a", "a": "1 day"}, "$b", 48),
        ({"λ": -2}, "$λ * -3 h", 6),
    ],
)
def test_a_product_is_a_duration(parameters, written, hours):
    scenario = pump(parameters, age=0, repair=written)
    assert scenario.components["A"].repair.mean == hours * HOUR
    assert scenario.notes == []


def test_a_bare_product_is_in_the_time_unit():
    keys = {"life": {"law": "exponential", "rate": "$a * 2"}, "repair": "$a"}
    scenario = simwds.Scenario(time_unit="year", parameters={"a": 2}, components={"A": keys}, structure="A")
    assert scenario.components["A"].life.mean == pytest.approx(YEAR / 4)
    assert scenario.components["A"].repair.mean == 2 * YEAR


def named_throughout(keys, parameters, key=()):
    """The keys, with a parameter in the place of every number."""
    if isinstance(keys, dict):
        return {name: named_throughout(value, parameters, (*key, name)) for name, value in keys.items()}
    if isinstance(keys, list):
        return [named_throughout(value, parameters, key) for value in keys]
    is_number = re.fullmatch(r"-?[\d.]+(e-?\d+)?[ /%a-z]*", str(keys))
    if not is_number or {"format", "start_date", "crs", "link", "node", "id", "fails"} & set(key):
        return keys
    parameters[name := f"p{len(parameters)}"] = keys
    return f"${name}"


@pytest.mark.parametrize("make", [lambda _: PLANT, town], ids=["plant", "town"])
def test_every_number_of_a_scenario_may_be_a_parameter(make, tmp_path):
    keys = make(tmp_path)
    parameters = {}
    named = simwds.load({**named_throughout(keys, parameters), "parameters": parameters})
    assert len(parameters) > 15
    assert named.notes == []
    understood = check(named).attrs["understood"][len(parameters) :]
    assert understood == check(simwds.load(keys)).attrs["understood"]
    first, second = (simwds.load(each, set={"simulation.method": "plain"}) for each in (named, keys))
    assert simwds.replay(first, engine="simpy").equals(simwds.replay(second, engine="simpy"))


def test_a_network_takes_parameters_for_its_lengths_and_customers():
    def network(length, customers, breaks):
        pipes = {"1": {"from": "a", "to": "b", "length": length}}
        rules = [{"breaks": breaks, "repair": "9 h"}]
        return {"pipes": pipes, "sources": "a", "demand": {"b": 1}, "customers": customers, "failures": rules}

    parameters = {"run": "2 km", "homes": 50, "breaks": "0.3/km/year"}
    keys = {"simulation": {"horizon": "1 year"}}
    named = simwds.load(
        {**keys, "parameters": parameters, "network": network("$run", "$homes", "$breaks * 2")}
    )
    plain = simwds.load({**keys, "network": network("2000 m", 50, "0.6/km/year")})
    assert simwds.solve(named)["value"].tolist() == pytest.approx(simwds.solve(plain)["value"].tolist())


@pytest.mark.parametrize(
    ("parameters", "keys", "said"),
    [
        ({"rate": 1}, {"age": "$rtae"}, "components.A.age: unknown parameter 'rtae'. Did you mean 'rate'?"),
        ({}, {"age": "$a"}, "No parameter is defined"),
        ({"a": "2/year"}, {"age": "$a"}, "$a is a rate, but a duration belongs here"),
        ({"a": "2 h"}, {"age": "$a * $a"}, "$a * $a is in h h, but a duration belongs"),
        ({"a": "2 h"}, {"elements": "$a"}, "is a duration, but a plain number belongs"),
        ({"a": -1}, {"age": "$a"}, "$a is negative"),
        ({"a": 0}, {"elements": "$a"}, "components.A.elements: it is 0"),
        ({"a": 1}, {"age": "2 * 3 h * $a"}, "at most one plain value"),
        ({"a": 1}, {"age": "$a + 1"}, "is not a parameter or a product"),
        ({"a": 1}, {"age": "1 / $a"}, "is not a parameter or a product"),
        ({"a": 1}, {"age": "$a ** 2"}, "is not a parameter or a product"),
        ({"a": 1}, {"age": "*".join(["$a"] * 21)}, "21 factors"),
        ({"a": 1e20}, {"age": "$a * $a"}, "out of range"),
        ({"a": "2 hrs"}, {}, "parameters.a: 'hrs' is not a unit"),
        ({"a": "1/0"}, {}, "divides by 0"),
        ({"a": "fast"}, {}, "parameters.a: 'fast' is not a finite number"),
        ({"a": "$b", "b": "$c"}, {}, "parameters.b: unknown parameter 'c'"),
        ({"a": "$b", "b": "$a"}, {}, "a > b > a"),
        ({f"p{n}": f"$p{n + 1}" for n in range(99)}, {}, "Shorten the chain"),
        ({"$a": 1}, {}, "cannot be the name of a parameter"),
        ([1], {}, "parameters: a list stands where a mapping belongs"),
    ],
)
def test_bad_input_is_named(parameters, keys, said):
    with pytest.raises(simwds.InputError, match=re.escape(said)):
        pump(parameters, **keys)


def test_a_count_that_is_not_whole_is_shown():
    with pytest.raises(simwds.InputError, match=r"\$n is 2\.5, which is not a whole number"):
        simwds.load(
            {"parameters": {"n": 2.5}, "components": {"A": {"life": 1}}, "structure": "A", "crews": "$n"}
        )


@pytest.mark.parametrize(
    ("value", "rule"),
    [
        (0.9, {"p": {"column": "own"}}),
        ("0.3/km/year", {"breaks": {"column": "own"}}),
        ("5 h", {"breaks": "1/km/year", "repair": {"column": "own"}}),
    ],
)
def test_a_pipes_own_column_may_be_a_parameter(value, rule):
    def values(cell):
        pipes = {"1": {"from": "s", "to": "t", "length": "2 km", "own": cell, "material": "$own"}}
        network = {"pipes": pipes, "sources": ["s"], "demand": {"t": 1}, "failures": [rule]}
        keys = {"parameters": {"own": value}, "network": network, "simulation": {"times": ["1 year"]}}
        return list(simwds.solve(keys)["value"])

    assert values("$own") == pytest.approx(values(value), rel=1e-12)


def test_squares_of_squares_stay_quick():
    squares = {f"p{n + 1}": f"$p{n} * $p{n}" for n in range(60)}
    scenario = pump({"p0": "1.00000000000000000001", **squares}, elements="$p60")
    assert scenario.components["A"].elements == pytest.approx(1, rel=0.02)


def test_an_id_may_begin_with_a_dollar():
    scenario = simwds.Scenario(parameters={"a": 1}, components={"$a": {"life": "$a"}}, structure="$a")
    assert list(scenario.components) == ["$a"]


def test_every_command_notes_an_unused_parameter():
    scenario = pump({"a": 1, "spare": 2}, age="$a")
    for result in (
        simwds.solve(scenario),
        check(scenario),
        simwds.simulate(scenario, engine="simpy", replications=2),
    ):
        assert "These parameters are not used, so they change nothing: spare." in result.notes


def test_a_changed_parameter_changes_all_that_names_it():
    scenario = pump({"a": 1, "b": "2 h * $a"}, age="$a", repair="$b").simulating(seed=3)
    changed = pickle.loads(pickle.dumps(scenario)).replace({"parameters.a": 2})
    assert (changed.components["A"].age, changed.components["A"].repair.mean) == (2 * HOUR, 4 * HOUR)
    assert changed.parameter_numbers == {"a": 2, "b": 4}
    assert fingerprint(changed) != fingerprint(scenario)


def test_check_shows_the_parameters():
    understood = check(pump({"a": "8760/year", "b": "2 days", "c": "2/mm/h"})).attrs["understood"]
    assert understood[:3] == [["$a", "1/h"], ["$b", "48 h"], ["$c", "2e+06/km/h"]]


def times_of(given):
    simulation = {"horizon": "$end", "times": given}
    return pump({"end": "1 year"}).replace({"simulation": simulation}).simulation.times


def test_times_may_be_a_range():
    assert times_of({"from": "1 h", "to": "3 h", "count": 3}) == (HOUR, 2 * HOUR, 3 * HOUR)
    sevenths = times_of({"to": "$end", "count": 8})
    assert (len(sevenths), sevenths[0], sevenths[-1]) == (8, 0, YEAR)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"to": 5, "count": 1}, "simulation.times.count"),
        ({"to": 5, "count": 1e9}, "simulation.times.count"),
        ({"from": 5, "to": 5, "count": 3}, "simulation.times.to"),
        ({"count": 3}, "simulation.times.to: it is missing"),
        ({"to": 5, "step": 3}, "unknown key 'step'"),
    ],
)
def test_a_bad_range_of_times_is_named(given, said):
    with pytest.raises(simwds.InputError, match=said):
        times_of(given)
