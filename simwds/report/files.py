"""Results written to files, whole or not at all."""

import json
import os
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from simwds.atomic import atomically
from simwds.csv_files import csv_encoding, csv_notes
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.report.attributes import with_attributes
from simwds.report.geojson import check_placed, crs_notes, write_geojson
from simwds.result import DRAWS_FILE, MAPPED, Result, document, geometry_of, text_columns


def as_json(result: Result) -> str:
    return json.dumps(document(result), allow_nan=False)


def inert(text: str | None) -> str | None:
    """Spreadsheets run a cell that begins like a formula. An apostrophe keeps it text."""
    return f"'{text}" if isinstance(text, str) and text.lstrip().startswith(("=", "+", "-", "@")) else text


def _texts(result: Result) -> set[str]:
    return text_columns(result.attrs) & set(result)


def _write_json(result: Result, path: Path) -> None:
    path.write_text(as_json(result) + "\n", encoding="utf-8")


def _write_csv(result: Result, path: Path) -> None:
    rows = with_attributes(result)
    for name in _texts(result) | (set(rows) - set(result)):
        rows[name] = rows[name].map(inert)
    if result.attrs.get("partial"):
        rows["partial"] = True
    rows.to_csv(path, index=False, encoding=csv_encoding(path))


def _write_piece(result: Result, path: Path, draws: str = DRAWS_FILE) -> None:
    """Writes a fit's scenario YAML. The files that it names get paths relative to its own folder."""
    key = "\nparameter_draws: "
    piece = result.attrs["piece"].replace(key + _quoted(DRAWS_FILE), key + _quoted(draws))
    for named in result.attrs.get("piece_files", ()):
        with suppress(ValueError):  # On Windows no path leads to another drive.
            relative = Path(os.path.relpath(named, path.resolve().parent)).as_posix()
            piece = piece.replace(_quoted(named), _quoted(relative))
    path.write_text(piece, encoding="utf-8")


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)


def _write_plot(result: Result, path: Path) -> None:
    from simwds.report.plots.figure import write_plot  # matplotlib is slow to load

    write_plot(result, path)


def _write_page(result: Result, path: Path) -> None:
    from simwds.report.page import write_page

    write_page(result, path)


def _write_workbook(result: Result, path: Path) -> None:
    from simwds.report.workbook import write_workbook

    write_workbook(result, path)


WRITERS: dict[str, Callable[[Result, Path], None]] = {
    ".html": _write_page,
    ".csv": _write_csv,
    ".xlsx": _write_workbook,
    ".geojson": write_geojson,
    ".json": _write_json,
    ".yaml": _write_piece,
    ".png": _write_plot,
    ".svg": _write_plot,
}


def check_format(path: Path, is_fit: bool) -> None:
    if path.suffix.lower() == ".yaml" and not is_fit:
        raise InputError("only `fit` writes a piece of scenario", "Write .csv or .json.", file=str(path))
    if path.suffix.lower() not in WRITERS:
        cause = f"simwds cannot write {path.suffix or 'a file with no ending'}"
        raise InputError(cause, f"End the name with {', '.join(WRITERS)}.", file=str(path))


def check_subject(path: Path, command: str, scenario: Scenario) -> None:
    """Refuses a GeoJSON file before the run, if the result will have no coordinates for it."""
    if path.suffix.lower() == ".geojson":
        check_placed(geometry_of(scenario.layout) if command in MAPPED else None, path)


def write(result: Result, path: Path) -> list[str]:
    """Writes the file, and returns any notes on how to open it."""
    check_format(path, is_fit="piece" in result.attrs)
    if path.suffix.lower() == ".geojson":
        check_placed(result.attrs.get("map"), path)
    if path.suffix.lower() == ".yaml" and "piece_draws" in result.attrs:
        return _write_piece_and_draws(result, path)
    with atomically(path) as draft:
        WRITERS[path.suffix.lower()](result, draft)
    return _notes(result, path)


def draws_beside(piece: Path) -> Path:
    """Where the table of draws of a piece of scenario goes, under a name that a scenario reads as written."""
    letters = unicodedata.normalize("NFC", piece.stem)
    stem = "".join(letter if letter.isprintable() and letter != "\\" else "-" for letter in letters)
    return piece.with_name(f"{stem}-{DRAWS_FILE}")


def _write_piece_and_draws(result: Result, path: Path) -> list[str]:
    """Neither file is replaced until both are written."""
    table = draws_beside(path)
    with atomically(path) as piece_draft, atomically(table) as table_draft:
        _write_piece(result, piece_draft, table.name)
        table_draft.write_text(result.attrs["piece_draws"], encoding="utf-8")
    return [f"Its table of draws is {table}. Keep the two together."]


def _notes(result: Result, path: Path) -> list[str]:
    if path.suffix.lower() == ".csv":
        texts = with_attributes(result).select_dtypes(exclude="number")
        return csv_notes(path, "".join(text for name in texts for text in [name, *texts[name].dropna()]))
    return crs_notes(result.attrs["map"]) if path.suffix.lower() == ".geojson" else []
