import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simwds import InputError
from simwds.readers.tables import layout, read_table


@pytest.fixture
def table(write):
    return lambda content, **options: read_table(write(content, "t.csv"), **options)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("id,length\n007,1.5\n010,1200\n", [2, 3]),
        ("Pipes, north;\r\n;\r\n ID ; Length \r\n007 ; 1,5\r\n;\r\n010;1.200\r\n", [4, 6]),
        ("Exported;2024-05-01\n\nid;length\n007;1,5\n010;1 200", [4, 5]),
        ("Pipes, north\n\nid,length\n007,1.5\n010,1200", [4, 5]),
        ("sep=;\nid;length\n007;1,5\n010;1200", [3, 4]),
        ("id\tlength\tnote\n007\t1.5\n010\t1,200\ta, b", [2, 3]),
        ('note,id,length\n"a\nb",007,"1,5"\nc;d,010,1200', [2, 4]),
        (",id,length\n0,007,1.5\n1,010,1.2e3", [2, 3]),
        ("```csv\nid,length\n007,1.5\n# checked\n010,1200\n```", [3, 5]),
    ],
)
def test_the_same_table_however_it_was_saved(table, text, lines):
    found = table(text)
    assert found.text("Id").tolist() == ["007", "010"]
    assert found.numbers("length").tolist() == [1.5, 1200]
    assert found.lines.tolist() == lines


def test_repeated_headers_and_a_total_are_left_out_with_a_note(table):
    found = table("id,length\n1,2\nid,length\n2,3\nTotal,5")
    assert found.numbers("length").tolist() == [2, 3]
    assert len(found.notes) == 2


def test_expected_columns_settle_the_header_and_the_separator(table):
    assert table("Pipes,north\nid,kind\na,b", having=["kind"]).text("id").tolist() == ["a"]
    assert table("time, h\n1,5\n2,5", having=["time, h"]).numbers("time, h").tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1'234.5", "−2", ""], [1234.5, -2, np.nan]),
        (["1\xa0234,5", "1,5E-3"], [1234.5, 0.0015]),
    ],
)
def test_the_whole_column_decides_the_format(table, cells, numbers):
    found = table("id;x\n" + "".join(f"a;{cell}\n" for cell in cells))
    np.testing.assert_array_equal(found.numbers("x"), numbers)


@pytest.mark.parametrize(
    ("text", "line", "says"),
    [
        ("id;x\n1;12\n2;1,234", 3, "decimals or thousands"),
        ("id;x\n1;1.234", 2, "decimals or thousands"),
        ("id;x\n1;1,5\n2;2,5\n3;1.5", 4, "decimal comma"),
        ("id;x\n1;1\n2;1 23", 3, "not a number"),
        ("id;x\n1;1\n2;1e999", 3, "too large"),
        ("id;x\n1;1\n2;5 km", 3, "plain number"),
        ("id,x\n1,1\n2,1,5\n3,1", 3, "3 cells"),
        ("id,x\n1,1,5\n2,1,5", 2, "3 cells"),
        ('id,x\n1,1\n"2,1\n3,1', 3, "quote"),
        ("title\nid,y\n1,1", 2, "only 'id', 'y'"),
        ("x,x\n1,1", 1, "2 columns"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(table, text, line, says):
    with pytest.raises(InputError, match=says) as caught:
        table(text).numbers("x")
    assert caught.value.file.endswith("t.csv")
    assert caught.value.line == line


def test_a_workbook(tmp_path, write):
    book = openpyxl.Workbook()
    book.active.append(["A cover page"])
    sheet = book.create_sheet("Pipes")
    for row in [["Register"], [], ["id", "length"], [7, 1.234], ["010", "2,5"]]:
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(path := tmp_path / "t.xlsx")
    found = read_table(path)
    assert (found.text("id").tolist(), found.lines.tolist()) == (["007", "010"], [4, 5])
    assert found.numbers("length").tolist() == [1.234, 2.5]
    with pytest.raises(InputError, match="'Pipes'"):
        read_table(path, sheet="Pipe")
    with pytest.raises(InputError, match="xlsx"):
        read_table(write(path.read_bytes()[:900], "cut.xlsx"))


def test_a_dataframe():
    found = read_table(pd.DataFrame({"id": [7, 8], " X": [1.234, None], "y": ["1,5", None]}).set_index("id"))
    assert found.text("id").tolist() == ["7", "8"]
    np.testing.assert_array_equal([found.numbers("x"), found.numbers("y")], [[1.234, np.nan], [1.5, np.nan]])


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_LINES", "MOST_COLUMNS", "MOST_CELLS"])
def test_limits(table, monkeypatch, limit):
    monkeypatch.setattr(layout, limit, 2)
    with pytest.raises(InputError, match=r"more than|larger than"):
        table("a,b,c\n1,2,3\n4,5,6\n")


def test_real_registers(shared):
    pipes = read_table(shared / "cases/fit/spreadsheet-pipes.csv")
    assert (pipes.text("Materiał")[3], pipes.numbers("Długość")[0]) == ("żeliwo", 1445.9)
    assert read_table(shared / "data/valves/net3-random-links.csv").columns == ["", "0"]
    for path in shared.glob("data/registers/*-breaks.csv"):
        assert len(read_table(path)) == len(pd.read_csv(path))


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.sampled_from([*'\n\n\n,,;\t" .019x-e#', "id", "Total", "1,234", "٣", "²", "# "]), max_size=30)
)
def test_any_text_reads_or_is_refused(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(pieces), "utf-8")
    try:
        found = read_table(path)
        for column in found.columns:
            assert len(found.text(column)) == len(found.quantities(column)[0]) == len(found)
    except InputError as error:
        assert error.file
