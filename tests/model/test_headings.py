"""Units in headings, and what a scenario makes of its tables' columns."""

import pytest

import simwds
from simwds.model.headings import name_and_length_unit, time_unit_of


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("Length (feet)", "length", "ft"),
        ("Length\uff08feet\uff09", "length", "ft"),
        ("length_ft", "length", "ft"),
        ("LengthFt", "length", "ft"),
        ("Length, miles", "length", "mi"),
        ("length in metres", "length", "m"),
        ("length/km", "length", "km"),
        ("Length..ft.", "length", "ft"),
        ("Length [US survey feet]", "length", "ft"),
        ("diameter_in", "diameter", "in"),
        ('Diameter (")', "diameter", "in"),
        ("km of main", "km of main", "km"),
        ("breaks per km", "breaks per km", ""),
        ("cost/m", "cost/m", ""),
        ("Shape__Length", "shape length", ""),
    ],
)
def test_units_of_length(heading, name, unit):
    assert name_and_length_unit(heading) == (name, unit)


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("repair (min)", "min"),
        ("age, yrs", "year"),
        ("RepairMins", "min"),
        ("days to repair", "day"),
        ("life [d] since 1990", "day"),
        ("repair (hh:mm)", "h"),
        ("rate (1/year)", "year"),
        ("minutes per day", "min"),
        ("second repair", ""),
        ("min repair", ""),
        ("time", ""),
    ],
)
def test_units_of_time(heading, unit):
    assert time_unit_of(heading) == unit


def test_min_beside_max_is_no_unit():
    assert time_unit_of("repair_min", ["repair_min", "repair_max"]) == ""
    assert time_unit_of("repair_days_min", ["repair_days_max"]) == "day"


@pytest.fixture
def load(tmp_path):
    def load(scenario, **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "s.yaml").write_text(scenario)
        return simwds.load(tmp_path / "s.yaml")

    return load


@pytest.mark.parametrize(("unit", "seconds"), [("", 90 * 60), (", unit: h", 90 * 3600)])
def test_a_rule_reads_a_column_in_its_headings_unit(load, unit, seconds):
    rule = f"{{breaks: 1/km/year, repair: {{column: repair (min){unit}}}}}"
    pipes = "code,Length (feet),repair (min)\nA,1000,90\nB,2 miles,90\nTotal,,180"
    layout = load(
        f"network: {{pipes: pipes.csv, failures: [{rule}]}}\nsimulation: {{horizon: 1}}", pipes=pipes
    ).layout
    assert layout.pipework.length.tolist() == pytest.approx([304.8, 2 * 1609.344])
    assert [kind.repair.mean for kind in layout.fleet.kinds] == [seconds]
    assert "first column, 'code'" in " ".join(layout.notes)


def test_the_notes_name_what_was_guessed_in_each_table(load):
    network = "pipes: pipes.csv, customers: homes.csv, sources: [a], demand: {b: 1}"
    rule = "{life: {law: weibull, shape: 2, scale: 50 years}, repair: 1 h}"
    scenario = load(
        f"network: {{{network}, failures: [{rule}]}}\nsimulation: {{horizon: 1, start_date: 2020}}",
        pipes="ID,FACILITYID,from,to,length,installed\n1,2,a,b,10,1800\n2,1,a,b,10,1990",
        homes="node,count\nb,5\nTotal,5",
    )
    notes = " ".join(scenario.layout.notes)
    for words in ("'ID', and not 'FACILITYID'", "'installed' is read as `laid`", "date 1800", "A total"):
        assert words in notes
    assert scenario.layout.consumers.customers.tolist() == [5]


def test_observed_values_are_in_their_headings_unit(load):
    law = "{law: empirical, values: {file: t.csv, column: repair (min)}}"
    scenario = load(
        f"components: {{P: {{life: 9 h, repair: {law}}}}}\nstructure: P", t="repair (min)\n30\n90"
    )
    assert scenario.components["P"].repair.mean == pytest.approx(3600)
