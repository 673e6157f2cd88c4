"""How the pages' pictures look. Lines differ in dash as well as in colour, which is Okabe and Ito's."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from comparison import Estimate
from matplotlib.figure import Figure
from PIL import Image

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#000000"]
STYLE = {
    "axes.prop_cycle": mpl.cycler(color=COLOURS, linestyle=["-", "--", "-.", ":"]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.grid": True,
    "axes.titlesize": "medium",
    "grid.color": "0.92",
    "legend.frameon": False,
}


@contextmanager
def picture(path: Path, panels: int) -> Iterator[Any]:
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(4 + 3 * panels, 3.9), dpi=110, layout="constrained")
        yield figure.subplots(1, panels)
        figure.savefig(full_colour := io.BytesIO(), format="png")
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.open(full_colour).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def dots(axes: Any, places: Sequence[float], estimates: Sequence[Estimate], **style: Any) -> None:
    """Simulated figures, with their 95% intervals."""
    values, bars = [each.value for each in estimates], [1.96 * each.stderr for each in estimates]
    axes.errorbar(places, values, bars, **{"marker": "o", "markersize": 4, "linestyle": "none"} | style)


def plain_log(axis: Any) -> None:
    """Labels a logarithmic axis 0.1, 1, 10 rather than by powers."""
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(mpl.ticker.NullFormatter())
