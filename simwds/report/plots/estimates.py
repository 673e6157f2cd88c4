"""A result's rows as bars and lines."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simwds.measures import MEASURES
from simwds.report.plots.structure import has_curves
from simwds.report.plots.style import BLUE, INK, MARKERS, SKY, Panel, error_bars, short
from simwds.result import Result, keyed_by

MOST_BARS = 15
AS_BARS = ("time_share", "limit_probability", "failures")
BY_PERIOD = ("unavailability", "failures")


def panels(result: Result) -> Iterator[Panel]:
    rows = pd.DataFrame(result)
    if not {"measure", "at"} <= set(rows) or "baseline" in rows or result.attrs["command"].startswith("fit"):
        return
    for measure in AS_BARS:
        named = keyed_by(rows[rows["measure"] == measure], "of").drop_duplicates("of")
        if len(named) > 1:
            yield Panel(f"{MEASURES[measure].label} by {MEASURES[measure].of}", partial(bars, named))
    timed = pd.concat([keyed_by(rows, "at"), keyed_by(rows, "at", "quantile")])
    if has_curves(result.attrs) and timed["at"].nunique() == 1:
        return  # A few dots at one time add nothing to R(p).
    # A run's reliability is drawn from its curve, with the lifetimes.
    for measure in BY_PERIOD if "curve" in result.attrs else ("reliability",):
        if len(series := timed[timed["measure"] == measure]):
            label = MEASURES[measure].label
            title = f"{label} by period" if measure in BY_PERIOD else label
            yield Panel(title, partial(_over_time, series, result.attrs["time_unit"]))


def bars(rows: pd.DataFrame, axes: Axes) -> None:
    if len(rows) > MOST_BARS:
        axes.set_ylabel(f"the {MOST_BARS} highest of {len(rows):,}")
        rows = rows.nlargest(MOST_BARS, "value")
    places = np.arange(len(rows))
    label = "simulated" if "low" in rows else None
    axes.barh(places, rows["value"], xerr=error_bars(rows), color=SKY, ecolor=BLUE, label=label)
    if "formula" in rows and (exact := rows["kind"] == "exact").any():
        axes.plot(rows["formula"][exact], places[exact], "D", color=INK, markersize=4, label="exact")
        axes.legend(loc="lower right")
        axes.margins(x=0.35)
    axes.set_yticks(places, [short(name) for name in rows["of"]])
    unit = rows["unit"].iloc[0]
    axes.set_xlabel(rows["measure"].iloc[0] + (f" ({unit})" if unit else ""))
    axes.invert_yaxis()


def _over_time(rows: pd.DataFrame, unit: str, axes: Axes) -> None:
    usual = "mean" if "low" in rows else rows["method"]
    names = rows["quantile"].map("{:g} quantile".format).where(rows["quantile"].notna(), usual)
    for index, (name, series) in enumerate(rows.groupby(names, sort=False)):
        marker = MARKERS[index % len(MARKERS)] if len(series) < 40 else ""
        axes.errorbar(
            series["at"], series["value"], error_bars(series), marker=marker, markersize=3.5, label=name
        )
    axes.set(xlabel=f"time ({unit})", ylabel=rows["measure"].iloc[0])
    axes.set_ylim(bottom=0)
    axes.legend()
