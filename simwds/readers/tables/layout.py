"""Where a table lies among the rows of a sheet: under its titles, above its totals."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from statistics import median_low
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.network.attributes import folded
from simwds.readers.tables.numbers import is_numeric
from simwds.readers.tables.totals import summary_rows

MOST_BYTES = 300_000_000
MOST_LINES = 5_000_000
MOST_COLUMNS = 1000
MOST_CELLS = 60_000_000
SAMPLE = 200  # The filled rows from which a table's shape is judged.

Row = tuple[int, Sequence[object]]
"""A line's number, and its cells: text, or numbers where the file says that they are."""

_CHUNK = 2000


class Grid(NamedTuple):
    names: list[str]
    header_line: int | None
    cells: list[Array]  # by column
    lines: Array
    notes: list[str]

    def without(self, rows: Array, note: str) -> "Grid":
        """The grid less those rows, with a note that says so. Their line numbers replace the {} in `note`."""
        if not rows.any():
            return self
        lines = f"line {self.lines[rows][0]}" if rows.sum() == 1 else f"lines {_listed(self.lines[rows])}"
        cells = [column[~rows] for column in self.cells]
        notes = [*self.notes, note.format(lines)]
        return self._replace(cells=cells, lines=self.lines[~rows], notes=notes)


def filled(cells: Sequence[object]) -> list[str]:
    return [text for cell in cells if (text := str(cell).strip())]


def names_all(cells: Sequence[object], columns: Collection[str]) -> bool:
    return {folded(column) for column in columns} <= {folded(cell) for cell in cells}


def is_remark(cells: Sequence[object]) -> bool:
    """Whether it is a comment, or the fence round a table that was pasted from Markdown."""
    return bool(cells) and str(cells[0]).startswith(("# ", "```"))


def sample_of(rows: Iterator[Row]) -> list[Row]:
    return list(islice((row for row in rows if filled(row[1])), SAMPLE))


def header_index(sample: list[Row], having: Collection[str] = ()) -> int:
    """Which row names the columns: the one with the names in `having`, or else the likeliest one."""
    width = _width(sample)
    rows = [index for index, (_, cells) in enumerate(sample) if not is_remark(cells)] or [0]
    wide = [index for index in rows if _extent(sample[index][1]) >= width] or rows
    for index in [*wide, *rows] if having else ():
        if names_all(sample[index][1], having):
            return index
    wordy = [index for index in rows if not any(map(is_numeric, filled(sample[index][1])))]
    lower_half = wide[len(wide) // 2 :]
    if sum(index in wordy for index in lower_half) * 2 >= len(lower_half):
        return _header_over_words(sample, wide)
    return _header_over_numbers(sample, wide, wordy, width)


def _header_over_words(sample: list[Row], wide: list[int]) -> int:
    """In a table of words, a row counts as a title only if it has one cell and an empty row follows it."""
    for index, later in pairwise(wide[:5]):
        if len(filled(sample[index][1])) == 1 and sample[later][0] > sample[index][0] + 1:
            return later
    return wide[0]


def _header_over_numbers(sample: list[Row], wide: list[int], wordy: list[int], width: int) -> int:
    """The top row of the last block of words above the numbers. Width alone would not rule out a title."""
    numeric = [index for index in wide if index not in wordy]
    # A title such as `Exported; 2024-05-01` is numeric too, but it has no words above it.
    titled = len(filled(sample[numeric[0]][1])) == 2
    first_words = next((index for index in wide[:8] if index in wordy), 0) if titled else 0
    body = next((index for index in numeric if index >= first_words), numeric[0])
    above = [index for index in wordy if index < body]
    heads = [index for index in above if index in wide]
    heads = heads or [index for index in above if len(filled(sample[index][1])) > max(width / 2, 1)]
    while width > 1 and len(heads) > 1 and sample[heads[-2]][0] == sample[heads[-1]][0] - 1:
        heads.pop()
    return heads[-1] if heads else wide[0]


def _width(sample: list[Row]) -> int:
    return median_low(_extent(cells) for _, cells in sample[len(sample) // 2 :])


def _extent(cells: Sequence[object]) -> int:
    return next((n for n in range(len(cells), 0, -1) if str(cells[n - 1]).strip()), 0)


def grid_of(rows: Iterator[Row], having: Collection[str], open_ended: bool = False) -> Grid:
    """The table in those rows. If they are `open_ended`, cells beyond the last heading are ignored."""
    if not (sample := sample_of(rows)):
        raise InputError("the table is empty", "Give it a row of column names, and rows of values under it.")
    header = header_index(sample, having)
    line = sample[header][0]
    names = [str(cell).strip() for cell in sample[header][1]]
    if len(names) > MOST_COLUMNS:
        cause = f"it has more than {MOST_COLUMNS:,} columns"
        raise InputError(cause, "Keep those that are needed.", line=line)
    body = chain(sample[header + 1 :], rows)
    parts = []
    while chunk := list(islice(body, _CHUNK)):
        if chunk[-1][0] > MOST_LINES or chunk[-1][0] * len(names) > MOST_CELLS:
            raise too_large()
        parts.append(_block(chunk, names, open_ended))
    lines = np.concatenate([np.empty(0, int), *(lines for lines, _ in parts)])
    cells = np.concatenate([np.empty((0, len(names)), object), *(block for _, block in parts)])
    return without_summaries(_without_headers(Grid(names, line, list(cells.T), lines, [])))


def too_large() -> InputError:
    cause = f"it has more than {MOST_LINES:,} lines or {MOST_CELLS:,} cells"
    return InputError(cause, "Keep only the rows and columns that are needed.")


def _block(chunk: list[Row], names: list[str], open_ended: bool) -> tuple[Array, Array]:
    """The lines and the unpadded cells of those rows that are not empty."""
    import pandas as pd

    width = len(names)
    even = [
        cells if len(cells) == width else _evened(line, cells, width, open_ended) for line, cells in chunk
    ]
    # Equal cells become one object, which keeps a large table small and strips each only once.
    codes, distinct = pd.factorize(np.array(even, object).ravel())
    cells = np.array([cell.strip() if isinstance(cell, str) else cell for cell in distinct], object)
    codes = codes.reshape(len(chunk), width)
    kept = (cells != "")[codes].any(axis=1)
    return np.array([line for line, _ in chunk])[kept], cells[codes[kept]]


def _evened(line: int, cells: Sequence[object], width: int, open_ended: bool) -> list[object]:
    if is_remark(cells) and len(cells) < width:
        return [""] * width
    if not open_ended and filled(cells[width:]):
        cause = f"this row has {_extent(cells)} cells, and the header has {width}"
        remedy = "Name every column, and put quotes round a cell that holds the separator or a decimal comma."
        raise InputError(cause, remedy, line=line)
    return [*cells[:width], *[""] * (width - len(cells))]


def _without_headers(grid: Grid) -> Grid:
    """Drops repeats of the header, which a printed report has on each page."""
    again = np.full(len(grid.lines), not any(map(is_numeric, grid.names)))
    for name, column in zip(grid.names, grid.cells, strict=True):
        again[again] = column[again] == name
    return grid.without(again, "The header is repeated, and left out, at {}.")


def without_summaries(grid: Grid) -> Grid:
    totals, footnotes, in_doubt = summary_rows(grid.cells, grid.lines)
    doubts = [
        f"Line {line} holds the sum of the rows above it, and is read as a record. If a total, delete it."
        for line in grid.lines[in_doubt]
    ]
    grid = grid._replace(notes=[*grid.notes, *doubts])
    grid = grid.without(totals, "A total or the like is left out, at {}.")
    return grid.without(footnotes[~totals], "A footnote is left out, at {}.")


def _listed(lines: Iterable[int]) -> str:
    first = [str(line) for line in islice(lines, 6)]
    return ", ".join(first[:5]) + (", ..." if len(first) > 5 else "")
