"""How plots look. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from simwds.result import has_ranges

BLUE, ORANGE, GREEN, RED, SKY, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
INK, GREY = "#222222", "#8a8a8a"
COLOURS = [BLUE, ORANGE, GREEN, PURPLE, SKY, RED]
MARKERS = "os^Dvp"
SMALL = 7.5  # points: the type of a crowded legend, which is still legible in print
PLAUSIBLE, PALE = "95% plausible range", 0.22  # its name in a legend, and its opacity

AS_TEXT: dict[Any, Any] = {
    "text.parse_math": False,  # A name such as $x$ stays as it is.
    "text.usetex": False,
    "pdf.fonttype": 42,  # TrueType. Journals refuse Type 3, which is matplotlib's default.
    "ps.fonttype": 42,
}
STYLE: dict[Any, Any] = {
    **AS_TEXT,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 9.5,
    "legend.frameon": False,
    "savefig.dpi": 130,
    "svg.hashsalt": "simwds",
}

Look = dict[str, Any]  # keyword arguments of a matplotlib call, which its types do not name


class Panel(NamedTuple):
    title: str
    draw: Callable[[Axes], object]
    wide: bool = False
    caption: str = ""  # of a wide panel
    name: str = ""  # by which a user asks for it. Scripts rely on it, so it outlives changes of the title.


@contextmanager
def styled(changes: dict[Any, Any] | None = None) -> Iterator[None]:
    with matplotlib.rc_context(STYLE | (changes or {})), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # Names may be in any script.
        yield


class ShownFigure(Figure):
    """A notebook shows this whether or not pyplot has been set up, and it is saved as it was drawn."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(AS_TEXT):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        with styled(), BytesIO() as picture:
            self.savefig(picture, format="png", dpi=96)
            return picture.getvalue()


def error_bars(rows: pd.DataFrame) -> np.ndarray | None:
    """How far each row's interval reaches below and above its value. A missing end gets no bar."""
    if "low" not in rows:
        return None
    return np.nan_to_num(np.abs([rows["value"] - rows["low"], rows["high"] - rows["value"]]), posinf=0)


def plausible_band(
    axes: Axes, across: ArrayLike, rows: pd.DataFrame, colour: ColorType, is_joined: bool = True
) -> None:
    """The rows' plausible ranges, if they have any: as a band, or as a pale bar at each point."""
    if not has_ranges(rows):
        return
    low, high = (rows[end].where(np.isfinite(rows[end])) for end in ("plausible_low", "plausible_high"))
    is_named = PLAUSIBLE in axes.get_legend_handles_labels()[1]
    look: Look = {"color": colour, "alpha": PALE, "label": None if is_named else PLAUSIBLE}
    if is_joined and len(rows) > 1 and low.notna().all():
        axes.fill_between(across, low, high, linewidth=0, **look)
    else:
        axes.vlines(across, low, high, linewidth=7, **look)


def short(name: str, most: int = 24) -> str:
    """A name that fits beside an axis."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= most else f"{name[: most - 1]}…"
