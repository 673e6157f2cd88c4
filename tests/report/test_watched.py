"""A watched consumer is reported by name, with its own figures."""

import json
import re
from pathlib import Path

import pytest

import simwds
from simwds.report import watched
from simwds.report.minutes import MINUTES_A_YEAR
from simwds.report.page.document import page
from simwds.report.tables import tables
from simwds.studies.running.fingerprint import fingerprint

NAME = "St <b>Mary's</b>"
FEW = {"replications": 40, "engine": "simpy"}


def street(watch=None, repair="10 h", **keys):
    """Fifteen consumers in a row. The first is the best served, and shares its id with a pipe."""
    pipes = {str(n): {"from": str(n - 1), "to": str(n), "length": "1 km"} for n in range(1, 16)}
    network = {
        "pipes": pipes,
        "sources": ["0"],
        "demand": dict.fromkeys(pipes, 1),
        "watch": {"1": NAME} if watch is None else watch,
        "failures": [{"breaks": "2/km/year", "repair": repair}],
    }
    return {"network": network, "simulation": {"horizon": "1 year"}, **keys}


def figures(sentence):
    after_name = sentence.split("(1)")[1]
    return [float(each.replace(",", "")) for each in re.findall(r"-?\d[\d,]*\.?\d*", after_name)]


def test_formulas_give_the_minutes_worked_out_by_hand():
    [said] = watched.sentences(simwds.solve(street()))
    up = MINUTES_A_YEAR / 2
    assert said.startswith(f"{NAME} (1) loses")
    assert figures(said) == [pytest.approx(MINUTES_A_YEAR * 600 / (up + 600), abs=0.5)]


@pytest.mark.parametrize("command", [simwds.simulate, simwds.rank, simwds.validate])
def test_a_simulation_quotes_its_own_rows(command):
    result = command(street(), **FEW)
    [said] = watched.sentences(result)
    rows = result[(result["of"] == "1") & (result["measure"] == "node_availability")]
    minutes = (1 - rows["value"].iloc[0]) * MINUTES_A_YEAR
    assert figures(said)[0] == pytest.approx(minutes, rel=0.05)
    assert "interruptions in 1 year" in said
    assert "St &lt;b&gt;Mary" in page(result)
    assert NAME not in page(result)


def test_a_long_list_keeps_the_watched_consumer_and_names_no_pipe_after_it():
    [table] = tables(simwds.simulate(street(), **FEW))
    named = [cells[0] for cells in table.cells if NAME in cells[0]]
    assert f"node_availability of {NAME} (1)" in named
    assert all(each.startswith("node_") for each in named)


def test_a_comparison_gives_the_change_and_its_sign():
    result = simwds.compare({"slow": street(), "quick": street(repair="5 h")}, **FEW)
    [said] = watched.sentences(result)
    change, *_, before = figures(said)
    assert said.startswith("quick, against slow")
    assert change == pytest.approx(-before / 2, rel=0.1)


def test_a_sweep_says_where_it_loses_least_and_most():
    scenario = street(repair="$hours", parameters={"hours": "10 h"})
    [said] = watched.sentences(simwds.solve(scenario, vary={"hours": ["20 h", "5 h"]}))
    assert re.search("least at .*5 h: 599.* most at .*20 h: 2,389", said)


def test_doubt_gives_a_plausible_range():
    hours = {"law": "uniform", "low": "5 h", "high": "15 h"}
    result = simwds.solve(street(repair="$hours", parameters={"hours": hours}))
    assert figures(watched.sentences(result)[0]) == pytest.approx([2 * 60 * 5.25, 2 * 60 * 14.75], rel=0.06)


def test_the_terminal_and_a_saved_result_name_it(simwds_cli):
    Path("street.yaml").write_text(json.dumps(street()))
    assert f"{NAME} (1) loses" in simwds_cli("solve", "street.yaml", "--out", "a.json")[1]
    assert f"{NAME} (1) loses" in simwds_cli("report", "a.json")[1]


def test_watching_changes_no_checkpoint():
    assert fingerprint(simwds.load(street())) == fingerprint(simwds.load(street({})))


@pytest.mark.parametrize(("node", "cause"), [("0", "no demand"), ("99", "unknown consumer")])
def test_only_a_consumer_can_be_watched(node, cause):
    with pytest.raises(simwds.InputError, match=f"network.watch.{node}: .*{cause}"):
        simwds.load(street({node: "Hospital"}))
