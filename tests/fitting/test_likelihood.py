"""Each fit is the maximum, as a slower search with scipy's densities finds it."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import simwds
from simwds.fitting.laws.likelihood import Likelihood
from simwds.fitting.laws.spells import Spells

SCIPY = {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm}


def few_failures(failures, survivors, age):
    time = np.r_[failures, age * np.linspace(1, 1.25, survivors)]
    return Spells(time, np.arange(len(time)) < len(failures), np.zeros(len(time)))


SAMPLES = {
    "early": few_failures([3, 10, 40, 70, 200], 150, 20_000),
    "early among very many": few_failures([1, 2, 9, 30, 80, 300], 2000, 50_000),
    "close together": few_failures([100, 101, 102, 103, 104], 40, 90_000),
    "at one age": few_failures([24] * 5, 30, 500),
    "worn out": few_failures([990, 995, 998, 1001, 1004], 3, 800),
}


def log_likelihood(name, spells, logs):
    law, (shape, scale) = SCIPY[name], np.exp(logs)
    failed, censored = spells.time[spells.failed], spells.time[~spells.failed]
    return law.logpdf(failed, shape, scale=scale).sum() + law.logsf(censored, shape, scale=scale).sum()


@pytest.mark.parametrize("name", SCIPY)
@pytest.mark.parametrize("sample", SAMPLES)
def test_no_other_parameters_are_likelier(name, sample):
    spells = SAMPLES[sample]
    fit = Likelihood(spells).shaped(name)
    found = np.log([estimate.value for estimate in fit.parameters.values()])
    assert fit.log_likelihood == pytest.approx(log_likelihood(name, spells, found))
    other = optimize.minimize(lambda logs: -log_likelihood(name, spells, logs), found, method="Nelder-Mead")
    assert -other.fun < fit.log_likelihood + 1e-7


@pytest.mark.parametrize("sample", ["early", "early among very many", "close together", "at one age"])
def test_the_weibull_shape_is_the_root_of_its_score(sample):
    spells = SAMPLES[sample]
    logs = np.log(spells.time)

    def score(shape):
        return 1 / shape + logs[spells.failed].mean() - np.average(logs, weights=spells.time**shape)

    shape = optimize.brentq(score, 0.01, 5)
    fitted = Likelihood(spells).shaped("weibull").parameters
    assert fitted["shape"].value == pytest.approx(shape, rel=1e-6)
    scale = ((spells.time**shape).sum() / spells.failures) ** (1 / shape)
    assert fitted["scale"].value == pytest.approx(scale, rel=1e-4)


def test_a_law_that_no_scenario_accepts_is_shown_and_not_chosen(tmp_path):
    spells = SAMPLES["early"]
    result = simwds.fit_lifetimes(pd.DataFrame({"time": spells.time, "event": spells.failed}))
    assert result.value_of("sigma", "lognormal") > 5
    assert result.value_of("aic", "lognormal") < result.value_of("aic", "weibull")
    assert "least AIC of those that a scenario accepts" in result.attrs["findings"][0]
    path = tmp_path / "s.yaml"
    path.write_text(result.attrs["piece"] + "components: {P: {type: fitted}}\nstructure: P")
    assert simwds.load(path).components["P"].life.shape == pytest.approx(
        result.value_of("shape", "weibull"), rel=1e-5
    )
