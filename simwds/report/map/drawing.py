"""All that a map shows, for the page and the plot alike."""

from typing import NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.report.map.shapes import Line, coordinates_of, lines_of
from simwds.result import Result


class Drawing(NamedTuple):
    lines: list[Line]
    consumers: dict[str, Array]  # those that are nodes
    sources: dict[str, Array]
    caveat: str


def drawing_of(result: Result) -> Drawing:
    geometry = result.attrs["map"]
    points, caveat = coordinates_of(geometry), ""
    if missing := int(np.isnan(points[:, 0]).sum()):
        from simwds.report.map.placing import placed  # scipy is slow to load

        points = placed(points, np.array(geometry["start"]), np.array(geometry["end"]))
        caveat = (
            f"Nodes with no coordinates ({missing:,} of {len(points):,}) are placed by their links alone."
        )
    consumers, sources = (
        {geometry["nodes"][node]: points[node] for node in geometry[kind]}
        for kind in ("consumers", "sources")
    )
    return Drawing(list(lines_of(geometry, points, bent=missing < len(points))), consumers, sources, caveat)
