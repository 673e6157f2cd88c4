"""A scenario file, with the files that it includes merged in beneath it."""

import os
from functools import reduce
from pathlib import Path

from simwds.model import units
from simwds.model.errors import InputError, Key, shown
from simwds.model.preamble import check_format, time_unit_named
from simwds.model.settings import in_one_form, law_named
from simwds.model.written import MOST_VALUES, Null, Source, Written
from simwds.readers.text import decode, read_bytes
from simwds.readers.yaml_text import parse_yaml

MOST_BYTES = 1_000_000  # in a scenario and all that it includes
MOST_FILES = 100
MOST_LEVELS = 10


class Files:
    """The YAML files of one scenario, which share its limits."""

    def __init__(self) -> None:
        self.seen: set[str] = set()
        self.bytes = self.values = 0

    def read(self, path: Path) -> Written:
        """One file's own keys."""
        content = read_bytes(path, MOST_BYTES)
        self.seen.add(os.path.realpath(path))
        self.bytes += len(content)
        _within(len(self.seen), MOST_FILES, "files")
        _within(self.bytes, MOST_BYTES, "bytes")
        keys = parse_yaml(decode(content, str(path)), Source(str(path), path.parent))
        self.values += _size(keys)
        _within(self.values, MOST_VALUES, "values")
        if keys.value is not None and not isinstance(keys.value, dict):
            cause = f"it holds {shown(keys.value)}, not the keys of a scenario"
            raise keys.error(cause, "Check that it is the right file, with a `key: value` on each line.")
        return keys.holding(keys.entries)

    def with_includes(self, keys: Written, path: Path) -> Written:
        return reduce(lambda beneath, over: merged(over, beneath), self._layers(keys, [path]))

    def _layers(self, keys: Written, chain: list[Path]) -> list[Written]:
        """These keys and those of the files that they include, the lowest first."""
        include = keys.at("include")
        layers = []
        if isinstance(include.value, list):
            for index, entry in enumerate(include.value):
                layers += self._included(entry, ("include", index), chain)
        elif not include.is_nothing:
            layers = self._included(include, ("include",), chain)
        return [*layers, keys.without("include")]

    def _included(self, entry: Written, key: Key, chain: list[Path]) -> list[Written]:
        path = entry.path(key)
        if os.path.realpath(path) in map(os.path.realpath, chain):
            circle = " > ".join(each.name for each in [*chain, path])
            raise entry.error(f"the includes go round in a cycle: {circle}", "Take one of them out.", key)
        if os.path.realpath(path) in self.seen:
            return []  # Merged a second time, it would undo the files that came between.
        if len(chain) > MOST_LEVELS:
            raise entry.error(
                f"includes nest more than {MOST_LEVELS} deep", "Include it from higher up.", key
            )
        try:
            keys = self.read(path)
        except InputError as error:
            if error.line is not None:
                raise
            with entry.blamed(key):
                raise
        if not (version := keys.at("format")).is_nothing:
            with version.blamed(("format",)):
                check_format(units.count(version.value))
        return _in_own_unit(self._layers(keys.without("name"), [*chain, path]))


def merged(over: Written, beneath: Written, key: Key = ()) -> Written:
    """The keys of an including file, laid over those of a file that it includes."""
    if over.value is None:
        return beneath
    if key == ("network", "failures") and isinstance(over.value, list) and isinstance(beneath.value, list):
        return over.holding(over.value + beneath.value)
    if key == ("parameter_draws",) and not (over.is_nothing or beneath.is_nothing):
        tables = [each.value if isinstance(each.value, list) else [each] for each in (over, beneath)]
        return over.holding(tables[0] + tables[1])
    if key == ("network",) and not over.at("file").is_nothing:
        beneath = beneath.without("pipes") if beneath.entries else beneath
    if key == ("network", "pipes") and isinstance(beneath.at("file").value, str):
        # A path names another table with the same columns, and inline pipes take the table's place.
        if isinstance(over.value, str):
            return beneath.holding(beneath.entries | {"file": over})
        if any(entry.entries and not entry.at("column").value for entry in over.entries.values()):
            return over
    if not (isinstance(over.value, dict) and isinstance(beneath.value, dict)):
        return over
    if key == ("operation", "start") or law_named(over) not in (None, law_named(beneath)):
        return over
    entries = dict(beneath.value)
    for name, entry in over.entries.items():
        if name not in entries:
            entries[name] = entry
        elif isinstance(entry.value, Null):
            del entries[name]
        else:
            entries[name] = merged(entry, entries[name], (*key, name))
    return in_one_form(over.holding(entries), over.entries.keys() & entries.keys(), key)


def _within(amount: int, most: int, what: str) -> None:
    if amount > most:
        cause = f"the scenario and its includes come to more than {most:,} {what}"
        raise InputError(cause, "Include less, and keep long lists in tables.")


def _size(written: Written) -> int:
    if isinstance(written.value, str):
        return 1
    return 1 + sum(_size(child) for _, child in written.children())


def _in_own_unit(layers: list[Written]) -> list[Written]:
    """Ties an included file's bare times to its `time_unit`, which the file above it may override."""
    given = [layer.at("time_unit") for layer in layers if not layer.at("time_unit").is_nothing]
    if not given:
        return layers
    with given[-1].blamed(("time_unit",)):
        unit = time_unit_named(given[-1].value)
    return [_tied(layer, unit) for layer in layers]


def _tied(written: Written, unit: str) -> Written:
    if isinstance(written.value, dict):
        return written.holding({name: _tied(entry, unit) for name, entry in written.value.items()})
    if isinstance(written.value, list):
        return written.holding([_tied(item, unit) for item in written.value])
    return written.holding(units.InUnit.of(written.value, unit)) if type(written.value) is str else written
