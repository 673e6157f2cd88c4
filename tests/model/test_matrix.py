"""An operation process written as matrices."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import simwds
from simwds import build
from simwds.cli.examples import FOLDER
from simwds.model.laws import Exponential, Fixed
from simwds.model.units import HOUR
from simwds.studies.running.fingerprint import fingerprint

P = [[0, "1/3", "2/3"], [0.5, 0, "50%"], [1, None, "-"]]
MEAN = [[0, 30, "2 days"], [12, 0, 20], [39, 0, 0]]
STATES = {"good": {}, "poor": None, "out": {"down": True}}
MAIN = FOLDER / "kolowrocki.yaml"


def scenario_of(p=P, mean=MEAN, law=None, **keys):
    return simwds.load(
        {"operation": {"states": STATES, "matrix": {"p": p, "mean": mean, "law": law}}, **keys}
    )


def law_of(scenario, state="good", target="poor"):
    return scenario.operation.states[state].next[target].after


def test_it_is_the_same_scenario_as_one_written_state_by_state():
    def way(p, mean):
        return {"p": p, "after": {"law": "weibull", "cv": 0.5, "mean": mean}}

    states = {
        "good": {"next": {"poor": way("1/3", 30), "out": way("2/3", 48)}},
        "poor": {"next": {"good": way(0.5, 12), "out": way(0.5, 20)}},
        "out": {"down": True, "next": {"good": way(1, 39)}},
    }
    scenario = scenario_of(law={"law": "weibull", "cv": 0.5})
    assert fingerprint(scenario) == fingerprint(simwds.Scenario(operation={"states": states}))
    assert scenario.notes == []


def test_one_mean_may_stand_for_its_row():
    scenario = scenario_of(mean=["1 day", 5, 7])
    assert law_of(scenario) == law_of(scenario, target="out") == Exponential(24 * HOUR)


@pytest.mark.parametrize(
    ("law", "cv"),
    [
        (None, 1),
        ("fixed", 0),
        ({"law": "gamma", "shape": 4}, 0.5),
        ({"law": "gamma", "sd": 3}, 0.1),
        ({"law": "lognormal", "sigma": 1}, (np.e - 1) ** 0.5),
        ({"law": "pareto", "cv": 2}, 2),
        ({"law": "uniform", "low": 0, "high": 1}, 3**-0.5),
        (stats.gamma(4), 0.5),
    ],
)
def test_the_law_takes_each_mean_and_keeps_its_spread(law, cv):
    own = law_of(scenario_of(law=law))
    assert (own.mean, own.variance**0.5) == pytest.approx((30 * HOUR, 30 * HOUR * cv))


@pytest.mark.parametrize(("row", "total"), [([0.33, 0.66, 0], "0.99"), ([0.34, 0.67, 0], "1.01")])
def test_a_rounded_row_is_rescaled_with_a_note(row, total):
    scenario = scenario_of([*P[:2], row], [1, 2, 3])
    assert scenario.operation.states["out"].next["good"].p == pytest.approx(row[0] / float(total))
    [note] = scenario.notes
    assert f"out (from {total})" in note
    assert note in simwds.solve(scenario).notes


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"p": [*P[:2], [0.33, 0.6599, 0]]}, r"p\[2\]: the probabilities of leaving 'out' sum to 0.9899"),
        ({"p": [*P[:2], [0.34, 0.6701, 0]]}, "sum to 1.0101"),
        ({"p": P[:2]}, "3 states, but the number of rows is 2"),
        ({"p": [*P[:2], [1, 0]]}, r"p\[2\]: there are 3 states, but the number of columns is 2"),
        ({"p": [*P[:2], ["3/2", 0, 0]]}, r"p\[2\]\[0\]: '3/2' is not between 0 and 1"),
        ({"p": [*P[:2], ["1/0", 0, 0]]}, "divides by 0"),
        ({"mean": [1, 2, 0]}, "'out' may lead to 'good', but the mean of that sojourn is 0"),
        ({"mean": None}, "mean: it is missing"),
        ({"mean": "5 h"}, "where a list belongs"),
        ({"law": {"law": "exponential", "mean": 5}}, "law.mean: the means come from the matrix"),
        ({"law": {"law": "weibull"}}, "matrix.law: a weibull law needs a spread"),
        ({"law": {"law": "pareto", "shape": 0.5, "scale": 1}}, "cannot be scaled"),
    ],
)
def test_bad_matrices_are_refused(keys, message):
    with pytest.raises(simwds.InputError, match=message):
        scenario_of(**keys)


def test_a_row_of_zeros_lasts_for_ever():
    scenario = scenario_of([*P[:2], [0, 0, 0]])
    assert scenario.operation.states["out"].next == {}
    assert "last for ever" in scenario.notes[0]


def test_parameters_and_settings_reach_its_cells():
    p = [[0, "$q", "2/3"], *P[1:]]
    scenario = scenario_of(p, ["3 h * $slow", 1, 1], parameters={"q": "1/3", "slow": 2})
    assert scenario.notes == []
    assert law_of(scenario.replace({"parameters.slow": 5})) == Exponential(15 * HOUR)
    assert law_of(scenario.replace({"operation.matrix.mean[0]": 4})) == Exponential(4 * HOUR)
    assert law_of(scenario.replace({"operation.matrix.law": "fixed"})) == Fixed(6 * HOUR)


@pytest.mark.parametrize(
    ("settings", "hours", "cv"),
    [
        (["after.mean=500 h"], 500, 1),
        (["after.rate=0.01/h"], 100, 1),
        (["after=7 h"], 7, 0),
        (["after={law: lognormal, mean: 9 h, cv: 3}"], 9, 3),
        (["after.law=weibull", "after.cv=2"], 993, 2),
        (["after.cv=0.5"], 993, 0.5),
    ],
)
def test_one_transition_is_changed_by_its_name(settings, hours, cv):
    scenario = simwds.load(MAIN, [f"operation.states.z1.next.z2.{each}" for each in settings])
    law = law_of(scenario, "z1", "z2")
    assert (law.mean, law.variance**0.5) == pytest.approx((hours * HOUR, hours * HOUR * cv))
    assert law_of(scenario, "z1", "z3") == Exponential(2207 * HOUR)


def test_probabilities_are_changed_by_name_too():
    settings = ["operation.states.z1.next.z2.p=0.8", "operation.states.z1.next.z4=null"]
    ways = simwds.load(MAIN, settings).operation.states["z1"].next
    assert {target: way.p for target, way in ways.items()} == {"z2": 0.8, "z3": 0.2}
    with pytest.raises(simwds.InputError, match=r"z1\.next: .* sum to 1\.05"):
        simwds.load(MAIN, settings[:1])


def test_a_whole_row_is_replaced_or_taken_out():
    settings = ["operation.states.z1.next={z3: {p: 1, after: 5 h}}", "operation.states.z2.next=null"]
    states = simwds.load(MAIN, settings).operation.states
    assert (list(states["z1"].next), states["z2"].next) == (["z3"], {})


def test_from_python():
    matrix = build.matrix(p=np.array([[0, 1], [1, 0]]), mean=np.array([4.0, 1.0]), law=build.weibull(cv=2))
    scenario = simwds.Scenario(operation={"states": {"on": {}, "off": {"down": True}}, "matrix": matrix})
    assert simwds.solve(scenario).value_of("limit_availability") == pytest.approx(0.8)
    assert scenario_of([[0, 1 / 3, Fraction(2, 3)], *P[1:]]).notes == []
