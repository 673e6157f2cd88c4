"""`network.history`: the factor that each pipe gets, on paper and against scipy's gamma law."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds
from simwds.model.drawn import at_draw, draws_of, held, with_draws
from simwds.studies.check import check

PAST = pd.DataFrame({"id": ["a", "b", "z"], "breaks": [5, 0, 1], "expected": [1.0, 2.0, 1.0]})
PIPES = {
    "a": {"from": "s", "to": "x", "length": "2 km"},
    "b": {"from": "x", "to": "y", "length": "1 km"},
    "c": {"from": "s", "to": "y", "length": "1 km"},
}
RULE = {"breaks": "1/km/year", "history_scale": 1}
FACTORS = {"a": 3.5 / 1.5, "b": 1 / 2, "c": 1}
IN_DOUBT = {"u": {"law": "uniform", "low": 0, "high": 1}}


def town(draw=None, parameters=None, table=PAST, **network):
    usual = {
        "pipes": PIPES,
        "sources": ["s"],
        "demand": {"y": 1},
        "defaults": {"repair": "1 h", "renewal_cost": 1},
        "failures": [RULE],
        "history": {"file": table, "heterogeneity": 0.5, "draw": draw},
    }
    keys = {"network": usual | network, "parameters": parameters, "simulation": {"horizon": "2 years"}}
    return simwds.load(keys)


def elements(scenario):
    return dict(zip(scenario.fleet.names, scenario.fleet.elements, strict=True))


def test_factors_multiply_the_elements_of_one_kind():
    scenario = town()
    assert elements(scenario) == pytest.approx(FACTORS | {"a": 2 * FACTORS["a"]})
    assert len(scenario.fleet.kinds) == 1
    assert "These pipes are not in the history, so their mean factor is 1: c." in scenario.layout.notes
    assert "These rows of the history match no pipe, and are left out: z." in scenario.layout.notes
    assert dict(check(scenario).attrs["understood"])["history"].startswith("factors from 0.5 to 2.33")


def test_the_sections_of_a_pipe_share_its_drawn_factor():
    cut, whole = elements(town(0.3, valves={"every": "1 km"})), elements(town(0.3))
    assert cut["a/1"] == cut["a/2"] == pytest.approx(whole["a"] / 2)


def test_only_a_rule_that_asks_takes_factors():
    own = {"where": {"id": "a"}, "breaks": "1/km/year"}
    scenario = town(failures=[own, RULE | {"history_scale": 3}])
    assert elements(scenario) == pytest.approx({"a": 2, "b": 1 / 4, "c": 1})
    assert "These take no factor, as their rules have no `history_scale`: a." in scenario.layout.notes
    assert elements(town().replace({"network.history": None})) == {"a": 2, "b": 1, "c": 1}


def test_drawn_factors_follow_their_gamma_laws_and_are_independent():
    count = 3000
    table = pd.DataFrame({"id": range(count), "breaks": np.arange(count) % 3 * 2, "expected": 1.5})
    pipes = pd.DataFrame({"id": range(count), "length": 1000})
    keys = {"table": table, "pipes": pipes, "sources": None, "demand": None}
    first, second = (pd.Series(elements(town(draw, **keys)))[table["id"].astype(str)] for draw in (0.1, 0.9))
    levels = [stats.gamma.cdf(each, 2 + table["breaks"], scale=1 / 3.5) for each in (first, second)]
    assert stats.kstest(levels[0], "uniform").pvalue > 1e-4
    for other in (levels[1], np.roll(levels[0], 1)):
        assert abs(np.corrcoef(levels[0], other)[0, 1]) < 4 / np.sqrt(count)


def test_scenarios_in_doubt_share_their_factors_and_are_held_at_the_means():
    more = {"0": {"from": "s", "to": "y", "length": "3 km"}} | PIPES
    pair = with_draws([town("$u", IN_DOUBT), town("$u", IN_DOUBT, pipes=more)])
    assert elements(pair[0]) == elements(held(pair[0])) == elements(town())
    (first, next_one), (other, _) = (
        [elements(at_draw(each, draws_of(each), n)) for n in (0, 1)] for each in pair
    )
    assert first.items() <= other.items()
    assert all(first[pipe] != next_one[pipe] for pipe in PIPES)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"table": PAST.assign(breaks=[1, -1, 0])}, "no plain number of 0 or more"),
        ({"table": PAST.assign(expected=[1, None, 0])}, "no plain number of 0 or more"),
        ({"table": PAST.drop(columns="expected")}, "no column 'expected'"),
        ({"table": PAST.assign(id=["a", "a", "b"])}, "used twice"),
        ({"table": PAST.assign(id=["p", "q", "r"])}, "no id in its column"),
        ({"history": "past.csv"}, "where a mapping belongs"),
        ({"history": {"file": PAST}}, "heterogeneity"),
        ({"history": {"file": 3, "heterogeneity": 1}}, "is not a table"),
        ({"failures": [RULE | {"history_power": 1}]}, "no column `age`"),
        ({"renewed": RULE}, "only the pipes there now"),
        ({"defaults": RULE}, "only the pipes there now"),
    ],
)
def test_bad_input_is_refused(keys, said):
    with pytest.raises(simwds.InputError, match=said):
        town(**keys)


@pytest.mark.slow
def test_a_ranking_in_doubt_follows_each_pipe_s_own_factor():
    """Each pipe serves one consumer, and fails about once in a draw."""
    pipes = {name: {"from": "s", "to": name.upper(), "length": "1 km"} for name in "abz"}
    scenario = town("$u", IN_DOUBT, pipes=pipes, demand=dict.fromkeys("ABZ", 1))
    scenario = scenario.replace({"network.failures": [RULE | {"breaks": "0.15/km/year"}]})
    ranked = simwds.rank(scenario, replications=1024)
    for name, breaks, expected in PAST.itertuples(index=False):
        row, law = ranked.row("loss_avoided", of=name), stats.gamma(2 + breaks, scale=1 / (2 + expected))
        assert abs(row["value"] - law.mean() * 0.15 / 8760 / 3) < 4 * row["stderr"]
        ends = np.array([row["plausible_low"], row["plausible_high"]]) / row["value"] * law.mean()
        assert law.cdf(ends) == pytest.approx([0.025, 0.975], abs=4 * np.sqrt(0.025 * 0.975 / 256))


@pytest.mark.slow
def test_the_engines_agree_and_a_renewed_pipe_loses_its_factor():
    scenario = town(renewed={"breaks": "0.25/km/year"}, programme={"a": 1})
    runs = [simwds.simulate(scenario, replications=500, engine=name) for name in ("simpy", "numba")]
    failures = runs[1].row("failures")
    assert runs[0].value_of("failures") == pytest.approx(failures["value"])
    expected = 2 * (FACTORS["a"] + 0.25) + 2 * (FACTORS["b"] + FACTORS["c"])
    assert abs(failures["value"] - expected) < 4 * failures["stderr"]
