"""Each parameter's share of the doubt, from `sensitivity`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from simwds.report.plots.style import INK, ORANGE, SKY, Panel, error_bars, short
from simwds.result import Result

MOST_PARAMETERS = 12
BARS = {
    "doubt_share": ("alone (first-order)", SKY, -0.19),
    "total_doubt_share": ("with interactions (total)", ORANGE, 0.19),
}


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs["command"] == "sensitivity" and result["value"].notna().any():
        figure = "".join(result.attrs.get("leading", ()))
        yield Panel(f"Doubt about {short(figure, 36)}", partial(_bars, pd.DataFrame(result)), name="shares")


def _bars(rows: pd.DataFrame, axes: Axes) -> None:
    names = rows["of"].unique()
    if len(names) > MOST_PARAMETERS:
        axes.set_ylabel(f"the first {MOST_PARAMETERS} of {len(names):,}")
    names = names[:MOST_PARAMETERS]
    places = np.arange(len(names))
    for measure, (label, colour, offset) in BARS.items():
        own = rows[rows["measure"] == measure].set_index("of").reindex(names)
        axes.barh(
            places + offset, own["value"], 0.36, xerr=error_bars(own), color=colour, ecolor=INK, label=label
        )
    axes.set_yticks(places, [short(name) for name in names])
    axes.set(
        xlim=(0, 1), ylim=(max(len(names), 3) - 0.4, -0.6), xlabel="share of the variance, and 95% interval"
    )
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="lower right")
