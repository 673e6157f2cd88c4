"""A network with everything resolved: its sections, valves, sources, consumers and components."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.errors import InputError, under, unknown
from simwds.model.fleet import Fleet
from simwds.model.network.attributes import (
    NODE_HEADINGS,
    columns_named,
)
from simwds.model.network.components import Components, components_of, matched_again
from simwds.model.network.consumers import Consumers, amounts_by_name, consumers_of, in_transit
from simwds.model.network.layers.survey import Survey
from simwds.model.network.network import DownWhen, Network
from simwds.model.network.pipework import Pipework
from simwds.model.network.programme import Programme, Renewable, years_by_link
from simwds.model.network.required_pressure import required_at
from simwds.model.network.sections import Sections, sections_of
from simwds.model.network.shapes import Layer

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
RULES = ("defaults", "failures", "history", "renewed", "programme", "stuck_valves")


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
    survey: Survey | None = None  # if its pipes are a GIS layer
    programme: Programme | None = None

    @property
    def fleet(self) -> Fleet:
        return self.components.fleet

    @property
    def has_flows(self) -> bool:
        """Whether the consumers' weights are demands in m³/s, as only an EPANET file gives them."""
        return self.network.demand is None and self.survey is None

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

    def renewing(self, programme: dict[str, int] | None, types: Mapping[str, Component]) -> "Layout":
        """With another programme. The components are not matched again."""
        network = self.network.model_copy(update={"programme": programme})
        return replace(self, network=network)._with_programme(types)

    def with_fleet(self, fleet: Fleet, renewed: Fleet | None = None) -> "Layout":
        programme = replace(self.programme, new=renewed) if self.programme and renewed else self.programme
        components = self.components._replace(fleet=fleet)
        return replace(self, components=components, programme=programme, follows_rules=False)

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
        survey = None
        if _is_traced(network, pipework):
            from simwds.model.network.layers.assembly import assembled  # It needs the extra `gis`.

            network, pipework, sections, consumers, survey = assembled(network, pipework, notes)
        else:
            _refuse_points(network)
            sections, consumers = sections_of(network, pipework, notes), Consumers.none()
        if pipework.has_topology:
            sources = _sources(network, pipework)
            if survey is None:
                consumers = consumers_of(network, pipework, sections, notes)
            _check_watched(network, pipework, consumers)
            if network.required_pressure:
                required_at(pipework.nodes, network.required_pressure)  # It refuses unknown nodes.
            network = _with_threshold(network, pipework)
        else:
            sources = np.zeros(0, np.int64)
            notes.append(_without_topology(network, is_layer=survey is not None))
        components = components_of(network, pipework, sections, sources, types, start_date, notes)
        layout = cls(network, pipework, sections, sources, consumers, components, tuple(notes), survey=survey)
        return layout._with_programme(types)


def _is_traced(network: Network, pipework: Pipework) -> bool:
    """A layer's columns `from` and `to` join its pipes only where the sources are nodes that they name."""
    by_columns = pipework.has_topology and isinstance(network.sources, tuple)
    return pipework.shapes is not None and not by_columns


def _refuse_points(network: Network) -> None:
    """With no lines to put its points on, a layer serves only as a table that names nodes."""
    for key in ("sources", "valves", "customers", "demand"):
        layer = getattr(network, key)
        if isinstance(layer, Layer) and (key == "sources" or not columns_named(layer, NODE_HEADINGS)):
            remedy = "Give `pipes` and `sources` as layers too, or name the nodes."
            raise InputError("its points need pipes that are joined by their geometry", remedy, (key,))


def _without_topology(network: Network, is_layer: bool) -> str:
    """Refuses the keys that need one, and returns the note."""
    for key in sorted(network.model_fields_set & OF_TOPOLOGY):
        if is_layer:
            raise InputError(
                "it needs to know where water enters", "Give `sources`, a layer of points.", (key,)
            )
        raise InputError("it needs to know where pipes run", "Give them a from and a to.", (key,))
    lack = "The network has no `sources`" if is_layer else "The pipes have no from and to"
    return f"{lack}, so there are only failures, crews and costs to count."


def _with_threshold(network: Network, pipework: Pipework) -> Network:
    """Dawidowicz and Czapczuk's N_gr: one section's share of the serving pipes, if that is the larger."""
    if network.down_when is None or (section := network.down_when.one_section) is None:
        return network
    serving = float(pipework.length[~in_transit(pipework)].sum())
    if section >= serving:
        cause = f"the pipes that are not in transit come to only {serving:,g} m"
        raise InputError(cause, "Give a shorter length.", ("down_when", "one_section"))
    share = max(network.down_when.unserved_over, section / serving)
    return network.model_copy(update={"down_when": DownWhen(unserved_over=share)})


def _sources(network: Network, pipework: Pipework) -> Array:
    if network.sources is None:
        sources = np.flatnonzero(pipework.is_reservoir | ~np.isnan(pipework.storage) | (pipework.demand < 0))
    else:
        assert isinstance(network.sources, tuple)
        with under("sources"):
            sources = np.flatnonzero(
                amounts_by_name(dict.fromkeys(network.sources, 1.0), pipework.nodes, "source")
            )
    if not len(sources):
        raise InputError("the network has no source", "List the nodes that supply it.", ("sources",))
    return sources


def _check_watched(network: Network, pipework: Pipework, consumers: Consumers) -> None:
    for name in network.watch:
        if name in consumers.names:
            continue
        if name in pipework.nodes and not isinstance(network.demand, str):
            cause = "this node has no demand, so it is not a consumer"
            raise InputError(cause, "Watch a node that has one, or give it a demand.", ("watch", name))
        raise unknown("consumer", name, consumers.names, ("watch", name))
