"""Runs under doubt, against closed forms."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds
from simwds.engine.estimation.plausible import plausible_range, without_noise
from simwds.engine.kernel.engine import Kernel
from simwds.engine.planning import halves
from simwds.engine.running import each_draw
from simwds.model import drawn
from simwds.model.doubt import sobol_points

RATE = stats.gamma(8, scale=5 / 8)
# A Poisson process whose rate is in doubt
MAIN = {
    "time_unit": "year",
    "parameters": {"rate": {"law": "gamma", "mean": "5/year", "shape": 8}},
    "components": {"main": {"life": {"law": "exponential", "rate": "$rate"}, "repair": 0}},
    "structure": "main",
    "simulation": {"replications": 2560, "horizon": 1},
}
PUMP = {
    "life": {"law": "weibull", "mean": "$life", "shape": 2},
    "repair": {"law": "exponential", "mean": "$repair"},
}
PUMPS = {
    "parameters": {
        "life": {"law": "lognormal", "median": 100, "sigma": 0.4},
        "repair": {"law": "uniform", "low": 5, "high": 15},
    },
    "components": {"A": PUMP, "B": PUMP},
    "structure": {"parallel": ["A", "B"]},
    "crews": 1,
    "simulation": {"replications": 70, "draws": 8, "horizon": 500, "times": [200], "quantiles": [0.5]},
}
ENDS = [("works", "a"), ("a", "b"), ("works", "b"), ("b", "c")]
TOWN = {
    "parameters": {
        "breaks": {"law": "gamma", "mean": "5/km/year", "cv": 0.5},
        "peak": {"law": "uniform", "low": 1, "high": 3},
    },
    "network": {
        "pipes": {a + b: {"from": a, "to": b, "length": "1 km"} for a, b in ENDS},
        "sources": ["works"],
        "demand": {"a": 1, "b": 1, "c": 2},
        "failures": [{"breaks": "$breaks", "repair": {"law": "exponential", "mean": 50}}],
    },
    "operation": {
        "states": {
            "day": {"demand": "$peak", "next": {"night": {"after": 2000}}},
            "night": {"next": {"day": {"after": 2000}}},
        }
    },
    "simulation": {"replications": 70, "draws": 8, "horizon": "1 year"},
}
RARE = PUMPS | {"simulation": {"replications": 70, "draws": 8, "horizon": 500, "method": "rare"}}
SLOW_RARE = pytest.param(RARE, marks=pytest.mark.slow)


def run(keys, settings=None, **options):
    return simwds.simulate(simwds.load(keys, set=settings), **options)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True)


@pytest.mark.parametrize("keys", [PUMPS, TOWN, SLOW_RARE], ids=["pumps", "town", "rare"])
def test_both_engines_agree(keys):
    pd.testing.assert_frame_equal(run(keys), run(keys, engine="simpy"), rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("keys", [PUMPS, TOWN], ids=["pumps", "town"])
def test_replication_i_takes_draw_i_mod_draws(keys, tmp_path):
    scenario = simwds.load(keys)
    draws = drawn.draws_of(scenario)
    simwds.simulate(scenario, samples=tmp_path / "all.csv")
    third = drawn.at_draw(scenario, draws, 3)
    simwds.simulate(third, samples=tmp_path / "third.csv")
    every, own = (pd.read_csv(tmp_path / name) for name in ("all.csv", "third.csv"))
    assert_same(every[3::8], own[3::8])
    assert not every[4::8].equals(own[4::8])
    assert simwds.replay(scenario, 19).equals(simwds.replay(third, 19))
    assert "draw 3" in simwds.replay(scenario, 19).notes[0]


def test_threads_restarts_and_forgotten_plans_change_no_bit(tmp_path, monkeypatch):
    monkeypatch.setattr(Kernel, "events_per_block", 2**9)
    whole = run(PUMPS, replications=400, threads=1)
    run(PUMPS, replications=150, checkpoint=tmp_path / "run.npz")
    resumed = run(PUMPS, replications=400, threads=2, checkpoint=tmp_path / "run.npz")
    assert_same(resumed, whole)
    assert json.dumps(resumed.attrs["curve"]) == json.dumps(whole.attrs["curve"])
    monkeypatch.setattr(each_draw, "BYTES_OF_A_KIND", each_draw.MOST_REMEMBERED // 16 - 1)
    assert_same(run(PUMPS, replications=400), whole)


@pytest.mark.slow
def test_a_cluster_changes_no_bit():
    assert_same(run(PUMPS, cluster="local", threads=1), run(PUMPS))


def test_the_mean_the_range_and_what_may_happen_are_three_things():
    result = run(
        MAIN, {"simulation.quantiles": [0.025, 0.975], "simulation.times": [0.2]}, replications=25600
    )
    row = result.row("failures")
    assert abs(row["value"] - 5) < 4 * row["stderr"] < 0.08
    assert row[["plausible_low", "plausible_high"]].tolist() == pytest.approx(
        RATE.ppf([0.025, 0.975]), rel=0.04
    )
    for share in (0.025, 0.975):
        quantile = result.row("failures", quantile=share)
        assert abs(quantile["value"] - stats.nbinom(8, 8 / 13).ppf(share)) <= 1
        assert np.isnan(quantile["plausible_low"])
    survival = result.row("reliability", at=0.2)[["plausible_low", "plausible_high"]].tolist()
    assert survival == pytest.approx(np.exp(-0.2 * RATE.ppf([0.975, 0.025])), abs=0.02)
    curve = result.attrs["curve"]
    times = np.array(curve["time"][1:])
    assert curve["plausible_high"][1:] == pytest.approx(np.exp(-times * RATE.ppf(0.025)), abs=0.03)


def test_ratios_and_spreads_are_pooled():
    table = pd.DataFrame({"mean": [1.0, 3.0]})
    component = {"life": {"law": "exponential", "mean": "$mean"}, "repair": 0}
    keys = {"parameter_draws": table, "components": {"A": component}, "structure": "A"}
    spread = run(keys).row("sd_lifetime")
    assert abs(spread["value"] - np.sqrt(5 + 1)) < 4 * spread["stderr"]
    up = run(keys, {"simulation.horizon": 10}).row("mean_up_time")
    assert abs(up["value"] - 1.5) < 4 * up["stderr"]


def test_a_whole_table_adds_no_error_and_its_rows_count_alike():
    keys = {
        "parameter_draws": pd.DataFrame({"life": [1, 2, 9]}),
        "components": {"A": {"life": "$life"}},
        "structure": "A",
    }
    row = run(keys, replications=14).row("mean_lifetime")
    assert row[["value", "stderr", "plausible_low", "plausible_high"]].tolist() == pytest.approx([4, 0, 1, 9])


@pytest.mark.parametrize("rates", [[5], [2, 8], [2, 4, 8]])
def test_a_table_of_a_few_rows_has_ranges(rates):
    table = {"parameters": None, "parameter_draws": pd.DataFrame({"rate": rates})}
    result = run(MAIN | table, {"components.main.repair": "1 h"})
    row = result.row("failures")
    assert [row["plausible_low"], row["plausible_high"]] == pytest.approx([rates[0], rates[-1]], rel=0.1)
    assert result["plausible_low"].notna().all()
    assert not result.notes


def test_a_cost_that_is_0_at_the_central_values_is_counted():
    keys = {
        "parameter_draws": pd.DataFrame({"cost": [0, 0, 6]}),
        "components": {"A": {"life": 100, "overhaul": {"at_age": 4, "cost": "$cost"}}},
        "structure": "A",
        "simulation": {"horizon": 10, "replications": 6},
    }
    assert run(keys, engine="simpy").value_of("cost") == pytest.approx(4)


@pytest.mark.slow
def test_an_effective_sample_size_has_no_range():
    result = run(RARE, replications=400)
    assert result.row("unavailability")["plausible_low"] > 0
    assert np.isnan(result.row("effective_sample_size", of="unavailability")["plausible_low"])


def test_precision_is_asked_of_the_replications_alone():
    result = run(MAIN, {"simulation.draws": 8, "components.main.repair": "1 h"}, precision="0.5%")
    row = result.row("unavailability")
    assert row["high"] - row["value"] > 0.02 * row["value"]
    assert "replications' part" in result.notes[0]


def test_too_few_replications_or_events_give_no_range_and_a_note():
    few = run(MAIN, replications=100)
    assert few["plausible_low"].isna().all()
    assert few.attrs["draws"] == 100
    assert "cut from 256 to 100" in few.notes[0]
    assert "could not be taken out" in few.notes[1]
    seldom = run(MAIN, {"simulation.horizon": 0.01})
    assert np.isnan(seldom.row("failures")["plausible_low"])
    assert "too few events" in seldom.notes[0]


def test_a_mean_that_rests_on_a_few_draws_has_a_note():
    settings = {"simulation.horizon": None, "parameters.rate.shape": 0.5}
    skewed = run(MAIN, settings, replications=25600)
    assert any("mean_lifetime" in note and "extreme" in note for note in skewed.notes)
    ends = skewed.row("mean_lifetime")[["plausible_low", "plausible_high"]].tolist()
    assert ends == pytest.approx(1 / stats.gamma(0.5, scale=10).ppf([0.975, 0.025]), rel=0.2)
    assert not any("extreme" in note for note in run(MAIN, {"simulation.horizon": None}).notes)


@pytest.mark.parametrize("room", [2**20, 128, 2], ids=["all draws", "some draws", "none"])
def test_parts_have_ranges_as_memory_allows(room, monkeypatch):
    monkeypatch.setattr(halves, "MOST_OF_PARTS", room)
    result = run(MAIN, replications=25600)
    own, whole = result.row("failures", "main"), result.row("failures")
    assert own["value"] == pytest.approx(whole["value"])
    assert own["stderr"] >= whole["stderr"] * (1 - 1e-9)
    if room == 2:
        assert np.isnan(own["plausible_high"])
        assert any("too many components" in note for note in result.notes)
    else:
        assert own["plausible_high"] == pytest.approx(RATE.ppf(0.975), rel=0.12)


def test_a_user_s_own_totals_have_a_range():
    def counting(system):
        while True:
            yield system.next_failure()
            system.record("breaks", 1)

    result = run(MAIN, {"simulation.draws": 16}, replications=160, processes=[counting])
    own, whole = result.row("recorded", "breaks"), result.row("failures")
    assert own["plausible_high"] == pytest.approx(whole["plausible_high"], rel=0.2)


def test_a_draw_that_cannot_be_planned_is_refused_by_its_values():
    law = {"law": "empirical", "values": [1e-12, 1, 1, 1]}
    with pytest.raises(simwds.InputError, match=r"brief is 1e-12, and then a repair .* too brief"):
        run(MAIN, {"parameters.brief": law, "components.main.repair": "1 h * $brief"})


@pytest.mark.parametrize("events", [2, 10, 1000])
@pytest.mark.parametrize("count", [1, 3, 40])
def test_noise_does_not_widen_the_range(events, count):
    parameters = stats.lognorm(0.7).ppf(sobol_points(count, 256, 1))
    weights = 0.5 ** np.arange(count)
    truth = events * parameters @ weights / weights.sum()
    one, other = 2.0 * np.random.default_rng(0).poisson(truth / 2, (2, 100, 256))
    values = without_noise((one + other) / 2, (one - other) ** 2 / 4, parameters, np.zeros(100, bool))
    assert np.mean(plausible_range(values), axis=1) == pytest.approx(plausible_range(truth), rel=0.05)


def test_a_probability_near_1_keeps_its_range():
    law = stats.beta(8, 2)
    chances = law.ppf(sobol_points(1, 256, 1))
    one, other = np.random.default_rng(0).binomial(20, chances[:, 0], (2, 100, 256)) / 20
    values = without_noise((one + other) / 2, (one - other) ** 2 / 4, chances, np.ones(100, bool))
    assert np.mean(plausible_range(values), axis=1) == pytest.approx(law.ppf([0.025, 0.975]), abs=0.01)


@pytest.mark.parametrize(
    "response",
    [lambda x: np.where(x < 0.8, 0.0, x / (1 + x)), lambda x: np.exp(-((1 / x) ** 6))],
    ids=["often 0", "steep"],
)
def test_a_range_reaches_the_ends_that_the_draws_cannot_be_told_from(response):
    parameters = stats.lognorm(0.3).ppf(sobol_points(1, 256, 1))
    truth = response(parameters[:, 0])
    one, other = np.random.default_rng(0).binomial(20, truth, (2, 100, 256)) / 20
    values = without_noise((one + other) / 2, (one - other) ** 2 / 4, parameters, np.ones(100, bool))
    low, high = plausible_range(values)
    assert np.mean((low[:, None] <= truth) & (truth <= high[:, None])) > 0.92


@pytest.mark.slow
@pytest.mark.parametrize(("draws", "replications"), [(32, 200), (32, 100_000), (256, 100)])
def test_the_interval_of_the_mean_covers(draws, replications):
    seeds = 150
    scenario = simwds.load(MAIN, set={"simulation.draws": draws})
    rows = [
        simwds.simulate(scenario, replications=replications, seed=seed).row("failures")
        for seed in range(seeds)
    ]
    covered = np.mean([row["low"] <= 5 <= row["high"] for row in rows])
    assert covered > 0.95 - 2 * np.sqrt(0.95 * 0.05 / seeds)


def test_the_range_of_a_spread_is_not_pulled_down_by_small_draws():
    """The doubt is next to none, so the range must hold the Weibull law's own standard deviation."""
    scenario = {
        "parameters": {"scale": {"law": "lognormal", "median": "1 h", "sigma": 0.001}},
        "components": {"pump": {"life": {"law": "weibull", "shape": 3.5, "scale": "$scale"}}},
        "structure": "pump",
        "simulation": {"replications": 20 * 1024, "draws": 1024},
    }
    row = simwds.simulate(scenario).row("sd_lifetime")
    true = math.sqrt(math.gamma(1 + 2 / 3.5) - math.gamma(1 + 1 / 3.5) ** 2)
    assert row["plausible_low"] < true < row["plausible_high"]
    assert (row["plausible_low"] + row["plausible_high"]) / 2 == pytest.approx(row["value"], rel=0.01)
