"""A result's panels, together on one figure."""

import textwrap
from collections.abc import Iterable
from functools import partial
from io import BytesIO
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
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
from simwds.report.plots.borrowed import draw_on
from simwds.report.plots.column import IN_PRINT, column_figure
from simwds.report.plots.fonts import font_notes
from simwds.report.plots.names import by_name, chosen
from simwds.report.plots.style import Panel, ShownFigure, short, styled
from simwds.report.sweeps import is_sweep
from simwds.result import Result, title_of
from simwds.version import __version__

PANEL_INCHES = (5.4, 3.5)
WIDE_HEIGHT, CAPTION_HEIGHT = 1.5, 0.16  # in panels
CAPTION_LETTERS = 150  # to a line
TITLE_LETTERS = 58  # to a line, over the width of one panel
PRINT_DPI = 300
NOTHING = Panel("This result has nothing to plot.", lambda axes: axes.set_axis_off())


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
            panel = places[int(index)]
            panel.draw(axes)
            axes.set_title(_wrapped_title(panel, axes))
        if title:
            figure.suptitle(short(title, 90), x=0.01, ha="left", fontweight="bold")
    return figure


def _wrapped_title(panel: Panel, axes: Axes) -> str:
    """A title starts where the names beside the axes end."""
    names = [line for label in axes.get_yticklabels() for line in label.get_text().splitlines()]
    room = TITLE_LETTERS * (2 if panel.wide else 1) - max(map(len, names), default=0)
    return textwrap.fill(panel.title, max(room, TITLE_LETTERS // 2))


def _write_caption(caption: str, axes: Axes) -> None:
    axes.set_axis_off()
    axes.text(0, 1, textwrap.fill(caption, CAPTION_LETTERS), va="top", fontsize=8.5, in_layout=False)


def named_panels(result: Result) -> dict[str, Panel]:
    maps = (panel._replace(name=panel.name or "map") for panel in network.panels(result))
    return by_name([*maps, *panels_of(result)])


def plot(result: Result) -> Figure:
    return figure_of(list(named_panels(result).values()) or [NOTHING], title_of(result))


def plot_alone(result: Result, name: str, ax: Axes | None = None) -> Figure | Axes:
    """On the user's axes, or else on a figure as wide as a journal's column."""
    panel = _alone(chosen(named_panels(result), name), result)
    if ax is None:
        return column_figure(panel)
    draw_on(ax, panel)
    return ax


def _alone(panel: Panel, result: Result) -> Panel:
    """No heading above it says that the run was cut short, so its own title must."""
    return panel._replace(title=f"{panel.title} (partial)") if result.attrs.get("partial") else panel


def write_plot(result: Result, path: Path, name: str | None = None) -> list[str]:
    """Writes all the plots, or the one with that name. Returns any notes on the file."""
    panels = named_panels(result)
    if name is not None:
        panels = {name: chosen(panels, name)}
    shown = list(panels.values()) or [NOTHING]
    is_pdf = path.suffix.lower() == ".pdf"
    if name is None and not is_pdf:
        with styled():
            figure = figure_of(shown, title_of(result))
            figure.savefig(path)
        return font_notes([figure])
    pages = [column_figure(_alone(panel, result)) for panel in shown]
    if is_pdf:
        _write_pdf(pages, title_of(result), path)
    else:
        with styled(IN_PRINT):
            pages[0].savefig(path, dpi=PRINT_DPI)
    listed = f"Its pages are the plots {', '.join(panels)}. --plot NAME writes one alone."
    return [listed, *font_notes(pages)] if len(pages) > 1 else font_notes(pages)


def _write_pdf(pages: Iterable[Figure], title: str, path: Path) -> None:
    """It has no date, so the same result gives the same file."""
    facts = {"Title": short(title, 200), "Creator": f"simwds {__version__}", "CreationDate": None}
    with styled(IN_PRINT), BytesIO() as packed:
        with PdfPages(packed, metadata=facts) as pdf:
            for page in pages:
                pdf.savefig(page, dpi=PRINT_DPI)
        path.write_bytes(packed.getvalue())
