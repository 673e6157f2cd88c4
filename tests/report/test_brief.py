"""A brief's sentences and tables are true of the result's rows."""

import json
import re
from pathlib import Path

import pytest

import simwds
from simwds.cli.examples import FOLDER
from simwds.report.brief import brief
from simwds.report.minutes import MINUTES_A_YEAR
from simwds.report.wording import Wording
from simwds.result import Result

HOURS = {"minutes": 1 / 60, "hours": 1, "days": 24, "years": 8760}
LIFE, REPAIR = ({"law": "exponential", "mean": mean} for mean in ("100 days", "10 h"))
PUMP = {
    "components": {"A": {"life": LIFE, "repair": REPAIR}},
    "structure": "A",
    "simulation": {"horizon": "2 years"},
}
STREET = {
    "network": {
        "pipes": {f"p{n}": {"from": f"n{n - 1}", "to": f"n{n}", "length": "1 km"} for n in range(1, 6)},
        "sources": ["n0"],
        "demand": {f"n{n}": 1 for n in range(1, 6)},
        "failures": [{"breaks": "2/km/year", "repair": "10 h", "repair_cost": 1000}],
    },
    "costs": {"currency": "PLN"},
    "simulation": {"horizon": "6 years", "period": "1 year"},
}


@pytest.fixture(scope="module")
def street():
    return simwds.simulate(STREET, replications=30, engine="simpy")


@pytest.fixture(scope="module")
def validation():
    return simwds.validate(PUMP, replications=200, engine="simpy")


def numbers(text):
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]


def hours(text):
    value, unit = re.search(r"([\d,.]+) (minutes|hours|days|years)", text).groups()
    return numbers(value)[0] * HOURS[unit]


def assert_quotes(text, row, factor=1):
    """Rounding moves a figure by at most a fifth of its margin."""
    margin = factor * (row["high"] - row["low"]) / 2
    assert numbers(text)[0] == pytest.approx(factor * row["value"], abs=margin / 5)


def test_the_leading_figures_are_those_of_the_rows(street):
    figures = brief(street).tables[0]
    cells = dict(figures.cells)
    assert figures.headings[0] == "Over 6 years"
    assert_quotes(cells["Minutes lost per customer"], street.row("minutes_lost"))
    assert_quotes(cells["Share of water not supplied"], street.row("unserved_share"), 100)
    assert_quotes(cells["Mean down time"], street.row("mean_down_time"))
    assert cells["Mean down time"].endswith(" hours")


def test_money_has_its_currency(street):
    [said] = [sentence for sentence in brief(street).answer if sentence.startswith("Repairs")]
    assert_quotes(said, street.row("cost"))
    assert said.endswith(" PLN in 6 years.")


def test_the_periods_run_from_the_first_to_the_last(street):
    periods = brief(street).tables[1]
    assert (periods.cells[0][0], periods.cells[-1][0]) == ("1 year", "6 years")
    for end, minutes, *_ in periods.cells:
        assert_quotes(minutes, street.row("minutes_lost", at=8760 * numbers(end)[0]))
    [trend] = [sentence for sentence in brief(street).answer if "in the first year" in sentence]
    assert_quotes(trend, street.row("minutes_lost", at=8760))
    assert_quotes(trend.split(", and")[1], street.row("minutes_lost", at=6 * 8760))


def test_the_worst_served_are_at_the_end_of_the_street(street):
    worst = brief(street).tables[2]
    assert worst.headings[0] == "Worst served of 5 consumers"
    assert [name for name, *_ in worst.cells] == ["n5", "n4", "n3"]
    for name, minutes, interruptions in worst.cells:
        row = street.row("node_availability", name)
        assert_quotes(minutes, {**row, "value": 1 - row["value"]}, MINUTES_A_YEAR)
        assert_quotes(interruptions, street.row("node_interruptions", name))


def test_every_note_is_kept(street):
    own = brief(street)
    assert street.notes
    assert sorted([*own.notes, *own.other_notes]) == sorted(street.notes)


def test_formulas_say_how_each_value_was_reached():
    [table] = brief(simwds.solve(PUMP)).tables
    assert ["Long-run unavailability", f"{100 * 10 / 2410:.4g}%", "exact"] in table.cells
    assert table.headings[0] == "Figure (totals are over 2 years)"


def test_a_validation_counts_its_checks_and_gives_the_largest_gap(validation):
    agreed, gap, *_ = brief(validation).answer
    passed = validation[validation["verdict"].isin(["agrees", "within bound"])]
    assert agreed.startswith("The simulation agrees")
    assert numbers(agreed) == [len(passed)]
    gaps = passed["gap"][passed["kind"] == "exact"]
    assert numbers(gap)[0] == pytest.approx(gaps.abs().max(), abs=0.05)


def test_a_contradiction_leads_the_answer_and_the_table(validation):
    rows = validation.to_dict("records")
    next(row for row in rows if row["measure"] == "mean_up_time").update(verdict="contradicts", gap=9.5)
    own = brief(Result.of_rows(rows, list(validation.columns), **validation.attrs))
    assert own.answer[0].startswith("The simulation contradicts the formulas in 1 of")
    assert re.fullmatch(r"Mean up time is .* 9\.5 standard errors apart\.", own.answer[1])
    assert own.tables[0].cells[0][::4] == ["Mean up time", "contradicts"]


def test_a_replay_counts_its_outages_and_finds_the_longest():
    events = simwds.replay(PUMP, 0, engine="simpy")
    downs, ups = (events["time"][events["event"] == kind].to_numpy() for kind in ("system_down", "system_up"))
    count, longest, _ = brief(events).answer
    assert f"goes down {len(downs)} times" in count
    assert hours(count) == pytest.approx(downs[0], rel=0.005)
    assert hours(longest) == pytest.approx(max(ups - downs[: len(ups)]), rel=0.005)


@pytest.mark.slow
def test_a_fit_of_breaks_leads_with_the_rate():
    log, pipes = FOLDER / "register-breaks.csv", FOLDER / "register-pipes.csv"
    result = simwds.fit_breaks(log, pipes=pipes, by="material", history=True)
    own = brief(result)
    assert_quotes(own.answer[0].split("the rate was")[1], result.row("break_rate"))
    for group, breaks, rate in own.tables[0].cells[1:]:
        assert numbers(breaks) == [result.value_of("breaks", group)]
        assert_quotes(rate, result.row("break_rate", group))
    pipe, rate = own.tables[1].cells[0]
    assert result.value_of("pipe_rate", pipe) == result["value"][result["measure"] == "pipe_rate"].max()
    assert_quotes(rate, result.row("pipe_rate", pipe))


def test_all_rows_prints_what_the_screen_leaves_out(simwds_cli):
    Path("pump.yaml").write_text(json.dumps(PUMP))
    screen = simwds_cli("solve", "pump.yaml", "--out", "a.json")[1]
    full = simwds_cli("report", "a.json", "--all-rows")[1]
    result = simwds.read_result("a.json")
    assert "mean_up_time" not in screen
    assert all(measure in full for measure in result["measure"][result["of"].isna()])
    assert brief(result).answer[0] in screen
    assert brief(result).answer[0] in full


def test_a_mean_over_draws_is_not_called_exact():
    life = {"law": "exponential", "mean": "$life"}
    doubt = {"life": {"law": "lognormal", "median": "100 days", "sigma": 0.5}}
    keys = PUMP | {"parameters": doubt, "components": {"A": {"life": life, "repair": REPAIR}}}
    how = {line[0]: line[-1] for line in brief(simwds.solve(keys)).tables[0].cells}
    assert how["Unavailability"] == "exact in each draw"
    assert how["Minimal paths"] == "exact"


def test_a_count_with_no_horizon_says_what_it_covers():
    labels = [line[0] for line in brief(simwds.solve(FOLDER / "kolowrocki.yaml")).tables[0].cells]
    assert "Failures of components, until the system fails" in labels


def test_a_fit_to_repairs_by_group_says_what_it_counts_and_pools(simwds_cli):
    flags = ["--start", "arrived", "--end", "finished", "--as", "repair", "--by", "damage", "--out", "fit.md"]
    status, out, _ = simwds_cli("fit", "lifetimes", str(FOLDER / "register-breaks.csv"), *flags)
    assert status == 0
    assert "All groups together" in out
    assert "| Failures or finished repairs " in Path("fit.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("measure", "of", "label"),
    [
        ("point_availability", None, "Availability at 1 year"),
        ("effective_sample_size", "unreliability", "Effective sample size: unreliability at 1 year"),
    ],
)
def test_a_figure_at_one_time_is_labelled_by_that_time(validation, measure, of, label):
    assert Wording(validation).label({"measure": measure, "of": of, "at": 8760}) == label
