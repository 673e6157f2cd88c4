"""Paired intervals cover as often as they say, and have no width only where nothing is left to chance."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import simwds
from simwds.readers.results import read_result
from simwds.report import files
from simwds.report.tables import tables
from simwds.studies.paired.differences import differences
from simwds.studies.running.options import RunOptions
from simwds.studies.running.study import Study


def unit(life, repair=None, name="a", **simulation):
    keys = {"life": {"law": "exponential", "mean": life}} | ({"repair": repair} if repair else {})
    return simwds.Scenario(components={name: keys}, structure=name, simulation=simulation)


def difference(first, second, measure, **keys):
    runs = Study(first, RunOptions(1))
    rows = differences(*(runs.in_sections(each.simulating(**keys)) for each in (first, second)))
    return rows[rows["measure"] == measure].iloc[0]


def covers_enough(covered):
    return np.mean(covered) > 0.95 - 3 * math.sqrt(0.95 * 0.05 / len(covered))


@pytest.mark.slow
def test_a_shift_in_percent_has_the_noise_of_its_baseline():
    """Under other names the runs are independent, and most of the doubt in +900% is the baseline's."""
    first, second = unit(2000, 1, horizon=1000), unit(200, 1, "b", horizon=1000)
    truth = 2001 / 201 - 1
    rows = [difference(first, second, "failures", replications=50, seed=seed) for seed in range(60)]
    assert covers_enough([row["relative_low"] <= truth <= row["relative_high"] for row in rows])
    assert not covers_enough([row["low"] <= truth * row["baseline"] <= row["high"] for row in rows])


@pytest.mark.slow
def test_a_difference_that_few_replications_show_is_covered():
    """About two replications in 200 fail by the horizon with the shorter life alone, and often none does."""
    first, second = (unit(life, horizon=50, times=[50]) for life in (100, 97))
    before, after = 1 - math.exp(-50 / 100), 1 - math.exp(-50 / 97)
    rows = [difference(first, second, "unreliability", replications=200, seed=seed) for seed in range(60)]
    assert any(row["value"] == 0 for row in rows)
    assert covers_enough([row["low"] <= after - before <= row["high"] for row in rows])
    assert covers_enough([row["relative_low"] <= after / before - 1 <= row["relative_high"] for row in rows])


def test_a_baseline_that_cannot_be_told_from_0_sets_no_narrow_limit_on_the_share():
    row = difference(unit(1e5, 1, horizon=1000), unit(100, 1, horizon=1000), "failures", replications=200)
    assert 0 < row["baseline"] * 200 < 5
    assert 0 < row["relative_low"] < 1e5 / 101 < row["relative_high"]


def test_a_fall_to_nothing_is_not_certain():
    row = difference(unit(100, 1, horizon=100), unit(1e9, 1, horizon=100), "unavailability", replications=200)
    assert row["relative"] == row["relative_low"] == -1
    assert -1 + 1e-7 < row["relative_high"] < -0.9


def test_runs_that_happen_to_agree_leave_room_for_what_they_did_not_see():
    first, second = (unit(life, horizon=50, times=[50], replications=100) for life in (100, 100.001))
    row = simwds.compare([first, second]).row("unreliability", at=50)
    assert row["verdict"] == "no difference seen"
    assert row["low"] < math.exp(-50 / 100) - math.exp(-50 / 100.001) < 0 < row["high"] < 0.05


def test_what_is_certain_has_no_width():
    same = simwds.compare([unit(100, 1, horizon=500)] * 2, replications=100).row("unavailability")
    assert same["low"] == same["high"] == same["relative_low"] == same["relative_high"] == 0
    clockwork = [
        simwds.Scenario(
            components={"a": {"life": 9, "repair": repair}}, structure="a", simulation={"horizon": 10}
        )
        for repair in (0.5, 0.25)
    ]
    row = simwds.compare(clockwork, replications=100).row("unavailability")
    assert row["low"] == row["high"] == pytest.approx(-0.025)
    assert row["relative_low"] == pytest.approx(-0.5) == row["relative_high"]


def test_one_replication_names_no_winner():
    result = simwds.compare([unit(100, 1, horizon=5000), unit(10, 1, horizon=5000)], replications=1)
    assert set(result["verdict"]) == {"cannot tell"}


def repairs(cv):
    """One unit with about one failure in each replication, and repairs of mean 10 h by either law."""
    laws = {"law": "exponential", "mean": 10}, {"law": "lognormal", "mean": 10, "cv": cv}
    return [unit(1e5, law, horizon=1e5, replications=100) for law in laws]


@pytest.mark.slow
def test_equal_means_are_covered_where_only_the_difference_has_a_long_tail():
    """Neither run needs a caution, but the two laws differ most in repairs too rare to be drawn."""
    rows = [difference(*repairs(1.4), "unavailability", seed=seed) for seed in range(150)]
    assert covers_enough([row["low"] <= 0 <= row["high"] for row in rows])


@pytest.mark.slow
def test_equal_means_are_covered_under_a_long_tail():
    """So long a window leaves both the unavailability of their means, to a part in 200."""
    results = [simwds.compare(repairs(6), seed=seed) for seed in range(60)]
    rows = [result.row("unavailability") for result in results]
    assert covers_enough([row["low"] <= 0 <= row["high"] for row in rows])
    assert covers_enough([row["relative_low"] <= 0 <= row["relative_high"] for row in rows])
    told = [
        re.search(r"too long to tell.* takes about [\d,]+ replications", str(each.notes)) for each in results
    ]
    assert np.mean([bool(each) for each in told]) > 0.8


@pytest.mark.parametrize("order", [1, -1])
def test_an_endless_mean_leaves_an_end_open_and_names_no_winner(order, tmp_path):
    endless = simwds.Scenario(components={"a": {"life": stats.pareto(0.8)}}, structure="a")
    result = simwds.compare([unit(1), endless][::order], replications=500)
    row = result.row("mean_lifetime")
    assert row["high" if order == 1 else "low"] == order * math.inf
    assert row["verdict"] == "cannot tell"
    assert "that can be judged clearly changes. Cannot tell: mean_lifetime" in result.attrs["findings"][0]
    assert next(tables(result)).cells[0][3].startswith("above" if order == 1 else "below")
    files.write(result, tmp_path / "saved.json")
    saved = read_result(tmp_path / "saved.json")
    assert next(tables(saved)).cells == next(tables(result)).cells
    arrows = [line.get_marker() for line in saved.plot().axes[0].lines]
    assert (">" if order == 1 else "<") in arrows


def test_stress_does_not_judge_a_tail_that_it_cannot_see():
    result = simwds.stress(unit(10), laws="lognormal", cv=100, replications=100)
    assert result.row("mean_lifetime")["relative_high"] == math.inf
    assert "shift in mean_lifetime cannot be told" in " ".join(result.attrs["findings"])
    assert any(note.startswith("life lognormal, cv 100: The tail is too long") for note in result.notes)
