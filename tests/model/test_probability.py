"""Components and links that are given by a probability alone."""

import math

import pandas as pd
import pytest

import simwds
from simwds import InputError, Scenario
from simwds.studies.check import check
from tests.exact.building import close, exp

VOTING = {
    "components": {"A": {"p": "$q"}, "B": {"p": 0.8}, "C": {"p": "70%"}, "D": {"p": 0.95}},
    "structure": {"series": ["D", {"at_least": 2, "of": ["A", "B", "C"]}]},
    "parameters": {"q": 0.9},
}
VOTING_WORKS = 0.95 * (0.9 * 0.8 + 0.9 * 0.7 + 0.8 * 0.7 - 2 * 0.9 * 0.8 * 0.7)
TRIANGLE_WORKS = 1 - (1 - 0.9 * 0.8) * (1 - 0.7)


def triangle(**keys):
    ends = {"1": ("s", "a", 0.9), "2": ("a", "t", 0.8), "3": ("s", "t", 0.7)}
    pipes = {name: {"from": a, "to": b, "length": "700 m", "p": p} for name, (a, b, p) in ends.items()}
    network = {"pipes": pipes, "sources": ["s"], "demand": {"t": 1}, "failures": [{"p": {"column": "p"}}]}
    return {"network": network | keys}


def alone(component, **keys):
    return Scenario(components={"A": component}, structure="A", **keys)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (VOTING, VOTING_WORKS),
        (triangle(), TRIANGLE_WORKS),
        (triangle(valves={"every": "300 m"}), TRIANGLE_WORKS),
    ],
)
def test_formulas_and_both_engines_give_the_product_rule(keys, expected):
    scenario = Scenario(**keys)
    assert simwds.solve(scenario).value_of("reliability", at=1) == close(expected)
    run = simwds.simulate(scenario, replications=20_000)
    row = run.row("reliability", at=1)
    assert abs(row["value"] - expected) < 4.5 * row["stderr"]
    assert not {"mean_up_time", "mean_down_time", "customer_interruptions"} & set(run["measure"])
    assert not any("variance" in note for note in run.notes)
    few = [simwds.simulate(scenario, replications=100, engine=engine) for engine in ("numba", "simpy")]
    pd.testing.assert_frame_equal(*map(pd.DataFrame, few))


@pytest.mark.parametrize(("component", "expected"), [({"p": 0}, 0), ({"p": 1}, 1)])
def test_what_is_certain(component, expected):
    assert simwds.solve(alone(component)).value_of("reliability", at=1) == expected
    assert simwds.simulate(alone(component), replications=50).value_of("reliability", at=1) == expected


def test_the_horizon_that_it_is_given_is_a_float_like_any_other():
    """For an integer, numba would compile one more kernel."""
    assert isinstance(alone({"p": 0.9}).simulation.horizon, float)


def test_beside_a_life_it_is_a_constant_factor():
    scenario = Scenario(
        components={"A": {"p": 0.9, "elements": 2}, "B": {"life": exp(10)}},
        structure={"series": ["A", "B"]},
        simulation={"times": [1, 5]},
    )
    assert simwds.solve(scenario).value_of("reliability", at=5) == close(0.81 * math.exp(-0.5))
    assert simwds.validate(scenario, replications=5000).attrs["passed"]


def test_a_components_own_key_replaces_its_types():
    types = {"by_p": {"p": 0.5}, "by_life": {"life": exp(10)}}
    for own, expected in [
        ({"type": "by_life", "p": 0.9}, 0.9),
        ({"type": "by_p", "life": exp(1)}, 1 / math.e),
    ]:
        scenario = alone(own, types=types, simulation={"times": [1]})
        assert simwds.solve(scenario).value_of("reliability", at=1) == close(expected)


def test_it_takes_no_repair_from_a_type_or_the_defaults():
    typed = alone({"type": "pump", "p": 0.9}, types={"pump": {"life": exp(10), "repair": 1, "priority": 2}})
    assert (typed.components["A"].repair, typed.components["A"].priority) == (None, 2)
    assert simwds.solve(typed).value_of("reliability", at=1) == close(0.9)
    network = Scenario(**triangle(defaults={"repair": 5, "wait": 1, "shut": "repair"}))
    assert simwds.solve(network).value_of("reliability", at=1) == close(TRIANGLE_WORKS)


def test_it_is_compared_and_not_stressed():
    better = Scenario(**triangle(failures=[{"p": 0.99}]))
    alternatives = {"a": Scenario(**triangle()), "b": better}
    compared = simwds.compare(alternatives, replications=5000)
    row = compared.row("reliability", at=1)
    assert abs(row["value"] - (1 - 0.01 * (1 - 0.99**2) - TRIANGLE_WORKS)) < 4.5 * row["stderr"]
    assert "customer_interruptions" not in set(compared["measure"])
    with pytest.raises(InputError, match="To vary a `p`"):
        simwds.stress(better, what="life")


def test_a_copy_works_its_horizon_out_afresh():
    scenario = Scenario(**VOTING)
    later = scenario.replace({"simulation.times": [7]})
    assert (scenario.is_timeless, later.is_timeless) == (True, False)
    assert later.simulation.horizon == 7 * 3600


def test_check_gives_the_range_of_a_column():
    assert "works with probability 0.7 to 0.9" in str(check(Scenario(**triangle())).attrs["understood"])


@pytest.mark.parametrize(
    ("component", "keys", "said"),
    [
        ({"p": 0.9, "life": exp(1)}, {}, "both say how often"),
        ({"p": 0.9, "repair": 1}, {}, "no `repair`"),
        ({"p": 0.9, "age": 1}, {}, "no `age`"),
        ({"p": 1.5}, {}, "components.A.p"),
        ({"p": 0.9}, {"shocks": {"flood": {"every": exp(5), "fails": ["A"]}}}, "Give a horizon"),
        ({"p": 0.9}, {"simulation": {"method": "rare"}}, "probability alone"),
    ],
)
def test_refusals(component, keys, said):
    with pytest.raises(InputError, match=said):
        simwds.simulate(alone(component, **keys))
