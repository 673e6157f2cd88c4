"""Pipes, pumps and valves, in the file's own units."""

import math
from itertools import takewhile
from typing import NamedTuple

from simwds.hydraulics.clean_copy import Row, link_id, node_id
from simwds.model.errors import InputError, shown
from simwds.model.network.pipework import VALVE_TYPES
from simwds.readers.epanet.rows import (
    Sections,
    amount,
    at_most,
    index_ids,
    keyword,
    look_up,
    need,
    number,
    value_of,
)
from simwds.readers.epanet.series import Curves, Patterns, Point

MOST_PUMPS = MOST_REGULATORS = 10_000  # EPANET's work on these grows as the square of their number.
SMOOTH = 1e-9  # for a Darcy-Weisbach roughness of 0, which EPANET 2.2 takes and 2.3 does not
_PIPE_STATUSES = ("OPEN", "CLOSED", "CV")


class Link(NamedTuple):
    type: str
    words: list[str]  # in the copy, after its ends
    length: float = 0.0
    diameter: float = math.nan
    roughness: float = math.nan
    setting: str = "OPEN"  # as its own row gives it: OPEN, CLOSED or a number
    top_speed: float | None = None  # of a pump that follows a pattern
    shut_up_to: float = 0.0  # the greatest setting at which a PCV passes nothing


class Links(NamedTuple):
    ids: dict[str, int]
    lines: list[int]
    ends: list[tuple[int, int]]
    each: list[Link]
    copy: Sections


def links_of(
    sections: Sections, nodes: dict[str, int], patterns: Patterns, curves: Curves, headloss: str
) -> Links:
    readers = {
        "PIPES": lambda row: _pipe(row, headloss),
        "PUMPS": lambda row: _pump(row, patterns, curves),
        "VALVES": lambda row: _valve(row, curves),
    }
    rows = [row for name in readers for row in sections[name]]
    if not rows:
        raise InputError("it has no links", "List its pipes under [PIPES].")
    at_most(sections["PUMPS"], MOST_PUMPS, "pumps")
    ids = index_ids(rows, "link")
    ends = [_ends(row, nodes) for row in rows]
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


def _pipe(row: Row, headloss: str) -> Link:
    need(row, "id", "start node", "end node", "length", "diameter", "roughness")
    length = amount(row, 3, "length", zero=False)
    diameter = amount(row, 4, "diameter", zero=False)
    roughness = amount(row, 5, "roughness", zero=headloss == "D-W")
    count = min(len(row.words), 8)
    has_status = count == 8 or (count == 7 and row.words[6][:1].isalpha())
    status = keyword(row, count - 1, "status", _PIPE_STATUSES) if has_status else "OPEN"
    loss = amount(row, 6, "minor loss") if count - has_status == 7 else 0.0
    words = [repr(length), repr(diameter), repr(roughness or SMOOTH), repr(loss), status]
    kind, setting = ("CV", "OPEN") if status == "CV" else ("PIPE", status)
    return Link(kind, words, length, diameter, roughness, setting)


def _pump(row: Row, patterns: Patterns, curves: Curves) -> Link:
    if row.words[3:] and value_of(row.words[3]) is not None:
        return Link("PUMP", _pump_by_numbers(row, curves))
    given = {}
    top_speed = None
    for place in range(4, len(row.words), 2):  # As in EPANET, a last word with no partner is passed over.
        name = keyword(row, place - 1, "pump keyword", ("HEAD", "POWER", "SPEED", "PATTERN"))
        if name == "HEAD":
            given[name] = curves.use(row, place)[0]
        elif name == "PATTERN":
            given[name] = patterns.use(row, place)
            top_speed = patterns.highest(row, place)
        else:
            given[name] = repr(amount(row, place, name.lower(), zero=name == "SPEED"))
    words = [word for pair in given.items() for word in pair]
    return Link("PUMP", words, setting=given.get("SPEED", "OPEN"), top_speed=top_speed)


def _pump_by_numbers(row: Row, curves: Curves) -> list[str]:
    """A pump given by bare numbers, as in EPANET 1. Versions up to 2.2 still read this form."""
    match [number(row, place, "power, head or flow") for place in range(3, len(row.words))]:
        case [power] if power > 0:
            return ["POWER", repr(power)]
        case [head, flow] if head > 0 and flow > 0:
            return ["HEAD", curves.add(row, [(flow, head)])]
        case [shutoff, head, flow, last_head, last_flow, *_] if (
            shutoff > head > last_head and 0 < flow < last_flow
        ):
            return ["HEAD", curves.add(row, [(0.0, shutoff), (flow, head), (last_flow, last_head)])]
    raise InputError(
        "these numbers describe no pump",
        "Give a power, a head and a flow; or the shutoff head, and then two lower heads, each with its flow.",
        line=row.line,
    )


def _valve(row: Row, curves: Curves) -> Link:
    need(row, "id", "start node", "end node", "diameter", "type", "setting")
    diameter = amount(row, 3, "diameter", zero=False)
    kind = keyword(row, 4, "type of valve", VALVE_TYPES)
    loss = amount(row, 6, "minor loss") if row.words[6:] else 0.0
    if kind == "GPV":
        curve, points = curves.use(row, 5)
        if len(points) < 2:
            raise InputError("the valve's curve has one point", "Give it two or more.", line=row.line)
        return Link(kind, [repr(diameter), kind, curve, repr(loss)], diameter=diameter)
    setting = repr(number(row, 5, "setting"))
    words = [repr(diameter), kind, setting, repr(loss)]
    shut_up_to = 0.0
    if kind == "PCV" and row.words[7:]:
        curve, points = curves.use(row, 7)
        words.append(curve)
        shut_up_to = _dead_travel(points) if loss else 0.0  # The curve only scales the minor loss.
    return Link(kind, words, diameter=diameter, setting=setting, shut_up_to=shut_up_to)


def _dead_travel(points: list[Point]) -> float:
    """How far a PCV opens before its curve gives it any flow."""
    return max((opening for opening, _ in takewhile(lambda point: point[1] <= 0, points)), default=0.0)


def _leak(row: Row, ids: dict[str, int]) -> Row:
    link = look_up(row, 0, "link", ids)
    sizes = [amount(row, 1, "leak area"), amount(row, 2, "expansion")]
    return Row(row.line, [link_id(link), *map(repr, sizes)])
