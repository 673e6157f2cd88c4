"""The replays' shortcuts, held to one unbroken EPANET run of the same history. All networks are invented."""

import pytest

pytest.importorskip("epanet_plus")

from simwds.hydraulics.extended import memory
from tests.hydraulics.extended.trials import Trial, at_random, metered, pumped, town

UNTIL = 1000  # h
PIPES = ["intake", "main", "riser", "street", "lane"]
BY_LEVEL = """[CONTROLS]
LINK pump OPEN IF NODE tower BELOW 1.5
LINK pump CLOSED IF NODE tower ABOVE 2.8
"""
BY_NIGHT_OR_NEED = """[RULES]
RULE 1
IF SYSTEM CLOCKTIME >= 8 PM
OR SYSTEM CLOCKTIME < 9 AM
THEN PUMP pump STATUS IS OPEN
ELSE PUMP pump STATUS IS CLOSED
PRIORITY 1
RULE 2
IF TANK tower LEVEL < 0.8
THEN PUMP pump STATUS IS OPEN
PRIORITY 5
[TIMES]
Start ClockTime 3:20 AM
Pattern Start 1:40
"""
BY_TIME = """[RULES]
RULE 1
IF SYSTEM TIME >= 10
AND SYSTEM TIME < 19.5
THEN PUMP pump STATUS IS CLOSED
ELSE PUMP pump STATUS IS OPEN
[TIMES]
Duration 48
"""
FROM_TIME_0 = """[RULES]
RULE 1
IF SYSTEM TIME = 0
THEN PUMP pump STATUS IS OPEN
RULE 2
IF SYSTEM TIME = 17
THEN PUMP pump STATUS IS CLOSED
[TIMES]
Duration 24
"""
BY_PSI = """[RULES]
RULE 1
IF JUNCTION b PRESSURE < 57
THEN PUMP pump STATUS IS OPEN
RULE 2
IF JUNCTION b PRESSURE > 60
THEN PUMP pump STATUS IS CLOSED
[OPTIONS]
Units GPM
"""
SPEEDS = "[CONTROLS]\nLINK pump 0.9 AT TIME 6.5\nLINK pump 1.1 AT TIME 20\n[TIMES]\nDuration 24\n"
SETTINGS = """[CONTROLS]
LINK meter 5 AT CLOCKTIME 7:30 AM
LINK meter CLOSED AT CLOCKTIME 1 PM
LINK meter OPEN AT CLOCKTIME 3 PM
LINK meter 0 AT CLOCKTIME 3:10 PM
LINK meter 18 AT CLOCKTIME 7 PM
"""
WEEK = "[PATTERNS]\n" + "".join(f"week{f' {factor}' * 24}\n" for factor in (*[1.15] * 5, 0.5, 0.5))
STOPS_WHEN_FULL = "[CONTROLS]\nLINK pump OPEN AT CLOCKTIME 10 PM\nLINK pump CLOSED IF NODE tower ABOVE 2.99\n"
TRIPS = "[CONTROLS]\nLINK pump OPEN AT CLOCKTIME 6 AM\nLINK pump CLOSED IF NODE a ABOVE 55\n"


def valved(kind, setting):
    return town(f"[VALVES]\nvalve inlet a 300 {kind} {setting} 0\n[CURVES]\ng 0 0\ng 15 28\ng 30 80\n")


# Each with the links that fail besides PIPES
NETWORKS = {
    "FCV": (metered(12), ["meter"]),
    "PRV": (valved("PRV", 42.5), ["valve"]),
    "PSV": (valved("PSV", 69.9), ["valve"]),
    "TCV": (valved("TCV", 50000), ["valve"]),
    "GPV": (valved("GPV", "g"), ["valve"]),
    "valve settings": (metered(12, SETTINGS), ["meter"]),
    "level controls": (pumped(BY_LEVEL), ["pump"]),
    "constant power": (pumped(BY_LEVEL, pump="POWER 7"), ["pump"]),
    "priorities, and clocks off the step": (pumped(BY_NIGHT_OR_NEED), ["pump"]),
    "rules on time": (pumped(BY_TIME), ["pump"]),
    "a rule for time 0": (pumped(FROM_TIME_0), []),
    "psi": (pumped(BY_PSI, tower="tower 130 8 0 10 10 0").replace("lift 20 35", "lift 25 130"), ["pump"]),
    "speeds": (pumped(SPEEDS), ["pump"]),
    "speed pattern": (pumped("[PATTERNS]\ns 1 1 1 0 0 1.1 .9 1\n", pump="HEAD lift PATTERN s"), ["pump"]),
    "head pattern and check valve": (
        town("[PIPES]\ncheck inlet a 3000 150 120 0 CV\n[PATTERNS]\nh 1 1 1 .5 .5 1.1\n", works="60 h"),
        ["check"],
    ),
    "inlet and outlet": (metered(12).replace("street b town", "street tower town"), []),
    "volume curve": (metered(12, "[CURVES]\nv 0 0\nv 1 20\nv 3 260\n", tower="tower 40 3 0.5 3 12 0 v"), []),
    "starts empty and overflows": (metered(12, tower="tower 40 0.5 0.5 3 12 0 * YES"), []),
    "inflow": (metered(6, "[JUNCTIONS]\nwell 0 -6\n[PIPES]\nspur well town 100 200 120\n"), ["spur"]),
    "emitter": (metered(14, "[EMITTERS]\nfarm 0.3\n"), []),
    "D-W": (metered(12, "[OPTIONS]\nUnits LPS\nHeadloss D-W\n").replace(" 120", " 0.1"), []),
}


def assert_agree(trial, outages, until=UNTIL, factors=()):
    """Within the 5% that the manual promises."""
    replayed, unbroken = trial.replayed(outages, until, factors), trial.unbroken(outages, until, factors)
    assert unbroken.volume > 100
    assert replayed.volume == pytest.approx(unbroken.volume, rel=0.05)
    assert replayed.hours_out == pytest.approx(unbroken.hours_out, rel=0.05)
    assert replayed.unsolved_hours == 0


@pytest.mark.parametrize("name", NETWORKS)
def test_each_kind_of_link_tank_and_control(tmp_path, name):
    text, links = NETWORKS[name]
    assert_agree(Trial(tmp_path, text), at_random(PIPES + links, UNTIL, every=40, lasts=9))


def test_timers_that_act_once(tmp_path):
    assert_agree(Trial(tmp_path, pumped(BY_TIME), timers="once"), at_random(PIPES, UNTIL, 40, 9))


def test_a_segment_that_holds_the_tank(tmp_path):
    valves = [{"link": "main", "node": "b"}, {"link": "riser", "node": "b"}, {"link": "lane", "node": "town"}]
    assert_agree(Trial(tmp_path, metered(12), valves=valves), at_random(PIPES, UNTIL, 40, 9))


def test_pipes_that_are_never_repaired(tmp_path):
    outages = [(["riser"], 100, 5000), (["main"], 300, 305), (["lane"], 700, 5000)]
    assert_agree(Trial(tmp_path, metered(12)), outages)


def test_short_outages_add_up_in_a_tank_that_refills_slowly(tmp_path):
    assert_agree(Trial(tmp_path, metered(10.3)), at_random(["main"], 2000, every=10, lasts=0.5), 2000)


def test_water_that_an_outage_saves_eases_a_daily_shortage(tmp_path):
    assert_agree(Trial(tmp_path, metered(9.5)), at_random(["street", "lane"], UNTIL, 60, 6))


def test_a_tank_at_fridays_level_on_a_monday_has_not_recovered(tmp_path):
    text = metered(10, WEEK, pattern="week", tower="tower 40 3 0.5 3 11 0")
    assert_agree(Trial(tmp_path, text), at_random(["main"], 4000, 200, 2), 4000)


@pytest.mark.parametrize("flow", [9.95, 10.02])
def test_a_tank_that_drains_for_months(tmp_path, flow):
    text = metered(flow, tower="tower 40 3 0.5 3 25 0")
    assert_agree(Trial(tmp_path, text), at_random(["main"], 8000, 500, 6), 8000)


def test_a_pump_that_stops_early_waits_for_the_clock(tmp_path):
    text = pumped(STOPS_WHEN_FULL, tower="tower 40 2 0.5 3 15 0")
    assert_agree(Trial(tmp_path, text), at_random(["street"], 2000, 100, 6), 2000)


def test_a_pump_that_an_outage_trips_loses_water_only_after_the_reopening(tmp_path):
    text = pumped(TRIPS, tower="tower 40 2 0.5 3 10 0 * YES")
    assert_agree(Trial(tmp_path, text), at_random(["main"], 2000, 100, 1), 2000)


def test_a_control_reads_no_pressure_at_a_junction_that_is_cut_off(tmp_path):
    controls = "[CONTROLS]\nLINK meter CLOSED IF NODE farm BELOW 5\nLINK meter 12 AT CLOCKTIME 6 AM\n"
    assert_agree(Trial(tmp_path, metered(12, controls)), at_random(["lane"], UNTIL, 100, 6))


def test_patterns_that_change_within_the_hour(tmp_path):
    text = pumped(
        "[PATTERNS]\nq 0.2 1 1 1.8\n[TIMES]\nPattern Timestep 0:15\n", pattern="q", tower="", riser=""
    )
    starts = [hour + hour * 0.37 % 1 for hour in range(10, 990, 17)]
    assert_agree(Trial(tmp_path, text), [(["street"], at, at + 0.3) for at in starts])


def test_long_states(tmp_path):
    factors = [(100, 1.4), (300, 1), (400, 0), (450, 1), (600, 1.15), (900, 1)]
    assert_agree(Trial(tmp_path, metered(12)), at_random(PIPES, UNTIL, 40, 9), factors=factors)


def test_states_that_last_for_minutes(tmp_path):
    factors = [change for hour in range(20, 990, 31) for change in ((hour + 0.1, 8), (hour + 0.4, 1))]
    assert_agree(Trial(tmp_path, metered(11)), at_random(["main"], UNTIL, 50, 6), factors=factors)


@pytest.mark.parametrize("name", ["FCV", "TCV", "valve settings", "speeds"])
def test_what_is_remembered_changes_no_bit(tmp_path, monkeypatch, name):
    text, links = NETWORKS[name]
    trial, factors = Trial(tmp_path, text), [(400, 1.1), (600, 1)]
    histories = [at_random(PIPES + links, UNTIL, 150, 6, seed) for seed in range(8)]
    replays = trial.replays(UNTIL, factors)
    backwards = [trial.replayed(outages, UNTIL, factors, replays) for outages in reversed(histories)]
    monkeypatch.setattr(memory, "MOST_BYTES", 1)
    assert [trial.replayed(outages, UNTIL, factors) for outages in histories[:2]] == backwards[:-3:-1]
