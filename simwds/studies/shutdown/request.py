"""What is to be shut and for how long, from the words of the user."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simwds.model import units
from simwds.model.description import Array, identifier
from simwds.model.errors import InputError, listed, under, unknown
from simwds.model.scenario import Scenario
from simwds.topology.supply import SupplyGraph

GIVE_A_TIME = "Say how long it is shut, such as --for 8h."


class Request(NamedTuple):
    links: list[str]  # as they were named
    shut: frozenset[int]  # segments
    lasts: float


class Links:
    """What a repair of each section shuts, and for how long on average."""

    def __init__(self, graph: SupplyGraph) -> None:
        layout = graph.layout
        self._graph, self._sections = graph, layout.sections
        is_link = layout.components.is_link
        failing = layout.components.section[is_link]
        self._segment = graph.segment_of_element[len(layout.sections.nodes) :].copy()
        self._segment[failing] = graph.segment_of_component[is_link]  # A link that trips has its own.
        means = [
            kind.wait.mean + kind.repair.mean if kind.repair else math.nan for kind in layout.fleet.kinds
        ]
        usable = np.array([mean if 0 < mean < math.inf else math.nan for mean in means])
        self._mean_outage = np.full(len(self._segment), np.nan)
        self._mean_outage[failing] = usable[layout.fleet.kind[is_link]]

    def together(self, names: Sequence[object], lasts: float | None) -> Request:
        """With no time given, they stay shut for the longest of their means."""
        with under("link"):
            links = list(dict.fromkeys(map(identifier, names)))
            sections = [self._sections_named(name) for name in links]
        if lasts is None:
            means = np.array([self._mean_outage[own].max() for own in sections])
            if untimed := [links[index] for index in np.flatnonzero(np.isnan(means))]:
                raise InputError(
                    f"no rule gives {listed(untimed)} a mean time to repair", GIVE_A_TIME, ("for",)
                )
            lasts = float(means.max())
        return Request(links, frozenset(self._segment[np.concatenate(sections)].tolist()), lasts)

    def each_segment(self, lasts: float | None) -> Iterator[Request]:
        """In the order of the file. With no time given, that of its first link with one, or else NaN."""
        members: dict[int, list[int]] = {}
        for section, segment in enumerate(self._segment.tolist()):
            members.setdefault(segment, []).append(section)
        for segment, own in members.items():
            means = (float(mean) for mean in self._mean_outage[own] if not math.isnan(mean))
            names = [self._sections.names[section] for section in own]
            yield Request(names, frozenset([segment]), lasts or next(means, math.nan))

    def _sections_named(self, name: str) -> Array:
        """A pipe that is cut into sections may be named as a whole, or by one of them."""
        pipework, names = self._graph.layout.pipework, self._sections.names
        if name in names:
            return np.array([names.index(name)])
        if name in pipework.links:
            return np.flatnonzero(self._sections.link == pipework.links.index(name))
        if name in pipework.nodes:
            node = pipework.nodes.index(name)
            beside = np.unique(self._sections.link[(self._sections.ends == node).any(axis=1)])
            remedy = f"Name a link that ends there: {listed([pipework.links[link] for link in beside])}."
            raise InputError(f"{name!r} is a node, and not a link", remedy)
        raise unknown("link", name, dict.fromkeys([*pipework.links, *names]))


def seconds_of(given: float | str, scenario: Scenario) -> float:
    """A time with no unit is in the scenario's."""
    token = units.bare_unit.set(scenario.time_unit)
    try:
        return units.duration(given)
    finally:
        units.bare_unit.reset(token)
