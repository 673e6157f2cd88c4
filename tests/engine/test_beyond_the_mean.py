"""Quantiles, periods, spells and samples."""

import numpy as np
import pandas as pd
import pytest

import simwds
from simwds.engine.estimation.quantiles import Band


@pytest.mark.parametrize("p", [0.001, 0.5, 0.95])
@pytest.mark.parametrize("law", ["exponential", "poisson"])
def test_a_band_finds_the_exact_quantile_and_keeps_little(law, p):
    values = getattr(np.random.default_rng(1), law)(3.0, 1_000_000).astype(float)
    band = Band(p)
    for batch in np.split(values, 100):
        band.add(np.sort(batch))
    assert band.estimate().value == np.quantile(values, p, method="inverted_cdf")
    assert len(band.values) < 10_000


def test_quantile_intervals_cover():
    rng, covered = np.random.default_rng(2), 0
    for _ in range(2000):
        band = Band(0.9)
        band.add(np.sort(rng.random(1000)))
        covered += band.estimate().low <= 0.9 <= band.estimate().high
    assert abs(covered / 2000 - 0.95) < 4 * np.sqrt(0.95 * 0.05 / 2000)


@pytest.mark.parametrize("engine", ["numba", "simpy"])
def test_spells_and_periods_by_hand(engine):
    """Down from 10 to 14, 24 to 28 and 38 to 42. The window is 12 to 41."""
    simulation = {"warmup": 12, "horizon": 41, "period": 14, "longer_than": [1, 3, 4, 10]}
    scenario = simwds.Scenario(
        components={"A": {"life": 10, "repair": 4}}, structure="A", simulation=simulation
    )
    result = simwds.simulate(scenario, replications=2, engine=engine)
    assert [result.value_of("down_spells", longer_than=h) for h in (1, 3, 4, 10)] == [2, 3, 2, 0]
    assert result.value_of("up_spells", longer_than=10) == 2
    assert [result.value_of("unavailability", at=end) for end in (26, 40)] == [4 / 14, 4 / 14]
    assert [result.value_of("failures", at=end) for end in (26, 40)] == [1, 1]
    assert any("last 1 h" in note for note in result.notes)


def test_a_repair_exactly_as_long_as_the_threshold_counts():
    unit = {"life": {"law": "exponential", "mean": 900}, "wait": 0.1, "repair": 0.2}
    simulation = {"horizon": "9 years", "longer_than": 0.3, "replications": 100}
    result = simwds.simulate(simwds.Scenario(components={"A": unit}, structure="A", simulation=simulation))
    assert result.value_of("down_spells", longer_than=0.3) == result.value_of("system_failures")


def test_samples_hold_what_the_estimates_are_made_of(tmp_path):
    unit = {"life": {"law": "exponential", "mean": 9}, "repair": {"law": "exponential", "mean": 3}}
    simulation = {"horizon": 50, "period": 25, "quantiles": [0.05, 0.5], "replications": 300_000}
    scenario = simwds.Scenario(components={"A": unit}, structure="A", simulation=simulation)
    result = simwds.simulate(scenario, samples=tmp_path / "s.csv")
    samples = pd.read_csv(tmp_path / "s.csv")
    assert samples["replication"].tolist() == list(range(300_000))
    assert samples["failures@50"].mean() == pytest.approx(result.value_of("failures", at=50))
    assert pytest.approx(samples["availability"].quantile(0.05, "lower"), rel=1e-14) == result.value_of(
        "availability", quantile=0.05
    )
