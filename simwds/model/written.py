"""A scenario's keys before they are checked. Each value knows its file and line, for errors and paths."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np

from simwds.model.description import Raw
from simwds.model.errors import InputError, Key, shown

MOST_DEPTH = 50
MOST_VALUES = 200_000

# The keys whose value is an id, with where such ids are defined.
_IDS = {
    "type": ("types",),
    "start": ("operation", "states"),
    **dict.fromkeys(
        ["structure", "series", "parallel", "of", "paths", "cuts", "standby", "fails"], ("components",)
    ),
}


@dataclass(frozen=True, slots=True, eq=False)
class Source:
    """One file, or one batch of settings. What comes straight from Python has no name."""

    name: str = ""  # as messages give it
    folder: Path = Path()  # where its relative paths start


@dataclass(frozen=True, slots=True)
class Null:
    """A plain `null` or `~`. Whether it means nothing or is an id shows only once the files are merged."""

    spelling: str


@dataclass(frozen=True, slots=True)
class Written:
    """Text, a list or a dict of more of these, None for an empty value, a Null, or a Python object.

    Nothing is changed in place, so an alias and its anchor can be the same object.
    """

    value: Raw
    source: Source
    line: int | None = None

    @property
    def entries(self) -> dict[str, "Written"]:
        """Its entries if it is a mapping, and otherwise none."""
        return self.value if isinstance(self.value, dict) else {}

    @property
    def is_nothing(self) -> bool:
        return self.value is None or isinstance(self.value, Null)

    def children(self) -> Iterator[tuple[str | int, "Written"]]:
        yield from enumerate(self.value) if isinstance(self.value, list) else self.entries.items()

    def at(self, *key: str) -> "Written":
        """What is written beneath that key, or an empty value."""
        found = self
        for part in key:
            found = found.entries.get(part) or found.holding(None)
        return found

    def holding(self, value: object) -> "Written":
        """Another value in the same place."""
        return Written(value, self.source, self.line)

    def without(self, *names: str) -> "Written":
        return self.holding({name: entry for name, entry in self.entries.items() if name not in names})

    def error(self, cause: str, remedy: str, key: Key = ()) -> InputError:
        return InputError(cause, remedy, key, self.source.name or None, self.line)

    @contextmanager
    def blamed(self, key: Key) -> Iterator[None]:
        """Puts an error raised inside beneath `key`, and at this line unless it has a line of its own."""
        try:
            yield
        except InputError as error:
            error.key = (*key, *error.key)
            if error.line is None:
                if error.file not in (None, self.source.name):
                    error.cause = f"{error.file}: {error.cause}"
                error.file, error.line = self.source.name or None, self.line
            raise

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Gives an error raised inside the file and line of its key, or of the nearest key above it."""
        try:
            yield
        except InputError as error:
            place = self
            for part in error.key:
                if (child := dict(place.children()).get(part)) is None:
                    break
                place = child
            if error.file is None and place.source.name:
                error.file = place.source.name
                error.line = None if place is self else place.line
            raise

    def path(self, key: Key) -> Path:
        """The file that this value names, relative to the file in which it was written."""
        if not isinstance(self.value, str | os.PathLike) or not self.value:
            given = None if self.is_nothing else self.value
            raise self.error(f"{shown(given)} is not the path of a file", "Write it like data/a.csv.", key)
        return self.source.folder / os.fsdecode(self.value).replace("\\", "/")


def from_python(value: object, source: Source, most_depth: int = MOST_DEPTH) -> Written:
    """A copy of Python's own mappings and lists, so that later changes to them have no effect."""

    def copied(value: object, depth: int) -> Written:
        if depth > most_depth:
            raise too_deep(Written(None, source), most=most_depth)
        if isinstance(value, int) and value.bit_length() > 1000:  # Python refuses even to print the largest.
            raise Written(None, source).error("a number is out of range", "Keep it under 1e30.")
        deeper = repeat(depth + 1)  # A comprehension would take a second stack frame for each level.
        if isinstance(value, Mapping):
            value = dict(zip(map(str, value), map(copied, value.values(), deeper), strict=False))
        elif isinstance(value, list | tuple | Iterator):
            value = list(map(copied, value, deeper))
        elif isinstance(value, np.ndarray):
            value = value.copy()
        return Written(value, source)

    return copied(value, 0)


def to_python(keys: Written) -> Raw:
    """The bare values. A `null` is an id where something of that name is defined, and otherwise None."""

    def bare(written: Written, key: Key) -> object:
        if isinstance(written.value, Null):
            spelling = written.value.spelling
            home = _IDS.get(str(key[-1]))
            return spelling if key == ("name",) or (home and spelling in keys.at(*home).entries) else None
        if not isinstance(written.value, dict | list):
            return written.value
        values = {}
        for part, child in written.children():
            values[part] = bare(child, (*key, part))
        return values if isinstance(written.value, dict) else list(values.values())

    return bare(keys, ())


def too_deep(place: Written, key: Key = (), most: int = MOST_DEPTH) -> InputError:
    return place.error(f"it is nested more than {most} deep", "Write it with fewer levels.", key[:4])
