"""The isolation valves, each with the segments on its two sides."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simwds.model.description import Array
from simwds.model.network.layout import Layout
from simwds.model.network.network import Valves
from simwds.model.network.pipework import VALVE_TYPES
from simwds.model.network.sections import Sections
from simwds.topology.supply import SupplyGraph


@dataclass(frozen=True, eq=False)
class ValvedEnds:
    """Each end of a section that has a valve, in the order of the sections.

    A link that is closed for good has none, since there is nothing to close. Two ends share one valve where
    `valves: {every: ...}` cuts a pipe, and on a link that is itself an isolation valve.
    """

    names: list[str]  # `LINK at NODE`, or its id in a layer of valves
    section: Array
    node: Array
    sides: Array  # [end, the section's segment and the node's]. They are one segment if a ring joins them.
    valve: Array  # the index of its valve
    valve_names: list[str]  # by valve: the name of its first end
    own_chance: Array  # by valve: of sticking. NaN where `stuck_valves` holds.

    def chances(self, stuck_valves: float) -> Array:
        """Each valve's chance of sticking."""
        return np.where(np.isnan(self.own_chance), stuck_valves, self.own_chance)


def valve_name(sections: Sections, section: int, node: int) -> str:
    return sections.valve_ids.get((section, node)) or f"{sections.names[section]} at {sections.nodes[node]}"


@lru_cache(4)
def valved_ends(graph: SupplyGraph) -> ValvedEnds:
    sections = graph.layout.sections
    section, end = np.nonzero(sections.valved & ~sections.closed[:, None])
    node = sections.ends[section, end]
    names = [valve_name(sections, *pair) for pair in zip(section.tolist(), node.tolist(), strict=True)]
    sides = graph.segment_of_element[np.column_stack([len(sections.nodes) + section, node])]
    is_first = ~_shares_the_valve_before(graph.layout, section, end)
    valve = np.cumsum(is_first) - 1
    own_chance = np.full(is_first.sum(), np.nan)
    np.fmax.at(own_chance, valve, sections.stuck[section, end])
    valve_names = [names[first] for first in np.flatnonzero(is_first)]
    return ValvedEnds(names, section, node, sides, valve, valve_names, own_chance)


def _shares_the_valve_before(layout: Layout, section: Array, end: Array) -> Array:
    pipework, sections, valves = layout.pipework, layout.sections, layout.network.valves
    types = [name.upper() for name in valves.links] if isinstance(valves, Valves) else []
    is_a_valve = np.isin(pipework.link_type, [name for name in types if name in VALVE_TYPES])
    is_at_a_cut = sections.ends[section, end] >= len(pipework.nodes)
    return np.where(end == 0, is_at_a_cut, is_a_valve[sections.link[section]])
