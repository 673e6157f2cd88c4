"""The clean copy, changed so that EPANET can shut any link and draws only on the chosen sources."""

from collections.abc import Collection

from simwds.hydraulics.clean_copy import Row, Sections, index_of, node_id, sections_of
from simwds.hydraulics.taps import Taps
from simwds.hydraulics.timetable import Setup

MOST_LIFT = 1000.0  # m above the highest node, past which an inflow delivers no more
_SPARE, _SPILL = "spare", "spill"


def adapted(
    text: str,
    no_supply: Collection[int],
    directed: bool,
    taps: Taps,
    setup: Setup | None = None,
    spill_head: float | None = None,
) -> Sections:
    """With a `spill_head`, in the file's units, an inflow spills whatever it cannot deliver below that."""
    sections = sections_of(text)
    forbid_backflow(sections)
    _set_up(sections, setup or Setup())
    _stop_supply(sections, {node_id(node) for node in no_supply})
    _open_empty_tanks(sections)
    split_one_way_pipes(sections, directed)
    if spill_head is not None:
        spill(sections, spill_head)
    taps.add_to(sections)
    anchor(sections)
    return sections


def forbid_backflow(sections: Sections) -> None:
    """With backflow, an emitter under negative pressure would be a source."""
    sections["OPTIONS"].append(Row(0, ["BACKFLOW", "ALLOWED", "NO"]))


def _set_up(sections: Sections, setup: Setup) -> None:
    """Leaves one order for each link at time 0, and the controls that watch a junction's pressure.

    As in EPANET, a speed pattern undoes a timer at the next step, and a tank's control overrules both.
    """
    orders, factors = dict(setup.links), dict(setup.patterns)
    for _, words in sections["PUMPS"]:
        if "PATTERN" in words:
            place = words.index("PATTERN")
            if speed := factors.get(words[place + 1]):
                orders[words[0]] = repr(max(float(speed), 0.0))
            del words[place : place + 2]
    if factors:
        sections["PATTERNS"] = [Row(0, [name, factor]) for name, factor in factors.items()]
    levels: dict[str, float | None] = {words[0]: None for _, words in sections["RESERVOIRS"]}
    levels |= {words[0]: float(words[2]) if float(words[5]) else None for _, words in sections["TANKS"]}
    watching = [row for row in sections["CONTROLS"] if row.words[3] == "IF"]
    for _, (_, link, setting, _, _, node, side, limit) in watching:
        if node in levels and _holds(levels[node], side, float(limit)):
            orders[link] = setting
    sections["CONTROLS"] = [
        *(Row(0, ["LINK", link, setting, "AT", "TIME", "0"]) for link, setting in orders.items()),
        *(row for row in watching if row.words[5] not in levels),
        *(Row(0, list(words)) for words in setup.controls),
    ]


def _holds(level: float | None, side: str, limit: float) -> bool:
    # EPANET compares volumes, so a control that watches a reservoir always acts.
    return level is None or (level <= limit if side == "BELOW" else level >= limit)


def _stop_supply(sections: Sections, nodes: set[str]) -> None:
    """Makes each of those nodes a plain junction, through which water still passes."""
    sections["JUNCTIONS"] = [
        Row(row.line, [*row.words[:2], "0"]) if row.words[0] in nodes else row
        for row in sections["JUNCTIONS"]
    ]
    for name in ("RESERVOIRS", "TANKS"):
        for line, words in sections[name]:
            if words[0] in nodes:
                sections["JUNCTIONS"].append(Row(line, [*words[:2], "0"]))
        sections[name] = [row for row in sections[name] if row.words[0] not in nodes]


def _open_empty_tanks(sections: Sections) -> None:
    """EPANET closes an empty tank's outlets even while it fills, so it becomes a reservoir at its level."""
    for line, (name, floor, start, lowest, _, diameter, *_) in list(sections["TANKS"]):
        if float(diameter) and float(start) == float(lowest):
            sections["RESERVOIRS"].append(Row(line, [name, repr(float(floor) + float(start))]))
    opened = {words[0] for _, words in sections["RESERVOIRS"]}
    sections["TANKS"] = [row for row in sections["TANKS"] if row.words[0] not in opened]


def split_one_way_pipes(sections: Sections, directed: bool) -> None:
    """EPANET cannot close a pipe with a check valve, so the valve gets one half and the other is closed."""
    nodes = sections["JUNCTIONS"] + sections["RESERVOIRS"] + sections["TANKS"]
    elevation = {words[0]: float(words[1]) for _, words in nodes}
    leaks = {words[0]: words[1:] for _, words in sections["LEAKAGE"]}
    for place, (line, words) in enumerate(list(sections["PIPES"])):
        name, start, end, length, diameter, roughness, loss, status = words
        if directed or status == "CV":
            middle, valve = f"m{index_of(name)}", f"v{index_of(name)}"
            half = [repr(float(length) / 2), diameter, roughness]
            sections["JUNCTIONS"].append(
                Row(line, [middle, repr((elevation[start] + elevation[end]) / 2), "0"])
            )
            sections["PIPES"][place] = Row(
                line, [name, start, middle, *half, loss, status.replace("CV", "OPEN")]
            )
            sections["PIPES"].append(Row(line, [valve, middle, end, *half, "0", "CV"]))
            if name in leaks:
                sections["LEAKAGE"].append(Row(line, [valve, *leaks[name]]))


def highest(sections: Sections) -> float:
    """The greatest elevation of any node."""
    return max(float(row.words[1]) for name in ("JUNCTIONS", "RESERVOIRS", "TANKS") for row in sections[name])


def spill(sections: Sections, head: float) -> None:
    """A check valve leads from each inflow to a reservoir at that head."""
    sections["RESERVOIRS"].append(Row(0, [_SPILL, repr(head)]))
    widest = max(sections["PIPES"], key=lambda row: float(row.words[4]), default=None)
    size = widest.words[4:6] if widest else ["100", "1"]
    for line, (name, _, demand) in sections["JUNCTIONS"]:
        if float(demand) < 0:
            sections["PIPES"].append(Row(line, [f"from-{name}", name, _SPILL, "1", *size, "0", "CV"]))


def anchor(sections: Sections) -> None:
    """EPANET needs a reservoir, and a link at each junction, so this adds a spare one with closed pipes."""
    linked = {
        node for name in ("PIPES", "PUMPS", "VALVES") for row in sections[name] for node in row.words[1:3]
    }
    sections["RESERVOIRS"].append(Row(0, [_SPARE, "0"]))
    for line, (name, *_) in sections["JUNCTIONS"]:
        if name not in linked:
            sections["PIPES"].append(Row(line, [f"to-{name}", _SPARE, name, "1", "1", "1", "0", "CLOSED"]))
