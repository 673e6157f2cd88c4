"""The matrices of an operation process, from tables."""

import pandas as pd
import pytest

import simwds

P = [[0, 0.25, 0.75], [0.5, 0, 0.5], [1, 0, 0]]
MEAN = [[0, 30, 48], [12, 0, 20.5], [39, 0, 0]]


def operation_of(p=P, mean=MEAN):
    states = {"good": {}, "poor": {}, "out": {}}
    return simwds.load({"operation": {"states": states, "matrix": {"p": p, "mean": mean}}}).operation


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "matrix.csv").write_text(text, "utf-8")
        return str(path)

    return save


@pytest.mark.parametrize(
    "text",
    [
        "0,0.25,0.75\n0.5,0,0.5\n1,0,0\n",
        "good,poor,out\n0,1/4,3/4\n50%,0,50%\n1,0,0\n",
        ",good,poor,out\ngood,,0.25,0.75\npoor,0.5,-,0.5\nout,1,,\n",
        "good,0,0.25,0.75\npoor,0.5,0,0.5\nout,1,0,0\n",
        "from,1,2,3\n1,0,0.25,0.75\n2,0.5,0,0.5\n3,1,0,0\n",
        "Table 2\n\nfrom;out;good;poor;sum\npoor;0,5;0,5;0;1\nout;0;1;0;1\ngood;0,75;0;0,25;1\n",
        "out,good,poor\n0,1,0\n0.75,0,0.25\n0.5,0.5,0\n",
        "out,poor,good,from\n0.75,0.25,0,good\n0.5,0,0.5,poor\n0,0,1,out\n",
        "0;0,25;0,75\n0,5;0;0,5\n1;0;0\n",
    ],
)
def test_headings_and_labels_are_optional(saved, text):
    assert operation_of(p=saved(text)) == operation_of()


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("0,30,2 days\n12 h,0,20.5\n39,0,0\n", MEAN),
        ("state,mean (days)\nout,3\ngood,1\npoor,2\n", [24, 48, 72]),
        ("mean\n1\n2\n3\n", [1, 2, 3]),
        ("1\n2\n3\n", [1, 2, 3]),
    ],
)
def test_means_are_a_matrix_or_a_column(saved, text, mean):
    assert operation_of(mean=saved(text)) == operation_of(mean=mean)


def test_a_workbook_and_a_frame(tmp_path):
    frame = pd.DataFrame(P, columns=["good", "poor", "out"], index=["good", "poor", "out"])
    frame.to_excel(tmp_path / "p.xlsx", sheet_name="p")
    assert (
        operation_of(p={"file": tmp_path / "p.xlsx", "sheet": "p"}) == operation_of(p=frame) == operation_of()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("good,poor,out\n0,0.25,0.75\n0.5,0,0.5\n", "the number of rows of values is 2"),
        ("poor,0.5,0,0.5\nfine,0,0.25,0.75\nout,1,0,0\n", "line 1.*'poor' is out of order"),
        ("good,poor,out\n0,0.25,0.75\n0.5,0,half\n1,0,0\n", "line 3.*'half' is not a number"),
        ("good,poor,out\n0,0.25,0.75\n0.5,0,0.5\n0.9,0,0\n", r"matrix\.csv, line 4.*sum to 0\.9"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(saved, text, message):
    with pytest.raises(simwds.InputError, match=message):
        operation_of(p=saved(text))
