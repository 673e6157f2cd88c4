"""The printed shares of short spells and the longest spells, under each law."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from comparison import Comparison, Estimate
from page import Page

import simwds

from .paper import CYCLE, CYCLES, DOWN, LAWS, UP, Spells, settled


def figures(page: Page) -> None:
    lengths = [UP.within, DOWN.within, DOWN.longest, UP.longest]
    count = page.count(20_000)
    runs = {
        law: simwds.simulate(settled(law, CYCLES * CYCLE, longer_than=lengths), replications=count)
        for law in LAWS
    }
    _shares(page, runs)
    _longest(page, runs, count)
    with page.figure("spells", "The share of spells beyond each length, under four laws", panels=2) as panels:
        for axes, spells in zip(panels, (UP, DOWN), strict=True):
            _draw(axes, spells)
        panels[0].legend()


def _shares(page: Page, runs: dict[str, simwds.Result]) -> None:
    gaps = [
        abs(each.law(law).cdf(each.within) - each.share) / _noise(each) for each in (UP, DOWN) for law in LAWS
    ]
    page.heading("His shares of short spells cannot tell the laws apart")
    page.compare(row for spells in (UP, DOWN) for row in _short(spells, runs))
    page.say(f"""A share of {CYCLES} spells has a standard error of its own: {100 * _noise(UP):.1f} points for
        the up spells and {100 * _noise(DOWN):.1f} for the down spells. Every law is within {max(gaps):.1f}
        such errors of the printed share.""")


def _longest(page: Page, runs: dict[str, simwds.Result], count: int) -> None:
    page.findings["chance of the longest"] = chance = {law: UP.chance_of_longest(law) for law in LAWS}
    page.heading("His longest spell tells against the exponential law")
    page.say(f"""The longest up spell lasted {UP.longest} h. If spells were exponential, one such record
        in {round(1 / chance["exponential"], -3):,.0f} would hold so long a spell. Under the
        heavier laws it is one in {1 / chance["gamma"]:.0f} (gamma), {1 / chance["weibull"]:.0f} (Weibull) or
        {1 / chance["lognormal"]:.0f} (lognormal). The longest down spell, {DOWN.longest} h, is less
        surprising. The wide interval and the long spell are not separate evidence: without that one spell the
        up spells' cv would be {_cv_without_longest(UP):.2f}.""")
    page.table(
        ["chance that the longest reaches", *LAWS.values()],
        [
            [f"{each.longest} h {each.name}", *(f"{each.chance_of_longest(law):.2g}" for law in LAWS)]
            for each in (UP, DOWN)
        ],
    )
    page.say(f"Next, the number of such spells in a record, from {count:,} records of {CYCLES} mean cycles.")
    page.compare(row for spells in (UP, DOWN) for row in _long(spells, runs))


def _short(spells: Spells, runs: dict[str, simwds.Result]) -> Iterator[Comparison]:
    for law, run in runs.items():
        longer = Estimate.of(run, f"{spells.name}_spells", longer_than=spells.within).times(100 / CYCLES)
        yield Comparison(
            f"% of {spells.name} spells within {spells.within} h, {LAWS[law]}",
            f"about {100 * spells.share:.0f}",
            100 * spells.law(law).cdf(spells.within),
            Estimate(100 - longer.value, longer.stderr),
        )


def _long(spells: Spells, runs: dict[str, simwds.Result]) -> Iterator[Comparison]:
    for law, run in runs.items():
        yield Comparison(
            f"{spells.name} spells that reach {spells.longest} h, {LAWS[law]}",
            "1",
            CYCLES * spells.law(law).sf(spells.longest),
            Estimate.of(run, f"{spells.name}_spells", longer_than=spells.longest),
        )


def _noise(spells: Spells) -> float:
    return math.sqrt(spells.share * (1 - spells.share) / CYCLES)


def _cv_without_longest(spells: Spells) -> float:
    squares = (CYCLES - 1) * (spells.cv * spells.mean) ** 2 + CYCLES * spells.mean**2 - spells.longest**2
    mean = (CYCLES * spells.mean - spells.longest) / (CYCLES - 1)
    return math.sqrt((squares - (CYCLES - 1) * mean**2) / (CYCLES - 2)) / mean


def _draw(axes: Any, spells: Spells) -> None:
    hours = np.linspace(0, 1.1 * spells.longest, 200)
    for law, name in LAWS.items():
        axes.semilogy(hours, spells.law(law).sf(hours), label=name)
    mark = {"color": "black", "marker": "D", "markerfacecolor": "white", "linestyle": "none", "zorder": 3}
    axes.plot([spells.within, spells.longest], [1 - spells.share, 1 / CYCLES], label="printed", **mark)
    axes.annotate(f"longest of {CYCLES}", (spells.longest, 2 / CYCLES), ha="center")
    axes.set(title=f"{spells.name.capitalize()} spells", xlabel="hours", ylim=(1e-7, 1.5))
    axes.set_ylabel("share of spells at least that long")
