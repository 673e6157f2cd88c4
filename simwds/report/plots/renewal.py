"""The curves of `renew`: each year under each strategy and budget, and the price of doing nothing."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from simwds.report.plots.style import BLUE, COLOURS, GREY, INK, MARKERS, PALE, Panel, error_bars, short
from simwds.report.renewal import featured, figures_of
from simwds.result import Result, has_ranges
from simwds.studies.programmes import NO_RENEWAL, Choice, Figures

YEARLY = {
    "failures": ("Breaks", "breaks in the year"),
    "minutes_lost": ("Minutes lost", "minutes per customer in the year"),
}
PARTS = {"cost": "repairs", "outage_cost": "outages", "renewal_cost": "renewals"}
DASHES = ("-", "--", "-.", ":")


def panels(result: Result) -> Iterator[Panel]:
    if (choice := featured(result)) is None:
        return
    figures = figures_of(result)
    rivals = [each for each in figures.choices if each.budget == choice.budget]
    strategies = {each: each.scenario for each in rivals}
    budgets = {
        each: f"{short(figures.money(each.budget))} a year"
        for each in figures.choices
        if each.scenario == choice.scenario and figures.total(each, "failures")
    }
    budget = budgets[choice]
    for measure, (title, _) in YEARLY.items():
        if figures.total(choice, measure):
            draw = partial(_by_year, figures, measure)
            yield Panel(f"{title}, with {budget}", partial(draw, strategies), name=f"{measure} by strategy")
            if len(budgets) > 1:
                yield Panel(
                    f"{title}, renewing {choice.scenario}",
                    partial(draw, budgets),
                    name=f"{measure} by budget",
                )
    if len(figures.steady_budgets()):
        yield Panel(
            "The budget that holds breaks steady", partial(_against_budget, figures), name="steady-budget"
        )
    if figures.by_year(choice, "present_cost"):
        yield Panel(
            f"Present cost so far, with {budget}",
            partial(_present_cost, figures, strategies),
            name="present-cost",
        )
    if figures.total(NO_RENEWAL, "cost"):
        yield Panel(
            "The price of doing nothing", partial(_price, figures, [NO_RENEWAL, *rivals]), name="costs"
        )


def _looks(named: dict[Choice, str]) -> Iterator[tuple[Choice, str, str, str]]:
    """Each programme with its name, colour and dashes. Curves often lie on one another."""
    yield NO_RENEWAL, NO_RENEWAL.scenario, INK, "-"
    for place, (choice, name) in enumerate(named.items()):
        yield choice, name, COLOURS[place % len(COLOURS)], DASHES[place % len(DASHES)]


def _years_across(axes: Axes) -> None:
    axes.set_xlabel("year, from 0")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_ylim(bottom=0)


def _in_money(figures: Figures) -> str:
    return short(figures.currency) or "money"


def _by_year(figures: Figures, measure: str, named: dict[Choice, str], axes: Axes) -> None:
    band = "95% interval"
    for choice, name, colour, dashes in _looks(named):
        rows = pd.DataFrame(figures.by_year(choice, measure))
        ends = ["low", "high"]
        if has_ranges(pd.DataFrame(figures.by_year(NO_RENEWAL, measure))):
            band, ends = "95% plausible range", ["plausible_low", "plausible_high"]
        marker = "o" if figures.years < 8 else ""
        axes.plot(rows["value"], dashes, color=colour, marker=marker, markersize=3, label=name)
        low, high = (rows[end].where(np.isfinite(rows[end])) for end in ends)
        axes.fill_between(rows.index, low, high, color=colour, alpha=PALE / 2, linewidth=0)
    axes.set_ylabel(f"{YEARLY[measure][1]}\n(band: {band})")
    _years_across(axes)
    axes.legend()


def _present_cost(figures: Figures, named: dict[Choice, str], axes: Axes) -> None:
    for choice, name, colour, dashes in _looks(named):
        so_far = np.cumsum([row["value"] for row in figures.by_year(choice, "present_cost")])
        axes.plot(so_far, dashes, color=colour, marker="o" if figures.years < 8 else "", ms=3, label=name)
    axes.set_ylabel(f"{_in_money(figures)}, by the year's end")
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    _years_across(axes)
    axes.legend()


def _against_budget(figures: Figures, axes: Axes) -> None:
    steady = figures.by_year(NO_RENEWAL, "failures")[0]["value"]
    axes.axhline(steady, color=GREY, linewidth=1, label="year 0 with no renewal")
    for place, (strategy, row) in enumerate(figures.steady_budgets().items()):
        choices = [NO_RENEWAL, *(Choice(strategy, budget) for budget in figures.budgets)]
        last = pd.DataFrame([figures.by_year(each, "failures")[-1] for each in choices])
        look = f"{MARKERS[place]}{DASHES[place]}"
        axes.errorbar(last["budget"], last["value"], error_bars(last), fmt=look, ms=4, label=strategy)
        axes.plot(row["value"], steady, "|", color=COLOURS[place], markersize=14, markeredgewidth=2)
    axes.set(xlabel=f"budget a year ({_in_money(figures)})", ylabel="breaks in the last year")
    axes.set_ylim(0, 1.25 * axes.get_ylim()[1])  # The legend stands above the curves.
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(ncols=2, loc="upper right")


def _price(figures: Figures, choices: list[Choice], axes: Axes) -> None:
    names, left = [each.scenario for each in choices], np.zeros(len(choices))
    for (measure, part), colour in zip(PARTS.items(), (COLOURS[1], COLOURS[-1], BLUE), strict=True):
        values = np.array([figures.total(each, measure).get("value", 0.0) for each in choices])
        if values.any():
            axes.barh(names, values, left=left, height=0.6, color=colour, label=part)
            left += values
    axes.set_ylim(len(choices) - 0.5, -1.2)  # The legend stands above the bars.
    axes.set_xlabel(f"{_in_money(figures)} over the horizon, not discounted")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    if left.any():
        axes.legend(ncols=3, loc="upper left")
