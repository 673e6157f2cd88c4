"""The keys of plants: how they are read, and what is refused."""

import pytest

import simwds
from simwds.studies.running.fingerprint import fingerprint

PUMP = {"life": 100, "repair": 5, "capacity": 5}
STAGES = [{"capacity": 5, "lasts": 30}, {"capacity": 2, "lasts": {"law": "exponential", "mean": 10}}]
PAIR = {"components": {"A": PUMP, "B": PUMP}, "structure": {"parallel": ["A", "B"]}}
PIPES = {"p": {"from": "works", "to": "town", "length": "1 km"}}


def with_a(**keys):
    return PAIR | {"components": {"A": keys, "B": PUMP}}


def network(**rule):
    return {"network": {"pipes": PIPES, "sources": ["works"], "demand": {"town": 1}, "failures": [rule]}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (PAIR | {"storage": 5}, "storage: nothing draws on it"),
        (PAIR | {"demand": [1, 2]}, "demand: a bare list has no step"),
        (PAIR | {"demand": {"values": [1, 2]}}, "demand.step: it is missing"),
        (PAIR | {"demand": {"values": [1, -2], "step": 1}}, r"demand.values\[1\]"),
        (PAIR | {"demand": {"values": [1, 2], "step": 0}}, "demand.step"),
        (PAIR | {"demand": 0}, "nothing is ever asked for"),
        (PAIR | {"operation": {"states": {"hot": {"demand": 2}}}}, "no demand for it to scale"),
        (PAIR | {"structure": {"paths": [["A"], ["A", "B"]]}}, "'A' would count twice"),
        (PAIR | {"structure": {"standby": ["A", {"series": ["A", "B"]}], "running": 2}}, "count twice"),
        (PAIR | {"structure": "b", "blocks": {"a": "A", "b": {"parallel": ["a", "a"]}}}, "blocks.b.*twice"),
        (PAIR | {"structure": {"standby": ["A", "B"], "running": 3}}, "running: it asks for 3 of 2"),
        (PAIR | {"structure": {"parallel": ["A", "B"], "running": 1}}, "only with standby"),
        (PAIR | {"structure": {"series": ["A", "B"], "load_sharing": [1]}}, "only with parallel or at_least"),
        (PAIR | {"structure": {"parallel": ["A", {"series": ["B"]}], "load_sharing": [1]}}, "is a structure"),
        (with_a(**PUMP, needs="motor"), "A.needs.*motor"),
        (
            with_a(life=5, needs="motor") | {"spares": {"motor": {"stock": 1, "lead_time": 5}}},
            "never repaired",
        ),
        (with_a(**PUMP, after_repair={"age_factor": 2}), "after_repair.age_factor"),
        (with_a(**PUMP, after_repair="worse"), "not a choice"),
        (with_a(stages=[]), "the list is empty"),
        (with_a(stages=STAGES, life=5), "life and stages"),
        (with_a(stages=STAGES, p=0.5), "p and stages"),
        (with_a(stages=STAGES, capacity=5), "no `capacity`"),
        (with_a(stages=STAGES, age=5), "no `age`"),
        (with_a(stages=STAGES, elements=2), "no `elements`"),
        (with_a(stages=STAGES, overhaul={"at_age": 5}), "no `overhaul`"),
        (with_a(stages=STAGES, after_repair="old"), "no `after_repair`"),
        (with_a(p=0.5, inspection=5) | {"simulation": {"horizon": 9}}, "no `inspection`"),
        (network(life=5) | {"demand": 5}, "a network has its own demand"),
        (network(life=5) | {"storage": 5}, "a network has its own storage"),
        (network(life=5, capacity=5), "no `capacity`"),
        (network(life=5, fails_to_start=0.1), "no `fails_to_start`"),
        (network(breaks="1/km/year", repair=1, needs="clamp"), "clamp"),
    ],
)
def test_bad_keys_are_refused_with_their_cause(keys, words):
    with pytest.raises(simwds.InputError, match=words):
        simwds.Scenario(**keys)


def test_stages_take_the_place_of_a_types_life_and_a_life_that_of_its_stages():
    types = {"plain": PUMP, "staged": {"stages": STAGES, "repair": 5}}
    components = {"A": {"type": "plain", "stages": STAGES}, "B": {"type": "staged", "life": 7}}
    a, b = simwds.Scenario(**PAIR | {"types": types, "components": components}).components.values()
    assert (a.capacities, a.life.mean, a.repair.mean) == ((5, 2), 40 * 3600, 5 * 3600)
    assert (b.stages, b.life.mean) == ((), 7 * 3600)


def test_a_demand_from_a_table_is_the_same_as_the_list(tmp_path):
    (tmp_path / "day.csv").write_text("hour;flow\n0;4,5\n12;8\n")
    read = simwds.load(
        PAIR | {"demand": {"values": {"file": tmp_path / "day.csv", "column": "flow"}, "step": 12}}
    )
    assert fingerprint(read) == fingerprint(simwds.load(PAIR | {"demand": {"values": [4.5, 8], "step": 12}}))
    (tmp_path / "day.csv").write_text("hour,flow\n0,4\n6,\n12,8\n")
    with pytest.raises(simwds.InputError, match=r"line 3.*blank"):
        simwds.load(
            PAIR | {"demand": {"values": {"file": tmp_path / "day.csv", "column": "flow"}, "step": 6}}
        )


def test_an_included_files_flows_are_per_its_own_unit(tmp_path):
    (tmp_path / "hourly.yaml").write_text(
        "time_unit: h\ncomponents: {A: {life: 9, capacity: 5}}\nstructure: A\ndemand: 4\nstorage: 7\n"
    )
    (tmp_path / "daily.yaml").write_text("include: hourly.yaml\ntime_unit: day\n")
    scenario = simwds.load(tmp_path / "daily.yaml")
    assert (scenario.components["A"].capacity, scenario.demand.values, scenario.storage) == (120, (96,), 7)


def test_plants_in_different_units_are_not_compared():
    keys = PAIR | {"demand": 5, "simulation": {"horizon": "10 days"}}
    with pytest.raises(simwds.InputError, match="flows per day"):
        simwds.compare({"a": simwds.load(keys), "b": simwds.load(keys | {"time_unit": "day"})})


def test_all_of_a_gate_differs_from_a_series_only_where_flows_matter():
    def hashes(components):
        forms = ({"series": ["A", "B"]}, {"at_least": 2, "of": ["A", "B"]})
        return {fingerprint(simwds.Scenario(components=components, structure=form)) for form in forms}

    assert len(hashes(PAIR["components"])) == 2
    assert len(hashes({name: {"life": 5} for name in "AB"})) == 1


def test_a_copy_keeps_every_key():
    keys = {
        "components": {"A": PUMP | {"after_repair": {"age_factor": 0.5}}, "B": PUMP, "C": {"stages": STAGES}},
        "blocks": {"both": {"at_least": 2, "of": ["A", "B"], "load_sharing": [1, 2]}},
        "structure": {"standby": ["both", "C"], "running": 2},
        "demand": {"values": [1, 2], "step": 3},
    }
    scenario = simwds.Scenario(**keys)
    again = simwds.Scenario(**{key: getattr(scenario, key) for key in keys})
    changes = {"components.C.repair": 3, "structure.running": 1, "blocks.both.at_least": 1, "demand.step": 4}
    assert (
        fingerprint(again.replace(changes)) == fingerprint(scenario.replace(changes)) != fingerprint(scenario)
    )
