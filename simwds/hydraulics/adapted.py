"""The clean copy, changed so that EPANET can shut any link and draws only on the chosen sources."""

from collections.abc import Collection

from simwds.hydraulics.clean_copy import Row, index_of, node_id, sections_of

Sections = dict[str, list[Row]]
_SPARE = "spare"


def adapted(text: str, no_supply: Collection[int], directed: bool) -> Sections:
    sections = sections_of(text)
    # With backflow, an emitter under negative pressure would be a source.
    sections["OPTIONS"].append(Row(0, ["BACKFLOW", "ALLOWED", "NO"]))
    _stop_supply(sections, {node_id(node) for node in no_supply})
    _split_one_way_pipes(sections, directed)
    _anchor(sections)
    return sections


def _stop_supply(sections: Sections, nodes: set[str]) -> None:
    """Makes each of those nodes a plain junction, through which water still passes."""
    sections["JUNCTIONS"] = [
        Row(row.line, [*row.words[:2], "0"]) if row.words[0] in nodes else row
        for row in sections["JUNCTIONS"]
    ]
    levels: dict[str, float | None] = {}
    for name in ("RESERVOIRS", "TANKS"):
        for line, words in sections[name]:
            if words[0] in nodes:
                levels[words[0]] = float(words[2]) if name == "TANKS" and float(words[5]) else None
                sections["JUNCTIONS"].append(Row(line, [*words[:2], "0"]))
        sections[name] = [row for row in sections[name] if row.words[0] not in nodes]
    sections["CONTROLS"] = [new for row in sections["CONTROLS"] for new in _at_time_0(row, levels)]


def _at_time_0(control: Row, levels: dict[str, float | None]) -> list[Row]:
    """A control that watches a former tank acts as it did at the tank's starting level."""
    line, words = control
    if words[3] != "IF" or words[5] not in levels:
        return [control]
    level, limit = levels[words[5]], float(words[7])
    # EPANET compares volumes, so a control that watches a reservoir always acts.
    acts = level is None or (level <= limit if words[6] == "BELOW" else level >= limit)
    return [Row(line, [*words[:3], "AT", "TIME", "0"])] if acts else []


def _split_one_way_pipes(sections: Sections, directed: bool) -> None:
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


def _anchor(sections: Sections) -> None:
    """EPANET wants a reservoir, and a link at each junction. Closed pipes from a spare one see to both."""
    linked = {
        node for name in ("PIPES", "PUMPS", "VALVES") for row in sections[name] for node in row.words[1:3]
    }
    sections["RESERVOIRS"].append(Row(0, [_SPARE, "0"]))
    for line, (name, *_) in sections["JUNCTIONS"]:
        if name not in linked:
            sections["PIPES"].append(Row(line, [f"to-{name}", _SPARE, name, "1", "1", "1", "0", "CLOSED"]))
