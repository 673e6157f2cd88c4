"""How far `stress` moved each answer."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from simwds.report.plots.differences import open_ends
from simwds.report.plots.estimates import error_bars
from simwds.report.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, Panel
from simwds.report.tables import with_relative_ends
from simwds.result import Result, labels

LOOKS = {
    "fixed": (INK, "D"),
    "exponential": (PURPLE, "v"),
    "gamma": (BLUE, "o"),
    "weibull": (ORANGE, "s"),
    "lognormal": (GREEN, "^"),
}


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs["command"] != "stress":
        return
    rows = with_relative_ends(result).assign(label=labels(result))
    rows = rows.assign(value=rows["relative"], low=rows["relative_low"], high=rows["relative_high"])
    leading = rows[rows["label"].isin(result.attrs["leading"])]
    first_and_last = dict.fromkeys(result.attrs["leading"][:1] + result.attrs["leading"][-1:])
    for what, swaps in leading.groupby("what", sort=False):
        shaped = swaps[swaps["law"].notna()]
        for label in first_and_last if len(shaped) else ():
            yield Panel(f"{what} laws: {label}", partial(_by_cv, shaped[shaped["label"] == label]))
    scaled = leading[leading["law"].isna()]
    for label in first_and_last if len(scaled) else ():
        yield Panel(f"scaled means: {label}", partial(_by_scale, scaled[scaled["label"] == label]))


def _by_cv(rows: pd.DataFrame, axes: Axes) -> None:
    for law, series in rows.groupby("law", sort=False):
        colour, marker = LOOKS[law]
        axes.errorbar(
            series["cv"], series["value"], error_bars(series), color=colour, marker=marker, label=law
        )
    _finish(axes, "coefficient of variation, at the same mean")
    open_ends(axes, rows, rows["cv"], across=False)


def _by_scale(rows: pd.DataFrame, axes: Axes) -> None:
    as_written = pd.DataFrame([{"scale": 1.0, "value": 0.0, "low": 0.0, "high": 0.0}])
    for (what, swaps), marker in zip(rows.groupby("what", sort=False), "os^", strict=False):
        series = pd.concat([swaps, as_written]).sort_values("scale")
        axes.errorbar(series["scale"], series["value"], error_bars(series), marker=marker, label=what)
    axes.set_xscale("log")
    axes.minorticks_off()
    axes.set_xticks(ticks := sorted({1.0, *rows["scale"]}), [f"×{tick:g}" for tick in ticks])
    _finish(axes, "factor on the means")
    open_ends(axes, rows, rows["scale"], across=False)


def _finish(axes: Axes, across: str) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel=across, ylabel="shift from the scenario as written")
    axes.legend()
