"""The leading answer on one axis: its plausible range, its numerical error, and its quantiles."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simwds.measures import entry
from simwds.report import ranges
from simwds.report.answer import leading_range
from simwds.report.plots.style import BLUE, INK, ORANGE, Panel, error_bars, short
from simwds.report.rounding import plausible_range
from simwds.result import Result, Row, keyed_by, label

AS_QUANTILES = {"mean_lifetime": "lifetime"}  # where the quantiles are another measure's
LINES = ("true value:\n95% plausible range", "mean, with its\nnumerical error", "one history:\nquantiles")


def panels(result: Result) -> Iterator[Panel]:
    if ranges.is_in_doubt(result) and (row := leading_range(result)):
        rows = pd.DataFrame(result)
        is_alike = rows["measure"] == AS_QUANTILES.get(row["measure"], row["measure"])
        quantiles = keyed_by(rows[is_alike & rows["plausible_low"].isna()], "quantile").dropna(subset="value")
        yield Panel(f"{entry(row['measure']).label}: how sure it is", partial(_draw, row, quantiles))


def _draw(row: Row, quantiles: pd.DataFrame, axes: Axes) -> None:
    low, high = ranges.ends(row)
    axes.hlines(0, low, high, color=BLUE, alpha=0.6, linewidth=12)
    _caption(axes, plausible_range(low, high), (low + high) / 2, 0)
    axes.errorbar(
        row["value"], 1, xerr=error_bars(pd.DataFrame([row])), fmt="o", color=INK, markersize=3, capsize=4
    )
    _caption(axes, ranges.mean_cell(row), row["value"], 1)
    axes.plot(quantiles["value"], [2] * len(quantiles), "D", color=ORANGE, markersize=5)
    for index, each in enumerate(quantiles.sort_values("quantile").to_dict("records")):
        _caption(axes, f"{100 * each['quantile']:g}%", each["value"], 2, is_below=bool(index % 2))
    lines = LINES if len(quantiles) else LINES[:2]
    axes.set_yticks(range(len(lines)), lines)
    axes.margins(x=0.12)
    axes.locator_params(axis="x", nbins=5)
    name = short(label(row | {"measure": quantiles["measure"].iloc[0]} if len(quantiles) else row), 36)
    axes.set(xlabel=f"{name} ({row['unit']})" if row["unit"] else name, ylim=(len(lines) - 0.4, -0.6))


def _caption(axes: Axes, text: str, across: float, line: int, is_below: bool = False) -> None:
    offset = (0, -16 if is_below else 10)
    axes.annotate(text, (across, line), offset, textcoords="offset points", ha="center")
