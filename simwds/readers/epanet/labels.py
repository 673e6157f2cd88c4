"""What a file says of its nodes and links beyond hydraulics: where they lie, and their tags."""

import numpy as np

from simwds.hydraulics.clean_copy import Row
from simwds.model import units
from simwds.model.description import Array
from simwds.model.errors import InputError, unknown
from simwds.model.network.attributes import Attribute, InlineTable, folded
from simwds.readers.epanet.links import Links
from simwds.readers.epanet.rows import value_of


def coordinates_of(rows: list[Row], nodes: dict[str, int]) -> Array:
    coordinates = np.full((len(nodes), 2), np.nan)
    for node, point in _points(rows, nodes):
        coordinates[node] = point
    return coordinates


def bends_of(rows: list[Row], links: dict[str, int]) -> dict[int, Array]:
    bends: dict[int, list[tuple[float, float]]] = {}
    for link, point in _points(rows, links):
        bends.setdefault(link, []).append(point)
    return {link: np.array(points) for link, points in bends.items()}


def _points(rows: list[Row], ids: dict[str, int]) -> list[tuple[int, tuple[float, float]]]:
    """The map changes no result, so points that are unusable, or of nothing in the network, are left out."""
    return [(ids[row.words[0]], point) for row in rows if row.words[0] in ids and (point := point_of(row))]


def point_of(row: Row) -> tuple[float, float] | None:
    if len(row.words) < 3:
        return None
    x, y = value_of(row.words[1]), value_of(row.words[2])
    return None if x is None or y is None else (x, y)


def attributes_of(tags: list[Row], links: Links, roughness_factor: float, file: str) -> dict[str, Attribute]:
    tag = [""] * len(links.each)
    tag_lines = list(links.lines)
    for line, words in tags:
        if (
            words[2:]
            and words[0].upper().startswith("LINK")
            and (link := links.ids.get(words[1])) is not None
        ):
            tag[link], tag_lines[link] = " ".join(words[2:]), line
    roughness = [f"{link.roughness * roughness_factor:.12g}" if link.length else "" for link in links.each]
    columns = [Column("tag", tag, tag_lines, file), Column("roughness", roughness, links.lines, file)]
    return {own.columns[0]: Attribute(own, own.columns[0], np.arange(len(tag))) for own in columns}


class Column:
    """A table of one column, each of whose cells comes from a line of the file."""

    def __init__(self, name: str, cells: list[str], lines: list[int], file: str) -> None:
        self.columns = [name]
        self.notes: list[str] = []
        self._cells = np.array(cells, object)
        self._lines = lines
        self._file = file

    def __len__(self) -> int:
        return len(self._cells)

    def __contains__(self, column: str) -> bool:
        return folded(column) in self.columns

    def text(self, column: str) -> Array:
        if column not in self:
            raise unknown("column", column, self.columns)
        return self._cells

    def stored(self, column: str) -> Array:
        return self.text(column)

    def quantities(self, column: str) -> tuple[Array, Array]:
        cells = self.text(column)
        read = {"": (np.nan, "")}
        for row, cell in enumerate(cells):
            if cell not in read:
                try:
                    amount, unit = units.quantity(cell, "130")
                except InputError as error:
                    raise self.error(row, column, error.cause, error.remedy) from None
                read[cell] = float(amount), unit
        numbers = np.array([read[cell][0] for cell in cells])
        return numbers, np.array([read[cell][1] for cell in cells], object)

    def dates(self, column: str, *, wall_clock: bool = False) -> Array:
        rows = {str(row): {column: cell} for row, cell in enumerate(self.text(column))}
        return InlineTable(rows).dates(column)

    def error(self, row: int, column: str, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, (column,), self._file, self._lines[row])
