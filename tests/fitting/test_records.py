import numpy as np
import pandas as pd
import pytest

from simwds import InputError
from simwds.fitting.records import Records

LOG = """Break Date;Status;Size;Hours
01/02/2019;done;100.0;1,250
13/02/2019; Cancelled ;100;2,5
never;cancelled;150;3
03/04/2019;open;200;4
"""


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    return tmp_path / "log.csv"


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        (["status != CANCELLED"], [1, 0, 0, 1]),
        ("STATUS=Done", [1, 0, 0, 0]),
        (["status=done", "Status=open"], [1, 0, 0, 1]),
        (["size=100", "status!=done"], [0, 1, 0, 0]),
        (None, [1, 1, 1, 1]),
    ],
)
def test_filters(log, where, kept):
    assert Records(log, where).kept.tolist() == kept


def test_a_value_that_matches_nothing_is_reported(log):
    with pytest.raises(InputError, match=r"no row has 'dne'.*'done'"):
        Records(log, ["status=dne"])
    assert Records(log, ["status!=dne"]).notes == ["In log.csv: no row has 'dne' in column 'Status'."]
    with pytest.raises(InputError, match="not a filter"):
        Records(log, ["status"])
    with pytest.raises(InputError, match="no column 'state', only 'Break Date'"):
        Records(log, ["state=done"])


def test_rows_left_out_do_no_harm_and_still_settle_doubts(log):
    records = Records(log, ["status!=cancelled"])
    assert records.dates("break date").astype("M8[D]").astype(str).tolist() == [
        "2019-02-01",
        "NaT",
        "NaT",
        "2019-04-03",
    ]
    np.testing.assert_equal(records.numbers("hours"), [1.25, np.nan, np.nan, 4])
    frame = pd.DataFrame({"hours": ["n/a", "2"]})
    np.testing.assert_equal(Records(frame, ["hours!=n/a"]).numbers("hours"), [np.nan, 2])
    with pytest.raises(InputError, match="line 4"):
        Records(log).dates("break date")


def test_each_row_is_counted_under_its_first_cause(log):
    records = Records(log, ["status!=cancelled"])
    assert records.leave_out(np.array([False, True, True, True]), "it is late") == 1
    assert records.notes == [
        "Left out 2 rows of log.csv: Status is cancelled (lines 3, 4).",
        "Left out 1 row of log.csv: it is late (line 5).",
    ]


def test_columns_by_their_usual_names(log):
    records = Records(log)
    assert records.column(None, "--date", ["date", "break_date"]) == "Break Date"
    assert records.column(" hours", "--time", []) == "Hours"
    assert records.optional_column(None, "--laid", ["laid"]) is None
    with pytest.raises(InputError, match=r"--laid, among 'Break Date', 'Status'"):
        records.column(None, "--laid", ["laid"])
    with pytest.raises(InputError, match="more than one column"):
        records.optional_column(None, "--by", ["size", "status"])


def test_a_misleading_name_points_to_the_flag():
    records = Records(pd.DataFrame({"date": [14], "fullDate": [1294963200000]}))
    with pytest.raises(InputError, match="name the right one with --date"):
        records.dates(records.column(None, "--date", ["date"]))
