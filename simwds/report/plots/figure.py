"""A result's panels, together on one figure."""

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simwds.report.plots import (
    batches,
    differences,
    doubt,
    estimates,
    fitted_breaks,
    fitted_laws,
    leaders,
    lifetimes,
    network,
    plant,
    renewal,
    review,
    shares,
    shutdown,
    structure,
    sweeps,
    timeline,
)
from simwds.report.plots.style import STYLE, Panel, short
from simwds.report.sweeps import is_sweep
from simwds.result import Result, title_of

PANEL_INCHES = (5.4, 3.5)
WIDE_HEIGHT, CAPTION_HEIGHT = 1.5, 0.16  # in panels
CAPTION_LETTERS = 150  # to a line


class ShownFigure(Figure):
    """A notebook shows this whether or not pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        with styled(), BytesIO() as picture:
            self.savefig(picture, format="png", dpi=96)
            return picture.getvalue()


def panels_of(result: Result) -> list[Panel]:
    """All the panels but the map. A page has its own, interactive map."""
    if is_sweep(result):
        return list(sweeps.panels(result))
    if result.attrs["command"] == "renew":
        return list(renewal.panels(result))
    return [
        panel
        for module in (
            doubt,
            plant,
            batches,
            lifetimes,
            structure,
            review,
            estimates,
            differences,
            shares,
            leaders,
            shutdown,
            timeline,
            fitted_laws,
            fitted_breaks,
        )
        for panel in module.panels(result)
    ]


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # Names may be in any script.
        yield


def figure_of(panels: list[Panel], title: str = "") -> Figure:
    """Wide panels have a row each, as have their captions, and the others go two to a row."""
    places: list[Panel] = []
    heights: list[float] = []
    for panel in panels:
        if panel.wide:
            places.append(panel)
            heights.append(WIDE_HEIGHT)
        if panel.caption:
            places.append(Panel("", partial(_write_caption, panel.caption)))
            heights.append(CAPTION_HEIGHT)
    rows = [[str(index)] * 2 for index in range(len(places))]
    places += [panel for panel in panels if not panel.wide]
    narrow = [str(index) for index in range(len(rows), len(places))]
    if len(narrow) % 2 and len(panels) > 1:
        narrow.append(".")  # an empty place in the mosaic
    rows += [narrow[first : first + 2] for first in range(0, len(narrow), 2)]
    heights += [1.0] * (len(rows) - len(heights))
    with styled():
        figure = ShownFigure(
            (PANEL_INCHES[0] * len(rows[0]), PANEL_INCHES[1] * sum(heights)), layout="constrained"
        )
        for index, axes in figure.subplot_mosaic(rows, height_ratios=heights).items():  # type: ignore[arg-type]
            axes.set_title(places[int(index)].title)
            places[int(index)].draw(axes)
        if title:
            figure.suptitle(short(title, 90), x=0.01, ha="left", fontweight="bold")
    return figure


def _write_caption(caption: str, axes: Axes) -> None:
    axes.set_axis_off()
    axes.text(0, 1, textwrap.fill(caption, CAPTION_LETTERS), va="top", fontsize=8.5, in_layout=False)


def plot(result: Result) -> Figure:
    panels = [*network.panels(result), *panels_of(result)] or [
        Panel("This result has nothing to plot.", lambda axes: axes.set_axis_off())
    ]
    return figure_of(panels, title_of(result))


def write_plot(result: Result, path: Path) -> None:
    with styled():
        plot(result).savefig(path)
