"""The rows of a table, from delimited text or from a sheet of an xlsx workbook."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeAlias

from simwds.model.errors import InputError, unknown
from simwds.model.network.attributes import folded
from simwds.readers.tables import layout
from simwds.readers.tables.layout import Row
from simwds.readers.tables.numbers import NO_VALUE, is_numeric

# openpyxl has no type annotations.
Sheet: TypeAlias = Any
SheetCell: TypeAlias = Any

SEPARATORS = "\t;|,"  # The comma comes last, since it also stands in numbers and in sentences.
_NO_SEPARATOR = "\x00"  # Decoded text never holds it, so it leaves each line one cell.
_QUOTES = "Close the quote, and double any quote inside the cell."

_SAVE_AGAIN = "Save it again as .xlsx or .csv, with no password."
_SHEET_OR_BOOK = re.compile(r"(?:sheet|workbook)[^/]*\.xml$", re.IGNORECASE)
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_CALCULATE_ON_OPENING = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_ZEROS = (0, datetime.time(0), datetime.timedelta(0))  # as a number, a date and a duration
_CLOCK = re.compile(r"h+:mm(?::ss)?(?:;@)?$", re.IGNORECASE)


def split_text(text: str, having: Collection[str]) -> tuple[Iterator[Row], str]:
    """The rows with their lines, and the separator."""
    if text.count("\n") > layout.MOST_LINES:
        raise layout.too_large()
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=([^\w"])"?[,;\s]*', lines[0], re.IGNORECASE):  # Excel's hint
        return _text_rows(["", *lines[1:]], declared[1]), declared[1]
    head = [line[:100_000] for line in lines[: 5 * layout.SAMPLE]]
    separator = _NO_SEPARATOR if _is_one_column_of_numbers(head) else _best_separator(head, having)
    return _text_rows(lines, separator), separator


def _is_one_column_of_numbers(head: list[str]) -> bool:
    """Whether the file is one heading over a column of numbers, whose commas are then not separators."""
    lines = [text for line in head if (text := line.strip(' "'))]
    numbers = [re.fullmatch(r"[-+]?[\d.,' \xa0\u202f]+[^\d,;\t|]*", line) is not None for line in lines]
    first = numbers.index(True) if any(numbers) else 0
    return first > 0 and not re.search(f"[{SEPARATORS}]", lines[first - 1])


def _best_separator(head: list[str], having: Collection[str]) -> str:
    def score(separator: str) -> tuple[bool, float]:
        sample = _lenient_sample(head, separator)
        has_columns = any(layout.names_all(cells, having) for _, cells in sample)
        return has_columns, _separator_score(sample, separator, having)

    return max([*SEPARATORS, _NO_SEPARATOR], key=score)


def _separator_score(sample: list[Row], separator: str, having: Collection[str]) -> float:
    """About how many rows have as many cells as the header, when split by that separator."""
    if separator == _NO_SEPARATOR:
        return 0.5
    if not sample:
        return 0
    header, *body = (cells for _, cells in sample[layout.header_index(sample, having) :])
    if len(header) < 2:
        return 0
    # Rows that fall short count for little either way: some programs leave out the last empty cells.
    even = sum(1 if len(cells) >= len(header) else 0.9 if len(cells) > 1 else -0.25 for cells in body)
    named = not any(map(is_numeric, layout.filled(header)))
    holds_another = any(
        other in str(cell) for other in SEPARATORS[: SEPARATORS.index(separator)] for cell in header
    )
    return (1 + even) * (1 if named else 0.8) * (0.5 if holds_another else 1)


def _lenient_sample(head: list[str], separator: str) -> list[Row]:
    reader = csv.reader(head, delimiter=separator, skipinitialspace=True)
    try:
        return layout.sample_of((reader.line_num, cells[: layout.MOST_COLUMNS + 1]) for cells in reader)
    except csv.Error:
        return []


def _text_rows(lines: list[str], separator: str) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            start, done = done, reader.line_num
            if done > start + 1:
                _check_quotes(lines[start:done], separator, start + 1)
            yield start + 1, tuple(cells)  # The garbage collector soon stops scanning a tuple of text.
    except csv.Error:
        cause = f"a cell runs to more than {csv.field_size_limit():,} characters"
        raise InputError(cause, f"Check that this is a table. {_QUOTES}", line=done + 1) from None


def _check_quotes(lines: list[str], separator: str, line: int) -> None:
    """A cell may span lines, but a stray quote must not swallow the rows under it."""
    unpadded = (re.sub(f'" +(?={re.escape(separator)}|$)', '"', each) + "\n" for each in lines)
    try:
        list(csv.reader(unpadded, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError("a quote opens here and is not closed", _QUOTES, line=line) from None


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old .xls workbook, or one with a password", _SAVE_AGAIN)
    return content.startswith(b"PK\x03\x04")


def sheet_rows(content: bytes, name: str | None, having: Collection[str]) -> Iterator[Row]:
    """The rows of the sheet so named, or else of the first with a table that has those columns."""
    with _opening():
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > layout.MOST_BYTES:
            cause = f"unpacked, it is larger than the limit of {layout.MOST_BYTES / 1e6:g} MB"
            raise InputError(cause, "Save the one sheet as .csv.")
        sheets = _sheets(content, data_only=True)
    if (sheet := _choose_sheet(sheets, name, having)) is None:
        return iter(())
    with _opening():
        return _sheet_values(sheet, _uncalculated(content, archive, sheet, sheets.index(sheet)))


def _sheets(content: bytes, data_only: bool) -> list[Sheet]:
    import openpyxl  # type: ignore[import-untyped]

    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it skips
        sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
    return sheets


def _choose_sheet(sheets: list[Sheet], name: str | None, having: Collection[str]) -> Sheet | None:
    if name is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        return max(visible, key=lambda sheet: _sheet_score(sheet, having), default=None)
    for sheet in sheets:
        if folded(sheet.title) == folded(name):
            return sheet
    raise unknown("sheet", name, [sheet.title for sheet in sheets])


def _uncalculated(content: bytes, archive: zipfile.ZipFile, sheet: Sheet, index: int) -> set[tuple[int, int]]:
    """The line and column of each formula with no value.

    A library that writes formulas does not calculate them. It stores nothing, or else 0 for each and a
    request to calculate on opening. A formula whose value is empty text is stored with the type `str`.
    """
    parts = {name: archive.read(name) for name in archive.namelist() if _SHEET_OR_BOOK.search(name)}
    if not any(_FORMULA.search(part) for part in parts.values()):
        return set()
    empty, zero = set(), set()
    calculated = False
    rows = zip(_cells(sheet), _cells(_sheets(content, data_only=False)[index]), strict=True)
    for (line, values), (_, formulas) in rows:
        for column, (cell, formula) in enumerate(zip(values, formulas, strict=True)):
            if formula.data_type != "f":
                continue
            if cell.value is None and cell.data_type != "str":
                empty.add((line, column))
            elif cell.value in _ZEROS:
                zero.add((line, column))
            else:
                calculated = True
    postponed = not calculated and any(_CALCULATE_ON_OPENING.search(part) for part in parts.values())
    return empty | zero if postponed else empty


def _sheet_score(sheet: Sheet, having: Collection[str]) -> tuple[bool, bool]:
    """Whether it has the columns, and whether it is more than a cover page."""
    sample = [
        layout.filled(cells) for _, cells in layout.sample_of(islice(_sheet_values(sheet), layout.SAMPLE))
    ]
    has_columns = any(layout.names_all(cells, having) for cells in sample)
    return has_columns, sum(len(cells) > 1 or is_numeric(cells[0]) for cells in sample) > 1


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in zip, XML or openpyxl, with errors of any kind.
        raise InputError("it cannot be read as an xlsx workbook", _SAVE_AGAIN) from error


def _cells(sheet: Sheet) -> Iterator[tuple[int, tuple[SheetCell, ...]]]:
    count = 0
    for line, row in enumerate(sheet.iter_rows(), start=1):
        if line > layout.MOST_LINES or (count := count + len(row)) > layout.MOST_CELLS:
            raise layout.too_large()
        yield line, row


def _sheet_values(sheet: Sheet, uncalculated: Collection[tuple[int, int]] = ()) -> Iterator[Row]:
    with _opening():
        for line, row in _cells(sheet):
            values = [NO_VALUE if (line, n) in uncalculated else _value(cell) for n, cell in enumerate(row)]
            while values and values[-1] == "":
                values.pop()
            yield line, values


def _value(cell: SheetCell) -> str | float:
    value = cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id that the sheet shows with its zeros
    if isinstance(value, datetime.datetime) and value.year == 1900 and _CLOCK.match(cell.number_format):
        # A duration of a day or more, in a format for times of day. Spreadsheets count a 29 February 1900.
        return cell_of(value - datetime.datetime(1899, 12, 31 if value.month < 3 else 30))
    return cell_of(value)


def cell_of(value: object) -> str | float:
    """A stored value as text. A fraction stays a float, or its point could be read as marking thousands."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else float(value)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f}".rstrip("0").rstrip(".") + " s"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else unicodedata.normalize("NFC", str(value))
