"""The `network` key, as a user writes it."""

import copy
import re
from pathlib import Path

import pandas as pd
import pytest

import simwds
from simwds.model.units import HOUR, YEAR
from simwds.studies.check import check
from tests.conftest import ROOT

PIPES = {
    "main": {
        "from": "s",
        "to": "a",
        "length": "900 m",
        "diameter": "8 in",
        "material": "Steel",
        "laid": 1960,
    },
    "01": {"from": "a", "to": "b", "length": "0.4 km", "diameter": "100 mm", "material": "PVC", "laid": 1990},
    "1": {"from": "b", "to": "c", "length": "300 m", "diameter": "150 mm", "material": "cast  iron"},
    "back": {"from": "c", "to": "a", "length": "1000 ft", "diameter": "150 mm", "material": "PVC"},
}
ANY = {"breaks": "0.2/km/year"}
NETWORK = {
    "pipes": PIPES,
    "sources": ["s"],
    "demand": {"b": 1, "c": 3},
    "defaults": {"repair": "9 h"},
    "failures": [ANY],
}
TABLE = "id,from,to,length,diameter\nmain,s,a,900,200\n01,a,b,400,100\n1,b,c,300,150\nback,c,a,305,150\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(**keys):
    return simwds.load({"network": NETWORK | keys})


def table(text, name="table.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def under_the_first_rule(where, **keys):
    components = load(failures=[ANY | {"where": where}, ANY], **keys).layout.components
    return {name for name, rule in zip(components.fleet.names, components.rule, strict=True) if rule == 0}


def component(scenario, name):
    fleet, index = scenario.fleet, scenario.fleet.names.index(name)
    kind = fleet.kinds[fleet.kind[index]]
    return kind, fleet.elements[index] / kind.life.mean


@pytest.mark.parametrize(
    ("where", "matched"),
    [
        ({"Material": "Cast Iron"}, {"1"}),
        ({"material": ["steel", "pvc"], "diameter": {"min": "150 mm"}}, {"main", "back"}),
        ({"diameter": "203.2 mm"}, {"main"}),
        ({"diameter": {"min": "0.1 m", "max": "15 cm"}}, {"01", "1", "back"}),
        ({"length": {"max": "304.8 m"}}, {"1", "back"}),
        ({"laid": {"max": 1960}}, {"main"}),
        ({"laid": 1990}, {"01"}),
        ({"laid": None}, {"1", "back"}),
        ({"id": ["01", "back"]}, {"01", "back"}),
        ({"kind": "pump"}, set()),
    ],
)
def test_where(where, matched):
    assert under_the_first_rule(where) == matched


def test_three_ways_to_say_how_often():
    rules = [
        {"where": {"id": "main"}, "readiness_per_km": 0.998, "wait": "3 h"},
        {"where": {"id": "01"}, "life": {"law": "exponential", "mean": "5 years"}},
        {"where": {"id": "1"}, "breaks": "1.609344/mi/year"},
        {},
    ]
    scenario = load(defaults={"repair": "9 h", "breaks": "2/km/year"}, failures=rules)
    assert 1 / (1 + component(scenario, "main")[1] * 12 * HOUR) == pytest.approx(0.998**0.9, rel=1e-12)
    yearly = [component(scenario, name)[1] * YEAR for name in ("01", "1", "back")]
    assert yearly == pytest.approx([0.4 / 5, 0.3, 2 * 0.3048])


def test_a_rule_is_over_its_type_which_is_over_the_defaults():
    network = NETWORK | {"defaults": {"repair": "9 h", "wait": "1 h"}, "failures": [ANY | {"type": "slow"}]}
    types = {"slow": {"repair": "20 h", "life": {"law": "exponential", "mean": "1 h"}}}
    kind, rate = component(simwds.load({"types": types, "network": network}), "main")
    assert (kind.repair.mean / HOUR, kind.wait.mean / HOUR, kind.after_repair) == (20, 1, "old")
    assert rate * YEAR == pytest.approx(0.18)


@pytest.mark.parametrize(
    ("keys", "segments"),
    [
        ({}, 8),
        ({"valves": []}, 1),
        ({"valves": {"every": "300 m"}}, 16),
        ({"valves": {"links": "pipe"}}, 8),
        ({"valves": [{"link": "main", "node": "a"}]}, 2),
        ({"valves": [{"link": "01", "node": "a"}]}, 1),
        ({"valves": [{"link": "01", "node": "a"}], "extra_valves": [{"link": "back", "node": "a"}]}, 2),
        ({"valves": pd.DataFrame({"Pipe ID": ["01", "01", "01"], "Node ID": ["a", "b", "b"]})}, 2),
    ],
)
def test_each_form_of_valves(keys, segments):
    assert check(load(**keys)).value_of("segments") == segments


def test_demand_by_length_leaves_out_transit():
    pipes = PIPES | {"main": PIPES["main"] | {"transit": True}}
    consumers = load(pipes=pipes, demand="length", valves={"every": "300 m"}).layout.consumers
    assert consumers.names == ["01/1", "01/2", "1", "back/1", "back/2"]
    assert consumers.weight == pytest.approx([200, 200, 300, 152.4, 152.4])


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "Our pipes\n\nPipe ID;From Node;To Node;Length (km);diameter_m\n"
        "main;s;a;0,9;0,2\n01;a;b;0,4;0,1\n1;b;c;0,3;0,15\nback;c;a;0,305;0,15\n",
        TABLE.replace("900,200", "0.9 km,20 cm"),
    ],
)
def test_tables_of_pipes(text):
    pipework = load(pipes=table(text)).layout.pipework
    assert pipework.links == list(PIPES)
    assert pipework.length == pytest.approx([900, 400, 300, 305])
    assert pipework.diameter == pytest.approx([0.2, 0.1, 0.15, 0.15])


def test_columns_may_be_named():
    file = table(TABLE.replace("id,from,to,length", "nr,od,do,dl"))
    pipes = {"file": file, "id": "nr", "from": "od", "to": "do", "length": {"column": "dl", "unit": "ft"}}
    assert load(pipes=pipes).layout.pipework.length[0] == pytest.approx(900 * 0.3048)


def test_attributes_join_by_id():
    attributes = table("zone;ID;depth (cm)\nhill;1;120\nvale;01;90,5\nhill;gone;100\n")
    assert under_the_first_rule({"zone": "hill"}, attributes=attributes) == {"1"}
    assert under_the_first_rule({"depth": {"max": "1 m"}}, attributes=attributes) == {"01"}
    assert any("match no link" in note for note in load(attributes=attributes).layout.notes)


@pytest.mark.parametrize(
    "cells", [("1960", "1990"), ("1960.0", "1990.0"), ("1960,0", "1990,0"), ("1.96E+03", "1 990")]
)
def test_a_number_matches_however_it_is_written(cells):
    attributes = table("id;built\nmain;{}\n1;{}\n".format(*cells))
    assert under_the_first_rule({"built": 1960}, attributes=attributes) == {"main"}


def test_codes_with_leading_zeros_stay_text():
    assert under_the_first_rule({"zone": "1"}, attributes=table("id,zone\nmain,01\n1,1\n")) == {"1"}


def test_accents_match_however_they_are_stored():
    attributes = table("id,zone\nmain,Go\u0301ra\n1,Las\n")
    assert under_the_first_rule({"zone": "G\u00f3ra"}, attributes=attributes) == {"main"}


def test_customers():
    assert check(load(customers="2e3")).value_of("customers") == 2000
    scenario = load(customers=table("node,customers\nb,10\nc,30\na,5\n"))
    assert check(scenario).value_of("customers") == 40
    assert any(note.startswith("5 customers") for note in scenario.layout.notes)


def test_check_gives_lengths_by_rule_and_names_what_is_cut_off():
    pipes = PIPES | {"island": {"from": "x", "to": "y", "length": "1 km"}}
    rules = [ANY | {"where": {"material": "pvc"}}, ANY | {"where": {"material": "lead"}}, ANY]
    result = check(load(pipes=pipes, demand={"b": 1, "y": 1}, failures=rules))
    assert [result.value_of("length", f"failures[{n}]") for n in range(3)] == pytest.approx([0.7048, 0, 2.2])
    assert [result.value_of(measure) for measure in ("sources", "consumers", "cut_off_consumers")] == [
        1,
        1,
        1,
    ]
    understood = dict(result.attrs["understood"])
    assert (understood["cut off"], understood["material lead (failures[1])"]) == ("y", "matches no link")


@pytest.mark.parametrize(
    ("setting", "key", "said"),
    [
        ("failures: [{where: {materal: x}, breaks: 1/km/year}]", "failures[0].where.materal", "'material'"),
        ("failures: [{where: {diameter: 150}, breaks: 1/km/year}]", "failures[0].where.diameter", "no unit"),
        ("failures: [{where: {material: []}, breaks: 1/km/year}]", "failures[0].where.material", "empty"),
        ("failures: [{where: {id: main}, breaks: 1/km/year}]", "failures", "01, 1, back"),
        ("failures: [{breaks: 0.2/year}]", "failures[0].breaks", "0.3/km/year"),
        ("failures: [{breaks: 1/km/year, life: 1 year}]", "failures[0].life", "Keep one"),
        ("failures: [{wait: 1 h}]", "failures[0]", "readiness_per_km"),
        ("sources: [S]", "sources", "Did you mean 's'"),
        ("demand: {d: 1}", "demand.d", "unknown node"),
        ("valves: [{link: main, node: c}]", "valves[0].node", "'s' or 'a'"),
        ("valves: {every: 300}", "valves.every", "no unit"),
        ("valves: {links: TCV}", "valves.links", "no link is"),
        ("valves: lost.csv", "valves", "lost.csv"),
        ("service: pressure", "service", "EPANET"),
        ("down_when: {unserved_over: 10}", "down_when.unserved_over", "25%"),
    ],
)
def test_bad_keys_are_placed_and_explained(setting, key, said):
    keys = {"pipes": table(TABLE), "sources": "s", "demand": "length", "failures": "[{breaks: 1/km/year}]"}
    keys |= {"attributes": table("id,material\nmain,steel\n", "more.csv")}
    others = [f"  {name}: {value}" for name, value in keys.items() if not setting.startswith(name)]
    with pytest.raises(simwds.InputError) as raised:
        simwds.load(table("\n".join(["network:", *others, f"  {setting}"]), "town.yaml"))
    assert str(raised.value).startswith(f"town.yaml, line {len(others) + 2}: network.{key}")
    assert said in str(raised.value) and raised.value.remedy


@pytest.mark.parametrize(
    ("key", "text", "line", "said"),
    [
        ("pipes", TABLE.replace("400", "long"), 3, "long"),
        ("pipes", TABLE.replace("400", "-4"), 3, "negative"),
        ("pipes", TABLE.replace("400", "4 kg"), 3, "unit"),
        ("pipes", TABLE.replace("back", "01"), 5, "twice"),
        ("pipes", TABLE.replace("b,c", "b,"), 4, "no node"),
        ("pipes", TABLE.replace("length", "lenght"), 1, "'lenght'"),
        ("valves", "link,node\nmain,a\nmian,s\n", 3, "'main'"),
        ("valves", "link,node\nmain,b\n", 2, "does not end"),
        ("customers", "node,customers\nb,1\nc,\n", 3, "number"),
        ("demand", "node,demand\nb,1\nz,1\n", 3, "unknown node"),
    ],
)
def test_bad_tables_are_placed_and_explained(key, text, line, said):
    with pytest.raises(simwds.InputError) as raised:
        load(**{key: table(text)})
    assert (Path(raised.value.file).name, raised.value.line) == ("table.csv", line)
    assert said in str(raised.value) and raised.value.remedy


def test_a_table_without_rows_is_refused():
    with pytest.raises(simwds.InputError, match=r"table\.csv: the table has no rows"):
        load(valves=table("link,node\n"))


def places(value, key=()):
    parts = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return [key] * bool(key) + [place for part, own in parts for place in places(own, (*key, part))]


@pytest.mark.parametrize(
    "odd", [None, "", "x", 0, -1, True, "0 m", "1e30 km", [], [[]], [None], {}, {"x": {}}], ids=repr
)
def test_an_odd_value_anywhere_is_taken_or_refused(odd):
    where = {
        "material": ["steel"],
        "laid": {"min": 1900},
        "diameter": {"max": "1 m"},
        "id": "main",
        "kind": "pipe",
    }
    full = NETWORK | {
        "pipes": {"main": PIPES["main"] | {"transit": False}, "01": PIPES["01"]},
        "demand": {"b": 1},
        "customers": {"b": 4},
        "valves": {"every": "300 m", "links": ["pipe"]},
        "extra_valves": [{"link": "main", "node": "a"}],
        "down_when": {"unserved_over": "10%"},
        "failures": [{"where": where, "readiness_per_km": 0.99, "shut": "repair", "age": 1}, dict(ANY)],
        **dict.fromkeys(["attributes", "file", "directed", "required_pressure"]),
    }
    for *parents, last in places(full):
        holder = network = copy.deepcopy(full)
        for part in parents:
            holder = holder[part]
        holder[last] = odd
        try:
            check(simwds.load({"network": network}))
        except simwds.InputError as error:
            assert error.key[0] == "network" and error.remedy, (parents, last)


def test_the_example_in_the_reference():
    page = (ROOT / "docs" / "networks.md").read_text("utf-8")
    scenario = simwds.load(table(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0], "first.yaml"))
    assert check(scenario).value_of("consumers") == 2


def test_a_scenarios_own_table_takes_the_place_of_an_included_one(tmp_path):
    (tmp_path / "piece.yaml").write_text(
        "network:\n  pipes: {file: city.csv, id: MAINID, length: {column: Shape, unit: km}}\n"
        "  failures: [{breaks: 1/km/year}]\n"
    )
    (tmp_path / "own.csv").write_text("id,length\na,500\n")
    (tmp_path / "s.yaml").write_text(
        "include: [piece.yaml]\nnetwork: {pipes: own.csv}\nsimulation: {horizon: 1}\n"
    )
    assert simwds.load(tmp_path / "s.yaml").fleet.elements.tolist() == [0.5]


def test_a_column_that_the_user_named_outranks_one_guessed_among_the_attributes(tmp_path):
    (tmp_path / "pipes.csv").write_text("id,from,to,length,built\np,a,b,1000,1950\n")
    (tmp_path / "more.csv").write_text("id,installed\np,2000\n")
    network = {
        "pipes": {"file": str(tmp_path / "pipes.csv"), "laid": "built"},
        "attributes": str(tmp_path / "more.csv"),
        "sources": ["a"],
        "demand": {"b": 1},
        "failures": [{"life": {"law": "weibull", "shape": 2, "scale": "100 years"}}],
    }
    scenario = simwds.load({"network": network, "simulation": {"start_date": "2020-01-01"}})
    assert scenario.fleet.age / (8760 * 3600) == pytest.approx([70], abs=0.1)
