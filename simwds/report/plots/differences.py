"""How far each alternative of `compare` lies from the first."""

from collections.abc import Iterator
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
    axes.set_yticks(rows.index, [_ending(name) for name in rows["scenario"]])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=5)
    baseline = f"{rows['baseline'][0]:,.6g} {rows['unit'][0]}".strip()
    axes.set_xlabel(f"difference and 95% interval,\nfrom {baseline} with {_ending(first)}")


def _ending(name: str) -> str:
    """Shortened at its start, since alternatives differ in the values at their end."""
    return short(name[::-1], 30)[::-1]
