"""A result's geometry as the points and lines that a map shows, for the page, the plot and GeoJSON."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import labelled
from simwds.result import Fields, Result

VALVE_PLACE = 0.25  # of its link's length from its node, so that the valves at one node are seen apart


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
    labels: list[tuple[str, Array]]  # the names of watched consumers, and of a shutdown's tanks
    shut: list[Line]
    valves: dict[str, Array]  # those to close

    def close_up(self) -> Array | None:
        """Two opposite corners of a box round what is shut. None unless that is too small to make out."""
        if not self.shut:
            return None
        whole = np.ptp(np.concatenate([line.points for line in self.lines]), axis=0).max()
        near = np.vstack([*(line.points for line in self.shut), *self.valves.values()])
        middle = (near.min(axis=0) + near.max(axis=0)) / 2
        reach = max(1.5 * np.ptp(near, axis=0).max(), whole / 200)
        return np.array([middle - reach, middle + reach]) if 8 * reach < whole else None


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
    record = result.attrs.get("shutdown") or {}
    places = consumers or {line.name: _along(line.points, 0.5) for line in lines}
    labels = [(name, places[node]) for node, name in result.attrs.get("watch", {}).items() if node in places]
    tanks = [tank["name"] for tank in record.get("tanks", ())]
    labels += [(labelled("tank", name), sources[name]) for name in tanks if name in sources]
    shut = set(record.get("shut", ()))
    shut_lines = [line for line in lines if line.name in shut]
    failing = geometry.get("failing", {})
    return Drawing(lines, consumers, sources, caveat, failing, labels, shut_lines, valves_of(record, lines))


def valves_of(record: Fields, lines: list[Line], share: float = VALVE_PLACE) -> dict[str, Array]:
    """Where a shutdown's valves are drawn: that share of the way along their link from their node."""
    points = {line.name: line.points for line in lines}
    return {
        valve["name"]: _along(points[valve["section"]], share if valve["is_at_start"] else 1 - share)
        for valve in record.get("valves", ())
        if valve["section"] in points
    }


def _along(line: Array, share: float) -> Array:
    along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    return np.array([np.interp(share * along[-1], along, axis) for axis in line.T])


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
