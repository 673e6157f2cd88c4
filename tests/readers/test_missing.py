import numpy as np
import pandas as pd
import pytest

from simwds import InputError
from simwds.readers.tables import read_table

YEARS = [str(year) for year in range(1955, 2005, 5)]


def table(*cells):
    return read_table(pd.DataFrame({"id": [f"p{n}" for n in range(len(cells))], "x": cells}))


@pytest.mark.parametrize(
    "word", ["NA", "n/a", "#N/A", "NULL", "NaN", "NaT", "None", "unknown", "-", "?", "\\N"]
)
def test_a_word_for_no_value_is_a_blank(word):
    found = table("1990", word)
    assert np.isnat(found.dates("x")).tolist() == np.isnan(found.numbers("x")).tolist() == [False, True]
    assert found.notes == [f"These cells of 'x' are read as blank: {word!r}."]


@pytest.mark.parametrize("word", ["#DIV/0!", "#REF!", "soon"])
def test_other_words_are_refused(word):
    with pytest.raises(InputError, match="line 2"):
        table("1990", word).numbers("x")


@pytest.mark.parametrize(
    "cell",
    [
        "0",
        "9999",
        "0000-00-00",
        "9999-12-31 23:59:59",
        "01/01/0001",
        "1800",
        "1900",
        "1899-12-30",
        "2099-12-31",
    ],
)
def test_a_stand_in_is_a_blank(cell):
    found = table(cell, *YEARS)
    assert np.isnat(found.dates("x")).tolist() == [True] + [False] * len(YEARS)
    assert cell in found.notes[0]


def test_the_start_of_1970_stands_in_among_much_later_days():
    assert np.isnat(table("1970-01-01", "2011-03-04", "2012-07-19", "2014-01-30").dates("x")[0])


@pytest.mark.parametrize(
    ("cells", "doubted"),
    [
        (["1900", "1912", "1931", *YEARS], None),
        (["1900", "1950", "2000"], None),
        (["1970", "2000", "2001", "2002"], None),
        (["1880", *YEARS], None),
        (["1880"] * 4 + YEARS, "1880"),
        (["1900"] * 4 + ["1912", "1931", *YEARS], "1900"),
    ],
)
def test_a_year_that_may_be_true_is_kept(cells, doubted):
    found = table(*cells)
    assert not np.isnat(found.dates("x")).any()
    assert [doubted in note for note in found.notes] == ([True] if doubted else [])
