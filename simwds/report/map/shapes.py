"""A result's geometry as points and lines."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from simwds.model.description import Array


class Line(NamedTuple):
    name: str  # of the section
    link: str
    points: Array


def coordinates_of(geometry: Mapping[str, Any]) -> Array:
    """[node, x and y], with NaN where there are none. Nodes that all lie at one point have none."""
    points = np.array([geometry["x"], geometry["y"]], float).T
    known = ~np.isnan(points).any(axis=1)
    if not known.any() or not np.ptp(points[known], axis=0).any():
        known[:] = False
    return np.where(known[:, None], points, np.nan)


def lines_of(geometry: Mapping[str, Any], points: Array, bent: bool = True) -> Iterator[Line]:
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
