"""How far each alternative of `compare`, or each swap of `stress`, moves the answers."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from simwds.report.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, Panel, error_bars, short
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
    if result.attrs["command"] == "compare":
        yield from _compare_panels(result)
    if result.attrs["command"] == "stress":
        yield from _stress_panels(result)


def _compare_panels(result: Result) -> Iterator[Panel]:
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
    _open_ends(axes, rows, rows.index, across=True)
    axes.set_yticks(rows.index, [_ending(name) for name in rows["scenario"]])
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=5)
    baseline = f"{rows['baseline'][0]:,.6g} {rows['unit'][0]}".strip()
    # Long names narrow the axes, so the label grows leftwards under them. The pad clears a factor like 1e-5.
    label = f"difference and 95% interval,\nfrom {baseline}\nwith {_ending(first)}"
    axes.set_xlabel(label, loc="right", labelpad=14)


def _open_ends(axes: Axes, rows: pd.DataFrame, places: Iterable[float], across: bool) -> None:
    """A dotted line from each value to the edge of the plot, on the side where its interval has no end."""
    limits = axes.get_xlim() if across else axes.get_ylim()
    for place, row in zip(places, rows.to_dict("records"), strict=True):
        for end, edge, marker in zip(("low", "high"), limits, "<>" if across else "v^", strict=True):
            if math.isfinite(row["value"]) and not math.isfinite(row[end]):
                ends, level = [row["value"], edge], [place, place]
                x, y = (ends, level) if across else (level, ends)
                axes.plot(x, y, ":", marker=marker, markevery=[1], color=GREY, clip_on=False)
    if across:
        axes.set_xlim(limits)
    else:
        axes.set_ylim(limits)


def _ending(name: str) -> str:
    """Shortened at its start, since alternatives differ in the values at their end."""
    return short(name[::-1], 30)[::-1]


def _stress_panels(result: Result) -> Iterator[Panel]:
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
    _open_ends(axes, rows, rows["cv"], across=False)


def _by_scale(rows: pd.DataFrame, axes: Axes) -> None:
    as_written = pd.DataFrame([{"scale": 1.0, "value": 0.0, "low": 0.0, "high": 0.0}])
    for (what, swaps), marker in zip(rows.groupby("what", sort=False), "os^", strict=False):
        series = pd.concat([swaps, as_written]).sort_values("scale")
        axes.errorbar(series["scale"], series["value"], error_bars(series), marker=marker, label=what)
    axes.set_xscale("log")
    axes.minorticks_off()
    axes.set_xticks(ticks := sorted({1.0, *rows["scale"]}), [f"×{tick:g}" for tick in ticks])
    _finish(axes, "factor on the means")
    _open_ends(axes, rows, rows["scale"], across=False)


def _finish(axes: Axes, across: str) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel=across, ylabel="shift from the scenario as written")
    axes.legend()
