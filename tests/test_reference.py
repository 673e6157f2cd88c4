"""The unbroken EPANET run of `validation/`, held to answers worked out by hand and to recorded ones."""

import json
import math
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

pytest.importorskip("epanet_plus")

ROOT = Path(__file__).parents[1]
PAPERS = ROOT / "validation" / "papers"
RECORDED = Path(os.environ.get("SIMWDS_SHARED", ROOT.parent / "shared")) / "wanted" / "extended"

# An invented town takes 36 m³/h. Its tower starts full, with STORE m³ to give, and refills at 7.2 m³/h.
STORE = math.pi * 6**2 * 2.5
TOWER = """
[JUNCTIONS]
inlet 0 0
a 0 0
b 0 0
town 0 10
[RESERVOIRS]
works 70
[TANKS]
tower 40 3 0.5 3 12 0
[PIPES]
intake works inlet 500 300 120
main a b 1000 300 120
riser b tower 50 300 120
street b town 400 300 120
[VALVES]
meter inlet a 300 FCV 12 0
"""
STREET = """
[JUNCTIONS]
a 0 0
town 0 10
[RESERVOIRS]
works 70
[PIPES]
main works a 10 500 120 0 {status}
street a town 10 500 120
"""


@pytest.fixture(scope="module")
def reference():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(PAPERS)
        return import_module("reference")


@pytest.fixture
def file(tmp_path):
    def write(text):
        path = tmp_path / "network.inp"
        path.write_text(f"{text}\n[TIMES]\nDuration 24:00\n[OPTIONS]\nUnits LPS\n[END]\n")
        return path

    return write


def test_it_imports_nothing_from_simwds():
    code = "import sys, reference; sys.exit('simwds' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=PAPERS, check=True, timeout=60)


def test_a_tower_that_has_no_time_to_refill(reference, file):
    loss = reference.net_loss(file(TOWER), [(["main"], 15, 25), (["main"], 40, 50), (["main"], 65, 75)], 70)
    assert loss.during == pytest.approx([360 - STORE, 7 * 36, 2 * 36], abs=0.05)
    assert loss.volume == pytest.approx(sum(loss.during))
    assert loss.hours_out == pytest.approx({"town": loss.volume / 36})
    assert loss.spells == {"town": 3}
    assert loss.emptied == pytest.approx({"tower": 15 + STORE / 36}, abs=1e-3)
    assert loss.unsolved_hours == 0


def test_a_tower_that_refills_stops_at_its_top(reference, file):
    loss = reference.net_loss(file(TOWER), [(["main"], 1, 3), (["main"], 50, 60)], 70)
    assert loss.during == pytest.approx([0, 360 - STORE], abs=0.05)
    assert loss.unsolved_hours == 0


def test_factors_scale_demand_and_losses_count_from_since(reference, file):
    loss = reference.net_loss(file(TOWER), [(["street"], 2, 8)], 24, factors=[(5, 0.5)], since=3)
    assert loss.volume == pytest.approx(2 * 36 + 3 * 18, rel=1e-4)
    assert (loss.hours_out, loss.spells) == ({"town": pytest.approx(5)}, {"town": 0})


def test_an_overlap_is_shared(reference, file):
    loss = reference.net_loss(file(STREET.format(status="Open")), [(["main"], 1, 5), (["street"], 3, 9)], 24)
    assert loss.during == pytest.approx([3 * 36, 5 * 36], rel=1e-4)
    assert loss.spells == {"town": 1}


def test_a_share_is_the_root_of_the_pressure(reference, file):
    run = reference.unbroken_run(file(STREET.format(status="Open")), [], 10, required_pressure=280)
    assert run.volumes[-1] == pytest.approx(10 * 36 / 2, rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [STREET.format(status="CV"), STREET.format(status="Open") + "[CONTROLS]\nLINK main OPEN AT TIME 3"],
)
def test_a_check_valve_or_a_controlled_link_stays_shut(reference, file, text):
    assert reference.net_loss(file(text), [(["main"], 1, 6)], 24).volume == pytest.approx(5 * 36, rel=1e-4)


@pytest.mark.parametrize(("timers", "days_with_a_cut"), [("repeat", 3), ("once", 1)])
@pytest.mark.parametrize(
    "cut",
    [
        "[CONTROLS]\nLINK main CLOSED AT TIME 2\nLINK main OPEN AT TIME 5",
        "[RULES]\nRULE 1\nIF SYSTEM TIME >= 2\nAND SYSTEM TIME < 5\n"
        "THEN PIPE main STATUS IS CLOSED\nELSE PIPE main STATUS IS OPEN",
    ],
)
def test_timers(reference, file, cut, timers, days_with_a_cut):
    run = reference.unbroken_run(file(STREET.format(status="Open") + cut), [], 72, timers=timers)
    assert run.hours_out == pytest.approx([3 * days_with_a_cut])
    assert run.spells == [days_with_a_cut]


def test_a_pump_of_constant_power_picks_up_again(reference, file):
    text = "[JUNCTIONS]\na 0 0\ntown 0 10\n[RESERVOIRS]\nwell 0\n[PUMPS]\npump well a POWER 5\n"
    text += "[PIPES]\nstreet a town 10 500 120"
    loss = reference.net_loss(file(text), [(["street"], 1, 4), (["pump"], 10, 12)], 24)
    assert loss.during == pytest.approx([3 * 36, 2 * 36], rel=1e-4)
    assert loss.after == pytest.approx([0, 0], abs=1e-6)


def test_an_inflow_that_is_cut_off_serves_those_it_reaches(reference, file):
    text = STREET.format(status="Open").replace("a 0 0", "a 0 -4")
    loss = reference.net_loss(file(text), [(["main"], 1, 6)], 24)
    assert loss.volume == pytest.approx(5 * 36 * 0.6, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("case", sorted(RECORDED.glob("*.jsonl")), ids=lambda path: path.stem)
def test_recorded_shutdowns(reference, case):
    scenario = case.with_suffix(".yaml").read_text()
    network = case.parent / re.search(r"file: (\S+)", scenario)[1]
    timers = "once" if "timers: once" in scenario else "repeat"
    wanted = [json.loads(line) for line in case.read_text().splitlines() if "shutdown" in line]
    if not wanted:
        pytest.skip("the case has no shutdown")
    for row in wanted:
        link, at, hours = re.search(r"--link (\S+) --at (\S+)h --for (\S+)h", row["command"]).groups()
        begins, ends = float(at), float(at) + float(hours)
        loss = reference.net_loss(network, [([link], begins, ends)], ends + 168, since=begins, timers=timers)
        found = loss.emptied[row["of"]] - begins if "of" in row else loss.volume
        assert found == pytest.approx(row["value"], rel=0.01, abs=row.get("margin", 0)), row
