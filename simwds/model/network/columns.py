"""Values that a rule reads from a column of the pipes' table: `{column: NAME, unit: U}`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError, Key, unknown
from simwds.model.headings import time_unit_of
from simwds.model.network.attributes import folded
from simwds.model.network.pipework import Pipework
from simwds.model.units import InUnit


def references(given: Any, key: Key = ()) -> Iterator[tuple[Key, Mapping[str, Any]]]:
    """Each reference to a column within a value, with its key."""
    if isinstance(given, Mapping) and "column" in given:
        yield key, given
    elif isinstance(given, Mapping | list | tuple):
        for part, value in given.items() if isinstance(given, Mapping) else enumerate(given):
            yield from references(value, (*key, part))


def filled(given: Any, cells: Iterator[str]) -> Any:
    """The value with the next cell in the place of each reference."""
    if isinstance(given, Mapping):
        return (
            next(cells) if "column" in given else {key: filled(value, cells) for key, value in given.items()}
        )
    return [filled(value, cells) for value in given] if isinstance(given, list | tuple) else given


def cells_of(pipework: Pipework, links: Array, key: Key, reference: Mapping[str, Any]) -> list[str]:
    """Those links' cells, as a scenario would spell them."""
    for name in reference:
        if name not in ("column", "unit"):
            raise unknown("key", name, ("column", "unit"), (*key, name))
    if (attribute := pipework.attributes.get(folded(str(reference["column"])))) is None:
        raise unknown("column", reference["column"], pipework.attributes, (*key, "column"))
    numbers, own_units = (column[links] for column in attribute.quantities())
    if (blank := np.isnan(numbers)).any():
        cause = f"the column {attribute.column!r} has no value for {pipework.links[links[blank.argmax()]]!r}"
        raise InputError(cause, "Fill it in, or give that pipe another rule.", key)
    unit = str(reference.get("unit") or "").removeprefix("1")
    cells = [
        f"{number!r} {own or unit}".strip() for number, own in zip(numbers.tolist(), own_units, strict=True)
    ]
    of_heading = time_unit_of(attribute.column, attribute.table.columns)
    return [InUnit.of(cell, of_heading) for cell in cells] if of_heading else cells
