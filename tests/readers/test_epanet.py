import math
import subprocess
import sys
import tempfile

import numpy as np
import pytest

from simwds.model.errors import InputError
from simwds.readers.epanet import pipework, read_epanet

pytest.importorskip("epanet")

TOWN = """\
[TITLE]
A town ; of four junctions
[JUNCTIONS]
A 10 2
B 12 3 flat
C 11 100
D 9 -1 flat
[RESERVOIRS]
R 60 flat
[TANKS]
T 40 3 1 5 10 0
U 40 3 1 4 10 0 cone
[PIPES]
1 R A 400 300 110
2 A B 900 200 120 0 Closed
3 A C 700 200 110 0 CV
4 B C 800 150 110 Closed
5 C T 100 150 110 0 Open
6 D U 100 150 110 0 Closed
7 D C 100 150 110
[PUMPS]
P R B HEAD lift SPEED 1
[VALVES]
V A D 100 PRV 30 0
[DEMANDS]
C 4
C 1 flat
[PATTERNS]
1 1 2
1 3
flat 0.5
[CURVES]
cone 0 0
cone 2 10
cone 4 50
lift 10 20
[STATUS]
P Closed
7 Closed
V Closed
[CONTROLS]
LINK 2 OPEN IF NODE T BELOW 2
LINK 6 CLOSED AT TIME 3:30
LINK 7 OPEN AT CLOCKTIME 6 AM DISABLED
[RULES]
RULE 1
IF TANK T LEVEL ABOVE 4
AND LINK 6 STATUS IS OPEN
THEN PIPE 5 STATUS IS CLOSED
ELSE PIPE 4 STATUS IS OPEN
AND VALVE V SETTING IS 20
[EMITTERS]
A 0.1
[TAGS]
LINK 2 steel
[COORDINATES]
A 1.5 2
[VERTICES]
2 3 4
2 5 6
[TIMES]
Pattern Timestep 1:00
[OPTIONS]
Units LPS
Demand Multiplier 2
[END]
"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Reads a text, and holds that this leaves no file behind."""
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(scratch)

    def run(text, encoding="utf-8"):
        (path := tmp_path / "town.inp").write_bytes(text.encode(encoding))
        return read_epanet(path)

    yield run
    assert not list(scratch.iterdir())


def test_mean_demand_takes_patterns_categories_and_the_multiplier(read):
    assert read(TOWN).demand * 1000 == pytest.approx([8, 3, 17, -1, 0, 0, 0])
    undefined_default = TOWN.replace("Units LPS", "Units LPS\nPattern none")
    assert read(undefined_default).demand[0] == pytest.approx(0.004)


def test_a_link_is_closed_only_if_nothing_opens_it(read):
    def closed(text):
        town = read(text)
        return np.array(town.links)[town.closed].tolist()

    assert closed(TOWN) == ["6", "7"]
    assert closed(TOWN.replace("IS 20", "IS 20\nDISABLED")) == ["4", "6", "7", "V"]
    assert closed(TOWN.replace("7 Closed", "1 5 Closed")) == ["1", "5", "6"]


def test_tanks_types_places_and_attributes(read):
    town = read(TOWN)
    assert town.storage[-2:] == pytest.approx([math.pi * 25 * 2, 30 - 5])
    assert town.is_reservoir.tolist() == [name == "R" for name in town.nodes]
    assert town.link_type[[0, 2, 7, 8]].tolist() == ["PIPE", "CV", "PUMP", "PRV"]
    assert town.coordinates[0].tolist() == [1.5, 2] and np.isnan(town.coordinates[1:]).all()
    assert town.bends[1].tolist() == [[3, 4], [5, 6]]
    assert town.attributes["tag"].text()[:2].tolist() == ["", "steel"]
    assert town.attributes["roughness"].quantities()[0][:2].tolist() == [110, 120]


def test_a_file_with_no_units_is_in_us_ones(read):
    town = read(TOWN.replace("Units LPS", ""))
    assert (town.length[0], town.diameter[0]) == pytest.approx((121.92, 7.62))
    assert town.demand[0] == pytest.approx(8 * 6.30901964e-5)
    assert "no units" in town.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1250"])
@pytest.mark.parametrize("typed", ["Łąka", '"Żółta łąka"', "Węzeł_przy_skrzyżowaniu_Długiej_i_Żelaznej"])
def test_ids_stay_as_typed(read, encoding, typed):
    text = TOWN.replace("\nB ", f"\n{typed} ").replace(" B ", f" {typed} ").replace("\n", "\r\n")
    assert read(text.replace("A town", "Część źródeł"), encoding).nodes[1] == typed.strip('"')


def test_long_lines_are_read_whole(read):
    text = TOWN.replace("flat 0.5", "flat" + " 0" * 999 + " 500 ;" + "x" * 5000)
    assert read(text).demand == pytest.approx(read(TOWN).demand)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1 R A 400", "1 R AA 400", "unknown node 'AA'"),
        ("1 R A 400", "1 R A 400,5", "decimal point"),
        ("1 R A 400", "1 R A nan", "no usable number"),
        ("1 R A 400", "1 R A 0", "length is 0"),
        ("1 R A 400", "1 A A 400", "starts and ends"),
        ("1 R A 400 300 110", "1 R A", "no length"),
        ("B 12 3 flat", "A 12 3", "already used on line 4"),
        ("B 12 3 flat", "B 12 3 flta", "Did you mean 'flat'"),
        ("B 12 3 flat", "B" * 300, "300 characters"),
        ("[PIPES]", "[PIPE]", "Did you mean 'PIPES'"),
        ("Units LPS", "Unts LPS", "Did you mean 'UNITS'"),
        ("T 40 3 1 5", "T 40 6 1 5", "outside its range"),
        ("U 40 3 1 4", "U 40 3 1 9", "volume curve"),
        ("cone 4 50", "cone 1 50", "do not rise"),
        ("AT TIME 3:30", "AT TIME 1:2:3:4:5", "not a time"),
        ("7 Closed", "3 Closed", "check valve"),
        ("V A D 100", "V A T 100", "valve connection to tank"),
        ("P R B HEAD lift", "P R B HEAD cone", "head curve"),
        ("P R B HEAD lift", "P R B", "no head curve"),
    ],
)
def test_a_fault_is_named_at_its_line(read, old, new, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(TOWN.replace(old, new))
    error = caught.value
    assert error.file.endswith("town.inp") and error.remedy
    assert error.line == TOWN[: TOWN.index(old)].count("\n") + 1


def test_options_never_make_epanet_write_a_file(read):
    read(TOWN.replace("Units LPS", "Hydraulics Save out.hyd\n[REPORT]\nFile out.txt\n[OPTIONS]"))


def test_what_is_too_large_or_no_network_is_refused(read, monkeypatch):
    with pytest.raises(InputError, match="no junctions"):
        read("id,length\n1,20\n")
    monkeypatch.setattr(pipework, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read(TOWN)


def test_every_public_network_opens(shared):
    found = {path.stem: read_epanet(path) for path in (shared / "data/networks").glob("*.inp")}
    sizes = {name: (len(found[name].links), len(found[name].nodes)) for name in ("bakryun", "bwsn-2")}
    assert sizes == {"bakryun": (58, 36), "bwsn-2": (14_831, 12_527)}


def test_us_and_si_agree(shared):
    si, us = (read_epanet(shared / f"cases/pressure/two-loops{end}.inp") for end in ("", "-us"))
    for name in ("length", "diameter", "demand"):
        assert getattr(us, name) == pytest.approx(getattr(si, name), rel=1e-6)


FUZZ = """
import random, sys
from pathlib import Path
import numpy as np
from simwds.hydraulics.adapted import adapted
from simwds.hydraulics.extended import network as extended
from simwds.hydraulics.extended.stepper import Stepper
from simwds.hydraulics.steady import Steady
from simwds.hydraulics.taps import Taps
from simwds.model.errors import InputError
from simwds.model.network.layout import Layout
from simwds.model.network.network import Network
from simwds.readers.epanet import read_epanet
from simwds.topology.supply import supply_graph

rows = [line.split() for line in Path(sys.argv[1]).read_text().splitlines()]
odd = ["", "0", "-1", "1e15", "1e-300", "1e999", "nan", '"', "[", ";", "*", "é", "%s%n", "9" * 400, "1:2:3:4"]
odd += ["GPV", "PCV", "FCV", "PSV", "PBV", "POWER", "PATTERN", "[LEAKAGE]", "x " * 900]
words, draw = [word for row in rows for word in row], random.Random(1)
for _ in range(int(sys.argv[2])):
    mutant = [list(row) for row in rows]
    for _ in range(draw.randint(1, 3)):
        row, word = draw.choice(mutant), draw.choice(draw.choice([odd, words]))
        first = draw.randint(0, len(row))
        row[first : first + draw.choice([0, 1, 1, 1, 99])] = [word]
        if draw.random() < 0.2:
            mutant.insert(draw.randrange(len(mutant)), mutant.pop(draw.randrange(len(mutant))))
    Path("mutant.inp").write_text("\\n".join(map(" ".join, mutant)), "utf-8")
    try:
        town = read_epanet("mutant.inp")
    except InputError as error:
        assert error.file and error.remedy
        continue
    nodes, links = len(town.nodes), len(town.links)
    taps = Taps(np.linspace(20, 30, nodes), town.demand > 0)
    sections = adapted(town.epanet_text, [draw.randrange(nodes)], draw.random() < 0.3, taps)
    Steady(sections, nodes, links, taps).pressures([draw.randrange(links)], [], 1.0)
    keys = {"service": "extended", "required_pressure": "20 m", "failures": [{"breaks": "1/km/year"}]}
    try:
        graph = supply_graph(Layout.of(Network.model_validate({"file": town, **keys}, context={}), {}))
        stepper = Stepper(extended.Network(graph))
    except InputError:
        continue
    stepper.start(stepper.first_state, frozenset([0]), 1.0)
    for _ in range(3):
        stepper.step()
"""


@pytest.mark.slow
def test_no_mutated_file_crashes_the_process(tmp_path):
    (tmp_path / "town.inp").write_text(TOWN)
    command = [sys.executable, "-c", FUZZ, "town.inp", "600"]
    child = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (child.returncode, child.stdout, child.stderr) == (0, "", "")
    assert {path.name for path in tmp_path.iterdir()} == {"town.inp", "mutant.inp"}
