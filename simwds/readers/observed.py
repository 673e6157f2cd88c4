"""The values of an empirical law, where a scenario gives them as a column of a table."""

import os
from functools import cache
from typing import Any

import numpy as np

from simwds.model import units
from simwds.model.errors import Key, shown, unknown
from simwds.model.headings import time_unit_of
from simwds.model.written import Null, Source, Written
from simwds.readers.tables import Table, read_table

MOST_OBSERVED = 500_000  # in all the laws of one scenario
KEYS = ("file", "column", "unit", "sheet", "decimal")


def with_observed_values(keys: Written) -> Written:
    """The keys, with a list in the place of each `values: {file, column}`."""
    return _Columns().resolved(keys, ())


class _Columns:
    def __init__(self) -> None:
        self.read_table = cache(read_table)  # Laws often share a table.
        self.count = 0

    def resolved(self, written: Written, key: Key) -> Written:
        if isinstance(written.value, list):
            return written.holding([self.resolved(item, (*key, i)) for i, item in written.children()])
        if not written.entries:
            return written
        entries = {name: self.resolved(entry, (*key, name)) for name, entry in written.entries.items()}
        law = written.at("law").value
        if (
            isinstance(law, str)
            and law.lower() == "empirical"
            and isinstance(written.at("values").value, dict)
        ):
            entries["values"] = self._values(written.at("values"), (*key, "values"))
        return written.holding(entries)

    def _values(self, given: Written, key: Key) -> Written:
        options = _options(given, key)
        path, column = given.at("file").path((*key, "file")), options["column"]
        with given.at("file").blamed((*key, "file")):
            table = self.read_table(path, (column,), options.get("sheet"))
        with given.blamed(key):
            values = _durations(table, column, options.get("unit"), options.get("decimal"))
        self.count += len(values)
        if self.count > MOST_OBSERVED:
            cause = f"the scenario's tables give more than {MOST_OBSERVED:,} values"
            raise given.error(cause, "Use a sample of them, or fit a law to them.", key)
        if isinstance(column, units.InUnit):
            values = [units.InUnit.of(value, column.time_unit) for value in values]
        source, lines = Source(table.file, path.parent), table.lines.tolist()
        return given.holding(
            [Written(value, source, line) for value, line in zip(values, lines, strict=False)]
        )


def _options(given: Written, key: Key) -> dict[str, Any]:
    options = {}
    for name, entry in given.entries.items():
        with entry.blamed((*key, name)):
            if name not in KEYS:
                raise unknown("key", name, KEYS)
            if name == "column" and isinstance(entry.value, Null):
                options[name] = entry.value.spelling
            elif not entry.is_nothing:
                options[name] = _text(entry)
                if name == "unit":
                    units.seconds_in(options[name])
                if name == "decimal" and options[name] not in (".", ","):
                    raise entry.error(f"{shown(entry.value)} is not a decimal mark", "Use '.' or ','.")
    for name in ("file", "column"):
        if name not in options:
            raise given.error("it is missing", "Write {file: a.csv, column: hours}, or a list.", (*key, name))
    return options


def _text(entry: Written) -> str:
    if not isinstance(entry.value, str | int | os.PathLike):
        raise entry.error(f"{shown(entry.value)} stands where a name belongs", "Give one name.")
    return entry.value if isinstance(entry.value, str) else str(entry.value)


def _durations(table: Table, column: str, unit: str | None, decimal: str | None) -> list[str]:
    """The column as a scenario would spell it. It may end above the others, but it has no gaps."""
    numbers, own_units = table.quantities(column, decimal)
    unit = unit or time_unit_of(column, table.columns)
    length = len(np.trim_zeros(~np.isnan(numbers), "b"))
    if (blank := np.isnan(numbers[:length])).any():
        row = int(blank.argmax())
        cause = f"{shown(cell)} is not a time" if (cell := table.text(column)[row]) else "this cell is blank"
        raise table.error(row, column, cause, "Fill it in, or delete the row.")
    pairs = zip(numbers[:length].tolist(), own_units[:length], strict=True)
    return [f"{number!r} {own or unit}".strip() for number, own in pairs]
