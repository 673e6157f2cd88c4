"""What the choice of law changes for a planner."""

from comparison import Estimate
from page import Page

import simwds

from .paper import DAY, LAWS, YEAR, settled

BAD = 0.95
WEEK = 7 * DAY
FIGURES = {
    "share of time down": ("unavailability", {}),
    f"the same in a bad year ({BAD:.0%} quantile)": ("unavailability", {"quantile": BAD}),
    "down spells a year": ("system_failures", {}),
    "those that last a week": ("down_spells", {"longer_than": WEEK}),
    "those that last two weeks": ("down_spells", {"longer_than": 2 * WEEK}),
}


def figures(page: Page) -> None:
    runs = {law: _year(law, page.count(30_000)) for law in LAWS}
    rows = {
        what: [Estimate.of(run, measure, **keys) for run in runs.values()]
        for what, (measure, keys) in FIGURES.items()
    }
    page.findings["a year by law"] = rows
    _, bad, _, week, fortnight = ([each.value for each in row] for row in rows.values())
    page.heading("What the law changes")
    page.table(
        ["simulated, for one year", *LAWS.values()], [[what, *map(str, row)] for what, row in rows.items()]
    )
    page.say(f"""The long-run share of time down and the number of spells depend on the means alone, so those
        indices stand whatever the law. The bad year moves a little: {bad[0]:.1%} of it is spent down under
        exponential laws, and up to {max(bad):.1%} under the others. Long faults move most. Those of a week
        are {min(week[1:]) / week[0]:.1f} to {max(week[1:]) / week[0]:.1f} times as common under the heavier
        laws. One of two weeks comes every {1 / fortnight[0]:.0f} years under the exponential law, and every
        {1 / max(fortnight[1:]):.0f} to {1 / min(fortnight[1:]):.0f} years under the others. Those laws share
        a mean and a cv, so the printed figures do not settle how often long faults come. That takes the
        records themselves.""")


def _year(law: str, count: int) -> simwds.Result:
    return simwds.simulate(
        settled(law, YEAR, quantiles=[BAD], longer_than=[WEEK, 2 * WEEK]), replications=count
    )
