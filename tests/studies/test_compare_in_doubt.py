"""`compare` with parameters in doubt, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import simwds
from simwds.report import files
from simwds.report.tables import tables

RATE = {"law": "lognormal", "median": 20, "sigma": 0.4}
SPARE = {"law": "lognormal", "median": 16, "sigma": 0.2}
MEAN_RATE, MEAN_SPARE = 20 * math.exp(0.08), 16 * math.exp(0.02)


def main(rate, parameters=None, **simulation):
    """Its failures in the window are a Poisson count, with that mean."""
    return {
        "format": 1,
        "parameters": {"rate": RATE, "spare": SPARE} if parameters is None else parameters,
        "components": {"main": {"life": {"law": "exponential", "rate": rate}, "repair": 0}},
        "structure": "main",
        "simulation": {"replications": 1024, "draws": 128, "horizon": 1, **simulation},
    }


def compared(first, other, **options):
    return simwds.compare({"first": first, "other": other}, **options)


def test_a_lower_mean_is_not_called_better_when_the_truth_may_be_higher(tmp_path):
    result = compared(main("$rate", quantiles=[0.9]), main("$spare"))
    row = result.row("failures")
    assert abs(row["value"] - (MEAN_SPARE - MEAN_RATE)) < 4 * row["stderr"] < 3
    assert row["chance_lower"] == pytest.approx(
        stats.norm.cdf(math.log(20 / 16) / math.hypot(0.4, 0.2)), abs=0.05
    )
    normal = np.random.default_rng(1).standard_normal((2, 200_000))
    ends = np.quantile(16 * np.exp(0.2 * normal[0]) - 20 * np.exp(0.4 * normal[1]), [0.025, 0.975])
    assert [row["plausible_low"], row["plausible_high"]] == pytest.approx(ends, abs=4)
    [finding] = result.attrs["findings"]
    assert row["verdict"] == "may go either way"
    assert f"{row['chance_lower']:.0%} for failures" in finding
    assert "falls" not in finding
    quantile = result.row("failures", quantile=0.9)
    assert quantile["high"] < 0
    assert math.isnan(quantile["chance_lower"])
    assert result.attrs["draws"] == 128
    assert f"{row['chance_lower']:.0%}" in next(tables(result)).cells[0]
    files.write(result, tmp_path / "plot.png")


def test_noise_neither_widens_the_range_nor_hides_a_gain_that_every_draw_has():
    """A draw's difference is noisy enough to have the wrong sign, since the two share no random numbers."""
    other = main("0.8 * $rate", draws=7)
    other |= {"components": {"twin": other["components"]["main"]}, "structure": "twin"}
    result = compared(main("$rate"), other)
    row = result.row("failures")
    assert row["chance_lower"] > 0.97
    ends = -4 * np.exp(0.4 * stats.norm.ppf([0.975, 0.025]))
    assert [row["plausible_low"], row["plausible_high"]] == pytest.approx(ends, rel=0.3)
    assert row["verdict"] == "lower"
    assert "On average over the doubt, system_failures falls" in result.attrs["findings"][0]
    assert "the first one's draws" in result.notes[0]


def test_a_difference_too_small_to_call_is_not_said_to_be_all_but_sure():
    other = main("0.98 * $rate", draws=32)
    other |= {"components": {"twin": other["components"]["main"]}, "structure": "twin"}
    row = compared(main("$rate", draws=32), other, seed=43).row("failures")
    assert row["verdict"] == "too small to call"
    assert math.isnan(row["chance_lower"])


def test_the_first_may_have_no_doubt():
    row = compared(main(25, {}), main("$rate")).row("failures")
    assert abs(row["value"] - (MEAN_RATE - 25)) < 4 * row["stderr"]
    assert row["chance_lower"] == pytest.approx(stats.norm.cdf(math.log(25 / 20) / 0.4), abs=0.05)


def test_a_longer_lifetime_is_the_better_one():
    result = compared(*(main(rate, horizon=None, replications=4096) for rate in ("$rate", "0.5 * $rate")))
    assert result.row("mean_lifetime")["chance_lower"] == 0
    assert "really better is over 99% for mean_lifetime" in result.attrs["findings"][0]


def test_a_table_that_is_used_whole_adds_no_error(tmp_path):
    (table := tmp_path / "draws.csv").write_text("rate\n10\n20\n30\n60\n")
    row = compared(main(25, {}), main("$rate", {}) | {"parameter_draws": str(table)}).row("failures")
    assert abs(row["value"] - 5) < 4 * row["stderr"] < 1
    assert row["chance_lower"] == 0.5
    assert [row["plausible_low"], row["plausible_high"]] == pytest.approx([-15, 35], abs=1.5)


def test_with_one_replication_to_a_draw_there_is_no_chance_and_a_note_says_so():
    result = compared(main("$rate"), main("$spare"), replications=64)
    assert result[["chance_lower", "plausible_low"]].isna().all(axis=None)
    assert any("could not be taken out" in note for note in result.notes)
    assert "cannot tell the chance" in result.attrs["findings"][0]


def test_the_same_scenario_is_surely_not_lower():
    row = compared(main("$rate", draws=16), main("$rate", draws=16)).row("failures")
    assert (row["verdict"], row["chance_lower"], row["plausible_high"]) == ("no difference seen", 0, 0)


@pytest.mark.slow
def test_intervals_cover_the_mean_difference():
    pair = [simwds.load(main(rate, replications=128, draws=16)) for rate in ("$rate", "$spare")]
    rows = [simwds.compare(pair, seed=seed).row("failures") for seed in range(30)]
    covered = sum(row["low"] <= MEAN_SPARE - MEAN_RATE <= row["high"] for row in rows)
    assert covered >= stats.binom.ppf(0.002, len(rows), 0.95)
