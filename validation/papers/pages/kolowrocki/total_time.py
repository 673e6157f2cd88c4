"""From what horizon the total time in a state is close to normal."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import drawing
import numpy as np
import pandas as pd
from page import Page
from scipy import stats

import simwds

from . import paper
from .paper import STATES, switching

HORIZONS = [1, 2, 5, 10, 20, 50, 100, 300]
GOOD = 0.02
RAREST = "z4"


class Total(NamedTuple):
    """The simulated total times in one state, and the normal law that stands for them."""

    years: np.ndarray
    normal: Any

    @property
    def gap(self) -> float:
        """Kolmogorov's distance."""
        return float(stats.ks_1samp(self.years, self.normal.cdf, method="asymp").statistic)


def normality(page: Page) -> None:
    count = page.count(50_000)
    totals = {horizon: _totals(horizon, count) for horizon in HORIZONS}
    gaps = {state: [totals[horizon][state].gap for horizon in HORIZONS] for state in STATES}
    good = {state: _good_from(gaps[state]) for state in STATES}
    noise, year = stats.kstwobign.ppf(0.95) / count**0.5, totals[1][RAREST]
    page.findings["gap from normal"] = gaps
    page.heading("The total time in a rare state is slow to become normal")
    page.say(f"""The paper takes the total time in a state to be normal over a long horizon, and gives its
        mean for one year. The sd here comes from `simwds solve` (`method: normal`). We call the
        approximation good when no probability of the form "at most x years in the state" is out by more than
        {GOOD:g}: Kolmogorov's distance, from {count:,} replications with a stationary start. Sampling alone
        gives a distance under {noise:.3f} in 95% of runs, so a horizon near the limit may fall either
        way. `simwds validate` makes this test wherever there is a horizon, in its rows `normal_distance`:
        `simwds validate kolowrocki.yaml --set operation.start=stationary --set simulation.horizon=10` gives
        the column for 10 years.""")
    page.table(
        ["distance, at a horizon in years of", *map(str, HORIZONS), "good from"],
        [[state, *(f"{gap:.3f}" for gap in gaps[state]), good[state]] for state in STATES],
    )
    page.say(f"""One year is far too short. In {np.mean(year.years == 0):.0%} of years the system never
        enters {RAREST}, and the normal law gives a negative time a chance of {year.normal.cdf(0):.0%}. Of the
        horizons tried, the approximation is good from {good["z1"]} for z1, the commonest state, and from
        {good[RAREST]} for {RAREST}, the rarest. From a stationary start the mean itself is exact at any
        horizon.""")
    with page.figure("normal", "The total time in a state against its normal law", panels=2) as (left, right):
        _draw_year(left, year)
        _draw_gaps(right, gaps, noise)


def _totals(horizon: float, count: int) -> dict[str, Total]:
    scenario = switching(horizon=horizon)
    with TemporaryDirectory() as folder:
        simwds.simulate(scenario, replications=count, samples=(path := Path(folder) / "samples.csv"))
        samples = pd.read_csv(path)
    solved = simwds.solve(scenario)

    def normal(state: str) -> Any:
        moments = ("time_in_state", "sd_time_in_state")
        return stats.norm(*(solved.value_of(moment, state, method="normal") for moment in moments))

    return {state: Total(samples[f"time_in_state:{state}"].to_numpy(), normal(state)) for state in STATES}


def _good_from(gaps: list[float]) -> str:
    good = [horizon for index, horizon in enumerate(HORIZONS) if max(gaps[index:]) <= GOOD]
    return f"{good[0]} years" if good else f"over {HORIZONS[-1]} years"


def _draw_year(axes: Any, year: Total) -> None:
    days = np.linspace(-100, 200, 601)
    years = days / paper.DAYS
    axes.plot(days, stats.ecdf(year.years).cdf.evaluate(years), color="black", label="simulated")
    axes.plot(days, year.normal.cdf(years), color="0.5", linestyle="--", label="normal")
    axes.set(title=f"One year's time in {RAREST}", xlabel="days", ylabel="chance of at most that")
    axes.legend()


def _draw_gaps(axes: Any, gaps: dict[str, list[float]], noise: float) -> None:
    for (state, each), marker in zip(gaps.items(), "os^D", strict=True):
        axes.loglog(HORIZONS, each, marker=marker, markersize=4, label=state)
    axes.axhline(GOOD, color="0.4", linewidth=0.8)
    axes.annotate("good below here", (10, GOOD * 0.95), color="0.3", va="top")
    axes.axhspan(0, noise, color="0.5", alpha=0.15, linewidth=0)
    axes.annotate("sampling noise", (1, noise * 0.9), color="0.3", va="top")
    axes.set(title="Distance from the normal law", xlabel="horizon, years", ylabel="Kolmogorov's distance")
    drawing.plain_log(axes.xaxis)
    drawing.plain_log(axes.yaxis)
    axes.legend(ncols=2)
