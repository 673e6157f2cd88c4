"""The leading answer on one axis: its plausible range, its numerical error, and its quantiles."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simwds.measures import entry
from simwds.report import ranges
from simwds.report.answer import leading_range
from simwds.report.plots import scales
from simwds.report.plots.style import BLUE, INK, ORANGE, Panel, error_bars, short
from simwds.report.wording import Wording
from simwds.result import Result, Row, keyed_by

AS_QUANTILES = {"mean_lifetime": "lifetime"}  # where the quantiles are another measure's
LINES = ("true value:\n95% plausible range", "mean, with its\nnumerical error", "one history:\nquantiles")


def panels(result: Result) -> Iterator[Panel]:
    if ranges.is_in_doubt(result) and (row := leading_range(result)):
        rows = pd.DataFrame(result)
        is_alike = rows["measure"] == AS_QUANTILES.get(row["measure"], row["measure"])
        quantiles = keyed_by(rows[is_alike & rows["plausible_low"].isna()], "quantile").dropna(subset="value")
        draw = partial(_draw, row, quantiles, Wording(result))
        yield Panel(f"{entry(row['measure']).label}: how sure it is", draw, name="doubt")


def _draw(row: Row, quantiles: pd.DataFrame, words: Wording, axes: Axes) -> None:
    scale = words.scale(row)
    low, high = ranges.ends(row)
    axes.hlines(0, low, high, color=BLUE, alpha=0.6, linewidth=12)
    _caption(axes, scale.ends(low, high), (low + high) / 2, 0)
    axes.errorbar(
        row["value"], 1, xerr=error_bars(pd.DataFrame([row])), fmt="o", color=INK, markersize=3, capsize=4
    )
    _caption(
        axes, scale.say(row["value"], row.get("low", math.nan), row.get("high", math.nan)), row["value"], 1
    )
    axes.plot(quantiles["value"], [2] * len(quantiles), "D", color=ORANGE, markersize=5)
    for index, each in enumerate(quantiles.sort_values("quantile").to_dict("records")):
        _caption(axes, f"{100 * each['quantile']:g}%", each["value"], 2, is_below=bool(index % 2))
    lines = LINES if len(quantiles) else LINES[:2]
    axes.set_yticks(range(len(lines)), lines)
    axes.margins(x=0.12)
    name = words.label(row | {"measure": quantiles["measure"].iloc[0]} if len(quantiles) else row)
    scales.measured(axes.xaxis, short(name, 40), scale)
    axes.set_ylim(len(lines) - 0.4, -0.6)


def _caption(axes: Axes, text: str, across: float, line: int, is_below: bool = False) -> None:
    offset = (0, -16 if is_below else 10)
    axes.annotate(text, (across, line), offset, textcoords="offset points", ha="center")
