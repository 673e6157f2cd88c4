import itertools
import json
import os
import pickle
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import brentq

from simwds.hydraulics import steady, toolkit
from simwds.hydraulics.pressure import PressureService
from simwds.model.errors import InputError
from simwds.model.network.layout import Layout
from simwds.model.network.network import Network
from simwds.readers.epanet import read_epanet
from simwds.topology.supply import supply_graph

pytest.importorskip("epanet")

ONE_PIPE = "[JUNCTIONS]\nA 0 10\n[RESERVOIRS]\nR 30\n[PIPES]\n1 R A 1000 100 100\n"
THROUGH_A_TANK = (
    "[JUNCTIONS]\nA 0 10\n[RESERVOIRS]\nR 30\n[TANKS]\nT 25 4 1 5 10\n"
    "[PIPES]\n1 R T 900 100 100\n2 T A 100 100 100\n"
)


def service_of(path, levels=(1.0,), **keys):
    rules = [{"breaks": "3/km/year", "repair": "24 h"}]
    keys = {"service": "pressure", "required_pressure": "20 m", "failures": rules, **keys}
    network = Network.model_validate({"file": read_epanet(path), **keys}, context={})
    return PressureService(supply_graph(Layout.of(network, {})), levels)


@pytest.fixture
def serve(tmp_path):
    def run(text, *levels, **keys):
        (path := tmp_path / "town.inp").write_text(text + "[OPTIONS]\nUnits LPS\n")
        return service_of(path, levels or (1.0,), **keys)

    return run


def segments(service, *links):
    sections = service.graph.layout.sections
    return [service.graph.segment_of_element[len(sections.nodes) + sections.names.index(x)] for x in links]


def by_hand(level=1.0):
    """The share through ONE_PIPE: 30 m = Hazen-Williams loss + 20 m × share²."""

    def spare_head(share):
        return 30 - 10.667 * 1000 * (0.01 * level * share / 100) ** 1.852 / 0.1**4.871 - 20 * share**2

    return pytest.approx(brentq(spare_head, 0, 1), rel=2e-4)


def test_one_pipe_agrees_with_the_formula(serve):
    service = serve(ONE_PIPE, 0.1, 1, 2)
    assert service.baseline[:, 0].tolist() == [1, by_hand(1), by_hand(2)]
    assert service.shares(segments(service, "1"), 1).tolist() == [0]
    assert "time 0" in service.notes[0] and len(service.notes) == 3
    assert f"A ({int(100 * by_hand().expected)}%)" in service.notes[1]


def test_demand_is_at_its_mean_and_a_head_follows_its_pattern(serve):
    text = ONE_PIPE.replace("R 30", "R 15 tide") + "[PATTERNS]\n1 0.2 1.8\ntide 2 1\n"
    assert serve(text).baseline[0, 0] == by_hand()


@pytest.mark.parametrize(
    "second",
    [
        "2 R A 10 300 100 0 CV\n",
        "2 R A 10 300 100\n[CONTROLS]\nLINK 2 OPEN IF NODE A BELOW 25\n",
        "2 R A 10 300 100 0 CLOSED\n[CONTROLS]\nLINK 2 OPEN AT TIME 0\n",
        "2 R A 10 300 100\n[RULES]\nRULE a\nIF SYSTEM TIME >= 0\nTHEN PIPE 2 STATUS IS OPEN\n",
        "[PUMPS]\n2 R A HEAD c PATTERN p\n[CURVES]\nc 10 10\n[PATTERNS]\np 1.1\n",
        "[PUMPS]\n2 R A POWER 1\n[CONTROLS]\nLINK 2 1.2 IF NODE A BELOW 25\n",
        "3 R B 1 300 100\n[JUNCTIONS]\nB 0\n[VALVES]\n2 B A 300 PRV 5\n[CONTROLS]\nLINK 2 22 AT TIME 0\n",
        "[VALVES]\n2 R A 300 PBV 1\n",
        "[VALVES]\n2 R A 300 GPV c\n[CURVES]\nc 0 0\nc 99 1\n[CONTROLS]\nLINK 2 OPEN AT TIME 0\n",
    ],
)
def test_a_shut_link_stays_shut_and_comes_back(serve, second):
    service = serve(ONE_PIPE + second)
    assert service.shares(segments(service, "2"), 0)[0] == by_hand()
    assert service.shares((), 0).tolist() == service.baseline[0].tolist() == [1]


def test_a_shut_section_closes_its_link(serve):
    service = serve(ONE_PIPE + "2 R A 900 300 100\n", valves={"every": "300 m"})
    assert service.shares(segments(service, "2/2"), 0)[0] == by_hand()


def test_directed_pipes_pass_nothing_backwards(serve):
    text = ONE_PIPE + "2 A R 10 300 100\n"
    assert serve(text).baseline[0, 0] == 1
    assert serve(text, directed=True).baseline[0, 0] == by_hand()


def test_water_passes_through_a_tank_that_is_no_source(serve):
    service = serve(THROUGH_A_TANK + "[CONTROLS]\nLINK 2 CLOSED IF NODE T BELOW 2\n")
    dry, feed = [service.graph.layout.pipework.nodes.index("T")], segments(service, "1")
    assert service.shares((), 0, dry)[0] == by_hand()
    assert (service.shares(feed, 0, dry)[0], service.shares(feed, 0)[0]) == (0, 1)
    assert serve(THROUGH_A_TANK, sources=["R"]).baseline[0, 0] == by_hand()


def test_an_inflow_supplies_only_if_it_is_a_source(serve):
    text = ONE_PIPE + "2 W A 10 100 100\n[JUNCTIONS]\nW 0 -6\nlone 0 1\n"
    service = serve(text)
    assert service.baseline[0, 0] == 1
    assert service.shares(segments(service, "1"), 0)[0] == pytest.approx(0.6, rel=1e-3)
    assert serve(text, sources=["R"]).baseline[0, 0] == by_hand()


def test_a_consumer_with_no_demand_is_judged_by_pressure(serve):
    text = ONE_PIPE.replace("A 0 10", "A 25\nB 0") + "[PUMPS]\nP A B POWER 1\n[STATUS]\nP CLOSED\n"
    service = serve(text, demand={"A": 1, "B": 1, "R": 1})
    assert service.baseline[0] == pytest.approx([0.5, 1], abs=1e-5) and service.dry == ["B"]


def test_what_epanet_cannot_do_is_refused(serve):
    with pytest.raises(InputError, match=r"network\.sources.*plain junction.*A"):
        serve(ONE_PIPE, sources=["A"])
    with pytest.raises(InputError, match="required_pressure"):
        serve(ONE_PIPE, required_pressure="0.01 m")


def test_no_convergence_is_retried_and_then_reported(serve, monkeypatch):
    service, hopeless = serve(ONE_PIPE), steady.ATTEMPTS[0]._replace(trials=1)
    monkeypatch.setattr(steady, "ATTEMPTS", (hopeless, steady.ATTEMPTS[1]))
    assert service.shares((), 0)[0] == by_hand()
    monkeypatch.setattr(steady, "ATTEMPTS", (hopeless,))
    assert service.shares((), 0) is None
    with pytest.raises(InputError, match="no steady solution"):
        serve(ONE_PIPE)


@pytest.mark.parametrize("name", ["two-loops", "two-loops-us"])
def test_every_set_of_shut_pipes_gives_the_known_answers(shared, name):
    service = service_of(shared / f"cases/pressure/{name}.inp", (1, 1.6))
    graph = service.graph
    odds = 3 * graph.layout.pipework.length / 1000 * 24 / 8760
    pipes = np.array(segments(service, *graph.layout.pipework.links))
    lost, supplied, availability = 0, 0, 0
    for shut in map(np.array, itertools.product([False, True], repeat=len(pipes))):
        for level, time_share in enumerate([0.75, 0.25]):
            chance = time_share * np.prod(np.where(shut, odds, 1) / (1 + odds))
            shares, usual = service.shares(pipes[shut], level), service.baseline[level]
            lost += chance * service.levels[level] * (usual - shares) @ graph.weight
            supplied += chance * service.levels[level] * usual @ graph.weight
            availability += chance * (shares >= 0.99 * usual)
    found = {None: lost / supplied, **dict(zip(graph.consumers, availability, strict=True))}
    for case in map(json.loads, (shared / f"cases/pressure/{name}.jsonl").read_text().splitlines()):
        assert found[case.get("of")] == pytest.approx(case["value"], abs=case["margin"] / 100)


def test_solutions_repeat_in_any_order_thread_and_process(shared):
    service = service_of(shared / "data/networks/c-town.inp", (1, 2.5))
    draw = np.random.default_rng(0)
    tanks = np.flatnonzero(service.graph.layout.pipework.storage > 0)
    asked = [(draw.choice(service.graph.segments, 12), n % 2, tanks[: n % 3]) for n in range(90)]
    first = [service.shares(*question) for question in asked]
    with ThreadPoolExecutor(4) as pool:
        again = list(pool.map(lambda question: service.shares(*question), asked[::-1]))[::-1]
    script = (
        "import pickle, sys; service, asked = pickle.load(sys.stdin.buffer);"
        "pickle.dump([service.shares(*question) for question in asked], sys.stdout.buffer)"
    )
    sent = pickle.dumps((service, asked[::7]))
    elsewhere = pickle.loads(subprocess.check_output([sys.executable, "-c", script], input=sent, timeout=120))
    assert all(shares is not None for shares in first)
    assert np.array_equal(first, again) and np.array_equal(first[::7], elsewhere)


def loss(flow, length=1000, diameter=0.1):
    """Hazen-Williams with C = 100, for L/s."""
    return 10.667 * length * (flow / 1000 / 100) ** 1.852 / diameter**4.871


def lifted(kilowatts):
    """The share of 10 L/s that a pump of that power sends from level ground through 1 km of 100 mm."""
    share = brentq(lambda x: kilowatts / (9.802 * 0.01 * x) - loss(10 * x) - 20 * x**2, 0.01, 1)
    return pytest.approx(share, rel=1e-3)


STATION = "[JUNCTIONS]\nA 0 10\nS 0\n[RESERVOIRS]\nW 0\n[PIPES]\nrising S A 1000 100 100\n"
MAIN = "[RESERVOIRS]\nR 60\n[PIPES]\nmain R A 10 300 100\n"
ON_STANDBY = "[STATUS]\nP CLOSED\n[CONTROLS]\nLINK P OPEN IF NODE A BELOW 19\n"


def test_a_pump_gives_the_power_that_the_file_says(serve, tmp_path):
    assert serve(STATION + "[PUMPS]\nP W S POWER 2\n").baseline[0, 0] == lifted(2)
    (path := tmp_path / "us.inp").write_text(
        "[JUNCTIONS]\nA 0 158.503\nS 0\n[RESERVOIRS]\nW 0\n[PIPES]\nrising S A 3280.84 3.93701 100\n"
        "[PUMPS]\nP W S POWER 2.68204\n[OPTIONS]\nUnits GPM\n"
    )
    assert service_of(path).baseline[0, 0] == lifted(2)


@pytest.mark.parametrize(
    "plant",
    [
        "[PUMPS]\nP W S POWER 2\n" + ON_STANDBY,
        "[PUMPS]\nP W S POWER 2\n[CONTROLS]\nLINK P CLOSED AT TIME 0\nLINK P 1 IF NODE A BELOW 19\n",
        "[PUMPS]\nP W S POWER 2 PATTERN p\n[PATTERNS]\np 0\n[CONTROLS]\nLINK P OPEN IF NODE A BELOW 19\n",
        "[PUMPS]\nP W S POWER 2\n" + ON_STANDBY.replace("P ", "rising "),
    ],
)
def test_a_pump_of_constant_power_starts_when_it_is_called_for(serve, plant):
    service = serve(STATION + MAIN + plant)
    assert service.shares(segments(service, "main"), 0)[0] == lifted(2)


@pytest.mark.parametrize("pump", ["POWER 9", "HEAD c\n[CURVES]\nc 10 90"])
def test_a_pump_that_starts_and_stops_without_end_counts_as_running(serve, pump):
    plant = f"[PUMPS]\nP W S {pump}\n{ON_STANDBY}LINK P CLOSED IF NODE A ABOVE 30\n"
    service = serve(STATION + MAIN + plant)
    assert service.shares(segments(service, "main"), 0).tolist() == [1]


@pytest.mark.parametrize(
    "timetable",
    [
        "PATTERN p\n[PATTERNS]\np 0 1 1 1\n",
        "PATTERN p\n[PATTERNS]\np 0 0 0 1\n",
        "PATTERN p\n[PATTERNS]\np 1 0.5 0.5\n[TIMES]\nPattern Start 1:00\n",
        "\n[CONTROLS]\nLINK P CLOSED AT CLOCKTIME 12 AM\nLINK P OPEN AT CLOCKTIME 6 AM\n",
        "\n[STATUS]\nP CLOSED\n[CONTROLS]\nLINK P OPEN AT TIME 6\nLINK P CLOSED AT TIME 9:30\n",
        "\n[CONTROLS]\nLINK rising CLOSED AT TIME 0\nLINK rising OPEN AT TIME 7\n",
    ],
)
def test_a_timed_pump_runs_if_mean_demand_needs_it(serve, timetable):
    service = serve(STATION + "[PUMPS]\nP W S POWER 2 " + timetable)
    assert service.baseline[0, 0] == lifted(2)


@pytest.mark.parametrize(("stop", "share", "runs"), [("6 AM", "66.7%", False), ("4 PM", "75%", True)])
def test_a_timed_pump_that_is_not_needed_stands_as_it_mostly_does(serve, stop, share, runs):
    controls = f"[CONTROLS]\nLINK P OPEN AT CLOCKTIME 10 PM\nLINK P CLOSED AT CLOCKTIME {stop}\n"
    service = serve(STATION + MAIN + "[PUMPS]\nP W S POWER 2\n[TIMES]\nStart ClockTime 3 AM\n" + controls)
    assert service.shares(segments(service, "main"), 0)[0] == (lifted(2) if runs else 0)
    assert f"{share} of the time" in service.notes[0]


@pytest.mark.parametrize("pump", ["POWER 2", "HEAD c\n[CURVES]\nc 10 30"])
def test_a_pump_lifts_nothing_from_an_empty_tank(serve, pump):
    service = serve(f"[JUNCTIONS]\nA 0 10\n[TANKS]\nT 0 1 1 5 10\n[PUMPS]\nP T A {pump}\n" + MAIN)
    assert service.shares(segments(service, "main"), 0).tolist() == [0]


def test_an_empty_tank_passes_on_what_reaches_it(serve):
    draining = serve(THROUGH_A_TANK.replace("T 25 4 1", "T 25 1 1"))
    assert draining.baseline[0, 0] == by_hand()
    assert draining.shares(segments(draining, "1"), 0).tolist() == [0]
    filling = serve(THROUGH_A_TANK.replace("T 25 4 1", "T 9 1 1"))
    share = brentq(lambda x: 10 - loss(10 * x, 100) - 20 * x**2, 0, 1)
    assert filling.baseline[0, 0] == pytest.approx(share, rel=2e-4)


@pytest.mark.parametrize("inflow", [0.5, 1, 1.001, 3, 300])
@pytest.mark.parametrize("outlet", ["2 B A 10 100 100", "2 B A 10 100 100\n4 R B 10 100 100 0 CV"])
def test_an_inflow_that_is_cut_off_serves_its_own_part_alone(serve, inflow, outlet):
    service = serve(ONE_PIPE + f"{outlet}\n3 W B 10 300 100\n[JUNCTIONS]\nB 0 1\nW 0 {-inflow}\n")
    shares = service.shares(segments(service, "2"), 0)
    assert shares[0] == by_hand()
    assert shares[1] == pytest.approx(1 if "CV" in outlet else min(inflow, 1), rel=2e-3)


HILL = ONE_PIPE + "2 R H 10 100 100\n[JUNCTIONS]\nH 31 30\n"


def test_a_consumer_with_no_pressure_is_named_and_left_out(serve):
    service = serve(HILL, customers={"A": 5, "H": 7})
    assert (service.dry, service.graph.consumers, service.graph.customers.tolist()) == (["H"], ["A"], [5])
    assert service.graph.layout.pipework.demand.sum() == pytest.approx(0.01)
    assert "left out: H." in service.notes[1]
    assert pickle.loads(pickle.dumps(service)).dry == ["H"]
    with pytest.raises(InputError, match="no consumer gets any water"):
        serve(HILL.replace("A 0 10", "A 30 10"))


def test_a_consumer_that_is_dry_at_the_peak_alone_is_kept(serve):
    service = serve(ONE_PIPE + "2 A H 10 100 100\n[JUNCTIONS]\nH 25 0.1\n", 0.1, 1)
    assert not service.dry and service.baseline[0, 1] > 0 == service.baseline[1, 1]


@pytest.mark.parametrize("name", ["Müller", "水道", os.fsdecode(b"M\xfcller") if os.name != "nt" else "é"])
def test_epanet_is_given_plain_paths_whatever_the_temporary_folder(serve, tmp_path, monkeypatch, name):
    try:
        (folder := tmp_path / name).mkdir()
    except (OSError, UnicodeError):
        pytest.skip("this file system has no such names")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    status = toolkit.Project.status

    def as_on_windows(self, function, *arguments):
        is_found = function != "open" or all(path.isascii() for path in arguments)
        return status(self, function, *arguments) if is_found else 302

    monkeypatch.setattr(toolkit.Project, "status", as_on_windows)
    assert serve(ONE_PIPE).baseline[0, 0] == by_hand()
    with pytest.raises(InputError, match="head curve"):
        serve(ONE_PIPE + "[PUMPS]\nP R A HEAD c\n[CURVES]\nc 0 1\nc 1 2\n")


def test_pumps_of_constant_power_against_closed_valves_are_solved(shared):
    service = service_of(shared / "data/networks/ky8-valves.inp")
    for segment in segments(service, "P-78", "P-2299"):
        assert service.shares([segment], 0) is not None


def standby_by_rule(serve, rule):
    """Whether a pump that starts closed, worked by that rule, serves the town while the main is shut."""
    plant = (
        "[PUMPS]\nP W S POWER 2\n[STATUS]\nP CLOSED\n[TANKS]\nT 55 3 1 5 10\n[PIPES]\nfill R T 99 100 100\n"
    )
    service = serve(f"{STATION}{MAIN}{plant}[RULES]\nRULE first\n{rule}\n".replace("|", "\n"))
    share = service.shares(segments(service, "main"), 0)[0]
    assert share == 0 or share == lifted(2)
    return share > 0, service.notes


RUN, REST = "THEN PUMP P STATUS IS OPEN", "THEN PUMP P STATUS IS CLOSED"
ELSE_REST = f"{RUN}|ELSE PUMP P STATUS IS CLOSED"


@pytest.mark.parametrize(
    ("rule", "runs"),
    [
        (f"IF SYSTEM CLOCKTIME >= 6 AM|AND SYSTEM CLOCKTIME < 10 PM|{ELSE_REST}", True),
        (f"IF SYSTEM CLOCKTIME >= 10 PM|OR SYSTEM CLOCKTIME < 6 AM|{ELSE_REST}", False),
        (f"IF SYSTEM CLOCKTIME = 6 AM|{RUN}|RULE b|IF SYSTEM CLOCKTIME = 10 PM|{REST}", True),
        (f"IF SYSTEM CLOCKTIME = 6 AM|{RUN}|RULE b|IF SYSTEM CLOCKTIME = 9 AM|{REST}", False),
        (f"IF SYSTEM TIME >= 20|{RUN}", True),
        (f"IF SYSTEM CLOCKTIME >= 6 AM|AND TANK T LEVEL BELOW 4|{ELSE_REST}", True),
        (f"IF SYSTEM CLOCKTIME >= 6 AM|AND TANK T HEAD BELOW 57|{ELSE_REST}", False),
        (f"IF TANK T LEVEL > 2|{REST}|RULE b|IF TANK T LEVEL > 1|{RUN}", False),
        (f"IF TANK T LEVEL > 2|{REST}|RULE b|IF TANK T LEVEL > 1|{RUN}|PRIORITY 2", True),
        (f"IF JUNCTION A PRESSURE BELOW 19|{RUN}", True),
        (f"IF JUNCTION A PRESSURE BELOW 5|{ELSE_REST}", True),
        (f"IF JUNCTION A PRESSURE BELOW 19|AND TANK T LEVEL ABOVE 4|{RUN}", False),
    ],
)
def test_rules_act_in_a_steady_solution(serve, rule, runs):
    assert standby_by_rule(serve, rule)[0] == runs


def test_a_rule_that_cannot_act_is_named(serve):
    runs, notes = standby_by_rule(serve, f"IF LINK main FLOW BELOW 1|{RUN}")
    assert not runs and "do not act in a steady solution: first." in notes[1]


def test_a_rule_leaves_a_running_pump_at_its_speed(serve):
    pump = STATION + "[PUMPS]\nP W S HEAD c SPEED 0.8\n[CURVES]\nc 10 30\n"
    ruled = serve(f"{pump}[RULES]\nRULE a\nIF SYSTEM TIME >= 0\n{RUN}\n")
    assert ruled.baseline[0, 0] == serve(pump).baseline[0, 0] < 0.9


def test_a_timer_past_the_duration_does_not_act(serve):
    plant = "[PUMPS]\nP W S POWER 2\n[CONTROLS]\nLINK P CLOSED AT TIME 30\n[TIMES]\nDuration 24\n"
    assert serve(STATION + plant).baseline[0, 0] == lifted(2)
