"""Each sentence and cell in the brief of a study is held against its rows, or against a hand formula."""

import math
import re

import pytest

import simwds
from simwds.report import terminal
from simwds.report.brief import brief
from simwds.report.brief.names import in_words, keys_of
from simwds.result import Result, label

SIMPY = {"engine": "simpy", "threads": 1}
NUMBER = re.compile(r"(?<![\w=])-?\d[\d,]*(?:\.\d+)?")
BLANK = dict.fromkeys(("of", "at", "quantile", "longer_than"))


def numbers(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


def said(result):
    return " ".join(brief(result).answer)


def estimate(measure, value, margin, **keys):
    ends = {"stderr": margin / 2, "low": value - margin, "high": value + margin}
    return BLANK | {"measure": measure, "value": value, **ends, "unit": ""} | keys


def result_of(command, rows, **fields):
    columns = list(dict.fromkeys(key for row in rows for key in row))
    known = {"scenario": "test", "time_unit": "year", "window": [0, 10], "currency": "EUR", "notes": []}
    return Result.of_rows(rows, columns, command=command, **known | fields)


def pump(**keys):
    unit = {"life": {"law": "exponential", "mean": "90 h"}, "repair": {"law": "exponential", "mean": "$mend"}}
    written = {
        "parameters": {"mend": "10 h"},
        "components": {"A": unit},
        "structure": "A",
        "simulation": {"horizon": "1000 h", "replications": 40},
    }
    return written | keys


def fits_a_screen(result, capsys):
    terminal.show(result)
    lines = capsys.readouterr().out.splitlines()
    return len(lines) <= 40 and max(map(len, lines)) <= 100 and "… and more" not in "".join(lines)


def test_a_structure_s_leader_is_given_in_time_down_a_year(capsys):
    unit = {"life": {"law": "exponential", "mean": 90}, "repair": 10}
    structure = {"series": ["A", {"parallel": ["B", "C"]}]}
    result = simwds.rank(simwds.Scenario(components=dict.fromkeys("ABC", unit), structure=structure))
    verdict, gain = brief(result).answer
    assert verdict.startswith("A matters most: 91% of the system's time down")
    assert gain == f"If A never failed, the system would be down for {0.099 * 365:.2f} days less a year."
    assert numbers(brief(result).tables[0].cells[1][2]) == [pytest.approx(0.009 * 365, rel=1e-3)]
    assert fits_a_screen(result, capsys)


def network(second_share=0.001, saved=None, finding="P1 matters most: 60% of the water lost goes."):
    rows = [
        estimate("minutes_lost", 50, 2, unit="min/year"),
        estimate("loss_avoided", 0.006, 0.001, of="P1"),
        estimate("loss_avoided", second_share, 0.001, of="P2"),
        estimate("minutes_avoided", 8, 1, of="P1", unit="min/year"),
        estimate("minutes_avoided", 30, 4, of="P2", unit="min/year"),
        estimate("customers_spared", 1234, math.nan, of="P1"),
        estimate("outage_cost_avoided", 2.4e6, 3e5, of="P1"),
    ]
    rows = [row | {"scenario": "as written"} for row in rows]
    if saved is not None:
        plan = [estimate("renewal_cost", 9000, math.nan, of=of) for of in (None, "P1")]
        plan.append(estimate("minutes_lost_saved", saved, 3, unit="min/year"))
        rows += [row | {"scenario": "by loss avoided"} for row in plan]
        rows.append(estimate("minutes_lost", 48, 2, unit="min/year", scenario="do nothing"))
    return result_of("rank", rows, findings=[finding])


def test_a_network_s_leader_is_given_in_minutes_customers_and_money():
    first, second = brief(network()).answer
    assert first.startswith("By the water lost, P1 matters most")
    assert numbers(first) == [8, 1, 50, 2]
    assert "about 1,200 customers" in second
    assert "2.4 ± 0.3 million EUR in outages over 10 years" in second
    assert "P2 loses less water, but more minutes: 30 ± 4 a year" in second


def test_a_leader_is_no_surer_than_its_interval():
    assert "P1 ranks first" in said(network(0.005))
    assert "cannot be told apart from P2" in said(network(0.005))
    untold = "The run cannot tell which pipe matters most: the notes say why."
    assert said(network(finding=untold)) == untold


@pytest.mark.parametrize(
    ("saved", "claim"),
    [
        (7, "saves the average customer 7 ± 3 minutes a year, out of 48"),
        (2, "no clear change"),
        (-7, "adds to"),
    ],
)
def test_a_plan_comes_first_and_saves_minutes_only_if_its_interval_says_so(saved, claim):
    first = brief(network(saved=saved)).answer[0]
    assert "renews 1 pipe for 9,000 EUR: P1." in first
    assert claim in first


@pytest.mark.parametrize("command", ["compare", "rank", "sweep"])
def test_a_watched_consumer_is_named_in_the_brief_of_a_study(command):
    street = {
        "pipes": {"main": {"from": "works", "to": "home", "length": "1 km"}},
        "sources": ["works"],
        "demand": {"home": 1},
        "failures": [{"breaks": "2/km/year", "repair": "10 h"}],
        "watch": {"home": "Care home"},
    }
    scenario = simwds.Scenario(network=street, simulation={"horizon": "5 years", "replications": 10})
    study = {"compare": simwds.compare, "rank": simwds.rank, "sweep": simwds.simulate}[command]
    varied = {} if command == "rank" else {"vary": {"crews": [1, 2]}}
    assert "Care home (home)" in said(study(scenario, **varied, **SIMPY))


def test_a_comparison_gives_its_change_in_proportion_too():
    result = simwds.compare([pump()], vary={"mend": ["10 h", "20 h"]}, **SIMPY)
    row = result.row("unavailability")
    share, least, most = numbers(re.search(r"That is a change of (.*?\))", said(result))[1])
    assert share == pytest.approx(100 * row["relative"], abs=0.5)
    assert least <= 100 * row["relative_low"] < 100 * row["relative_high"] <= most


def comparison(*changes):
    rows = []
    for name, change in zip("abcdefghijkl", changes, strict=False):
        verdict = "lower" if change < -1 else "higher" if change > 1 else "too small to call"
        own = {"scenario": name, "baseline": 40.0, "unit": "min/year", "verdict": verdict}
        rows.append(estimate("minutes_lost", change, 1, **own))
        rows.append(estimate("cost", 500, 100, scenario=name, baseline=9000.0, verdict="higher"))
    fields = {"baseline": "now", "leading": ["minutes_lost", "cost"], "findings": [""] * len(changes)}
    return result_of("compare", rows, **fields)


@pytest.mark.parametrize(
    ("changes", "claim"),
    [
        ([-5], "a lowers minutes lost per customer by 5.0 ± 1.0 minutes a year, from about 40"),
        ([5], "a raises minutes lost per customer by 5.0 ± 1.0"),
        ([0.5], "a changes minutes lost per customer too little to call: by -0.5 to 1.5"),
        ([-5, -9], "b does best"),
        ([-5, -6], "b ranks first, but its interval overlaps that of a"),
        ([0.5, 4], "No alternative is clearly better than now"),
    ],
)
def test_a_comparison_claims_only_what_its_intervals_show(changes, claim):
    assert claim in brief(comparison(*changes)).answer[0]
    assert "It is worse on cost" in said(comparison(*changes))


def test_every_one_of_many_alternatives_is_on_the_screen(capsys):
    result = comparison(*range(-24, 0, 2))
    assert [line[2] for line in brief(result).tables[0].cells] == list("abcdefghijkl")
    assert fits_a_screen(result, capsys)


def test_a_change_in_a_share_is_in_percentage_points(capsys):
    result = simwds.compare(pump(), vary={"mend": ["10 h", "30 h"]}, **SIMPY)
    row = result.row("unavailability")
    change, margin, start = numbers(brief(result).answer[0].split(" by ", 1)[1])[:3]
    assert "percentage points" in brief(result).answer[0]
    assert abs(change - 100 * row["value"]) < margin / 4
    assert start == pytest.approx(100 * row["baseline"], rel=0.05)
    assert fits_a_screen(result, capsys)


def test_the_swaps_of_a_stress_test_come_with_their_shifts_the_largest_first(capsys):
    result = simwds.stress(pump(), what="repair", laws="fixed", scale=3, **SIMPY)
    [table] = brief(result).tables
    assert [line[0] for line in table.cells][1:] == ["repair × 3", "repair fixed"]
    row = result.row(**keys_of(result.attrs["leading"][0]), scenario="repair × 3")
    shift, low, high = numbers(table.cells[1][1])
    assert shift == pytest.approx(100 * row["relative"], abs=0.5)
    assert low <= 100 * row["relative_low"] < 100 * row["relative_high"] <= high
    assert not re.search(r"[a-z]_[a-z]|quantile\]", said(result))
    assert fits_a_screen(result, capsys)


def test_a_sensitivity_starts_with_what_to_measure(capsys):
    parameters = {name: {"law": "lognormal", "median": 9, "sigma": s} for name, s in (("b", 0.1), ("a", 0.4))}
    unit = {"life": {"law": "exponential", "mean": "1000 * $a"}, "repair": "$b"}
    written = {
        "parameters": parameters,
        "components": {"A": unit},
        "structure": "A",
        "simulation": {"draws": 64},
    }
    result = simwds.sensitivity(written, measure="limit_unavailability")
    assert brief(result).answer[0].startswith("Measure a next")
    for name, alone, jointly in brief(result).tables[0].cells:
        assert numbers(alone)[0] == round(100 * result.value_of("doubt_share", name))
        assert numbers(jointly)[0] == round(100 * result.value_of("total_doubt_share", name))
    assert fits_a_screen(result, capsys)


def test_a_long_sweep_shows_both_ends_with_the_figures_of_a_hand_formula(capsys):
    result = simwds.solve(pump(simulation={}), vary="mend=10h:30h:21")
    assert "from 10% at mend=10h to 25% at mend=30h" in said(result).replace(" h", "h")
    [table] = brief(result).tables
    column = next(at for at, cell in enumerate(table.cells[0]) if cell == "10%")
    assert [numbers(table.cells[at][0])[0] for at in (0, -1)] == [10, 30]
    for line in table.cells:
        [mend] = numbers(line[0])
        assert numbers(line[column]) == [pytest.approx(100 * mend / (90 + mend), rel=1e-3)]
    assert fits_a_screen(result, capsys)


def test_a_sweep_does_not_pass_off_noise_as_a_trend():
    close, apart = (simwds.simulate(pump(), vary=f"mend=10h,{other}", **SIMPY) for other in ("10.1h", "40h"))
    assert "may be chance" in brief(close).answer[0]
    assert "may be chance" not in brief(apart).answer[0]


def test_a_label_in_a_finding_gets_its_units():
    row = estimate("down_spells", 1, 1, longer_than=12.0)
    assert keys_of(label(row)) == {"measure": "down_spells", "longer_than": 12}
    [text] = in_words(["It moves down_spells longer than 12."], result_of("stress", [row], time_unit="h"))
    assert text.endswith("longer than 12 hours.")
    assert "_" not in text


def test_an_unclear_change_in_a_share_is_in_percentage_points():
    row = estimate("unavailability", 0.01, 0.02, scenario="a", baseline=0.35, verdict="too small to call")
    result = result_of("compare", [row], baseline="now", leading=["unavailability"], findings=[""])
    assert "by -1.0 to 3.0 percentage points, from about 35%" in said(result)
