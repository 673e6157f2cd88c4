"""The demands and rules that a run through the day needs. Their rows have been checked already."""

from collections.abc import Iterator

from simwds.hydraulics.clean_copy import Row, link_id, node_id
from simwds.model.network.routine import Routine
from simwds.readers.epanet.controls import CLAUSES, NODES, RELATIONS, STATUSES, SUBJECTS
from simwds.readers.epanet.links import Links
from simwds.readers.epanet.nodes import Nodes
from simwds.readers.epanet.options import Options, Times, time_at
from simwds.readers.epanet.rows import Sections, keyword, number
from simwds.readers.epanet.series import Patterns

_QUANTITIES = (
    *("HEAD", "GRADE", "LEVEL", "PRESSURE", "DEMAND", "FILLTIME", "DRAINTIME"),
    *("FLOW", "STATUS", "SETTING", "TIME", "CLOCKTIME"),
)


def routine_of(
    sections: Sections, options: Options, times: Times, patterns: Patterns, nodes: Nodes, links: Links
) -> Routine:
    return Routine(
        demands=nodes.demands,
        patterns=tuple(map(tuple, patterns.factors)),
        rules=tuple(line for rule in _enabled_rules(sections["RULES"], nodes, links) for line in rule),
        duration=round(times.duration),
        hydraulic_step=round(times.hydraulic_step),
        rule_step=round(times.rule_step),
        accuracy=options.accuracy,
    )


def _enabled_rules(rows: list[Row], nodes: Nodes, links: Links) -> Iterator[list[tuple[str, ...]]]:
    rules: list[list[tuple[str, ...]]] = []
    is_premise = False
    for row in rows:
        clause = keyword(row, 0, "clause", CLAUSES)
        is_premise = is_premise if clause in ("AND", "OR") else clause == "IF"
        if clause == "RULE":
            rules.append([(clause, f"r{len(rules)}")])
        elif clause == "DISABLED":
            rules[-1].clear()
        elif clause == "PRIORITY":
            rules[-1].append((clause, repr(number(row, 1, "priority"))))
        elif is_premise:
            rules[-1].append((clause, *_premise(row, nodes, links)))
        else:
            value = _value(row, 5)
            quantity = "STATUS" if value.isalpha() else "SETTING"
            rules[-1].append((clause, "LINK", link_id(links.ids[row.words[2]]), quantity, "IS", value))
    return (rule for rule in rules if any(line[0] == "THEN" for line in rule))


def _premise(row: Row, nodes: Nodes, links: Links) -> tuple[str, ...]:
    """A time is given in seconds, and in one word."""
    subject = keyword(row, 1, "subject", SUBJECTS)
    place = 2 if subject == "SYSTEM" else 3
    quantity = keyword(row, place, "quantity", _QUANTITIES)
    relation = keyword(row, place + 1, "relation", RELATIONS)
    if quantity in ("TIME", "CLOCKTIME"):
        return subject, quantity, relation, str(round(time_at(row, 4).seconds))
    test = (quantity, relation, _value(row, len(row.words) - 1))
    if subject == "SYSTEM":
        return subject, *test
    if subject in NODES:
        return "NODE", node_id(nodes.ids[row.words[2]]), *test
    return "LINK", link_id(links.ids[row.words[2]]), *test


def _value(row: Row, place: int) -> str:
    if row.words[place][:1].isalpha():
        return keyword(row, place, "status", (*STATUSES, "ACTIVE"))
    return repr(number(row, place, "value"))
