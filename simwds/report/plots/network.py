"""A network's map, as a still picture."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from simwds.model.description import Array
from simwds.report.map.drawing import Drawing, drawing_of
from simwds.report.map.labels import Labels, labels_of
from simwds.report.map.shading import PLAIN, PLANNED, SHUT, Shading, shadings
from simwds.report.map.spots import Shape
from simwds.report.plots.labels import label
from simwds.report.plots.style import GREY, INK, Look, Panel, short
from simwds.result import Result

MOST_MAPS = 4
MOST_KEYS_IN_A_ROW = 5
MARKERS: dict[Shape, Look] = {
    "dot": {"marker": "o", "markersize": 3.5, "markeredgewidth": 0},
    "ring": {"marker": "o", "markersize": 10, "markeredgewidth": 1.6, "markerfacecolor": "none"},
    "triangle": {"marker": "^", "markersize": 7, "markeredgewidth": 0},
    "diamond": {"marker": "D", "markersize": 5, "markeredgewidth": 0},
}


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs.get("map"):
        drawing = drawing_of(result)
        most = 1 if result.attrs["command"] == "renew" else MOST_MAPS
        for shading in shadings(result)[:most]:
            yield Panel(short(shading.title, 100), partial(_draw, drawing, shading), wide=True)
            if (corners := drawing.close_up()) is not None:
                yield Panel(
                    "Close to what is shut", partial(_draw_close, drawing, shading, corners), wide=True
                )


def _draw_close(drawing: Drawing, shading: Shading, corners: Array, axes: Axes) -> None:
    _draw(drawing, shading, axes, is_close=True)
    axes.ignore_existing_data_limits = True
    axes.update_datalim(corners)
    axes.autoscale_view()


def _draw(drawing: Drawing, shading: Shading, axes: Axes, is_close: bool = False) -> None:
    size = 6.0 if is_close else float(np.clip(60 / np.sqrt(len(drawing.lines)), 1.4, 6))
    axes.add_collection(
        LineCollection([line.points for line in drawing.lines], colors=PLAIN, linewidths=size / 4, zorder=1)
    )
    keys = []
    for place, (colour, words) in enumerate(shading.legend):
        if shading.on_links:
            lines = [
                line.points for line in drawing.lines if (mark := shading.mark_of(line)) and mark[0] == place
            ]
            axes.add_collection(
                LineCollection(
                    lines, colors=colour, linewidths=size / 4 + 0.4 * shading.weights[place], capstyle="round"
                )
            )
        else:
            names = {name for name, (own, _) in shading.marks.items() if own == place}
            dots = np.reshape([point for name, point in drawing.consumers.items() if name in names], (-1, 2))
            own_size = size + 0.4 * shading.weights[place]
            axes.plot(*dots.T, "o", color=colour, markersize=own_size, markeredgewidth=0)
        keys.append(Line2D([], [], color=colour, marker="o", linestyle="", label=words))
    for spots in shading.spots:
        look = MARKERS[spots.sign.shape]
        keys += axes.plot(*spots.points.T, linestyle="", color=spots.sign.colour, label=spots.key, **look)
    if drawing.sources:
        sources = np.array(list(drawing.sources.values()))
        keys += axes.plot(
            *sources.T, "s", color=INK, markerfacecolor="white", markersize=6, label="source", zorder=1.5
        )
    for node, (place, _) in shading.marks_of_sources(drawing.failing).items():
        colour = shading.legend[place][0]
        axes.plot(*drawing.sources[node], "s", color=INK, markerfacecolor=colour, markersize=8, zorder=1.6)
    keys += _mark_shutdown(drawing, axes)
    labels = labels_of(drawing, shading)
    keys += _mark_what_matters(drawing, shading, labels, axes)
    has_room = is_close or drawing.close_up() is None
    label([*labels.named, *(drawing.valves.items() if has_room else ())], axes)
    _key_below(keys, axes)
    axes.text(0, 0, drawing.caveat, color=GREY, va="top", transform=axes.transAxes)
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()


def _key_below(keys: list[Line2D], axes: Axes) -> None:
    """In as many columns as fit. A key wider than its axes would squeeze every plot of a user's figure."""
    for columns in range(min(MOST_KEYS_IN_A_ROW, max(len(keys), 1)), 0, -1):
        legend = axes.legend(
            handles=keys, loc="upper left", bbox_to_anchor=(0, -0.03), ncols=columns, handletextpad=0
        )
        if legend.get_window_extent().width <= axes.bbox.width:
            return


def _mark_what_matters(drawing: Drawing, shading: Shading, labels: Labels, axes: Axes) -> Iterator[Line2D]:
    """Draws the worst, a plan's pipes and the consumers that no source reaches, and yields their keys."""
    if labels.worst:
        ring: Look = MARKERS["ring"] | {"markeredgewidth": 1}
        yield from axes.plot(
            *np.transpose(labels.worst), linestyle="", color=INK, label=labels.worst_key, **ring
        )
    if shading.planned:
        lines = [line.points for line in drawing.lines if line.name in shading.planned]
        axes.add_collection(LineCollection(lines, colors=PLANNED, linewidths=7, capstyle="round", zorder=0.9))
        yield Line2D(
            [], [], color=PLANNED, marker="_", markeredgewidth=5, linestyle="", label=shading.plan_key
        )
    if drawing.cut_off:
        points = np.array(list(drawing.cut_off.values()))
        yield from axes.plot(*points.T, "x", color=INK, markeredgewidth=1.8, label=drawing.cut_off_key)


def _mark_shutdown(drawing: Drawing, axes: Axes) -> Iterator[Line2D]:
    """Draws what is shut and the valves to close, and yields their keys for the legend."""
    if drawing.shut:
        lines = [line.points for line in drawing.shut]
        axes.add_collection(LineCollection(lines, colors=SHUT, linewidths=4, capstyle="round", zorder=1.2))
        yield Line2D([], [], color=SHUT, marker="_", markeredgewidth=4, linestyle="", label="shut link")
    if drawing.valves:
        points = np.array(list(drawing.valves.values()))
        yield from axes.plot(*points.T, "D", color=INK, markeredgecolor="white", label="valve to close")
