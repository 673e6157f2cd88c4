"""The formulas for plants, held against the simulation on random scenarios."""

import numpy as np
import pytest

import simwds
from tests.exact.building import exp
from tests.exact.independent import test_flows

pytestmark = pytest.mark.slow

STRUCTURES = [
    {"series": [{"standby": ["a", "b", "c"], "running": 2}, "d"]},
    {"parallel": [{"standby": ["a", "b", "c"]}, "d"]},
    {"standby": ["c", "a", "d", "b"], "running": 2},
    {"standby": [{"series": ["a", "b"]}, {"series": ["c", "d"]}]},
    {"standby": ["d", {"parallel": ["a", "b"], "load_sharing": [1, 3]}]},
    {"series": [{"standby": ["a", "b"]}, {"standby": ["d", "c"]}]},
    {"series": [{"standby": ["a", "b"]}, {"parallel": ["b", "c"], "load_sharing": [0.5, 2]}]},
    {"at_least": 2, "of": ["a", "b", "c"], "load_sharing": [1, 2]},
]


def random_component(rng):
    component = {"repair": exp(rng.uniform(5, 30)), "fails_to_start": rng.choice([0, 0.3])}
    component |= {"idle_wear": rng.choice([0, 0.5]), "priority": int(rng.integers(2))}
    if rng.random() < 0.2:
        component["stages"] = [{"capacity": int(rng.integers(1, 5)), "lasts": exp(30)} for _ in range(2)]
    else:
        component |= {"life": exp(rng.uniform(30, 90)), "capacity": int(rng.integers(2, 5))}
    return component | rng.choice([{}, {}, {"wait": exp(4)}, {"needs": "motor"}])


def random_plant(seed):
    rng = np.random.default_rng(seed)
    components = {name: random_component(rng) for name in "abcd"}
    if rng.random() < 0.3:
        components |= dict.fromkeys("bc", components["a"])
    keys = {"components": components, "structure": STRUCTURES[seed % len(STRUCTURES)]}
    keys |= rng.choice([{}, {"demand": 2}, {"demand": {"values": [1, 3, 0, 2], "step": 7}}])
    keys |= rng.choice([{}, {"crews": 1}, {"crews": 2}])
    if any("needs" in component for component in components.values()):
        keys["spares"] = {"motor": {"stock": int(rng.integers(2)), "lead_time": exp(25)}}
    if rng.random() < 0.5:
        other = rng.choice([{"structure": rng.choice(STRUCTURES)}] * 3 + [{"down": True}, {"crews": 0}])
        other |= {"demand": 1.5} if "demand" in keys else {}
        states = {"x": {"next": {"y": {"after": exp(40)}}}, "y": other | {"next": {"x": {"after": exp(15)}}}}
        keys["operation"] = {"start": "x", "states": states}
    return keys | {"simulation": rng.choice([{"horizon": 300, "warmup": 20, "times": [50]}, {}])}


def agreeing(result):
    assert result.attrs["passed"], result[result["verdict"] == "contradicts"].to_string()
    return set(result["measure"][result["verdict"] == "agrees"])


@pytest.mark.parametrize("seed", range(8))
def test_the_chain(seed):
    assert {"limit_unavailability", "failure_frequency"} <= agreeing(simwds.validate(random_plant(seed)))


@pytest.mark.parametrize("seed", range(3))
def test_independent_components(seed):
    keys, _ = test_flows.random_plant(seed, test_flows.gamma)
    result = simwds.validate(keys | {"simulation": {"horizon": 100}}, replications=100)
    limits = {"limit_unavailability", "limit_unserved_share", "limit_mean_capacity", "failure_frequency"}
    assert limits <= agreeing(result)


def test_under_steady():
    pump = {"life": exp(100), "repair": exp(20), "capacity": 5, "needs": "motor", "fails_to_start": 0.1}
    keys = {"components": dict.fromkeys("abc", pump), "structure": {"standby": list("abc"), "running": 2}}
    keys |= {"spares": {"motor": {"stock": 1, "lead_time": exp(50)}}, "time_unit": "day"}
    keys |= {"demand": {"values": [4, 8], "step": 3}, "simulation": {"method": "steady"}}
    expected = {"limit_unserved_share", "mean_capacity", "mean_spare_wait", "mean_down_time"}
    assert expected <= agreeing(simwds.validate(keys))
