"""A user's formula is arithmetic, and nothing else."""

import math
import pickle

import pytest

import simwds
from simwds.model.arithmetic import parsed, value_of
from simwds.studies.running.fingerprint import fingerprint

UNIT = {"components": {"A": {"life": {"law": "exponential", "mean": 10}}}, "structure": "A"}


def with_formula(text, **parameters):
    return UNIT | {"parameters": parameters, "formulas": {"mine": {"measure": "mean_lifetime", "is": text}}}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * x - 8 / 4 / 2", 6),
        ("-x ** 2", -9),
        ("2 ** x ** 2", 512),
        ("2 * x^2", 18),
        ("2 ** -1 + 05 + .5e1", 10.5),
        ("$x * lambda", 1.5),
        ("exp(-x) + ln(e) + log(8, 2)", math.exp(-3) + 4),
        ("min(x, 2, 7) + max(x, 1) + abs(-x)", 8),
        ("gamma(1 + 1 / 2) / sqrt(pi) + factorial(x)", 6.5),
        ("µ\n + 1", 8),
    ],
)
def test_it_is_worked_out_as_on_paper(text, value):
    assert value_of(parsed(text), {"x": 3, "lambda": 0.5, "µ": 7}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("open(1).read()", "unknown function 'open'"),
        ("x.real", "'.' has no place"),
        ("x[0]", "has no place"),
        ("x if x else 1", "is not arithmetic"),
        ("1, 2", "is not arithmetic"),
        ("2(x)", "is not arithmetic"),
        ("exp(*x)", "is not arithmetic"),
        ("9 h * x", "numbers with no unit"),
        ("", "is not arithmetic"),
        ("exp(1, 2)", "exp is given 2 arguments"),
        ("x * 9**9**9", "9 ** 387420489 is too large"),
        ("factorial(1e9)", "is too large"),
        ("1e999", "is too large"),
        ("x + log(0)", "log(0) is undefined"),
        ("1 / (2 - 2)", "1 / 0 is undefined"),
        ("(-8) ** 0.5", "(-8) ** 0.5 is undefined"),
        ("-" * 1900 + "x", "operations deep"),
        ("(" * 900 + "x" + ")" * 900, "operations deep"),
        ("x" + "**x" * 600, "operations deep"),
        ("x+" * 5000 + "x", "10,001 characters"),
        ("xx", "Did you mean 'x'"),
        (["x"], "is not a formula"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_anything_else_is_refused_as_it_is_read(text, said):
    with pytest.raises(simwds.InputError, match=r"formulas\.mine\.is") as refusal:
        simwds.load(with_formula(text, x=2))
    assert said in str(refusal.value)


def test_a_comma_that_yaml_takes_for_its_own_is_explained(tmp_path):
    path = tmp_path / "a.yaml"
    path.write_text("components: {A: {life: 1}}\nstructure: A\nformulas: {f: {measure: cost, is: min(1, 2)}}")
    with pytest.raises(simwds.InputError, match=r"line 3: formulas\.f\.is: .* in quotes"):
        simwds.load(path)


def test_a_parameter_called_t_is_refused_only_where_a_formula_uses_it():
    simwds.load(with_formula("3", t=2))
    with pytest.raises(simwds.InputError, match="t is both a parameter and the row's `at`"):
        simwds.load(with_formula("3 * t", t=2))


def test_a_parameter_hides_a_constant_but_not_a_function():
    result = simwds.solve(with_formula("e * gamma(gamma)", e=3, gamma=4))
    assert result.value_of("mean_lifetime", method="mine") == 18


def test_a_parameter_that_only_a_formula_uses_is_used():
    assert simwds.load(with_formula("x", x=2)).notes == []
    assert simwds.load(with_formula("x", x=2, y=3)).notes[0].endswith("change nothing: y.")


def test_formulas_and_their_parameters_leave_the_fingerprint_alone():
    assert fingerprint(simwds.load(with_formula("x", x=2))) == fingerprint(simwds.load(UNIT))


def test_formulas_go_with_a_scenario_that_is_copied_or_pickled():
    scenario = simwds.load(with_formula("2 * x", x="48 h"))
    in_days = scenario.model_copy(update={"time_unit": "day"}).replace({"crews": 1})
    assert simwds.solve(in_days).value_of("mean_lifetime", method="mine") == 4
    assert pickle.loads(pickle.dumps(scenario)).formulas == scenario.formulas
