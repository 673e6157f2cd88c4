"""What each consumer gets while some segments are shut, by EPANET's pressure-driven solution."""

import threading
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from simwds.hydraulics.adapted import adapted
from simwds.hydraulics.steady import Steady
from simwds.model.description import Array
from simwds.model.errors import InputError, listed
from simwds.model.network.layout import Layout
from simwds.topology.supply import ENOUGH, SupplyGraph, reached

LEAST_REQUIRED_PRESSURE = 0.1  # m; EPANET takes no less.
MOST_SOLVERS = 8  # Each set of dry tanks is a network of its own to EPANET.


class PressureService:
    """`levels` are factors on mean demand. `baseline[level, consumer]` is the share with nothing shut."""

    def __init__(self, graph: SupplyGraph, levels: Sequence[float]) -> None:
        layout, pipework = graph.layout, graph.layout.pipework
        self.graph, self.levels = graph, tuple(float(level) for level in levels)
        self._required = _required_pressure(layout)
        self._has_head = pipework.is_reservoir | ~np.isnan(pipework.storage)
        self._is_source = np.isin(np.arange(len(pipework.nodes)), layout.sources)
        self._can_supply = self._has_head | (pipework.demand < 0)
        _refuse_sources(
            [pipework.nodes[node] for node in np.flatnonzero(self._is_source & ~self._can_supply)]
        )
        vertex, sections = graph.vertex_of_element, layout.sections
        self._node_vertex = vertex[: len(pipework.nodes)]
        self._section_vertices = np.vstack([vertex[len(sections.nodes) :], vertex[sections.ends.T]])
        self._only_by_pressure = bool((pipework.demand[graph.consumer_element] <= 0).any())
        self._solvers: dict[frozenset[int], Steady] = {}
        self._lock = threading.Lock()
        self.baseline = np.array([self._baseline(level) for level in range(len(self.levels))])
        self.notes = self._notes()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.graph, self.levels)

    def shares(self, shut: Collection[int], level: int, dry: Collection[int] = ()) -> Array | None:
        """The share of its demand that each consumer gets; None if EPANET does not converge.

        `shut` are segments, `level` is an index of `levels`, and `dry` are the nodes of empty tanks.
        """
        nodes, supplies = self.graph.consumer_element, self._is_source.copy()
        supplies[list(dry)] = False
        wet = self._reached(shut, supplies if len(dry) else None)
        wet_nodes = wet[self._node_vertex]
        if not wet_nodes[nodes].any():
            return np.zeros(len(nodes))
        # EPANET would "solve" the parts that no source reaches, so they are closed off as well.
        closed = np.unique(self.graph.layout.sections.link[~wet[self._section_vertices].all(axis=0)])
        with self._lock:
            solver = self._solver(frozenset(np.flatnonzero(self._can_supply & ~supplies).tolist()))
            pressures = solver.pressures(
                closed.tolist(), np.flatnonzero(~wet_nodes).tolist(), self.levels[level]
            )
            if pressures is None:
                return None
            shares = np.sqrt(np.clip(pressures[nodes] / self._required, 0, 1))
            shares[(self._has_head & supplies)[nodes]] = 1  # It draws straight from the source.
            if self._only_by_pressure or (shares[wet_nodes[nodes]] < 1).any():
                wet_nodes &= self._joined_to(supplies & wet_nodes, solver.open_links())
        return shares * wet_nodes[nodes]

    def _reached(self, shut: Collection[int], supplies: Array | None) -> Array:
        is_shut = np.zeros(self.graph.segments + 1, bool)  # The last place is the root's.
        is_shut[list(shut)] = True
        sources = None if supplies is None else self._node_vertex[supplies]
        return reached(self.graph.arcs, is_shut[self.graph.segment_of_vertex], sources)

    def _joined_to(self, sources: Array, is_open: Array) -> Array:
        """A closed link leaks a little in EPANET, which puts pressure behind a pump that stands idle."""
        pipework, count = self.graph.layout.pipework, len(sources)
        ends = pipework.start[is_open], pipework.end[is_open]
        _, part = csgraph.connected_components(
            sparse.coo_array((np.ones(len(ends[0])), ends), (count, count)), False
        )
        return np.isin(part, part[sources])

    def _solver(self, no_supply: frozenset[int]) -> Steady:
        if (solver := self._solvers.pop(no_supply, None)) is None:
            pipework, directed = self.graph.layout.pipework, self.graph.layout.network.directed
            sections = adapted(pipework.epanet_text or "", no_supply, directed)
            solver = Steady(sections, len(pipework.nodes), len(pipework.links), self._required)
        self._solvers[no_supply] = solver
        if len(self._solvers) > MOST_SOLVERS:
            del self._solvers[next(iter(self._solvers))]
        return solver

    def _baseline(self, level: int) -> Array:
        if (shares := self.shares((), level)) is None:
            raise InputError(
                f"EPANET finds no steady solution with nothing shut, at {self.levels[level]:g} × mean demand",
                "Check that the file solves in EPANET at time 0, or use `service: connectivity`.",
                ("network", "service"),
            )
        return shares

    def _notes(self) -> list[str]:
        notes = [
            "Pressure comes from steady EPANET solutions at mean demand, "
            "with tanks, pumps and controls as they stand at time 0."
        ]
        pipework = self.graph.layout.pipework
        if empty := [
            pipework.nodes[node] for node in np.flatnonzero(self._is_source & (pipework.storage == 0))
        ]:
            notes.append(f"Tanks that start at their minimum level give no water: {listed(empty)}.")
        for level, shares in zip(self.levels, self.baseline, strict=True):
            worst_first = np.argsort(shares, kind="stable")[: (shares < ENOUGH).sum()]
            if short := [
                f"{self.graph.consumers[index]} ({int(100 * shares[index])}%)" for index in worst_first
            ]:
                notes.append(
                    f"Even with nothing shut, at {level:g} × mean demand these consumers get only part of "
                    f"theirs: {listed(short)}."
                )
        return notes


def _required_pressure(layout: Layout) -> float:
    if layout.pipework.epanet_text is None:
        raise InputError("pressure needs an EPANET file", "Give `file`.", ("network", "service"))
    if (required := layout.network.required_pressure or 0.0) < LEAST_REQUIRED_PRESSURE:
        cause = f"EPANET needs at least {LEAST_REQUIRED_PRESSURE:g} m"
        raise InputError(cause, "Give one such as 20 m.", ("network", "required_pressure"))
    return required


def _refuse_sources(junctions: list[str]) -> None:
    if junctions:
        raise InputError(
            f"a plain junction has no head or inflow with which to supply pressure: {listed(junctions)}",
            "List only reservoirs, tanks and nodes of negative demand, or use `service: connectivity`.",
            ("network", "sources"),
        )
