"""A result as an Excel workbook, with sheets of its rows, notes and facts."""

import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from openpyxl import Workbook  # type: ignore[import-untyped]
from openpyxl.cell import WriteOnlyCell  # type: ignore[import-untyped]
from openpyxl.worksheet.worksheet import Worksheet  # type: ignore[import-untyped]

from simwds.model.errors import InputError
from simwds.report.attributes import with_attributes
from simwds.result import Result, plain

MOST_ROWS = 1_048_575  # below the headings
NOT_FACTS = ("notes", "findings", "map", "marks", "curve", "shutdown", "segments", "timeline", "pipes")
NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def write_workbook(result: Result, path: Path) -> None:
    if len(result) > MOST_ROWS:
        raise InputError(f"a sheet cannot hold {len(result):,} rows", "Write .csv in place of .xlsx.")
    book = Workbook(write_only=True)
    try:
        _fill(book, result)
    except OSError:
        # Close each sheet's temporary file now, or it prints a second error when it is garbage collected.
        for sheet in book:
            with suppress(Exception):
                sheet.close()
        raise
    packed = io.BytesIO()
    book.save(packed)
    path.write_bytes(packed.getvalue())


def _fill(book: Workbook, result: Result) -> None:
    attrs, rows = result.attrs, with_attributes(result)
    _add_sheet(book, "rows", dict.fromkeys(rows.columns, 16), rows.itertuples(index=False))
    said = [(kind, text) for kind in ("finding", "note") for text in attrs.get(f"{kind}s", ())]
    _add_sheet(book, "notes", {"kind": 10, "text": 140}, said)
    facts = plain({key: value for key, value in attrs.items() if key not in NOT_FACTS})
    _add_sheet(book, "facts", {"fact": 30, "value": 70}, _flattened(facts))


def _add_sheet(book: Workbook, title: str, widths: dict[str, int], rows: Iterable[Sequence[object]]) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for letter, width in zip("ABCDEFGHIJKLMNOPQRSTUVWXYZ", widths.values(), strict=False):
        sheet.column_dimensions[letter].width = width
    sheet.append([_cell(sheet, heading) for heading in widths])
    for row in rows:
        sheet.append([_cell(sheet, value) for value in row])
    sheet.close()


def _cell(sheet: Worksheet, value: object) -> object:
    """Text is marked as text, or `=1+1` would be a formula and `#N/A` an error."""
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, int) and abs(value) >= 10**15:  # A sheet would round a long seed.
        value = str(value)
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, NOT_XML.sub(lambda match: ascii(match[0])[1:-1], value))
    cell.data_type = "s"
    return cell


def _flattened(facts: Mapping[str, object], above: str = "") -> Iterator[tuple[str, object]]:
    for key, value in facts.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{above}{key}.")
        else:
            yield f"{above}{key}", json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value
