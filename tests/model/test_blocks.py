"""Named structures are shared, and never written out."""

import copy
import pickle

import pytest

import simwds
from simwds.model.features import keys_set
from simwds.studies.running.fingerprint import fingerprint

UNITS = {name: {"life": {"law": "exponential", "mean": 10}} for name in "ABC"}


def ladder(depth, last="C"):
    """Each block names the one beneath it twice. It is up while A, B and the last all work."""
    blocks = {f"b{i}": {"parallel": [{"series": [f"b{i + 1}", n]} for n in "AB"]} for i in range(depth)}
    blocks[f"b{depth}"] = {"series": ["A", "B", last]}
    return simwds.Scenario(components=UNITS, blocks=blocks, structure="b0")


def test_blocks_mean_what_they_would_if_written_out():
    pair = {"parallel": ["A", "B"]}
    blocks = {"line": {"series": ["alias", "C"]}, "alias": "pair", "pair": pair}
    named = simwds.Scenario(components=UNITS, blocks=blocks, structure={"standby": ["line", "pair"]})
    plain = simwds.Scenario(components=UNITS, structure={"standby": [{"series": [pair, "C"]}, pair]})
    assert named.structures == plain.structures
    line, shared = named.structures[0].members
    assert line.members[0] is shared


def test_a_deep_chain_is_walked_once_and_without_recursion():
    scenario = ladder(2000)
    [top] = scenario.structures
    gates = top.bottom_up()
    place = {id(gate): number for number, gate in enumerate(gates)}
    assert len(gates) == len(place) == 6001
    assert all(place[id(m)] < place[id(g)] for g in gates for m in g.members if not isinstance(m, str))
    assert top.names == ["A", "B", "C"]
    assert set(top.in_use({group: [0] for group in top.standby_groups()})) == {"A", "B", "C"}
    assert top.works(set())
    assert not top.works({"C"})
    assert str(top) == "any of (all of (b1, A), all of (b1, B))"
    assert "Gate.is_standby" not in keys_set(scenario)
    assert {top, copy.deepcopy(top), *pickle.loads(pickle.dumps(scenario)).structures} == {top}


def test_a_change_at_the_bottom_reaches_the_top():
    scenario = ladder(100)
    changed = scenario.replace({"blocks.b100.series[2]": "A"})
    assert changed.structures == ladder(100, "A").structures != scenario.structures
    assert fingerprint(changed) == fingerprint(ladder(100, "A")) != fingerprint(scenario)
    assert scenario.replace({"blocks.b100.parallel": ["B", "C"]}).structures[0].works({"C"})


def test_a_block_that_is_not_used_gives_no_feature():
    scenario = simwds.Scenario(components=UNITS, blocks={"pair": {"standby": ["A", "B"]}}, structure="A")
    assert "Gate.is_standby" not in keys_set(scenario)
    assert "Gate.is_standby" in keys_set(scenario.replace({"structure": "pair"}))


@pytest.mark.parametrize(
    ("blocks", "message", "key"),
    [
        (
            {"east": {"series": ["A", "west"]}, "west": {"parallel": ["B", "mid"]}, "mid": "east"},
            "block 'east' contains itself, through 'west', 'mid'",
            ("blocks", "east"),
        ),
        ({"east": "A", "unused": "unused"}, "block 'unused' contains itself. ", ("blocks", "unused")),
        ({"east": "B", "A": "A"}, "'A' is both a block and a component", ("blocks", "A")),
        ({"east": {"series": ["A", "wets"]}, "west": "B"}, "mean 'west'", ("blocks", "east", "series", 1)),
        ({"west": "A"}, "unknown component or block 'east'", ("structure",)),
        (
            {"east": {"series": [{"standby": ["A", "C"]}, "west"]}, "west": {"standby": ["B", "C"]}},
            "'C' is on standby in two groups",
            ("blocks", "west", "standby", 1),
        ),
    ],
)
def test_refusals(blocks, message, key):
    with pytest.raises(simwds.InputError, match=message) as refusal:
        simwds.Scenario(components=UNITS, blocks=blocks, structure="east")
    assert refusal.value.key == key


def test_check_shows_each_block_once(simwds_cli, tmp_path):
    text = "components: {A: {life: 1}, B: {life: 2}}\nblocks: {pair: {parallel: [A, B]}}\n"
    (tmp_path / "plant.yaml").write_text(text + "structure: {series: [pair, pair]}\n")
    shown = str(simwds_cli("check", "plant.yaml"))
    assert "all of (pair, pair)" in shown
    assert shown.count("any of (A, B)") == 1


def test_blocks_are_joined_once_for_all_copies_of_a_scenario():
    scenario = ladder(3)
    changed = scenario.model_copy(update={"components": dict(scenario.components)})
    assert changed.structures[0] is scenario.structures[0]
    assert ladder(3, last="A").structures[0].names == ["A", "B"]
