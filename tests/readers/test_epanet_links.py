"""What each link passes, by hand and against EPANET's own run of the same file."""

import os
import random

import numpy as np
import pytest

from simwds.hydraulics.toolkit import Project
from simwds.model.errors import InputError
from simwds.model.network.layout import Layout
from simwds.model.network.network import Network
from simwds.readers.epanet import read_epanet
from simwds.topology.supply import supply_graph

pytest.importorskip("epanet")

CURVES = "[CURVES]\nlift 5 5\nloss 0 0\nloss 50 1\ntravel 0 0\ntravel 20 0\ntravel 100 100\n"
PATTERNS = "[PATTERNS]\nnever 0 0\nalways 1 0.9\nsometimes 0 1\n"
TWO_ZONES = f"""\
[OPTIONS]
Units LPS
{CURVES}{PATTERNS}[JUNCTIONS]
A 10 1
B 10 1
[RESERVOIRS]
R 60
[TANKS]
T 40 3 1 5 10
[PIPES]
1 R A 100 200 110
2 T B 100 200 110
"""
PIPE, SHUT_PIPE = "[PIPES]\nX A B 100 100 110\n", "[PIPES]\nX A B 100 100 110 0 Closed\n"
PUMP = "[PUMPS]\nX A B HEAD lift"


def valve(words):
    return f"[VALVES]\nX A B 100 {words}\n"


def status(setting):
    return f"\n[STATUS]\nX {setting}\n"


def controls(*rows):
    return "\n[CONTROLS]\n" + "".join(f"LINK X {row}\n" for row in rows)


def rule(premise, action):
    return f"\n[RULES]\nRULE 1\nIF {premise}\nTHEN LINK X {action}\n"


def lasting(duration):
    return f"[TIMES]\nDuration {duration}\n"


@pytest.fixture
def read(tmp_path):
    def run(text):
        (path := tmp_path / "town.inp").write_text(text)
        return read_epanet(path)

    return run


def graph_of(pipework, **keys):
    keys = {"file": pipework, "failures": [{"breaks": "1/km/year"}], **keys}
    return supply_graph(Layout.of(Network.model_validate(keys, context={}), {}))


@pytest.mark.parametrize(
    ("link", "passes"),
    [
        (PIPE + status(0), "both"),
        (SHUT_PIPE + status(1), "nothing"),
        (SHUT_PIPE + controls("1 IF NODE T BELOW 2"), "both"),
        (PIPE + controls("0 AT TIME 0"), "nothing"),
        (PIPE + controls("CLOSED AT CLOCKTIME 3 PM"), "nothing"),
        (PIPE + controls("CLOSED AT TIME 0 DISABLED"), "both"),
        (PIPE + controls("CLOSED AT TIME 30") + lasting("2 DAYS"), "nothing"),
        (PIPE + controls("CLOSED AT TIME 30") + lasting("24:00"), "both"),
        (PIPE + controls("OPEN AT TIME 0", "CLOSED AT TIME 0") + lasting(24), "nothing"),
        (PIPE + controls("CLOSED AT TIME 5", "OPEN AT TIME 2") + lasting(10), "nothing"),
        (PIPE + controls("CLOSED AT TIME 5", "OPEN AT TIME 2") + lasting(24), "both"),
        (PIPE + controls(*(f"{hour % 2} AT TIME {hour}" for hour in range(5))), "both"),
        (PIPE + controls("CLOSED IF NODE T BELOW 3"), "nothing"),
        (PIPE + controls("CLOSED IF NODE T BELOW 2"), "both"),
        (PIPE + controls("CLOSED IF NODE T BELOW 4", "OPEN IF NODE T ABOVE 4.5"), "both"),
        (PIPE + controls("CLOSED IF NODE B ABOVE 25"), "nothing"),
        (PIPE + controls("CLOSED IF NODE B BELOW 25"), "both"),
        (PIPE + controls("CLOSED IF NODE R ABOVE 999"), "nothing"),
        (PIPE + rule("SYSTEM TIME >= 2", "STATUS IS CLOSED"), "nothing"),
        (PIPE + rule("SYSTEM TIME = 0", "STATUS IS CLOSED"), "both"),
        (PIPE + rule("TANK T LEVEL > 2\nAND NODE A HEAD < 70", "STATUS IS CLOSED"), "nothing"),
        (PIPE + rule("TANK T LEVEL > 2\nAND NODE A HEAD > 70", "STATUS IS CLOSED"), "both"),
        (PIPE + rule("SYSTEM CLOCKTIME > 6 PM", "STATUS IS CLOSED\nELSE LINK X STATUS IS OPEN"), "both"),
        (PUMP, "forward"),
        (PUMP + " SPEED 0", "nothing"),
        (PUMP + " SPEED 0" + status("OPEN"), "forward"),
        (PUMP + " SPEED 0 PATTERN sometimes", "forward"),
        (PUMP + " PATTERN never", "nothing"),
        (PUMP + " PATTERN sometimes" + controls("CLOSED AT TIME 0"), "forward"),
        (PUMP + status(0), "nothing"),
        (PUMP + status("CLOSED"), "forward"),
        (PUMP + controls("CLOSED AT TIME 0"), "nothing"),
        (PUMP + controls("OPEN AT TIME 6", "CLOSED AT TIME 22") + lasting(23), "forward"),
        (valve("PRV 0"), "forward"),
        (valve("PSV 30") + status("OPEN"), "both"),
        (valve("PRV 30") + status("OPEN") + status(25), "forward"),
        (valve("PRV 30") + status("OPEN") + controls("25 AT TIME 0"), "forward"),
        (valve("PRV 30") + controls("OPEN IF NODE A BELOW 5"), "both"),
        (valve("PRV 30") + status("CLOSED") + rule("TANK T LEVEL < 2", "SETTING IS 20"), "forward"),
        (valve("PRV 30") + status("CLOSED") + rule("TANK T LEVEL < 2", "STATUS IS ACTIVE"), "nothing"),
        (valve("FCV 0"), "nothing"),
        (valve("FCV 0") + status("OPEN"), "both"),
        (valve("FCV 0") + rule("TANK T LEVEL < 2", "STATUS IS OPEN"), "nothing"),
        (valve("FCV 0") + status("CLOSED") + rule("TANK T LEVEL < 2", "STATUS IS OPEN"), "both"),
        (valve("FCV 5") + status(0), "nothing"),
        (valve("FCV 0") + controls("5 AT CLOCKTIME 6", "0 AT CLOCKTIME 9"), "both"),
        (valve("FCV 5") + status("CLOSED") + controls("0 AT TIME 3"), "nothing"),
        (valve("PCV 0 1"), "nothing"),
        (valve("PCV 15 1 travel"), "nothing"),
        (valve("PCV 25 1 travel"), "both"),
        (valve("TCV 0"), "both"),
        (valve("PBV 0"), "both"),
        (valve("GPV loss") + "[STATUS]\nW Y 0\n", "both"),
    ],
)
def test_what_a_link_passes(read, link, passes):
    town = read(TWO_ZONES + link)
    assert passes == ("nothing" if town.closed[2] else "forward" if town.one_way[2] else "both")


@pytest.mark.parametrize(
    ("link", "says"),
    [
        (valve("FCV 0"), "closed for good"),
        (PUMP + status("CLOSED"), "standby"),
        (PIPE + controls("CLOSED IF NODE T BELOW 2"), "may close"),
        (SHUT_PIPE, None),
        (PUMP + status("CLOSED") + controls("OPEN IF NODE T BELOW 2"), None),
    ],
)
def test_a_note_names_a_link_that_is_not_what_its_row_says(read, link, says):
    notes = read(TWO_ZONES + link).notes
    assert [says in note and ": X." in note for note in notes] == ([True] if says else [])


@pytest.mark.parametrize(("link", "apart"), [(SHUT_PIPE, True), (valve("FCV 0"), True), (PIPE, False)])
def test_a_link_that_is_closed_for_good_bounds_a_segment(read, link, apart):
    graph = graph_of(read(TWO_ZONES + link), valves=[{"link": "1", "node": "R"}, {"link": "2", "node": "T"}])
    first, second = graph.segment_of_element[:2]
    assert (first != second) == apart


SETTINGS = {
    "PIPE": ["0", "1"],
    "CV": [],
    "PUMP": ["0", "0.9"],
    "PRV": ["60"],
    "PSV": ["0", "5"],
    "FCV": ["0", "50"],
    "PCV": ["0", "50"],
    "TCV": ["0", "5"],
    "PBV": ["0", "1"],
    "GPV": [],
}
JUNCTIONS = ("J0", "J1", "J2", "J3")
SURE_CONTROLS = (
    "AT TIME 0",
    "AT TIME 1:30",
    "AT CLOCKTIME 2 AM",
    "IF NODE T ABOVE 2",
    "IF NODE gauge ABOVE 20",
)
SURE_RULES = ("SYSTEM TIME >= 1", "SYSTEM CLOCKTIME = 2 AM", "TANK T LEVEL > 2")


def random_network(draw):
    """Flat and lightly loaded, so that only the links decide who gets water. All has settled by 3 h."""
    rows = {
        "JUNCTIONS": [f"{name} 0 1" for name in JUNCTIONS] + ["gauge 0 0"],
        "RESERVOIRS": ["R 100"],
        "TANKS": ["T 40 3 1 5 10"],
        "PIPES": ["feed R J0 100 200 110", "riser T gauge 100 200 110"],
        **{name: [] for name in ("PUMPS", "VALVES", "STATUS", "CONTROLS", "RULES")},
    }
    ends = [draw.sample([name, draw.choice(JUNCTIONS[:nth])], 2) for nth, name in enumerate(JUNCTIONS) if nth]
    for number, (start, end) in enumerate([*ends, draw.sample(JUNCTIONS, 2)]):
        add_link(rows, f"X{number}", start, end, draw)
    text = "".join(f"[{name}]\n" + "".join(f"{row}\n" for row in own) for name, own in rows.items())
    options = "[OPTIONS]\nUnits LPS\nUnbalanced Continue\nAccuracy 1e-5\nFlowChange 0.01\n"
    return options + lasting(5) + CURVES + PATTERNS + text


def add_link(rows, name, start, end, draw):
    kind = draw.choice(list(SETTINGS))
    numbers = SETTINGS[kind]
    given = [] if kind == "CV" else ["OPEN", "CLOSED", *numbers]
    if kind in ("PIPE", "CV"):
        own = "CV" if kind == "CV" else draw.choice(["OPEN", "CLOSED"])
        rows["PIPES"].append(f"{name} {start} {end} 100 100 110 0 {own}")
    elif kind == "PUMP":
        own = draw.choice(["", "SPEED 0", "PATTERN never", "PATTERN always"])
        rows["PUMPS"].append(f"{name} {start} {end} HEAD lift {own}")
        given = [] if "PATTERN" in own else given
    else:
        # Stubs keep valves apart, as EPANET demands. That of an FCV stops the backflow that it allows at 0.
        rows["JUNCTIONS"] += [f"{name}in 0 0", f"{name}out 0 0"]
        rows["PIPES"].append(f"{name}a {start} {name}in 100 100 110 0 {'CV' if kind == 'FCV' else 'OPEN'}")
        rows["PIPES"].append(f"{name}b {name}out {end} 100 100 110")
        rows["VALVES"].append(f"{name} {name}in {name}out 100 {kind} {draw.choice(numbers or ['loss'])} 1")
    if not given:
        return
    if draw.random() < 0.5 and (kind, setting := draw.choice(given)) != ("PUMP", "CLOSED"):  # no standby
        rows["STATUS"].append(f"{name} {setting}")
    setting, chance = draw.choice(given), draw.random()
    if chance < 0.4:
        # When a junction's pressure moves a PCV, EPANET 2.3 forgets to work out its new resistance.
        conditions = [each for each in SURE_CONTROLS if kind != "PCV" or "gauge" not in each]
        rows["CONTROLS"].append(f"LINK {name} {setting} {draw.choice(conditions)}")
    # A rule opens a PRV or PSV only while it stands closed, which goes by the hydraulics.
    elif chance < 0.6 and not (kind in ("PRV", "PSV") and setting == "OPEN"):
        action = f"LINK {name} {'SETTING' if setting in numbers else 'STATUS'} IS {setting}"
        rows["RULES"] += [f"RULE {name}", f"IF {draw.choice(SURE_RULES)}", f"THEN {action}"]


def served_in_epanet(text, path):
    """The junctions that the reservoir feeds at the end of a run in which each draws alone.

    EPANET's solutions are unsound where a node is cut off, so a far lower reservoir stands by for each.
    None if it still finds no solution.
    """
    standby = "".join(f"to{name} low {name} 100 100 110 0 CV\n" for name in JUNCTIONS)
    path.write_text(text.replace("R 100\n", "R 100\nlow 20\n").replace("[PIPES]\n", f"[PIPES]\n{standby}"))
    project, served, flow = Project(), [], 8
    project.call("open", str(path), os.devnull, "")
    project.call("openH")
    for drawing in JUNCTIONS:
        for name in JUNCTIONS:
            project.call("setbasedemand", project.call("getnodeindex", name), 1, float(name == drawing))
        project.call("initH", 10)
        while (code := project.status("runH")) < 100 and project.call("nextH"):
            pass
        if code in (1, 2) or code >= 100:
            return None
        if project.call("getlinkvalue", project.call("getlinkindex", "feed"), flow) > 0.5:
            served.append(drawing)
    return served


@pytest.mark.slow
def test_who_gets_water_by_connectivity_agrees_with_epanet(read, tmp_path):
    draw, counts = random.Random(11), []
    for _ in range(200):
        text = random_network(draw)
        reached = graph_of(read(text)).consumers
        if (served := served_in_epanet(text, tmp_path / "direct.inp")) is not None:
            assert reached == served, text
            counts.append(len(reached))
    assert len(counts) > 150 and np.bincount(counts)[1:].min() >= 10


def test_a_number_for_a_gpv_is_refused(read):
    with pytest.raises(InputError, match="number to a GPV"):
        read(TWO_ZONES + valve("GPV loss") + rule("TANK T LEVEL < 2", "SETTING IS 3"))


@pytest.mark.parametrize(
    ("link", "is_closed", "says"),
    [
        (SHUT_PIPE + controls("OPEN AT TIME 100") + lasting(24), True, "do nothing"),
        (SHUT_PIPE + controls("OPEN AT TIME 24") + lasting(24), True, "do nothing"),
        (SHUT_PIPE + rule("SYSTEM TIME >= 100", "STATUS IS OPEN") + lasting(24), True, "do nothing"),
        (SHUT_PIPE + controls("OPEN AT TIME 10") + lasting(10), False, None),
        (SHUT_PIPE + controls("OPEN IF NODE A ABOVE 1000"), False, "start closed"),
        (SHUT_PIPE + controls("OPEN IF NODE A ABOVE 10"), False, None),
        (valve("PRV 30") + controls("OPEN IF NODE A BELOW 5"), False, "both ways"),
    ],
)
def test_a_link_that_may_never_open(read, link, is_closed, says):
    town = read(TWO_ZONES + link)
    assert town.closed[2] == is_closed
    assert [says in note for note in town.notes if note.endswith(": X.")] == ([True] if says else [])
