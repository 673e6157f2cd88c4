"""A known town is simulated, its records are fitted, and the truth is found as often as the intervals say."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds

OPENS, YEARS, LOGS = pd.Timestamp("2010-01-01"), 12, 40
SEASONS = [1.8, 1.8, 1.2, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.9, 1.2, 1.5]
LONGER = 365.25 / 365  # a fit's year, in a scenario's
PIPES = pd.DataFrame(
    {
        "id": [f"p{index}" for index in range(60)],
        "length": np.linspace(500, 2500, 60).round(),
        "material": ["iron", "steel"] * 30,
        "laid": [1940 + 7 * index % 65 for index in range(60)],
    }
)
TOWN = """
format: 1
network:
  pipes: {file: mains.csv, laid: laid}
  defaults: {wait: {law: gamma, mean: 3 h, cv: 0.5}, repair: {law: lognormal, mean: 9 h, cv: 0.6}}
  failures:
    - {where: {material: iron}, life: {law: weibull, shape: 2, scale: 15 years}, SEASONS}
    - {breaks: 0.4/km/year, SEASONS}
simulation: {horizon: 12 years, start_date: 2010-01-01}
""".replace("SEASONS", f"seasons: {SEASONS}")
FLAGS = {"by": "material", "start": OPENS, "end": OPENS + pd.Timedelta(days=365 * YEARS - 1)}
TIMES = {"started": "repair_begins", "restored": "repair_ends"}


def town(folder, text):
    PIPES.to_csv(folder / "mains.csv", index=False)
    (folder / "town.yaml").write_text(text)
    return simwds.load(folder / "town.yaml")


def log_of(scenario, replication):
    """A row for each break, with the dates of its events."""
    events = pd.DataFrame(simwds.replay(scenario, replication)).dropna()
    events["date"] = (OPENS + pd.to_timedelta(events["time"], "h")).dt.round("s")
    events["number"] = events.groupby(["of", "event"]).cumcount()
    log = events.pivot(index=["of", "number"], columns="event", values="date").reset_index()
    return log.rename(columns={"of": "pipe", "failure": "date"})


def check_coverage(results, truths):
    """The count of intervals that hold the truth is binomial. Each check is at four standard errors."""
    held = {}
    for (measure, of), truth in truths.items():
        rows = pd.DataFrame([result.row(measure, of) for result in results])
        held[measure, of] = ((rows["low"] <= truth) & (truth <= rows["high"])).sum()
        assert stats.binom.cdf(held[measure, of], len(results), 0.95) > stats.norm.cdf(-4), (measure, of)
        assert abs(rows["value"].mean() - truth) < 4 * rows["value"].sem(), (measure, of)
    trials = len(results) * len(truths)
    assert abs(sum(held.values()) / trials - 0.95) < 4 * np.sqrt(0.95 * 0.05 / trials)


@pytest.mark.slow
def test_intervals_hold_the_truth(tmp_path):
    scenario = town(tmp_path, TOWN)
    flags = {"pipes": PIPES, "ageing": True, "split": "2016", **FLAGS, **TIMES}
    results = [simwds.fit_breaks(log_of(scenario, each), **flags) for each in range(LOGS)]
    truths = {
        ("break_rate", "steel"): 0.4 * LONGER,
        ("rate_ratio", "steel"): 1,
        ("ageing_shape", "steel"): 1,
        ("ageing_shape", "iron"): 2,
        ("ageing_scale", "iron"): 15 / LONGER,
        ("mean_wait", None): 3,
        ("mean_repair", "iron"): 9,
        ("readiness_per_km", "steel"): 1 / (1 + 0.4 * 12 / 8760),
        ("season", "January"): 1.8,
        ("season", "July"): 0.6,
    }
    check_coverage(results, truths)
    false_alarms = sum("year_factor" in result.attrs["piece"] for result in results)
    assert false_alarms < 0.05 * LOGS + 4 * np.sqrt(0.05 * 0.95 * LOGS)


@pytest.mark.slow
def test_the_year_factor_is_found(tmp_path):
    scenario = town(tmp_path, TOWN + "year_factor: {law: gamma, mean: 1, cv: 0.35}")
    results = [simwds.fit_breaks(log_of(scenario, each), pipes=PIPES, **FLAGS) for each in range(LOGS)]
    check_coverage(results, {("year_factor_cv", None): 0.35})


@pytest.mark.parametrize("ageing", [False, True])
def test_the_piece_runs_and_keeps_the_mean_rate(tmp_path, simwds_cli, ageing):
    log_of(town(tmp_path, TOWN + "year_factor: {law: gamma, mean: 1, cv: 0.35}"), 0).to_csv("log.csv")
    PIPES.assign(laid=PIPES["laid"].astype("Int64").mask(PIPES.index < 6)).to_csv("mains.csv", index=False)
    words = "fit breaks log.csv --pipes mains.csv --by material --from 2010 --to 2021 --out fitted.yaml"
    times = [word for flag, column in TIMES.items() for word in (f"--{flag}", column)]
    assert simwds_cli(*words.split(), *times, *["--ageing"] * ageing)[0] == 0
    piece = (tmp_path / "fitted.yaml").read_text()
    assert all(f"{key}:" in piece for key in ("year_factor", "seasons", "wait", "repair"))
    assert ("life:" in piece) == ageing
    # Over the years of the log, a maximum-likelihood fit expects just the breaks that were seen.
    own = "format: 1\ninclude: [fitted.yaml]\nsimulation: {horizon: 4383 days, start_date: 2010-01-01}"
    (tmp_path / "again.yaml").write_text(own)
    failures = simwds.simulate(simwds.load("again.yaml"), replications=1000).row("failures")
    assert abs(failures["value"] - len(pd.read_csv("log.csv"))) < 4 * failures["stderr"]
