"""Which laws a key path chooses, and that a swap changes those alone."""

import json

import pytest

import simwds
from simwds.cli.examples import FOLDER
from simwds.studies.stress.places import chosen, places_of
from simwds.studies.stress.swaps import Swap

HOUR = 3600


def exponential(mean):
    return {"law": "exponential", "mean": mean}


def plant():
    return simwds.Scenario(
        types={"pump": {"life": exponential(100), "repair": exponential(5)}},
        components={
            "P1": {"type": "pump", "wait": 2, "overhaul": {"at_age": 50, "takes": 3}},
            "P1.2": {"type": "pump", "repair": exponential(7)},
            "a,[b]": {"life": exponential(900), "elements": 3},
        },
        structure={"parallel": ["P1", "P1.2", "a,[b]"]},
        shocks={"flood": {"every": exponential(1000), "fails": ["P1"]}},
        operation={
            "states": {
                "z1": {"next": {"z1": {"p": 0.5, "after": 10}, "z.2": {"p": 0.5, "after": 20}}},
                "z.2": {"next": {"z1": {"after": 30}}},
            }
        },
    )


def means(scenario):
    """In hours, read from the scenario itself."""
    laws = {"flood": scenario.shocks["flood"].every, "overhaul": scenario.components["P1"].overhaul.takes}
    for name, part in scenario.components.items():
        laws |= {f"{name} {key}": getattr(part, key) for key in ("life", "wait", "repair")}
    for name, state in scenario.operation.states.items():
        laws |= {f"{name}>{target}": way.after for target, way in state.next.items()}
    return {name: law.mean / HOUR for name, law in laws.items() if law}


def swapped(scenario, what, *shape, **scale):
    return Swap(what, *shape, **scale).applied_to(scenario, chosen(places_of(scenario), what))


@pytest.mark.parametrize(
    ("what", "doubled"),
    [
        ("components.P1.repair", {"P1 repair"}),
        ("components.P1.2.repair", {"P1.2 repair"}),
        ('components."P1.2".life', {"P1.2 life"}),
        ('components."a,[b]".life', {"a,[b] life"}),
        ("components.P*.life", {"P1 life", "P1.2 life"}),
        ("components.*.repair", {"P1 repair", "P1.2 repair"}),
        ("components.P1", {"P1 life", "P1 wait", "P1 repair", "overhaul"}),
        ("components.P1.overhaul.takes", {"overhaul"}),
        ("types.pump.repair", {"P1 repair"}),
        ("types.*.life", {"P1 life", "P1.2 life"}),
        ("*.*.repair", {"P1 repair", "P1.2 repair"}),
        ("operation.states.z1.next.*.after", {"z1>z1", "z1>z.2"}),
        ("operation.states.*.next.z.2.after", {"z1>z.2"}),
        ("sojourn", {"z1>z1", "z1>z.2", "z.2>z1"}),
        ("shocks.flood.every", {"flood"}),
    ],
)
def test_a_path_changes_its_laws_and_no_others(what, doubled):
    scenario = plant()
    wanted = {name: 2 * mean if name in doubled else mean for name, mean in means(scenario).items()}
    assert means(swapped(scenario, what, scale=2)) == pytest.approx(wanted)


def test_every_listed_path_chooses_its_own_law():
    for scenario in (plant(), simwds.load(FOLDER / "town.yaml")):
        places = places_of(scenario)
        assert all(chosen(places, place.path) == [place] for place in places)


def test_reshaping_one_life_leaves_the_others_their_elements():
    scenario = plant()
    assert swapped(scenario, "components.P1.life", "fixed").components["a,[b]"].elements == 3
    merged = swapped(scenario, "components.a*.life", "fixed").components["a,[b]"]
    assert (merged.elements, merged.life.mean / HOUR) == (1, pytest.approx(300))


def network():
    pipes = {
        name: {"from": "s", "to": "c", "length": "2 km", "material": name, "hours": 6}
        for name in ("iron", "steel", "pvc")
    }
    rules = [
        {"where": {"material": "iron"}, "breaks": "1/km/year", "repair": {"column": "hours", "unit": "h"}},
        {"where": {"material": "steel"}, "type": "slow"},
        {},
    ]
    defaults = {"breaks": "2/km/year", "repair": 10}
    keys = {"pipes": pipes, "sources": ["s"], "demand": {"c": 1}, "defaults": defaults, "failures": rules}
    year_factor = {"law": "gamma", "mean": 1, "cv": 0.3}
    return simwds.Scenario(types={"slow": {"repair": 40}}, network=keys, year_factor=year_factor)


@pytest.mark.parametrize(
    ("what", "key", "doubled"),
    [
        ("network.failures[0].repair", "repair", {"iron"}),
        ("network.failures.2.repair", "repair", {"pvc"}),
        ("network.failures.*.repair", "repair", {"iron", "steel", "pvc"}),
        ("network.defaults.repair", "repair", {"pvc"}),
        ("types.slow.repair", "repair", {"steel"}),
        ("network.failures[0].breaks", "life", {"iron"}),
        ("network.failures[0].life", "life", {"iron"}),
        ("network.defaults.life", "life", {"steel", "pvc"}),
        ("year_factor", "life", set()),
    ],
)
def test_a_rule_changes_the_pipes_under_it(what, key, doubled):
    before, after = network(), swapped(network(), what, scale=2)
    for name, part in after.fleet.components().items():
        ratio = getattr(part, key).mean / getattr(before.fleet.components()[name], key).mean
        assert ratio == pytest.approx(2 if name in doubled else 1)
    assert after.year_factor.mean == pytest.approx(2 if what == "year_factor" else 1)


@pytest.mark.parametrize("what", ["components.P3.repair", "components.P1.repair.mean", "lfe", "crews"])
def test_a_path_that_matches_nothing_lists_what_would(what):
    with pytest.raises(
        simwds.InputError, match=r"matches no law.*sojourn, life, repair, .*components\.P1\.repair"
    ):
        simwds.stress(plant(), what=what)


def test_a_comma_in_a_quoted_name_does_not_split_the_flag(simwds_cli, tmp_path):
    path = tmp_path / "pair.yaml"
    path.write_text('components: {"a,b": {life: 5}, $c$: {life: 7}}\nstructure: {parallel: ["a,b", $c$]}')
    what = 'components."a,b".life,components.$c$.life'
    flags = ["--what", what, "--each", "--scale", 2, "--replications", 100, "--out", tmp_path / "each.html"]
    status, out, err = simwds_cli("stress", path, *flags, "--json")
    assert status == 0, err
    rows = [row for row in json.loads(out)["rows"] if row["measure"] == "mean_lifetime"]
    assert [(row["what"], row["rank"], row["value"]) for row in rows] == [
        ("components.$c$.life", 1, pytest.approx(7)),
        ('components."a,b".life', 2, pytest.approx(3)),
    ]
    assert "the means, by effect" in (tmp_path / "each.html").read_text()


@pytest.mark.parametrize("what", ["sojourn", "operation.states.up.next.*.after"])
def test_an_operation_process_alone(what):
    states = {
        "up": {"next": {"out": {"after": exponential(40)}}},
        "out": {"down": True, "next": {"up": {"after": exponential(10)}}},
    }
    scenario = simwds.Scenario(
        operation={"states": states}, simulation={"horizon": 5000, "replications": 200}
    )
    row = simwds.stress(scenario, what=what, scale=2).row("unavailability")
    truth = 0 if what == "sojourn" else 10 / 90 - 10 / 50
    assert abs(row["value"] - truth) < 4 * row["stderr"] < 0.01


def test_a_process_that_is_never_down_is_ranked_by_its_states():
    states = {
        "a": {"next": {"b": {"after": exponential(40)}}},
        "b": {"next": {"a": {"after": exponential(10)}}},
    }
    scenario = simwds.Scenario(
        operation={"states": states}, simulation={"horizon": 5000, "replications": 200}
    )
    closing = simwds.stress(scenario, scale=2, each=True).attrs["findings"][-1]
    assert "the mean of operation.states.b.next.a.after matters most to time_in_state of a" in closing


@pytest.mark.parametrize(
    ("what", "hours"),
    [
        ("sojourn", [2, 4, 6, 8]),
        ("operation.matrix.law", [2, 4, 6, 8]),
        ("operation.matrix.mean[0]", [2, 4, 3, 4]),
        ("operation.matrix.mean[0][2]", [1, 4, 3, 4]),
        ("operation.states.*.next.z.after", [1, 2, 6, 8]),
    ],
)
def test_a_matrix_goes_by_its_cells_or_by_its_states(what, hours):
    matrix = {"p": [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]], "mean": [[0, 1, 2], 3, 4]}
    operation = {"states": {"z": {}, "b": {}, "a": {"down": True}}, "matrix": matrix}
    states = swapped(simwds.Scenario(operation=operation).simulating(seed=1), what, scale=2).operation.states
    assert [
        way.after.mean / HOUR for state in states.values() for way in state.next.values()
    ] == pytest.approx(hours)
