"""A result's geometry as the points and lines that a map shows, for the page, the plot and GeoJSON."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.result import Fields, Result


class Line(NamedTuple):
    name: str  # of the section
    link: str
    points: Array


class Drawing(NamedTuple):
    lines: list[Line]
    consumers: dict[str, Array]  # those that are nodes
    sources: dict[str, Array]
    caveat: str
    failing: dict[str, str]  # the sources that can fail, each with its name as a component


def drawing_of(result: Result) -> Drawing:
    geometry = result.attrs["map"]
    points = coordinates_of(geometry)
    caveat = ""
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
    lines = list(lines_of(geometry, points, bent=missing < len(points)))
    return Drawing(lines, consumers, sources, caveat, geometry.get("failing", {}))


def coordinates_of(geometry: Fields) -> Array:
    """Each node's x and y, or NaN. If all nodes lie at one point, none counts as having coordinates."""
    points = np.array([geometry["x"], geometry["y"]], float).T
    known = ~np.isnan(points).any(axis=1)
    if not known.any() or not np.ptp(points[known], axis=0).any():
        known[:] = False
    return np.where(known[:, None], points, np.nan)


def lines_of(geometry: Fields, points: Array, bent: bool = True) -> Iterator[Line]:
    """A line for each section, with the nodes at those points."""
    for index, link in enumerate(geometry["links"]):
        bends = geometry["bends"].get(str(index), ()) if bent else ()
        whole = np.array([points[geometry["start"][index]], *bends, points[geometry["end"][index]]])
        if (count := geometry["sections"].get(str(index), 1)) == 1:
            yield Line(link, link, whole)
        else:
            yield from (Line(f"{link}/{nth}", link, part) for nth, part in enumerate(_cut(whole, count), 1))


def _cut(line: Array, count: int) -> Iterator[Array]:
    along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    for first, last in pairwise(np.linspace(0, along[-1], count + 1)):
        stops = [first, *along[(along > first) & (along < last)], last]
        yield np.column_stack([np.interp(stops, along, axis) for axis in line.T])
