"""Shutdowns, against answers worked out by hand and against the simulation."""

import json
import subprocess
import sys

import pytest

import simwds
from simwds.hydraulics.pressure import PressureService
from tests.studies.shutdown_town import EPANET, TOWER, TOWER_LASTS, keys, town

PRESSURE = {"service": "pressure", "required_pressure": "20 m"}
REPAIRED = {"breaks": "0.2/km/year", "repair": "8 h"}


def named(result, measure):
    rows = result[(result["measure"] == measure) & result["of"].notna()]
    return dict(zip(rows["of"], rows["value"], strict=True))


def said(result):
    return " ".join(result.attrs["findings"])


@pytest.mark.parametrize("service", [{}, PRESSURE])
def test_a_valve_with_no_water_behind_it_stays_open(tmp_path, service):
    result = simwds.shutdown(town(tmp_path, **service), "ab")
    assert named(result, "valves_to_close") == {"ab at a": 1, "bc at c": 1}
    assert named(result, "customers_shut_in") == {"b": 20}
    assert named(result, "customers_cut_off") == {"d": 1}
    assert result.value_of("customers_short") == 0
    assert result.value_of("time_shut") == 10
    assert result.value_of("unserved_volume") == pytest.approx(3 * 3.6 * 10)
    assert result.attrs["findings"][:3] == [
        "To shut link ab for 10 h, close 2 valves: ab at a and bc at c.",
        "20 customers at b are shut in, with no water for 10 h.",
        "1 customer at d is cut off from every source and tank, with no water for 10 h.",
    ]


def test_a_valve_between_two_shut_segments_stays_open(tmp_path):
    result = simwds.shutdown(town(tmp_path), ["ab", "ca"], duration=1)
    assert set(named(result, "valves_to_close")) == {"ab at a", "ca at a", "ce at c"}


@pytest.mark.parametrize("service", [{}, PRESSURE])
def test_a_tank_lasts_for_its_volume_over_the_demand(tmp_path, service):
    result = simwds.shutdown(town(tmp_path, watch={"f": "Hospital", "a": "School"}, **service), "ce")
    assert named(result, "time_to_empty") == {"tower": pytest.approx(TOWER_LASTS)}
    assert named(result, "customers_short") == {"f": 4000}
    assert result.value_of("unserved_volume") == pytest.approx(6 * 3.6 * 10 - TOWER)
    assert "Tank tower is empty after 3 h 56 min." in said(result)
    assert "Hospital (f) is short of water after 3 h 56 min, for 6 h 4 min in all." in said(result)
    assert "School (a) keeps its supply." in said(result)


def test_a_tank_that_lasts_has_no_time_to_empty(tmp_path):
    result = simwds.shutdown(town(tmp_path), "ce", duration="2 h")
    assert named(result, "time_to_empty") == named(result, "customers_short") == {}
    assert f"tower {TOWER - 2 * 4 * 3.6:.0f} m³" in said(result)


def test_tanks_that_share_a_consumer_run_dry_together(tmp_path):
    twins = EPANET.replace("[PIPES]", "twin 40 2 1 3 6 0\n[PIPES]\nbranch f twin 50 250 120")
    result = simwds.shutdown(town(tmp_path, twins), "ce")
    assert named(result, "time_to_empty") == dict.fromkeys(
        ["tower", "twin"], pytest.approx(1.5 * TOWER_LASTS)
    )


def test_a_source_inside_is_named_and_keeps_its_water(tmp_path):
    result = simwds.shutdown(town(tmp_path), "riser")
    assert "No valve holds back the water of tank tower" in said(result)
    assert any("inside" in note and "tower" in note for note in result.notes)
    assert named(result, "time_to_empty") == {}


def test_low_pressure_leaves_connected_consumers_short(tmp_path):
    thin = EPANET.replace("ca c a 500 250", "ca c a 500 50").replace("tower 40", "tower 5")
    thin = thin.replace("riser f tower 500 250", "riser f tower 5000 25")
    assert simwds.shutdown(town(tmp_path, thin), "ab").value_of("customers_short") == 0
    result = simwds.shutdown(town(tmp_path, thin, **PRESSURE), "ab")
    assert set(named(result, "customers_short")) == {"c", "e", "f"}
    assert "short of water at once, for 10 h" in said(result)


def test_a_slight_loss_is_not_called_none(tmp_path):
    """At a required pressure that nobody has, every change of head changes the supply a little."""
    twinned = EPANET.replace("[COORDINATES]", "twin works a 500 100 120\n[COORDINATES]")
    result = simwds.shutdown(
        town(tmp_path, twinned, valves=None, service="pressure", required_pressure="60 m"), "twin"
    )
    assert result.value_of("unserved_volume") > 0.05
    assert "Nobody is put out of water, but some get less" in said(result)


@pytest.mark.parametrize("service", [{}, PRESSURE])
@pytest.mark.parametrize("link", ["main", "ca", "ce"])
def test_it_loses_what_a_simulation_of_the_same_outage_loses(tmp_path, service, link):
    once = {"where": {"id": link}, "life": "200 days", "elements": 1, "after_repair": "new", "repair": "30 h"}
    scenario = town(tmp_path, failures=[once, {"breaks": "0/km/year"}], **service)
    run = simwds.simulate(scenario, replications=2, engine="simpy")
    assert run.value_of("failures") == 1
    volume = simwds.shutdown(scenario, link).value_of("unserved_volume")
    assert volume == pytest.approx(run.value_of("unserved_volume"), rel=1e-6)


def test_a_link_that_trips_closes_no_valve(tmp_path):
    scenario = town(tmp_path, failures=[{"where": {"id": "ab"}, "shut": "link", **REPAIRED}, REPAIRED])
    result = simwds.shutdown(scenario, "ab")
    assert result.value_of("valves_to_close") == result.value_of("unserved_volume") == 0
    assert "close no valve" in said(result)
    assert "Nobody loses water." in said(result)
    assert result.attrs["shutdown"]["shut"] == ["ab"]
    isolated = simwds.load(scenario, {"network.failures[0].shut": "failure"})
    assert simwds.shutdown(isolated, "ab").value_of("valves_to_close") == 2
    each = named(simwds.shutdown(scenario, all_segments=True), "customers_shut_in")
    assert (each["ab"], each["bc"]) == (0, 20)


def test_stuck_valves_play_no_part(tmp_path):
    result = simwds.shutdown(town(tmp_path, stuck_valves="90%"), "ab")
    assert result.equals(simwds.shutdown(town(tmp_path), "ab"))
    assert any("none sticks" in note for note in result.notes)


def test_a_pipe_in_sections_is_shut_whole_or_in_part(tmp_path):
    scenario = town(tmp_path, valves={"every": "200 m"}, demand="length", customers=None)
    assert set(named(simwds.shutdown(scenario, "ab"), "customers_shut_in")) == {"ab/1", "ab/2", "ab/3"}
    part = simwds.shutdown(scenario, "bd/2")
    assert (named(part, "customers_shut_in"), named(part, "customers_cut_off")) == ({"bd/2": 1}, {"bd/3": 1})
    assert part.value_of("valves_to_close") == 1
    assert "unserved_volume" not in set(part["measure"])


def test_time_with_no_solution_is_counted_as_lost_and_reported(tmp_path, monkeypatch):
    solved = PressureService.shares
    monkeypatch.setattr(
        PressureService,
        "shares",
        lambda self, shut, level, dry: None if dry else solved(self, shut, level, dry),
    )
    result = simwds.shutdown(town(tmp_path, **PRESSURE), "ce")
    unsolved = 18 * 3.6 * (10 - TOWER_LASTS)
    volume = unsolved + 2 * 3.6 * TOWER_LASTS
    assert result.value_of("unserved_volume") == pytest.approx(volume)
    assert (
        f"{10 - TOWER_LASTS:.4g} h. Of the water not supplied, {100 * unsolved / volume:.3g}%"
        in result.notes[0]
    )


def test_all_gives_each_segment_the_totals_of_its_first_link(tmp_path):
    scenario = town(tmp_path, watch={"d": "Hospital"})
    each = simwds.shutdown(scenario, all_segments=True)
    assert list(each["of"].unique()) == ["main", "ab", "ca", "bd", "ce", "ef"]
    for row in each.itertuples():
        assert row.value == simwds.shutdown(scenario, row.of).value_of(row.measure)
    assert "Hospital (d) loses water in 3 of them: main, ab, bd." in said(each)


def test_ctrl_c_keeps_the_segments_that_are_done(tmp_path):
    def press(done, total):
        if done == 2:
            raise KeyboardInterrupt

    result = simwds.shutdown(town(tmp_path), all_segments=True, progress=press)
    assert result.attrs["partial"]
    assert list(result["of"].unique()) == ["main", "ab"]


def test_a_bare_time_is_in_the_scenarios_unit(tmp_path):
    result = simwds.shutdown(keys(tmp_path) | {"time_unit": "day"}, "ce", duration=2)
    assert result.value_of("time_to_empty", "tower") == pytest.approx(TOWER_LASTS / 24)
    assert result.value_of("unserved_volume") == pytest.approx(6 * 3.6 * 48 - TOWER)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "no link is named"),
        ({"link": "ab", "all_segments": True}, "not both"),
        ({"link": "rizer"}, "Did you mean 'riser'"),
        ({"link": "d"}, "is a node.*bd"),
        ({"link": "ab", "duration": 0}, "^for: "),
        ({"link": "ab", "duration": "3 km"}, "^for: .*not a unit of time"),
        ({"link": "ab", "at": "-1 h"}, "^at: "),
        ({"link": "bd"}, "no rule gives bd a mean time"),
        ({"all_segments": True, "threads": 0}, "threads"),
    ],
)
def test_bad_requests_are_refused(tmp_path, asked, message):
    scenario = town(tmp_path, failures=[{"where": {"id": "bd"}, "breaks": "0/km/year"}, REPAIRED])
    with pytest.raises(simwds.InputError, match=message):
        simwds.shutdown(scenario, **asked)


def test_it_needs_a_network():
    with pytest.raises(simwds.InputError, match="needs a network"):
        simwds.shutdown({"components": {"a": {"life": 1}}, "structure": "a"}, "a")


@pytest.mark.slow
def test_the_command_imports_neither_the_engines_nor_the_plots(tmp_path):
    (tmp_path / "town.yaml").write_text(json.dumps(keys(tmp_path, **PRESSURE)))
    program = (
        "import sys; from simwds.cli.main import main; "
        "assert main(['shutdown', 'town.yaml', '--link', 'ce']) == 0; "
        "assert not {'numba', 'simpy', 'matplotlib', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, capture_output=True)


def test_segments_that_tie_for_the_worst_are_all_named():
    ends = {"first": ("works", "a"), "second": ("a", "b"), "spur": ("works", "c")}
    pipes = {name: {"from": start, "to": end, "length": "1 km"} for name, (start, end) in ends.items()}
    network = {
        "pipes": pipes,
        "sources": ["works"],
        "demand": {"b": 1},
        "failures": [{"breaks": "1/km/year"}],
    }
    findings = simwds.shutdown(simwds.Scenario(network=network), all_segments=True, duration="8 h").attrs[
        "findings"
    ]
    assert "Those of links first, second each put out the most: 1 consumer." in findings
