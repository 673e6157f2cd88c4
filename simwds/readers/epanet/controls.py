"""Starting statuses, controls and rules: what stands closed, and what may open it."""

import re
from collections.abc import Iterator

import numpy as np

from simwds.hydraulics.clean_copy import Row, link_id, node_id
from simwds.model.description import Array
from simwds.model.errors import InputError, shown
from simwds.readers.epanet.links import Links
from simwds.readers.epanet.options import clock
from simwds.readers.epanet.rows import Sections, amount, at_most, keyword, look_up, need, number

MOST_RANGES = 20  # Each is held against every link.
_CLAUSES = ("RULE", "IF", "AND", "OR", "THEN", "ELSE", "PRIORITY", "DISABLED")


def closed_links(sections: Sections, links: Links, nodes: dict[str, int]) -> tuple[Array, Sections]:
    """Which links never pass water, and the statuses and controls of the copy."""
    closed = np.array([link.closed for link in links.each])
    copy: dict[str, list[Row]] = {"STATUS": [], "CONTROLS": []}
    for line, link, setting in _statuses(sections["STATUS"], links):
        copy["STATUS"].append(Row(line, [link_id(link), setting]))
        if setting in ("OPEN", "CLOSED") or links.each[link].type != "PIPE":
            closed[link] = setting == "CLOSED"
    actions = list(_rule_actions(sections["RULES"], links))
    for row in sections["CONTROLS"]:
        if row.words[-1].upper() != "DISABLED":
            link = look_up(row, 1, "link", links.ids)
            actions.append((link, setting := _setting(row, 2, link, links)))
            copy["CONTROLS"].append(Row(row.line, ["LINK", link_id(link), setting, *_condition(row, nodes)]))
    for link, setting in actions:
        closed[link] &= setting == "CLOSED" or (setting == "0.0" and links.each[link].type == "PIPE")
    return closed & [link.type != "PUMP" for link in links.each], copy


def _setting(row: Row, place: int, link: int, links: Links) -> str:
    if links.each[link].type == "CV":
        cause = "it sets the status of a pipe with a check valve, which EPANET does not allow"
        raise InputError(cause, "Take this line out, or make it a plain pipe.", line=row.line)
    if row.words[place:] and row.words[place][:1].isalpha():
        return keyword(row, place, "status", ("OPEN", "CLOSED"))
    return repr(abs(amount(row, place, "status or setting")))


def _statuses(rows: list[Row], links: Links) -> Iterator[tuple[int, int, str]]:
    at_most([row for row in rows if row.words[2:]], MOST_RANGES, "ranges of links under [STATUS]")
    for row in rows:
        need(row, "link", "status or setting")
        named = _in_range(row, links) if row.words[2:] else [look_up(row, 0, "link", links.ids)]
        yield from ((row.line, link, _setting(row, len(row.words) - 1, link, links)) for link in named)


def _in_range(row: Row, links: Links) -> list[int]:
    """EPANET compares ids by their leading digits if both limits have some, and otherwise as text."""

    def leading(name: str) -> int:
        return int(found[0]) if (found := re.match(r"[0-9]{1,18}", name)) else 0

    first, last = row.words[:2]
    low, high = leading(first), leading(last)
    return [
        link
        for name, link in links.ids.items()
        if (low <= leading(name) <= high if low and high else first <= name <= last)
        and links.each[link].type != "CV"
    ]


def _condition(row: Row, nodes: dict[str, int]) -> list[str]:
    if row.words[4:] and row.words[4].upper().startswith(("TIME", "CLOCKTIME")):
        return ["AT", keyword(row, 4, "kind of time", ("TIME", "CLOCKTIME")), *clock(row, 5)]
    node, side = look_up(row, 5, "node", nodes), keyword(row, 6, "comparison", ("ABOVE", "BELOW"))
    return ["IF", "NODE", node_id(node), side, repr(number(row, 7, "level"))]


def _rule_actions(rows: list[Row], links: Links) -> Iterator[tuple[int, str]]:
    """EPANET first looks at rules after time 0, so all that matters here is what they can open."""
    rules: list[list[tuple[int, str]]] = []
    acting = False
    for row in rows:
        clause = keyword(row, 0, "clause of a rule", _CLAUSES)
        if clause == "RULE":
            rules.append([])
        elif not rules:
            raise InputError(
                f"{shown(row.words[0])} is in no rule", "Begin with RULE and a name.", line=row.line
            )
        acting = clause in ("THEN", "ELSE") or (acting and clause == "AND")
        if acting:
            need(row, clause, "kind of link", "link", "STATUS or SETTING", "IS", "value")
            link = look_up(row, 2, "link", links.ids)
            rules[-1].append(
                (link, "OPEN" if row.words[5].upper() == "ACTIVE" else _setting(row, 5, link, links))
            )
        elif clause == "DISABLED":
            rules[-1].clear()
    return (action for rule in rules for action in rule)
