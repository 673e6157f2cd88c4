"""`renew`: its rows against answers worked out by hand, and its sentences against its rows."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import simwds
from simwds.report import files
from simwds.studies.programmes import Figures, amount
from simwds.studies.renew.findings import findings
from tests.conftest import ROOT

PIPES = {
    "A": {"length": "1 km", "laid": 1950, "rate": 0.2, "street": "=High Street"},
    "B": {"length": "2 km", "laid": 1970, "rate": 1.0, "street": "<b>Mill Lane"},
    "C": {"length": "1 km", "laid": 1990, "rate": 3.0, "street": "Quay"},
}
CONSTANT = {
    "time_unit": "year",
    "network": {
        "pipes": PIPES,
        "defaults": {"repair": "1 h", "repair_cost": 10, "renewal_cost": 100},
        "failures": [{"breaks": {"column": "rate", "unit": "1/km/year"}}],
        "renewed": {"breaks": "0.1/km/year"},
    },
    "costs": {"currency": "EUR", "discount_rate": "5%"},
    "simulation": {"horizon": "3 years", "replications": 2000, "start_date": "2030-01-01"},
}
BY_BENEFIT = {"scenario": "by benefit", "budget": 100}


def mains(**network):
    return CONSTANT | {"network": CONSTANT["network"] | network}


def ageing():
    """Each pipe's rate is 2t a year at the age t, from 0. A renewed pipe never breaks."""
    pipes = {name: {"length": "1 km"} for name in "ABCD"}
    life = {"law": "weibull", "shape": 2, "scale": "1 year"}
    return mains(pipes=pipes, failures=[{"life": life}], renewed={"breaks": "0/km/year"})


def branched():
    """A breaks least, but it feeds everyone."""
    ends = {"A": ("works", "a"), "B": ("a", "b"), "C": ("a", "c")}
    pipes = {name: PIPES[name] | {"from": start, "to": end} for name, (start, end) in ends.items()}
    customers = {"a": 98, "b": 1, "c": 1}
    return mains(pipes=pipes, sources=["works"], demand=customers, customers=customers)


@pytest.fixture(scope="module")
def constant():
    return simwds.renew(CONSTANT, 100)


@pytest.fixture(scope="module")
def rising():
    return simwds.renew(ageing(), [100, 150])


def years(result, scenario, budget):
    rows = result[(result["measure"] == "renewal_year") & (result["scenario"] == scenario)]
    return dict(rows[rows["budget"] == budget][["of", "value"]].to_numpy())


def assert_near(row, value):
    assert abs(row["value"] - value) <= 4 * row["stderr"] + 0.001 * abs(value), (row, value)


def test_each_strategy_has_its_programme(constant):
    assert years(constant, "by benefit", 100) == years(constant, "by break rate", 100) == {"C": 0, "B": 2}
    assert years(constant, "oldest first", 100) == {"A": 0, "B": 2}
    assert years(constant, "do nothing", 0) == {}
    assert [constant.value_of("renewal_cost", at=at, **BY_BENEFIT) for at in (1, 2, 3, None)] == [
        100,
        0,
        200,
        300,
    ]
    assert constant.value_of("length_renewed", **BY_BENEFIT) == 3
    assert constant.attrs["programme"] == BY_BENEFIT


def test_the_rows_are_those_worked_out_by_hand(constant):
    breaks = np.array([2.3, 2.3, 0.5])
    for year, expected in enumerate(breaks, 1):
        assert_near(constant.row("failures", at=year, **BY_BENEFIT), expected)
        assert_near(constant.row("failures_saved", at=year, **BY_BENEFIT), 5.2 - expected)
    assert_near(constant.row("rise_in_failures", budget=0), 0)
    assert_near(constant.row("cost", **BY_BENEFIT), 10 * breaks.sum())
    worth = -np.diff(1.05 ** -np.arange(4.0)) / np.log(1.05)
    assert_near(constant.row("present_cost", **BY_BENEFIT), 10 * breaks @ worth + 100 + 200 / 1.05**2)
    assert_near(constant.row("failures_saved", "oldest first", **BY_BENEFIT), 3 * (2.9 - 0.1))


def test_pairing_narrows_a_saving(constant):
    oldest = {"scenario": "oldest first", "at": 1}
    assert (
        constant.row("failures_saved", **oldest)["stderr"] < constant.row("failures", **oldest)["stderr"] / 3
    )


def test_the_sentences_quote_the_rows(constant):
    def quoted(measure, **keys):
        return amount(*constant.row(measure, **keys)[["value", "stderr"]].abs())

    strategy, rivals, steady, nothing, cost, first = constant.attrs["findings"]
    saved = constant.row("failures_saved", **BY_BENEFIT)
    shares = [float(each) / 100 for each in re.findall(r"([\d.]+)%", strategy)]
    assert shares == pytest.approx([saved["relative"]], abs=0.005)
    assert strategy.startswith(
        "With EUR 100 a year, renewing by benefit does best. In 3 years it renews 2 pipes"
    )
    assert strategy.endswith(f"from {quoted('failures', budget=0)} to {quoted('failures', **BY_BENEFIT)}.")
    assert rivals.endswith("fewer breaks than oldest first. Renewing by break rate gives the same programme.")
    assert steady == "Breaks show no clear rise even with no renewal."
    assert f"{quoted('failures', budget=0, at=1)} breaks in the first year" in nothing
    assert nothing.endswith(f"present cost of EUR {quoted('present_cost', budget=0)}.")
    assert f"EUR {quoted('present_cost_saved', **BY_BENEFIT)} more" in cost
    assert first == "In the first year, it renews C."


def test_a_lead_that_is_not_clear_is_not_called_best(constant):
    rows = pd.DataFrame(constant).copy()
    rows.loc[rows["of"] == "oldest first", "low"] = -0.1
    said = " ".join(findings(Figures(rows, "EUR")))
    assert "by benefit ranks first" in said
    assert "cannot tell it from oldest first" in said


def test_a_strategy_that_holds_breaks_steady_for_less_is_named(rising):
    assert "holds them steady" not in " ".join(rising.attrs["findings"])
    rows = pd.DataFrame(rising).copy()
    is_rival = (rows["measure"] == "steady_budget") & (rows["scenario"] == "by break rate")
    rows.loc[is_rival, ["value", "stderr", "low", "high"]] = [102, 0.1, 101, 103]
    assert "by break rate, about EUR 102 holds them steady." in " ".join(findings(Figures(rows, "EUR")))


def test_a_short_horizon_has_a_note(constant):
    assert any("no credit" in note for note in constant.notes)
    long = CONSTANT | {"simulation": {"horizon": "30 years", "replications": 4}}
    assert not any("no credit" in note for note in simwds.renew(long, 10).notes)


def test_a_programme_is_of_whole_years_from_time_0(constant):
    result = simwds.renew(simwds.load(CONSTANT, {"simulation.horizon": 3.5, "simulation.warmup": 0.5}), 100)
    pd.testing.assert_frame_equal(result, constant)
    assert all(words in " ".join(result.notes) for words in ("make no whole year", "passes over `warmup`"))


def test_the_steady_budget(rising):
    # The first year has 4 breaks. The last has 5 for each pipe that is left: one at 100, and none at 150.
    row = rising.row("steady_budget", scenario="by benefit")
    assert_near(row, 110)
    assert rising.attrs["programme"] == {"scenario": "by benefit", "budget": 150}
    about = f"about EUR {amount(row['value'], row['stderr'])} a year holds breaks steady"
    assert f"{about}, by a straight line between the budgets of 100 and 150." in " ".join(
        rising.attrs["findings"]
    )
    assert "oldest first" not in set(rising["scenario"])


def test_budgets_that_fall_short():
    result = simwds.renew(ageing(), [40, 70], replications=200)
    assert result[result["measure"] == "steady_budget"]["value"].isna().tolist() == [True, True]
    assert any("none of the budgets tried" in note for note in result.notes)
    assert "even EUR 70 a year lets breaks rise" in " ".join(result.attrs["findings"])
    one = simwds.renew(ageing(), 70, replications=200)
    assert "steady_budget" not in set(one["measure"])
    assert "This budget does not hold breaks steady." in " ".join(one.attrs["findings"])
    assert "After saving for 1 year, it renews A." in one.attrs["findings"]
    none = simwds.renew(ageing(), 1, replications=20)
    assert none.attrs["findings"][0] == "With EUR 1 a year, no strategy renews a pipe in 3 years."


@pytest.mark.slow
def test_the_intervals_cover():
    scenario, runs = simwds.load(ageing()), 30
    truths = {"steady_budget": (110, None), "failures_saved": (9 + 8 + 5, 100), "rise_in_failures": (1, 100)}
    misses = dict.fromkeys(truths, 0)
    for seed in range(runs):
        result = simwds.renew(scenario, [100, 150], replications=12, seed=seed)
        for measure, (truth, budget) in truths.items():
            row = result.row(measure, scenario="by benefit", budget=budget)
            misses[measure] += not row["low"] <= truth <= row["high"]
    assert max(misses.values()) <= stats.binom.isf(0.001, runs, 0.05), misses


@pytest.mark.slow
def test_with_a_topology_benefit_is_in_minutes_and_both_engines_agree():
    result = simwds.renew(branched(), 100)
    assert years(result, "by benefit", 100) == {"A": 0, "C": 1}
    assert years(result, "by break rate", 100) == {"C": 0, "B": 2}
    assert_near(result.row("minutes_lost", at=3, **BY_BENEFIT), 60 * (0.1 + 0.01 * 2.1))
    assert "cuts minutes lost by" in result.attrs["findings"][0]
    kernel, processes = (
        simwds.renew(branched(), 100, replications=8, engine=each) for each in ("numba", "simpy")
    )
    pd.testing.assert_frame_equal(kernel, processes)


@pytest.mark.slow
def test_the_sections_of_a_pipe_are_renewed_together():
    scenario = simwds.load(branched(), {"network.valves": {"every": "500 m"}})
    result = simwds.renew(scenario, 100, replications=4)
    assert years(result, "by break rate", 100) == {"C": 0, "B": 2}
    assert result.value_of("length_renewed", scenario="by break rate") == 3


@pytest.mark.slow
def test_the_chance_of_being_best_under_doubt():
    # Only A or C can be renewed. C is the better choice where its rate is above A's 30: 3 times in 4.
    rules = [{"where": {"id": ["C"]}, "breaks": "$rate"}, {"breaks": "30/km/year"}]
    doubt = {
        "rate": {"law": "uniform", "low": "10/km/year", "high": "90/km/year"},
        "price": {"law": "uniform", "low": 90, "high": 110},
    }
    scenario = mains(pipes={name: PIPES[name] for name in "AC"}, failures=rules) | {"parameters": doubt}
    settings = {
        "simulation.horizon": "1 year",
        "simulation.draws": 64,
        "network.defaults.renewal_cost": "$price",
    }
    result = simwds.renew(simwds.load(scenario, settings), 100, replications=4096)
    chances = result.dropna(subset="chance_first").set_index("scenario")["chance_first"]
    assert chances["by benefit"] == chances["by break rate"] == pytest.approx(0.75, abs=2 / 64)
    assert chances["oldest first"] == pytest.approx(1 - chances["by benefit"])
    assert f"really the best of the strategies is {chances['by benefit']:.0%}" in result.attrs["findings"][1]
    spent = result.row("renewal_cost", **BY_BENEFIT)
    assert [spent["plausible_low"], spent["plausible_high"]] == pytest.approx([90.5, 109.5], abs=1)


@pytest.mark.slow
def test_the_draws_are_cut_so_that_the_steady_budget_has_a_plausible_range():
    # Wear scales every year alike, so a plausible range is narrow, and holds the 110 of any scale.
    doubt = {"parameters": {"scale": {"law": "uniform", "low": "0.2 years", "high": "0.3 years"}}}
    scenario = simwds.load(ageing() | doubt, {"network.failures.0.life.scale": "$scale"})
    result = simwds.renew(scenario, [100, 150], replications=70)
    assert result.attrs["draws"] == 32
    row = result.row("steady_budget", scenario="by benefit")
    assert 100 < row["plausible_low"] < 110 < row["plausible_high"] < 120
    ends = f"from {amount(row['plausible_low'])} to {amount(row['plausible_high'])}."
    assert ends in " ".join(result.attrs["findings"])


def test_ctrl_c_keeps_the_finished_programmes_and_a_checkpoint_goes_on(tmp_path, rising):
    def stop_in_the_last_run(done, _):
        if done > 4100:
            raise KeyboardInterrupt

    saved = tmp_path / "saved.npz"
    stopped = simwds.renew(ageing(), [100, 150], checkpoint=saved, progress=stop_in_the_last_run)
    assert stopped.attrs["partial"]
    assert stopped.notes[0] == "Partial: stopped after simulating 3 of 5 programmes."
    assert set(stopped[stopped["measure"] == "failures"]["budget"]) == {0, 100}
    assert years(stopped, "by benefit", 150) == years(rising, "by benefit", 150)
    pd.testing.assert_frame_equal(simwds.renew(ageing(), [100, 150], checkpoint=saved, threads=1), rising)


@pytest.mark.slow
def test_a_time_limit_may_come_while_the_pipes_are_being_ordered(tmp_path):
    pytest.importorskip("epanet_plus")
    result = simwds.renew(ROOT / "scenarios" / "town.yaml", 1e5, time_limit="1e-6 s")
    assert result.notes[0] == "Partial: stopped before the programmes were planned."
    for name in ("plan.html", "plan.csv", "plan.png"):
        files.write(result, tmp_path / name)
        assert (tmp_path / name).stat().st_size


def test_a_precision_is_asked_of_doing_nothing():
    row = simwds.renew(CONSTANT, 100, precision="3%").row("failures", budget=0)
    assert row["high"] - row["low"] <= 2 * 0.03 * row["value"]


@pytest.mark.parametrize(
    ("settings", "budget", "words"),
    [
        ({}, 0, "budget: it is 0"),
        ({}, -5, "budget"),
        ({}, [], "0 budgets"),
        ({}, range(1, 22), "21 budgets"),
        ({"simulation.horizon": "6 months"}, 1, "horizon of 1 to"),
        ({"simulation.method": "steady"}, 1, "cannot use `steady`"),
        ({"network.renewed": None}, 1, "renewed"),
        ({"network.defaults.renewal_cost": None}, 1, "renewal_cost"),
        ({"network.programme": {"A": 1}}, 1, "programmes of its own"),
    ],
)
def test_refusals(settings, budget, words):
    with pytest.raises(simwds.InputError, match=words):
        simwds.renew(simwds.load(CONSTANT, settings), budget)


@pytest.fixture
def renewing(simwds_cli):
    Path("mains.yaml").write_text(yaml.safe_dump(CONSTANT), "utf-8")
    return lambda *words: simwds_cli("renew", "mains.yaml", "--replications", 50, "--budget", 100, *words)


def test_the_terminal_answers_first_and_the_csv_has_the_attributes(renewing):
    status, out, _ = renewing("--budget", 50, "--budget", 200, "--out", "plan.csv")
    assert status == 0
    assert out.splitlines()[1].startswith("With EUR")
    assert sum(len(line) // 100 + 1 for line in out.splitlines()) <= 40
    with Path("plan.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    streets = {row["of"]: row["pipe street"] for row in rows if row["measure"] == "renewal_year"}
    assert streets == {"A": "'=High Street", "B": "<b>Mill Lane", "C": "Quay"}
    assert not any(row["pipe street"] for row in rows if row["measure"] != "renewal_year")


def test_a_programme_from_the_csv_runs_as_it_did(renewing):
    renewing("--out", "plan.csv")
    planned = pd.read_csv("plan.csv").query("scenario == 'oldest first' and measure == 'present_cost'")
    programme = {"file": "plan.csv", "strategy": "oldest first", "budget": 100}
    run = simwds.simulate(simwds.load("mains.yaml", {"network.programme": programme}), replications=50)
    assert run.value_of("present_cost") == pytest.approx(planned["value"].iloc[0])


def test_vary_is_refused_by_name(renewing):
    status, _, errors = renewing("--vary", "crews=1,2")
    assert status == 2
    assert "--vary" in errors


@pytest.mark.slow
def test_a_saved_result_gives_the_page(renewing, simwds_cli):
    _, out, _ = renewing("--budget", 200, "--out", "plan.json")
    status, again, _ = simwds_cli("report", "plan.json", "--out", "plan.html", "--out", "plan.xlsx")
    assert (status, again) == (0, out)
    page = Path("plan.html").read_text("utf-8")
    for words in (
        "The pipes to renew",
        "Plot: The price of doing nothing",
        "Plot: Breaks",
        "&lt;b&gt;Mill Lane",
    ):
        assert words in page
    assert "Quay" in set(pd.read_excel("plan.xlsx")["pipe street"])
    saved = json.loads(Path("plan.json").read_text("utf-8"))
    del saved["pipes"]["columns"]["pipe cost to renew"]
    for pipes, fault in ((saved["pipes"], "pipe cost to renew"), (None, "not one of the result's `pipes`")):
        Path("damaged.json").write_text(json.dumps(saved | {"pipes": pipes}), "utf-8")
        status, _, errors = simwds_cli("report", "damaged.json", "--out", "damaged.html")
        assert status == 2
        assert fault in errors


@pytest.mark.slow
def test_out_of_time_before_any_run_has_ended(renewing):
    status, out, _ = renewing("--replications", "1e9", "--time-limit", "0.01 s", "--out", "plan.html")
    assert status == 130
    assert "Partial: stopped after simulating 0 of 4 programmes." in out
