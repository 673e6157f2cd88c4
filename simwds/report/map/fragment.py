"""The live map, as HTML that needs nothing from outside."""

import json
from collections.abc import Iterable
from importlib.resources import files

import numpy as np

from simwds.model.description import Array
from simwds.report.map.drawing import Drawing, drawing_of
from simwds.report.map.figures import asides
from simwds.report.map.labels import labels_of
from simwds.report.map.shading import PLAIN, PLANNED, SHUT, Shading, shadings
from simwds.result import Fields, Result

GRID = 1_000_000  # Coordinates are rounded to this many steps across the network, to keep the page small.
SCRIPTS = ("view.js", "painter.js", "places.js", "key.js", "map.js")  # Each uses those before it.


def map_fragment(result: Result) -> str | None:
    """None unless the result is of a network. Names reach the page as JSON, and are only ever set as text."""
    if not result.attrs.get("map"):
        return None
    data = json.dumps(_data(result), separators=(",", ":")).replace("<", "\\u003c")
    style, markup, *scripts = (
        files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("map.css", "map.html", *SCRIPTS)
    )
    return (
        f'<div class="map"><style>{style}</style>{markup}<script type="application/json">{data}</script>'
        f'<script>"use strict";{{\n{"".join(scripts)}}}</script></div>'
    )


class _Grid:
    """Whole numbers, with y running down from the network's top left corner."""

    def __init__(self, drawing: Drawing, layers: list[Shading]) -> None:
        every = np.vstack(
            [
                *(line.points for line in drawing.lines),
                *drawing.consumers.values(),
                *drawing.sources.values(),
                *drawing.other_valves.values(),
                *(spots.points for layer in layers for spots in layer.spots),
            ]
        )
        self._corner = np.array([every[:, 0].min(), every[:, 1].max()])
        scale = GRID / (np.ptp(every, axis=0).max() or 1)
        self._factors = np.array([scale, -scale])
        self.size = (np.ptp(every, axis=0) * scale).tolist()

    def of(self, points: Array) -> list[int]:
        return np.rint((points - self._corner) * self._factors).astype(int).ravel().tolist()

    def named(self, places: Iterable[tuple[str, Array]]) -> list[tuple[str, list[int]]]:
        return [(name, self.of(points)) for name, points in places]


def _data(result: Result) -> Fields:
    drawing, layers = drawing_of(result), shadings(result)
    grid, close_up = _Grid(drawing, layers), drawing.close_up()
    return {
        "size": grid.size,
        "plain": PLAIN,
        "caveat": drawing.caveat,
        # A section of a link that is cut also has the link's id.
        "links": [
            [name, grid.of(points)] if name == link else [name, grid.of(points), link]
            for name, link, points in drawing.lines
        ],
        "consumers": grid.named(drawing.consumers.items()),
        "sources": grid.named(drawing.sources.items()),
        "labels": grid.named(drawing.labels),
        "watch": list(drawing.watch.items()),
        "cutOff": grid.named(drawing.cut_off.items()),
        "cutOffKey": drawing.cut_off_key,
        "shut": grid.named((line.name, line.points) for line in drawing.shut),
        "shutColour": SHUT,
        "planColour": PLANNED,
        "valves": grid.named(drawing.valves.items()),
        "otherValves": grid.named(drawing.other_valves.items()),
        "closeUp": None if close_up is None else grid.of(close_up),
        "asides": list(asides(result)),
        "layers": [_layer(layer, drawing, grid) for layer in layers],
    }


def _layer(layer: Shading, drawing: Drawing, grid: _Grid) -> Fields:
    labels = labels_of(drawing, layer)
    marks = map(layer.mark_of, drawing.lines) if layer.on_links else map(layer.marks.get, drawing.consumers)
    return {
        "title": layer.title,
        "legend": layer.legend,
        "weights": layer.weights,
        "onLinks": layer.on_links,
        "isByLink": layer.is_by_link,
        "marks": list(marks),
        "sourceMarks": list(map(layer.marks_of_sources(drawing.failing).get, drawing.sources)),
        "order": _order(layer, drawing),
        "labels": grid.named(labels.named),
        "worst": list(map(grid.of, labels.worst)),
        "worstKey": labels.worst_key,
        "planned": [index for index, line in enumerate(drawing.lines) if line.name in layer.planned],
        "planKey": layer.plan_key,
        "spots": [
            {
                **sign._asdict(),
                "key": sign.counted(len(names)),
                "places": grid.named(zip(names, points, strict=True)),
            }
            for sign, names, points in layer.spots
        ],
    }


def _order(layer: Shading, drawing: Drawing) -> list[int]:
    """The indexes of the marked consumers or lines, worst first. The sources count down from −1."""
    names = [line.link if layer.is_by_link else line.name for line in drawing.lines]
    indexes = {
        drawing.failing[node]: -1 - i for i, node in enumerate(drawing.sources) if node in drawing.failing
    }
    for index, name in enumerate(names if layer.on_links else drawing.consumers):
        indexes.setdefault(name, index)
    return [indexes[name] for name in layer.marks if name in indexes]
