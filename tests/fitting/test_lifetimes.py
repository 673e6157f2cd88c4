import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simwds
from simwds import InputError, fit_lifetimes
from simwds.fitting.laws import likelihood
from simwds.fitting.laws.spells import Spells, compare, kaplan_meier
from simwds.report.plots.figure import plot


def frame(**columns):
    return pd.DataFrame(columns)


def said(result):
    return " ".join([*result.notes, *result.attrs["findings"]])


def weibull(count, seed=0):
    return 10 * np.random.default_rng(seed).weibull(2, count)


@pytest.mark.parametrize(
    ("law", "family", "names"),
    [
        ("weibull", stats.weibull_min, ("shape", "scale")),
        ("gamma", stats.gamma, ("shape", "scale")),
        ("lognormal", stats.lognorm, ("sigma", "median")),
    ],
)
def test_censored_fits_are_scipys(law, family, names):
    life = weibull(200)
    time, failed = np.minimum(life, 11), life < 11
    shape, _, scale = family.fit(stats.CensoredData.right_censored(time, ~failed), floc=0)
    result, frozen = fit_lifetimes(frame(time=time, event=failed)), family(shape, scale=scale)
    assert [result.value_of(name, law) for name in names] == pytest.approx([shape, scale], rel=1e-3)
    log_likelihood = frozen.logpdf(time[failed]).sum() + frozen.logsf(time[~failed]).sum()
    assert result.value_of("aic", law) == pytest.approx(4 - 2 * log_likelihood)


@pytest.mark.slow
def test_binning_leaves_the_fit_unchanged(monkeypatch):
    life, entry = weibull(9000), weibull(9000, 1) / 3
    spells = Spells(np.minimum(life, entry + 7), life < entry + 7, entry)[life > entry]
    binned = [likelihood.Likelihood(spells).shaped(name) for name in likelihood.FAMILIES]
    monkeypatch.setattr(likelihood, "BINS", 10**6)
    for fit in binned:
        exact = likelihood.Likelihood(spells).shaped(fit.name)
        assert fit.log_likelihood == pytest.approx(exact.log_likelihood, abs=1e-4)
        for name, estimate in fit.parameters.items():
            assert estimate == pytest.approx(exact.parameters[name], rel=1e-4)


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_the_size_of_the_unit_does_not_matter(factor):
    usual, scaled = (fit_lifetimes(frame(time=weibull(50) * each)) for each in (1, factor))
    assert scaled.value_of("scale", "gamma") == pytest.approx(
        usual.value_of("scale", "gamma") * factor, rel=1e-5
    )


def test_every_law_can_be_rejected():
    result = fit_lifetimes(frame(time=np.r_[weibull(150), 100 + weibull(150, 1)]))
    assert "every other law" in said(result)
    assert "every other law" in result.attrs["piece"]


def test_kaplan_meier_and_log_rank_are_scipys():
    groups = [Spells(np.ceil(weibull(60, s)) + s, weibull(60, s + 5) < 12, np.zeros(60)) for s in (0, 1)]
    censored = [stats.CensoredData.right_censored(group.time, ~group.failed) for group in groups]
    assert compare(groups).p_value == pytest.approx(stats.logrank(*censored).pvalue)
    curve = kaplan_meier(groups[0])
    assert curve.surviving == pytest.approx(stats.ecdf(censored[0]).sf.evaluate(curve.time))


def test_groups_are_compared_and_fitted():
    time = np.r_[weibull(40), 3 * weibull(40, 1), 5]
    result = fit_lifetimes(frame(time=time, make=["A"] * 20 + [" a"] * 20 + ["B"] * 40 + ["C"]), by="make")
    expected = stats.kruskal(time[:40], time[40:80], time[80:])
    assert result.value_of("p_value", "Kruskal-Wallis") == pytest.approx(expected.pvalue)
    assert result.value_of("failures", "A") == 40
    assert "Too few failures to fit (under 3) in C" in said(result)
    assert len(plot(result).axes) == 3


def test_dates_give_censoring_and_late_entry():
    laid = ["2019-12-22", "2020-01-01", "2020-01-02", "2020-01-21", "2020-01-22", "2019-01-01", None]
    failed = ["2020-01-11", "2020-01-31", "2020-01-07", None, "2020-03-01", "2019-06-01", "2020-01-05"]
    result = fit_lifetimes(
        frame(laid=laid, failed=failed),
        start="laid",
        end="failed",
        since="2020-01-01",
        until="2020-01-31",
        unit="days",
    )
    assert result.value_of("mean", "exponential") == pytest.approx((10 + 30 + 5 + 11 + 10) / 3)
    assert [result.value_of(name) for name in ("failures", "censored", "late_entries")] == [3, 2, 1]
    assert "ended before --from" in said(result)
    assert "'laid' is blank" in said(result)


def test_a_failure_rounded_to_its_age_of_entry_counts():
    result = fit_lifetimes(frame(time=[4, 5, 6, 7], entry=[4, 1, 1, 7], event=[1, 1, 1, 0]))
    assert result.value_of("mean", "exponential") == pytest.approx(9 / 3)
    assert "watched for no time" in said(result)


def test_a_column_named_censored_means_the_opposite():
    assert fit_lifetimes(frame(time=[1, 2, 3, 4], censored=[0, 0, 0, 1])).value_of("failures") == 3


def test_equal_times_leave_only_the_exponential():
    result = fit_lifetimes(frame(time=[4] * 30 + [0, None]))
    assert "No fit of weibull, gamma, lognormal" in said(result)
    assert sum(note.startswith("Left out 1 row") for note in result.notes) == 2


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        ({"a": [1], "b": [2]}, {"time": "c"}, "no column 'c', only 'a', 'b'"),
        ({"time": [1, 2, 3], "event": [1, 0, 1]}, {}, "too few failures to fit: 2"),
        ({"time": [None, None]}, {}, "too few failures"),
        ({"time": [1, -2, 3]}, {}, "line 2.*negative"),
        ({"time": [1, 2], "event": [1, 2]}, {}, "line 2.*does not say whether it failed"),
        ({"time": [1, 2], "entry": [0, 3]}, {}, "line 2.*later than"),
        ({"time": ["2020-01-01"]}, {}, "--start and --end"),
        ({"start": ["2020-01-01"] * 2, "end": ["2020-02-01", None]}, {}, "--to"),
        ({"start": ["01/02/2020"], "end": ["03/04/2020"]}, {}, "dmy"),
        ({"time": [1]}, {"law": "weibul"}, "Did you mean 'weibull'"),
        ({"time": [1]}, {"unit": "km"}, "not a unit of time"),
        ({"time": [1]}, {"time": "time", "start": "time"}, "both"),
    ],
)
def test_bad_input(columns, flags, message):
    with pytest.raises(InputError, match=message):
        fit_lifetimes(frame(**columns), **flags)


def test_the_piece_runs_in_a_scenario_of_another_unit(simwds_cli, tmp_path):
    make = ['x": #\u2028é'] * 30 + ["no"] * 30
    pd.DataFrame({"Age (years)": weibull(60), "make": make}).to_csv("lives.csv", index=False)
    flags = ["--by", "make", "--law", "weibull", "--name", "pump", "--out", "fitted.yaml", "--json"]
    status, out, _ = simwds_cli("fit", "lifetimes", "lives.csv", "--time", "age (years)", *flags)
    assert status == 0
    shape, scale = (row["value"] for row in json.loads(out)["rows"] if row["of"] == "no: weibull")
    (tmp_path / "s.yaml").write_text("include: [fitted.yaml]\ncomponents: {P: {type: pump_no}}\nstructure: P")
    life = simwds.load("s.yaml").components["P"].life
    assert (life.shape, life.scale) == pytest.approx((shape, scale * 8760 * 3600), rel=1e-5)
    assert simwds_cli("run", "s.yaml", "--replications", 20, "--engine", "simpy")[0] == 0


def test_circuit_breakers(shared):
    result = fit_lifetimes(shared / "data/lifetimes/circuit-breaker.csv")
    assert result.value_of("shape", "weibull") == pytest.approx(3.72674540725, rel=1e-6)
