"""How far each alternative of `compare` lies from the first."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simwds.report.plots.estimates import error_bars
from simwds.report.plots.style import BLUE, GREY, Panel, short
from simwds.result import Result, labels


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs["command"] != "compare":
        return
    rows = pd.DataFrame(result).assign(label=labels(result))
    for label in result.attrs["leading"]:
        yield Panel(label, partial(_differences, rows[rows["label"] == label], result.attrs["baseline"]))


def _differences(rows: pd.DataFrame, first: str, axes: Axes) -> None:
    rows = rows.reset_index(drop=True)
    is_clear = rows["verdict"].isin(["higher", "lower"])
    for part, colour, face in ((rows[is_clear], BLUE, BLUE), (rows[~is_clear], GREY, "white")):
        if len(part):
            axes.errorbar(
                part["value"], part.index, xerr=error_bars(part), fmt="o", color=colour, mfc=face, capsize=3
            )
    axes.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    open_ends(axes, rows, rows.index, across=True)
    axes.set_yticks(rows.index, [_ending(name) for name in rows["scenario"]])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=5)
    baseline = f"{rows['baseline'][0]:,.6g} {rows['unit'][0]}".strip()
    axes.set_xlabel(f"difference and 95% interval,\nfrom {baseline} with {_ending(first)}")


def open_ends(axes: Axes, rows: pd.DataFrame, places: Iterable[float], across: bool) -> None:
    """A dotted line from each value to the edge of the plot, on the side where its interval has no end."""
    limits = axes.get_xlim() if across else axes.get_ylim()
    for place, row in zip(places, rows.to_dict("records"), strict=True):
        for end, edge, marker in zip(("low", "high"), limits, "<>" if across else "v^", strict=True):
            if math.isfinite(row["value"]) and not math.isfinite(row[end]):
                line = [row["value"], edge], [place, place]
                x, y = line if across else line[::-1]
                axes.plot(x, y, ":", marker=marker, markevery=[1], color=GREY, clip_on=False)
    (axes.set_xlim if across else axes.set_ylim)(limits)


def _ending(name: str) -> str:
    """Shortened at its start, since alternatives differ in the values at their end."""
    return short(name[::-1], 30)[::-1]
