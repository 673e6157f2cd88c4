"""A result's rows as bars and lines."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simwds.report.plots.style import BLUE, INK, MARKERS, SKY, Panel, short
from simwds.result import Result

MOST_BARS = 15
BY_NAME = {
    "time_share": "Share of time in each state",
    "limit_probability": "Long-run share of time in each state",
    "failures": "Failures by component",
}
OVER_TIME = {"unavailability": "Unavailability by period", "failures": "Failures by period"}


def panels(result: Result) -> Iterator[Panel]:
    rows = pd.DataFrame(result)
    if not {"measure", "at"} <= set(rows) or "baseline" in rows or result.attrs["command"].startswith("fit"):
        return
    rows = rows[rows["longer_than"].isna()]
    for measure, title in BY_NAME.items():
        named = rows[
            (rows["measure"] == measure) & rows["of"].notna() & rows[["at", "quantile"]].isna().all(axis=1)
        ]
        if len(named := named.drop_duplicates("of")) > 1:
            yield Panel(title, partial(bars, named))
    whole = rows[rows["of"].isna() & rows["at"].notna()]
    titles = OVER_TIME if "curve" in result.attrs else {"reliability": "Reliability"}
    for measure, title in titles.items():
        if len(series := whole[whole["measure"] == measure]):
            yield Panel(title, partial(_over_time, series, result.attrs["time_unit"]))


def error_bars(rows: pd.DataFrame, factor: float = 1.0) -> np.ndarray | None:
    if "low" not in rows:
        return None
    return np.nan_to_num(
        np.abs(factor * np.array([rows["value"] - rows["low"], rows["high"] - rows["value"]])), posinf=0
    )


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
