"""A table as a matrix with a row for each of some names. Its headings and its labels are optional."""

import re
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError, listed
from simwds.model.headings import time_unit_of
from simwds.model.network.attributes import folded
from simwds.model.units import is_product
from simwds.readers.tables.missing import is_missing
from simwds.readers.tables.numbers import is_numeric
from simwds.readers.tables.table import Table

_FRACTION = re.compile(r"[\d.]+ ?/ ?[\d.]+")


class Matrix(NamedTuple):
    rows: list[list[str]]  # each cell as a scenario would write it, or "" for a blank
    lines: list[int]


def matrix_of(table: Table, names: list[str]) -> Matrix:
    """Rows and columns go in the order of the names, unless they are labelled with those names."""
    wanted = [folded(name) for name in names]
    headings, cells, lines = _beneath_headings(table, names)
    columns = _places(wanted, headings)
    others = [column for column in range(len(headings)) if column not in (columns or ())]
    label = _column_of_labels(cells, others, wanted)
    # With no labels of their own, the rows go in the order of the columns.
    rows = np.argsort(np.argsort(columns)).tolist() if columns else list(range(len(names)))
    if label is not None:
        labels = [str(cell) for cell in cells[:, label]]
        rows = _places(wanted, labels) or rows
        for name, row in zip(wanted, rows, strict=True):
            if folded(labels[row]) in wanted and folded(labels[row]) != name:
                cause = f"the row of {labels[row]!r} is out of order, and not every state labels a row"
                raise InputError(cause, f"Label the rows {listed(names)}.", file=table.file, line=lines[row])
    columns = columns or [column for column in others if column != label]
    # A single column's heading may give its unit. In a matrix only the corner can.
    with_unit = columns[0] if len(columns) == 1 else label
    unit = "" if with_unit is None else time_unit_of(headings[with_unit], headings) or ""
    return Matrix(_values(table, cells[np.ix_(rows, columns)], lines[rows], unit), lines[rows].tolist())


def _beneath_headings(table: Table, names: list[str]) -> tuple[list[str], Array, Array]:
    """The headings, which are blank if it has none; the cells; and the rows' lines."""
    cells, lines = table.with_headings()
    cells = cells[:, (cells != "").any(axis=0)]
    headings = [str(cell) for cell in cells[0]]
    if len(cells) == len(names) and any(map(_is_value, headings)):
        return [""] * len(headings), cells, lines
    if len(cells) != len(names) + 1:
        count = len(cells) - 1 if _is_word(headings[-1]) else len(cells)
        cause = f"there are {len(names)} states, but the number of rows of values is {count}"
        raise InputError(cause, f"Give one for each of {listed(names)}.", file=table.file)
    return headings, cells[1:], lines[1:]


def _column_of_labels(cells: Array, candidates: list[int], wanted: list[str]) -> int | None:
    """The one that holds the names; or else the first, if it holds words or is one too many."""
    count, width = cells.shape
    for column in candidates:
        labels = [str(cell) for cell in cells[:, column]]
        if _places(wanted, labels) and (width > count or any(map(_is_word, labels))):
            return column
    is_first = 0 in candidates and (width == count + 1 or all(_is_word(str(cell)) for cell in cells[:, 0]))
    return 0 if is_first else None


def _places(wanted: list[str], labels: list[str]) -> list[int] | None:
    """Where each name is among the labels, if each is there once."""
    found = [folded(label) for label in labels]
    if len(set(wanted)) < len(wanted) or any(found.count(name) != 1 for name in wanted):
        return None
    return [found.index(name) for name in wanted]


def _is_value(text: str) -> bool:
    return is_numeric(text) or is_product(text)


def _is_word(text: str) -> bool:
    return bool(text) and not _is_value(text) and not is_missing(np.array([text], object))[0]


def _values(table: Table, cells: Array, lines: Array, unit: str) -> list[list[str]]:
    """All cells are read as one column, so that they share one decimal mark."""
    texts = [str(cell) for cell in cells.ravel()]
    is_plain = np.array([not (_FRACTION.fullmatch(text) or is_product(text)) for text in texts], bool)
    column = table.of_cells("matrix", np.where(is_plain, cells.ravel(), ""), lines.repeat(cells.shape[1]))
    numbers, own_units = column.quantities("matrix")
    for index in np.flatnonzero(is_plain):
        number = float(numbers[index])
        texts[index] = "" if np.isnan(number) else f"{number!r} {own_units[index] or unit}".strip()
    return np.array(texts, object).reshape(cells.shape).tolist()
