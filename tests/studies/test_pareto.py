"""The Pareto law, from a scenario to its simulation and formulas."""

import pytest

import simwds

ENDLESS = {"law": "pareto", "shape": 0.8, "scale": 5}
EXPONENTIAL = {"law": "exponential", "mean": 20}


@pytest.mark.parametrize(
    "form", [{"shape": 3, "scale": 20}, {"mean": 10, "shape": 3}, {"mean": 10, "cv": 3**0.5}]
)
def test_the_three_forms_give_the_same_reliability(form):
    scenario = simwds.Scenario(
        components={"A": {"life": {"law": "pareto", **form}}}, structure="A", simulation={"times": [20]}
    )
    row = simwds.simulate(scenario, replications=10_000).row("reliability", at=20)
    assert simwds.solve(scenario).value_of("reliability", at=20) == pytest.approx(1 / 8)
    assert abs(row["value"] - 1 / 8) < 4 * row["stderr"]


@pytest.mark.parametrize("endless", ["life", "repair", "sojourn"])
def test_a_limit_that_no_run_could_reach_is_not_contradicted(endless):
    laws = {"life": EXPONENTIAL, "repair": EXPONENTIAL, "sojourn": EXPONENTIAL} | {endless: ENDLESS}
    states = {"a": {"next": {"b": {"after": laws.pop("sojourn")}}}, "b": {"next": {"a": {"after": 10}}}}
    scenario = simwds.Scenario(
        components={"A": laws},
        structure="A",
        operation={"start": "a", "states": states},
        simulation={"horizon": 100},
    )
    assert simwds.validate(scenario, replications=1000).attrs["passed"]
