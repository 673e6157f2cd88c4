"""A result's panels, together on one figure."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import matplotlib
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
    return [
        panel
        for module in (
            doubt,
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
    """Wide panels have a row each, and the others go two to a row."""
    narrow = [str(index) for index, panel in enumerate(panels) if not panel.wide]
    wide = [[str(index), str(index)] for index, panel in enumerate(panels) if panel.wide]
    if len(narrow) % 2 and len(panels) > 1:
        narrow.append(".")  # an empty place in the mosaic
    pairs = [narrow[first : first + 2] for first in range(0, len(narrow), 2)]
    rows = wide + pairs
    heights = [1.5] * len(wide) + [1.0] * len(pairs)
    with styled():
        figure = ShownFigure(
            (PANEL_INCHES[0] * len(rows[0]), PANEL_INCHES[1] * sum(heights)), layout="constrained"
        )
        for index, axes in figure.subplot_mosaic(rows, height_ratios=heights).items():  # type: ignore[arg-type]
            axes.set_title(panels[int(index)].title)
            panels[int(index)].draw(axes)
        if title:
            figure.suptitle(short(title, 90), x=0.01, ha="left", fontweight="bold")
    return figure


def plot(result: Result) -> Figure:
    panels = [*network.panels(result), *panels_of(result)] or [
        Panel("This result has nothing to plot.", lambda axes: axes.set_axis_off())
    ]
    return figure_of(panels, title_of(result))


def write_plot(result: Result, path: Path) -> None:
    with styled():
        plot(result).savefig(path)
