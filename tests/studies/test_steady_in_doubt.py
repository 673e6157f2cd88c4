"""`method: steady` within each draw, against closed forms for one pump."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import simwds

pytestmark = pytest.mark.slow

LIVES, REPAIRS = np.array([100.0, 200.0, 700.0]), np.array([30.0, 10.0, 5.0])


def pump(life=None, **simulation):
    laws = {
        "life": {"law": "exponential", "mean": "$life"},
        "repair": {"law": "exponential", "mean": "$repair"},
    }
    keys = {"components": {"A": laws}, "structure": "A", "simulation": {"method": "steady", **simulation}}
    return keys | ({"parameters": {"life": life, "repair": "10 h"}} if life else {})


def lognormal(sigma):
    return {"law": "lognormal", "median": "200 h", "sigma": sigma}


def test_means_and_pooled_ratios_over_a_table(tmp_path):
    pd.DataFrame({"life": LIVES, "repair": REPAIRS}).to_csv(tmp_path / "draws.csv", index=False)
    result = simwds.simulate(pump(precision=0.004) | {"parameter_draws": str(tmp_path / "draws.csv")})
    down, frequency = (REPAIRS / (LIVES + REPAIRS)).mean(), (1 / (LIVES + REPAIRS)).mean()
    truths = {
        "limit_unavailability": down,
        "mean_down_time": down / frequency,
        "mean_up_time": (1 - down) / frequency,
    }
    for measure, truth in truths.items():
        row = result.row(measure)
        assert abs(row["value"] - truth) < 4 * row["stderr"]
    row = result.row("limit_unavailability")
    assert row["high"] - row["value"] <= 0.004 * row["value"]


@pytest.mark.parametrize("sigma", [0.4, 0.01])
def test_noise_does_not_widen_the_plausible_range(sigma):
    """With the smaller sigma, the noise in a draw is twice the doubt."""
    row = simwds.simulate(pump(lognormal(sigma), draws=64, precision=0.1)).row("limit_unavailability")
    life = stats.lognorm(sigma, scale=200)
    mean = integrate.quad(lambda share: 10 / (10 + life.ppf(share)), 0, 1)[0]
    low, high = 10 / (10 + life.ppf([0.975, 0.025]))
    assert abs(row["value"] - mean) < 4 * row["stderr"]
    assert row["plausible_high"] - row["plausible_low"] == pytest.approx(high - low, rel=0.35)


def test_threads_and_a_restart_change_no_result(tmp_path):
    scenario, file = pump(lognormal(0.4), draws=8, precision=0.005), tmp_path / "saved"
    told = []
    whole = simwds.simulate(scenario, threads=1, progress=lambda *now: told.append(now))
    left = iter(range(len(told) * 3 // 4))

    def interrupt(*_):
        if next(left, None) is None:
            raise KeyboardInterrupt

    assert simwds.simulate(scenario, checkpoint=file, progress=interrupt).attrs["partial"]
    after = []
    resumed = simwds.simulate(scenario, checkpoint=file, threads=2, progress=lambda *now: after.append(now))
    pd.testing.assert_frame_equal(pd.DataFrame(resumed), pd.DataFrame(whole), check_exact=True)
    assert len(after) < len(told)


def test_a_time_limit_that_comes_first_is_told():
    result = simwds.simulate(pump(lognormal(0.4)), time_limit=1e-6)
    assert result.empty
    assert result.attrs["partial"]
    assert "before enough draws" in result.notes[0]
