"""Required pressures that differ by node, where EPANET knows only one.

EPANET is given the least of them, P. A node that needs Pn draws through a tap, which is a short pipe that
loses (Pn − P)(q / D)² at the flow q, where D is the demand. Behind it the pressure is P (q / D)², so the node
gets the share √(p / Pn).
"""

import numpy as np

from simwds.hydraulics import toolkit
from simwds.hydraulics.clean_copy import Row, Sections, node_id, short_pipe
from simwds.model.description import Array
from simwds.model.errors import InputError, under
from simwds.model.network.layout import Layout
from simwds.model.network.required_pressure import checked_pressure, required_at

_FOOT = 0.3048
_LOSS_FACTOR = 0.02517  # EPANET's minor loss is this × K q² / d⁴, in feet and seconds.


def required_pressures(layout: Layout) -> Array:
    """In metres, by node."""
    if layout.pipework.epanet_text is None:
        raise InputError("pressure needs an EPANET file", "Give `file`.", ("network", "service"))
    required = required_at(layout.pipework.nodes, layout.network.required_pressure or 0.0)
    with under("network", "required_pressure"):
        checked_pressure(required.min())
    return required


class Taps:
    def __init__(self, required: Array, draws: Array) -> None:
        """`draws` says which nodes have a demand."""
        self.least = float((required[draws] if draws.any() else required).min())
        self._nodes = np.flatnonzero(draws & (required > self.least))
        self._feet = (required[self._nodes] - self.least) / _FOOT
        self._ids = {node_id(node): f"t{node}" for node in self._nodes.tolist()}

    def __bool__(self) -> bool:
        return bool(self._ids)

    def drawing_at(self, node: int) -> str:
        """The id of the junction that has this node's demand."""
        return self._ids.get(node_id(node), node_id(node))

    def add_to(self, sections: Sections) -> None:
        size = short_pipe(sections)
        for place, (line, (name, elevation, demand)) in enumerate(list(sections["JUNCTIONS"])):
            if tap := self._ids.get(name):
                sections["JUNCTIONS"][place] = Row(line, [name, elevation, "0"])
                sections["JUNCTIONS"].append(Row(line, [tap, elevation, demand]))
                sections["PIPES"].append(Row(line, [tap, name, tap, *size, "OPEN"]))

    def fit(self, project: toolkit.Project, demand: Array) -> None:
        """Sets each tap's loss for those demands, which are by node and in m³/s."""
        if not self:
            return
        feet_in_a_unit = 1 / 12 if project.is_us else 1e-3 / _FOOT
        flows = (demand[self._nodes] / _FOOT**3).tolist()
        for tap, feet, flow in zip(self._ids.values(), self._feet.tolist(), flows, strict=True):
            link = project.call("getlinkindex", tap)
            diameter = project.call("getlinkvalue", link, toolkit.DIAMETER) * feet_in_a_unit
            loss = feet * diameter**4 / (_LOSS_FACTOR * flow**2) if flow > 0 else 0.0
            project.call("setlinkvalue", link, toolkit.MINOR_LOSS, loss)
