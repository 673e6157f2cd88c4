import datetime
import zipfile

import openpyxl
import pytest

from simwds import InputError
from simwds.readers.tables import read_table


@pytest.fixture
def workbook(tmp_path):
    """A table whose cell B3 is stored as that XML."""

    def workbook(cell):
        book = openpyxl.Workbook()
        for row in [("id", "length"), ("A", 5), ("B", 777), ("C", 1)]:
            book.active.append(row)
        book.save(tmp_path / "plain.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "plain.xlsx") as old,
            zipfile.ZipFile(tmp_path / "t.xlsx", "w") as new,
        ):
            for name in old.namelist():
                new.writestr(name, old.read(name).replace(b'<c r="B3" t="n"><v>777</v></c>', cell))
        return read_table(tmp_path / "t.xlsx")

    return workbook


@pytest.mark.parametrize("value", [b"", b"<v></v>", b"<v>0</v>"])
def test_a_formula_with_no_value_is_refused_where_it_is_needed(workbook, value):
    table = workbook(b'<c r="B3"><f>B2*2</f>' + value + b"</c>")
    assert table.text("id").tolist() == list("ABC")
    assert table.numbers("length", rows=table.lines != 3)[[0, 2]].tolist() == [5, 1]
    for read in (table.numbers, table.text, table.dates):
        with pytest.raises(InputError, match=r"line 3.*'length'.*formula has no stored value.*save it"):
            read("length")


def test_a_formula_gives_its_stored_value(workbook):
    assert workbook(b'<c r="B3"><f>B2*2</f><v>10</v></c>').numbers("length").tolist() == [5, 10, 1]
    assert workbook(b'<c r="B3" t="str"><f>""</f><v></v></c>').text("length").tolist() == ["5", "", "1"]


@pytest.mark.parametrize("style", ["h:mm", "[h]:mm:ss", "hh:mm:ss"])
def test_durations_in_a_format_for_times(tmp_path, style):
    book, hours = openpyxl.Workbook(), [8.5, 26, 2000.25]
    book.active.append(["repair"])
    for line, each in enumerate(hours, start=2):
        book.active.cell(line, 1, each / 24).number_format = style
    book.save(tmp_path / "t.xlsx")
    numbers, units = read_table(tmp_path / "t.xlsx").quantities("repair")
    assert ((numbers / 3600).tolist(), set(units)) == (pytest.approx(hours), {"s"})


def test_day_0_is_no_date(tmp_path):
    book = openpyxl.Workbook()
    for row in [("id", "laid"), ("A", datetime.date(1980, 5, 1)), ("B", 0)]:
        book.active.append(row)
    book.active["B3"].number_format = "yyyy-mm-dd"
    book.save(tmp_path / "t.xlsx")
    dates = read_table(tmp_path / "t.xlsx").dates("laid")
    assert dates.astype("M8[D]").astype(str).tolist() == ["1980-05-01", "NaT"]
