"""Starting statuses and simple controls: the settings that they give to links, and when."""

import re
from typing import Literal, NamedTuple

from simwds.hydraulics.clean_copy import Row, link_id, node_id
from simwds.hydraulics.first_solution import Threshold
from simwds.model.errors import InputError
from simwds.readers.epanet.links import Link, Links
from simwds.readers.epanet.nodes import Nodes
from simwds.readers.epanet.rows import amount, at_most, keyword, look_up, need, number, value_of
from simwds.readers.epanet.times import time_at

MOST_RANGES = 20  # Each is held against every link.
STATUSES = ("OPEN", "CLOSED")

# A timer's seconds; thresholds that must all be passed; each day without fail; or on some other condition.
When = float | tuple[Threshold, ...] | Literal["daily", "perhaps"]


class Action(NamedTuple):
    link: int
    setting: str  # OPEN, CLOSED or a number
    when: When
    by_rule: bool = False


def setting_at(row: Row, place: int, link: Link, signed: bool = False) -> str:
    """The status or the number that a row gives to a link."""
    if link.type == "CV":
        cause = "it sets the status of a pipe with a check valve, which EPANET does not allow"
        raise InputError(cause, "Take this line out, or make it a plain pipe.", line=row.line)
    if row.words[place:] and row.words[place][:1].isalpha():
        return keyword(row, place, "status", STATUSES)
    if link.type == "GPV":
        cause = "it gives a number to a GPV, which EPANET does not allow"
        raise InputError(cause, "Write OPEN or CLOSED.", line=row.line)
    read = number if signed else amount
    return repr(read(row, place, "status or setting") or 0.0)


def statuses_of(rows: list[Row], links: Links) -> tuple[list[str], list[Row]]:
    """The setting with which each link starts, and the rows of the copy."""
    at_most([row for row in rows if row.words[2:]], MOST_RANGES, "ranges of links under [STATUS]")
    settings, copy = [link.setting for link in links.each], []
    for row in rows:
        need(row, "link", "status or setting")
        for link in _in_range(row, links) if row.words[2:] else [look_up(row, 0, "link", links.ids)]:
            setting = setting_at(row, len(row.words) - 1, links.each[link])
            copy.append(Row(row.line, [link_id(link), setting]))
            if setting in STATUSES or links.each[link].type != "PIPE":  # Here a pipe ignores a number.
                settings[link] = setting
    return settings, copy


def _in_range(row: Row, links: Links) -> list[int]:
    """EPANET compares ids by their leading digits if both limits have some, and otherwise as text."""

    def leading(name: str) -> int:
        return int(found[0]) if (found := re.match(r"[0-9]{1,18}", name)) else 0

    if value_of(row.words[-1]) is None:
        keyword(row, len(row.words) - 1, "status", STATUSES)
        unmoved = ["CV"]
    else:
        unmoved = ["CV", "GPV"]
    first, last = row.words[:2]
    low, high = leading(first), leading(last)
    return [
        link
        for name, link in links.ids.items()
        if (low <= leading(name) <= high if low and high else first <= name <= last)
        and links.each[link].type not in unmoved
    ]


def controls_of(rows: list[Row], links: Links, nodes: Nodes) -> tuple[list[Action], list[Row]]:
    """What the enabled controls do, and the rows of the copy."""
    actions, copy = [], []
    for line, words in rows:
        disabled = words[-1].upper().startswith("DISABLED")
        row = Row(line, words[:-1] if disabled else words)
        link = look_up(row, 1, "link", links.ids)
        kind = links.each[link].type
        setting = setting_at(row, 2, links.each[link], signed=kind not in ("PIPE", "PUMP"))
        when, condition = _condition(row, nodes)
        if disabled:
            continue
        copy.append(Row(line, ["LINK", link_id(link), setting, *condition]))
        # On a junction's pressure EPANET acts only to change a valve's number, and a GPV's is its curve.
        if not (kind == "GPV" and isinstance(when, tuple) and when[0].quantity == "PRESSURE"):
            actions.append(Action(link, setting, when))
    return actions, copy


def _condition(row: Row, nodes: Nodes) -> tuple[When, list[str]]:
    """When a control acts, and how the copy says so."""
    if row.words[4:] and row.words[4].upper().startswith(("TIME", "CLOCKTIME")):
        kind, time = keyword(row, 4, "kind of time", ("TIME", "CLOCKTIME")), time_at(row, 5)
        return time.seconds if kind == "TIME" else "daily", ["AT", kind, *time.words]
    node, side = look_up(row, 5, "node", nodes.ids), keyword(row, 6, "comparison", ("ABOVE", "BELOW"))
    limit = number(row, 7, "level")
    words = ["IF", "NODE", node_id(node), side, repr(limit)]
    if nodes.is_reservoir[node]:  # EPANET compares volumes, and a reservoir's are all equal.
        return "daily", words
    return (
        Threshold(node, "PRESSURE" if nodes.is_junction(node) else "LEVEL", side == "ABOVE", limit),
    ), words
