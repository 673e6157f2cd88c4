"""What each consumer gets while some segments are shut, by EPANET's pressure-driven solution."""

import threading
from collections.abc import Collection

import numpy as np
import scipy

from simwds.hydraulics.adapted import MOST_LIFT, adapted, highest
from simwds.hydraulics.clean_copy import sections_of
from simwds.hydraulics.steady import Steady
from simwds.hydraulics.taps import Taps, required_pressures
from simwds.hydraulics.timetable import Setup
from simwds.model.description import Array
from simwds.model.errors import InputError, listed
from simwds.model.network.layout import Layout
from simwds.model.network.pipework import Pipework
from simwds.topology.supply import SupplyGraph, reached

MOST_SOLVERS = 12  # Each setup and set of dry tanks is a network of its own to EPANET.


class Outages:
    def __init__(self, graph: SupplyGraph) -> None:
        layout, pipework = graph.layout, graph.layout.pipework
        self.graph, self._required = graph, required_pressures(layout)
        self._taps = Taps(self._required, pipework.demand > 0)
        self.sections = sections_of(pipework.epanet_text or "")
        self._has_head = has_head(pipework)
        self._is_source = np.isin(np.arange(len(pipework.nodes)), layout.sources)
        self._can_supply = can_supply(layout)
        self.starts_empty = self._is_source & (pipework.storage == 0)
        self._highest = highest(self.sections)
        vertex, sections = graph.vertex_of_element, layout.sections
        self._node_vertex = vertex[: len(pipework.nodes)]
        self._section_vertices = np.vstack([vertex[len(sections.nodes) :], vertex[sections.ends.T]])
        self._only_by_pressure = bool((pipework.demand[graph.consumer_element] <= 0).any())
        self._solvers: dict[tuple[Setup, frozenset[int], float | None], Steady] = {}
        self._lock = threading.Lock()

    def shares(
        self, shut: Collection[int], factor: float, setup: Setup, dry: Collection[int] = ()
    ) -> Array | None:
        """The share of `factor` × its mean demand that each consumer gets; None if there is no solution."""
        nodes, supplies = self.graph.consumer_element, self._is_source.copy()
        closure = self.graph.closure(shut)
        supplies[[*dry, *closure.failed]] = False
        with self._lock:
            while True:
                wet = self._reached(shut, None if (supplies == self._is_source).all() else supplies)
                wet_nodes = wet[self._node_vertex]
                if not wet_nodes[nodes].any():
                    return np.zeros(len(nodes))
                solver, pressures = self._solved(wet, closure.links, supplies, factor, setup)
                # An empty tank holds its level only while it fills. Otherwise it passes on what reaches it.
                empty = np.flatnonzero(self.starts_empty & supplies & wet_nodes).tolist()
                drained = [tank for tank in empty if pressures is None or not solver.is_filling(tank)]
                if not drained:
                    break
                supplies[drained] = False
            if pressures is None:
                return None
            shares = np.sqrt(np.clip(pressures[nodes] / self._required[nodes], 0, 1))
            shares[(self._has_head & supplies)[nodes]] = 1  # It draws straight from the source.
            if self._only_by_pressure or (shares[wet_nodes[nodes]] < 1).any():
                wet_nodes &= self._joined_to(supplies & wet_nodes, solver.open_links())
        return shares * wet_nodes[nodes]

    def _solved(
        self, wet: Array, stopped: Array, supplies: Array, factor: float, setup: Setup
    ) -> tuple[Steady, Array | None]:
        # EPANET would "solve" the parts that no source reaches, so they are closed off as well.
        unreached = self.graph.layout.sections.link[~wet[self._section_vertices].all(axis=0)]
        closed = np.union1d(unreached, np.flatnonzero(stopped)).tolist()
        wet_nodes = wet[self._node_vertex]
        idle = np.flatnonzero(~wet_nodes).tolist()
        solver = self._solver(setup, supplies)
        pressures = solver.pressures(closed, idle, factor)
        # An inflow with nowhere to go is forced through closed links, at whatever head that takes.
        inflows = np.flatnonzero(supplies & wet_nodes & ~self._has_head).tolist()
        ceiling = self._highest + MOST_LIFT * solver.metre
        if any(pressures is None or solver.head(inflow) > ceiling for inflow in inflows):
            solver = self._solver(setup, supplies, ceiling)
            pressures = solver.pressures(closed, idle, factor)
        return solver, pressures

    def _reached(self, shut: Collection[int], supplies: Array | None) -> Array:
        is_shut = np.zeros(self.graph.segments + 1, bool)  # The last place is the root's.
        is_shut[list(shut)] = True
        sources = None if supplies is None else self.graph.inlet_of_node[np.flatnonzero(supplies)]
        return reached(self.graph.arcs, is_shut[self.graph.segment_of_vertex], sources)

    def _joined_to(self, sources: Array, is_open: Array) -> Array:
        """A closed link leaks a little in EPANET, which puts pressure behind a pump that stands idle."""
        pipework, count = self.graph.layout.pipework, len(sources)
        ends = pipework.start[is_open], pipework.end[is_open]
        _, part = scipy.sparse.csgraph.connected_components(
            scipy.sparse.coo_array((np.ones(len(ends[0])), ends), (count, count)), False
        )
        return np.isin(part, part[sources])

    def _solver(self, setup: Setup, supplies: Array, spill_head: float | None = None) -> Steady:
        no_supply = frozenset(np.flatnonzero(self._can_supply & ~supplies).tolist())
        key = (setup, no_supply, spill_head)
        if (solver := self._solvers.pop(key, None)) is None:
            pipework, directed = self.graph.layout.pipework, self.graph.layout.network.directed
            sections = adapted(pipework.epanet_text or "", no_supply, directed, self._taps, setup, spill_head)
            solver = Steady(sections, len(pipework.nodes), len(pipework.links), self._taps)
        self._solvers[key] = solver
        if len(self._solvers) > MOST_SOLVERS:
            del self._solvers[next(iter(self._solvers))]
        return solver


def has_head(pipework: Pipework) -> Array:
    """Which nodes are reservoirs or tanks."""
    return pipework.is_reservoir | ~np.isnan(pipework.storage)


def can_supply(layout: Layout) -> Array:
    """Which nodes have a head or an inflow. Any other among the sources is refused."""
    pipework = layout.pipework
    supplies = has_head(pipework) | (pipework.demand < 0)
    if junctions := [pipework.nodes[node] for node in layout.sources if not supplies[node]]:
        raise InputError(
            f"a plain junction has no head or inflow with which to supply pressure: {listed(junctions)}",
            "List only reservoirs, tanks and nodes of negative demand, or use `service: connectivity`.",
            ("network", "sources"),
        )
    return supplies
