"""The live map, as HTML that needs nothing from outside."""

import json
from importlib.resources import files

import numpy as np

from simwds.model.description import Array
from simwds.report.map.drawing import Drawing, drawing_of
from simwds.report.map.shading import PLAIN, SHUT, Shading, shadings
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
    every = np.concatenate(
        [*(line.points for line in drawing.lines), [*drawing.consumers.values(), *drawing.sources.values()]]
    )
    corner = np.array([every[:, 0].min(), every[:, 1].max()])
    size = np.ptp(every, axis=0)
    scale = GRID / (size.max() or 1)

    def on_grid(points: Array) -> list[int]:
        return np.rint((points - corner) * (scale, -scale)).astype(int).ravel().tolist()

    links = [line.name for line in drawing.lines]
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
                "onLinks": layer.on_links,
                "marks": [layer.marks.get(name) for name in (links if layer.on_links else drawing.consumers)],
                "sourceMarks": list(map(layer.marks_of_sources(drawing.failing).get, drawing.sources)),
            }
            for layer in layers
        ],
    }
