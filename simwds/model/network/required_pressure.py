"""The pressure at which a consumer gets all its demand: one for all, or by node."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter

from simwds.model import units
from simwds.model.description import Array, Description, Id, Positive
from simwds.model.errors import InputError, under, unknown
from simwds.model.headings import name_and_length_unit
from simwds.model.network.attributes import (
    NODE_HEADINGS,
    Table,
    check_ids,
    indexes_of,
    required_column,
)

Head = Annotated[float, BeforeValidator(units.head), Positive]  # m of water
LEAST_REQUIRED_PRESSURE = 0.1  # m; EPANET takes no less.
HEADINGS = ("required pressure", "pressure")

_HEAD = TypeAdapter[float](Head)
_HEADS = TypeAdapter(dict[Id, Head])


def _nodes(given: object) -> object:
    return given if isinstance(given, Table) else _HEADS.validate_python(given)


class ByNode(Description):
    default: Head
    nodes: Annotated[Table | dict[str, float], PlainValidator(_nodes)] = Field(default_factory=dict)


def parse_required(given: object) -> float | ByNode | None:
    if given is None or isinstance(given, ByNode):
        return given
    return ByNode.model_validate(given) if isinstance(given, Mapping) else _HEAD.validate_python(given)


def checked_pressure(metres: float) -> float:
    if metres < LEAST_REQUIRED_PRESSURE:
        raise InputError(f"EPANET needs at least {LEAST_REQUIRED_PRESSURE:g} m", "Give one such as 20 m.")
    return metres


def required_at(nodes: list[str], required: float | ByNode) -> Array:
    """In metres of water, for each of those nodes."""
    if not isinstance(required, ByNode):
        return np.full(len(nodes), required)
    pressures = np.full(len(nodes), required.default)
    with under("required_pressure", "nodes"):
        if isinstance(required.nodes, Table):
            places, own = _tabled(required.nodes, nodes)
            pressures[places] = own
            return pressures
        index = {name: place for place, name in enumerate(nodes)}
        for name, pressure in required.nodes.items():
            if name not in index:
                raise unknown("node", name, nodes, (name,))
            pressures[index[name]] = pressure
    return pressures


def _tabled(table: Table, nodes: list[str]) -> tuple[Array, list[float]]:
    ids = required_column(table, (*NODE_HEADINGS, "id"))
    column = required_column(table, HEADINGS)
    check_ids(table, ids)
    numbers, own_units = table.quantities(column)
    pressures = []
    for row, (number, unit) in enumerate(zip(numbers.tolist(), own_units, strict=True)):
        if not number > 0:
            raise table.error(row, column, "there is no pressure above 0", "Give one, such as 35 m.")
        try:
            pressures.append(units.head(f"{number!r} {unit or name_and_length_unit(column)[1]}".strip()))
        except InputError as error:
            raise table.error(row, column, error.cause, error.remedy) from None
    return indexes_of(table, ids, nodes, "node"), pressures
