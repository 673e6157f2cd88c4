"""The sentences of the answer are true of the rows."""

import math
import re

import pytest

import simwds
from simwds.report.answer import answer
from simwds.report.brief import brief
from simwds.result import FORMULA, Result
from tests.studies.plants import one_pump

PUMP = {"life": {"law": "exponential", "mean": "100 days"}, "repair": "10 h", "repair_cost": 500}


def main(**simulation):
    """One consumer at the end of one pipe."""
    network = {
        "pipes": {"p": {"from": "works", "to": "town", "length": "1 km"}},
        "sources": ["works"],
        "demand": {"town": 1},
        "failures": [PUMP | {"repair": {"law": "exponential", "mean": "10 h"}}],
    }
    keys = {"horizon": "10 years", "quantiles": [0.95], "replications": 2000} | simulation
    return simwds.simulate(simwds.Scenario(network=network, simulation=keys))


def pump(**simulation):
    return simwds.simulate(simwds.Scenario(components={"A": PUMP}, structure="A", simulation=simulation))


def number_after(words, result):
    return float(re.search(f"{words} ([\\d,.]+)", " ".join(answer(result)))[1].replace(",", ""))


def test_the_bad_year_is_that_of_the_last_period_and_within_its_interval():
    result = main(period="1 year")
    row = result.row("minutes_lost", at=87_600, quantile=0.95)
    assert row["low"] <= number_after("By the last year, one year in twenty brings", result) <= row["high"]


def test_a_quantile_of_ten_years_is_called_an_average():
    result = main()
    row = result.row("minutes_lost", quantile=0.95)
    assert row["low"] <= number_after("5% chance that the average over 10 years is", result) <= row["high"]
    assert "year in twenty" not in answer(result)[0]


def test_a_quantile_of_one_year_is_called_a_year():
    assert "One year in twenty brings" in answer(main(horizon="1 year"))[0]
    assert "One year in twenty brings" in answer(main(horizon="19 months", period="1 year"))[0]


@pytest.mark.parametrize("replications", [1, 10])
def test_a_quantile_beyond_the_sample_is_not_quoted(replications):
    said = answer(main(replications=replications))[0]
    assert re.search(r"minutes of supply a year(, or about [\d.]+ hours)?\.$", said)


@pytest.mark.parametrize(
    ("simulation", "span"),
    [
        ({"horizon": "10 years"}, "in 10 years."),
        ({"horizon": "3 years", "warmup": "2 years"}, "in 1 year."),
        ({"horizon": "5000 h"}, "in 5,000 hours."),
        ({}, "up to the first system failure."),
    ],
)
def test_a_total_comes_with_the_time_that_it_covers(simulation, span):
    assert answer(pump(replications=50, **simulation))[-1].endswith(span)


def test_the_leading_figures_say_that_they_leave_out_the_warm_up():
    [figures] = brief(pump(replications=50, horizon="3 years", warmup="2 years")).tables
    assert figures.headings[0] == "Over 1 year, after the warm-up"


def test_a_result_saved_without_its_window_still_reads():
    result = pump(replications=50, horizon="10 years")
    del result.attrs["window"]
    assert answer(result)[-1].endswith("in the whole time simulated.")


def test_a_rare_unavailability_is_given_though_no_plain_history_failed():
    scenario = simwds.Scenario(
        components={name: PUMP | {"repair": "1 min"} for name in "ABC"},
        structure={"parallel": list("ABC")},
        simulation={"horizon": "1 year", "method": "rare", "replications": 500},
    )
    result = simwds.simulate(scenario)
    assert result.value_of("system_failures") == 0
    assert answer(result)[0].startswith("The system is down")


def test_the_lead_prefers_exact_values_and_says_what_is_a_bound():
    rows = [
        {"measure": "mean_lifetime", "value": 5, "kind": "approximation", "unit": "year"},
        {"measure": "mean_lifetime", "value": 3.77629, "kind": "exact", "unit": "year"},
        {"measure": "limit_availability", "value": 0.95, "kind": "lower_bound", "unit": ""},
    ]
    assert answer(Result.of_rows(rows, FORMULA, command="solve")) == [
        "The system first fails after 3.776 years, on average.",
        "The system is up at least 95% of the time in the long run.",
    ]


def test_a_formulas_early_quantile_is_quoted():
    result = simwds.solve({"components": {"A": PUMP}, "structure": "A", "simulation": {"quantiles": [0.05]}})
    early = -100 * math.log(0.95)
    assert answer(result)[1].endswith(" days.")
    assert number_after("a 5% chance that it fails within", result) == pytest.approx(early, rel=1e-3)


def test_a_plants_sentences_are_true_of_its_rows_and_name_no_unit_of_volume():
    result = simwds.simulate(one_pump(1, demand=8))
    assert "m³" not in " ".join(answer(result))
    for words, row in [
        ("That is a volume of", result.row("unserved_volume")),
        ("On average the plant can pass", result.row("mean_capacity")),
        ("The mean wait for a spare motor is", result.row("mean_spare_wait", "motor")),
    ]:
        assert row["low"] <= number_after(words, result) <= row["high"]


def test_a_spare_that_never_ran_out_is_not_said_to_have_no_wait():
    assert "No repair was seen to wait for a spare motor." in answer(simwds.simulate(one_pump(50)))
