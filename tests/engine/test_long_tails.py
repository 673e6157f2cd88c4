"""Where a sample cannot see a law's mean, the interval and the notes say so."""

import math
import re

import pytest
from scipy import stats

import simwds

PARETO = stats.pareto(0.8)


def lifetime(structure, replications=10_000, **components):
    scenario = simwds.Scenario(components=components, structure=structure)
    return simwds.simulate(scenario, replications=replications)


def outages(cv, failures, seed=0):
    """One failure in a replication, on average. The unavailability is 1e-4, less 0.2% for the horizon."""
    pump = {"life": {"law": "exponential", "mean": 1e5}, "repair": {"law": "lognormal", "mean": 10, "cv": cv}}
    scenario = simwds.Scenario(components={"A": pump}, structure="A", simulation={"horizon": 1e5})
    return simwds.simulate(scenario, replications=failures, seed=seed, threads=1)


def tail_notes(result):
    return [note for note in result.notes if "too long to tell" in note or "no finite value" in note]


def test_a_life_with_no_mean_has_no_upper_limit():
    result = lifetime("A", A={"life": PARETO})
    assert result.row("mean_lifetime")["high"] == result.row("sd_lifetime")["high"] == math.inf
    assert "the mean lifetime has no finite value" in tail_notes(result)[0]


def test_a_mean_beyond_the_sample_has_no_upper_limit():
    result = lifetime("A", A={"life": {"law": "weibull", "shape": 0.05, "scale": 1}})
    assert (
        result.row("mean_lifetime")["low"] < math.gamma(21) < result.row("mean_lifetime")["high"] == math.inf
    )
    assert "most of it lies in values too rare" in tail_notes(result)[0]


def test_the_tail_is_the_systems_and_not_one_components():
    parts = {"A": {"life": PARETO}, "B": {"life": {"law": "exponential", "mean": 5}}}
    assert lifetime({"parallel": ["A", "B"]}, **parts).row("mean_lifetime")["high"] == math.inf
    assert not tail_notes(lifetime({"series": ["A", "B"]}, **parts))


@pytest.mark.parametrize(
    "life", [stats.norm(100, 5), stats.uniform(100, 0.01), stats.expon(), stats.gamma(3)]
)
@pytest.mark.parametrize("replications", [1000, 200_000])
def test_a_short_tail_gets_no_note(life, replications):
    assert not tail_notes(lifetime("A", replications, A={"life": life}))


def test_the_least_of_four_lives_with_no_mean_has_one():
    row = lifetime({"series": list("ABCD")}, **{name: {"life": PARETO} for name in "ABCD"}).row(
        "mean_lifetime"
    )
    assert abs(row["value"] - 3.2 / 2.2) < 4 * row["stderr"]
    assert row["high"] < 1.5


def test_a_sojourn_with_no_mean_that_spares_the_system_leaves_no_upper_limit():
    states = {"rest": {"next": {"work": {"after": PARETO}}}, "work": {}}
    scenario = simwds.Scenario(
        components={"A": {"life": {"law": "exponential", "mean": 5}, "wear": {"rest": 0}}},
        structure="A",
        operation={"start": "rest", "states": states},
    )
    assert simwds.simulate(scenario).row("mean_lifetime")["high"] == math.inf


@pytest.mark.parametrize(("ends", "is_open"), [(["ab", "ab"], True), (["ab", "bc", "cd", "de"], False)])
def test_pipes_in_parallel_keep_their_tail_and_in_series_lose_it(ends, is_open):
    pipes = {f"p{n}": {"from": a, "to": b, "length": "1 km"} for n, (a, b) in enumerate(ends)}
    network = {"pipes": pipes, "sources": ["a"], "demand": {ends[-1][1]: 1}, "failures": [{"life": PARETO}]}
    row = simwds.simulate(simwds.Scenario(network=network), replications=2000).row("mean_lifetime")
    assert (row["high"] == math.inf) == is_open


def test_the_note_gives_the_replications_that_silence_it():
    [note] = tail_notes(outages(cv=6, failures=100))
    enough = int(re.search(r"takes about ([\d,]+) replications", note)[1].replace(",", ""))
    assert not tail_notes(outages(cv=6, failures=2 * enough))
    assert tail_notes(outages(cv=6, failures=enough // 2))


@pytest.mark.slow
@pytest.mark.parametrize(("cv", "failures"), [(2, 100), (3, 100), (6, 1000)])
def test_the_raised_limit_covers(cv, failures):
    trials = 400
    rows = [outages(cv, failures, seed).row("unavailability") for seed in range(trials)]
    covered = sum(row["low"] <= 0.998e-4 <= row["high"] for row in rows) / trials
    assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / trials)


def test_validate_does_not_call_an_open_interval_agreement():
    life = {"law": "weibull", "shape": 0.05, "scale": 1}
    result = simwds.validate(simwds.Scenario(components={"A": {"life": life}}, structure="A"))
    assert result.row("mean_lifetime")["verdict"] == "too few events"


def test_precision_is_refused_where_there_can_be_no_upper_limit():
    with pytest.raises(simwds.InputError, match="too long for any run"):
        simwds.simulate(simwds.Scenario(components={"A": {"life": PARETO}}, structure="A"), precision="5%")


def test_precision_holds_of_the_raised_limit():
    scenario = simwds.Scenario(components={"A": {"life": stats.pareto(1.5)}}, structure="A")
    row = simwds.simulate(scenario, precision="3%").row("mean_lifetime")
    assert (row["high"] - row["low"]) / 2 <= 0.03 * row["value"]
