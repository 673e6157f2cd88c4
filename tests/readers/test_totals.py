import openpyxl
import pandas as pd
import pytest

from simwds.readers.tables import read_table

PIPES = "id;material;length\nA;iron;100,5\nB;iron;200\nC;PVC;300\nD;PVC;450\n"


@pytest.mark.parametrize(
    "footer",
    [
        "Total;;1050,5",
        "Total length;;1.050,5\nAverage;;262,6\nSource: the register;;",
        "TOTAL (m):;4;1051",
        ";Sum;1050,5",
        ";;1050,5",
        "Average;;262,6\nMax;;450",
        "\nNetwork total;;999",
        "Razem;;1 050,5",
        "\nAll lengths were measured on site",
        "* estimated",
        "(4 rows affected)",
    ],
)
def test_a_footer_is_left_out_with_a_note(write, footer):
    table = read_table(write(PIPES + footer, "t.csv"))
    assert table.text("id").tolist() == list("ABCD")
    assert table.numbers("length").sum() == 1050.5
    assert "left out" in table.notes[0]


@pytest.mark.parametrize(
    "rows",
    [
        "A,1\nB,2\nIron total,3\nC,4\nD,5\nPVC total,9\nGrand total,12",
        "Total,12\nA,1\nB,2\nC,4\nD,5",
        "A,1\nB,2\nSubtotal,3\nC,4\nD,5\nSubtotal,9",
        "A,1\nB,2\nC,4\nD,5\nMean,3",
    ],
)
def test_totals_are_known_by_their_arithmetic(write, rows):
    path = write("id,length\n" + rows, "t.csv")
    for source in (path, pd.read_csv(path)):
        assert read_table(source).text("id").tolist() == list("ABCD")


def test_a_sum_under_one_column(write):
    hours = [12, 40, 7, 19, 33, 25, 8, 61]
    table = read_table(write("\n".join(map(str, ["hours", *hours, sum(hours)])), "t.csv"))
    assert table.numbers("hours").tolist() == hours


@pytest.mark.parametrize(
    "text",
    [
        "state,since\nlow,0\naverage,5\npeak,9\naverage,14",
        "state,since\nlow,0\npeak,5\nlow,9\naverage,30",
        "kind,hours\npartial,2\ntotal,2\npartial,5\ntotal,3\npartial,1\ntotal,7",
        "state,since\nup,0\ntotal failure,5\nup,9\ntotal failure,30",
        "id,length\nA,1\nSummer St,1\nTotal-7,2",
        "id,length\nA,1\nB,2\nC,3\nD,6",
        "id,length\nA,1\nB,2\nMain Street",
        "hours\n1\n2\n3\n6",
    ],
)
def test_records_that_look_like_totals_stay(write, text):
    table = read_table(write(text, "t.csv"))
    assert (len(table), table.notes) == (text.count("\n"), [])


@pytest.mark.parametrize("label", ["Total", None])
def test_a_total_that_was_never_calculated(tmp_path, label):
    book = openpyxl.Workbook()
    for row in [("id", "length"), ("A", 1), ("B", 2), ("C", 4), (label, "=SUM(B2:B4)")]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read_table(tmp_path / "t.xlsx").numbers("length").tolist() == [1, 2, 4]


HOURS = [120, 340, 95, 410, 230, 180, 275, 60]
PUMPS = [f"P{number},{hours}" for number, hours in enumerate(HOURS)]
NAMED = [
    f"{name} Road,{hours}"
    for name, hours in zip(["ab", "cd", "ef", "gh", "ij", "kl", "mn", "op"], HOURS, strict=True)
]


@pytest.mark.parametrize("records", [PUMPS, NAMED])
@pytest.mark.parametrize(
    "footer",
    [
        *(f"{label},1710" for label in ("All", "Overall", "All 8 pumps", "Σ", "Yhteensä")),
        ",1710\n,213.75",
        ",213.75\n,1710\n,8",
        "Fleet,1710\nMean,214\nSource: the log",
    ],
)
def test_a_total_needs_no_known_word(write, records, footer):
    table = read_table(write("\n".join(["id,hours", *records, footer]), "t.csv"))
    assert table.numbers("hours").tolist() == HOURS
    assert "left out" in table.notes[0]


def test_sums_among_ids(write):
    rows = ["id,hours", "Town,1710", *PUMPS[:3], "North,555", *PUMPS[3:], "South,1155"]
    assert read_table(write("\n".join(rows), "t.csv")).numbers("hours").tolist() == HOURS


def test_a_record_that_equals_the_sum_stays_with_a_note(write):
    table = read_table(write("\n".join(["id,hours", *PUMPS, "P10,1710"]), "t.csv"))
    assert len(table) == 9 and "Line 10 holds the sum" in table.notes[0]


@pytest.mark.parametrize(
    ("row", "label", "total"),
    [("{1},{0}", "Fleet", 1710), ("{0},{1} h", "Fleet", 1710), ("{0},{1}", "All", 1800)],
)
def test_a_total_labelled_last_or_with_a_unit_or_above_the_sum(write, row, label, total):
    rows = [row.format(*cells) for cells in [*(pump.split(",") for pump in PUMPS), (label, total)]]
    assert len(read_table(write("\n".join(["first,second", *rows]), "t.csv"))) == len(HOURS)
