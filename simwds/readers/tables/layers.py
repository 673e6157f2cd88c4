"""A GIS layer as a table, with or without the shapes of its features."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.network.attributes import SHAPEFILE_LETTERS, folded
from simwds.model.network.layers.survey import sentence
from simwds.model.network.shapes import GROUND_LENGTH, Shapes
from simwds.readers.tables.formats import cell_of
from simwds.readers.tables.gis_files import Contents, contents_of
from simwds.readers.tables.layout import Grid
from simwds.readers.tables.table import Table

if TYPE_CHECKING:
    from simwds.readers.tables.geometry import Parts

# The headings that a column of ids may have, the likeliest first. A GIS renumbers the last at will.
ID_HEADINGS = (
    r"id",
    r"(asset|facility|pipe|main|link|valve|customer|source).?(id|no|nr|num|number|ref|code)|pipe|link",
    r"(?!(object|global|f|o|ogc_f|la)_?id$).*(id|[_ ]no|[_ ]nr|ref)|name",
    r"(object|global|f|o|ogc_f)_?id",
)
WIDEST = 10  # m, for a main
NUMBERS = "feature"  # the heading of ids that had to be made up


class FeatureTable(Table):
    """Its `lines` are the numbers of its features."""

    def __contains__(self, column: str) -> bool:
        return super().__contains__(self._as_stored(column))

    def error(self, row: int, column: str, cause: str, remedy: str) -> InputError:
        return InputError(
            f"in column {column!r} of feature {self.lines[row]}, {cause}", remedy, file=self.file
        )

    def _index(self, column: str) -> int:
        return super()._index(self._as_stored(column))

    def _as_stored(self, column: str) -> str:
        clipped = column[:SHAPEFILE_LETTERS]
        is_clipped = self.file.lower().endswith(".shp") and not super().__contains__(column)
        return clipped if is_clipped and super().__contains__(clipped) else column


class Layer(FeatureTable):
    """Each row has a shape, and an id of its own."""

    def __init__(self, file: str, grid: Grid, named: Collection[str], shapes: Shapes, id_column: str) -> None:
        super().__init__(file, grid, ".", [*named, id_column])
        self.shapes = shapes
        self.id_column = id_column


@dataclass(frozen=True, eq=False)
class Features:
    """A layer as its file has it. The use that it is put to decides whether its geometry matters."""

    file: str
    contents: Contents
    grid: Grid
    named: Collection[str]

    @property
    def wkb(self) -> Array:
        return np.zeros(0, object) if self.contents.wkb is None else self.contents.wkb

    @property
    def has_geometry(self) -> bool:
        return any(self.wkb)

    def table(self) -> Table:
        return FeatureTable(self.file, self.grid, ".", self.named)

    def as_lines(self, ids: str | None, usual_crs: str | None = None) -> Layer:
        """With the column `GROUND_LENGTH`. `usual_crs` holds if the file names none."""
        from simwds.readers.tables.geometry import lines_of  # It needs the extra `gis`.

        with _about(self.file):
            return self._layer(lines_of(self.wkb, self.contents.crs, usual_crs), ids, is_lines=True)

    def as_points(self, ids: str | None, usual_crs: str | None = None) -> Layer:
        from simwds.readers.tables.geometry import points_of

        with _about(self.file):
            return self._layer(points_of(self.wkb, self.contents.crs, usual_crs), ids, is_lines=False)

    def _layer(self, parts: "Parts", column: str | None, is_lines: bool) -> Layer:
        table, file = self.table(), Path(self.file).name
        notes = list(self.grid.notes)
        rows, feature = np.unique(parts.feature, return_inverse=True)
        if column is None or (column == NUMBERS and column not in table):
            column = _id_column(table)
            if column is None:
                notes.append(f"No column of {file} holds ids, so its features go by their numbers.")
            elif folded(column) != "id":
                notes.append(f"The ids of {file} are read from its column {column!r}. `id` names another.")
        given = table.text(column) if column else table.lines.astype(str).astype(object)
        column = table.heading(column) if column else NUMBERS
        ids = _distinct(given[rows].tolist(), table.lines[rows].tolist())
        empty = np.setdiff1d(np.arange(len(table)), rows)
        mended = {
            "empty_features": [given[row] or f"feature {table.lines[row]}" for row in empty],
            "renamed_features": [new for new, old in zip(ids, given[rows], strict=True) if new != old],
        }
        notes += [f"In {file}: {sentence(measure, names)}" for measure, names in mended.items() if names]
        shapes = Shapes(ids, self.wkb[rows], *parts._replace(feature=feature), mended)
        columns = {name: cells[rows] for name, cells in zip(self.grid.names, self.grid.cells, strict=True)}
        columns[column] = np.array(ids, object)
        if is_lines:
            columns[GROUND_LENGTH] = shapes.lengths.astype(object)
        grid = Grid(list(columns), None, list(columns.values()), table.lines[rows], notes)
        return Layer(self.file, grid, self.named, shapes, column)


def read_layer(
    file: str,
    having: Collection[str] = (),
    layer: str | None = None,
    crs: str | None = None,
    purpose: str = "records",
) -> Features:
    """`crs` takes the place of the one that the file names."""
    with _about(file):
        contents = contents_of(Path(file), layer, purpose)
        if not len(contents.numbers):
            raise InputError("the layer has no features", "Check that it is the right layer.")
    names = [str(name).strip() for name in contents.columns]
    cells = [_cells(values) for values in contents.columns.values()]
    if file.lower().endswith(".shp") and (place := _clipped_millimetres(contents.columns)) is not None:
        names.insert(place, "diameter_mm")
        cells.insert(place, cells[place])
    grid = Grid(names, None, cells, contents.numbers, contents.notes)
    return Features(file, contents._replace(crs=crs or contents.crs, columns={}), grid, having)


def _clipped_millimetres(columns: dict[str, Array]) -> int | None:
    """The place of a column that was `diameter_mm` until it was clipped, and would now be read in metres."""
    for place, (name, values) in enumerate(columns.items()):
        if folded(name) == "diameter_m":
            sizes = (re.match(r"\d+", str(value)) for value in values)
            return place if any(int(size[0]) > WIDEST for size in sizes if size) else None
    return None


@contextmanager
def _about(file: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.file = error.file or file
        raise


def _cells(values: Array) -> Array:
    if values.dtype == np.float32:
        values = values.astype(str).astype(float)  # so that 0.1 does not become 0.10000000149
    cells = (
        "" if isinstance(value, float) and np.isnan(value) else cell_of(value) for value in values.tolist()
    )
    return np.array([cell.strip() if isinstance(cell, str) else cell for cell in cells], object)


def _id_column(table: Table) -> str | None:
    """The likeliest by its heading, among those in which most features differ."""
    for heading in ID_HEADINGS:
        for column in table.columns:
            if re.fullmatch(heading, folded(column)) and 2 * len({*table.text(column)} - {""}) > len(table):
                return column
    return None


def _distinct(ids: list[str], numbers: list[int]) -> list[str]:
    """The second `M1` becomes `M1 (2)`, and a blank becomes `feature 7`."""
    taken = set(ids)
    seen: Counter[str] = Counter()
    distinct = []
    for given, number in zip(ids, numbers, strict=True):
        name = stem = given or f"feature {number}"
        seen[stem] += 1
        if seen[stem] > 1 or not given:
            while name in taken:
                seen[stem] = max(seen[stem], 2) if name == stem else seen[stem] + 1
                name = f"{stem} ({seen[stem]})"
            taken.add(name)
        distinct.append(name)
    return distinct
