"""The method on one village: by eq. 4, by simwds' formulas, and simulated."""

import math

from comparison import Comparison, Estimate
from page import Page, bundled

import simwds
from simwds.report.tables import tables

from .paper import LEAST_SHARE, READINESS
from .villages import BUNDLED, HEAD, SOURCE, Road, Village

YEAR = 8760


def reviewed(solved: simwds.Result) -> float:
    return solved.value_of("limit_availability", method="partial_review")


def by_equation_4(village: Village) -> float:
    """The paper's sum by connectivity, with no help from simwds."""
    roads = list(village.sections().values())
    ready = [READINESS[road.material] ** (road.metres / 1000) for road in roads]
    total = sum(road.metres for road in roads if not road.transit)
    least = total * (1 - max(village.one_section, LEAST_SHARE))
    passes = [_metres_served(roads[:n] + roads[n + 1 :]) >= least - 1e-6 for n in range(len(roads))]
    return math.prod(ready) * (1 + sum((1 - k) / k for k, ok in zip(ready, passes, strict=True) if ok))


def _metres_served(roads: list[Road]) -> float:
    wet = {SOURCE}
    while more := {end for road in roads if wet & set(road[:2]) for end in road[:2]} - wet:
        wet |= more
    return sum(road.metres for road in roads if road.start in wet and not road.transit)


def figures(page: Page) -> None:
    scenarios = [BUNDLED.by_connectivity(), bundled("dawidowicz")]
    plain, hydraulic = (simwds.solve(each) for each in scenarios)
    runs = [simwds.simulate(each, replications=page.count(20_000)) for each in scenarios]
    connected, pressed = (Estimate.of(run, "availability") for run in runs)
    page.findings["review"] = {"simwds": reviewed(plain), "eq. 4": by_equation_4(BUNDLED)}
    page.findings["with hydraulics"] = (
        reviewed(hydraulic),
        pressed,
        hydraulic.value_of("left_out_probability", method="partial_review"),
    )
    page.heading("The method on one village")
    page.say(f"""[dawidowicz.yaml](../scenarios/dawidowicz.yaml) has {BUNDLED.metres / 1000:g} km of pipe in
        {len(BUNDLED.sections())} sections, {plain.value_of("ring_length"):g} km of it in a ring, with the
        paper's readiness for each material. One section is at most {BUNDLED.one_section:.1%} of the demand,
        so N_gr is {hydraulic.value_of("unserved_threshold"):.0%}. The ground is level, the works hold
        {HEAD} m, and the peak demand is {BUNDLED.peak} l/s for each km, high enough to strain the ring.""")
    page.compare(
        [
            Comparison("K by connectivity: eq. 4, worked apart from simwds", None, by_equation_4(BUNDLED)),
            Comparison("K by connectivity: partial review", None, reviewed(plain)),
            Comparison(
                "K by connectivity: all states", None, plain.value_of("limit_availability"), connected
            ),
            Comparison("K with hydraulics: partial review", None, reviewed(hydraulic)),
            Comparison("K with hydraulics: all states", None, None, pressed),
        ]
    )
    _meaning(page, plain, hydraulic)
    _table(page, hydraulic)


def _table(page: Page, solved: simwds.Result) -> None:
    *_, review = tables(solved)
    page.heading("The review, failure by failure")
    page.say("""`simwds solve dawidowicz.yaml` prints this table. Each section is two half pipes. The share
        lost is the paper's N_i, the part of readiness its K_i, and the total of those its K.""")
    page.table([heading.replace("\n", " ") for heading in review.headings], review.cells)


def _meaning(page: Page, plain: simwds.Result, hydraulic: simwds.Result) -> None:
    dry, low = (YEAR * (1 - reviewed(each)) for each in (plain, hydraulic))
    page.say(f"""The review counts every state with two sections out as a failure. Here those states have a
        chance of {plain.value_of("left_out_probability", method="partial_review"):.1e}, so it is a
        close lower
        bound. Hydraulics matter more: the village is down {dry:.0f} h a year by connectivity, and {low:.0f} h
        once low pressure counts, because the ring's thin side cannot carry the peak alone. As in the paper,
        every failure is judged at the peak hour, which overstates that difference.""")
