"""Trips, failing sources and stuck valves together, against an enumeration. The network is invented."""

from itertools import product

import numpy as np
import pytest

import simwds
from tests.engine.test_agreement import assert_engines_agree

# The pipes are so wide that whoever is joined to a source has pressure. So all three services agree.
EPANET = """[JUNCTIONS]
a 0 4
b 0 2
c 0 1
[RESERVOIRS]
north 50
south 50
[PIPES]
1 north a 100 300 120
2 a b 100 300 120
3 b c 100 300 120
4 south b 100 300 120
[OPTIONS]
Units LPS
"""
ENDS = {"1": ("north", "a"), "2": ("a", "b"), "3": ("b", "c"), "4": ("south", "b")}
DEMAND = {"a": 4, "b": 2, "c": 1}
# Pipe 3 breaks. Past a stuck valve lie b, then a, and then the source in the north. Link 4 trips.
VALVES = {("3", "b"): 0.5, ("2", "a"): 0.4, ("1", "north"): 0.7, ("4", "south"): 0.0}
FAILING = ("3", "4", "source north", "source south")
OUT_A_FIFTH = {"life": {"law": "exponential", "mean": 40}, "repair": {"law": "exponential", "mean": 10}}
SERVICES = ["connectivity", "pressure", "extended"]


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "two.inp").write_text(EPANET)

    def of(service, horizon=600, **keys):
        network = {
            "file": tmp_path / "two.inp",
            "service": service,
            "valves": [{"link": link, "node": node, "stuck": p} for (link, node), p in VALVES.items()],
            "failures": [
                {"where": {"id": 3}, "elements": 1, **OUT_A_FIFTH},
                {"where": {"id": 4}, "elements": 1, "shut": "link", **OUT_A_FIFTH},
                {"where": {"kind": "source"}, **OUT_A_FIFTH},
                {"breaks": "0/km/year"},
            ],
        }
        if service != "connectivity":
            network["required_pressure"] = "20 m"
        return simwds.load({"network": network | keys, "simulation": {"warmup": 100, "horizon": horizon}})

    return of


def joined_to(start, joints):
    found = set(start)
    for _ in joints:
        found |= {element for joint in joints if found & set(joint) for element in joint}
    return found


def long_run_loss(valves=VALVES, failing=FAILING):
    joints = [(link, node) for link, ends in ENDS.items() for node in ends]
    chances = dict.fromkeys(failing, 0.2) | valves
    loss = 0.0
    for draws in product([False, True], repeat=len(chances)):
        happens = {name for name, draw in zip(chances, draws, strict=True) if draw}
        shut = joined_to(happens & {"3"}, [each for each in joints if each not in valves or each in happens])
        shut |= happens & {"4"}
        sources = {node for node in ("north", "south") if f"source {node}" not in happens} - shut
        wet = joined_to(sources, [each for each in joints if not shut & set(each)])
        chance = np.prod([p if name in happens else 1 - p for name, p in chances.items()])
        loss += chance * sum(DEMAND[node] for node in DEMAND if node not in wet)
    return loss / sum(DEMAND.values())


def assert_near(row, expected):
    assert abs(row["value"] - expected) <= 4 * row["stderr"] < 0.2 * expected


@pytest.mark.parametrize("service", [*SERVICES[:2], pytest.param("extended", marks=pytest.mark.slow)])
def test_the_loss_is_that_of_the_enumeration(scenario, service):
    result = simwds.simulate(scenario(service), replications=200)
    assert_near(result.row("unserved_share"), long_run_loss())
    assert_near(result.row("unserved_volume"), long_run_loss() * sum(DEMAND.values()) * 3.6 * 500)


def test_the_blame_is_that_of_the_enumeration(scenario):
    result, whole = simwds.rank(scenario("connectivity"), replications=3000), long_run_loss()
    for name in FAILING:
        others = [each for each in FAILING if each != name]
        assert_near(result.row("loss_avoided", name), whole - long_run_loss(failing=others))
    for link, node in [("3", "b"), ("2", "a")]:
        saved = whole - long_run_loss(VALVES | {(link, node): 0.0})
        assert_near(result.row("stuck_loss_avoided", f"{link} at {node}"), saved)


@pytest.mark.parametrize("service", SERVICES[:2])
def test_the_engines_agree(scenario, service):
    assert_engines_agree(scenario(service, horizon=300))


def test_through_the_day_rank_shares_out_the_whole_loss_and_says_so(scenario):
    result = simwds.rank(scenario("extended"), replications=10)
    charged = result[result["measure"] == "loss_avoided"]["value"].sum()
    assert charged == pytest.approx(result.value_of("unserved_share"), rel=1e-3)
    said = " ".join([*result.attrs["findings"], *result.attrs["notes"]])
    assert "share their loss in proportion to what each would lose alone" in said
    assert "stuck_loss_avoided takes each shutdown alone" in said
    assert "if it never fails" not in said
    assert "leaves the rest as it was" not in said


def test_through_the_day_rank_says_why_it_places_no_new_valve(scenario):
    keys = {"valves": [{"link": 1, "node": "north"}]}
    assert "valve_loss_avoided" in set(simwds.rank(scenario("pressure", **keys), replications=10)["measure"])
    result = simwds.rank(scenario("extended", **keys), replications=10)
    assert "valve_loss_avoided" not in set(result["measure"])
    assert any("no valve_loss_avoided under `service: extended`" in note for note in result.attrs["notes"])
