"""A network as a run through the day needs it. It never changes, so all threads share it."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simwds.hydraulics import adapted, toolkit
from simwds.hydraulics.clean_copy import Row, Sections, index_of, link_id, node_id, sections_of, short_pipe
from simwds.hydraulics.extended.clock import Clock
from simwds.hydraulics.extended.latches import latches_in
from simwds.hydraulics.outages import can_supply, has_head
from simwds.hydraulics.taps import Taps, required_pressures
from simwds.model.description import Array
from simwds.model.errors import InputError
from simwds.model.units import HOUR
from simwds.topology.supply import SupplyGraph

Shut = frozenset[int]  # segments
NOTHING: Shut = frozenset()
FACTORS_IN_A_ROW = 20
NEVER = 10**8 * HOUR


class Tank(NamedTuple):
    """Levels are above its floor, in the file's units."""

    node: int
    floor: float
    start: float
    lowest: float
    highest: float


class Shutting(NamedTuple):
    """What EPANET must be told of some shut segments. It would "solve" the parts that they cut off."""

    closed: frozenset[int]  # links
    idle: frozenset[int]  # nodes that neither take nor give
    loose: frozenset[int]  # reservoirs and tanks that have failed, or are not among the sources
    cut_off: Array  # nodes with no path to any source or tank


class Network:
    def __init__(self, graph: SupplyGraph) -> None:
        layout, pipework = graph.layout, graph.layout.pipework
        assert pipework.routine and pipework.epanet_text
        if not graph.mean_flow:
            cause = "`service: extended` follows the demands of the EPANET file, and it has none"
            raise InputError(cause, "Put the demands in the file.", ("network", "service"))
        self.graph, self.pipework, self.routine = graph, pipework, pipework.routine
        self._sections = sections = sections_of(pipework.epanet_text)
        self.clock = Clock(self.routine, sections, layout.network.timers == "repeat")
        project = toolkit.opened(sections, solver=False)
        self.flow_unit, self.metre = project.flow_unit, project.metre
        self.is_source = np.isin(np.arange(len(pipework.nodes)), layout.sources)
        self._is_unused = can_supply(layout) & ~self.is_source
        self.has_head = has_head(pipework)
        self.tanks = [
            Tank(index_of(name), *map(float, words[:4]))
            for _, (name, *words) in sections["TANKS"]
            if float(words[4]) and self.is_source[index_of(name)]
        ]
        self.controlled = sorted(set(self._controlled()))
        self.gauges = sorted(node for node in set(self._watched()) if not self.has_head[node])
        self.latches = latches_in(sections, self.routine.rules)

        self.shutting = lru_cache(4096)(self._shutting)
        self.demand_in = lru_cache(512)(self._demand_in)
        is_served = np.ones(len(pipework.nodes), bool)
        is_served[list(self.shutting(NOTHING).idle)] = False
        self.demands = [demand for demand in self.routine.demands if is_served[demand.node]]
        self._node_of_demand = np.array([demand.node for demand in self.demands], np.int64)
        self._pattern_of_demand = np.array([demand.pattern for demand in self.demands], np.int64)
        self._base_of_demand = np.array([demand.base for demand in self.demands]) * self.flow_unit
        draws = np.bincount(self._node_of_demand, self._base_of_demand > 0, len(pipework.nodes)) > 0
        self.required = required_pressures(layout)
        self.taps = Taps(self.required, draws & (pipework.demand >= 0))
        self.is_judged = draws  # whether its pressure matters
        self.is_judged[graph.consumer_element] = True

    def _controlled(self) -> Iterator[int]:
        """The links whose status or setting changes as the run goes on."""
        yield from (index_of(words[1]) for _, words in self._sections["CONTROLS"])
        yield from (index_of(words[0]) for _, words in self._sections["PUMPS"] if "PATTERN" in words)
        # Rules must also see the status that they gave a link, or that it began with.
        for line in self.routine.rules:
            if line[1] == "LINK" and self.pipework.link_type[index_of(line[2])] != "CV":
                yield index_of(line[2])

    def _watched(self) -> Iterator[int]:
        """The nodes that controls and rules look at."""
        yield from (index_of(words[5]) for _, words in self._sections["CONTROLS"] if words[3] == "IF")
        yield from (index_of(line[2]) for line in self.routine.rules if line[1] == "NODE")

    def _shutting(self, shut: Shut) -> Shutting:
        graph, nodes = self.graph, len(self.pipework.nodes)
        sections, closure = graph.layout.sections, graph.closure(shut)
        is_wet = graph.reached(shut)[graph.vertex_of_element]
        passes = is_wet[len(sections.nodes) :] & is_wet[sections.ends].all(axis=1)
        closed = np.union1d(sections.link[~passes & ~sections.closed], np.flatnonzero(closure.links))
        cut_off = np.flatnonzero(~is_wet[:nodes])
        off = np.union1d(closure.failed, np.flatnonzero(self._is_unused)).astype(np.int64)
        return Shutting(
            closed=frozenset(closed.tolist()),
            idle=frozenset([*cut_off.tolist(), *off.tolist()]),
            loose=frozenset(off[self.has_head[off]].tolist()),
            cut_off=cut_off,
        )

    def shutting_off(self, shutting: Shutting, dry: Array) -> Shutting:
        """The same, with the links among those nodes closed."""
        within = np.isin(self.pipework.start, dry) & np.isin(self.pipework.end, dry)
        return shutting._replace(closed=shutting.closed.union(np.flatnonzero(within).tolist()))

    def _demand_in(self, slot: int) -> tuple[Array, float]:
        """In that step of the patterns: each node's demand in m³/s, and their total. An inflow has none."""
        factors = np.array([*(pattern[slot % len(pattern)] for pattern in self.routine.patterns), 1.0])
        flows = self._base_of_demand * factors[self._pattern_of_demand]
        demand = np.maximum(np.bincount(self._node_of_demand, flows, len(self.pipework.nodes)), 0.0)
        return demand, float(demand.sum())

    def copy(self, loose: frozenset[int]) -> Sections:
        """The clean copy with all that it needs to run, and with those reservoirs and tanks cut loose."""
        sections = {name: list(rows) for name, rows in self._sections.items()}
        adapted.forbid_backflow(sections)
        sections["TIMES"].append(Row(0, ["RULE", "TIMESTEP", str(self.clock.rule_step), "SEC"]))
        _cut_loose(sections, loose)
        adapted.split_one_way_pipes(sections, self.graph.layout.network.directed)
        _add_gates(sections, self.controlled)
        adapted.spill(sections, adapted.highest(sections) + adapted.MOST_LIFT * self.metre)
        self.taps.add_to(sections)
        adapted.anchor(sections)
        sections["JUNCTIONS"] = [Row(line, words[:2]) for line, words in sections["JUNCTIONS"]]
        sections["DEMANDS"] = [
            Row(0, [self.taps.drawing_at(node), repr(base), *([f"p{pattern}"] if pattern >= 0 else [])])
            for node, base, pattern in self.demands
        ]
        sections["DEMANDS"] += [Row(0, [node_id(node), "0"]) for node in self.gauges]  # their drains
        sections["PATTERNS"] = [
            Row(0, [f"p{index}", *map(repr, factors[first : first + FACTORS_IN_A_ROW])])
            for index, factors in enumerate(self.routine.patterns)
            for first in range(0, len(factors), FACTORS_IN_A_ROW)
        ]
        sections["RULES"] = [Row(0, self._in_hours(line)) for line in self.routine.rules]
        return sections

    def _in_hours(self, line: tuple[str, ...]) -> list[str]:
        if line[1:3] not in (("SYSTEM", "TIME"), ("SYSTEM", "CLOCKTIME")):
            return list(line)
        seconds = int(line[-1])
        if line[2] == "TIME" and seconds >= self.clock.timers_period > 0:
            seconds = NEVER
        elif line[2] == "TIME" and line[3] in ("=", "IS") and seconds == 0:
            seconds = self.clock.timers_period  # Rules are tried as a step ends, and none ends at 0.
        return [*line[:-1], f"{(seconds + 0.25) / HOUR:.7f}"]  # EPANET rounds it down to a second.


def gate_id(link: int) -> str:
    return f"g{link}"


def junction_id(node: int) -> str:
    """Of the junction that takes the place of a reservoir or tank that is cut loose."""
    return f"j{node}"


def _cut_loose(sections: Sections, loose: frozenset[int]) -> None:
    """Each keeps its water and its id, for the controls that watch it. Its links meet at a plain junction."""
    junctions = {node_id(node): junction_id(node) for node in loose}
    for line, (name, elevation, *_) in (*sections["RESERVOIRS"], *sections["TANKS"]):
        if name in junctions:
            sections["JUNCTIONS"].append(Row(line, [junctions[name], elevation, "0"]))
    for name in ("PIPES", "PUMPS", "VALVES"):
        sections[name] = [
            Row(line, [link, junctions.get(start, start), junctions.get(end, end), *rest])
            for line, (link, start, end, *rest) in sections[name]
        ]


def _add_gates(sections: Sections, links: list[int]) -> None:
    """Controls would reopen a link that is shut. So each gets a short pipe in series, to close instead."""
    gated, size = {link_id(link) for link in links}, short_pipe(sections)
    nodes = (*sections["JUNCTIONS"], *sections["RESERVOIRS"], *sections["TANKS"])
    elevation = {words[0]: words[1] for _, words in nodes}
    tanks = {words[0] for _, words in sections["TANKS"]}
    for name in ("PIPES", "PUMPS", "VALVES"):
        for place, (line, words) in enumerate(list(sections[name])):
            if words[0] in gated:
                # The link stays beside a tank, which closes it when full or empty. A PSV keeps its node.
                side = 2 if words[1] in tanks or "PSV" in words else 1
                gate, node = gate_id(index_of(words[0])), words[side]
                sections["JUNCTIONS"].append(Row(line, [gate, elevation[node], "0"]))
                sections[name][place] = Row(line, [*words[:side], gate, *words[side + 1 :]])
                sections["PIPES"].append(Row(line, [gate, node, gate, *size, "OPEN"]))
