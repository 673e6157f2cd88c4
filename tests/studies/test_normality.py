"""The test of whether the total time in a state is yet normal."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds
from simwds.report.tables import tables
from simwds.studies.validate import normality

MEASURE = normality.MEASURE


def two_states(horizon, mean=(1, 1), law="exponential", start="stationary"):
    matrix = {"p": [[0, 1], [1, 0]], "mean": list(mean), "law": law}
    operation = {"start": start, "states": {"a": {}, "b": {}}, "matrix": matrix}
    return {"operation": operation, "simulation": {"horizon": horizon, "replications": 200}}


def true_distance(horizon):
    """Where both rates are 1, the changes are a Poisson stream, and n of them cut the window into n + 1
    parts. The share of time in k of those parts has the law beta(k, n + 1 − k)."""
    shares = np.linspace(1e-9, 1 - 1e-9, 2001)
    chances = stats.poisson.pmf(0, horizon) / 2 * np.ones(len(shares))
    for changes in range(1, 80):
        for parts in ((changes + 1) // 2, (changes + 2) // 2):
            within = stats.beta.cdf(shares, parts, changes + 1 - parts)
            chances += stats.poisson.pmf(changes, horizon) / 2 * within
    normal = stats.norm.cdf(shares * horizon, horizon / 2, (horizon / 4) ** 0.5)
    return max(normal[0], np.abs(chances - normal).max())  # No total is below 0.


@pytest.mark.parametrize(
    ("horizon", "verdict", "said"),
    [(1, "not normal", "is not yet normal"), (20, "normal", "is close to normal")],
)
def test_the_distance_and_its_sentence_are_those_of_the_true_law(horizon, verdict, said):
    result = simwds.validate(two_states(horizon))
    truth = true_distance(horizon)
    assert (truth <= normality.NEAR) == (verdict == "normal")
    for state in "ab":
        row = result.row(MEASURE, of=state)
        assert row["low"] <= truth <= row["high"] < row["low"] + 0.013
        assert row["verdict"] == verdict
    assert f"The total time in each of a and b {said}" in result.attrs["findings"][-1]
    assert result.attrs["passed"]
    assert not any(MEASURE in finding for finding in result.attrs["findings"])


def test_the_interval_covers_as_often_as_it_says():
    random = np.random.default_rng(1)
    truth = 2 * stats.norm.cdf(0.1) - 1  # between two normal laws whose means are 0.2 apart
    rows = pd.DataFrame(normality._row("a", random.normal(0.2, 1, 1000), 0, 1) for _ in range(400))
    covered = ((rows["low"] <= truth) & (truth <= rows["high"])).mean()
    assert covered >= 0.95 - 3 * (0.95 * 0.05 / 400) ** 0.5


def test_each_state_is_named_under_its_own_verdict():
    samples = {
        "a": stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000),
        "b": stats.norm.ppf((np.arange(100) + 0.5) / 100),
        "c": np.zeros(1000),
    }
    rows = pd.DataFrame(normality._row(state, totals, 0, 1) for state, totals in samples.items())
    far, near, unsure = normality.at_one_point(rows)
    assert "in c is not yet normal" in far and "0.500 (0.457 to 0.543)" in far
    assert "in a is close to normal" in near
    assert "cannot tell" in unsure and "time in b " in unsure


def test_a_sweep_says_from_which_horizon_it_is_normal():
    result = simwds.validate(two_states(1), vary={"simulation.horizon": [1, 2, 20, 30]})
    assert true_distance(2) > normality.NEAR > true_distance(20)
    assert result.attrs["findings"][-1] == (
        "The total time in b is close to normal (no chance is missed by more than 0.02) where "
        "simulation.horizon is 20 to 30; it is not yet normal where simulation.horizon is 1 to 2."
    )


def test_a_cycle_with_no_spread_is_not_tested():
    assert MEASURE not in set(simwds.validate(two_states(20, law="fixed", start="a"))["measure"])


def test_a_checkpoint_keeps_the_totals(tmp_path):
    first, again = (simwds.validate(two_states(3), checkpoint=tmp_path / "kept.npz") for _ in range(2))
    assert first.value_of(MEASURE, "a") == again.value_of(MEASURE, "a")


def test_a_distance_is_printed_to_the_digits_that_its_interval_supports():
    matrix = {"p": [[0, 1], [1, 0]], "mean": [10, 20]}
    keys = {"operation": {"states": {"a": {}, "b": {}}, "matrix": matrix}, "simulation": {"horizon": 100}}
    [table] = tables(simwds.validate(keys, replications=1000))
    printed = [line[1] for line in table.cells if line[0].startswith("normal_distance")]
    assert [len(figure) for figure in printed] == [len("0.0123")] * 2
