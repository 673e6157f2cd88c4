"""Seasons, hard years, ages from dates, and values from columns."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds

SEASONS = [2.4, 2, 1.1, 0.5, 0.4, 0.4, 0.5, 0.5, 0.6, 0.7, 1.2, 0]


def inventory(rule, simulation, pipes=None, **keys):
    pipes = {"a": {"length": "30 km", "laid": 1960}} if pipes is None else pipes
    network = {"pipes": pipes, "defaults": {"repair": 0}, "failures": [rule]}
    return simwds.load({"time_unit": "year", "network": network, "simulation": simulation, **keys})


def assert_near(result, expected, of=None, **keys):
    row = result.row("failures", of, **keys)
    assert abs(row["value"] - expected) <= 4 * row["stderr"] <= 0.05 * expected


def test_seasons_start_at_the_start_date():
    simulation = {
        "horizon": "3 months",
        "period": "1 month",
        "start_date": "2025-11-16",
        "replications": 20_000,
    }
    result = simwds.simulate(inventory({"breaks": "2/km/year", "seasons": SEASONS}, simulation))
    for month, factor in enumerate([(1.2 + 0) / 2, (0 + 2.4) / 2, (2.4 + 2) / 2], 1):
        assert_near(result, 5 * factor, at=month / 12)
    assert "availability" not in set(result["measure"])


def test_a_gamma_year_factor_makes_a_negative_binomial_count():
    simulation = {"horizon": 2, "period": 1, "quantiles": [0.9], "replications": 100_000}
    hard = {"law": "gamma", "mean": 1.5, "cv": 0.5}
    result = simwds.simulate(inventory({"breaks": "0.2/km/year"}, simulation, year_factor=hard))
    assert_near(result, 9, at=2)
    for years, at in ((1, 2), (2, None)):
        row = result.row("failures", at=at, quantile=0.9)
        assert row["low"] <= stats.nbinom(4 * years, 4 / 13).ppf(0.9) <= row["high"]


def test_laid_gives_the_age_only_with_a_start_date():
    pipes = {
        "old": {"length": "9 km", "laid": "1965-01-01"},
        "blank": {"length": "90 km"},
        "later": {"length": "90 km", "laid": 2030},
    }
    rule = {"life": {"law": "weibull", "shape": 2, "scale": 20}}
    dated = simwds.simulate(inventory(rule, {"horizon": 5, "start_date": "2025-01-01"}, pipes))
    assert_near(dated, 9 * (65.04**2 - 60.04**2) / 400, "old")
    assert_near(dated, 90 * 25 / 400, "later")
    assert any("blank, later" in note for note in dated.notes)
    assert_near(
        simwds.simulate(inventory(rule, {"horizon": 5, "replications": 40_000}, pipes)), 9 * 25 / 400, "old"
    )


def test_values_from_columns():
    pipes = pd.DataFrame({"id": ["a", "b"], "length (km)": [2, 3], "Rate": [0.5, 4], "hours": [1, 2]})
    rule = {
        "breaks": {"column": "rate", "unit": "/km/year"},
        "repair": {"law": "gamma", "mean": {"column": "hours", "unit": "h"}, "cv": 0.5},
    }
    scenario = inventory(rule, {"horizon": 1, "replications": 20_000}, pipes)
    assert [scenario.fleet.kinds[kind].repair.mean for kind in scenario.fleet.kind] == [3600, 7200]
    assert_near(simwds.simulate(scenario), 1, "a")


@pytest.mark.parametrize(
    ("rule", "keys", "said"),
    [
        ({"breaks": "1/km/year", "seasons": [1, 2]}, {}, "twelve"),
        ({"breaks": {"column": "rte"}}, {}, "rte"),
        ({"breaks": {"column": "laid", "unit": "h"}}, {}, "'a'.*rate per length"),
        ({"breaks": "1/km/year"}, {"year_factor": "2 h"}, "year_factor.*plain number"),
        ({"breaks": "1/km/year"}, {"simulation": {}}, "horizon"),
        ({"breaks": "1/km/year"}, {"simulation": {"horizon": 1, "start_date": "1/2/2025"}}, "start_date"),
    ],
)
def test_bad_calendars_and_columns(rule, keys, said):
    with pytest.raises(simwds.InputError, match=said):
        inventory(rule, **{"simulation": {"horizon": 1}} | keys)


def test_both_engines_turn_the_calendar_alike():
    simulation = {"horizon": 3, "start_date": "2025-03-09"}
    scenario = inventory(
        {"breaks": "1/km/year", "seasons": SEASONS},
        simulation,
        year_factor={"law": "uniform", "low": 0, "high": 2},
    )
    kernel, processes = (simwds.replay(scenario, 4, engine=name)["time"] for name in ("numba", "simpy"))
    assert len(kernel) > 50
    np.testing.assert_array_equal(kernel, processes)
