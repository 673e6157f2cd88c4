"""Values that remember where they were written, so that errors and relative paths survive merging."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simwds.model.errors import InputError, Key, shown

MOST_DEPTH = 50
MOST_VALUES = 200_000


@dataclass(frozen=True, slots=True)
class Source:
    name: str  # as messages give it
    folder: Path  # where its relative paths start


@dataclass(frozen=True, slots=True)
class Null:
    """A plain `null` or `~`. Whether it means nothing or is an id shows only once the files are merged."""

    spelling: str


@dataclass(frozen=True, slots=True)
class Written:
    """Text, a list or a dict of more of these, None for an empty value, a Null, or a Python object.

    Nothing is changed in place, so an alias and its anchor can be the same object.
    """

    value: Any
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

    def holding(self, value: Any) -> "Written":
        """Another value in the same place."""
        return replace(self, value=value)

    def without(self, *names: str) -> "Written":
        return self.holding({name: entry for name, entry in self.entries.items() if name not in names})

    def error(self, cause: str, remedy: str, key: Key = ()) -> InputError:
        return InputError(cause, remedy, key, self.source.name, self.line)

    @contextmanager
    def blamed(self, key: Key) -> Iterator[None]:
        """Gives an error raised inside this key. One that has no line of its own is placed here too."""
        try:
            yield
        except InputError as error:
            error.key = (*key, *error.key)
            if error.line is None:
                if error.file not in (None, self.source.name):
                    error.cause = f"{error.file}: {error.cause}"
                error.file, error.line = self.source.name, self.line
            raise

    def path(self, key: Key) -> Path:
        """The file that this value names, relative to the file in which it was written."""
        if not isinstance(self.value, str | os.PathLike) or not self.value:
            given = None if self.is_nothing else self.value
            raise self.error(f"{shown(given)} is not the path of a file", "Write it like data/a.csv.", key)
        return self.source.folder / os.fsdecode(self.value).replace("\\", "/")


def from_python(value: Any, source: Source, depth: int = 0) -> Written:
    if depth > MOST_DEPTH:
        raise too_deep(Written(None, source))
    if isinstance(value, int) and value.bit_length() > 1000:  # Python refuses even to print the largest.
        raise InputError("a number is out of range", "Keep it under 1e30.", file=source.name)
    if isinstance(value, Mapping):
        value = {str(name): from_python(entry, source, depth + 1) for name, entry in value.items()}
    elif isinstance(value, list | tuple):
        value = [from_python(item, source, depth + 1) for item in value]
    return Written(value, source)


def too_deep(place: Written, key: Key = ()) -> InputError:
    return place.error(f"it is nested more than {MOST_DEPTH} deep", "Write it with fewer levels.", key[:4])
