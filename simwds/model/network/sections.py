"""Links as the valves divide them.

A section is a whole link, unless `valves: {every: ...}` cuts it. A line of a GIS layer is also cut at its
junctions and valves.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import InputError, under, unknown
from simwds.model.network.attributes import (
    LINK_HEADINGS,
    NODE_HEADINGS,
    Table,
    folded,
    indexes_of,
    required_column,
)
from simwds.model.network.network import Network, Valve, Valves
from simwds.model.network.pipework import PIPE_TYPES, PUMP_TYPES, VALVE_TYPES, Pipework

MOST_SECTIONS = 2_000_000
_STUCK = re.compile(r"stuck ?(%|\(%\)|\[%\])?")


@dataclass(frozen=True, eq=False)
class Sections:
    names: list[str]  # a link's id, or `id/2` for its second section
    link: Array  # the index of its link in the pipework
    ends: Array  # [section, start and end]: indexes of `nodes`
    valved: Array  # [section, start and end]
    stuck: Array  # [section, start and end]: the valve's own chance of failing to close, or NaN
    length: Array
    one_way: Array
    closed: Array
    nodes: list[str]  # the pipework's, and then those between sections
    valve_ids: Mapping[tuple[int, int], str] = field(default_factory=dict)  # of a layer, by section and node


def sections_of(
    network: Network, pipework: Pipework, notes: list[str], seated: "Placed | None" = None
) -> Sections:
    """`seated` gives the valves where they are a layer of points."""
    valved, stuck = _valves_of(network, pipework, notes, seated)
    every = network.valves.every if isinstance(network.valves, Valves) else None
    pieces = np.maximum(np.ceil(pipework.length / (every or np.inf) * (1 - 1e-9)), 1)
    if pieces.sum() > MOST_SECTIONS:
        cause = f"the network would have {pieces.sum():,.0f} sections"
        raise InputError(cause, f"Keep them under {MOST_SECTIONS:,}.", ("valves", "every"))
    link = np.repeat(np.arange(len(pieces)), pieces.astype(int))
    place = np.arange(len(link)) - np.searchsorted(link, link)
    names = [
        pipework.links[own] if pieces[own] == 1 else f"{pipework.links[own]}/{nth + 1}"
        for own, nth in zip(link.tolist(), place.tolist(), strict=True)
    ]
    if len(set(names)) < len(names):
        raise InputError(
            "a section would take the id of a link", "Take the / out of that id.", ("valves", "every")
        )
    ends = np.column_stack([pipework.start[link], pipework.end[link]])
    later = np.flatnonzero(place)
    ends[later, 0] = ends[later - 1, 1] = len(pipework.nodes) + np.arange(len(later))
    one_way = pipework.one_way | (network.directed & (pipework.kind == "pipe"))
    nodes = [*pipework.nodes, *(f"start of {names[index]}" for index in later)]
    length = (pipework.length / pieces)[link]
    stuck = np.where(ends < len(pipework.nodes), stuck[link], np.nan)
    closed = pipework.closed[link]
    return Sections(names, link, ends, valved[link], stuck, length, one_way[link], closed, nodes)


class Placed(NamedTuple):
    """Both are by [link, start and end]."""

    valved: Array
    stuck: Array

    @classmethod
    def none(cls, pipework: Pipework) -> "Placed":
        shape = (len(pipework.links), 2)
        return cls(np.zeros(shape, bool), np.full(shape, np.nan))


def _valves_of(network: Network, pipework: Pipework, notes: list[str], seated: Placed | None) -> Placed:
    valves = network.valves
    placed, extra = Placed.none(pipework), Placed.none(pipework)
    if not pipework.has_topology:
        return placed._replace(valved=~placed.valved)
    with under("valves"):
        if seated is not None:
            placed = seated
        elif valves is None or valves == Valves():
            placed.valved[:] = True
            notes.append(
                "No valves are given, so every link is taken to have one at each end. "
                "That flatters a network: with its real valves it may lose many times as much."
            )
        elif isinstance(valves, Valves):
            placed.valved[_of_types(valves.links, pipework) | (valves.every is not None)] = True
        elif isinstance(valves, tuple):
            _put_listed(placed, valves, pipework)
        else:
            _put_tabled(placed, valves, pipework)
            notes += valves.notes
    with under("extra_valves"):
        _put_listed(extra, network.extra_valves, pipework)
    valved = placed.valved | extra.valved
    valved[pipework.closed] = True  # It holds water back on either side, as a shut valve does.
    return Placed(valved, np.where(np.isnan(extra.stuck), placed.stuck, extra.stuck))


def _of_types(types: tuple[str, ...], pipework: Pipework) -> Array:
    for name in types:
        if name.upper() not in (known := (*VALVE_TYPES, *PIPE_TYPES, *PUMP_TYPES)):
            raise unknown("type of link", name, known, ("links",))
    chosen = np.isin(pipework.link_type, [name.upper() for name in types])
    if types and not chosen.any():
        raise InputError(f"no link is a {' or '.join(types)}", "Give the valves in another way.", ("links",))
    return chosen


def _put_listed(placed: Placed, valves: tuple[Valve, ...], pipework: Pipework) -> None:
    index = {name: link for link, name in enumerate(pipework.links)} if valves else {}
    for number, valve in enumerate(valves):
        if valve.link not in index:
            raise unknown("link", valve.link, pipework.links, (number, "link"))
        if fault := _put(placed, index[valve.link], valve.node, valve.stuck, pipework):
            raise InputError(*fault, (number, "node"))


def _put_tabled(placed: Placed, table: Table, pipework: Pipework) -> None:
    links = indexes_of(table, required_column(table, LINK_HEADINGS), pipework.links, "link")
    column = required_column(table, NODE_HEADINGS)
    for row, (link, node, stuck) in enumerate(
        zip(links, table.text(column), chances_of_sticking(table), strict=True)
    ):
        if fault := _put(placed, link, node, stuck, pipework):
            raise table.error(row, column, *fault)


def chances_of_sticking(table: Table) -> list[float | None]:
    """The column `stuck`, with None for a blank. Its heading or its cells may say that it is in percent."""
    column = next((name for name in table.columns if _STUCK.fullmatch(folded(name))), None)
    if column is None:
        return [None] * len(table)
    numbers, own_units = table.quantities(column)
    chances = numbers / np.where((own_units == "%") | ("%" in column), 100, 1)
    if (wrong := (chances < 0) | (chances > 1) | ~np.isin(own_units, ["", "%"])).any():
        remedy = "Write it like 0.25 or 25%, or leave it blank."
        raise table.error(int(wrong.argmax()), column, "it is not a chance between 0 and 1", remedy)
    return [None if np.isnan(chance) else chance for chance in chances.tolist()]


def _put(
    placed: Placed, link: int, node: str, stuck: float | None, pipework: Pipework
) -> tuple[str, str] | None:
    """Puts a valve at that end of the link; or returns why not, and the remedy."""
    ends = [pipework.nodes[pipework.start[link]], pipework.nodes[pipework.end[link]]]
    if node not in ends:
        return f"link {pipework.links[link]!r} does not end at {node!r}", f"Give {ends[0]!r} or {ends[1]!r}."
    place = link, ends.index(node)
    placed.valved[place] = True
    if stuck is not None:
        if not np.isnan(placed.stuck[place]) and placed.stuck[place] != stuck:
            return "this valve is listed before, with another chance of sticking", "List it once."
        placed.stuck[place] = stuck
    return None
