"""How far each alternative of `compare`, or each swap of `stress`, moves the answers."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import PercentFormatter

from simwds.report.plots import alternatives, scales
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
from simwds.report.quantities import PERCENT
from simwds.report.ranges import chance_cell
from simwds.report.tables import ranked_shifts, with_relative_ends
from simwds.report.wording import Wording
from simwds.result import Result, Varied, has_ranges, labels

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
LABEL_LETTERS = 36  # to a line. So many of the widest letters still fit under a panel.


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
    words = Wording(result)
    for label in result.attrs["leading"]:
        if (own := rows[rows["label"] == label]).empty:
            continue
        draw = partial(_over_a_range, own, varied[0]) if is_a_range else partial(_differences, own)
        yield Panel(_title(own, words), partial(draw, result.attrs["baseline"], words), name=label)


def _title(rows: pd.DataFrame, words: Wording) -> str:
    return short(words.label(rows.iloc[0].to_dict()), 100)


def _over_a_range(rows: pd.DataFrame, varied: Varied, first: str, words: Wording, axes: Axes) -> None:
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
    _label_differences(axes.yaxis, rows, first, words)


def _differences(rows: pd.DataFrame, first: str, words: Wording, axes: Axes) -> None:
    rows = rows.reset_index(drop=True)
    is_clear = rows["verdict"].isin(["higher", "lower"])
    for part, colour, face in ((rows[is_clear], BLUE, BLUE), (rows[~is_clear], GREY, "white")):
        if len(part):
            axes.errorbar(
                part["value"], part.index, xerr=error_bars(part), fmt="o", color=colour, mfc=face, capsize=3
            )
    names = alternatives.beside_an_axis(list(rows["scenario"]))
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
    _label_differences(axes.xaxis, rows, first, words)
    # Long names narrow the axes, so the label grows leftwards under them.
    axes.set_xlabel(axes.get_xlabel(), loc="right")


def _label_differences(axis: Axis, rows: pd.DataFrame, first: str, words: Wording) -> None:
    row = rows.iloc[0].to_dict()
    scale = words.scale(row, rows["value"].abs().max())
    scale = scale._replace(unit="percentage points") if scale == PERCENT else scale
    scales.measured(axis, "mean difference" if "chance_lower" in rows else "difference", scale)
    level = words.scale(row, row["baseline"]).roughly(row["baseline"], 3)
    baseline = textwrap.fill(f"with {alternatives.in_a_line(first)}", LABEL_LETTERS, break_on_hyphens=False)
    axis.set_label_text(f"{axis.get_label_text()} and 95% interval,\nfrom {level}\n{baseline}")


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


def _as_shares(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(value=rows["relative"], low=rows["relative_low"], high=rows["relative_high"])


def _ranking_panels(result: Result) -> Iterator[Panel]:
    for aspect, rows in ranked_shifts(result):
        count = rows["what"].nunique()
        which = f"the first {MOST_RANKED} of {count} {aspect}s" if count > MOST_RANKED else f"the {aspect}s"
        shown = _as_shares(rows[rows["rank"] <= MOST_RANKED])
        title = f"{_title(rows, Wording(result))}: {which}, by effect"
        yield Panel(title, partial(_by_law, shown), wide=True, name=f"{aspect}s")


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
    axes.set_yticks(laws["rank"], [alternatives.ending(path, 45) for path in laws["what"]])
    axes.set_ylim(len(laws) + 0.6, 0.4)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("shift from the scenario as written, and 95% interval")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _stress_panels(result: Result) -> Iterator[Panel]:
    rows = _as_shares(with_relative_ends(result)).assign(label=labels(result))
    leading = rows[rows["label"].isin(result.attrs["leading"])]
    first_and_last = dict.fromkeys(result.attrs["leading"][:1] + result.attrs["leading"][-1:])
    words = Wording(result)
    for what, swaps in leading.groupby("what", sort=False):
        shaped = swaps[swaps["law"].notna()]
        for label in first_and_last if len(shaped) else ():
            if len(own := shaped[shaped["label"] == label]):
                laws = (
                    f"{what} laws" if str(what).isalpha() else f"laws of {alternatives.ending(str(what), 45)}"
                )
                title = f"{_title(own, words)}, under other {laws}"
                yield Panel(title, partial(_by_cv, own), name=f"{what} {label}")
    scaled = leading[leading["law"].isna()]
    for label in first_and_last if len(scaled) else ():
        if len(own := scaled[scaled["label"] == label]):
            yield Panel(
                f"{_title(own, words)}, under scaled means", partial(_by_scale, own), name=f"scaled {label}"
            )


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
            series["scale"],
            series["value"],
            error_bars(series),
            marker=marker,
            label=alternatives.ending(str(what), 40),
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
