"""The rows of a sheet in an xlsx workbook."""

import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from simwds.model.errors import InputError, unknown
from simwds.model.network.attributes import folded
from simwds.readers import layout
from simwds.readers.layout import Row

_SAVE_AGAIN = "Save it again as .xlsx or .csv, with no password."


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old .xls workbook, or one with a password", _SAVE_AGAIN)
    return content.startswith(b"PK\x03\x04")


def sheet_rows(content: bytes, name: str | None, having: Collection[str]) -> Iterator[Row]:
    """The rows of the sheet so named, or else of the first with a table that has those columns."""
    import openpyxl  # type: ignore[import-untyped]

    with _opening(), warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it skips
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > layout.MOST_BYTES
        ):
            cause = f"unpacked, it is larger than the limit of {layout.MOST_BYTES / 1e6:g} MB"
            raise InputError(cause, "Save the one sheet as .csv.")
        sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    if name is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        return _rows(max(visible, key=lambda sheet: _promise(sheet, having))) if visible else iter(())
    for sheet in sheets:
        if folded(sheet.title) == folded(name):
            return _rows(sheet)
    raise unknown("sheet", name, [sheet.title for sheet in sheets])


def _promise(sheet: Any, having: Collection[str]) -> tuple[bool, bool]:
    """Whether it has the columns, and whether it is more than a cover page."""
    sample = [layout.filled(cells) for _, cells in layout.sample_of(islice(_rows(sheet), layout.SAMPLE))]
    has_columns = any(layout.names_all(cells, having) for cells in sample)
    return has_columns, sum(len(cells) > 1 or layout.is_numeric(cells[0]) for cells in sample) > 1


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in zip, XML or openpyxl, with errors of any kind.
        raise InputError("it cannot be read as an xlsx workbook", _SAVE_AGAIN) from error


def _rows(sheet: Any) -> Iterator[Row]:
    with _opening():
        sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
        cells = 0
        for line, row in enumerate(sheet.iter_rows(), start=1):
            if line > layout.MOST_LINES or (cells := cells + len(row)) > layout.MOST_CELLS:
                raise layout.too_large()
            values = [_value(cell) for cell in row]
            while values and values[-1] == "":
                values.pop()
            yield line, values


def _value(cell: Any) -> str | float:
    value = cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id that the sheet shows with its zeros
    return cell_of(value)


def cell_of(value: Any) -> str | float:
    """Text, but for a fraction: as text, its point could be taken for a separator of thousands."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else float(value)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f}".rstrip("0").rstrip(".") + " s"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else unicodedata.normalize("NFC", str(value))
