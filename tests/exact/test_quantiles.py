"""The moments at which the risk of failure reaches given levels."""

import math

import numpy as np
import pytest
from scipy import stats

from simwds import Scenario, solve
from tests.exact.building import alike, close, exp, solved
from tests.exact.markov_renewal.test_markov_renewal import UNIT, alternating, erlang, worn

LEVELS = [1e-6, 0.05, 0.5, 0.999]


def moments(result, **keys):
    return [result.value_of("lifetime", quantile=level, **keys) for level in LEVELS]


@pytest.mark.parametrize(
    ("law", "frozen"),
    [
        ({"law": "weibull", "shape": 0.5, "scale": 7}, stats.weibull_min(0.5, scale=7)),
        ({"law": "pareto", "shape": 0.3, "scale": 7}, stats.lomax(0.3, scale=7)),
    ],
)
def test_a_parallel_pair_fails_at_the_root_of_its_level(law, frozen):
    result = solved(*alike(2, 1, life=law), quantiles=LEVELS)
    assert moments(result) == close(frozen.ppf(np.sqrt(LEVELS)))


def test_a_quantile_is_the_least_time_with_that_share_at_or_below_it():
    life = {"law": "empirical", "values": [0, 2, 3, 9]}
    assert moments(solved({"a": {"life": life}}, "a", quantiles=LEVELS)) == close([0, 0, 2, 9])


def test_the_mixture_has_its_own_moments_of_risk():
    result = solved(UNIT, "a", operation=alternating(3, 2), quantiles=LEVELS)
    assert -np.expm1(-worn(np.array(moments(result)))) == close(LEVELS)
    mixed = np.array(moments(result, method="mixture", kind="approximation"))
    assert -0.6 * np.expm1(-0.1 * mixed) - 0.4 * np.expm1(-0.4 * mixed) == close(LEVELS)


@pytest.mark.slow
def test_erlang_sojourns_agree_with_a_chain_of_phases():
    parts, structure = alike(2, 1, life=exp(20), repair=exp(2), wear={"y": 2})
    operation = alternating(erlang(6), exp(2))
    result = solved(parts, structure, operation=operation, quantiles=LEVELS)
    operation["states"] |= {a: {"next": {b: {"after": exp(3)}}} for a, b in ("xw", "wy")}
    chain = solved(parts, structure, operation=operation, quantiles=LEVELS)
    assert moments(result, method="markov_renewal", kind="exact") == close(moments(chain), 1e-6)


@pytest.mark.slow
def test_a_level_that_is_never_reached_is_named():
    operation = {"start": "x", "states": {"x": {"next": {"y": {"after": 2}}}, "y": {}}}
    result = solved(
        {"a": {"life": exp(10), "wear": {"y": 0}}}, "a", operation=operation, quantiles=[0.1, 0.5]
    )
    assert result.value_of("lifetime", quantile=0.1) == close(-10 * math.log(0.9))
    assert 0.5 not in set(result["quantile"])
    assert any("for lifetime" in note and "never reaches 0.5" in note for note in result.notes)


def test_a_network_has_them_too():
    pipes = {name: {"from": "a", "to": "b", "length": "2 km"} for name in "pq"}
    valves = [{"link": name, "node": node} for name in "pq" for node in "ab"]
    network = {"pipes": pipes, "valves": valves, "sources": ["a"], "demand": {"b": 1}}
    network["failures"] = [{"breaks": "0.1/km/h"}]
    result = solve(Scenario(network=network, simulation={"quantiles": LEVELS}))
    assert moments(result) == close(-5 * np.log1p(-np.sqrt(LEVELS)))
