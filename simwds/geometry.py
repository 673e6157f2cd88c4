"""Where a network lies, in the form that a result carries as `attrs["map"]` and that JSON can hold.

A network that was traced from layers has `strokes`, and its points by name. Any other has nodes and the links
between them. If the pipes are a layer, `shapes` is each one's own geometry, as WKB in hexadecimal.
"""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from simwds.model.description import Array
from simwds.model.network.layers.survey import Survey
from simwds.model.network.layout import Layout
from simwds.model.network.pipework import Pipework
from simwds.model.network.shapes import Places, Shapes

Fields = dict[str, Any]


def geometry_fields(layout: Layout) -> Fields | None:
    """None for a table of pipes that does not say where they run."""
    pipework = layout.pipework
    if layout.survey:
        fields = _of_strokes(layout, layout.survey)
    elif pipework.has_topology:
        fields = _of_nodes(layout)
    else:
        return None
    if failing := np.flatnonzero(~layout.components.is_link).tolist():
        # the sources and tanks, with their names as components
        fields["failing"] = {
            pipework.nodes[layout.components.node[i]]: layout.fleet.names[i] for i in failing
        }
    if cut_off := _cut_off(layout):
        fields["cut_off"] = cut_off
    if pipework.shapes:
        return fields | _of_shapes(pipework.shapes)
    return fields | ({"crs": layout.network.crs} if layout.network.crs else {})


def _cut_off(layout: Layout) -> list[str]:
    """The consumers that no source reaches with nothing shut. They have no rows to tell a map of them."""
    sections, consumers = layout.sections, layout.consumers
    if not len(layout.sources):
        return []
    onward: dict[int, list[int]] = defaultdict(list)  # by element: the nodes, and then the sections
    for section in np.flatnonzero(~sections.closed).tolist():
        own, (start, end) = len(sections.nodes) + section, sections.ends[section].tolist()
        onward[start] += [own, end]
        if not sections.one_way[section]:
            onward[end] += [own, start]
    reached, front = set(), set(layout.sources.tolist())
    while front:
        reached |= front
        front = {far for near in front for far in onward[near]} - reached
    each = zip(consumers.names, consumers.element.tolist(), strict=True)
    return [name for name, element in each if element not in reached]


def _of_shapes(shapes: Shapes) -> Fields:
    """`aspect` is the length on the ground of a step in x, over that of a step in y."""
    is_in_degrees = np.allclose(shapes.points, shapes.degrees, atol=0.1)
    aspect = math.cos(math.radians(shapes.degrees[:, 1].mean())) if is_in_degrees else 1.0
    return {"crs": shapes.crs, "aspect": aspect, "shapes": [wkb.hex() for wkb in shapes.wkb]}


def _of_strokes(layout: Layout, survey: Survey) -> Fields:
    pipework, sections = layout.pipework, layout.sections
    nodes = Places(pipework.nodes, pipework.coordinates)
    at_nodes = layout.consumers.element[layout.consumers.element < len(pipework.nodes)]
    return {
        "links": list(pipework.links),
        "strokes": {
            "section": [sections.names[section] for section in survey.section.tolist()],
            "link": sections.link[survey.section].tolist(),
            "starts": survey.starts.tolist(),
            "x": survey.points[:, 0].tolist(),
            "y": survey.points[:, 1].tolist(),
        },
        "sources": _by_name(nodes.only(layout.sources)),
        "consumers": _by_name(survey.consumers or nodes.only(at_nodes)),
        "valves": _by_name(survey.valves),
    }


def _by_name(places: Places) -> dict[str, list[float]]:
    return dict(zip(places.names, places.points.tolist(), strict=True))


def _of_nodes(layout: Layout) -> Fields:
    pipework, consumers = layout.pipework, layout.consumers.element
    coordinates, bends = courses_of(pipework)
    x, y = ([each if math.isfinite(each) else None for each in axis] for axis in coordinates.T.tolist())
    pieces = np.bincount(layout.sections.link)
    return {
        "nodes": list(pipework.nodes),
        "x": x,
        "y": y,
        "links": list(pipework.links),
        "start": pipework.start.tolist(),
        "end": pipework.end.tolist(),
        "bends": {str(link): points.tolist() for link, points in bends.items()},
        "sections": {str(link): int(pieces[link]) for link in np.flatnonzero(pieces > 1)},
        "sources": layout.sources.tolist(),
        "consumers": consumers[consumers < len(pipework.nodes)].tolist(),
    }


def courses_of(pipework: Pipework) -> tuple[Array, dict[int, Array]]:
    """The nodes' coordinates and the links' bends.

    In a layer whose columns name the nodes, a line may be drawn from either. It is taken the way round in
    which its ends meet more of the lines that share its nodes.
    """
    if (shapes := pipework.shapes) is None:
        return pipework.coordinates, dict(pipework.bends)
    lines = np.split(shapes.points, np.flatnonzero(np.diff(shapes.feature[shapes.part])) + 1)
    tips = [(tuple(line[0]), tuple(line[-1])) for line in lines]
    ends = list(zip(pipework.start.tolist(), pipework.end.tolist(), strict=True))
    met = Counter((node, tip) for nodes, own in zip(ends, tips, strict=True) for node in nodes for tip in own)
    coordinates, bends = pipework.coordinates.copy(), {}
    for link, ((start, end), (first, last)) in enumerate(zip(ends, tips, strict=True)):
        is_reversed = met[start, last] + met[end, first] > met[start, first] + met[end, last]
        line = lines[link][::-1] if is_reversed else lines[link]
        coordinates[start], bends[link], coordinates[end] = line[0], line[1:-1], line[-1]
    return coordinates, bends
