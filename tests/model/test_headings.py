"""Units in headings, and what a scenario makes of its tables' columns."""

import pytest

import simwds
from simwds.model.headings import name_and_length_unit, time_unit_of


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("Length (feet)", "length", "ft"),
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


def test_observed_values_are_in_their_headings_unit(load):
    law = "{law: empirical, values: {file: t.csv, column: repair (min)}}"
    scenario = load(
        f"components: {{P: {{life: 9 h, repair: {law}}}}}\nstructure: P", t="repair (min)\n30\n90"
    )
    assert scenario.components["P"].repair.mean == pytest.approx(3600)
