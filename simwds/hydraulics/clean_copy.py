"""The clean copy of an EPANET file: checked numbers, keywords, and ids of our own making.

Node i of the pipework is `n<i>` and link i is `l<i>`. A junction's demand is its mean, with no pattern. Each
row ends in a comment that holds its line in the user's file, which EPANET echoes when it finds fault.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

# EPANET needs a node or a link to be defined before a row names it.
SECTIONS = (
    *("OPTIONS", "TIMES", "PATTERNS", "CURVES", "JUNCTIONS", "RESERVOIRS", "TANKS"),
    *("PIPES", "PUMPS", "VALVES", "EMITTERS", "LEAKAGE", "STATUS", "CONTROLS"),
)
# Only a run through the day has these. A checkpoint knows its network by the text of the others.
OF_A_ROUTINE = ("DEMANDS", "RULES")


class Row(NamedTuple):
    line: int
    words: list[str]


Sections = dict[str, list[Row]]
_SMOOTH = {"H-W": "150", "D-W": "0.01", "C-M": "0.01"}  # a roughness, by the formula for loss of head


def node_id(index: int) -> str:
    return f"n{index}"


def link_id(index: int) -> str:
    return f"l{index}"


def index_of(own_id: str) -> int:
    return int(own_id[1:])


def text_of(sections: Mapping[str, Sequence[Row]]) -> str:
    lines = []
    for name in (*SECTIONS, *(name for name in OF_A_ROUTINE if name in sections)):
        lines += [f"[{name}]", *(f"{' '.join(words)} ;{line}" for line, words in sections.get(name, ()))]
    return "\n".join([*lines, "[END]", ""])


def sections_of(text: str) -> Sections:
    sections: Sections = {}
    for line in text.splitlines():
        if line.startswith("["):
            rows = sections[line.strip("[]")] = []
        else:
            words, number = line.split(";")
            rows.append(Row(int(number), words.split()))
    return sections


def short_pipe(sections: Sections) -> list[str]:
    """The length, diameter, roughness and minor loss of a pipe that loses next to no head."""
    options = {words[0]: words[1] for _, words in sections["OPTIONS"]}
    is_us = options.get("UNITS", "GPM") in ("CFS", "GPM", "MGD", "IMGD", "AFD")
    widest = max([12.0 if is_us else 300.0, *(float(words[4]) for _, words in sections["PIPES"])])
    return ["0.1", repr(widest), _SMOOTH[options.get("HEADLOSS", "H-W")], "0"]
