"""The paper's indices, and the spread that its intervals imply."""

import math

from comparison import Comparison, Estimate
from page import Page, bundled

import simwds

from .paper import CYCLE, CYCLES, DAY, DOWN, UP, YEAR, Z, city, settled

YEARS = 3


def figures(page: Page) -> None:
    window = settled("exponential", YEARS * YEAR)
    run = simwds.simulate(window, replications=page.count(20_000))
    first = simwds.simulate(city(times=[DAY]), replications=page.count(200_000))
    up, down = (Estimate.of(run, f"mean_{spells.name}_time") for spells in (UP, DOWN))
    solved = simwds.solve(bundled("kwietniewski", {}))
    share, day = solved.value_of("limit_availability"), solved.value_of("reliability", at=DAY)
    page.heading("His indices")
    page.say(f"""`simwds solve kwietniewski.yaml` gives them all. The chances that the city stays satisfactory
        to a time, and that it does not, are `reliability` and `unreliability`. The intensity of faults is
        `failure_frequency`, {solved.value_of("failure_frequency") * DAY:.3f} a day. The two mean times are
        `mean_sojourn`, and K is `limit_availability`.""")
    page.compare(
        [
            Comparison("mean up spell, h", f"{UP.mean}", UP.mean, up),
            Comparison("the same in days", UP.days, UP.mean / DAY, up.times(1 / DAY)),
            Comparison("mean down spell, h", f"{DOWN.mean}", DOWN.mean, down),
            Comparison("the same in days", DOWN.days, DOWN.mean / DAY, down.times(1 / DAY), wrong=True),
            Comparison(
                f"down spells in {YEARS} years",
                f"{CYCLES}",
                YEARS * YEAR * solved.value_of("failure_frequency"),
                Estimate.of(run, "system_failures"),
            ),
            Comparison("share of time up, K", None, share, Estimate.of(run, "availability")),
            Comparison(
                f"chance that an up spell lasts {DAY} h, by eq. 1",
                None,
                day,
                Estimate.of(first, "reliability", at=DAY),
            ),
        ]
    )
    page.say(f"""The two means are the model's inputs, and both laws are exponential here. The
        misprint is in **bold**: {DOWN.mean} h is {DOWN.mean / DAY:.2f} days, not {DOWN.days}. The hours are
        taken to be right: {CYCLES} cycles then fill {CYCLES * CYCLE / YEAR:.2f} of the {YEARS} years. (The
        up spell's {UP.days} days is off only in its last digit.) Some part of the city is without water
        {1 - share:.0%} of the time, which says little of any one customer.""")


def intervals(page: Page) -> None:
    page.findings["cv"] = {spells.name: spells.cv for spells in (UP, DOWN)}
    # For n exponential spells, the sample cv has a standard error of 1/√n.
    noise = 1 / math.sqrt(CYCLES)
    page.heading("His intervals are too wide for an exponential law")
    page.table(
        ["spells", "printed 95% interval, h", "if exponential, h", "cv implied"],
        [
            [
                each.name,
                f"{each.mean} ± {each.half_width}",
                f"± {Z * each.mean * noise:.1f}",
                f"{each.cv:.2f}",
            ]
            for each in (UP, DOWN)
        ],
    )
    page.say(f"""The paper does not say how its intervals were made. We read them as {Z} sd / √{CYCLES}. An
        exponential law has a cv (sd over mean) of 1, and a sample of this size would stray from that by about
        {noise:.2f}. The up spells' {UP.cv:.2f} is far outside this. The down spells' {DOWN.cv:.2f} is weaker
        evidence, more so as ± {DOWN.half_width} may be rounded from as little as {DOWN.half_width - 0.5}, a
        cv of {DOWN._replace(half_width=DOWN.half_width - 0.5).cv:.2f}. Below, the gamma, Weibull and
        lognormal laws have the printed means and these cvs.""")
