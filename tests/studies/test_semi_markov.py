"""The simulation held against the Markov renewal equations, on random semi-Markov systems."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simwds
from tests.scenarios import hours, operations, structures

STANDARD_ERRORS = 4.5
NAMES = ["a", "b", "c"]
STRUCTURES = structures(NAMES, forms=("series", "parallel"))  # `markov_renewal` takes no standby.


def exponential(means):
    return st.builds(lambda mean: {"law": "exponential", "mean": mean}, means)


@st.composite
def switching_systems(draw):
    operation = draw(operations({"structure": STRUCTURES}))
    wear = st.dictionaries(st.sampled_from(list(operation["states"])), st.sampled_from([0.5, 2, 3]))
    optional = {"repair": exponential(hours), "elements": st.sampled_from([0.5, 3])}
    kind = st.fixed_dictionaries({"life": exponential(st.integers(10, 40)), "wear": wear}, optional=optional)
    kinds = draw(st.lists(kind, min_size=1, max_size=3))
    components = {name: kinds[index % len(kinds)] for index, name in enumerate(NAMES)}
    return simwds.Scenario(
        components=components,
        structure=draw(STRUCTURES),
        operation=operation,
        crews=draw(st.sampled_from([None, 1])),
        # Off the whole hours, on which R(t) has steps.
        simulation={"replications": 50_000, "times": [5.4, 9.5], "seed": draw(st.integers(0, 99))},
    )


@pytest.mark.slow
@settings(max_examples=25)
@given(switching_systems())
def test_simulation_agrees_with_the_solver(scenario):
    formulas, run = simwds.solve(scenario), simwds.simulate(scenario)
    keys = [("mean_lifetime", None, None), ("sd_lifetime", None, None), ("time_share", "low", None)]
    keys += [("reliability", None, at) for at in (5.4, 9.5)]
    for measure, of, at in keys:
        estimate, exact = run.row(measure, of, at=at), formulas.value_of(measure, of, at=at)
        assert abs(estimate["value"] - exact) <= STANDARD_ERRORS * estimate["stderr"], (measure, at)
