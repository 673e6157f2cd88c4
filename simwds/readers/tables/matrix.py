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
    cells, lines = table.with_headings()
    cells = cells[:, (cells != "").any(axis=0)]
    headings = [str(cell) for cell in cells[0]]
    columns = _places(wanted, headings)
    if columns or len(cells) != len(names) or not any(map(_is_value, headings)):
        cells, lines = cells[1:], lines[1:]
    else:
        headings = [""] * len(headings)
    if len(cells) != len(names):
        cause = f"there are {len(names)} states, but the number of rows of values is {len(cells)}"
        raise InputError(cause, f"Give one for each of {listed(names)}.", file=table.file)
    labels = [str(cell) for cell in cells[:, 0]]
    rows = None if columns and 0 in columns else _places(wanted, labels)
    has_labels = rows or len(headings) == len(names) + 1 or all(map(_is_word, labels))
    rows = rows or (np.argsort(np.argsort(columns)).tolist() if columns else list(range(len(names))))
    columns = columns or list(range(1 if has_labels else 0, len(headings)))
    units = [time_unit_of(heading, headings) or "" if heading else "" for heading in headings]
    if len(columns) > 1:  # A state's name is no unit, but the corner may give one.
        units = [units[0] if has_labels else ""] * len(units)
    values = _values(table, cells[np.ix_(rows, columns)], lines[rows], [units[each] for each in columns])
    return Matrix(values, lines[rows].tolist())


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


def _values(table: Table, cells: Array, lines: Array, units: list[str]) -> list[list[str]]:
    """All cells are read as one column, so that they share one decimal mark."""
    texts = [str(cell) for cell in cells.ravel()]
    is_plain = np.array([not (_FRACTION.fullmatch(text) or is_product(text)) for text in texts], bool)
    column = table.of_cells("matrix", np.where(is_plain, cells.ravel(), ""), lines.repeat(cells.shape[1]))
    numbers, own_units = column.quantities("matrix")
    for index in np.flatnonzero(is_plain):
        unit = own_units[index] or units[index % len(units)]
        texts[index] = "" if np.isnan(numbers[index]) else f"{float(numbers[index])!r} {unit}".strip()
    return np.array(texts, object).reshape(cells.shape).tolist()
