"""The break rates: against their limits, over time, and how well they are known."""

import math

import numpy as np
from comparison import Comparison
from page import Page
from scipy import stats

from . import paper
from .paper import BY_NAME, CLASSES, CONFIDENCE, FALLS, LIMITS, PRECISION, YEAR, YEARS, differs


def limits(page: Page) -> None:
    over = [pipes for pipes in CLASSES if pipes.rate > LIMITS[pipes.function]]
    (missed,) = (pipes for pipes in over if pipes.name not in paper.SAID_TO_EXCEED)
    page.heading("Rates against their limits")
    with page.figure("rates", "Each class's break rate in two periods, and its limit") as axes:
        places = np.arange(len(CLASSES))
        axes.barh(
            places - 0.2, [pipes.earlier_rate for pipes in CLASSES], 0.4, color="0.75", label="1996-1999"
        )
        axes.barh(places + 0.2, [pipes.rate for pipes in CLASSES], 0.4, label="2000-2006")
        bounds = [LIMITS[pipes.function] for pipes in CLASSES]
        axes.vlines(bounds, places - 0.45, places + 0.45, color="black", label="limit")
        axes.set_yticks(places, [pipes.name for pipes in CLASSES])
        axes.set(xlabel="breaks per km and year", axisbelow=True)
        axes.invert_yaxis()
        axes.legend()
    page.say(f"""The paper's third conclusion names {len(paper.SAID_TO_EXCEED)} classes as over their limits.
        By its own table there are {len(over)}: {missed.material} {missed.function} break {missed.rate} times
        per km and year, against a limit of {LIMITS[missed.function]}.""")


def falls(page: Page) -> None:
    page.heading("The fall between the two periods")
    rows = [(pipes, FALLS.get(pipes.name), 100 * pipes.fall) for pipes in CLASSES]
    page.compare(
        Comparison(
            f"{pipes.name}: {pipes.earlier_rate} to {pipes.rate}, fall in %",
            printed,
            round(fall, 1),
            wrong=printed is not None and differs(printed, fall),
        )
        for pipes, printed, fall in rows
    )
    steel = BY_NAME["steel, distribution"]
    average = np.mean([pipes.fall for pipes in CLASSES if pipes.material == steel.material])
    page.say(f"""Steel distribution pipes improved by {steel.fall:.0%}, not by the printed
        {FALLS[steel.name]}%. That figure is nearer the mean over the three steel classes, {average:.0%}. For
        cast iron the paper gives one figure for both classes, which lies between them.""")


def precision(page: Page) -> None:
    z = stats.norm.ppf((1 + CONFIDENCE) / 2)
    needed = math.ceil((z / PRECISION) ** 2)
    counts = {pipes: round(YEARS * YEAR / pipes.up) for pipes in CLASSES}
    page.heading("The records that her precision needs")
    page.table(
        [
            "class",
            f"failures in {YEARS} years",
            f"exact {CONFIDENCE:.0%} interval of the rate",
            "years needed",
        ],
        [
            [pipes.name, f"{count:,}", _interval(pipes.rate, count), f"{needed * pipes.up / YEAR:.0f}"]
            for pipes, count in counts.items()
        ],
    )
    enough = sum(paper.ALL_YEARS * YEAR / pipes.up >= needed for pipes in CLASSES)
    page.say(f"""The paper aims at a relative error of {PRECISION:.0%} with {CONFIDENCE:.0%} confidence. For a
        constant rate that takes ({z:.2f} / {PRECISION})², or {needed} failures. It prints no counts by class,
        so these are the ones that Tp implies on the reading above. At that pace, even all {paper.ALL_YEARS}
        years of records would be enough for only {enough} of the {len(CLASSES)} classes.""")


def _interval(rate: float, count: int) -> str:
    tail = (1 - CONFIDENCE) / 2
    low, high = stats.gamma.ppf([tail, 1 - tail], [count, count + 1]) * rate / count
    return f"{low:.3f} to {high:.3f}"
