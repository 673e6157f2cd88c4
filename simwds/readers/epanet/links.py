"""Pipes, pumps and valves, in the file's own units."""

import math
from typing import NamedTuple

from simwds.hydraulics.clean_copy import Row, link_id, node_id
from simwds.model.errors import InputError, shown
from simwds.model.network.pipework import VALVE_TYPES
from simwds.readers.epanet.rows import Sections, amount, at_most, index_ids, keyword, look_up, need, number
from simwds.readers.epanet.series import Curves, Patterns

MOST_PUMPS = MOST_REGULATORS = 10_000  # EPANET's work on these grows as the square of their number.
_PIPE_STATUSES = ("OPEN", "CLOSED", "CV")


class Link(NamedTuple):
    type: str
    words: list[str]  # in the copy, after its ends
    length: float = 0.0
    diameter: float = math.nan
    roughness: float = math.nan
    closed: bool = False


class Links(NamedTuple):
    ids: dict[str, int]
    lines: list[int]
    ends: list[tuple[int, int]]
    each: list[Link]
    copy: Sections


def links_of(sections: Sections, nodes: dict[str, int], patterns: Patterns, curves: Curves) -> Links:
    readers = {
        "PIPES": _pipe,
        "PUMPS": lambda row: _pump(row, patterns, curves),
        "VALVES": lambda row: _valve(row, curves),
    }
    rows = [row for name in readers for row in sections[name]]
    if not rows:
        raise InputError("it has no links", "List its pipes under [PIPES].")
    at_most(sections["PUMPS"], MOST_PUMPS, "pumps")
    ids, ends = index_ids(rows, "link"), [_ends(row, nodes) for row in rows]
    each: list[Link] = []
    copy: dict[str, list[Row]] = {name: [] for name in readers}
    for name, read in readers.items():
        for index, row in enumerate(sections[name], len(each)):
            each.append(link := read(row))
            copy[name].append(Row(row.line, [link_id(index), *map(node_id, ends[index]), *link.words]))
    regulators = [row for row, link in zip(rows, each, strict=True) if link.type in ("PRV", "PSV", "FCV")]
    at_most(regulators, MOST_REGULATORS, "PRVs, PSVs and FCVs")
    copy["LEAKAGE"] = [_leak(row, ids) for row in sections["LEAKAGE"]]
    return Links(ids, [row.line for row in rows], ends, each, copy)


def _ends(row: Row, nodes: dict[str, int]) -> tuple[int, int]:
    need(row, "id", "start node", "end node")
    start, end = look_up(row, 1, "node", nodes), look_up(row, 2, "node", nodes)
    if start == end:
        cause = f"link {shown(row.words[0])} starts and ends at node {shown(row.words[1])}"
        raise InputError(cause, "Correct one end, or take the link out.", line=row.line)
    return start, end


def _pipe(row: Row) -> Link:
    need(row, "id", "start node", "end node", "length", "diameter", "roughness")
    length = amount(row, 3, "length", zero=False)
    diameter = amount(row, 4, "diameter", zero=False)
    roughness = amount(row, 5, "roughness", zero=False)
    count = min(len(row.words), 8)
    has_status = count == 8 or (count == 7 and row.words[6][:1].isalpha())
    status = keyword(row, count - 1, "status", _PIPE_STATUSES) if has_status else "OPEN"
    loss = amount(row, 6, "minor loss") if count - has_status == 7 else 0.0
    words = [repr(length), repr(diameter), repr(roughness), repr(loss), status]
    return Link("CV" if status == "CV" else "PIPE", words, length, diameter, roughness, status == "CLOSED")


def _pump(row: Row, patterns: Patterns, curves: Curves) -> Link:
    given = {}
    for place in range(4, len(row.words) + 1, 2):
        name = keyword(row, place - 1, "pump keyword", ("HEAD", "POWER", "SPEED", "PATTERN"))
        if name == "HEAD":
            given[name] = curves.use(row, place)[0]
        elif name == "PATTERN":
            given[name] = patterns.use(row, place)
        else:
            given[name] = repr(amount(row, place, name.lower(), zero=name == "SPEED"))
    return Link("PUMP", [word for pair in given.items() for word in pair])


def _valve(row: Row, curves: Curves) -> Link:
    need(row, "id", "start node", "end node", "diameter", "type", "setting")
    diameter, kind = amount(row, 3, "diameter", zero=False), keyword(row, 4, "type of valve", VALVE_TYPES)
    setting = curves.use(row, 5)[0] if kind == "GPV" else repr(number(row, 5, "setting"))
    if kind == "GPV" and len(curves.use(row, 5)[1]) < 2:
        raise InputError("the valve's curve has one point", "Give it two or more.", line=row.line)
    loss = amount(row, 6, "minor loss") if row.words[6:] else 0.0
    opening = [curves.use(row, 7)[0]] if kind == "PCV" and row.words[7:] else []
    return Link(kind, [repr(diameter), kind, setting, repr(loss), *opening], diameter=diameter)


def _leak(row: Row, ids: dict[str, int]) -> Row:
    link, sizes = look_up(row, 0, "link", ids), [amount(row, 1, "leak area"), amount(row, 2, "expansion")]
    return Row(row.line, [link_id(link), *map(repr, sizes)])
