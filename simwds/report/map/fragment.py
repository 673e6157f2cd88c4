"""The live map, as HTML that needs nothing from outside."""

import json
from importlib.resources import files

import numpy as np

from simwds.model.description import Array
from simwds.report.map.drawing import Drawing, drawing_of
from simwds.report.map.shading import PLAIN, SHUT, Shading, shadings
from simwds.report.map.spots import Spots
from simwds.result import Fields, Result

GRID = 1_000_000  # Coordinates are rounded to this many steps across the network, to keep the page small.


def map_fragment(result: Result) -> str | None:
    """None unless the result is of a network. Names reach the page as JSON, and are only ever set as text."""
    if not result.attrs.get("map"):
        return None
    data = json.dumps(_data(drawing_of(result), shadings(result)), separators=(",", ":"))
    style, markup, script = (
        files(__package__).joinpath(f"map.{kind}").read_text(encoding="utf-8")
        for kind in ("css", "html", "js")
    )
    data = data.replace("<", "\\u003c")
    return (
        f'<div class="map"><style>{style}</style>{markup}'
        f'<script type="application/json">{data}</script><script>{script}</script></div>'
    )


def _data(drawing: Drawing, layers: list[Shading]) -> Fields:
    every = np.vstack(
        [
            *(line.points for line in drawing.lines),
            *drawing.consumers.values(),
            *drawing.sources.values(),
            *(spots.points for layer in layers for spots in layer.spots),
        ]
    )
    corner = np.array([every[:, 0].min(), every[:, 1].max()])
    size = np.ptp(every, axis=0)
    scale = GRID / (size.max() or 1)

    def on_grid(points: Array) -> list[int]:
        return np.rint((points - corner) * (scale, -scale)).astype(int).ravel().tolist()

    def marks_of(layer: Shading) -> list[tuple[int, str] | None]:
        return list(
            map(layer.mark_of, drawing.lines) if layer.on_links else map(layer.marks.get, drawing.consumers)
        )

    def placed(spots: Spots) -> Fields:
        places = [[name, on_grid(point)] for name, point in zip(spots.names, spots.points, strict=True)]
        return {**spots.sign._asdict(), "key": spots.key, "places": places}

    close_up = drawing.close_up()
    return {
        "size": (size * scale).tolist(),
        "plain": PLAIN,
        "caveat": drawing.caveat,
        "links": [[line.name, on_grid(line.points)] for line in drawing.lines],
        "consumers": [[name, on_grid(point)] for name, point in drawing.consumers.items()],
        "sources": [[name, on_grid(point)] for name, point in drawing.sources.items()],
        "labels": [[words, on_grid(point)] for words, point in drawing.labels],
        "shut": [[line.name, on_grid(line.points)] for line in drawing.shut],
        "shutColour": SHUT,
        "valves": [[name, on_grid(point)] for name, point in drawing.valves.items()],
        "closeUp": None if close_up is None else on_grid(close_up),
        "layers": [
            {
                "title": layer.title,
                "legend": layer.legend,
                "widths": [0.6 * weight for weight in layer.weights],
                "onLinks": layer.on_links,
                "marks": marks_of(layer),
                "spots": list(map(placed, layer.spots)),
                "sourceMarks": list(map(layer.marks_of_sources(drawing.failing).get, drawing.sources)),
            }
            for layer in layers
        ],
    }
