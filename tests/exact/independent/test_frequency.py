"""The long-run frequency of system failures, for independent components."""

import numpy as np
import pytest

from simwds import Scenario, solve
from simwds.exact.conditions import Conditions
from simwds.exact.markov_chain.measures import ChainHistory
from tests.exact.building import alike, close, exp, random_structure, solved, why_not
from tests.exact.markov_renewal.test_markov_renewal import alternating

WEIBULL = {"law": "weibull", "mean": 95, "cv": 0.4}


@pytest.mark.parametrize("seed", range(8))
def test_changing_structures_agree_with_the_markov_chain(seed):
    rng = np.random.default_rng(seed)
    names = list("abcd")
    parts = {
        name: {"life": exp(10 ** rng.uniform(-1, 5)), "repair": exp(rng.uniform(1, 3))} for name in names
    }
    ways = {"x": {"p": 0.4, "after": exp(4)}, "z": {"p": 0.6, "after": exp(9)}}
    operation = alternating(exp(5), exp(2), structure=random_structure(rng, names), next=ways)
    operation["states"]["z"] = {"down": seed % 2 == 1, "next": {"x": {"after": exp(1)}}}
    scenario = Scenario(components=parts, structure=random_structure(rng, names), operation=operation)
    [chain] = ChainHistory(Conditions(scenario)).failure_frequency()
    assert solve(scenario).value_of("failure_frequency", method="renewal") == close(chain.value * 3600)


def test_any_laws_enter_by_their_means():
    result = solved(*alike(3, 1, life=WEIBULL, wait=2, repair=3))
    assert result.value_of("failure_frequency") == close(3 * 0.05**2 / 100)
    assert result.value_of("mean_down_time") == close(5 / 3)
    assert result.value_of("mean_up_time") == close((1 - 0.05**3) / (3 * 0.05**2 / 100))


@pytest.mark.parametrize(("life", "need", "expected"), [(1e12, 1, 3e-36), (1e-12, 3, 3e-24)])
def test_rare_failures_keep_their_digits(life, need, expected):
    result = solved(*alike(3, need, life=exp(life), repair=1))
    assert result.value_of("failure_frequency") == close(expected)


def test_outages_that_take_no_time_count():
    assert solved(*alike(3, 3, life=WEIBULL, repair=0)).value_of("failure_frequency") == close(3 / 95)
    assert solved(*alike(3, 1, life=WEIBULL, repair=0)).value_of("failure_frequency") == 0
    assert "in step" in why_not(solved(*alike(2, 2, life=5, repair=0)), "failure_frequency")


def test_a_system_that_ends_up_down_fails_no_more():
    result = solved({"a": {"life": WEIBULL, "repair": 5}, "b": {"life": WEIBULL}}, {"series": ["a", "b"]})
    assert result.value_of("failure_frequency") == 0
    assert "no system failures" in why_not(result, "mean_up_time")
