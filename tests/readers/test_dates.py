import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from simwds import InputError
from simwds.readers.tables import read_table
from simwds.readers.tables.dates import parse_date


def table(*cells, name="when"):
    return read_table(pd.DataFrame({name: list(cells)}))


def iso(dates):
    return [str(date.item() or "NaT").removesuffix(" 00:00:00") for date in dates]


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        (
            "2017-12-21",
            "2017-12-21|2017/12/21|2017.12.21|21.12.2017|21/12/2017|12/21/2017|21-12-2017|12-21-2017|21.12.17|"
            "12/21/17|21 Dec 2017|21-DEC-17|21Dec2017|December 21, 2017|Dec. 21st 2017|"
            "Thursday, 21 December 2017|"
            "21 grudnia 2017 r.|21. Dezember 2017|21. 12. 2017|2017-Dec-21|20171221|43090|43090.0|1513814400|"
            "1513814400000|2017-12-20 24:00|12/21/2017 12:00 AM",
        ),
        (
            "2017-12-21 15:15:00",
            "2017-12-21 15:15|2017-12-21T15:15:00Z|2017/12/21 15:15:00+00|2017-12-21T16:15:00+01:00|"
            "2017-12-21 10:15:00 -0500|2017-12-21 15:15:00.000 UTC|2017-12-21 15:14:59.999|"
            "12/21/2017 3:15 PM|"
            "12/21/17 3:15:00\u202fp.m.|21.12.2017, 15.15|20171221T151500|20171221151500|201712211515|"
            "43090,6354166667|1513869300|Thu, 21 Dec 2017 15:15:00 GMT",
        ),
        ("1979-01-01", "1979|1979.0|01/01/1979|1979-01|Jan 1979|1/1979"),
        ("1950-01-01", "-631152000000|-631152000|18264"),
    ],
)
def test_spellings(expected, spellings):
    for text in spellings.split("|"):
        assert iso([parse_date(text)]) == [expected], text


@pytest.mark.parametrize(
    "text",
    [
        "2019-02-29",
        "31/31/2019",
        "2019-01-01 25:00",
        "2019-01-01 10:61",
        "1/13/2019 13:00 PM",
        "soon",
        "12",
        "0",
        "12:30",
        "1 Foo 2019",
        "9999-12-31",
        "20191301",
        "1.29496E+12",
        "201905",
        "2019-01-01 10:00 EST",
        "",
    ],
)
def test_what_is_no_date_is_refused(text):
    with pytest.raises(InputError, match=r"not a date|blank"):
        parse_date(text)


def test_the_whole_column_decides_the_order():
    assert iso(table("01/02/2019", "", "13/02/2019").dates("when")) == ["2019-02-01", "NaT", "2019-02-13"]
    assert iso(table("01/02/2019", "02/13/2019", "2019-03-04").dates("when"))[::2] == [
        "2019-01-02",
        "2019-03-04",
    ]
    assert iso(table("01/02/2019").dates("when", "mdy")) == ["2019-01-02"]


@pytest.mark.parametrize(
    ("cells", "order", "message"),
    [
        (["01/01/2019", "01/02/2019"], None, "line 2.*day or the month first.*--date-order"),
        (["13/01/2019", "01/14/2019", "15/01/2019"], None, "line 2.*day first, as '13/01/2019' does"),
        (["13/01/2019"], "mdy", "month first, as was asked"),
        (["19-02-01", "20-03-15"], None, "year first or last"),
        (["43090", "1979", "43091"], None, "line 2.*not a date"),
        (["1513814400", "2017", "1513814401"], None, "line 2.*not a date"),
        (["2019"], "ymd", "Use dmy or mdy"),
    ],
)
def test_doubt_is_never_guessed(cells, order, message):
    with pytest.raises(InputError, match=message):
        table(*cells).dates("when", order)


def test_milliseconds_near_1970_follow_their_column():
    dates = table("1294963200000", "0", "86400000", "-631152000000", "1294963200000").dates("when")
    assert iso(dates)[1:4] == ["1970-01-01", "1970-01-02", "1950-01-01"]


def test_a_supplied_century_is_noted():
    short = table("21.12.65")
    assert iso(short.dates("when")) == ["1965-12-21"]
    assert "two-digit years" in short.notes[0]


def test_zones_keep_durations_right_or_the_day():
    spring = table("2021-03-28 00:30+01:00", "2021-03-28 03:30+02:00")
    assert np.diff(spring.dates("when")) == np.timedelta64(2, "h")
    assert iso(spring.dates("when", wall_clock=True))[0] == "2021-03-28 00:30:00"


def test_stored_dates(tmp_path):
    moments = [datetime.datetime(2019, 2, 1, 7, 30), None, datetime.datetime(1925, 3, 4)]
    expected = ["2019-02-01 07:30:00", "NaT", "1925-03-04"]
    book = openpyxl.Workbook()
    for row in [("id", "when"), *enumerate(moments)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert iso(read_table(tmp_path / "log.xlsx").dates("when")) == expected
    assert iso(table(*pd.to_datetime(moments)).dates("when")) == expected
    assert iso(table(*pd.to_datetime(moments, utc=True)).dates("when")) == expected
    for one in (datetime.date(1925, 3, 4), np.datetime64("1925-03-04"), pd.Timestamp("1925-03-04")):
        assert iso([parse_date(one)]) == expected[2:]


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%b %d, %Y %I:%M:%S %p"])
def test_random_moments_come_back(form):
    moments = np.random.default_rng(1).integers(-3e9, 3e9, 3000).astype("datetime64[s]")
    assert (table(*pd.DatetimeIndex(moments).strftime(form)).dates("when") == moments).all()


def test_durations_do_not_look_like_dates():
    for cells in (["0", "12.5"], ["1990", "2010"], ["43090", "43095"], ["3 h"], ["up"], [""]):
        assert not table(*cells).looks_like_dates("when")
    for cells in (["01/02/2019", ""], ["20190201"], ["1294963200000"]):
        assert table(*cells).looks_like_dates("when")
    assert table("43090", name="Date").looks_like_dates("date")


def test_no_rows():
    assert len(table().dates("when")) == 0
