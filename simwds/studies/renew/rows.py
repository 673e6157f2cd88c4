"""The rows of `renew`: what each programme renews, what follows from it, and how the programmes compare."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from simwds.measures import MEASURES
from simwds.model.description import Array
from simwds.model.drawn import draws_of
from simwds.model.network.programme import NOT_RENEWED
from simwds.model.scenario import Scenario
from simwds.studies.paired.differences import SectionedRun, differences, negated
from simwds.studies.paired.true_differences import TrueDifferences, TrueValues
from simwds.studies.programmes import NOTHING
from simwds.studies.rank import leaders
from simwds.studies.rank.formula_draws import over_the_doubt
from simwds.studies.renew.steady import rise_in_breaks, steady_budget
from simwds.studies.renew.strategies import Pipes

SIMULATED = ("failures", "minutes_lost", "cost", "outage_cost", "present_cost")


@dataclass(frozen=True, eq=False)
class Programme:
    strategy: str
    budget: float
    year_of: Array  # by pipe, or NOT_RENEWED

    @cached_property
    def key(self) -> bytes:
        """The same for programmes that renew the same pipes in the same years. They share a run."""
        return self.year_of.tobytes()

    def naming(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(scenario=self.strategy, budget=self.budget)


Runs = Mapping[bytes, SectionedRun]


def kept(run: SectionedRun) -> SectionedRun:
    """Its figures for the whole network, in all and by year."""
    return run.only(run.rows["measure"].isin(SIMULATED) & run.rows["of"].isna())


def of_renewals(scenario: Scenario, pipes: Pipes, programme: Programme) -> pd.DataFrame:
    """What is known without simulating: the money and length of each year, and each pipe's year."""
    assert scenario.layout is not None
    chosen = np.flatnonzero(programme.year_of != NOT_RENEWED)
    chosen = chosen[np.argsort(programme.year_of[chosen], kind="stable")]
    year = programme.year_of[chosen]

    def totals(amounts: Array) -> Array:
        by_year = np.bincount(year, amounts[chosen], pipes.years)
        return np.append(by_year.sum(), by_year)

    at = np.append(np.nan, np.array(scenario.simulation.period_ends) / scenario.unit)
    cost = pd.DataFrame({"measure": "renewal_cost", "at": at, "value": totals(pipes.cost)})
    if pipes.cost_by_draw is not None and len(chosen):
        by_draw = np.transpose([totals(each) for each in pipes.cost_by_draw])
        is_spent = by_draw.any(axis=1)
        for name, column in over_the_doubt(by_draw[is_spent], draws_of(scenario)).items():
            cost.loc[is_spent, name] = column
    length = pd.DataFrame({"measure": "length_renewed", "at": at, "value": totals(pipes.length)})
    names = [scenario.layout.pipework.links[link] for link in pipes.links[chosen]]
    years = pd.DataFrame({"measure": "renewal_year", "of": np.array(names, object), "value": year})
    return programme.naming(pd.concat([cost, length, years]))


def of_runs(programmes: Sequence[Programme], runs: Runs, leading: str, seed: int) -> Iterator[pd.DataFrame]:
    """For the programmes that have been simulated. Doing nothing is the first."""
    if not runs:
        return
    nothing = runs[programmes[0].key]
    rises: dict[str, dict[float, pd.Series]] = {}
    for budget in dict.fromkeys(each.budget for each in programmes):
        rivals = [each for each in programmes if each.budget == budget]
        is_judged = budget > 0 and all(each.key in runs for each in rivals)
        chances = _chances_of_being_best(rivals, runs, leading, seed) if is_judged else {}
        for each in (each for each in rivals if each.key in runs):
            run = runs[each.key]
            levels = run.rows.copy()
            if each.key in chances:
                is_leading = (levels["measure"] == leading) & levels["at"].isna()
                levels.loc[is_leading, "chance_first"] = chances[each.key]
            rises.setdefault(each.strategy, {})[budget] = rise = rise_in_breaks(nothing, run)
            yield each.naming(levels)
            yield each.naming(pd.DataFrame([rise]).assign(measure="rise_in_failures"))
            if budget:
                yield each.naming(_saved(nothing, run))
        if is_judged:
            yield from _margins_of_the_best(rivals, runs, leading)
    if len({each.budget for each in programmes}) > 2 and all(each.key in runs for each in programmes):
        unrenewed = rises.pop(NOTHING)
        steady = [{"scenario": name, **steady_budget(unrenewed | own)} for name, own in rises.items()]
        yield pd.DataFrame(steady).assign(measure="steady_budget")


def with_units(rows: pd.DataFrame, time_unit: str) -> pd.DataFrame:
    units = {name: MEASURES[name].unit_in(time_unit) for name in rows["measure"].unique()}
    return rows.assign(unit=rows["measure"].map(units))


def _saved(before: SectionedRun, after: SectionedRun) -> pd.DataFrame:
    """The fall in each figure, and that as a share of what it was."""
    change = differences(before, after, identical=before is after)
    return negated(change).assign(measure=change["measure"] + "_saved")


def _margins_of_the_best(rivals: list[Programme], runs: Runs, leading: str) -> Iterator[pd.DataFrame]:
    """What the strategy with the least of the leading measure saves over each other, which `of` names."""
    figures = {each.key: runs[each.key].of_the_whole(leading) for each in rivals}
    best = min(rivals, key=lambda each: figures[each.key].rows["value"].iloc[0])
    for other in rivals:
        if other is not best:
            yield best.naming(_saved(figures[other.key], figures[best.key]).assign(of=other.strategy))


def _chances_of_being_best(
    rivals: list[Programme], runs: Runs, leading: str, seed: int
) -> dict[bytes, float]:
    """Under doubt. Strategies that give the same programme count as one."""
    figures = {each.key: runs[each.key].of_the_whole(leading) for each in rivals}
    best = min(figures.values(), key=lambda run: run.rows["value"].iloc[0])
    if best.by_draw is None:
        return {}
    level = TrueValues(np.zeros_like(best.by_draw.drawn.values), np.zeros(1))
    behind = [
        level if run is best else TrueDifferences.of(best.by_draw, run.by_draw).differences
        for run in figures.values()
        if run.by_draw
    ]
    chances = leaders.chances(TrueValues.joined(behind).negated(), seed)["chance_first"]
    return dict(zip(figures, chances.tolist(), strict=True))
