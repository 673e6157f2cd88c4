"""A result's rows as bars and lines."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simwds.measures import MEASURES, entry
from simwds.report.plots import scales
from simwds.report.plots.structure import has_curves
from simwds.report.plots.style import (
    BLUE,
    COLOURS,
    INK,
    MARKERS,
    PLAUSIBLE,
    SKY,
    Look,
    Panel,
    error_bars,
    plausible_band,
    short,
)
from simwds.report.wording import Wording
from simwds.result import Result, has_ranges, keyed_by

MOST_BARS = 15
AS_BARS = ("time_share", "limit_probability", "failures")
BY_STATE = ("sojourn_distribution", "state_probability")
LEAST_CHANGE = 0.01  # of a probability over the times, for it to be worth a plot
LEAST_CHANCE = 1e-9  # of a capacity or less, for it to be drawn
BY_PERIOD = ("unavailability", "failures")


def panels(result: Result) -> Iterator[Panel]:
    rows = pd.DataFrame(result)
    if not {"measure", "at"} <= set(rows) or "baseline" in rows or result.attrs["command"].startswith("fit"):
        return
    words = Wording(result)
    for measure in AS_BARS:
        named = keyed_by(rows[rows["measure"] == measure], "of").drop_duplicates("of")
        if len(named) > 1:
            title = f"{MEASURES[measure].label} by {MEASURES[measure].of}"
            yield Panel(title, partial(bars, named, words), name=measure)
    capacities = keyed_by(rows[rows["measure"] == "capacity_probability"], "of").drop_duplicates("of")
    if len(capacities) > 1:
        yield Panel("Capacity in the long run", partial(_capacities, capacities, words.unit), name="capacity")
    for measure in BY_STATE:
        series = keyed_by(rows[rows["measure"] == measure], "of", "at").drop_duplicates(["of", "at"])
        if _has_shape(series):
            yield Panel(MEASURES[measure].label, partial(_by_state, series, words), name=measure)
    timed = pd.concat([keyed_by(rows, "at"), keyed_by(rows, "at", "quantile")])
    if has_curves(result.attrs) and timed["at"].nunique() == 1:
        return  # A few dots at one time add nothing to R(p).
    # A run's reliability is drawn from its curve, with the lifetimes.
    for measure in BY_PERIOD if "curve" in result.attrs else ("reliability",):
        if len(series := timed[timed["measure"] == measure]):
            how = " by period" if measure in BY_PERIOD else ""
            yield Panel(MEASURES[measure].label + how, partial(_over_time, series, words), name=measure + how)


def _quantity(rows: pd.DataFrame) -> str:
    return entry(rows["measure"].iloc[0]).label.lower()


def bars(rows: pd.DataFrame, words: Wording, axes: Axes) -> None:
    if len(rows) > MOST_BARS:
        axes.set_ylabel(f"the {MOST_BARS} highest of {len(rows):,}")
        rows = rows.nlargest(MOST_BARS, "value")
    places = np.arange(len(rows))
    label = "simulated" if "low" in rows and "plausible_low" not in rows else None
    drawn = axes.barh(places, rows["value"], xerr=error_bars(rows), color=SKY, ecolor=BLUE, label=label)
    if has_ranges(rows):
        ends = rows["plausible_low"], rows["plausible_high"]
        axes.hlines(places, *ends, color=INK, linewidth=1, label=PLAUSIBLE, zorder=1.5)
        if drawn.errorbar:
            drawn.errorbar.set_label("numerical error")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2)
    if "formula" in rows and (exact := rows["kind"] == "exact").any():
        axes.plot(rows["formula"][exact], places[exact], "D", color=INK, markersize=4, label="exact")
        axes.legend(loc="lower right")
        axes.margins(x=0.35)
    axes.set_yticks(places, [short(name) for name in rows["of"]])
    scales.of_rows(axes.xaxis, _quantity(rows), rows, words)
    if len(rows) == 1:  # or the bar would fill the panel
        axes.set_ylim(-1.5, 1.5)
    axes.invert_yaxis()


def _capacities(rows: pd.DataFrame, unit: str, axes: Axes) -> None:
    """A bar for each of a few capacities. Many are summed, since each one's own chance says little."""
    rows = rows.assign(capacity=pd.to_numeric(rows["of"], errors="coerce")).sort_values("capacity")
    if len(rows) <= MOST_BARS:
        drawn = axes.barh(range(len(rows)), rows["value"], color=SKY)
        axes.bar_label(drawn, [f"{chance:.4g}" for chance in rows["value"]], padding=3)
        axes.set_yticks(range(len(rows)), [short(name) for name in rows["of"]])
        axes.set(xlabel="probability", ylabel=f"capacity (volume per {unit})")
        axes.margins(x=0.2)
    else:
        rows = rows.assign(at_most=rows["value"].cumsum())
        rows = rows[np.isfinite(rows["capacity"]) & (rows["at_most"] >= LEAST_CHANCE)]
        chances = rows["at_most"]
        axes.step(rows["capacity"], chances, where="post", color=BLUE)
        axes.set(xlabel=f"capacity (volume per {unit})", ylabel="chance of that much or less")
        if chances.min() < 0.01:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.minorticks_off()


def _over_time(rows: pd.DataFrame, words: Wording, axes: Axes) -> None:
    usual = rows["method"].str.replace("_", " ") if "method" in rows and "formula" not in rows else "mean"
    names = (
        rows["quantile"]
        .map(lambda share: f"{100 * share:g}% quantile")
        .where(rows["quantile"].notna(), usual)
    )
    for index, (name, series) in enumerate(rows.groupby(names, sort=False)):
        marker = MARKERS[index % len(MARKERS)] if len(series) < 40 else ""
        drawn = axes.errorbar(
            series["at"], series["value"], error_bars(series), marker=marker, markersize=3.5, label=name
        )
        if index == 0:  # The bands of bounds and approximations would hide it.
            plausible_band(axes, series["at"], series, drawn[0].get_color())
    scales.time_across(axes, words.unit)
    scales.of_rows(axes.yaxis, _quantity(rows), rows, words)
    axes.set_ylim(bottom=0)
    axes.legend()


def _has_shape(rows: pd.DataFrame) -> bool:
    """Whether some state's curve moves by more than noise would."""
    by_state = rows.groupby("of")
    highest, lowest = ("low", "high") if "low" in rows else ("value", "value")
    return bool((by_state[highest].max() - by_state[lowest].min() > LEAST_CHANGE).any())


def _by_state(rows: pd.DataFrame, words: Wording, axes: Axes) -> None:
    """A line for each state. Where there are both, the line is the formula and the marks are simulated."""
    states = rows.groupby("of", sort=False)
    for (state, series), colour, marker in zip(states, COLOURS, MARKERS, strict=False):
        look: Look = {
            "color": colour,
            "marker": marker,
            "markersize": 3.5,
            "markevery": len(series) // 20 + 1,
        }
        if "formula" in series and series["formula"].notna().all():
            axes.plot(series["at"], series["formula"], color=colour, linewidth=1.2)
            look["linestyle"] = ""
        axes.errorbar(series["at"], series["value"], error_bars(series), label=short(str(state)), **look)
        plausible_band(axes, series["at"], series, colour)
    axes.set(ylabel="probability", ylim=(0, 1.02))
    scales.time_across(axes, words.unit)
    axes.legend(
        title=f"the first {len(COLOURS)} of {len(states)} states" if len(states) > len(COLOURS) else None
    )
