"""Results written to files, whole or not at all."""

import json
import os
import unicodedata
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from simwds.atomic import atomically
from simwds.csv_files import csv_encoding, csv_notes, inert
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.report.attributes import with_attributes
from simwds.report.layers.coordinates import SUFFIXES, check_placed, crs_notes
from simwds.result import DRAWS_FILE, HISTORY_FILE, MAPPED, Result, document, geometry_of, text_columns


class PieceTable(NamedTuple):
    """A table that a fit's piece of scenario may name."""

    flag: str  # that asks for it
    what: str
    field: str  # of the result's `attrs`, which holds its text
    name: str  # that the piece gives it, after the `key`
    key: str


PIECE_TABLES = (
    PieceTable("doubt", "table of draws", "piece_draws", DRAWS_FILE, "\nparameter_draws: "),
    PieceTable("history", "table of the pipes' history", "piece_history", HISTORY_FILE, "\n    file: "),
)


def as_json(result: Result) -> str:
    return json.dumps(document(result), allow_nan=False)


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


def _write_piece(result: Result, path: Path, final: Path | None = None) -> None:
    """Writes a fit's scenario YAML. The files that it names get paths relative to its own folder.

    Where `path` is a draft, its tables are named after the `final` one.
    """
    piece = result.attrs["piece"]
    for table in PIECE_TABLES:
        if table.field in result.attrs:
            name = beside(final or path, table.name).name
            piece = piece.replace(table.key + _quoted(table.name) + "  #", table.key + _quoted(name) + "  #")
    for named in result.attrs.get("piece_files", ()):
        with suppress(ValueError):  # On Windows no path leads to another drive.
            relative = Path(os.path.relpath(named, path.resolve().parent)).as_posix()
            piece = piece.replace(_quoted(named), _quoted(relative))
    path.write_text(piece, encoding="utf-8")


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)


def _write_plot(result: Result, path: Path, name: str | None = None) -> list[str]:
    from simwds.report.plots.figure import write_plot  # matplotlib is slow to load

    return write_plot(result, path, name)


def _write_latex(result: Result, path: Path) -> list[str]:
    from simwds.report.paper.latex import write_latex

    return write_latex(result, path)


def _write_markdown(result: Result, path: Path) -> None:
    from simwds.report.paper.markdown import write_markdown

    write_markdown(result, path)


def _write_page(result: Result, path: Path) -> None:
    from simwds.report.page import write_page

    write_page(result, path)


def _write_workbook(result: Result, path: Path) -> None:
    from simwds.report.workbook import write_workbook

    write_workbook(result, path)


def _write_geojson(result: Result, path: Path) -> None:
    from simwds.report.layers.geojson import write_geojson

    write_geojson(result, path)


def _write_geopackage(result: Result, path: Path) -> None:
    from simwds.report.layers.geopackage import write_geopackage  # It needs the extra `gis`.

    write_geopackage(result, path)


PICTURES = (".png", ".svg", ".pdf")
# A writer may return notes on its file.
WRITERS: dict[str, Callable[[Result, Path], list[str] | None]] = {
    ".html": _write_page,
    ".csv": _write_csv,
    ".xlsx": _write_workbook,
    ".geojson": _write_geojson,
    ".gpkg": _write_geopackage,
    ".json": _write_json,
    ".yaml": _write_piece,
    **dict.fromkeys(PICTURES, _write_plot),
    ".tex": _write_latex,
    ".md": _write_markdown,
}


def check_format(path: Path, is_fit: bool) -> None:
    if path.suffix.lower() == ".yaml" and not is_fit:
        raise InputError("only `fit` writes a piece of scenario", "Write .csv or .json.", file=str(path))
    if path.suffix.lower() not in WRITERS:
        cause = f"simwds cannot write {path.suffix or 'a file with no ending'}"
        raise InputError(cause, f"End the name with {', '.join(WRITERS)}.", file=str(path))


def is_picture(path: Path) -> bool:
    return path.suffix.lower() in PICTURES


def is_for_gis(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def check_subject(path: Path, command: str, scenario: Scenario) -> None:
    """Refuses a file for a GIS before the run, if the result will have no coordinates for it."""
    if is_for_gis(path):
        check_placed(geometry_of(scenario.layout) if command in MAPPED else None, path)


def write(result: Result, path: Path, plot: str | None = None) -> list[str]:
    """Writes the file, and returns any notes on how to open it. A picture may hold only the named `plot`."""
    check_format(path, is_fit="piece" in result.attrs)
    if is_for_gis(path):
        check_placed(result.attrs.get("map"), path)
    if path.suffix.lower() == ".yaml":
        return _write_piece_and_tables(result, path)
    writer = partial(_write_plot, name=plot) if is_picture(path) else WRITERS[path.suffix.lower()]
    with atomically(path) as draft:
        notes = writer(result, draft)
    return [*(notes or ()), *_notes(result, path)]


def beside(piece: Path, table: str) -> Path:
    """Where a table of a piece of scenario goes, under a name that a scenario reads as written."""
    letters = unicodedata.normalize("NFC", piece.stem)
    stem = "".join(letter if letter.isprintable() and letter != "\\" else "-" for letter in letters)
    return piece.with_name(f"{stem}-{table}")


def _write_piece_and_tables(result: Result, path: Path) -> list[str]:
    """No file is replaced until all are written."""
    notes = []
    with ExitStack() as drafts:
        _write_piece(result, drafts.enter_context(atomically(path)), path)
        for table in PIECE_TABLES:
            if table.field in result.attrs:
                place = beside(path, table.name)
                drafts.enter_context(atomically(place)).write_text(
                    result.attrs[table.field], encoding="utf-8"
                )
                notes.append(f"Its {table.what} is {place}. Keep the two together.")
    return notes


def _notes(result: Result, path: Path) -> list[str]:
    if path.suffix.lower() == ".csv":
        texts = with_attributes(result).select_dtypes(exclude="number")
        return csv_notes(path, "".join(text for name in texts for text in [name, *texts[name].dropna()]))
    return crs_notes(result.attrs["map"], path) if is_for_gis(path) else []
