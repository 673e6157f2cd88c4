"""The list of valves, and their chances of sticking."""

from dataclasses import replace

import numpy as np
import pytest

import simwds
from simwds.model.network.pipework import parse_pipes
from simwds.topology.isolation import valved_ends
from simwds.topology.supply import supply_graph

CHAIN = parse_pipes({n: {"from": a, "to": b, "length": "1 km"} for n, a, b in ["1sa", "2ab", "3bc"]})


def chain(pipes=CHAIN, **keys):
    network = {"pipes": pipes, "sources": ["s"], "demand": {"a": 1}, "failures": [{"breaks": "1/km/year"}]}
    return simwds.load({"network": network | keys, "simulation": {"horizon": "1 year"}})


def chances(scenario):
    ends = valved_ends(supply_graph(scenario.layout))
    return dict(zip(ends.valve_names, ends.chances(scenario.network.stuck_valves).tolist(), strict=True))


def test_a_valve_has_its_link_on_one_side_and_its_node_on_the_other():
    graph = supply_graph(chain(valves=[{"link": 2, "node": "a"}]).layout)
    ends = valved_ends(graph)
    assert ends.names == ["2 at a"]
    assert ends.sides.tolist() == [graph.segment_of_component[[1, 0]].tolist()]


def test_a_closed_link_has_no_valve_to_stick():
    pipes = replace(CHAIN, closed=np.array([False, False, True]))
    assert list(chances(chain(pipes))) == ["1 at s", "1 at a", "2 at a", "2 at b"]
    assert not chain(pipes, valves=[{"link": 3, "node": "b"}], stuck_valves=1).layout.has_stuck_valves


def test_each_cut_has_one_valve_and_an_own_chance_stays_at_the_end_of_the_pipe():
    extra = [{"link": 1, "node": "a", "stuck": "50%"}]
    found = chances(chain(valves={"every": "500 m"}, extra_valves=extra, stuck_valves=0.1))
    assert list(found.items())[:3] == [("1/1 at s", 0.1), ("1/1 at start of 1/2", 0.1), ("1/2 at a", 0.5)]
    assert len(found) == 9


def test_a_link_that_is_an_isolation_valve_is_one_valve():
    pipes = replace(CHAIN, link_type=np.array(["PIPE", "TCV", "PIPE"]))
    assert chances(chain(pipes, valves={"links": "TCV"}, stuck_valves="10%")) == {"2 at a": 0.1}


@pytest.mark.parametrize(
    "text",
    [
        "link,node,stuck\n1,s,0.25\n2,a,\n3,b,0\n",
        "Link,Node,Stuck\n1,s,25%\n2,a,\n3,b,0%\n",
        "link;node;stuck\n1;s;0,25\n2;a;\n3;b;0\n",
        "link,node,stuck (%)\n1,s,25\n2,a,\n3,b,0\n",
    ],
)
def test_a_table_gives_each_valve_its_own_chance(tmp_path, text):
    (table := tmp_path / "valves.csv").write_text(text)
    assert chances(chain(valves=str(table), stuck_valves="10%")) == {
        "1 at s": 0.25,
        "2 at a": 0.1,
        "3 at b": 0,
    }


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,s,25", "between 0 and 1"),
        ("1,s,-0.1", "between 0 and 1"),
        ("1,s,0.1 km", "between 0 and 1"),
        ("1,s,yes", "yes"),
        ("1,s,0.1\n1,s,0.2", "listed before"),
    ],
)
def test_a_wrong_chance_is_refused(tmp_path, rows, cause):
    (table := tmp_path / "valves.csv").write_text(f"link,node,stuck\n{rows}\n")
    with pytest.raises(simwds.InputError, match=cause):
        chain(valves=str(table))
