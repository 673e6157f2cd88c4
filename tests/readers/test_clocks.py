import pandas as pd
import pytest

from simwds import InputError
from simwds.readers.tables import read_table


def seconds(heading, cell):
    [number], [unit] = read_table(pd.DataFrame({heading: [cell]})).quantities(heading)
    assert unit == "s"
    return number


@pytest.mark.parametrize(
    "cell",
    [
        "26:30",
        "26:30:00",
        "26:30 h",
        "1 day, 2:30:00",
        "1 days 02:30:00",
        "26h30",
        "1d 2h 30m",
        "26 hrs 30 mins",
        "P1DT2H30M",
        "PT1590M",
    ],
)
def test_a_duration_in_parts(cell):
    assert seconds("repair", cell) == 26.5 * 3600


def test_the_heading_says_what_the_parts_are():
    assert seconds("repair (h:min)", "8:30") == seconds("repair (min)", "8:30:00") == 8.5 * 3600
    assert seconds("repair (mm:ss)", "8:30") == 8.5 * 60
    with pytest.raises(InputError, match="hours and minutes, or minutes and seconds"):
        seconds("repair (min)", "8:30")


@pytest.mark.parametrize("cell", ["8:75", "8:3", "8:30 PM", "2019-01-01 8:30"])
def test_what_is_no_duration_is_refused(cell):
    with pytest.raises(InputError, match="not a number"):
        seconds("repair", cell)
