import pytest

from simwds import InputError, load


@pytest.fixture
def hours(write):
    def hours(table, options="column: time"):
        write(table, "data/t.csv")
        life = f"{{law: empirical, values: {{file: data/t.csv, {options}}}}}"
        scenario = load(write(f"structure: A\ncomponents:\n  A: {{life: {life}}}"))
        return [value / 3600 for value in scenario.components["A"].life.values]

    return hours


def test_a_cell_takes_its_own_unit_then_the_one_given(hours):
    assert hours("Repairs\n\nid;Time\n1;1,5\n2;30 min\n3;\n", "column: time, unit: days") == [0.5, 36]
    assert hours("time\n1,5\n2\n") == [1.5, 2]
    assert hours("time\n1,500\n", "column: time, decimal: ','") == [1.5]


@pytest.mark.parametrize(
    ("cell", "says"), [("-1", "negative"), ("", "blank"), ("2 km", "km"), ("n/a", "n/a")]
)
def test_a_bad_cell_gives_the_line_of_the_table(hours, cell, says):
    with pytest.raises(InputError, match=rf"t\.csv, line 3: components\.A\.life\.values.*{says}"):
        hours(f"id,time\n1,1\n2,{cell}\n3,1")


@pytest.mark.parametrize(
    ("options", "says"),
    [("colunm: time", "'column'"), ("unit: h", "missing"), ("column: time, unit: km", "unit of time")],
)
def test_a_bad_option_gives_the_line_of_the_scenario(hours, options, says):
    with pytest.raises(InputError, match=rf"main\.yaml, line 3.*{says}"):
        hours("time\n1", options)
