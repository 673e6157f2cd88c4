"""The stretch of a replication that is drawn for a plant."""

import json
from pathlib import Path

import numpy as np
import pytest

import simwds
from simwds.report.page.document import pictures
from simwds.report.plots.figure import panels_of
from simwds.studies import timeline as timelines

BY_HAND = {
    "components": {"pump": {"capacity": 30, "life": 100, "wait": 2, "repair": 8}},
    "structure": "pump",
    "demand": {"values": [10, 20], "step": 4},
    "storage": 60,
    "simulation": {"horizon": 150, "replications": 3},
}
PUMP = {"life": {"law": "exponential", "mean": 300}, "repair": {"law": "exponential", "mean": 20}}
RANDOM = {
    "components": {"A": PUMP | {"capacity": 12}, "B": PUMP | {"capacity": 14}},
    "structure": {"parallel": ["A", "B"]},
    "demand": {"values": [10, 20, 16], "step": 5},
    "storage": 40,
    "simulation": {"horizon": 400, "replications": 30},
}


def run(keys, **changes):
    return simwds.simulate(simwds.load(keys | changes), engine="simpy")


def caption(result):
    [text] = [panel.caption for panel in panels_of(result) if panel.caption]
    return text


def shortfall(timeline):
    return np.diff(timeline["times"]) @ timeline["unserved"]


def test_a_history_worked_out_by_hand():
    """From 100 h the 60 in store meet 20 an hour for 3 h. Then 20 + 40 + 40 are lacking until 110 h."""
    result = run(BY_HAND)
    timeline = result.attrs["timeline"]
    assert (timeline["around"], timeline["at"]) == ("shortfall", 103)
    assert shortfall(timeline) == pytest.approx(100) == result.value_of("unserved_volume")
    times, levels = np.transpose(timeline["levels"])
    assert np.interp([100, 103, 110, 112, 113, 114], times, levels) == pytest.approx([60, 0, 0, 20, 40, 60])
    assert {(each["kind"], each["start"], each["end"]) for each in timeline["spells"]} == {
        ("waiting", 100, 102),
        ("repair", 102, 110),
        ("down", 103, 110),
    }
    assert "first lacking at 4.292 days, and a volume of 100 is unserved" in caption(result)


@pytest.mark.parametrize("engine", ["simpy", "numba"])
@pytest.mark.parametrize("seed", range(4))
def test_the_drawn_shortfall_is_the_tallied_one(engine, seed):
    scenario = simwds.load(RANDOM)
    result = simwds.simulate(scenario, seed=seed, engine=engine)
    timeline = result.attrs["timeline"]
    window = {"warmup": timeline["times"][0], "horizon": timeline["times"][-1]}

    def total(replications):
        if not replications:
            return 0.0
        within = simwds.load(RANDOM | {"simulation": window})
        tallied = simwds.simulate(within, replications=replications, seed=seed, engine=engine)
        return replications * tallied.value_of("unserved_volume")

    number = timeline["replication"]
    assert shortfall(timeline) == pytest.approx(total(number + 1) - total(number), rel=1e-6)
    assert shortfall(timeline) > 0

    [flows] = [axes for axes in result.plot().axes if "Capacity" in axes.get_title("left")]
    [shaded] = [patch for patch in flows.patches if patch.get_label() == "unserved"]
    top, edges, bottom = shaded.get_data()
    assert np.diff(edges) @ (top - bottom) == pytest.approx(shortfall(timeline))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("unit", ["h", "day"])
def test_the_level_follows_the_flows(seed, unit):
    states = {
        "usual": {"next": {"dry": {"after": 31}}},
        "dry": {"demand": 1.2, "next": {"usual": {"after": 12}}},
    }
    scenario = simwds.load(RANDOM | {"time_unit": unit, "operation": {"states": states}})
    timeline = simwds.replay(scenario, seed=seed, engine="simpy").attrs["timeline"]
    levels = np.interp(timeline["times"], *np.transpose(timeline["levels"]))
    inflows = np.subtract(timeline["capacity"], timeline["demand"]) + timeline["unserved"]
    expected = np.minimum(levels[:-1] + inflows * np.diff(timeline["times"]), 40)
    assert levels[1:] == pytest.approx(expected, abs=1e-6)


def test_the_caption_says_truly_which_replication_it_is():
    scenario = simwds.load(RANDOM | {"simulation": {"horizon": 200, "replications": 60}})
    result = simwds.simulate(scenario, engine="simpy")
    downs = {}
    for number in range(60):
        events = simwds.replay(scenario, number, engine="simpy")
        if len(times := events["time"][events["event"] == "system_down"]) and len(downs) < 20:
            downs[number] = times.min()
    assert f"Of the first {len(downs)} replications in which the system goes down" in caption(result)
    timeline = result.attrs["timeline"]
    assert (timeline["replication"], timeline["at"]) == min(downs.items(), key=lambda each: each[1])


def test_under_doubt_it_is_the_replication_that_replay_lists():
    doubt = {"parameters": {"wanted": {"law": "uniform", "low": 15, "high": 22}}, "demand": "$wanted"}
    scenario = simwds.load(RANDOM | doubt)
    drawn = simwds.simulate(scenario, engine="simpy").attrs["timeline"]
    replayed = simwds.replay(scenario, drawn["replication"], engine="simpy").attrs["timeline"]
    assert (drawn["times"], drawn["demand"]) == (replayed["times"], replayed["demand"])


def test_with_no_shortfall_it_is_around_the_least_storage():
    result = run(BY_HAND, storage=1000)
    assert min(level for _, level in result.attrs["timeline"]["levels"]) == pytest.approx(840)
    assert caption(result) == (
        "The system goes down in no replication, so this is simply the first. No water is lacking up to "
        "6.25 days, and in that time its storage is least at 4.583 days."
    )


def test_an_unlimited_capacity_fills_the_storage_at_once():
    timeline = run(BY_HAND, components={"pump": {"life": 100, "repair": 2}}).attrs["timeline"]
    assert [corner for corner in timeline["levels"] if corner[0] == 102] == [[102, 20], [102, 60]]
    assert set(timeline["capacity"]) == {None, 0}
    assert (timeline["around"], timeline["at"]) == ("least storage", 102)


def test_a_failure_that_outlasts_the_stretch_is_drawn_as_unseen():
    pump = {"capacity": 30, "life": 100, "inspection": 5000, "repair": 8}
    result = run(BY_HAND, components={"pump": pump}, simulation={"horizon": 9000, "replications": 1})
    timeline = result.attrs["timeline"]
    assert {each["kind"] for each in timeline["spells"]} == {"unseen", "down"}
    assert len(timeline["times"]) <= 2 * (timelines.MOST_READINGS + timelines.MOST_DEMAND_STEPS)


def test_a_long_replication_is_searched_only_so_far():
    result = simwds.simulate(
        simwds.load(BY_HAND | {"storage": 1000, "simulation": {"horizon": 1e7}}), replications=1
    )
    assert 110 < result.attrs["timeline"]["searched"] < 1e5


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"storage": 0},
        {"demand": 50},
        {"demand": 5, "components": {"pump": {"life": 1000}}},
        {"simulation": {"replications": 2}},
        {"simulation": {"horizon": 150, "warmup": 120, "replications": 2}},
    ],
)
def test_a_saved_result_is_drawn_again(changes, simwds_cli):
    Path("s.yaml").write_text(json.dumps(BY_HAND | changes), "utf-8")
    assert simwds_cli("run", "s.yaml", "--engine", "simpy", "--out", "a.json", "--out", "a.html")[0] == 0
    again = pictures(simwds.read_result("a.json"))[0]
    assert again.alternative.startswith("Plot: Capacity")
    assert again.svg in Path("a.html").read_text("utf-8")
    assert again.caption in Path("a.html").read_text("utf-8")


def test_a_damaged_timeline_is_refused(tmp_path):
    saved = simwds.result.document(run(BY_HAND))
    saved["timeline"]["demand"].pop()
    (path := tmp_path / "a.json").write_text(json.dumps(saved), "utf-8")
    with pytest.raises(simwds.InputError, match="times and flows do not match"):
        simwds.read_result(path)


def test_only_a_plant_with_a_demand_has_one():
    keys = {key: value for key, value in BY_HAND.items() if key not in ("demand", "storage")}
    assert "timeline" not in run(keys).attrs


def test_a_steady_run_draws_its_first_replication():
    scenario = simwds.load(RANDOM | {"simulation": {"method": "steady", "precision": "20%"}})
    result = simwds.simulate(scenario)
    events = simwds.replay(scenario)
    assert result.attrs["timeline"]["at"] == events["time"][events["event"] == "system_down"].min()
    assert caption(result).startswith("This is simply the first replication. Water is first lacking")
