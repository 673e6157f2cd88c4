"""How far each alternative of `compare`, or each swap of `stress`, moves the answers."""

import math
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from simwds.report.plots.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    PALE,
    PLAUSIBLE,
    PURPLE,
    RED,
    Panel,
    error_bars,
    plausible_band,
    short,
)
from simwds.report.plots.sweeps import along
from simwds.report.ranges import chance_cell
from simwds.report.tables import ranked_shifts, with_relative_ends
from simwds.result import Result, Varied, has_ranges, labels

MOST_BROKEN = 5  # alternatives whose names have room for two lines
MOST_LISTED = 4  # More values of one key are drawn against it.
LOOKS = {
    "fixed": (INK, "D"),
    "exponential": (PURPLE, "v"),
    "gamma": (BLUE, "o"),
    "weibull": (ORANGE, "s"),
    "lognormal": (GREEN, "^"),
    "pareto": (RED, "p"),
}
MOST_RANKED = 15  # laws in a panel


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs["command"] == "compare":
        yield from _compare_panels(result)
    if result.attrs["command"] == "stress":
        yield from _ranking_panels(result) if "rank" in result else _stress_panels(result)


def _compare_panels(result: Result) -> Iterator[Panel]:
    rows = pd.DataFrame(result).assign(label=labels(result))
    varied = result.attrs.get("varied", ())
    numbers = varied[0]["numbers"] if len(varied) == 1 else None
    is_a_range = numbers and len(numbers) == len(result.attrs["provenances"]) > MOST_LISTED
    for label in result.attrs["leading"]:
        own = rows[rows["label"] == label]
        draw = partial(_over_a_range, own, varied[0]) if is_a_range else partial(_differences, own)
        yield Panel(label, partial(draw, result.attrs["baseline"]))


def _over_a_range(rows: pd.DataFrame, varied: Varied, first: str, axes: Axes) -> None:
    along(axes, varied)
    column = varied["column"]
    baseline = pd.DataFrame({column: (varied["numbers"] or [])[:1], "value": 0.0, "low": 0.0, "high": 0.0})
    line = pd.concat([baseline, rows[baseline.columns]]).sort_values(column)
    axes.errorbar(line[column], line["value"], error_bars(line), marker="o", markersize=4, capsize=3)
    if has_ranges(rows):
        band = pd.concat([baseline.assign(plausible_low=0.0, plausible_high=0.0), rows]).sort_values(column)
        plausible_band(axes, band[column], band, BLUE)
        axes.legend()
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    _open_ends(axes, rows, rows[column], across=False)
    level = f"{rows['baseline'].iloc[0]:,.6g} {rows['unit'].iloc[0]}".strip()
    axes.set_ylabel(f"{_difference(rows)} and 95% interval,\nfrom {level} with {_ending(first)}")


def _differences(rows: pd.DataFrame, first: str, axes: Axes) -> None:
    rows = rows.reset_index(drop=True)
    is_clear = rows["verdict"].isin(["higher", "lower"])
    for part, colour, face in ((rows[is_clear], BLUE, BLUE), (rows[~is_clear], GREY, "white")):
        if len(part):
            axes.errorbar(
                part["value"], part.index, xerr=error_bars(part), fmt="o", color=colour, mfc=face, capsize=3
            )
    names = [_ending(name, may_break=len(rows) <= MOST_BROKEN) for name in rows["scenario"]]
    if has_ranges(rows):
        ends = rows["plausible_low"], rows["plausible_high"]
        axes.hlines(rows.index, *ends, color=BLUE, alpha=PALE, linewidth=9, label=PLAUSIBLE)
        axes.legend(loc="upper right", borderaxespad=0)
    for place, chance in enumerate(rows.get("chance_lower", ())):
        names[place] += f"\nchance lower: {chance_cell(chance)}"
    axes.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    _open_ends(axes, rows, rows.index, across=True)
    axes.set_yticks(rows.index, names)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=5)
    baseline = f"{rows['baseline'][0]:,.6g} {rows['unit'][0]}".strip()
    # Long names narrow the axes, so the label grows leftwards under them. The pad clears a factor like 1e-5.
    label = f"{_difference(rows)} and 95% interval,\nfrom {baseline}\nwith {_ending(first)}"
    axes.set_xlabel(label, loc="right", labelpad=14)


def _difference(rows: pd.DataFrame) -> str:
    return "mean difference" if "chance_lower" in rows else "difference"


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


def _ending(name: str, most: int = 30, may_break: bool = False) -> str:
    """Shortened at its start, since alternatives differ in the values at their end.

    With `may_break`, two varied keys that do not fit on one line get a line each.
    """
    keys = re.split(r", (?=[^\s,]+=)", name)
    lines = keys if may_break and len(name) > most and len(keys) == 2 else [name]
    return ",\n".join(short(line[::-1], most)[::-1] for line in lines)


def _as_shares(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(value=rows["relative"], low=rows["relative_low"], high=rows["relative_high"])


def _ranking_panels(result: Result) -> Iterator[Panel]:
    for aspect, rows in ranked_shifts(result):
        count = rows["what"].nunique()
        which = f"the first {MOST_RANKED} of {count} {aspect}s" if count > MOST_RANKED else f"the {aspect}s"
        shown = _as_shares(rows[rows["rank"] <= MOST_RANKED])
        yield Panel(f"{result.attrs['leading'][0]}: {which}, by effect", partial(_by_law, shown), wide=True)


def _by_law(rows: pd.DataFrame, axes: Axes) -> None:
    """A line for each law, with its swaps a little apart so that their intervals do not overlap."""
    number, swaps = pd.factorize(rows["swap"])
    rows = rows.assign(place=rows["rank"] + 0.6 * ((number + 0.5) / len(swaps) - 0.5))
    for index, swap in enumerate(swaps):
        series = rows[number == index]
        marker = MARKERS[(index + index // len(COLOURS)) % len(MARKERS)]
        axes.errorbar(series["value"], series["place"], xerr=error_bars(series), fmt=marker, ms=4, label=swap)
    axes.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    _open_ends(axes, rows, rows["place"], across=True)
    laws = rows.drop_duplicates("what")
    axes.set_yticks(laws["rank"], [_ending(path, 45) for path in laws["what"]])
    axes.set_ylim(len(laws) + 0.6, 0.4)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("shift from the scenario as written, and 95% interval")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _stress_panels(result: Result) -> Iterator[Panel]:
    rows = _as_shares(with_relative_ends(result)).assign(label=labels(result))
    leading = rows[rows["label"].isin(result.attrs["leading"])]
    first_and_last = dict.fromkeys(result.attrs["leading"][:1] + result.attrs["leading"][-1:])
    for what, swaps in leading.groupby("what", sort=False):
        shaped = swaps[swaps["law"].notna()]
        for label in first_and_last if len(shaped) else ():
            title = f"{what} laws: {label}" if str(what).isalpha() else f"{_ending(str(what), 45)}:\n{label}"
            yield Panel(title, partial(_by_cv, shaped[shaped["label"] == label]))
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
    for (what, swaps), marker in zip(rows.groupby("what", sort=False), cycle(MARKERS), strict=False):
        series = pd.concat([swaps, as_written]).sort_values("scale")
        axes.errorbar(
            series["scale"], series["value"], error_bars(series), marker=marker, label=_ending(str(what), 40)
        )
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
