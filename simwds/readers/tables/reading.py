"""`read_table`, which tells what kind of source it has."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError, shown
from simwds.readers.tables import layout
from simwds.readers.tables.formats import cell_of, is_workbook, sheet_rows, split_text
from simwds.readers.tables.gis_files import check_local, is_layer
from simwds.readers.tables.layers import read_layer
from simwds.readers.tables.layout import Grid
from simwds.readers.tables.table import Table
from simwds.readers.text import decode, read_bytes

if TYPE_CHECKING:
    from pandas import DataFrame, Series


def read_table(
    source: "str | os.PathLike[str] | DataFrame | Table",
    having: Collection[str] = (),
    sheet: str | None = None,
) -> Table:
    """Reads a table, and finds its encoding, separator and header by itself.

    `having` names columns that the caller expects, which settles the header's row and a workbook's sheet.
    In a GeoPackage, `sheet` picks the layer.
    """
    if isinstance(source, Table):
        return source
    if not isinstance(source, str | os.PathLike):
        return Table("the DataFrame", _grid_of_frame(source), ".", having)
    file = os.fspath(source)
    try:
        return _read_file(file, having, sheet)
    except InputError as error:
        error.file = file
        raise


def _read_file(file: str, having: Collection[str], sheet: str | None) -> Table:
    check_local(file)
    if is_layer(file):
        return read_layer(file, having, sheet).table()
    content = read_bytes(Path(file), layout.MOST_BYTES)
    if is_workbook(content):
        grid = layout.grid_of(sheet_rows(content, sheet, having), having, open_ended=True)
        return Table(file, grid, named=having)
    if sheet is not None:
        raise InputError("it is text, which has no sheets", "Take out `sheet`.")
    rows, separator = split_text(decode(content, file), having)
    del content
    # A spreadsheet separates cells by commas only if its decimal mark is a point, which settles 1.234.
    return Table(file, layout.grid_of(rows, having), "." if separator == "," else None, having)


def _grid_of_frame(frame: "DataFrame") -> Grid:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{shown(frame)} is not a table", "Give the path of a file, or a pandas DataFrame.")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names = [str(name).strip() for name in frame.columns]
    cells = [_cells_of_series(frame.iloc[:, index]) for index in range(len(names))]
    return layout.without_summaries(Grid(names, None, cells, np.arange(1, len(frame) + 1), []))


def _cells_of_series(series: "Series") -> Array:
    values = series.astype(object).where(series.notna(), None)
    cells = (cell_of(value) for value in values)
    return np.array([cell.strip() if isinstance(cell, str) else cell for cell in cells], object)
