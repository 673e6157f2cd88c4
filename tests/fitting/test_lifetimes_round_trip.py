"""Known laws are simulated and fitted, and the intervals and tests must hold their stated rates."""

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.fitting.laws.choice import goodness
from simwds.fitting.laws.likelihood import Likelihood
from simwds.fitting.laws.spells import Spells
from simwds.model.laws import Exponential, Gamma, Lognormal, Weibull


def assert_rate(happened, rate):
    assert abs(np.mean(happened) - rate) < 4 * np.sqrt(rate * (1 - rate) / len(happened))


@pytest.mark.slow
def test_simulated_records_give_back_the_scenario(tmp_path):
    """Pumps of all ages are watched for 6 years, so the records are both late and censored."""
    ages = {f"P{index}": index / 10 for index in range(80)}
    life = {"law": "weibull", "shape": 2.5, "scale": 10}
    scenario = simwds.Scenario(
        time_unit="year",
        components={name: {"life": life, "age": age} for name, age in ages.items()},
        structure={"parallel": list(ages)},
        simulation={"horizon": 6},
    )
    entry, covered = pd.Series(ages), {"shape": [], "scale": []}
    for replication in range(60):
        events = pd.DataFrame(simwds.replay(scenario, replication, engine="simpy"))
        failed = events[events["of"].notna()].set_index("of")["time"].reindex(entry.index)
        records = pd.DataFrame({"time": entry + failed.fillna(6), "event": failed.notna(), "entry": entry})
        records.to_csv(tmp_path / "records.csv", index=False)
        result = simwds.fit_lifetimes(tmp_path / "records.csv", unit="years")
        for name, hits in covered.items():
            row = result.row(name, "weibull")
            hits.append(row["low"] < life[name] < row["high"])
    for hits in covered.values():
        assert_rate(hits, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize("partly_seen", [False, True])
@pytest.mark.parametrize(
    ("name", "law", "truth"),
    [
        ("exponential", Exponential(10), [10]),
        ("weibull", Weibull(0.8, 10), [0.8, 10]),
        ("gamma", Gamma(3, 4), [3, 4]),
        ("lognormal", Lognormal(0.7, 10), [0.7, 10]),
    ],
)
def test_intervals_and_the_test_of_fit_hold_their_rates(name, law, truth, partly_seen, trials=100):
    random, covered, rejected = np.random.default_rng(1), [], []
    for _ in range(trials):
        entry = random.uniform(0, 8, 120) * partly_seen
        life = law.age_at(law.hazard(entry) + random.exponential(size=120))
        seen_until = entry + (10 if partly_seen else np.inf)
        likelihood = Likelihood(Spells(np.minimum(life, seen_until), life < seen_until, entry))
        fit = likelihood.exponential() if name == "exponential" else likelihood.shaped(name)
        covered.append(
            [e.low < true < e.high for e, true in zip(fit.parameters.values(), truth, strict=True)]
        )
        rejected.append(goodness(fit, likelihood).p_value < 0.05)
    for hits in np.transpose(covered):
        assert_rate(hits, 0.95)
    assert_rate(rejected, 0.05)
