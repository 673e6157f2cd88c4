"""[STATUS], [CONTROLS] and [RULES]: the settings that they give to links, and when.

Rules are not in the clean copy that EPANET checks, so their grammar is checked here.
"""

import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from simwds.hydraulics.clean_copy import Row, link_id, node_id
from simwds.hydraulics.first_solution import Threshold
from simwds.model.errors import InputError, shown
from simwds.model.network.control_rules import ControlRule, Premise
from simwds.readers.epanet.links import Link, Links
from simwds.readers.epanet.nodes import Nodes
from simwds.readers.epanet.options import time_at
from simwds.readers.epanet.rows import amount, at_most, keyword, look_up, need, number, value_of

MOST_RANGES = 20  # Each range is compared with every link's id.
STATUSES = ("OPEN", "CLOSED")

# When an action happens: at a timer's seconds, when all of some thresholds are passed, surely every day,
# or on another condition that may never hold.
When = float | tuple[Threshold, ...] | Literal["daily", "perhaps"]

# The parts of a rule in which each clause may stand. AND and OR go on with a part, and the rest begin one.
_FOLLOWS = {
    "IF": ("RULE",),
    "AND": ("IF", "THEN", "ELSE"),
    "OR": ("IF",),
    "THEN": ("IF",),
    "ELSE": ("THEN",),
    "PRIORITY": ("THEN", "ELSE"),
    "DISABLED": ("THEN", "ELSE", "PRIORITY"),
}
CLAUSES = ("RULE", *_FOLLOWS)
NODES = ("JUNCTION", "RESERVOIR", "TANK", "NODE")
LINKS = ("PIPE", "PUMP", "VALVE", "LINK")
SUBJECTS = (*NODES, *LINKS, "SYSTEM")
_OF_HEAD = ("HEAD", "GRADE", "LEVEL", "PRESSURE")
RELATIONS = ("=", "<>", "<=", ">=", "<", ">", "IS", "NOT", "BELOW", "ABOVE")
_ABOVE = (">=", ">", "ABOVE")
_BELOW = ("<=", "<", "BELOW")
_EQUAL = ("=", "IS")
_SIGNS = {"IS": "=", "NOT": "<>", "BELOW": "<", "ABOVE": ">"}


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
    settings = [link.setting for link in links.each]
    copy = []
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
        # EPANET ignores a control that sets a GPV by a junction's pressure. Such a control acts only if it
        # changes the valve's numeric setting, and a GPV has a curve in place of one.
        if not (kind == "GPV" and isinstance(when, tuple) and when[0].quantity == "PRESSURE"):
            actions.append(Action(link, setting, when))
    return actions, copy


def _condition(row: Row, nodes: Nodes) -> tuple[When, list[str]]:
    """When a control acts, and how the copy says so."""
    if row.words[4:] and row.words[4].upper().startswith(("TIME", "CLOCKTIME")):
        kind = keyword(row, 4, "kind of time", ("TIME", "CLOCKTIME"))
        time = time_at(row, 5)
        return time.seconds if kind == "TIME" else "daily", ["AT", kind, *time.words]
    node = look_up(row, 5, "node", nodes.ids)
    side = keyword(row, 6, "comparison", ("ABOVE", "BELOW"))
    limit = number(row, 7, "level")
    words = ["IF", "NODE", node_id(node), side, repr(limit)]
    if nodes.is_reservoir[node]:  # EPANET compares volumes, and a reservoir's are all equal.
        return "daily", words
    threshold = Threshold(node, "PRESSURE" if nodes.is_junction(node) else "LEVEL", side == "ABOVE", limit)
    return (threshold,), words


@dataclass
class _Rule:
    written: ControlRule
    part: str = "RULE"
    premises: list[When] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    enabled: bool = True

    @property
    def when(self) -> When:
        """When its THEN part surely acts. OR is treated as AND: if all thresholds are passed, so is one."""
        if len(self.premises) == 1:
            return self.premises[0]
        thresholds = tuple(premise[0] for premise in self.premises if isinstance(premise, tuple))
        return thresholds if len(thresholds) == len(self.premises) else "perhaps"


def rules_of(rows: list[Row], links: Links, nodes: Nodes) -> tuple[list[Action], tuple[ControlRule, ...]]:
    """What the enabled rules can do, and those rules."""
    rules: list[_Rule] = []
    for row in rows:
        clause = keyword(row, 0, "clause of a rule", CLAUSES)
        if clause == "RULE":
            need(row, "RULE", "name")
            _ends_after(row, 2)
            rules.append(_Rule(ControlRule(row.words[1], (), (), (), 0.0)))
        elif rules:
            _add_clause(rules[-1], clause, row, links, nodes)
        else:
            cause = f"{shown(row.words[0])} is in no rule"
            raise InputError(cause, "Begin with RULE and a name.", line=row.line)
    enabled = [rule for rule in rules if rule.enabled]
    return [action for rule in enabled for action in rule.actions], tuple(rule.written for rule in enabled)


def _add_clause(rule: _Rule, clause: str, row: Row, links: Links, nodes: Nodes) -> None:
    if rule.part not in _FOLLOWS[clause]:
        remedy = "Keep to the order RULE, IF, THEN, ELSE, PRIORITY."
        raise InputError(f"in a rule, {clause} cannot follow {rule.part}", remedy, line=row.line)
    if clause == "DISABLED":
        rule.enabled = False
        return
    if clause not in ("AND", "OR"):
        rule.part = clause
    written = rule.written
    if rule.part == "PRIORITY":
        rule.written = written._replace(priority=number(row, 1, "priority"))
    elif rule.part == "IF":
        rule.premises.append(_premise(row, links, nodes))
        rule.written = written._replace(premises=(*written.premises, _as_written(row, clause == "OR", nodes)))
    else:
        actions = _rule_actions(row, links, rule.when if rule.part == "THEN" else "perhaps")
        orders = tuple((action.link, action.setting) for action in actions)
        rule.actions += actions
        if rule.part == "THEN":
            rule.written = written._replace(then=written.then + orders)
        else:
            rule.written = written._replace(otherwise=written.otherwise + orders)


def _ends_after(row: Row, words: int) -> None:
    if row.words[words:]:
        raise InputError(
            f"this line of a rule should end before {shown(' '.join(row.words[words:]))}",
            "Give the rule a name of one word, and each clause a line of its own.",
            line=row.line,
        )


def _rule_actions(row: Row, links: Links, when: When) -> list[Action]:
    need(row, "THEN, ELSE or AND", "kind of link", "link", "STATUS or SETTING", "IS", "value")
    _ends_after(row, 6)
    link = look_up(row, 2, "link", links.ids)
    if row.words[5].upper().startswith("ACTIVE") and links.each[link].type != "CV":
        return []  # EPANET reads it, and does nothing.
    return [Action(link, setting_at(row, 5, links.each[link]), when, by_rule=True)]


def _premise(row: Row, links: Links, nodes: Nodes) -> When:
    _ends_after(row, 6)
    subject = keyword(row, 1, "subject of a rule", SUBJECTS)
    if subject == "SYSTEM":
        return _system_premise(row)
    need(row, "IF, AND or OR", "kind of node or link", "id", "quantity", "relation", "value")
    relation = keyword(row, 4, "relation", RELATIONS)
    value = _value(row)
    if subject in LINKS:
        look_up(row, 2, "link", links.ids)
        keyword(row, 3, "quantity of a link", ("FLOW", "STATUS", "SETTING"))
        return "perhaps"
    node = look_up(row, 2, "node", nodes.ids)
    of_a_tank = () if nodes.is_junction(node) else ("FILLTIME", "DRAINTIME")
    quantity = keyword(row, 3, "quantity of this node", (*_OF_HEAD, "DEMAND", *of_a_tank))
    if value is None or quantity not in _OF_HEAD or relation not in _ABOVE + _BELOW:
        return "perhaps"
    return (Threshold(node, "HEAD" if quantity == "GRADE" else quantity, relation in _ABOVE, value),)


def _system_premise(row: Row) -> When:
    need(row, "IF, AND or OR", "SYSTEM", "quantity", "relation", "value")
    quantity = keyword(row, 2, "quantity of the system", ("DEMAND", "TIME", "CLOCKTIME"))
    relation = keyword(row, 3, "relation", RELATIONS)
    if quantity == "DEMAND":
        _value(row)
        return "perhaps"
    seconds = time_at(row, 4).seconds
    # EPANET first looks at rules after time 0.
    if relation in _ABOVE or (relation in _EQUAL and seconds > 0):
        return seconds if quantity == "TIME" else "daily"
    return "daily" if quantity == "CLOCKTIME" and (seconds > 0 or relation in _EQUAL) else "perhaps"


def _as_written(row: Row, is_alternative: bool, nodes: Nodes) -> Premise:
    """The premise as the model holds it. `_premise` has already checked the row."""
    subject = keyword(row, 1, "subject of a rule", SUBJECTS)
    place = 2 if subject == "SYSTEM" else 3
    quantity = row.words[place].upper()
    relation = keyword(row, place + 1, "relation", RELATIONS)
    sign = _SIGNS.get(relation, relation)
    if subject == "SYSTEM" and not quantity.startswith("DEMAND"):
        kind = "TIME" if quantity.startswith("TIME") else "CLOCKTIME"
        return Premise(is_alternative, kind, sign, round(time_at(row, 4).seconds))
    if subject in NODES and (value := _value(row)) is not None:
        node = nodes.ids[row.words[2]]
        if nodes.is_junction(node):
            if quantity.startswith("PRESSURE") and relation in _ABOVE + _BELOW:
                return Premise(is_alternative, "PRESSURE", sign, value, node)
        elif not nodes.is_reservoir[node] and quantity.startswith(("LEVEL", "HEAD", "GRADE")):
            return Premise(
                is_alternative, "LEVEL" if quantity.startswith("LEVEL") else "HEAD", sign, value, node
            )
    return Premise(is_alternative, "OTHER")


def _value(row: Row) -> float | None:
    """The number with which a premise ends; None for a status."""
    if row.words[-1].upper().startswith((*STATUSES, "ACTIVE")):
        return None
    return number(row, len(row.words) - 1, "value in the rule")
