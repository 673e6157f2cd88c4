"""Each pipe's own rate and the test on later years, against answers worked out in other ways."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import simwds
from simwds.model.drawn import at_draw, draws_of
from simwds.report.plots.figure import plot

OPENS, YEAR = pd.Timestamp("2000-01-01"), pd.Timedelta(days=365.25)
FLAGS = {"by": "material", "start": 2000, "end": 2019}
RATES = {"iron": 0.4, "PVC": 0.1}
REPAIRED = {"defaults": {"repair": "0 h"}}


def invented(seed, count=300, heterogeneity=1.0, shape=1.0, year_cv=0.0):
    """Pipes, their log of 20 years, and a function for their true breaks per km between two of its years."""
    random = np.random.default_rng(seed)
    material, laid = random.choice(list(RATES), count), random.integers(1950, 2008, count)
    metres = random.integers(100, 900, count)
    pipes = pd.DataFrame({"id": [f"P{n}" for n in range(count)], "length": metres, "material": material})
    factors = random.gamma(1 / heterogeneity, heterogeneity, count) if heterogeneity else 1
    scale = factors * pipes["material"].map(RATES).to_numpy() / (shape * 30 ** (shape - 1))
    born = ((pd.to_datetime(laid.astype(str)) - OPENS) / YEAR).to_numpy()

    def power(year):
        return np.maximum(year - born, 0) ** shape

    rows = []
    for year in range(20):
        hardness = random.gamma(year_cv**-2, year_cv**2) if year_cv else 1
        counts = random.poisson(hardness * scale * metres / 1000 * (power(year + 1) - power(year)))
        pipe = np.repeat(np.arange(count), counts)
        rows.append(
            [pipe, born[pipe] + random.uniform(power(year)[pipe], power(year + 1)[pipe]) ** (1 / shape)]
        )
    pipe, times = np.hstack(rows)
    log = pd.DataFrame(
        {
            "date": pd.DatetimeIndex(OPENS + times * YEAR).floor("s"),
            "pipe": pipes["id"].to_numpy()[pipe.astype(int)],
        }
    )
    return pipes.assign(laid=laid), log, lambda first, last: scale * (power(last) - power(first))


def rows_of(fit, measure):
    rows = pd.DataFrame(fit)
    return rows[rows["measure"] == measure].set_index("of")


def loaded(fit, folder, **keys):
    folder.mkdir(exist_ok=True)
    for name, field in (
        ("piece.yaml", "piece"),
        ("history.csv", "piece_history"),
        ("draws.csv", "piece_draws"),
    ):
        (folder / name).write_text(fit.attrs.get(field, ""), encoding="utf-8")
    usual = {"network": REPAIRED, "simulation": {"horizon": "1461 days"}}
    return simwds.load({"include": [str(folder / "piece.yaml")], **usual, **keys})


def by_scipy(pipes, log, ageing):
    """The likeliest heterogeneity and shape of one group, and each pipe's mean rate in the next year."""
    born = ((pd.to_datetime(pipes["laid"].astype(str)) - OPENS) / YEAR).set_axis(pipes["id"])
    ages = (log["date"] - OPENS) / YEAR - born[log["pipe"]].to_numpy()
    counts = log["pipe"].value_counts().reindex(pipes["id"], fill_value=0).to_numpy()
    km = pipes["length"].to_numpy() / 1000

    def power(year, shape):
        return (np.maximum(year - born.to_numpy(), 0) / 30) ** shape

    def deviance(logs):
        rate, size, shape = np.exp([*logs, 0][:3])
        exposure = power(20, shape) - power(0, shape)
        of_counts = stats.nbinom.logpmf(counts, size, size / (size + rate * km * exposure))
        of_times = np.log(shape * (ages / 30) ** (shape - 1)).sum() - counts @ np.log(exposure)
        return -of_counts.sum() - of_times

    found = optimize.minimize(deviance, np.ones(2 + ageing), method="Nelder-Mead", options={"xatol": 1e-6})
    rate, size, shape = np.exp([*found.x, 0][:3])
    factors = (size + counts) / (size + rate * km * (power(20, shape) - power(0, shape)))
    return 1 / size, shape, factors * rate * (power(21, shape) - power(20, shape))


@pytest.mark.parametrize("ageing", [False, True])
def test_the_fit_is_that_of_scipys_negative_binomial(ageing):
    pipes, log, _ = invented(1, count=600, shape=1 + ageing)
    fit = simwds.fit_breaks(log, pipes=pipes, start=2000, end=2019, history=True, ageing=ageing)
    heterogeneity, shape, rates = by_scipy(pipes, log, ageing)
    # Allowing for the fitted rate adds about one part in the number of pipes.
    assert fit.value_of("heterogeneity") == pytest.approx(heterogeneity, rel=3 / len(pipes))
    own = rows_of(fit, "pipe_rate")["value"]
    assert own.is_monotonic_decreasing
    assert own[pipes["id"]].to_numpy() == pytest.approx(rates, rel=3 / len(pipes))
    if ageing:
        assert fit.value_of("ageing_shape") == pytest.approx(shape, rel=1e-3)
    breaks = (own * pipes.set_index("id")["length"])[own.index] / 1000
    worst = breaks[pipes.set_index("id")["length"][own.index].cumsum() <= pipes["length"].sum() / 10]
    said = fit.attrs["findings"][1]
    assert f"of the {breaks.sum():.0f} breaks" in said
    assert float(said.split("to have ")[1].partition("%")[0]) == pytest.approx(
        100 * worst.sum() / breaks.sum(), abs=1.5
    )


def test_pipes_that_are_alike_keep_their_groups_rate():
    pipes = pd.DataFrame({"id": list("abcdef"), "length": 1000})
    log = pd.DataFrame({"date": [f"{year}-03-05" for year in range(2001, 2013)], "pipe": list("abcdef") * 2})
    fit = simwds.fit_breaks(log, pipes=pipes, start=2000, end=2019, history=True)
    assert fit.row("heterogeneity")[["value", "low"]].tolist() == [0, 0]
    assert rows_of(fit, "pipe_rate")["value"].tolist() == pytest.approx([0.1] * 6)
    assert "no more than chance" in fit.attrs["findings"][0]


def few(**flags):
    pipes = pd.DataFrame(
        {
            "id": list("abcdef"),
            "length": [100, 300, 600, 1000, 500, 0],
            "material": ["iron", "iron", "PVC", "PVC", "iron", "PVC"],
            "laid": ["1990", None, "1950", "1990", "2016", "1999"],
        }
    )
    earlier = [("2003-02-01", "a"), ("2004-05-06", "b"), ("2015-12-31", "c"), ("2010-04-04", "x")]
    later = [("2016-01-01", "a"), ("2017-02-03", "b"), ("2018-04-05", "b"), ("2019-06-07", "c")]
    rows = [*earlier, *later, ("2018-01-01", "e"), ("2018-01-01", "x"), ("2020-01-01", "a")]
    return simwds.fit_breaks(pd.DataFrame(rows, columns=["date", "pipe"]), pipes=pipes, **FLAGS | flags)


def test_later_years_worked_out_on_paper():
    fit = few(test_from=2016)
    assert [fit.value_of(name) for name in ("breaks", "unmatched_breaks", "breaks_observed")] == [3, 1, 4]
    assert fit.value_of("breaks_predicted") == pytest.approx(3 / 16 * 4)
    assert fit.value_of("breaks_observed", "iron") == 3
    for share in (0.01, 0.05, 0.1, 0.2):  # Iron is 20% of the length, and the oldest pipe 30%.
        assert fit.value_of("breaks_caught", quantile=share) == pytest.approx(share / 0.2 * 3 / 4)
        assert fit.value_of("breaks_caught", "oldest first", quantile=share) == pytest.approx(share / 0.3 / 4)
    curves = fit.attrs["breaks"]["caught"]
    assert np.interp(0.85, curves["length"], curves["breaks"]["oldest first"]) == 0.5  # b has no date
    assert "Later breaks on no pipe that was there by then are left out: 2." in fit.notes
    assert "38% by group alone, 8% by oldest first" in fit.attrs["findings"][1]
    assert fit.attrs["piece"] == few(end=2015).attrs["piece"]


def test_a_few_breaks_give_rough_rates_and_pipes_laid_later_have_no_row():
    fit = few(test_from=2016, history=True, doubt=True, ageing=True)
    rates = rows_of(fit, "pipe_rate")
    assert sorted(rates.index) == list("abcdf")
    assert ((rates["low"] <= rates["value"]) & (rates["value"] <= rates["high"])).all()
    assert any("own rates are rough" in note for note in fit.notes)
    assert [axes.get_title("left") for axes in plot(fit).axes[:2]] == [
        "Later breaks in the pipes ranked worst",
        "The worst pipes' own rates",
    ]


def test_a_total_length_and_a_quiet_end_can_be_tested():
    log = pd.DataFrame({"date": ["2001-02-03", "2002-03-04"]})
    fit = simwds.fit_breaks(log, total_length="5 km", start=2000, end=2007, test_from=2004)
    assert (fit.value_of("breaks_predicted"), fit.value_of("breaks_observed")) == (pytest.approx(2), 0)
    assert "breaks_caught" not in set(fit["measure"])


def test_a_winter_is_predicted_with_its_season():
    days = pd.date_range("2000-01-01", "2010-02-28")
    log = pd.DataFrame({"date": days[days.month <= 2]})
    fit = simwds.fit_breaks(log, total_length="5 km", test_from=2010)
    assert fit.value_of("breaks_predicted") == pytest.approx(59, rel=0.04)


@pytest.mark.parametrize(
    ("day", "said"),
    [(2000, "nothing to fit"), (2020, "nothing to predict"), (2002, "no break before"), ("x", "x")],
)
def test_a_day_that_cannot_be_tested_from_is_refused(day, said):
    with pytest.raises(simwds.InputError, match=said) as refusal:
        few(test_from=day)
    assert refusal.value.key == ("--test-from",)


def test_history_needs_an_inventory():
    with pytest.raises(simwds.InputError, match="pipes one by one"):
        simwds.fit_breaks(pd.DataFrame({"date": ["2001-02-03"]}), total_length="5 km", history=True)


def test_the_command_writes_the_table_beside_the_piece(simwds_cli):
    pipes, log, _ = invented(2, count=40)
    odd = {"P0": "=1+1", "P1": "0012", "P2": 'a,"b";c', "P3": "-7", "P4": "Łąka"}
    pipes.replace(odd).to_csv("town-history.csv", index=False)
    log.replace(odd).to_csv("log.csv", index=False)
    words = ["fit", "breaks", "log.csv", "--pipes", "town-history.csv", "--by", "material", "--history"]
    status, _, errors = simwds_cli(*words, "--out", "town.yaml")
    assert status == 2 and "town-history.csv" in errors and not Path("town.yaml").exists()
    status, printed, _ = simwds_cli(*words, "--all-rows", "--out", "fitted.yaml")
    assert status == 0 and printed.count("pipe_rate of") == 10
    assert '"\'=1+1"' in Path("fitted-history.csv").read_text(encoding="utf-8")
    scenario = simwds.load({"include": ["fitted.yaml"], "network": REPAIRED, "simulation": {"horizon": 1}})
    assert not any("history" in note for note in scenario.layout.notes)


def expected_breaks(scenario):
    """Of each pipe by the horizon, from its cumulative hazard."""
    fleet, breaks = scenario.fleet, np.zeros(len(scenario.fleet.names))
    for kind, own in fleet.by_kind():
        hazards = [kind.life.hazard(fleet.age[own] + time) for time in (0, scenario.simulation.horizon)]
        breaks[own] = fleet.elements[own] * (hazards[1] - hazards[0])
    return pd.Series(breaks, fleet.names)


@pytest.mark.parametrize("ageing", [False, True])
def test_the_piece_has_each_pipes_rate(tmp_path, ageing):
    pipes, log, _ = invented(3, count=150, shape=1 + ageing)
    pipes["laid"] = pipes["laid"].astype("Int64").mask(pipes.index < 9)
    pipes.loc[150] = ["new", 400, "PE", 2021]
    pipes.loc[151] = ["sound", 400, "steel", 1990]
    fit = simwds.fit_breaks(log, pipes=pipes, history=True, ageing=ageing, **FLAGS)
    scenario = loaded(fit, tmp_path, simulation={"horizon": "8766 h"})
    wanted = rows_of(fit, "pipe_rate")["value"] * pipes.set_index("id")["length"] / 1000
    assert expected_breaks(scenario)[wanted.index].to_numpy() == pytest.approx(wanted.to_numpy(), rel=1e-4)
    assert pd.read_csv(io.StringIO(fit.attrs["piece_history"]))["breaks"].sum() == len(log)


@pytest.mark.slow
@pytest.mark.parametrize("ageing", [False, True])
def test_simulating_the_piece_gives_the_predicted_breaks(tmp_path, ageing):
    pipes, log, _ = invented(4, shape=1 + ageing)
    fit = simwds.fit_breaks(
        log, pipes=pipes, history=True, ageing=ageing, test_from=2016, steady=True, **FLAGS
    )
    failures = simwds.simulate(loaded(fit, tmp_path), replications=1000).row("failures")
    assert abs(failures["value"] - fit.value_of("breaks_predicted")) < 4 * failures["stderr"]


@pytest.mark.slow
@pytest.mark.parametrize("ageing", [False, True])
def test_the_doubt_is_as_wide_as_the_fit_says(tmp_path, ageing):
    """Drawn apart from its group's rate, a pipe's factor would leave the total twice as open as it is."""
    pipes, log, _ = invented(9, count=100, heterogeneity=2, shape=1 + ageing)
    fit = simwds.fit_breaks(
        log, pipes=pipes, history=True, ageing=ageing, doubt=True, test_from=2019, **FLAGS
    )
    scenario = loaded(fit, tmp_path, simulation={"horizon": "1 year", "draws": 256})
    draws = draws_of(scenario)
    drawn = pd.DataFrame([expected_breaks(at_draw(scenario, draws, draw)) for draw in range(draws.count)])
    total = drawn.sum(axis=1)
    assert total.mean() == pytest.approx(fit.value_of("breaks_predicted"), abs=4 * total.sem())
    said = fit.row("breaks_predicted")
    assert fit.value_of("year_factor_cv") == 0  # So the variance is that of the doubt and of the count.
    assert total.std() == pytest.approx(
        np.sqrt(said["stderr"] ** 2 - said["value"]), rel=4 / np.sqrt(2 * draws.count)
    )
    rates = rows_of(fit, "pipe_rate")
    per_km = (drawn / pipes.set_index("id")["length"] * 1000)[rates.index]
    inside = ((per_km >= rates["low"]) & (per_km <= rates["high"])).mean(axis=1)
    assert inside.mean() == pytest.approx(0.95, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "truth", [{"heterogeneity": 1.5}, {"heterogeneity": 0.5, "shape": 2.0, "year_cv": 0.3}], ids=str
)
def test_intervals_cover_as_often_as_they_say(truth, logs=60):
    held, of_pipes = [], []
    for seed in range(logs):
        pipes, log, per_km = invented(seed, count=200, **truth)
        fit = simwds.fit_breaks(
            log, pipes=pipes, history=True, ageing="shape" in truth, test_from=2016, **FLAGS
        )
        true = {
            ("heterogeneity", None): truth["heterogeneity"],
            ("breaks_predicted", None): fit.value_of("breaks_observed"),
            ("breaks_predicted", "PVC"): fit.value_of("breaks_observed", "PVC"),
        }
        held.append([fit.row(*key)["low"] <= value <= fit.row(*key)["high"] for key, value in true.items()])
        rates = rows_of(fit, "pipe_rate").loc[pipes["id"]]
        of_pipes.append(((rates["low"] <= per_km(16, 17)) & (per_km(16, 17) <= rates["high"])).mean())
    assert (stats.binom.cdf(np.sum(held, axis=0), logs, 0.95) > stats.norm.cdf(-4)).all()
    assert abs(np.mean(held) - 0.95) < 4 * np.sqrt(0.95 * 0.05 / np.size(held))
    assert abs(np.mean(of_pipes) - 0.95) < 4 * stats.sem(of_pipes)


def test_the_piece_serves_an_epanet_file_beside_its_attributes(tmp_path):
    pipes, log, _ = invented(6, count=30)
    fit = simwds.fit_breaks(log, pipes=pipes, history=True, **FLAGS)
    lines = ["[RESERVOIRS]", "r 50", "[JUNCTIONS]", *(f"{node} 0 1" for node in pipes.index), "[PIPES]"]
    lines += [f"{pipe.id} r {pipe.Index} {pipe.length} 150 100" for pipe in pipes.itertuples()]
    (tmp_path / "town.inp").write_text("\n".join([*lines, "[OPTIONS]", "UNITS LPS"]))
    network = {"file": str(tmp_path / "town.inp"), "attributes": pipes[["id", "material"]], **REPAIRED}
    own, plain = (expected_breaks(loaded(fit, tmp_path, **keys)) for keys in ({"network": network}, {}))
    assert own.to_dict() == pytest.approx(plain.to_dict())
    assert loaded(fit, tmp_path, network=network).has_system
