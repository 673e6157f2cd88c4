"""A network with everything resolved: its sections, valves, sources, consumers and components."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.errors import InputError, under, unknown
from simwds.model.fleet import Fleet
from simwds.model.network.attributes import (
    NODE_HEADINGS,
    Table,
    check_ids,
    folded,
    indexes_of,
    required_column,
)
from simwds.model.network.components import Components, components_of, matched_again
from simwds.model.network.network import DownWhen, Network
from simwds.model.network.pipework import Pipework
from simwds.model.network.programme import Programme, Renewable, years_by_link
from simwds.model.network.required_pressure import required_at
from simwds.model.network.sections import Sections, sections_of

OF_TOPOLOGY = {
    "valves",
    "extra_valves",
    "stuck_valves",
    "sources",
    "demand",
    "customers",
    "watch",
    "down_when",
}
# The values of these leave the graph as it is.
RULES = ("defaults", "failures", "renewed", "programme", "stuck_valves")
YES, NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0", "")


class Consumers(NamedTuple):
    names: list[str]
    element: Array  # a node's index; or for a section, its index after all the nodes
    weight: Array
    customers: Array | None  # as given by node; None where they are spread by weight or not given


@dataclass(frozen=True, eq=False)
class Layout:
    network: Network  # with the share in `down_when` worked out
    pipework: Pipework
    sections: Sections
    sources: Array  # indexes of nodes
    consumers: Consumers  # whether or not water reaches them
    components: Components
    notes: tuple[str, ...]
    follows_rules: bool = True  # False once a study has given it another fleet
    programme: Programme | None = None

    @property
    def fleet(self) -> Fleet:
        return self.components.fleet

    @property
    def has_stuck_valves(self) -> bool:
        """Whether any valve may fail to close."""
        sections = self.sections
        own = sections.stuck[sections.valved & ~sections.closed[:, None]]
        return bool(np.where(np.isnan(own), self.network.stuck_valves, own).any())

    @property
    def renewable(self) -> Renewable:
        return Renewable(self.network, self.pipework, self.sections, self.components)

    def _with_programme(self, types: Mapping[str, Component]) -> "Layout":
        if self.network.programme is None:
            return replace(self, programme=None)
        years = years_by_link(self.network.programme, self.pipework)
        return replace(self, programme=self.renewable.programme(years, types))

    def with_fleet(self, fleet: Fleet) -> "Layout":
        return replace(self, components=self.components._replace(fleet=fleet), follows_rules=False)

    def with_rules_of(self, network: Network, types: Mapping[str, Component]) -> "Layout":
        """For a network that differs only in the values of `RULES`. All else is shared."""
        rules = {key: getattr(network, key) for key in RULES}
        network = self.network.model_copy(update=rules)
        components = matched_again(self.components, network, self.pipework, self.sections, types)
        return replace(self, network=network, components=components)._with_programme(types)

    @classmethod
    def of(cls, network: Network, types: Mapping[str, Component], start_date: date | None = None) -> "Layout":
        pipework = network.file or network.pipes
        assert pipework is not None
        if network.attributes is not None:
            with under("attributes"):
                pipework = pipework.with_attributes(network.attributes)
        notes = list(pipework.notes)
        sections = sections_of(network, pipework, notes)
        if pipework.has_topology:
            sources = _sources(network, pipework)
            consumers = _consumers(network, pipework, sections, notes)
            _check_watched(network, pipework, consumers)
            if network.required_pressure:
                required_at(pipework.nodes, network.required_pressure)  # It refuses unknown nodes.
            network = _with_threshold(network, pipework)
        else:
            sources = np.zeros(0, np.int64)
            consumers = Consumers([], np.zeros(0, np.int64), np.zeros(0), None)
            for key in sorted(network.model_fields_set & OF_TOPOLOGY):
                raise InputError("it needs to know where pipes run", "Give them a from and a to.", (key,))
            notes.append(
                "The pipes have no from and to, so there are only failures, crews and costs to count."
            )
        components = components_of(network, pipework, sections, sources, types, start_date, notes)
        return cls(network, pipework, sections, sources, consumers, components, tuple(notes))._with_programme(
            types
        )


def _with_threshold(network: Network, pipework: Pipework) -> Network:
    """Dawidowicz and Czapczuk's N_gr: one section's share of the serving pipes, if that is the larger."""
    if network.down_when is None or (section := network.down_when.one_section) is None:
        return network
    serving = float(pipework.length[~_in_transit(pipework)].sum())
    if section >= serving:
        cause = f"the pipes that are not in transit come to only {serving:,g} m"
        raise InputError(cause, "Give a shorter length.", ("down_when", "one_section"))
    share = max(network.down_when.unserved_over, section / serving)
    return network.model_copy(update={"down_when": DownWhen(unserved_over=share)})


def _sources(network: Network, pipework: Pipework) -> Array:
    if network.sources is None:
        sources = np.flatnonzero(pipework.is_reservoir | ~np.isnan(pipework.storage) | (pipework.demand < 0))
    else:
        with under("sources"):
            sources = np.flatnonzero(_by_node(dict.fromkeys(network.sources, 1.0), pipework, "source"))
    if not len(sources):
        raise InputError("the network has no source", "List the nodes that supply it.", ("sources",))
    return sources


def _consumers(network: Network, pipework: Pipework, sections: Sections, notes: list[str]) -> Consumers:
    demand = network.demand
    nodes = sections.nodes
    weight = np.zeros(len(nodes) + len(sections.names))
    with under("demand"):
        if isinstance(demand, str):
            weight[len(nodes) :] = sections.length * ~_in_transit(pipework)[sections.link]
        else:
            weight[: len(pipework.nodes)] = (
                pipework.demand if demand is None else _by_node(demand, pipework, "demand")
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
            by_node = _by_node(network.customers, pipework, "customers")
            if not (customers := by_node[element]).any():
                raise InputError("no consumer has any", "Give them at nodes that have a demand.")
        if stray := np.delete(by_node, element).sum():
            notes.append(f"{stray:,g} customers are at nodes with no demand, and are left out.")
    for table in (demand, network.customers):
        if isinstance(table, Table):
            notes += [note for note in table.notes if note not in notes]
    return Consumers([names[index] for index in element], element, weight[element], customers)


def _check_watched(network: Network, pipework: Pipework, consumers: Consumers) -> None:
    for name in network.watch:
        if name in consumers.names:
            continue
        if name in pipework.nodes and not isinstance(network.demand, str):
            cause = "this node has no demand, so it is not a consumer"
            raise InputError(cause, "Watch a node that has one, or give it a demand.", ("watch", name))
        raise unknown("consumer", name, consumers.names, ("watch", name))


def _by_node(given: Table | Mapping[str, float], pipework: Pipework, column: str) -> Array:
    values = np.zeros(len(pipework.nodes))
    if isinstance(given, Mapping):
        index = {name: place for place, name in enumerate(pipework.nodes)}
        for name, value in given.items():
            if name not in index:
                raise unknown("node", name, pipework.nodes, (name,))
            values[index[name]] = value
        return values
    ids = required_column(given, (*NODE_HEADINGS, "id"))
    column = required_column(given, (column, "count", "weight"))
    check_ids(given, ids)
    numbers, own_units = given.quantities(column)
    if (wrong := ~(numbers >= 0) | (own_units != "")).any():
        raise given.error(
            int(wrong.argmax()), column, "there is no plain number of 0 or more", "Give one, such as 12."
        )
    values[indexes_of(given, ids, pipework.nodes, "node")] = numbers
    return values


def _in_transit(pipework: Pipework) -> Array:
    if (attribute := pipework.attributes.get("transit")) is None:
        return np.zeros(len(pipework.links), bool)
    cells = [folded(cell) for cell in attribute.text()]
    for link, cell in enumerate(cells):
        if cell not in YES + NO:
            raise attribute.error(link, f"transit is {cell!r}", "Write true or false.")
    return np.isin(cells, YES)
