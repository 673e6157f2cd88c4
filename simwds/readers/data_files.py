"""Reads the data files that a scenario names: a network's, matrices, draws and observed values."""

import os
import re
from collections.abc import Callable
from functools import cache

import numpy as np

from simwds.model import units
from simwds.model.description import Array
from simwds.model.doubt import JointDraws
from simwds.model.drawing import all_mentions
from simwds.model.errors import InputError, Key, shown, unknown
from simwds.model.headings import time_unit_of
from simwds.model.network import history
from simwds.model.network.network import crs_code
from simwds.model.network.pipework import HEADINGS, Pipework, pipework_of
from simwds.model.written import Null, Source, Written
from simwds.readers import programmes
from simwds.readers.tables import Table, read_table
from simwds.readers.tables.gis_files import check_local, is_layer
from simwds.readers.tables.layers import Features, read_layer
from simwds.readers.tables.matrix import matrix_of

TABLES = {
    "attributes": (),
    "valves": ("link", "node"),
    "customers": ("node",),
    "demand": ("node",),
}
POINTS = ("valves", "sources", "customers", "demand")
COLUMNS = tuple(HEADINGS)
KEYS_OF_VALUES = ("file", "column", "unit", "sheet", "decimal")  # of an empirical law's `values`
MOST_OBSERVED = 500_000  # values, in all the empirical laws and the demand of one scenario

ColumnReader = Callable[[Table, str, str | None, str | None], list[str]]  # given the unit and decimal mark


def with_network_files(keys: Written) -> Written:
    network = keys.at("network")
    read = {
        name: entry.holding(_network_entry(name, entry, network.at("crs")))
        for name, entry in network.entries.items()
    }
    return keys.holding(keys.entries | {"network": network.holding(read)}) if read else keys


def _network_entry(name: str, entry: Written, crs: Written) -> object:
    key = ("network", name)
    if isinstance(entry.value, Pipework | Table):  # A `Scenario` that is loaded again has read its files.
        return entry.value
    if name == "file" and not entry.is_nothing:
        from simwds.readers.epanet import read_epanet  # epanet-plus is not available on every machine.

        path = entry.path(key)
        with entry.blamed(key):
            return read_epanet(path)
    if name == "history" and entry.entries and _names_a_table(entry):
        table = _table(entry, key, history.COLUMNS[1:], ("heterogeneity", "draw"))
        return entry.without("sheet").entries | {"file": entry.at("file").holding(table)}
    if name == "required_pressure" and _names_a_table(nodes := entry.at("nodes")):
        return entry.entries | {"nodes": nodes.holding(_table(nodes, (*key, "nodes"), ("node",), ()))}
    if name == "programme" and _names_a_table(entry):
        return _programme(entry, key)
    if name in POINTS and _names_a_layer(entry):
        return _points(entry, key, crs)
    if name not in ("pipes", *TABLES) or not _names_a_table(entry):
        return entry.value
    return _pipes(entry, key, crs) if name == "pipes" else _table(entry, key, TABLES[name], ())


def _programme(entry: Written, key: Key) -> object:
    table = _table(entry, key, (), programmes.CHOICES)
    strategy, budget = (
        None if entry.at(name).is_nothing else entry.at(name).value for name in programmes.CHOICES
    )
    with entry.blamed(key):
        if programmes.is_from_renew(table):
            years = programmes.years_in(table, strategy, budget)
            return {pipe: entry.holding(year) for pipe, year in years.items()}
        if strategy is not None or budget is not None:
            cause = "`strategy` and `budget` choose among the rows that `renew` writes, and these are others"
            raise InputError(cause, "Give the file alone.")
    return table


def _named_file(entry: Written) -> Written:
    """A file is written alone, or as `{file: ...}` with other keys beside it."""
    return entry.at("file") if entry.entries else entry


def _names_a_layer(entry: Written) -> bool:
    given = _named_file(entry).value
    return isinstance(given, str | os.PathLike) and is_layer(given)


def _names_a_table(entry: Written) -> bool:
    """A table is given as its path, as `{file: path, ...}`, or from Python as a DataFrame."""
    given = _named_file(entry).value
    if isinstance(given, Table):
        return False
    if isinstance(given, str):
        return given != "length" and not units.is_number(given)
    return hasattr(given, "__fspath__") or hasattr(given, "columns")


def _file(entry: Written, key: Key, known: tuple[str, ...]) -> Written:
    """The entry's file, once its other keys are found to be among those known."""
    for name, option in entry.entries.items():
        with option.blamed((*key, name)):
            if name not in ("file", *known):
                raise unknown("key", name, ("file", *known))
    file = _named_file(entry)
    if isinstance(file.value, str | os.PathLike):
        with file.blamed(key):
            check_local(file.value, file.source.folder)
    return file


def _features(entry: Written, key: Key, having: tuple[str, ...], other_keys: tuple[str, ...]) -> Features:
    """A `sheet` stands for a `layer`, as it does in `fit`."""
    file = _file(entry, key, ("layer", "crs", "sheet", *other_keys))
    layer = next((str(entry.at(name).value) for name in ("layer", "sheet") if _is_given(entry, name)), None)
    with entry.at("crs").blamed((*key, "crs")):
        crs = crs_code(entry.at("crs").value) if _is_given(entry, "crs") else None
    path = file.path(key)
    with file.blamed(key):
        return read_layer(os.fspath(path), having, layer, crs, purpose=str(key[-1]))


def _is_given(entry: Written, name: str) -> bool:
    """Not so if an included file gave it, for a file that this one has replaced with another."""
    given, file = entry.at(name), entry.at("file")
    return not given.is_nothing and (name != "sheet" or given.source == file.source)


def _usual_crs(crs: Written) -> str | None:
    with crs.blamed(("network", "crs")):
        return None if crs.is_nothing else crs_code(crs.value)


def _points(entry: Written, key: Key, crs: Written) -> Table:
    ids = None if entry.at("id").is_nothing else str(entry.at("id").value)
    features, usual_crs = _features(entry, key, (), ("id",)), _usual_crs(crs)
    with entry.blamed(key):
        return features.as_points(ids, usual_crs) if features.has_geometry else features.table()


def _table(entry: Written, key: Key, having: tuple[str, ...], other_keys: tuple[str, ...]) -> Table:
    if _names_a_layer(entry):
        return _features(entry, key, having, other_keys).table()
    file = _file(entry, key, ("sheet", *other_keys))
    sheet = entry.at("sheet")
    source = file.value if hasattr(file.value, "columns") else file.path(key)
    with file.blamed(key):
        table = read_table(source, having, None if sheet.is_nothing else str(sheet.value))
        if not len(table):
            raise InputError("the table has no rows", "Add rows beneath its headings.", file=table.file)
        return table


def _pipes(entry: Written, key: Key, crs: Written) -> Pipework:
    named, given_units = {}, {}
    for name in COLUMNS:
        given = entry.at(name)
        if given.is_nothing:
            continue
        column = given.at("column").value if given.entries else given.value
        unit = given.at("unit").value if given.entries else None
        with given.blamed((*key, name)):
            if not isinstance(column, str) or given.entries.keys() - {"column", "unit"}:
                cause = f"{shown(given.value)} names no column"
                raise InputError(cause, "Write a name, or {column: NAME, unit: m}.")
            named[name] = column
            if unit is not None:
                units.length(f"1 {unit}")
                given_units[name] = str(unit)
    having, usual_crs = tuple(named.values()), _usual_crs(crs)
    features = _features(entry, key, having, COLUMNS) if _names_a_layer(entry) else None
    table = features.table() if features else _table(entry, key, having, COLUMNS)
    for name in [name for name in named if entry.at(name).source != entry.at("file").source]:
        if named[name] not in table:  # An included file named it, for a table that this one has replaced.
            del named[name]
            given_units.pop(name, None)
    with entry.blamed(key):
        if features and features.has_geometry:
            table = features.as_lines(named.get("id"), usual_crs)
        for column in named.values():
            table.text(column)
        return pipework_of(table, named, given_units)


def with_parameter_draws(keys: Written) -> Written:
    given = keys.at("parameter_draws")
    if given.is_nothing:
        return keys
    mentioned = {name for _, name in all_mentions(keys)}
    tables = [
        _joint_draws(each, mentioned) for each in (given.value if isinstance(given.value, list) else [given])
    ]
    return keys.holding(keys.entries | {"parameter_draws": given.holding(tables)})


def _joint_draws(entry: Written, mentioned: set[str]) -> Written:
    if isinstance(entry.value, JointDraws):
        return entry
    table = _table(entry, ("parameter_draws",), (), ())
    with entry.blamed(("parameter_draws",)):
        return entry.holding(JointDraws.of(table, mentioned))


def with_matrix_tables(keys: Written) -> Written:
    """The keys, with lists in the place of each table of `operation.matrix`."""
    operation = keys.at("operation")
    matrix, names = operation.at("matrix"), list(operation.at("states").entries)
    tables = [name for name in ("p", "mean") if names and _names_a_matrix(matrix.at(name))]
    if not tables:
        return keys
    read = {name: _matrix(matrix.at(name), ("operation", "matrix", name), names) for name in tables}
    operation = operation.holding(operation.entries | {"matrix": matrix.holding(matrix.entries | read)})
    return keys.holding(keys.entries | {"operation": operation})


def _names_a_matrix(entry: Written) -> bool:
    given = _named_file(entry).value
    if isinstance(given, str):
        return not (units.is_number(given) or re.fullmatch(r"[\d.]+ *[a-z]*", given))
    return hasattr(given, "__fspath__") or hasattr(given, "columns")


def _matrix(entry: Written, key: Key, names: list[str]) -> Written:
    table = _table(entry, key, tuple(names), ())
    with entry.blamed(key):
        matrix = matrix_of(table, names)
    file = _named_file(entry).value
    source = Source(table.file, entry.source.folder)

    def written(cell: str, line: int) -> Written:
        is_included = isinstance(file, units.InUnit)
        return Written(units.InUnit.of(cell, file.time_unit) if is_included else cell, source, line)

    rows = zip(matrix.rows, matrix.lines, strict=True)
    return entry.holding([Written([written(cell, line) for cell in row], source, line) for row, line in rows])


def with_observed_values(keys: Written) -> Written:
    """The keys, with a list in the place of each `values: {file, column}`."""
    return _ObservedValues().resolved(keys, ())


class _ObservedValues:
    """Reads the columns that empirical laws and the demand name, and counts their values."""

    def __init__(self) -> None:
        self.read_table = cache(read_table)  # Laws often share a table.
        self.count = 0

    def resolved(self, written: Written, key: Key) -> Written:
        if isinstance(written.value, list):
            return written.holding([self.resolved(item, (*key, i)) for i, item in written.children()])
        if not written.entries:
            return written
        entries = {name: self.resolved(entry, (*key, name)) for name, entry in written.entries.items()}
        law = entries["law"].value if "law" in entries else None
        if (
            isinstance(law, str)
            and law.lower() == "empirical"
            and isinstance(written.at("values").value, dict)
        ):
            entries["values"] = self._values(written.at("values"), (*key, "values"), _durations)
        if key == ("demand",) and isinstance(written.at("values").value, dict):
            entries["values"] = self._values(written.at("values"), (*key, "values"), _flows)
        return written.holding(entries)

    def _values(self, given: Written, key: Key, read: ColumnReader) -> Written:
        options = _options(given, key)
        path = given.at("file").path((*key, "file"))
        column = options["column"]
        with given.at("file").blamed((*key, "file")):
            table = self.read_table(path, (column,), options.get("sheet"))
        with given.blamed(key):
            values = read(table, column, options.get("unit"), options.get("decimal"))
        self.count += len(values)
        if self.count > MOST_OBSERVED:
            cause = f"the scenario's tables give more than {MOST_OBSERVED:,} values"
            raise given.error(cause, "Use a sample of them, or fit a law to them.", key)
        if isinstance(column, units.InUnit):
            values = [units.InUnit.of(value, column.time_unit) for value in values]
        source = Source(table.file, path.parent)
        lines = table.lines.tolist()
        return given.holding(
            [Written(value, source, line) for value, line in zip(values, lines, strict=False)]
        )


def _options(given: Written, key: Key) -> dict[str, str]:
    options = {}
    for name, entry in given.entries.items():
        with entry.blamed((*key, name)):
            if name not in KEYS_OF_VALUES:
                raise unknown("key", name, KEYS_OF_VALUES)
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
    """The column's times as a scenario would write them. Blanks are allowed only at its end."""
    numbers, own_units = table.quantities(column, decimal)
    unit = unit or time_unit_of(column, table.columns)
    length = _filled_rows(table, column, numbers, "a time")
    pairs = zip(numbers[:length].tolist(), own_units[:length], strict=True)
    return [f"{number!r} {own or unit}".strip() for number, own in pairs]


def _flows(table: Table, column: str, unit: str | None, decimal: str | None) -> list[str]:
    if unit:
        raise InputError("a demand is a plain volume per `time_unit`", "Take `unit` out.", ("unit",))
    numbers = table.numbers(column, decimal)
    return [repr(number) for number in numbers[: _filled_rows(table, column, numbers, "a number")].tolist()]


def _filled_rows(table: Table, column: str, numbers: Array, what: str) -> int:
    length = len(np.trim_zeros(~np.isnan(numbers), "b"))
    if (blank := np.isnan(numbers[:length])).any():
        row = int(blank.argmax())
        cause = f"{shown(cell)} is not {what}" if (cell := table.text(column)[row]) else "this cell is blank"
        raise table.error(row, column, cause, "Fill it in, or delete the row.")
    return length
