"""An EPANET file made ready for outages: its gates, its consumers, and who is joined to a source."""

from ctypes import c_int

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from .controls import links_mentioned
from .toolkit import EN, Project

FOOT, GALLON, IMPERIAL_GALLON = 0.3048, 3.785411784e-3, 4.54609e-3
# In m³/s, in the order of EPANET's codes. The first five go with feet and inches.
FLOW_UNITS = [
    *(FOOT**3, GALLON / 60, 1e6 * GALLON / 86400, 1e6 * IMPERIAL_GALLON / 86400, 43560 * FOOT**3 / 86400),
    *(1e-3, 1e-3 / 60, 1e3 / 86400, 1 / 3600, 1 / 86400, 1.0),
]
TAKEN_OUT = 1e-12  # An inflow is scaled by this rather than by 0, so that its pattern can still be read.


class Network:
    """Arrays count from 0, and EPANET's indices from 1."""

    def __init__(self, project: Project) -> None:
        self.project = project
        units = project.integer("getflowunits")
        self.flow_unit = FLOW_UNITS[units]
        self.length_unit, self.diameter_unit = (FOOT, 0.0254) if units < 5 else (1.0, 0.001)
        links, mentioned = project.indices(EN.EN_LINKCOUNT), links_mentioned(project)
        self.gates: dict[str, int | None] = {}
        for link in links:
            name = project.name("getlinkid", link)
            if link in mentioned or project.integer("getlinktype", link) != EN.EN_PIPE:
                self.gates[name] = self._add_gate(link)
            else:  # A plain pipe is its own gate, and one that the file closes must never be opened.
                self.gates[name] = link if project.number("getlinkvalue", link, EN.EN_INITSTATUS) else None

        nodes, links = project.indices(EN.EN_NODECOUNT), project.indices(EN.EN_LINKCOUNT)
        self.names = [project.name("getnodeid", node) for node in nodes]
        self.node_kinds = np.array([project.integer("getnodetype", node) for node in nodes])
        self.link_kinds = np.array([project.integer("getlinktype", link) for link in links])
        self.ends = np.array([project.get("getlinknodes", link, kinds=(c_int, c_int)) for link in links]) - 1
        self.closed_for_good = [
            link - 1
            for link in links
            if link not in mentioned
            and self.link_kinds[link - 1] != EN.EN_PUMP
            and not project.number("getlinkvalue", link, EN.EN_INITSTATUS)
        ]
        self.mean_demand = np.array([self._mean_demand(node) for node in nodes])
        self.consumers = np.flatnonzero(self.mean_demand > 0)
        self.tanks = np.flatnonzero(self.node_kinds == EN.EN_TANK)
        self.inflows = {int(node): self._bases(node + 1) for node in np.flatnonzero(self.mean_demand < 0)}
        self.shut: set[int] = set()
        self.stranded: list[np.ndarray] = []

    def _add_gate(self, link: int) -> int:
        """Puts a short, wide pipe in series with the link. No control or rule knows of it."""
        project, name = self.project, f"~gate{link}".encode()
        joint = project.integer("addnode", name, EN.EN_JUNCTION)
        start, end = project.get("getlinknodes", link, kinds=(c_int, c_int))
        # A PRV must keep the node whose pressure it holds, which is its second. A PSV's is its first.
        if project.integer("getlinktype", link) == EN.EN_PRV:
            project.call("setlinknodes", link, joint, end)
            outer = start
        else:
            project.call("setlinknodes", link, start, joint)
            outer = end
        outer_name = project.name("getnodeid", outer).encode()
        gate = project.integer("addlink", name, EN.EN_PIPE, name, outer_name)
        project.call("setlinkvalue", gate, EN.EN_LENGTH, 0.1 / self.length_unit)
        project.call("setlinkvalue", gate, EN.EN_DIAMETER, 1 / self.diameter_unit)
        return gate

    def _bases(self, node: int) -> list[float]:
        count = self.project.integer("getnumdemands", int(node))
        return [self.project.number("getbasedemand", int(node), i + 1) for i in range(count)]

    def _mean_demand(self, node: int) -> float:
        project, total = self.project, 0.0
        default = int(project.number("getoption", EN.EN_DEMANDPATTERN))
        for i, base in enumerate(self._bases(node)):
            pattern = project.integer("getdemandpattern", node, i + 1) or default
            total += base * (project.number("getaveragepatternvalue", pattern) if pattern else 1)
        return total

    def hold_shut(self, links: set[str]) -> None:
        """Shuts these links, and reopens all others."""
        shut = {gate for link in links if (gate := self.gates[link])}
        for gate in shut ^ self.shut:
            self.project.call("setlinkvalue", gate, EN.EN_STATUS, 0.0 if gate in shut else 1.0)
        self.shut = shut
        if self.inflows:
            self._take_out_stranded_inflows()

    def _take_out_stranded_inflows(self) -> None:
        """EPANET would force an inflow with no tank or reservoir to go to through the closed links."""
        passing = np.delete(self.ends, [*self.closed_for_good, *(gate - 1 for gate in self.shut)], axis=0)
        _, parts = connected_components(_graph(passing, len(self.names)), directed=False)
        stranded = set(parts[list(self.inflows)]) - set(parts[self.node_kinds != EN.EN_JUNCTION])
        self.stranded = [np.flatnonzero(parts == part) for part in stranded]
        for node, bases in self.inflows.items():
            scale = TAKEN_OUT if parts[node] in stranded else 1
            for i, base in enumerate(bases):
                self.project.call("setbasedemand", node + 1, i + 1, base * scale)

    def reached(self, is_open: np.ndarray, empty_tanks: list[int]) -> np.ndarray:
        """Whether open links lead to each node from a reservoir, an inflow or a tank with water."""
        is_source = (self.node_kinds != EN.EN_JUNCTION) | (self.mean_demand < 0)
        is_source[empty_tanks] = False
        root = len(self.names)
        two_way = is_open & ~np.isin(self.link_kinds, [EN.EN_PUMP, EN.EN_CVPIPE])
        feeds = [(root, source) for source in np.flatnonzero(is_source)]
        arcs = np.vstack([self.ends[is_open], self.ends[two_way, ::-1], *feeds])
        found = breadth_first_order(_graph(arcs, root + 1), root, return_predecessors=False)
        return np.isin(np.arange(root), found)


def _graph(arcs: np.ndarray, nodes: int) -> coo_array:
    return coo_array((np.ones(len(arcs)), arcs.T.astype(np.int32)), shape=(nodes, nodes)).tocsr()
