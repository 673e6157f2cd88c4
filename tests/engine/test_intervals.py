"""Intervals cover the truth about 95% of the time. The truth is from closed forms."""

import math
from collections import Counter

import numpy as np
import pytest

import simwds
from simwds.engine.estimation import intervals
from simwds.engine.estimation.estimator import Estimator
from simwds.engine.kernel.engine import Kernel
from simwds.engine.planning.plan import Plan
from simwds.engine.running.runner import NO_COLUMNS
from simwds.engine.tallies import Sums, Tallies

TRIALS = 1000
SLACK = 4 * math.sqrt(0.95 * 0.05 / TRIALS)


def exponential(mean):
    return {"law": "exponential", "mean": mean}


def coverage(scenario, replications, truths):
    """The share of independent runs whose interval holds each truth."""
    plan = Plan.of(scenario)
    kernel, centre, covered = Kernel(plan), np.zeros(plan.columns.width), Counter()
    for trial in range(TRIALS):
        sums = Sums.empty(centre, plan.columns.pairs, NO_COLUMNS, replications)
        tallies = Tallies.empty(centre, plan.columns.pairs).plus(
            kernel.run(sums, trial * replications, replications)
        )
        first_rows = {str(rows["measure"]): rows for rows in reversed(list(Estimator(plan, tallies).rows()))}
        for measure, truth in truths.items():
            low, high = (np.ravel(first_rows[measure][end])[0] for end in ("low", "high"))
            covered[measure] += not (truth < low or truth > high)
    return {measure: covered[measure] / TRIALS for measure in truths}


def test_lifetime_intervals():
    states = {
        "a": {"next": {"b": {"after": exponential(3)}}},
        "b": {"next": {"a": {"after": exponential(1)}}},
    }
    scenario = simwds.Scenario(
        components={name: {"life": exponential(10)} for name in "AB"},
        structure={"parallel": ["A", "B"]},
        operation={"states": states},
        simulation={"times": [10]},
    )
    truths = {
        "mean_lifetime": 15,
        "sd_lifetime": math.sqrt(125),
        "reliability": 1 - (1 - 1 / math.e) ** 2,
        "time_share": 0.75,
    }
    for measure, share in coverage(scenario, 500, truths).items():
        assert abs(share - 0.95) < SLACK, measure


def two_state(life, repair, window):
    unit = {"life": exponential(life), "repair": repair}
    simulation = {"warmup": 200, "horizon": 200 + window, "times": [200]}
    return simwds.Scenario(components={"A": unit}, structure="A", crews=1, simulation=simulation)


@pytest.mark.slow
def test_window_intervals():
    truths = {
        "availability": 0.8,
        "point_availability": 0.8,
        "system_failures": 20,
        "mean_up_time": 8,
        "mean_down_time": 2,
        "crew_utilisation": 0.2,
    }
    for measure, share in coverage(two_state(8, exponential(2), 200), 400, truths).items():
        assert abs(share - 0.95) < SLACK, measure


@pytest.mark.slow
@pytest.mark.parametrize("outages", [1, 3, 10, 30])
def test_intervals_hold_when_outages_are_few(outages):
    life = 100 * 1000 / outages
    truths = {"unavailability": 2 / (life + 2), "system_failures": 1000 / (life + 2), "mean_up_time": life}
    scenario = two_state(life, {"law": "lognormal", "mean": 2, "cv": 0.75}, 1000)
    for measure, share in coverage(scenario, 100, truths).items():
        assert share > 0.95 - SLACK, measure


def test_what_was_never_seen_gets_an_upper_limit():
    result = simwds.simulate(two_state(1e15, 2, 10), replications=1000)
    for measure in ("unavailability", "system_failures"):
        assert result.row(measure)[["value", "low", "high"]].tolist() == [
            0,
            0,
            pytest.approx(0.00368, rel=1e-2),
        ]
    assert any("saw 0 system failures" in note for note in result.notes)


def widths(result):
    """Of the rows that are not quantiles. An end that is missing counts as far away."""
    rows = result[result["quantile"].isna()]
    return (rows["high"] - rows["low"]).fillna(math.inf)


def test_a_rare_turn_of_operation_gives_every_interval_a_width():
    usual = {"next": {"usual": {"p": 1 - 1e-9, "after": 5}, "flood": {"p": 1e-9, "after": 5}}}
    operation = {"start": "usual", "states": {"usual": usual, "flood": {}}}
    for simulation in ({}, {"horizon": 100}):
        scenario = simwds.Scenario(
            components={"A": {"life": 8, "repair": 2, "wear": {"flood": 2}}},
            structure="A",
            operation=operation,
            simulation=simulation,
        )
        assert (widths(simwds.simulate(scenario, replications=100)) > 0).all()


def test_a_fixed_repair_leaves_the_mean_down_time_a_width():
    assert (widths(simwds.simulate(two_state(1e5, 2, 1e5), replications=100)) > 0).all()


def test_an_availability_too_near_1_to_tell_keeps_a_width():
    assert intervals.Estimate(1e-20, 1e-21, 0.8e-20, 1.2e-20).complement().low < 1


def test_a_history_with_no_chance_in_it_has_no_width():
    scenario = simwds.Scenario(components={"A": {"life": 8}}, structure="A", simulation={"quantiles": [0.5]})
    result = simwds.simulate(scenario, replications=50)
    assert (result["low"] == result["high"]).all()


def test_a_quantile_has_no_width_only_when_its_value_is_sure():
    def median(p):
        life = {"law": "mixture", "of": [{"p": p, "law": 1}, {"p": 1 - p, "law": 2}]}
        scenario = simwds.Scenario(components={"A": {"life": life}}, structure="A")
        result = simwds.simulate(scenario.simulating(quantiles=[0.5]), replications=400)
        return result.row("lifetime", quantile=0.5)[["low", "high"]].tolist()

    assert median(0.6) == [1, 2]
    assert median(0.9) == [1, 1]
