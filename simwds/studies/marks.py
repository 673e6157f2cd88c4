"""The places that `check` marks on its map."""

import numpy as np
import scipy

from simwds.geometry import courses_of
from simwds.model.description import Array
from simwds.model.network.layout import Layout
from simwds.model.network.shapes import Places
from simwds.result import Shared


def marks_of(layout: Layout, cut_off: list[str]) -> Shared:
    """`places` are by the measure that counts them, and `in_islands` names sections."""
    if survey := layout.survey:
        found, in_islands = dict(survey.findings), np.unique(survey.section[survey.is_island])
        consumers = survey.consumers or Places(layout.pipework.nodes, layout.pipework.coordinates)
    else:
        consumers = Places(layout.pipework.nodes, courses_of(layout.pipework)[0])
        found, in_islands = _by_links(layout, consumers)
    without_water = set() if isinstance(layout.network.demand, str) else set(cut_off)
    found["cut_off_consumers"] = consumers.only(
        np.flatnonzero([name in without_water for name in consumers.names])
    )
    return Shared(
        places={
            measure: {"names": names, "points": np.ma.masked_invalid(points).tolist()}
            for measure, (names, points) in found.items()
            if names
        },
        in_islands=[layout.sections.names[section] for section in in_islands],
    )


def _by_links(layout: Layout, nodes: Places) -> tuple[dict[str, Places], Array]:
    """Where links name their nodes: a node of each island, and the dead ends. Then the islands' sections."""
    pipework, count = layout.pipework, len(nodes.names)
    links = scipy.sparse.csr_array(
        (np.ones(len(pipework.links)), (pipework.start, pipework.end)), (count, count)
    )
    group = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    is_island = ~np.isin(group, group[layout.sources])
    first = np.unique(group, return_index=True)[1]
    degree = np.bincount(np.append(pipework.start, pipework.end), minlength=count)
    found = {
        "islands": nodes.only(first[is_island[first]]),
        "dangling_ends": nodes.only(np.setdiff1d(np.flatnonzero(degree == 1), layout.sources)),
    }
    return found, np.flatnonzero(is_island[pipework.start[layout.sections.link]])
