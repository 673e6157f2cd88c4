"""Break rates fitted to a log: by group, year, month and age."""

from collections.abc import Hashable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, MaxNLocator, NullFormatter

from simwds.report.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    SKY,
    Look,
    Panel,
    error_bars,
    short,
)
from simwds.result import Fields, Result

MOST_GROUPS = 15
RATE = "breaks per km a year"


def panels(result: Result) -> Iterator[Panel]:
    if result.attrs.get("command") != "fit breaks":
        return
    rows = pd.DataFrame(result)
    facts = result.attrs["breaks"]
    rows = rows[np.isfinite(rows["value"])].fillna({"of": "all pipes"})
    of = dict(iter(rows.groupby("measure")))
    # The groups with most breaks have the rates that are known best.
    groups = of["breaks"][~of["breaks"]["of"].isin(facts.get("damage", ()))]
    shown = groups.nlargest(MOST_GROUPS + 1, "value")["of"]
    rates = of["break_rate"][of["break_rate"]["of"].isin(shown)]
    which = f" of the {MOST_GROUPS} groups with most breaks" if len(groups) > len(shown) else ""
    if "caught" in facts:
        yield Panel(
            "Later breaks in the pipes ranked worst", partial(_caught, facts["caught"]), name="breaks-caught"
        )
    if "pipe_rate" in of:
        yield Panel(
            "The worst pipes' own rates",
            partial(_pipes, of["pipe_rate"].head(MOST_GROUPS)),
            name="pipe-rates",
        )
    yield Panel(f"Rates{which}, with 95% intervals", partial(_rates, rates, facts["limits"]), name="rates")
    if len(of["yearly_rate"]) > 1:
        yield Panel(
            "Rates by year", partial(_years, of["yearly_rate"], result.value_of("break_rate")), name="years"
        )
    if "season" in of:
        yield Panel("Rates by month", partial(_seasons, of["season"]), name="months")
    if facts["ageing"]:
        yield Panel("By age: observed, and the power law", partial(_ageing, facts["ageing"]), name="ageing")
    if "rate_ratio" in of:
        yield Panel("After the split, over before", partial(_ratios, of["rate_ratio"], shown), name="split")
    if facts.get("renewal"):
        observed = of["renewal_probability"].query("of == 'all pipes'")
        yield Panel("Probability of renewal", partial(_renewal, facts["renewal"], observed), name="renewal")
    yield from _damage_panels(of, facts.get("damage", []))


def _damage_panels(of: dict[Hashable, pd.DataFrame], kinds: list[str]) -> Iterator[Panel]:
    """`kinds` has the commonest first."""
    which = f"the {MOST_GROUPS} commonest types" if len(kinds) > MOST_GROUPS else "type"
    for measure, title, unit in (("break_rate", "Rates", RATE), ("mean_renewal", "Mean renewal", "hours")):
        if measure in of and len(rows := of[measure][of[measure]["of"].isin(kinds[:MOST_GROUPS])]):
            yield Panel(
                f"{title}, by {which} of damage", partial(_by_damage, rows, unit), name=f"{measure} by damage"
            )


def _by_damage(rows: pd.DataFrame, unit: str, axes: Axes) -> None:
    _dots(rows.assign(of=rows["of"].str.partition(": ")[2]), axes)
    axes.set(xlabel=f"{unit}, with 95% intervals", xlim=(0, None))


def _renewal(curve: Fields, observed: pd.DataFrame, axes: Axes) -> None:
    right = 1.1 * max(np.quantile(curve["hours"], 0.98), observed["at"].max()) or 1.0
    axes.step(
        [0, *curve["hours"], max(right, *curve["hours"])],
        [0, *curve["shares"], 1],
        where="post",
        label="observed",
    )
    axes.errorbar(observed["at"], observed["value"], error_bars(observed), fmt="o", color=BLUE, ms=4)
    if mean := curve["mean"]:
        hours = np.linspace(0, right, 200)
        axes.plot(hours, -np.expm1(-hours / mean), "--", color=ORANGE, label="1 − exp(−t / mean)")
    axes.set(xlabel="hours from the break", ylabel="share mended", xlim=(0, right), ylim=(0, 1.02))
    axes.legend(loc="lower right")


def _dots(rows: pd.DataFrame, axes: Axes) -> None:
    places = np.arange(len(rows))
    axes.errorbar(rows["value"], places, xerr=error_bars(rows), fmt="o", color=BLUE, ms=4, clip_on=True)
    axes.set_yticks(places, [short(name) for name in rows["of"]])
    axes.set_ylim(len(rows) - 0.5, -1.2)


def _rates(rows: pd.DataFrame, limits: dict[str, float], axes: Axes) -> None:
    _dots(rows, axes)
    right = 1.25 * max(rows["value"].max(), rows["high"].iloc[0], *limits.values())
    for kind, limit in limits.items():
        axes.axvline(limit, color=ORANGE, linestyle="--", linewidth=1)
        axes.text(limit, -1.2, f" {kind.split()[0]}", color=INK, fontsize=7.5, va="top")
    axes.set(xlabel=f"{RATE}, and the limits", xlim=(-0.015 * right, right))


def _caught(curves: Fields, axes: Axes) -> None:
    length = 100 * np.array(curves["length"])
    for (name, shares), dashes in zip(curves["breaks"].items(), ("-", "--", "-."), strict=False):
        axes.plot(length, 100 * np.array(shares), dashes, label=name, clip_on=False)
    axes.plot(length, length, ":", color=GREY, label="at random")
    axes.set(
        xlabel="% of the length, worst first", ylabel="% of the later breaks", xlim=(0, 100), ylim=(0, 100)
    )
    axes.legend(loc="lower right")


def _pipes(rows: pd.DataFrame, axes: Axes) -> None:
    _dots(rows, axes)
    axes.set(xlabel=f"{RATE}, with 95% intervals", xlim=(0, None))


def _ratios(rows: pd.DataFrame, shown: pd.Series, axes: Axes) -> None:
    _dots(rows[rows["of"].isin(shown)], axes)
    axes.axvline(1, color=GREY, linewidth=1)
    axes.set(xlabel="ratio of rates", xlim=(-0.03, 1.5 * max(rows["value"].max(), 1.5)))


def _years(rows: pd.DataFrame, mean: float, axes: Axes) -> None:
    axes.bar(rows["at"], rows["value"], yerr=error_bars(rows), color=SKY, error_kw={"linewidth": 1})
    axes.axhline(mean, color=INK, linestyle=":")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    axes.set(xlabel="year", ylabel=RATE)


def _seasons(rows: pd.DataFrame, axes: Axes) -> None:
    axes.bar(rows["of"].str[:3], rows["value"], yerr=error_bars(rows), color=SKY, error_kw={"linewidth": 1})
    axes.axhline(1, color=INK, linestyle=":")
    axes.tick_params(axis="x", labelrotation=90)
    axes.set(ylabel="times the mean rate")


def _ageing(curves: list[Fields], axes: Axes) -> None:
    curves = sorted(curves, key=lambda curve: -len(curve["ages"]))
    for curve, colour, marker in zip(curves, COLOURS, MARKERS, strict=False):
        rate, _, low, high = np.array(curve["rates"]).T
        look: Look = {"color": colour, "fmt": marker, "ms": 4, "linewidth": 1}
        axes.errorbar(curve["ages"], rate, [rate - low, high - rate], label=short(curve["name"]), **look)
        age = np.linspace(curve["ages"][0], curve["ages"][-1])
        shape, scale = curve["shape"], curve["scale"]
        axes.plot(age, shape / scale * (age / scale) ** (shape - 1), color=colour)
    axes.set(xlabel="age (years)", ylabel=RATE, yscale="log")
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    bottom, top = axes.get_ylim()
    axes.yaxis.set_minor_formatter(FormatStrFormatter("%g") if top < 10 * bottom else NullFormatter())
    axes.legend()
