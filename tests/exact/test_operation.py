"""The rows of each operation state."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.exact.building import close, exp, solved
from tests.exact.markov_renewal.test_markov_renewal import UNIT, alternating
from tests.exact.test_limits import to

WEIBULL = {"a": {"life": {"law": "weibull", "shape": 2, "scale": 10}, "wear": {"y": 2}}}


def normal(result, measure, state):
    return result.value_of(measure, state, method="normal", kind="approximation")


def test_each_state_as_if_it_lasted_for_ever():
    result = solved(WEIBULL, "a", operation=alternating(3, 2), times=[5])
    assert result.value_of("mean_lifetime", "y") == close(2.5 * math.sqrt(math.pi))
    assert [result.value_of("reliability", state, at=5) for state in "xy"] == close(np.exp([-0.25, -1]))
    assert (
        solved(UNIT | {"a": {"life": exp(1)}}, "a", times=[5])
        .query("measure == 'reliability'")["of"]
        .isna()
        .all()
    )


def test_two_states_agree_with_the_alternating_renewal_formula():
    operation = alternating({"law": "lognormal", "mean": 3, "sd": 6}, {"law": "uniform", "low": 0, "high": 4})
    result = solved(UNIT, "a", operation=operation, warmup=10, horizon=110)
    assert normal(result, "time_in_state", "x") == close(60)
    assert normal(result, "sd_time_in_state", "y") ** 2 == close(100 * (4 * 36 + 9 * 16 / 12) / 5**3)
    assert result.row("sd_time_in_state", "y", method="normal")["unit"] == "h"
    assert result.value_of("time_in_state", "x") == pytest.approx(60, abs=5)  # The start still tells.


def test_three_states_agree_with_the_markov_chains_deviation_matrix():
    states = {
        "x": to(y=(0.3, exp(2)), z=(0.7, exp(2))),
        "y": to(x=(0.5, exp(5)), z=(0.5, exp(5))),
        "z": to(x=(1, exp(1))),
    }
    q = np.array([[-0.5, 0.15, 0.35], [0.1, -0.2, 0.1], [1, 0, -1]])
    p = np.linalg.solve((q + 1).T, np.ones(3))
    deviation = np.linalg.inv(p - q) - p
    result = solved(UNIT, "a", operation={"states": states}, horizon=7, times=[1])
    assert [normal(result, "sd_time_in_state", s) ** 2 for s in "xyz"] == close(14 * p * np.diag(deviation))
    assert [result.value_of("time_in_state", s) for s in "xyz"] == close(7 * p)
    assert [result.value_of("state_probability", s, at=1) for s in "xyz"] == close(p)


def test_exponential_sojourns_from_a_known_start_whatever_the_components():
    result = solved(WEIBULL, "a", operation=alternating(exp(2), exp(2)), warmup=1, horizon=3, times=[2])
    assert result.value_of("state_probability", "y", at=2) == close(-math.expm1(-2) / 2)
    assert result.value_of("time_in_state", "x") == close(1 + (math.exp(-1) - math.exp(-3)) / 2)


@pytest.mark.parametrize(("law", "sd"), [(0.3, [0, 0]), (stats.lomax(1.5), [])])
def test_no_spread_and_no_finite_one(law, sd):
    result = solved(UNIT, "a", operation=alternating(law, 0.7), horizon=50)
    assert list(result["value"][result["measure"] == "sd_time_in_state"]) == sd
