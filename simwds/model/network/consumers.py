"""Who takes water from a network, and how much each counts."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError, under, unknown
from simwds.model.network.attributes import (
    NODE_HEADINGS,
    Table,
    check_ids,
    folded,
    indexes_of,
    required_column,
)
from simwds.model.network.network import Network
from simwds.model.network.pipework import Pipework
from simwds.model.network.sections import Sections

YES, NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0", "")


class Consumers(NamedTuple):
    names: list[str]
    element: Array  # a node's index; or for a section, its index after all the nodes
    weight: Array
    customers: Array | None  # as given by node; None where they are spread by weight or not given

    @classmethod
    def none(cls) -> "Consumers":
        return cls([], np.zeros(0, np.int64), np.zeros(0), None)


def consumers_of(network: Network, pipework: Pipework, sections: Sections, notes: list[str]) -> Consumers:
    demand = network.demand
    nodes = sections.nodes
    weight = np.zeros(len(nodes) + len(sections.names))
    with under("demand"):
        if isinstance(demand, str):
            weight[len(nodes) :] = sections.length * ~in_transit(pipework)[sections.link]
        else:
            weight[: len(pipework.nodes)] = (
                pipework.demand if demand is None else amounts_by_name(demand, pipework.nodes, "demand")
            )
        if not (weight > 0).any():
            raise InputError("the network has no consumer", "Map nodes to their demands, or write `length`.")
    element = np.flatnonzero(weight > 0)
    names = [*nodes, *sections.names]
    customers = None
    if isinstance(network.customers, Table | dict):
        with under("customers"):
            if isinstance(demand, str):
                raise InputError("they are by node, but demand is by length", "Give their total.")
            by_node = amounts_by_name(network.customers, pipework.nodes, "customers")
            if not (customers := by_node[element]).any():
                raise InputError("no consumer has any", "Give them at nodes that have a demand.")
        if stray := np.delete(by_node, element).sum():
            notes.append(f"{stray:,g} customers are at nodes with no demand, and are left out.")
    for table in (demand, network.customers):
        if isinstance(table, Table):
            notes += [note for note in table.notes if note not in notes]
    return Consumers([names[index] for index in element], element, weight[element], customers)


def amounts_by_name(
    given: Table | Mapping[str, float], names: list[str], column: str, what: str = "node"
) -> Array:
    values = np.zeros(len(names))
    if isinstance(given, Mapping):
        index = {name: place for place, name in enumerate(names)}
        for name, value in given.items():
            if name not in index:
                raise unknown(what, name, names, (name,))
            values[index[name]] = value
        return values
    ids = required_column(given, (*NODE_HEADINGS, "id"))
    column = required_column(given, (column, "count", "weight"))
    check_ids(given, ids)
    numbers = amounts_in(given, column)
    values[indexes_of(given, ids, names, what)] = numbers
    return values


def amounts_in(table: Table, column: str, blank: float = np.nan) -> Array:
    numbers, own_units = table.quantities(column)
    if blank >= 0 and (blanks := int(np.isnan(numbers).sum())):
        table.note(f"Each blank in the column {column!r} counts {blank:g}. There are {blanks:,}.")
        numbers = np.where(np.isnan(numbers), blank, numbers)
    if (wrong := ~(numbers >= 0) | (own_units != "")).any():
        raise table.error(
            int(wrong.argmax()), column, "there is no plain number of 0 or more", "Give one, such as 12."
        )
    return numbers


def in_transit(pipework: Pipework) -> Array:
    if (attribute := pipework.attributes.get("transit")) is None:
        return np.zeros(len(pipework.links), bool)
    cells = [folded(cell) for cell in attribute.text()]
    for link, cell in enumerate(cells):
        if cell not in YES + NO:
            raise attribute.error(link, f"transit is {cell!r}", "Write true or false.")
    return np.isin(cells, YES)
