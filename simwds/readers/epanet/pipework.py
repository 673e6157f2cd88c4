"""An EPANET file as pipework, in SI units."""

import os
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from simwds.hydraulics import toolkit
from simwds.hydraulics.clean_copy import Row, index_of, text_of
from simwds.model.errors import InputError, listed
from simwds.model.network.pipework import Pipework
from simwds.readers.epanet.controls import controls_of, rules_of, statuses_of
from simwds.readers.epanet.directions import directions_of
from simwds.readers.epanet.labels import attributes_of, bends_of, coordinates_of, point_of
from simwds.readers.epanet.links import links_of
from simwds.readers.epanet.nodes import Nodes, nodes_of
from simwds.readers.epanet.options import Options, has_value, name_of, options_of, times_of
from simwds.readers.epanet.routine import routine_of
from simwds.readers.epanet.rows import NO_BREAK_SPACE, Sections, split, value_of
from simwds.readers.epanet.series import Curves, Patterns
from simwds.readers.text import read_text

MOST_BYTES = 50_000_000

_FIRST_WORDS = {
    "ENERGY": ("GLOB", "PUMP", "DEMA"),
    "REACTIONS": ("ORDER", "ROUG", "LIMIT", "GLOB", "BULK", "WALL", "TANK"),
    "REPORT": (
        *("PAGE", "STAT", "SUMM", "MESS", "ENER", "NODE", "LINK", "FILE", "ELEV", "DEMA", "HEAD", "PRES"),
        *("QUAL", "LENG", "DIAM", "FLOW", "VELO", "SETT", "REAC", "F-FA"),
    ),
}
_NUMERIC_OPTIONS = (
    *("MINIMUM", "REQUIRED", "TOLERANCE", "DIFFUSIVITY", "DAMPLIMIT", "FLOWCHANGE", "HEADERROR", "TRIALS"),
    *("ACCURACY", "HTOL", "QTOL", "RQTOL", "CHECKFREQ", "MAXCHECK"),
)


def read_epanet(path: str | os.PathLike[str]) -> Pipework:
    text = read_text(Path(path), MOST_BYTES)
    try:
        return _pipework(split(text), str(path))
    except InputError as error:
        error.file = str(path)
        if error.line and NO_BREAK_SPACE in text.split("\n")[error.line - 1].partition(";")[0].strip():
            error.remedy += " The line holds a no-break space, which does not part words."
        raise


def _pipework(sections: Sections, file: str) -> Pipework:
    options = options_of(sections["OPTIONS"])
    patterns = Patterns(sections["PATTERNS"], options.pattern)
    curves = Curves(sections["CURVES"])
    nodes = nodes_of(sections, patterns, curves, options)
    links = links_of(sections, nodes.ids, patterns, curves, options.headloss)
    times = times_of(sections["TIMES"])
    settings, statuses = statuses_of(sections["STATUS"], links)
    actions, controls = controls_of(sections["CONTROLS"], links, nodes)
    rule_actions, rules = rules_of(sections["RULES"], links, nodes)
    actions += rule_actions
    copy = {"OPTIONS": options.copy, "TIMES": times.copy, "PATTERNS": patterns.copy, "CURVES": curves.copy}
    copy |= {**nodes.copy, **links.copy, "STATUS": statuses, "CONTROLS": controls}
    toolkit.check(copy)
    directions = directions_of(links, settings, actions, times.duration, copy)
    start, end = np.array(links.ends).T
    # Only Darcy-Weisbach's roughness has a unit: millimetres, or thousandths of a foot.
    roughness_factor = options.length if options.headloss == "D-W" else 1.0
    return Pipework(
        links=list(links.ids),
        link_type=np.array([link.type for link in links.each]),
        start=start,
        end=end,
        length=options.length * np.array([link.length for link in links.each]),
        diameter=options.diameter * np.array([link.diameter for link in links.each]),
        closed=directions.closed,
        nodes=list(nodes.ids),
        demand=options.flow * nodes.demand,
        is_reservoir=nodes.is_reservoir,
        storage=options.length**3 * nodes.storage,
        coordinates=coordinates_of(sections["COORDINATES"], nodes.ids),
        bends=bends_of(sections["VERTICES"], links.ids),
        attributes=attributes_of(sections["TAGS"], links, roughness_factor, file),
        epanet_text=text_of(copy),
        notes=(*_notes(options, nodes), *directions.notes, *_notes_on_unused_lines(sections, nodes.ids)),
        fixed_open=directions.fixed_open,
        control_rules=rules,
        duration=times.duration,
        required_pressure=options.required_pressure,
        routine=routine_of(sections, options, times, patterns, nodes, links),
    )


def _notes(options: Options, nodes: Nodes) -> tuple[str, ...]:
    notes = []
    if options.units is None:
        notes.append("The EPANET file gives no units, so it is read in gallons a minute, feet and inches.")
    names = list(nodes.ids)
    tanks = [index_of(row.words[0]) for row in nodes.copy["TANKS"]]
    if flat := [names[node] for node in tanks if nodes.is_reservoir[node]]:
        notes.append(f"Tanks of diameter 0 are reservoirs, as in EPANET: {listed(flat)}.")
    return tuple(notes)


def _notes_on_unused_lines(sections: Sections, nodes: Collection[str]) -> list[str]:
    """Names the faulty lines that simwds does not use. Such a line may be a pipe under the wrong heading."""
    notes = {
        "These lines of the EPANET file make no sense in their sections, and are left out": sorted(
            _misplaced_rows(sections, nodes)
        ),
        "These lines of the EPANET file give no usable point, and are left off the map": sorted(
            row for row in sections["COORDINATES"] + sections["VERTICES"] if point_of(row) is None
        ),
    }
    return [f"{note}: {listed([str(row.line) for row in rows])}." for note, rows in notes.items() if rows]


def _misplaced_rows(sections: Sections, nodes: Collection[str]) -> Iterator[Row]:
    for name, stems in _FIRST_WORDS.items():
        yield from (row for row in sections[name] if not row.words[0].upper().startswith(stems))
    for name in ("QUALITY", "SOURCES", "MIXING"):
        for row in sections[name]:
            is_range = name == "QUALITY" and len(row.words) == 3
            if len(row.words) > 4 or not (is_range or row.words[0] in nodes):
                yield row
    yield from (row for row in sections["TAGS"] if not row.words[0].upper().startswith(("NODE", "LINK")))
    yield from (row for row in sections["OPTIONS"] if _is_malformed_option(row))


def _is_malformed_option(row: Row) -> bool:
    if not has_value(row):
        return name_of(row) not in ("PATTERN", "MAP", "QUALITY", "HYDRAULICS")  # Exports leave these blank.
    return name_of(row) in _NUMERIC_OPTIONS and all(value_of(word) is None for word in row.words[1:3])
