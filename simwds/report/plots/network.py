"""A network's map, as a still picture."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from simwds.report.map.drawing import Drawing, drawing_of
from simwds.report.map.shading import PLAIN, Shading, shadings
from simwds.report.plots.style import GREY, INK, Panel, short
from simwds.result import Result

MOST_MAPS = 4


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs.get("map"):
        drawing = drawing_of(result)
        for shading in shadings(result)[:MOST_MAPS]:
            yield Panel(short(shading.title, 100), partial(_draw, drawing, shading), wide=True)


def _draw(drawing: Drawing, shading: Shading, axes: Axes) -> None:
    size = float(np.clip(60 / np.sqrt(len(drawing.lines)), 1.4, 6))
    axes.add_collection(
        LineCollection([line.points for line in drawing.lines], colors=PLAIN, linewidths=size / 4)
    )
    keys = []
    for place, (colour, words) in enumerate(shading.legend):
        names = {name for name, (own, _) in shading.marks.items() if own == place}
        if shading.on_links:
            lines = [line.points for line in drawing.lines if line.name in names]
            axes.add_collection(
                LineCollection(lines, colors=colour, linewidths=size / 4 + place * 0.4, capstyle="round")
            )
        else:
            dots = np.reshape([point for name, point in drawing.consumers.items() if name in names], (-1, 2))
            axes.plot(*dots.T, "o", color=colour, markersize=size, markeredgewidth=0)
        keys.append(Line2D([], [], color=colour, marker="o", linestyle="", label=words))
    sources = np.reshape(list(drawing.sources.values()), (-1, 2))
    keys += axes.plot(
        *sources.T, "s", color=INK, markerfacecolor="white", markersize=6, label="source", zorder=1.5
    )
    for node, (place, _) in shading.marks_of_sources(drawing.failing).items():
        colour = shading.legend[place][0]
        axes.plot(*drawing.sources[node], "s", color=INK, markerfacecolor=colour, markersize=8, zorder=1.6)
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(0, -0.03), ncols=len(keys), handletextpad=0)
    axes.text(0, 0, drawing.caveat, color=GREY, va="top", transform=axes.transAxes)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
