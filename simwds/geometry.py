"""Where a network's nodes and links lie, in the plain form that a result carries and JSON can hold."""

import math
from typing import Any

import numpy as np

from simwds.model.network.layout import Layout

MAPPED = ("run", "validate", "compare", "rank")  # the commands whose results carry it


class Geometry(dict[str, Any]):
    """Never changed once made, so the copy that pandas takes of `attrs` at every step may share it."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "Geometry":
        return self


def geometry_of(layout: Layout | None) -> Geometry | None:
    if layout is None or not layout.pipework.has_topology:
        return None
    pipework, consumers = layout.pipework, layout.consumers.element
    x, y = (
        [each if math.isfinite(each) else None for each in axis] for axis in pipework.coordinates.T.tolist()
    )
    pieces = np.bincount(layout.sections.link)
    return Geometry(
        nodes=list(pipework.nodes),
        x=x,
        y=y,
        links=list(pipework.links),
        start=pipework.start.tolist(),
        end=pipework.end.tolist(),
        bends={str(link): points.tolist() for link, points in pipework.bends.items()},
        sections={str(link): int(pieces[link]) for link in np.flatnonzero(pieces > 1)},
        sources=layout.sources.tolist(),
        consumers=consumers[consumers < len(pipework.nodes)].tolist(),
        **({"crs": layout.network.crs} if layout.network.crs else {}),
    )
