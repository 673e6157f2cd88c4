"""What a layout keeps of its layers: where everything lies, and all that was mended or left out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from simwds.model.description import Array
from simwds.model.errors import listed
from simwds.model.network.shapes import Places

FAR = 200.0  # m from a line, beyond which a customer or source is more likely misplaced than served by it
NEARLY = 10  # times `snap`

FINDINGS = {
    "islands": "Groups of lines that are joined to no source",
    "dangling_ends": "Ends that join nothing, as true dead ends do",
    "near_misses": f"Ends that join nothing, but would with {NEARLY} times the `snap`",
    "doubled_lines": "Stretches that are drawn twice, so they count twice and a valve on one is bypassed",
    "gaps_closed": "Places where lines did not quite meet, and were joined",
    "tees_joined": "Places where a line was cut to join the end of another",
    "stray_valves": "Valves that lie on no line, and are left out",
    "moved_valves": "Valves that lay a little off their line, and were put on it",
    "junction_valves": "Valves at a junction of three or more lines, each put on the nearest",
    "idle_valves": "Valves at a dead end or in another's place, which part nothing and are left out",
    "distant_points": f"Customers and sources that are over {FAR:g} m from the line that they were put on",
    "empty_features": "Features with no usable geometry, which are left out",
    "renamed_features": "Features with a blank or repeated id, which were given these",
}
"""By the measure that counts them."""

NOTED = ("islands", "near_misses", "doubled_lines", "stray_valves", "junction_valves", "distant_points")


@dataclass(frozen=True, eq=False)
class Survey:
    """All points are in `crs`, that of the mains. The user's own geometry is in `Pipework.shapes`.

    A stroke is a stretch of one line. Where the network has a topology, each section is one stroke. Where it
    has none, a section is a whole pipe, and may have several.
    """

    crs: str
    points: Array  # [point, x and y] of all strokes
    starts: Array  # the first point of each stroke, and then the number of points
    section: Array  # by stroke
    consumers: Places | None  # in the order of the layout's; None where they are not points
    valves: Places  # those of a layer that are in use
    findings: Mapping[str, Places]  # by the measures of `FINDINGS`. An island is at one of its points.
    is_island: Array  # by stroke

    def strokes(self) -> Iterator[tuple[int, Array]]:
        """Each stroke's section and points."""
        for section, (first, last) in zip(self.section.tolist(), pairwise(self.starts.tolist()), strict=True):
            yield section, self.points[first:last]


def sentence(measure: str, names: list[str]) -> str:
    return f"{FINDINGS[measure]} ({len(names):,}): {listed(names, 5)}."
