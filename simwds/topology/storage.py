"""The tanks that can run dry, and what is drawn from them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from simwds.model.description import Array
from simwds.topology.supply import SupplyGraph, reached

PARTS = 2**40  # The total demand is cut into this many whole parts, whose sums are exact.


@dataclass(frozen=True, eq=False)
class Storage:
    """Tanks are in the sorted order of their names."""

    names: list[str]
    nodes: Array
    vertices: Array
    inlets: Array  # the same, but for a tank that can fail, which gives its water through a gate
    volumes: Array  # m³
    draw: Array  # by vertex: its mean demand, in parts
    flow_of_a_part: float  # m³/s

    @classmethod
    def of(cls, graph: SupplyGraph) -> "Storage":
        """A tank that no other kind of source reaches, even with nothing shut, never empties."""
        layout, pipework = graph.layout, graph.layout.pipework
        tanks = layout.sources[~np.isnan(pipework.storage[layout.sources])]
        filled = graph.reached(dry=tanks)[graph.vertex_of_element[tanks]]
        filled &= layout.network.storage == "finite" and layout.network.service != "extended"
        nodes = np.array(sorted(tanks[filled], key=lambda node: pipework.nodes[node]), np.int64)
        demand = np.maximum(pipework.demand, 0.0)
        flow_of_a_part = float(demand.sum() or 1.0) / PARTS
        parts = np.round(demand / flow_of_a_part).astype(np.int64)
        draw = np.zeros(graph.vertices, np.int64)
        np.add.at(draw, graph.vertex_of_element[: len(demand)], parts)
        names = [pipework.nodes[node] for node in nodes]
        vertices, inlets = graph.vertex_of_element[nodes], graph.inlet_of_node[nodes]
        return cls(names, nodes, vertices, inlets, pipework.storage[nodes], draw, flow_of_a_part)

    def lives(self, graph: SupplyGraph, shut: Collection[int]) -> Array:
        """How long each tank lasts at mean demand with those segments shut. Tanks share within a pool."""
        lives = np.full(len(self.nodes), np.inf)
        if not len(lives):
            return lives
        beyond = graph.reached(shut, dry=self.nodes) | np.isin(graph.segment_of_vertex, list(shut))
        pools: list[tuple[list[int], Array]] = []  # tanks, and the vertices that draw on them
        for tank in np.flatnonzero(~beyond[self.vertices]).tolist():
            tanks, served = [tank], reached(graph.arcs, beyond, [self.inlets[tank]]) & (self.draw > 0)
            apart = []
            for others, area in pools:
                if (area & served).any():
                    tanks, served = tanks + others, served | area
                else:
                    apart.append((others, area))
            pools = [*apart, (tanks, served)]
        for tanks, served in pools:
            if served.any():
                lives[tanks] = self.volumes[tanks].sum() / (self.draw[served].sum() * self.flow_of_a_part)
        return lives


def tank_notes(graph: SupplyGraph) -> list[str]:
    """What every figure of a network with tanks leaves out."""
    if np.isnan(graph.layout.pipework.storage).all() or graph.layout.network.service == "extended":
        return []
    return [
        "These figures leave out what the tanks do through the day, as demand, pumps and controls drain and "
        "fill them. The true loss of supply can be ten times as large: `service: extended` follows them."
    ]
