"""K against length, on generated villages."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from comparison import Comparison, Estimate
from page import Page
from scipy import stats

import simwds

from .method import YEAR, reviewed
from .paper import BRANCHED, BRANCHES, LEAST_SHARE, LONGEST, MIXED, READINESS, SHORTEST, Line
from .villages import PEAK, Village, generated


def figures(page: Page) -> None:
    lengths = np.linspace(SHORTEST, LONGEST, max(3, page.count(30)))
    villages = [generated(2 * n + rings, m, rings) for n, m in enumerate(lengths) for rings in (False, True)]
    rows = pd.DataFrame(map(_studied, villages))
    branched, mixed = rows[rows["rings"] == 0], rows[rows["rings"] > 0]
    page.heading("Readiness against length")
    page.say(f"""We generate {len(rows)} villages of {rows["length"].min() / 1000:.0f} to
        {rows["length"].max() / 1000:.0f} km: {len(branched)} branched and {len(mixed)} with rings. Roads grow
        at random from the end of a transit main, and pipes are sized by the length that they feed, at {PEAK}
        l/s for each km. Each K is a partial review with hydraulics. Slopes are in millionths for each metre,
        and ours are given ± their standard error.""")
    _table(page, rows, branched, mixed)
    with page.figure("regressions", "Readiness of generated villages against length", panels=2) as panels:
        _draw(panels[0], branched, BRANCHED, "Branched villages", "eq. 5")
        _draw(panels[1], mixed, MIXED, "Villages with rings", "eq. 7")
    _findings(page, branched, mixed)
    _left_out(page, villages[-2])


def _studied(village: Village) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        solved = simwds.solve(village.by_pressure(Path(folder)))
    return {
        "K": reviewed(solved),
        "length": village.metres,
        "rings": 1000 * solved.value_of("ring_length"),
        "branches": 1000 * solved.value_of("branch_length"),
    }


def _table(page: Page, rows: pd.DataFrame, branched: pd.DataFrame, mixed: pd.DataFrame) -> None:
    def cells(what: str, printed: Line | None, own: pd.DataFrame, column: str) -> list[str]:
        fit = stats.linregress(own[column], own["K"])
        said = [f"{1e6 * printed.slope:.2f}", f"{printed.r:.2f}"] if printed else ["none found", ""]
        return [what, *said, f"{1e6 * fit.slope:.2f} ± {1e6 * fit.stderr:.2f}", f"{fit.rvalue:.2f}"]

    page.table(
        ["K against", "printed slope", "printed r", "generated slope", "generated r"],
        [
            cells("length of branched villages, eq. 5", BRANCHED, branched, "length"),
            cells("length of villages with rings, eq. 7", MIXED, mixed, "length"),
            cells("length in branches, of all, eq. 9", BRANCHES, rows, "branches"),
            cells("length in rings, of those that have any", None, mixed, "rings"),
        ],
    )


def _findings(page: Page, branched: pd.DataFrame, mixed: pd.DataFrame) -> None:
    worst = min(READINESS, key=READINESS.get)
    floor, far = READINESS[worst] ** (LONGEST / 1000), LONGEST / 1000
    slopes = [stats.linregress(own["length"], own["K"]).slope for own in (branched, mixed)]
    page.findings |= {"slopes": slopes, "eq. 7 less the least possible": MIXED.at(LONGEST) - floor}
    by_rings = stats.linregress(mixed["rings"], mixed["K"])
    page.bullets(
        f"""**K falls with length.** At {far:g} km our branched line is at
        {np.polyval(np.polyfit(branched["length"], branched["K"], 1), LONGEST):.3f}, and eq. 5 at
        {BRANCHED.at(LONGEST):.3f}. Our slope with rings is {slopes[1] / slopes[0]:.2f} times the branched
        one.""",
        f"""**Length in rings says {"little" if by_rings.pvalue > 0.05 else "something"} of K** (p =
        {by_rings.pvalue:.2f}, from {len(mixed)} villages). The paper finds no relation.""",
        f"""**Eq. 7 cannot be right as printed.** It gives K = {MIXED.at(LONGEST):.3f} at {far:g} km. But K is
        never less than the chance that nothing has failed, which is {floor:.3f} even if every pipe is
        {worst}, the worst material. A slope ten times smaller would give
        {MIXED.intercept + MIXED.slope / 10 * LONGEST:.3f}, so its exponent may be a misprint.""",
    )


def _left_out(page: Page, village: Village) -> None:
    rows, down = [], {}
    for floor, reading in ((LEAST_SHARE, f"N_gr of {LEAST_SHARE:.0%}"), (0, "N_gr of one section")):
        scenario = village.by_connectivity(floor)
        run = Estimate.of(simwds.simulate(scenario, replications=page.count(2_000)), "availability")
        review = reviewed(simwds.solve(scenario))
        rows += [Comparison(f"{reading}: partial review", None, review)]
        rows += [Comparison(f"{reading}: all states", None, None, run)]
        down[floor] = YEAR * (1 - review), YEAR * (1 - run.value)
    (review, simulated), (_, strict) = down.values()
    page.heading("What one failure at a time leaves out")
    page.say(
        f"This is K for the longest branched village, of {village.metres / 1000:.0f} km, by connectivity."
    )
    page.compare(rows)
    page.say(f"""The review gives {review:.0f} h down a year and the simulation {simulated:.0f} h, so the
        review is {review / simulated - 1:.0%} too high: two sections are often out at once, and many such
        pairs are harmless. The reading of eq. 2 matters more. Without its floor, the same village is down
        {strict:.0f} h a year.""")


def _draw(axes: Any, rows: pd.DataFrame, printed: Line, title: str, equation: str) -> None:
    metres = np.array([SHORTEST, LONGEST])
    km, fitted = np.linspace(*metres, 50) / 1000, np.polyfit(rows["length"], rows["K"], 1)
    axes.plot(metres / 1000, np.polyval(fitted, metres), label="fitted to the villages")
    axes.plot(metres / 1000, printed.at(metres), label=f"printed, {equation}")
    axes.plot(km, min(READINESS.values()) ** km, label="the least that K can be")
    axes.plot(rows["length"] / 1000, rows["K"], "o", color="black", markersize=3, label="generated villages")
    axes.set(title=title, xlabel="km of pipe", ylabel="readiness K", ylim=(0.78, 1.005))
    axes.legend(loc="lower left")
