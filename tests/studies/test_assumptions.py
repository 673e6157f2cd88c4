"""The notes on what a scenario takes for granted are true of its runs."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import simwds
from simwds.model.network.pipework import parse_pipes
from simwds.result import SAMPLING_ALONE


@pytest.mark.parametrize(("shape", "effect"), [(0.5, 1), (1, 0), (3, -1)])
def test_the_note_on_an_overhaul_tells_what_it_does_to_failures(shape, effect):
    def run(**overhaul):
        pump = {"life": {"law": "weibull", "shape": shape, "scale": 100}, "repair": 0} | overhaul
        scenario = simwds.Scenario(components={"A": pump}, structure="A", simulation={"horizon": 2000})
        return simwds.simulate(scenario, replications=2000)

    overhauled, left_alone = run(overhaul={"at_age": 50}), run().row("failures")
    gap = (overhauled.value_of("failures") - left_alone["value"]) / left_alone["stderr"]
    assert (np.sign(gap) if abs(gap) > 6 else 0) == effect
    assert any("makes these worse" in note for note in overhauled.notes) == (effect == 1)
    assert any("prevents no failures" in note for note in overhauled.notes) == (effect == 0)


@pytest.mark.parametrize("study", [simwds.simulate, simwds.solve])
@pytest.mark.parametrize("volume", [np.nan, 500.0])
def test_a_network_with_a_tank_says_what_its_figures_leave_out(study, volume):
    pipework = parse_pipes({a + b: {"from": a, "to": b, "length": "1 km"} for a, b in ("ab", "bc")})
    storage = np.array([volume if node == "c" else np.nan for node in pipework.nodes])
    network = {
        "pipes": replace(pipework, storage=storage),
        "sources": ["a", "c"],
        "demand": {"b": 1},
        "failures": [{"life": {"law": "exponential", "mean": 100}, "repair": 5}],
    }
    result = study(simwds.Scenario(network=network, simulation={"horizon": 100, "replications": 10}))
    assert any("what the tanks do through the day" in note for note in result.notes) == (volume > 0)


@pytest.mark.parametrize(
    "study",
    [
        simwds.simulate,
        simwds.rank,
        partial(simwds.simulate, vary={"crews": [1, 2]}),
        partial(simwds.compare, vary={"crews": [1, 2]}),
    ],
    ids=["run", "rank", "sweep", "compare"],
)
def test_with_no_doubt_one_note_says_what_the_intervals_leave_out(study):
    pump = {"life": {"law": "weibull", "shape": 2, "scale": "9 h"}, "repair": "1 h"}
    scenario = {
        "components": {"A": pump, "B": pump},
        "structure": {"parallel": ["A", "B"]},
        "crews": 1,
        "simulation": {"replications": 100, "horizon": "100 h"},
    }
    assert [note for note in study(scenario).notes if "sampling error alone" in note] == [SAMPLING_ALONE]
