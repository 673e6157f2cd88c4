"""What EPANET opens is read, and what it refuses is not passed over. EPANET itself says which is which."""

import os

import numpy as np
import pytest

from simwds.hydraulics.clean_copy import sections_of
from simwds.hydraulics.toolkit import Project
from simwds.model.errors import InputError
from simwds.readers.epanet import read_epanet

pytest.importorskip("epanet")

TOWN = """\
[JUNCTIONS]
station 5 0
town 15 8
[RESERVOIRS]
well 5
[TANKS]
tower 40 3 1 5 10
[PIPES]
main station town 1400 200 110
spare tower town 100 200 110 0 Closed
[PUMPS]
lift well station HEAD duty
[CURVES]
duty 10 45
[PATTERNS]
day 1 1
[OPTIONS]
Units LPS
"""
RULE = "[RULES]\nRULE 1\nIF JUNCTION town PRESSURE BELOW 20\nTHEN PIPE spare STATUS IS OPEN\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "town.inp").write_text(text, "utf-8")
        return path

    return save


def epanet_opens(path):
    return Project().status("open", str(path), os.devnull, "") == 0


@pytest.mark.parametrize(
    "text",
    [
        TOWN.replace("HEAD duty", "HEAD duty 1"),
        TOWN.replace("HEAD duty", "HEAD duty SPEE 1 PATT day SPEED"),
        TOWN.replace("1400 200 110", "1400 200 110\xa0 0 Open 7"),
        TOWN.replace("1 5 10", "1 5 10 0 *none"),
        TOWN + "Specific Gravity\nDemand Multiplier\nPattern\n",
        TOWN + "[TIMES]\nDura 2 days\nPatt Time 1e0\nStart 6 pm\nPattern Start at 2:\nStatistic none\n",
        TOWN + "[CONTROLS]\nPump lift Opened at time 1.5e1 hours\n",
        TOWN + "[VALVES]\nV station town 100 PRV 5\n[CONTROLS]\nLINK V -1 AT TIME 2\n",
        TOWN + "[COORDINATES]\ntown -1.#IND 2\nwell 3\n[VERTICES]\nmain inf 0\n",
        TOWN + RULE.replace("JUNCTION", "junc") + "Prio 2\n",
        TOWN + RULE.replace("JUNCTION town PRESSURE BELOW 20", "RESER well GRADE <> 2\nOR SYSTEM DEMAND > 3"),
    ],
)
def test_what_epanet_opens_is_read(saved, text):
    path = saved(text)
    assert epanet_opens(path)
    town = read_epanet(path)
    assert (town.length[0], town.demand[1]) == pytest.approx((1400, 0.008))
    assert town.closed[1] == ("RULE" not in text)


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        (RULE.replace("1\nIF", "1 IF").replace("20\n", "20 "), "should end before 'IF"),
        (RULE.replace("20\n", "20 "), "should end before 'THEN"),
        (RULE.replace("OPEN", "OPEN PRIORITY 1"), "should end before 'PRIORITY 1'"),
        (RULE.replace("RULE 1", "RULE"), "no name"),
        (RULE.replace("IF", "AND"), "AND cannot follow RULE"),
        (RULE + "OR PIPE spare STATUS IS OPEN\n", "OR cannot follow THEN"),
        (RULE + "PRIORITY high\n", "priority is 'high'"),
        (RULE.replace("town", "twon"), "Did you mean 'town'"),
        (RULE.replace("PRESSURE", "FILLTIME"), "unknown quantity"),
        (RULE.replace("BELOW", "UNDER"), "unknown relation"),
        (RULE.replace("20", "low"), "'low'"),
        (RULE.replace("JUNCTION town PRESSURE BELOW 20", "SYSTEM CLOCKTIME > 18:00 PM"), "not a time"),
        ("[CONTROLS]\nLINK spar OPEN AT TIME 2 DISABLED\n", "Did you mean 'spare'"),
        ("[CONTROLS]\nLINK spare OPEN AT TIME 2:30 HOURS\n", "not a time"),
        ("[STATUS]\nx y shut\n", "unknown status"),
        ("[TIMES]\nPatern Start 6:00\n", "Did you mean 'PATTERN'"),
        ("[TIMES]\nDuration one day\n", "not a time"),
        ("[CURVES]\nunused 1 x\n", "y value"),
    ],
)
def test_what_epanet_refuses_is_refused(saved, addition, cause):
    path = saved(TOWN + addition)
    assert not epanet_opens(path)
    with pytest.raises(InputError, match=cause) as caught:
        read_epanet(path)
    assert caught.value.line > TOWN.count("\n") + 1


@pytest.mark.parametrize(
    "addition",
    [
        "[ENERGY]\nthird well town 100 200 110\n",
        "[REACTIONS]\nthird well town 100 200 110\n",
        "[REPORT]\nthird well town 100 200 110\n",
        "[QUALITY]\ngone 1\n",
        "[OPTIONS]\nTrials many\n",
    ],
)
def test_a_faulty_line_that_is_not_needed_is_named_in_a_note(saved, addition):
    path = saved(TOWN + addition)
    assert not epanet_opens(path)
    [note] = read_epanet(path).notes
    assert note.endswith(f"left out: {len(TOWN.splitlines()) + 2}.")


@pytest.mark.parametrize(
    ("numbers", "keyword", "points"),
    [
        ("7.5", "POWER", []),
        ("45 10", "HEAD", [[10, 45]]),
        ("60 45 10 20 18", "HEAD", [[0, 60], [10, 45], [18, 20]]),
        ("60 45 10 20 18 25", "HEAD", [[0, 60], [10, 45], [18, 20]]),
    ],
)
def test_a_pump_row_of_bare_numbers_is_read_as_in_epanet_2_2(saved, numbers, keyword, points):
    copy = sections_of(read_epanet(saved(TOWN.replace("HEAD duty", numbers))).epanet_text)
    *_, name, value = copy["PUMPS"][0].words
    assert name == keyword and (points or value == numbers)
    assert [[float(x), float(y)] for _, (curve, x, y) in copy["CURVES"] if curve == value] == points


@pytest.mark.parametrize("numbers", ["0", "45 0", "60 45 10", "40 45 10 20 18"])
def test_numbers_that_describe_no_pump_are_refused(saved, numbers):
    with pytest.raises(InputError, match="describe no pump"):
        read_epanet(saved(TOWN.replace("HEAD duty", numbers)))


def test_other_forms_that_epanet_2_2_opens(saved):
    assert read_epanet(saved(TOWN + "[DEMANDS]\nMULTIPLY 2\n")).demand[1] == pytest.approx(0.016)
    later = TOWN + "[DEMANDS]\nMULTIPLY 2\n[OPTIONS]\nDemand Multiplier 3\n"
    assert read_epanet(saved(later)).demand[1] == pytest.approx(0.024)
    smooth = read_epanet(saved(TOWN.replace("200 110", "200 0") + "Headloss D-W\n"))
    assert smooth.attributes["roughness"].text()[0] == "0"
    assert not read_epanet(saved(TOWN + RULE.replace("PRESSURE", "PRES"))).closed.any()


def test_an_unusable_point_is_left_off_the_map(saved):
    points = "[COORDINATES]\nstation 1 nan\ntown 3 4\n[VERTICES]\nmain NaN NaN\nmain 5 6\n"
    town = read_epanet(saved(TOWN + points))
    assert np.isnan(town.coordinates[0]).all() and town.coordinates[1].tolist() == [3, 4]
    assert town.bends[0].tolist() == [[5, 6]]
    assert town.notes[0].endswith("off the map: 20, 23.")


@pytest.mark.parametrize("name", ["old\xa0town", "old\u3000town", "old\u2009town"])
def test_only_spaces_and_tabs_part_words(saved, name):
    path = saved(TOWN.replace("town", name))
    assert epanet_opens(path)
    assert read_epanet(path).nodes[1] == name


def test_no_break_spaces_between_numbers(saved):
    assert read_epanet(saved(TOWN.replace(" ", "\xa0"))).demand[1] == pytest.approx(0.008)
    with pytest.raises(InputError, match="no-break space"):
        read_epanet(saved(TOWN.replace("15 8", "15\xa08")))
