import math

import numpy as np
import pytest
from scipy import stats

from simwds.model.law_forms import parse_law
from tests.exact.building import alike, close, exp, has, solved, why_not

WEIBULL = {"law": "weibull", "shape": 2, "scale": 100}


def moments(result):
    return result.value_of("mean_lifetime"), result.value_of("sd_lifetime")


@pytest.mark.parametrize(
    "life",
    [
        7,
        0,
        {"law": "weibull", "shape": 0.05, "scale": 3},
        {"law": "weibull", "mean": 9, "cv": 1e-3},
        {"law": "gamma", "mean": 5, "cv": 30},
        {"law": "gamma", "mean": 5, "cv": 1e-3},
        {"law": "lognormal", "median": 2, "sigma": 5},
        {"law": "lognormal", "median": "1000 s", "sigma": 1e-4},
        {"law": "normal", "mu": 1, "sigma": 4},
        {"law": "uniform", "low": 1000, "high": 1000.01},
        {"law": "empirical", "values": [0, 1, 1, 2.5, 400]},
        {"law": "mixture", "of": [{"p": 0.999999, "law": 3}, {"p": 1e-6, **exp(1e9)}]},
        stats.lomax(2.5),
    ],
)
def test_one_component_has_the_moments_of_its_law(life):
    law = parse_law(life)
    assert moments(solved({"a": {"life": life}}, "a")) == close((law.mean / 3600, law.variance**0.5 / 3600))


def test_order_statistics_of_exponentials():
    result = solved(*alike(50, 20, life=exp(10)))
    stages = 10 / np.arange(20, 51)
    assert moments(result) == close((stages.sum(), math.hypot(*stages)))
    assert result.row("mean_lifetime")["method"] == "independent"


def test_age_elements_and_wear():
    part = {"life": WEIBULL, "age": 40, "elements": 2.5, "wear": {"on": 3}}
    result = solved({"a": part}, "a", operation={"states": {"on": {}}}, times=[10])
    assert result.value_of("reliability", at=10) == close(math.exp(-2.5 * (0.7**2 - 0.4**2)))
    left = math.exp(0.4) * 100 * math.sqrt(math.pi / 10) * math.erfc(0.4 * math.sqrt(2.5))
    assert result.value_of("mean_lifetime") == close(left / 3)


def test_tiny_unreliability_keeps_its_digits():
    result = solved(*alike(3, 1, life=WEIBULL), times=[1e-3])
    assert result.value_of("unreliability", at=1e-3) == close(1e-30)


def test_a_time_lost_in_the_rounding_of_an_age_is_refused():
    result = solved({"a": {"life": WEIBULL, "age": 100}}, "a", times=[1e-11])
    assert "too short" in why_not(result, "unreliability")


def test_repairs_count_only_where_they_can_come_in_time():
    parts = {"a": {"life": WEIBULL, "repair": 5}, "b": {"life": WEIBULL}, "c": {"life": WEIBULL}}
    result, p = solved(parts, {"series": ["a", {"parallel": ["b", "c"]}]}, times=[100]), math.exp(-1)
    assert result.value_of("reliability", at=100) == close(p * (2 * p - p * p))
    assert "a can be repaired" in why_not(solved(parts, {"parallel": ["a", "b"]}), "mean_lifetime")


def test_a_system_that_may_never_fail():
    life = {"law": "mixture", "of": [{"p": 0.75, "law": 2}, {"p": 0.25, "law": "exponential", "rate": 0}]}
    result = solved({"a": {"life": life}}, "a", times=[2])
    assert "may never fail" in why_not(result, "mean_lifetime")
    assert result.value_of("reliability", at=2) == close(0.25)


@pytest.mark.parametrize("law", [stats.lomax(1.5), stats.fisk(1.9)])
def test_an_infinite_variance_is_not_given_a_value(law):
    assert "heavy" in why_not(solved({"a": {"life": law}}, "a"), "sd_lifetime")
    assert has(solved({"a": {"life": law}, "b": {"life": 9}}, {"series": ["a", "b"]}), "sd_lifetime")


def test_availability_of_a_fixed_life_and_a_repaired_part():
    parts = {"a": {"life": 30}, "b": {"life": exp(9), "repair": exp(1)}}
    result = solved(parts, {"parallel": ["a", "b"]}, warmup=10, horizon=50, times=[20, 40])
    assert result.value_of("unavailability") == close(0.1 * 20 / 40)
    assert [result.value_of("point_availability", at=at) for at in (20, 40)] == close([1, 0.9])


def test_a_stationary_start_weights_each_structure():
    states = {"x": {"next": {"y": {"after": 3}}}, "y": {"structure": "b", "next": {"x": {"after": 1}}}}
    parts = {"a": {"life": 10}, "b": {"life": 5}}
    assert solved(parts, "a", operation={"states": states}, horizon=20).value_of("availability") == close(
        7 / 16
    )
    assert not has(solved(parts, "a", operation={"states": states, "start": "x"}, horizon=20), "availability")
