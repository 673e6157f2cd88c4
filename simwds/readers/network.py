"""The files that a scenario's `network` names."""

from typing import Any

from simwds.model import units
from simwds.model.errors import InputError, Key, shown, unknown
from simwds.model.network.pipework import HEADINGS, Pipework, pipework_of
from simwds.model.written import Written
from simwds.readers.tables import Table, read_table

TABLES = {"attributes": (), "valves": ("link", "node"), "customers": ("node",), "demand": ("node",)}
COLUMNS = tuple(HEADINGS)


def with_network_files(keys: Written) -> Written:
    network = keys.at("network")
    read = {name: entry.holding(_read(name, entry)) for name, entry in network.entries.items()}
    return keys.holding(keys.entries | {"network": network.holding(read)}) if read else keys


def _read(name: str, entry: Written) -> Any:
    key = ("network", name)
    if isinstance(entry.value, Pipework | Table):  # A `Scenario` that is loaded again has read its files.
        return entry.value
    if name == "file" and not entry.is_nothing:
        from simwds.readers.epanet import read_epanet  # epanet-plus is not to be had on every machine.

        path = entry.path(key)
        with entry.blamed(key):
            return read_epanet(path)
    if not _names_a_table(name, entry):
        return entry.value
    return _pipes(entry, key) if name == "pipes" else _table(entry, key, TABLES[name], ())


def _names_a_table(name: str, entry: Written) -> bool:
    """A table is given as its path, as `{file: path, ...}`, or from Python as a DataFrame."""
    if name not in ("pipes", *TABLES):
        return False
    given = entry.at("file").value if entry.entries else entry.value
    if isinstance(given, str):
        return given != "length" and not units.is_number(given)
    return hasattr(given, "__fspath__") or hasattr(given, "columns")


def _table(entry: Written, key: Key, having: tuple[str, ...], other_keys: tuple[str, ...]) -> Table:
    for name, option in entry.entries.items():
        with option.blamed((*key, name)):
            if name not in (known := ("file", "sheet", *other_keys)):
                raise unknown("key", name, known)
    file, sheet = entry.at("file") if entry.entries else entry, entry.at("sheet")
    source = file.value if hasattr(file.value, "columns") else file.path(key)
    with file.blamed(key):
        table = read_table(source, having, None if sheet.is_nothing else str(sheet.value))
        if not len(table):
            raise InputError("the table has no rows", "Add rows beneath its headings.", file=table.file)
        return table


def _pipes(entry: Written, key: Key) -> Pipework:
    named, given_units = {}, {}
    for name in COLUMNS:
        given = entry.at(name)
        if given.is_nothing:
            continue
        column, unit = (
            (given.at("column").value, given.at("unit").value) if given.entries else (given.value, None)
        )
        with given.blamed((*key, name)):
            if not isinstance(column, str) or given.entries.keys() - {"column", "unit"}:
                raise InputError(
                    f"{shown(given.value)} names no column", "Write a name, or {column: NAME, unit: m}."
                )
            named[name] = column
            if unit is not None:
                units.length(f"1 {unit}")
                given_units[name] = str(unit)
    table = _table(entry, key, tuple(named.values()), COLUMNS)
    for name in [name for name in named if entry.at(name).source != entry.at("file").source]:
        if named[name] not in table:  # An included file named it, for a table that this one has replaced.
            del named[name]
            given_units.pop(name, None)
    with entry.blamed(key):
        for column in named.values():
            table.text(column)
        return pipework_of(table, named, given_units)
