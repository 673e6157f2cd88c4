"""The rows that a user's formulas give in `solve` and `validate`."""

import math
from functools import partial

import numpy as np
import pytest

import simwds

UNIT = {
    "time_unit": "day",
    "parameters": {"lambda": "0.01/h", "repair": "12 h"},
    "components": {
        "A": {
            "life": {"law": "exponential", "rate": "$lambda"},
            "repair": {"law": "exponential", "mean": "$repair"},
        }
    },
    "structure": "A",
    "simulation": {"horizon": 10, "times": [0, 2, 5], "replications": 400},
}


def mine(measure, expression, **keys):
    return {"mine": {"measure": measure, "is": expression, **keys}}


def own_rows(result):
    return result[result["method"] == "mine"]


@pytest.mark.parametrize(
    "expression",
    [
        "exp(-lambda * t)",
        lambda lambda_, t: np.exp(-lambda_ * t),
        lambda t, lambda_, /, power=1: math.exp(-lambda_ * t) ** power,
        lambda t, **all_of_them: math.exp(-all_of_them["lambda"] * t),
        partial(lambda t, rate: math.exp(-rate * t), rate=0.24),
    ],
)
def test_parameters_and_t_are_in_the_time_unit(expression):
    rows = own_rows(simwds.solve(UNIT, formulas=mine("reliability", expression)))
    assert list(rows["at"]) == [0, 2, 5]
    assert list(rows["value"]) == pytest.approx([1, math.exp(-0.48), math.exp(-1.2)])
    assert set(rows["kind"]) == {"approximation"}


def test_formulas_from_python_add_to_those_of_the_scenario():
    scenario = UNIT | {"formulas": {"theirs": {"measure": "mean_down_time", "is": "repair"}}}
    result = simwds.solve(scenario, formulas=mine("failures", lambda lambda_: 10 * lambda_, of="A"))
    assert tuple(result.row("mean_down_time", method="theirs")[["value", "unit"]]) == (0.5, "day")
    assert result.value_of("failures", "A", method="mine") == pytest.approx(2.4)


@pytest.mark.parametrize(
    ("formulas", "said"),
    [
        (mine("reliabilty", "1"), "mine.measure: unknown measure 'reliabilty'. Did you mean 'reliability'"),
        (mine("failures", "1", of="B"), "mine.of: unknown component 'B'"),
        (mine("availability", "1", of="A"), "availability is of no component"),
        (mine("mean_up_time", "t"), "it uses t, but mean_up_time is not given at a time"),
        (mine("availability", "log(-repair)"), "mine.is: log(-0.5) is undefined"),
        (mine("availability", "(9 / repair) ** (9 / repair) ** 9"), "is too large"),
        (mine("availability", lambda rate: rate), "unknown parameter 'rate'"),
        (mine("availability", lambda repair: repair / 0), "it raises ZeroDivisionError"),
        (mine("availability", lambda: None), "not a finite number"),
        (math.exp, "formulas: it is not a mapping"),
    ],
)
@pytest.mark.parametrize("study", [simwds.solve, simwds.validate])
def test_a_formula_that_can_give_no_row_is_refused(study, formulas, said):
    with pytest.raises(simwds.InputError) as refusal:
        study(UNIT, formulas=formulas)
    assert said in str(refusal.value)


def test_a_formula_with_no_value_in_some_rows_gets_a_note():
    result = simwds.solve(UNIT, formulas=mine("reliability", "1 / t"))
    assert list(own_rows(result)["value"].fillna(-1)) == [-1, 0.5, 0.2]
    assert "The formula mine has no value for reliability at 0: 1 / 0 is undefined." in result.notes
    swept = simwds.solve(UNIT, vary="repair=1d,2d", formulas=mine("availability", "1 / (repair - 1)"))
    assert list(own_rows(swept)["value"].fillna(-1)) == [-1, 1]
    assert any(note.startswith("repair=1d: The formula mine has no value") for note in swept.notes)


def test_a_formula_with_no_times_to_be_given_at_says_so():
    result = simwds.solve(UNIT | {"simulation": {}}, formulas=mine("reliability", "exp(-t)"))
    assert own_rows(result).empty
    assert "The formula mine gives no rows, since the simulation has no `times`." in result.notes


@pytest.mark.slow
def test_validate_has_a_row_whichever_measure_is_named():
    formulas = {
        "simulated": {"measure": "unavailability", "is": "lambda * repair + 0 * t"},
        "solved": {"measure": "minimal_paths", "is": 2},
        "neither": {"measure": "cost", "is": 3},
    }
    scenario = UNIT | {"simulation": UNIT["simulation"] | {"period": 5}}
    result = simwds.validate(scenario, formulas=formulas, engine="simpy")
    by_period = result.row("unavailability", at=10, method="simulated")
    assert by_period["against"] == "simulation"
    assert by_period["error"] == pytest.approx(0.12 / by_period["value"] - 1)
    assert tuple(result.row("minimal_paths", method="solved")[["error", "against", "holds"]]) == (
        1,
        "exact",
        "no",
    )
    assert tuple(result.row("cost", method="neither")[["formula", "holds"]]) == (3, "not checked")
    assert result.attrs["passed"]
