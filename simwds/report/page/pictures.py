"""A result's plots as SVG that can stand inside a page."""

import io
import re
from typing import NamedTuple

from simwds.report.plots.figure import figure_of, panels_of, styled
from simwds.report.plots.style import Panel
from simwds.result import Result

NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])


class Picture(NamedTuple):
    svg: str
    alternative: str  # for those who cannot see it
    wide: bool


def pictures(result: Result) -> list[Picture]:
    return [_picture(panel, f"plot{number}-") for number, panel in enumerate(panels_of(result))]


def _picture(panel: Panel, prefix: str) -> Picture:
    figure, text = figure_of([panel]), io.StringIO()
    with styled():
        figure.savefig(text, format="svg", metadata=NO_METADATA)
    across, up = figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()
    said = [f"Plot: {panel.title}.", f"Across: {across}." * bool(across), f"Up: {up}." * bool(up)]
    return Picture(_inline(text.getvalue(), prefix), " ".join(filter(None, said)), panel.wide)


def _inline(svg: str, prefix: str) -> str:
    """Letters are drawn as shapes, so users' names are only in comments. Ids are made the plot's own."""
    svg = re.sub(r"<!--.*?-->|<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}", svg)
    return re.sub(r"\s+", " ", svg)
