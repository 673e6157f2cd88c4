"""`fit --doubt`: the parameters are those of the posterior, and the files are safe to write and include."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import simwds
from simwds.cli.examples import FOLDER
from simwds.fitting.breaks.repairs import law_of
from simwds.fitting.breaks.values import time_draws
from simwds.fitting.doubt import ROWS, Doubts
from simwds.model import units
from simwds.report import files

LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
LIVES = pd.DataFrame({"time": [310.0, 520, 640, 900, 1250]})
ONE_PUMP = {"components": {"P": {"life": "9 years"}}, "structure": "P"}
REGISTER = {"log": FOLDER / "register-breaks.csv", "pipes": FOLDER / "register-pipes.csv", "by": "material"}


def draws_of(fit):
    return pd.read_csv(io.StringIO(fit.attrs["piece_draws"]))


def including(fit, folder, keys):
    files.write(fit, folder / "fitted.yaml")
    return simwds.load({"include": [str(folder / "fitted.yaml")], **keys})


def check_levels(found, levels=LEVELS):
    """The draws are spread evenly, so they must do better than one standard error of random ones."""
    assert np.all(np.abs(found - levels) < np.sqrt(levels * (1 - levels) / ROWS))


def shares_below(draws, values):
    return (np.asarray(draws)[:, None] < values).mean(axis=0)


def test_a_rate_is_gamma_with_half_a_failure_more(tmp_path):
    records = LIVES.assign(event=[1, 1, 0, 1, 0], entry=[0, 20, 0, 0, 100])
    fit = simwds.fit_lifetimes(records, doubt=True)
    assert "piece_draws" not in fit.attrs
    scenario = including(fit, tmp_path, {"components": {"P": {"type": "fitted"}}, "structure": "P"})
    rates = scenario.doubt.laws["fitted_life_rate"].quantiles(LEVELS) * units.HOUR
    assert rates == pytest.approx(stats.gamma(3.5, scale=1 / 3500).ppf(LEVELS), rel=1e-5)


@pytest.mark.parametrize("count", [5, 40, 20_000])
def test_lognormal_draws_follow_students_law_and_chi_square(count):
    logs = np.random.default_rng(1).normal(3, 0.4, count)
    draws = draws_of(simwds.fit_lifetimes(pd.DataFrame({"time": np.exp(logs)}), law="lognormal", doubt=True))
    medians = np.exp(stats.t(count - 1, logs.mean(), stats.sem(logs)).ppf(LEVELS))
    sigmas = np.sqrt(count * logs.var() / stats.chi2(count - 1).isf(LEVELS))
    check_levels(shares_below(draws["fitted_life_median (h)"], medians))
    check_levels(shares_below(draws["fitted_life_sigma"], sigmas))


@pytest.mark.parametrize("law", ["weibull", "gamma"])
def test_censoring_and_late_entry_agree_with_a_plain_grid(law):
    time = np.array([310.0, 520, 640, 900, 1250, 700, 1400, 200])
    failed, entry = np.arange(8) < 5, np.array([0.0, 0, 300, 0, 600, 0, 500, 0])
    fit = simwds.fit_lifetimes(
        pd.DataFrame({"time": time, "event": failed, "entry": entry}), law=law, doubt=True
    )
    shapes, scales = np.geomspace(0.05, 60, 240), np.geomspace(5, 1e6, 400)
    laws = {"weibull": stats.weibull_min, "gamma": stats.gamma}[law](
        shapes[:, None, None], scale=scales[:, None]
    )
    with np.errstate(all="ignore"):
        logs = (np.where(failed, laws.logpdf(time), laws.logsf(time)) - laws.logsf(entry)).sum(axis=2)
    density = np.exp(np.where(np.isfinite(logs), logs, -np.inf))
    for (_, column), nodes, axis in zip(draws_of(fit).items(), (shapes, scales), (1, 0), strict=True):
        below = integrate.cumulative_trapezoid(density.sum(axis=axis), initial=0)
        check_levels(shares_below(column, np.interp(LEVELS * below[-1], below, nodes)))


@pytest.mark.parametrize("law", ["weibull", "gamma", "lognormal"])
@pytest.mark.parametrize("survivors", [0, 2000])
def test_every_draw_is_one_that_a_scenario_accepts(tmp_path, law, survivors):
    """Early failures among many survivors leave the scale open over many powers of ten."""
    records = pd.DataFrame(
        {"time": [0.9, 3, 7, 12, 19] + [20] * survivors, "event": [1] * 5 + [0] * survivors}
    )
    fit = simwds.fit_lifetimes(records, law=law, unit="years", doubt=True)
    scenario = including(fit, tmp_path, {"components": {"P": {"type": "fitted"}}, "structure": "P"})
    assert len(scenario.doubt.names) == 2 and draws_of(fit).iloc[:, 1].nunique() > 0.99 * ROWS
    low, high = draws_of(fit).iloc[:, 1].quantile([0.025, 0.975])
    assert any("powers of ten" in note for note in fit.notes) == (high > 1000 * low) == (survivors > 0)


def test_a_row_of_probabilities_is_dirichlet(tmp_path):
    states = list("ab" * 7 + "ac" * 3 + "ad" + "a")
    history = pd.DataFrame({"time": np.cumsum(np.arange(len(states))), "state": states})
    fit = simwds.fit_states(history, law="exponential", doubt=True)
    draws = draws_of(fit)
    assert list(draws) == ["a_to_b_p", "a_to_c_p", "a_to_d_p"]
    assert draws.sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-10)
    for name, count in zip(draws, (7, 3, 1), strict=True):
        check_levels(shares_below(draws[name], stats.beta(count + 0.5, 12 - count).ppf(LEVELS)))
    assert len(including(fit, tmp_path, ONE_PUMP).doubt.laws) == 6


def test_outages_and_their_type_share_parameters(tmp_path):
    starts = np.cumsum(np.random.default_rng(2).gamma(4, 50, 30)) + 0.5
    log = pd.DataFrame({"start": starts, "end": starts + np.linspace(1, 9, 30)})
    fit = simwds.fit_states(log, unit="h", law="gamma", doubt=True)
    scenario = including(fit, tmp_path, {"components": {"P": {"type": "outages"}}, "structure": "P"})
    assert len(scenario.doubt.names) == 4
    means = draws_of(fit).filter(like="part_faulty_to").prod(axis=1)
    assert means.median() == pytest.approx(5, rel=0.02)


def test_names_are_valid_and_differ_whatever_the_ids(tmp_path):
    ids = ["a b", "a-b", "A_B", "1", "$x * 2", "żółć", "(h)", "!!", "?", 'q"\n,;', "x" * 300, "x" * 301]
    times = np.random.default_rng(3).weibull(2, 6 * len(ids))
    fit = simwds.fit_lifetimes(pd.DataFrame({"time": times, "g": ids * 6}), by="g", law="weibull", doubt=True)
    keys = {"components": {"P": {"type": "fitted"}}, "structure": "P"}
    assert len(including(fit, tmp_path, keys).doubt.names) == len(draws_of(fit).columns) > 20
    visits = [state for each in ids for state in ("hub", each)] + ["hub"]
    fit = simwds.fit_states(pd.DataFrame({"time": range(len(visits)), "state": visits}), doubt=True)
    doubt = including(fit, tmp_path, ONE_PUMP).doubt
    assert len(doubt.laws) == 2 * len(doubt.tables[0].columns) > 20


def test_more_parameters_than_a_scenario_takes_are_refused():
    doubts = Doubts()
    with pytest.raises(simwds.InputError, match="1,000 parameters"):
        for group in range(1001):
            doubts.rate(f"g{group}", "rate", 3, 1.0, "h")


def test_two_pieces_bring_their_own_tables(simwds_cli):
    LIVES.to_csv("lives.csv", index=False)
    Path("fits").mkdir()
    for name, out in [("P-1", "fits/one: #ł.yaml"), ("P.1", "two.yaml")]:
        flags = ["--name", name, "--law", "weibull", "--doubt", "--out", out]
        status, _, err = simwds_cli("fit", "lifetimes", "lives.csv", *flags)
        assert status == 0 and out.replace(".yaml", "-draws.csv") in err
    keys = {"components": {"A": {"type": "P-1"}, "B": {"type": "P.1"}}, "structure": {"series": ["A", "B"]}}
    doubt = simwds.load({"include": ["fits/one: #ł.yaml", "two.yaml"], **keys}).doubt
    assert [len(table.columns) for table in doubt.tables] == [2, 2]


@pytest.mark.parametrize(
    ("table", "more"), [("pump-draws.csv", []), ("lives.csv", ["--out", "pump-draws.csv"])]
)
def test_the_table_replaces_no_file_in_use(simwds_cli, table, more):
    LIVES.to_csv(table, index=False)
    before = Path(table).read_text()
    status, _, err = simwds_cli(
        "fit", "lifetimes", table, "--law", "weibull", "--doubt", "--out", "pump.yaml", *more
    )
    assert status == 2 and "pump-draws.csv" in err
    assert [path.name for path in Path().iterdir()] == [table] and Path(table).read_text() == before


def test_no_piece_is_written_without_its_table(tmp_path):
    (tmp_path / "pump-draws.csv").mkdir()
    with pytest.raises(simwds.InputError, match="ordinary file"):
        files.write(simwds.fit_lifetimes(LIVES, law="weibull", doubt=True), tmp_path / "pump.yaml")
    assert [path.name for path in tmp_path.iterdir()] == ["pump-draws.csv"]


def test_doubt_changes_no_row_and_repeats():
    plain, one, other = (simwds.fit_lifetimes(LIVES, law="gamma", doubt=each) for each in (False, True, True))
    pd.testing.assert_frame_equal(pd.DataFrame(plain), pd.DataFrame(one))
    assert one.attrs["piece_draws"] == other.attrs["piece_draws"] and "$" not in plain.attrs["piece"]


@pytest.mark.parametrize("steady", [False, True])
def test_hard_years_widen_the_doubt_about_every_rate(tmp_path, steady):
    fit = simwds.fit_breaks(**REGISTER, start="2013", end="2022", steady=steady, doubt=True)
    scenario = including(fit, tmp_path, {"simulation": {"horizon": "1 year"}})
    assert fit.attrs["piece"].count("_breaks * $long_run_factor") == 5
    assert ("year_factor_cv" in scenario.doubt.names) != steady
    per_km_year = 1000 * 365.25 * units.DAY
    count, exposure = (fit.value_of(measure, "steel") for measure in ("breaks", "exposure"))
    steel = scenario.doubt.laws["steel_breaks"].quantiles(LEVELS) * per_km_year
    assert steel == pytest.approx(stats.gamma(count + 0.5, scale=1 / exposure).ppf(LEVELS), rel=1e-5)
    rates = scenario.doubt.laws["all_pipes_breaks"].quantiles(np.random.default_rng(4).random(ROWS))
    found = np.quantile(rates * per_km_year * draws_of(fit)["long_run_factor"], [0.025, 0.975])
    assert found == pytest.approx(fit.row("long_run_rate")[["low", "high"]].tolist(), rel=0.05)


@pytest.mark.slow
def test_ageing_and_repair_draws_agree_with_the_rows(tmp_path):
    flags = {"start": "2013", "end": "2022", "started": "arrived", "restored": "finished"}
    fit = simwds.fit_breaks(**REGISTER, **flags, ageing=True, doubt=True)
    draws = draws_of(fit)
    for measure, name in [("ageing_shape", "ageing_shape"), ("mean_repair", "repair_mean (h)")]:
        row = fit.row(measure, "cast iron")
        found = np.quantile(draws[f"cast_iron_{name}"], [0.025, 0.975])
        assert found == pytest.approx([row["low"], row["high"]], abs=0.25 * row["stderr"])
    pipes = pd.read_csv(REGISTER["pipes"]).query("material == 'cast iron'")
    assert set(including(fit, tmp_path, {"simulation": {"horizon": "1 year"}}).doubt.tables[0].columns) == {
        heading.split()[0] for heading in draws
    }
    shape, scale = (draws[[f"cast_iron_ageing_{name}"]].to_numpy() for name in ("shape", "scale (year)"))
    ages = [year - pipes["laid"].to_numpy() - 0.5 for year in (2013, 2023)]
    in_the_log = ((ages[1] / scale) ** shape - (ages[0] / scale) ** shape) @ pipes["length"] / 1000
    counts = in_the_log / draws["long_run_factor"]
    seen = fit.value_of("breaks", "cast iron")
    assert [counts.mean(), counts.std()] == pytest.approx([seen, seen**0.5], rel=0.02)


def test_a_group_with_no_breaks_keeps_its_rate_as_the_mean(tmp_path):
    log = pd.DataFrame({"date": pd.date_range("2015-01-01", periods=12, freq="90D"), "material": "iron"})
    flags = {"by": "material", "total_length": ["iron=10 km", "PE=30 km"]}
    keys = {"network": {"pipes": {"p": {"length": "1 km", "material": "PE"}}}, "simulation": {"horizon": 9}}
    plain = including(simwds.fit_breaks(log, **flags), tmp_path, keys).network.failures
    law = including(simwds.fit_breaks(log, **flags, doubt=True), tmp_path, keys).doubt.laws["PE_breaks"].law
    assert law.shape == 0.5
    assert 1000 * law.mean == pytest.approx(min(rule.breaks for rule in plain), rel=1e-5, abs=0)


@pytest.mark.parametrize("count", [5, 50])
def test_the_range_of_a_mean_repair_covers(count):
    random, trials = np.random.default_rng(5), 400
    levels = Doubts().levels("repair", 2)[:, :256]
    held = 0
    for _ in range(trials):
        means, _ = time_draws(law_of(random.gamma(2, 4, count)), levels)
        held += 0.025 < (means < 8).mean() < 0.975
    assert abs(held / trials - 0.95) < 4 * np.sqrt(0.95 * 0.05 / trials)


@pytest.mark.slow
def test_records_to_a_plausible_range_is_two_commands(simwds_cli):
    """The mean life is 1 over the rate, so its range is that of the gamma law, turned over."""
    LIVES.to_csv("lives.csv", index=False)
    Path("s.yaml").write_text("include: pump.yaml\ncomponents: {P: {type: fitted}}\nstructure: P\n")
    simwds_cli("fit", "lifetimes", "lives.csv", "--law", "exponential", "--doubt", "--out", "pump.yaml")
    assert simwds_cli("run", "s.yaml", "--replications", 100_000, "--out", "run.json")[0] == 0
    found = simwds.read_result("run.json").row("mean_lifetime")[["plausible_low", "plausible_high"]]
    levels = stats.gamma(5.5).sf(LIVES["time"].sum() / found.to_numpy(float))
    assert levels == pytest.approx([0.025, 0.975], abs=np.sqrt(0.025 * 0.975 / 256))
