"""The places that `check` marks, each kind with its own colour and shape."""

from typing import Literal, NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.result import Result

Shape = Literal["dot", "ring", "triangle", "diamond"]


class Sign(NamedTuple):
    words: str
    plural: str
    colour: str
    shape: Shape

    def counted(self, count: float) -> str:
        return f"{count:,.0f} {self.words if count == 1 else self.plural}"


# By the measure that counts them, in the order of drawing: what matters most is last.
TO_LOOK_AT = {
    "dangling_ends": Sign("dangling end", "dangling ends", "#6b7178", "dot"),
    "cut_off_consumers": Sign("consumer cut off", "consumers cut off", "#8b0aa5", "dot"),
    "junction_valves": Sign("valve at a junction", "valves at junctions", "#56B4E9", "diamond"),
    "idle_valves": Sign("valve that parts nothing", "valves that part nothing", "#009E73", "diamond"),
    "distant_points": Sign("point far from a line", "points far from a line", "#E69F00", "triangle"),
    "doubled_lines": Sign("doubled line", "doubled lines", "#D55E00", "diamond"),
    "stray_valves": Sign("stray valve", "stray valves", "#CC79A7", "triangle"),
    "near_misses": Sign("near miss", "near misses", "#0072B2", "ring"),
    "islands": Sign("island", "islands", "#D55E00", "ring"),
}
MENDED = {
    "moved_valves": Sign("valve put on its line", "valves put on their lines", "#56B4E9", "dot"),
    "tees_joined": Sign("tee joined", "tees joined", "#009E73", "triangle"),
    "gaps_closed": Sign("gap closed", "gaps closed", "#D55E00", "ring"),
}


class Spots(NamedTuple):
    sign: Sign
    names: list[str]
    points: Array

    @property
    def key(self) -> str:
        return self.sign.counted(len(self.names))


def spots_of(result: Result, signs: dict[str, Sign]) -> tuple[Spots, ...]:
    """Those that have a place, in the coordinates of the drawing."""
    places, found = result.attrs["marks"]["places"], []
    for measure in filter(places.get, signs):
        points = np.array(places[measure]["points"], float) * (result.attrs["map"].get("aspect", 1), 1)
        if len(placed := np.flatnonzero(~np.isnan(points).any(axis=1))):
            found.append(Spots(signs[measure], [places[measure]["names"][i] for i in placed], points[placed]))
    return tuple(found)
