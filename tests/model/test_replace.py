"""A changed copy of a scenario agrees with itself, and with the same change made in its keys."""

import pickle
from copy import deepcopy
from dataclasses import replace

import pytest

import simwds
from simwds import InputError, Scenario, load
from simwds.model.laws import Exponential, Fixed
from simwds.model.units import DAY, HOUR, YEAR
from simwds.readers.scenario import files_read
from simwds.studies.running.fingerprint import fingerprint
from simwds.studies.stress.places import chosen, places_of
from simwds.studies.stress.swaps import Swap
from tests.conftest import ROOT
from tests.model.every_key import PLANT, town

PUMPS = """\
types:
  pump: {life: {law: exponential, mean: 100}, repair: 5}
components:
  A: {type: pump}
  B: {type: pump, repair: 7}
structure: {series: [A, B]}
simulation: {horizon: 1000}
"""


@pytest.fixture
def pumps(tmp_path):
    (tmp_path / "pumps.yaml").write_text(PUMPS)
    return load(tmp_path / "pumps.yaml")


@pytest.fixture
def network(tmp_path):
    return load(town(tmp_path))


def lives(scenario):
    """Mean lives in hours, which both views of the components must give alike."""
    in_fleet = {name: each.life.mean / HOUR for name, each in scenario.fleet.components().items()}
    assert in_fleet == {name: each.life.mean / HOUR for name, each in scenario.components.items()}
    return in_fleet


def test_a_type_changes_all_its_components_and_a_component_itself_alone(pumps):
    assert lives(pumps.replace({"types.pump.life.mean": 200})) == {"A": 200, "B": 200}
    one = pumps.replace({"components.A.life.mean": 300})
    assert lives(one) == {"A": 300, "B": 100}
    assert lives(one.replace({"types.pump.life.mean": 200})) == {"A": 300, "B": 200}
    assert lives(pumps) == {"A": 100, "B": 100}


def test_formulas_and_simulation_both_see_a_change(pumps):
    changed = pumps.replace({"types.pump.life.mean": 400, "simulation": None})
    assert simwds.solve(changed).value_of("mean_lifetime") == pytest.approx(200)
    row = simwds.simulate(changed, replications=400, engine="simpy").row("mean_lifetime")
    assert abs(row["value"] - 200) < 4 * row["stderr"]


OF_PLANT = [
    {"types.pump.life.mean": "2 years"},
    {"components.A.overhaul.at_age": 100, "components.A.age": None},
    {"components.B.repair.median": 3},
    {"components.C.life.rate.peak": 0.5},
    {"components.D.life.of[0].law": 80, "components.D.repair.values[3]": 9},
    {"components.E": {"type": "pump"}, "structure.series[2]": "E"},
    {"structure.series[0].standby[1]": "C", "operation.states.peak.structure.at_least": 3},
    {"operation.states.calm.next.peak.after.shape": 4, "operation.states.calm.next.calm.after.mu": 2},
    {"shocks.flood.every.mean": 5, "simulation.times[1]": 200, "crews": None},
]
OF_TOWN = [
    {"network.failures[2].breaks": "1/km/year"},
    {"types.iron.life.scale": "50 years"},
    {"network.defaults.repair.cv": 2},
    {"network.valves.every": "200 m", "network.demand.a": 5},
    {"simulation.start_date": 2040, "year_factor.shape": 3, "year_factor.mean": 2},
]


@pytest.mark.parametrize("changes", [*OF_PLANT, {"time_unit": "h"}], ids=str)
def test_it_gives_what_load_gives(changes):
    wanted = load(PLANT, set=changes)
    assert wanted != load(PLANT)
    for original in (load(PLANT), Scenario(**PLANT)):
        assert original.replace(changes) == load(original, set=changes) == wanted


@pytest.mark.parametrize("changes", OF_TOWN, ids=str)
def test_it_gives_what_load_gives_of_a_network(changes, network, tmp_path):
    wanted = load(town(tmp_path), set=changes)
    (tmp_path / "town.inp").unlink()
    for changed in (network.replace(changes), load(network, set=changes)):
        assert fingerprint(changed) == fingerprint(wanted) != fingerprint(network)
        assert changed.fleet == wanted.fleet


@pytest.mark.parametrize("changes", OF_PLANT[1:], ids=str)
def test_it_reaches_into_objects_that_stand_for_keys(changes):
    of_objects = Scenario(**Scenario(**PLANT).fields_given())
    assert fingerprint(of_objects.replace(changes)) == fingerprint(load(PLANT, set=changes))


@pytest.mark.parametrize("changes", OF_TOWN, ids=str)
def test_it_reaches_into_a_network_of_objects(changes, network):
    of_objects = Scenario(**network.fields_given())
    assert fingerprint(of_objects.replace(changes)) == fingerprint(network.replace(changes))


@pytest.mark.parametrize("path", sorted((ROOT / "scenarios").glob("*.yaml")), ids=lambda path: path.stem)
def test_no_change_changes_nothing(path):
    scenario = load(path)
    for same in (scenario, Scenario(**scenario.fields_given()), pickle.loads(pickle.dumps(scenario))):
        assert fingerprint(same.replace({})) == fingerprint(scenario)
        assert same.replace({}).fleet == scenario.fleet


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"components.AA.age": 1}, "components.AA: unknown component 'AA'. Did you mean 'A'"),
        ({"crew": 1}, "crew: unknown key 'crew'. Did you mean 'crews'"),
        ({"types.pump.repair": -1}, "types.pump.repair: -1 is negative"),
        ({"components.B": None}, r".*pumps.yaml, line 6: structure.series\[1\]: unknown component 'B'"),
        ({"simulation.warmup": 2000}, "simulation.warmup: it leaves nothing of the horizon"),
        ({"network": {"file": "a.inp"}}, "network.file: 'a.inp' is not a file that has been read"),
        ("crews=1", "'crews=1' is not a mapping of keys"),
    ],
)
def test_the_copy_is_checked(pumps, changes, message):
    with pytest.raises(InputError, match=f"^{message}"):
        pumps.replace(changes)


def test_a_table_is_replaced_only_as_a_whole(network, tmp_path):
    with pytest.raises(InputError, match="a file that has been read"):
        network.replace({"network.customers.a": 5})
    (tmp_path / "more.csv").write_text("node,customers\na,5\nb,6\n")
    changed = load(network, set={"network.customers": tmp_path / "more.csv"})
    assert changed.layout.consumers.customers.tolist() == [5, 6]
    assert [path.name for path in files_read(changed)] == ["town.inp", "more.csv"]


def test_changes_are_recorded_with_the_file(pumps):
    changed = load(pumps.replace({"crews": 1}), set=["crews=2"])
    assert changed.provenance == pumps.provenance | {"set": ["crews=1", "crews=2"]}
    assert pumps.provenance["set"] == []
    assert (changed.name, files_read(changed)) == ("pumps", files_read(pumps))


def test_later_changes_to_the_given_keys_have_no_effect():
    keys = {"A": {"life": 5}}
    scenario = Scenario(components=keys, structure="A", simulation={"times": (t for t in (1, 2))})
    keys["A"]["life"] = 9
    assert scenario.replace({}) == scenario


def test_a_copy_with_other_components_or_types_derives_its_fleet(pumps):
    slow = pumps.types["pump"].model_copy(update={"life": Exponential(200.0 * HOUR)})
    for update, wanted in [
        ({"types": {"pump": slow}}, {"A": 200, "B": 200}),
        ({"components": pumps.components | {"A": slow}}, {"A": 200, "B": 100}),
    ]:
        copy = pumps.model_copy(update=update)
        assert lives(copy) == lives(copy.replace({"crews": 1})) == lives(deepcopy(copy)) == wanted
    assert lives(pumps) == {"A": 100, "B": 100}


def test_a_copy_with_another_fleet_has_its_components(pumps):
    copy = Swap("life", scale=2).applied_to(pumps, chosen(places_of(pumps), "life"))
    assert lives(copy) == lives(copy.replace({"crews": 1})) == {"A": 200, "B": 200}


def test_a_copy_keeps_its_times_in_another_unit(pumps):
    copy = pumps.simulating(seed=4).model_copy(update={"time_unit": "day"}).replace({"components.A.age": 1})
    assert (lives(copy), copy.components["A"].age) == ({"A": 100, "B": 100}, DAY)
    assert (copy.simulation.seed, copy.simulation.horizon) == (4, 1000 * HOUR)


def test_a_later_start_ages_the_pipes(network):
    later = network.simulating(start_date=2026)
    assert later.fleet.age - network.fleet.age == pytest.approx(YEAR)


def test_a_network_has_one_fleet(network):
    kinds = [kind.model_copy(update={"repair": Fixed(1.0)}) for kind in network.fleet.kinds]
    fleet = replace(network.fleet, kinds=kinds)
    copy = network.with_fleet(fleet).simulating(seed=1)
    assert copy.fleet is copy.layout.fleet is fleet
    assert fingerprint(copy) != fingerprint(network.simulating(seed=1))
    for change in (lambda: copy.replace({"crews": 1}), lambda: copy.model_copy(update={"types": {}})):
        with pytest.raises(ValueError, match="no longer follow"):
            change()


def test_a_program_may_nest_deeper_than_a_file():
    structure = "A"
    for _ in range(250):
        structure = {"series": [structure]}
    assert Scenario(components={"A": {"life": 5}}, structure=structure).structure.names == ["A"]
