"""What a user should know before trusting a run's figures."""

import math
from collections.abc import Iterator

import pandas as pd

from simwds.engine.estimation.long_tails import has_heavy_tails, long_tails
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.resolution import rough_below, too_brief
from simwds.engine.rare.engine import unsuited
from simwds.measures import measures_with
from simwds.model.scenario import Scenario
from simwds.model.units import HOUR, spoken
from simwds.result import whole_system

FEW = 30  # events in all, below which an interval is rough
OVERLOADED = 0.95  # crew utilisation


def cautions(plan: Plan, rows: pd.DataFrame, count: int) -> Iterator[str]:
    scenario = plan.scenario
    whole = whole_system(rows).set_index("measure")["value"]
    if scenario.simulation.horizon is None:
        yield "With no horizon, time shares and counts cover the time up to the first system failure."
    if scenario.simulation.horizon is None and plan.service:
        yield "Figures for each consumer, and of water lost, need a horizon."
    if count == 1:
        yield "There is only one replication, so there are no intervals to speak of."
    elif 0 < count < FEW:
        yield f"There are only {count} replications, so the intervals are rough."
    if plan.columns.by_branches:
        yield from _of_branches(scenario, rows, whole.get("failures", 0.0))
    elif whole.get("availability") == 0 == whole.get("system_failures"):
        yield "The system was down throughout the window in every replication, so it had no failure to count."
    elif (seen := round(whole.get("system_failures", FEW) * count)) < FEW <= count:
        effect = (
            "the intervals that rest on them are rough"
            if seen
            else "figures that rest on them are only limits"
        )
        remedy = "" if unsuited(scenario) else ", or set `method: rare` in `simulation`"
        yield f"The run saw {seen} system failures, so {effect}. Run more replications{remedy}."
    if whole.get("crew_utilisation", 0) > OVERLOADED:
        yield "The crews are almost never idle. If they cannot keep up, the figures depend on the horizon."
    yield from of_pressure(plan)
    yield from _of_replays(plan, whole, count)
    yield from _of_tails(plan, rows, count)
    yield from _of_resolution(scenario, whole.get("mean_lifetime", 0.0) * scenario.unit)


def _of_replays(plan: Plan, whole: pd.Series, count: int) -> Iterator[str]:
    if not (plan.service and plan.service.replays):
        return
    yield from plan.service.replays.notes
    if hours := whole["unsolved_time"] * plan.scenario.unit * count / HOUR:
        unsolved, unserved = whole["unsolved_volume"], whole.get("unserved_volume", 0.0)
        share = unsolved / unserved if unserved > unsolved else 1.0
        yield (
            f"EPANET found no sound solution for {hours:,.3g} h in all the replications. Every consumer "
            f"counts as out in those hours, which make up {share:.1%} of the water not supplied."
        )


def _of_resolution(scenario: Scenario, mean_lifetime: float) -> Iterator[str]:
    if mean_lifetime and (brief := too_brief(scenario, mean_lifetime)):
        yield (
            f"By the end of a lifetime the clock moves in steps of {spoken(math.ulp(mean_lifetime))}, too "
            f"coarse for {brief.what} of {spoken(brief.mean)}. What depends on its length may be wrong."
        )
    if floor := rough_below(scenario):
        yield (
            f"Some lives are too short for a number to hold. Those under {spoken(floor)} are drawn only "
            "roughly, so read any quantile below that as next to no time."
        )


def _of_tails(plan: Plan, rows: pd.DataFrame, count: int) -> Iterator[str]:
    if tails := long_tails(plan, rows, count):
        yield from (tail.note for tail in tails)
    elif any(law.variance == math.inf for law in plan.scenario.laws):
        yield "A law has no finite variance, so standard errors may be far too small."
    elif (
        has_heavy_tails(plan.scenario)
        and rows["measure"].isin(measures_with(kind="standard deviation")).any()
    ):
        yield "A law has a long tail, so a standard deviation and its interval may well fall short."


def _of_branches(scenario: Scenario, rows: pd.DataFrame, failures: float) -> Iterator[str]:
    """`failures` is the mean number in a plain history."""
    yield (
        "Unavailability over the window, down time and unreliability come from importance sampling. "
        "All else is from the plain histories, which may have seen no system failure."
    )
    if scenario.demand:
        yield "The unserved volume and share are from the plain histories too, so they may read far too low."
    if rows[rows["measure"] == "effective_sample_size"]["value"].min() < 100:
        yield "An effective sample size is under 100, so its interval is rough. Run more replications."
    if failures < 1 and _differ_in_starting(scenario):
        yield (
            "Standby members differ in `fails_to_start`, so the risk may leap once a failure has changed "
            "which of them run. A history has under one failure on average, so the estimates may be too low "
            "by more than their intervals show. Check them with `simwds solve`, or many more replications."
        )


def _differ_in_starting(scenario: Scenario) -> bool:
    groups = (group for structure in scenario.structures for group in structure.standby_groups())
    return any(
        len({scenario.components[name].fails_to_start for name in group.names}) > 1 for group in groups
    )


def of_pressure(plan: Plan) -> Iterator[str]:
    if not (plan.service and (shortfalls := plan.service.shortfalls)):
        return
    yield from shortfalls.hydraulics.notes
    if plan.is_corrected:
        yield (
            "Overlapping outages are scored from single ones, and corrected by solving them in "
            f"{plan.service.sampled_share:.1%} of replications. Means are unbiased, and their intervals hold."
        )
    yield from shortfalls.notes
