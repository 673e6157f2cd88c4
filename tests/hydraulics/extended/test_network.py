"""The scenario's keys that change what EPANET is given, held to answers worked out by hand."""

import math

import pytest

pytest.importorskip("epanet_plus")

import simwds
from simwds.result import whole_system
from tests.hydraulics.extended.trials import Trial, metered

# An invented town takes 36 m³/h, of which the farm has 10.8. Its tower starts full, with STORE m³ to give.
STEADY = metered(12, pattern="")
STORE = math.pi * 6**2 * 2.5


@pytest.mark.parametrize(
    ("keys", "link", "volume"),
    [
        ({}, "main", 360 - STORE),
        ({"sources": ["works"]}, "main", 360),
        ({"directed": True}, "main", 360),  # The riser only fills the tower.
        ({"demand": {"town": 1}}, "lane", 108),  # Weights leave the water as it is.
        ({"valves": {"every": "300 m"}}, "main/2", 360 - STORE),
        ({"valves": {"every": "300 m"}}, "lane/2", 108),
        ({"required_pressure": {"default": "20 m", "nodes": {"farm": "30 m"}}}, "street", 360),
    ],
)
def test_ten_hours_shut(tmp_path, keys, link, volume):
    lost = Trial(tmp_path, STEADY, **keys).replayed([([link], 100, 110)], 500)
    assert lost.volume == pytest.approx(volume, rel=1e-3)


@pytest.mark.parametrize(("kind", "volume"), [("source", 360 - STORE), ("tank", 0)])
def test_a_source_that_fails_for_ten_hours(tmp_path, kind, volume):
    network = {"file": str(Trial(tmp_path, STEADY).file), "service": "extended", "required_pressure": "20 m"}
    network["failures"] = [
        {"where": {"kind": kind}, "life": "100 h", "repair": "10 h", "after_repair": "new"}
    ]
    network["failures"].append({"breaks": "0/km/year", "repair": "1 h"})
    scenario = simwds.load({"format": 1, "network": network, "simulation": {"horizon": "200 h"}})
    result = whole_system(simwds.simulate(scenario, replications=2, seed=1, engine="simpy"))
    assert result[result["measure"] == "unserved_volume"]["value"].item() == pytest.approx(volume, abs=0.1)
