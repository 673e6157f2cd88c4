"""Importance sampling against exact answers."""

import math

import numpy as np
import pytest

import simwds


def exponential(mean):
    return {"law": "exponential", "mean": mean}


def wells(repair, count=4, life=None, simulation=(), **keys):
    well = {"life": life or exponential(10_000), "repair": repair}
    names = [f"W{number}" for number in range(count)]
    simulation = {"method": "rare", "warmup": 3000, "horizon": 10_000, **dict(simulation)}
    keys = {"components": dict.fromkeys(names, well), "structure": {"at_least": 2, "of": names}} | keys
    return simwds.Scenario(**keys, simulation=simulation)


def assert_near(row, truth, within=0.05):
    assert abs(row["value"] - truth) < 4 * row["stderr"] < 4 * within * truth


@pytest.mark.slow
@pytest.mark.parametrize("cv", [0.5, 3])
def test_intervals_cover_over_many_seeds(cv):
    out, trials = 10 / 10_010, 100
    truth = 4 * out**3 * (1 - out) + out**4
    scenario = wells(
        {"law": "lognormal", "mean": 10, "cv": cv}, simulation={"warmup": 20_000, "horizon": 35_000}
    )
    rows = [
        simwds.simulate(scenario, replications=1000, seed=seed).row("unavailability")
        for seed in range(trials)
    ]
    assert np.mean([row["low"] <= truth <= row["high"] for row in rows]) > 0.95 - 3 * math.sqrt(
        0.95 * 0.05 / trials
    )
    values = [row["value"] for row in rows]
    assert abs(np.mean(values) - truth) < 4 * np.std(values) / math.sqrt(trials) < 0.1 * truth


def test_crews_waits_priorities_and_states_against_the_markov_chain():
    unit = {"life": exponential(5000), "wait": exponential(4), "repair": exponential(10), "wear": {"peak": 3}}
    components = {
        "A": unit,
        "B": unit | {"priority": 1},
        "C": unit | {"life": exponential(90_000)},
        "D": unit,
    }
    peak = {"structure": {"at_least": 2, "of": list(components)}, "next": {"base": {"after": exponential(6)}}}
    scenario = simwds.Scenario(
        components=components,
        structure={"parallel": list(components)},
        operation={"states": {"base": {"next": {"peak": {"after": exponential(18)}}}, "peak": peak}},
        crews=1,
        simulation={
            "method": "rare",
            "warmup": 50,
            "horizon": 2000,
            "times": [500, 2000],
            "replications": 100_000,
        },
    )
    result, exact = simwds.simulate(scenario), simwds.solve(scenario)
    assert exact.value_of("unavailability") < 1e-6
    for measure, at in [("unavailability", None), ("unreliability", 500), ("unreliability", 2000)]:
        assert_near(result.row(measure, at=at), exact.value_of(measure, at=at))


@pytest.mark.parametrize("after_repair", ["new", "old"])
def test_ageing_lives_against_plain_sampling_where_failures_are_common(after_repair):
    unit = {
        "life": {"law": "weibull", "shape": 2, "scale": 300},
        "age": 100,
        "repair": 20,
        "after_repair": after_repair,
    }
    keys = {"components": dict.fromkeys("ABC", unit), "structure": {"at_least": 2, "of": list("ABC")}}
    simulation = {"horizon": 500, "times": [300], "replications": 40_000}
    rare, plain = (
        simwds.simulate(simwds.Scenario(**keys, simulation=simulation | {"method": method}))
        for method in ("rare", "plain")
    )
    for measure, at in [("unavailability", None), ("unreliability", 300)]:
        one, other = rare.row(measure, at=at), plain.row(measure, at=at)
        assert (
            abs(one["value"] - other["value"])
            < 4 * math.hypot(one["stderr"], other["stderr"])
            < 0.1 * other["value"]
        )


def test_both_engines_agree_and_report_the_effective_sample_size():
    scenario = wells(exponential(24), simulation={"times": [9000], "replications": 300})
    kernel, processes = (simwds.simulate(scenario, engine=name) for name in ("numba", "simpy"))
    np.testing.assert_allclose(kernel["value"], processes["value"], rtol=1e-9)
    assert 1 < kernel.value_of("effective_sample_size", "unavailability") < 300


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"repair": None}, "must be repaired"),
        ({"repair": 1, "life": 50}, "fixed"),
        ({"repair": 90_000}, "seldom"),
    ],
)
def test_a_model_that_does_not_suit_it_is_refused(keys, reason):
    with pytest.raises(simwds.InputError, match=reason):
        simwds.simulate(wells(**keys))


def test_a_plain_run_that_sees_too_few_failures_suggests_it():
    result = simwds.simulate(wells(exponential(24), simulation={"method": "plain", "replications": 100}))
    assert any("method: rare" in note for note in result.notes)
