"""The flags that say where the pipes' lengths come from, and the inventory that they lead to."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from simwds.fitting.breaks.log import id_column
from simwds.fitting.breaks.register import Inventory, read_inventory
from simwds.fitting.records import Records, Source
from simwds.model.errors import InputError
from simwds.model.network.shapes import GROUND_LENGTH
from simwds.readers.tables.gis_files import check_local, is_layer
from simwds.readers.tables.layers import read_layer


class Mains(NamedTuple):
    """The table of --pipes, if there is one, and the flags that only it can use."""

    table: Source | None
    pipe: str | None  # the log's column, which names pipes by `id`
    id: str | None
    length: str | None
    length_unit: str | None
    laid: str | None
    where: list[str]
    sheet: str | None

    def check(self, has_total: bool) -> None:
        """The length comes from either the table or --total-length."""
        if self.table is not None and has_total:
            raise InputError("--pipes and --total-length both give the length of the pipes", "Keep one.")
        if self.table is None and not has_total:
            remedy = "Give an inventory with --pipes, or a total such as --total-length '600 km'."
            raise InputError("a rate per km needs the length of the pipes", remedy)
        flags = {
            "--pipe": self.pipe,
            "--id": self.id,
            "--length": self.length,
            "--length-unit": self.length_unit,
            "--laid": self.laid,
            "--pipes-where": " ".join(self.where),
            "--pipes-sheet": self.sheet,
        }
        if has_total and (flag := next((flag for flag, given in flags.items() if given), None)):
            raise InputError(f"{flag} needs an inventory", "Take it out, or give --pipes for --total-length.")

    def read(
        self, log: Records, by: list[str], decimal: str | None, date_order: str | None
    ) -> Inventory | None:
        if self.table is None:
            return None
        if isinstance(self.table, str | os.PathLike) and is_layer(self.table):
            return self._of_layer(os.fspath(self.table), log).read(log, by, decimal, date_order)
        with _pointing_to_damage(log, by):
            named = (self.id, self.length, self.laid)
            records = Records(self.table, self.where, named, self.sheet, decimal, date_order, by)
            id = self.id or id_column(log, self.pipe, records)
            return read_inventory(records, id, self.length, self.length_unit, self.laid, by)

    def _of_layer(self, file: str, log: Records) -> "Mains":
        """The flags for the layer once it is read. Its geometry gives the lengths, unless --length does."""
        check_local(file)
        named = [name for name in (self.id, self.length, self.laid) if name]
        features = read_layer(file, named, self.sheet, purpose="pipes")
        if self.length or not features.has_geometry:
            return self._replace(table=features.table())
        if self.length_unit:
            raise InputError(
                "the geometry gives the lengths", "Take it out, or give --length.", ("--length-unit",)
            )
        try:
            layer = features.as_lines(self.id or id_column(log, self.pipe, Records(features.table())))
        except InputError as error:
            if "crs:" in error.remedy:
                error.remedy = "Give it its CRS in your GIS, or name a column of lengths with --length."
            raise
        layer.note("The lengths are those of the lines, on the ground.")
        if layer.shapes.mended["renamed_features"]:
            layer.note("A break that is logged under a repeated id goes to the first pipe that has it.")
        return self._replace(table=layer, id=layer.id_column, length=GROUND_LENGTH)


@contextmanager
def _pointing_to_damage(log: Records, by: list[str]) -> Iterator[None]:
    """Adds a hint where --by names a column that the log has and the inventory lacks."""
    try:
        yield
    except InputError as error:
        if any(column in log.table and f"no column {column!r}" in error.cause for column in by):
            error.remedy += " For a column of the log, use --damage in place of --by."
        raise
