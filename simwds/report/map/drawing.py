"""A result's geometry as the points and lines that a map shows, for the page, the plot and a GIS."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import counted, labelled
from simwds.result import Fields, Result

VALVE_PLACE = 0.25  # of its link's length from its node, so that the valves at one node are seen apart
VALVE_MEASURES = ("stuck_loss_avoided", "valve_loss_avoided")


class Line(NamedTuple):
    name: str  # of the section
    link: str
    points: Array

    @property
    def middle(self) -> Array:
        return _along(self.points, 0.5)


class Plan(NamedTuple):
    """Where things lie."""

    lines: list[Line]
    consumers: dict[str, Array]  # those that are points
    sources: dict[str, Array]
    valves: dict[str, Array]  # those of a layer

    def stretched(self, aspect: float) -> "Plan":
        """With each x times `aspect`, which makes a map in degrees true to shape."""
        if aspect == 1:
            return self
        factors = np.array([aspect, 1])
        lines = [line._replace(points=line.points * factors) for line in self.lines]
        named = (self.consumers, self.sources, self.valves)
        return Plan(lines, *({name: point * factors for name, point in own.items()} for own in named))


class Drawing(NamedTuple):
    lines: list[Line]
    consumers: dict[str, Array]  # those that are points
    sources: dict[str, Array]
    caveat: str
    failing: dict[str, str]  # the sources that can fail, each with its name as a component
    labels: list[tuple[str, Array]]  # the names of watched consumers, and of a shutdown's tanks
    shut: list[Line]
    valves: dict[str, Array]  # those to close
    other_valves: dict[str, Array]  # drawn only when they are sought
    watch: dict[str, str]
    cut_off: dict[str, Array]  # the consumers that no source reaches

    @property
    def cut_off_key(self) -> str:
        return f"{counted(len(self.cut_off), 'consumer')} that no source reaches"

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
    plan, caveat = _filled_in(geometry)
    plan = plan.stretched(geometry.get("aspect", 1))
    lines, consumers, sources, _ = plan
    record, watch = result.attrs.get("shutdown") or {}, result.attrs.get("watch", {})
    cut_off = cut_off_of(result, plan)
    places = consumers or {
        line.name: line.middle for line in lines if line.name in watch or line.name in cut_off
    }
    labels = [(name, places[node]) for node, name in watch.items() if node in places]
    tanks = [tank["name"] for tank in record.get("tanks", ())]
    labels += [(labelled("tank", name), sources[name]) for name in tanks if name in sources]
    shut = set(record.get("shut", ()))
    valves = valves_of(record, plan)
    return Drawing(
        lines,
        consumers,
        sources,
        caveat,
        failing=geometry.get("failing", {}),
        labels=labels,
        shut=[line for line in lines if line.name in shut],
        valves=valves,
        other_valves={name: at for name, at in other_valves(result, plan).items() if name not in valves},
        watch=watch,
        cut_off={name: point for name, point in places.items() if name in cut_off},
    )


def cut_off_of(result: Result, plan: Plan) -> set[str]:
    """`check` has its own marks for them. A run also leaves out those whom the pressure never serves."""
    if result.attrs["command"] == "check":
        return set()
    cut_off = set(result.attrs["map"].get("cut_off", ()))
    served = set(result["of"][result["measure"] == "node_availability"])
    if served and result.attrs["command"] == "run":
        cut_off |= plan.consumers.keys() - served
    return cut_off


def plan_of(geometry: Fields) -> Plan:
    """In the network's own coordinates, with NaN where it has none."""
    if "strokes" not in geometry:
        return _between_nodes(geometry, coordinates_of(geometry))
    strokes, links = geometry["strokes"], geometry["links"]
    courses = np.split(np.column_stack([strokes["x"], strokes["y"]]), strokes["starts"][1:-1])
    each = zip(strokes["section"], strokes["link"], courses, strict=True)
    named = (geometry[kind] for kind in ("consumers", "sources", "valves"))
    return Plan(
        [Line(section, links[link], points) for section, link, points in each],
        *({name: np.array(point) for name, point in own.items()} for own in named),
    )


def _filled_in(geometry: Fields) -> tuple[Plan, str]:
    """A plan in which all has a place, and the caveat that goes with it."""
    if "strokes" in geometry or not (missing := int(np.isnan(coordinates_of(geometry)[:, 0]).sum())):
        return plan_of(geometry), ""
    from simwds.report.map.placing import placed  # scipy is slow to load

    points = placed(coordinates_of(geometry), np.array(geometry["start"]), np.array(geometry["end"]))
    caveat = f"Nodes with no coordinates ({missing:,} of {len(points):,}) are placed by their links alone."
    return _between_nodes(geometry, points, bent=missing < len(points)), caveat


def _between_nodes(geometry: Fields, points: Array, bent: bool = True) -> Plan:
    consumers, sources = (
        {geometry["nodes"][node]: points[node] for node in geometry[kind]}
        for kind in ("consumers", "sources")
    )
    return Plan(list(_lines(geometry, points, bent)), consumers, sources, {})


def valves_of(record: Fields, plan: Plan, share: float = VALVE_PLACE) -> dict[str, Array]:
    """Where a shutdown's valves are drawn: as their layer has them, or that share along their link."""
    points = {line.name: line.points for line in plan.lines}
    along_links = {
        valve["name"]: _along(points[valve["section"]], share if valve["is_at_start"] else 1 - share)
        for valve in record.get("valves", ())
        if valve["section"] in points
    }
    return {name: plan.valves.get(name, point) for name, point in along_links.items()}


def other_valves(result: Result, plan: Plan) -> dict[str, Array]:
    """Those of a layer, and those that `rank` lists. One that is in no layer is named `SECTION at NODE`."""
    if result.attrs["command"] != "rank":
        return plan.valves
    geometry, lines = result.attrs["map"], {line.name: line for line in plan.lines}
    shares = {
        (link, geometry["nodes"][node]): share
        for end, share in (("start", VALVE_PLACE), ("end", 1 - VALVE_PLACE))
        for link, node in zip(geometry["links"], geometry.get(end, ()), strict=False)
    }
    places = dict(plan.valves)
    for name in result["of"][result["measure"].isin(VALVE_MEASURES)].dropna():
        splits = ((name[: at.start()], name[at.end() :]) for at in re.finditer(" at ", name))
        found = [(lines[section], node) for section, node in splits if section in lines]
        if found and name not in places:
            line, node = found[0]
            places[name] = _along(line.points, shares.get((line.link, node), 0.5))
    return places


def _distances(line: Array) -> Array:
    """Of each point from the first, along the line."""
    return np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())


def _along(line: Array, share: float) -> Array:
    along = _distances(line)
    return np.array([np.interp(share * along[-1], along, axis) for axis in line.T])


def coordinates_of(geometry: Fields) -> Array:
    """Each node's x and y, or NaN. If all nodes lie at one point, none counts as having coordinates."""
    points = np.array([geometry["x"], geometry["y"]], float).T
    known = ~np.isnan(points).any(axis=1)
    if not known.any() or not np.ptp(points[known], axis=0).any():
        known[:] = False
    return np.where(known[:, None], points, np.nan)


def _lines(geometry: Fields, points: Array, bent: bool) -> Iterator[Line]:
    """A line for each section, with the nodes at those points."""
    for index, link in enumerate(geometry["links"]):
        bends = geometry["bends"].get(str(index), ()) if bent else ()
        whole = np.array([points[geometry["start"][index]], *bends, points[geometry["end"][index]]])
        if (count := geometry["sections"].get(str(index), 1)) == 1:
            yield Line(link, link, whole)
        else:
            yield from (Line(f"{link}/{nth}", link, part) for nth, part in enumerate(_cut(whole, count), 1))


def _cut(line: Array, count: int) -> Iterator[Array]:
    along = _distances(line)
    for first, last in pairwise(np.linspace(0, along[-1], count + 1)):
        stops = [first, *along[(along > first) & (along < last)], last]
        yield np.column_stack([np.interp(stops, along, axis) for axis in line.T])
