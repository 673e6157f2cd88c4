"""`rank` with parameters in doubt, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds
from simwds.report import files
from simwds.studies.paired.true_differences import TrueValues
from simwds.studies.rank import importance, leaders

A_IS_WORSE = stats.norm.cdf(math.log(1.3) / 0.5)  # in both scenarios


def lognormal(median, sigma):
    return {"law": "lognormal", "median": median, "sigma": sigma}


def in_series(repair=2, **simulation):
    means = {"a": "$a", "b": "$b", "c": 1000}
    return {
        "format": 1,
        "parameters": {"a": lognormal(100, 0.4), "b": lognormal(130, 0.3)},
        "components": {
            name: {"life": {"law": "exponential", "mean": mean}, "repair": repair}
            for name, mean in means.items()
        },
        "structure": {"series": list(means)},
        "simulation": {"draws": 64, **simulation},
    }


def check_series(result):
    normal = np.random.default_rng(1).standard_normal((2, 400_000))
    a, b, c = (
        life / (life + 2) for life in (100 * np.exp(0.4 * normal[0]), 130 * np.exp(0.3 * normal[1]), 1000)
    )
    birnbaum, row = result.row("birnbaum", "a"), result.row("criticality", "a")
    assert abs(birnbaum["value"] - np.mean(b * c)) < 4 * birnbaum["stderr"] < 0.01
    gone, down = (1 - a) * b * c, 1 - a * b * c
    assert abs(row["value"] - gone.mean() / down.mean()) < 4 * row["stderr"] < 0.08
    ends = np.quantile(gone / down, [0.025, 0.975])
    assert [row["plausible_low"], row["plausible_high"]] == pytest.approx(ends, abs=0.06)
    assert row["chance_first"] == pytest.approx(A_IS_WORSE, abs=0.07)
    assert result.row("criticality", "c")["chance_first"] == 0
    assert result.attrs["findings"][0].startswith("a ranks first: on average over the doubt")
    assert f"being first is {row['chance_first']:.0%} for a and" in result.attrs["findings"][1]


def test_formulas_are_worked_out_in_each_draw(tmp_path):
    result = simwds.rank(in_series())
    check_series(result)
    assert set(result["kind"]) == {"approximation"}
    files.write(result, tmp_path / "plot.png")


@pytest.mark.slow
def test_paired_runs_agree_with_the_formulas(monkeypatch):
    monkeypatch.setattr(importance, "_limit", lambda _: None)
    result = simwds.rank(in_series(), replications=1024)
    check_series(result)
    assert "kind" not in result


def test_components_vie_at_each_time_where_nothing_is_repaired():
    result = simwds.rank(in_series(None, times=[10, 50], draws=16))
    assert result.groupby(["measure", "at"])["chance_first"].sum().tolist() == pytest.approx([1] * 4)
    mean = stats.lognorm(0.3, scale=130).expect(lambda life: math.exp(-50 / life - 0.05))
    row = result.row("birnbaum", "a", at=50)
    assert abs(row["value"] - mean) < 4 * row["stderr"]


def test_the_time_limit_covers_the_formulas():
    assert simwds.rank(in_series(), time_limit="0.000001 s").attrs["partial"]


def test_rows_that_tie_share_their_places_and_a_lucky_lead_is_not_sure():
    tied = leaders.chances(TrueValues(np.array([[2.0, 1], [2, 3], [0, 0]]), np.zeros(3)), seed=0)
    assert tied["chance_first"].tolist() == [0.25, 0.75, 0]
    lucky = leaders.chances(TrueValues(np.array([[2.0, 2], [1, 1]]), np.ones(2)), seed=0)
    assert lucky["chance_first"][0] == pytest.approx(stats.norm.cdf(0.5**0.5), abs=0.04)


def test_the_sentence_parts_the_leaders_that_stay_from_those_that_may_not():
    chances = {"chance_first": [0.6, 0.4, 0, 0, 0, 0], "chance_leading": [1, 0.7, 0.3, 0, 0, 0]}
    assert leaders.findings(pd.DataFrame({"of": list("abcdef"), **chances})) == [
        "The chance of really being first is 60% for a and 40% for b. "
        "These stay among the first 2 with a chance of 95% or more: a. These may not: b."
    ]


def two_branches(**keys):
    """Each pipe serves half of the demand, and is repaired in 2 h."""
    pipes = {name: {"from": "s", "to": f"end of {name}", "length": "1 km", "material": name} for name in "ab"}
    network = {
        "pipes": pipes,
        "sources": ["s"],
        "demand": {f"end of {name}": 1 for name in "ab"},
        "defaults": {"repair": "2 h", "renewal_cost": "$price"},
        "failures": [{"where": {"material": name}, "breaks": f"${name}"} for name in "ab"],
        "renewed": {"breaks": "$new"},
    }
    parameters = {
        "a": lognormal("1.3/km/year", 0.4),
        "b": lognormal("1/km/year", 0.3),
        "new": lognormal("1/km/year", 0.3),
        "price": lognormal(1000, 0.2),
    }
    simulation = {"horizon": "10 years", "draws": 64, "replications": 1024, **keys}
    return {"format": 1, "parameters": parameters, "network": network, "simulation": simulation}


LOSS_PER_BREAK = 2 / 8766 / 2  # of a year's water


@pytest.mark.parametrize("horizon", ["10 years", "1 year"])
def test_a_pipe_is_first_as_often_as_its_rate_is_the_higher(horizon):
    row = simwds.rank(two_branches(horizon=horizon)).row("loss_avoided", "a")
    assert abs(row["value"] - LOSS_PER_BREAK * 1.3 * math.exp(0.08)) < 4 * row["stderr"]
    assert row["chance_first"] == pytest.approx(A_IS_WORSE, abs=0.08)
    ends = LOSS_PER_BREAK * 1.3 * np.exp(0.4 * stats.norm.ppf([0.025, 0.975]))
    assert [row["plausible_low"], row["plausible_high"]] == pytest.approx(ends, rel=0.2)


@pytest.mark.slow
def test_a_plan_is_carried_out_in_every_draw():
    result = simwds.rank(two_branches(), budget=1100)
    saved = result.row("unserved_share_saved", scenario="by loss avoided")
    mean = LOSS_PER_BREAK * (1.3 * math.exp(0.08) - math.exp(0.045))
    assert abs(saved["value"] - mean) < 4 * saved["stderr"]
    assert saved["plausible_low"] < 0 < saved["low"] < saved["high"] < saved["plausible_high"]
    assert saved["chance_lower"] == pytest.approx(A_IS_WORSE, abs=0.08)
    assert f"really saves water is {saved['chance_lower']:.0%}" in result.attrs["findings"][-1]
    bill = result.row("renewal_cost", scenario="by loss avoided")
    assert [bill["plausible_low"], bill["plausible_high"]] == pytest.approx([676, 1480], rel=0.05)
